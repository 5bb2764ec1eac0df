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
      rows <- which(column == column[row])
      if (length(rows) > 1) check_constant_level(sample, moves, name, column[row], rows)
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
    column <- treatment_column(sample)
    warn("constant_level", "The ", treatment_phrase(sample), " is ",
         if (is.factor(column)) quotes(column[rows[1]]) else number(dose, 7),
         " in all ", counted(length(rows), "row"), " where ", ticks(name), " is ", value, ". The ",
         "data say nothing of its effect there, and the estimates can be far off. Fit the others ",
         "only, with `subset = ", as_code(name), " != ", value, "`.", arms_advice(sample, name))
  }
}

# Where the treatment and the control `name` are dummies of which no row has both.
arms_advice <- function(sample, name) {
  dummies <- Filter(is_dummy_column, as.list(sample$model)[c(treatment_name(sample), name)])
  if (length(dummies) == 2 && max(as_dose(dummies[[1]]) + as_dose(dummies[[2]])) == 1) {
    paste0(" If ", ticks(name), " is another arm of the treatment, take it out of the controls, ",
           "and fit the treatment `", arms_code(dummies), "`.")
  }
}
