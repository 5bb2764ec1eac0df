# Levels of a control in which a move has no variation to go by.

# Below this chance, a level in which all have one dose is no accident.
constant_level_chance <- 1e-5

# A control with more values is not taken as discrete.
most_checked_levels <- 20

# Warns of the levels of discrete controls in which everyone has one dose, and `moves` change it.
check_constant_levels <- function(sample, moves) {
  treatment <- sample_treatment(sample)
  seen <- thinned(length(treatment), 5000)
  doses <- treatment[seen]
  if (!anyDuplicated(doses)) {
    return(invisible())
  }
  columns <- Filter(function(column) is.null(dim(column)),
                    as.list(sample$model)[unique(unlist(sample$control_terms))])
  input <- list(values = doses, columns = lapply(columns, function(x) as.double(unclass(x)[seen])),
                most = most_checked_levels)
  Map(function(column, name, suspects) {
    for (row in seen[suspects]) {
      check_constant_level(sample, moves, name, column[row], which(column == column[row]))
    }
  }, columns, names(columns), call_core(core_constant_levels, input))
}

check_constant_level <- function(sample, moves, name, level, rows) {
  treatment <- sample_treatment(sample)
  dose <- treatment[rows[1]]
  units <- min(length(rows), count_clusters_in(sample, rows))
  is_moved <- function(move) any(move_velocity(move, sample)[rows] != 0)
  if (all(treatment[rows] == dose) && mean(treatment == dose)^(units - 1) < constant_level_chance &&
        any(vapply(moves, is_moved, NA))) {
    value <- if (is.numeric(level)) typed_number(level) else
      if (is.logical(level)) level else quotes(level)
    warn("constant_level", "The treatment ", ticks(treatment_name(sample)), " is ", number(dose, 7),
         " in all ", counted(length(rows), "row"), " where ", ticks(name), " is ", value, ". The ",
         "data say nothing of its effect there, and the estimates can be far off. Fit the others ",
         "only, with `subset = ", as_code(name), " != ", value, "`.")
  }
}
