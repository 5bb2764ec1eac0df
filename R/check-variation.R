# Where the treatment does not vary, the data say nothing of its effect.

many_constant_groups <- 0.25

check_within_variation <- function(sample) {
  treatment <- ticks(treatment_name(sample))
  Map(function(groups, name) {
    constant <- is_constant_within(sample_treatment(sample), groups)
    if (all(constant)) {
      abort("treatment", "The treatment ", treatment, " does not vary within the groups of ",
            ticks(name), ", so its effect cannot be told from theirs. Use a treatment that ",
            "changes within them, or data that follows them for longer.")
    }
    if (mean(constant) > many_constant_groups) {
      warn("constant_groups", "The treatment ", treatment, " is constant in ", big(sum(constant)),
           " of the ", big(length(constant)), " groups of ", ticks(name), " (",
           percent(mean(constant[groups])), " of the rows). Their effects are borrowed from the ",
           "groups in which it varies. To describe only those, fit them with `subset`.")
    }
  }, effect_groups(sample), names(sample$effects))
}

# `left` is the share of the treatment's variance that the controls and the fixed effects leave, and
# `linear` what straight lines in the controls leave, of which `check_explained()` has spoken.
check_left <- function(sample, left, linear) {
  cause <- paste0("The controls", if (length(sample$effects) > 0) " and fixed effects")
  if (left < 1e-9) {
    abort("control_overlap", cause, " determine the treatment ", ticks(treatment_name(sample)),
          " exactly, so there is no effect left to estimate. Use a treatment that varies apart ",
          "from them.")
  }
  if (left < little_left && !isTRUE(linear < little_left)) {
    warn("explained", cause, " explain all but ", percent(left), " of the variance of the ",
         "treatment ", ticks(treatment_name(sample)), ", so the estimates rest on very little. ",
         "Check that what is left is more than rounding.")
  }
}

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

# For each of the `groups`, why the data say nothing of its effect, or NA.
describe_unvaried <- function(sample, groups, count = max(groups)) {
  reasons <- rep(NA_character_, count)
  for (name in names(sample$treatments)) {
    treatment <- sample$model[[name]]
    for (units in effect_groups(sample)) {
      varies <- !is_constant_within(treatment, units)[units]
      reasons[tabulate(groups[varies], count) == 0] <-
        paste(name, "does not vary in the group after the fixed effects")
    }
    reasons[which(is_constant_within(treatment, groups))] <-
      paste(name, "does not vary in the group")
  }
  reasons
}
