# Where the treatment does not vary, the data say nothing of its effect.

many_constant_groups <- 0.25

check_within_variation <- function(sample) {
  treatment <- treatment_phrase(sample)
  Map(function(groups, name) {
    constant <- is_constant_within(sample_treatment(sample), groups)
    if (all(constant)) {
      abort("treatment", "The ", treatment, " does not vary within the groups of ",
            ticks(name), ", so its effect cannot be told from theirs. Use one that ",
            "changes within them, or data that follows them for longer.")
    }
    if (mean(constant) > many_constant_groups) {
      warn("constant_groups", "The ", treatment, " is constant in ", big(sum(constant)),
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
    abort("control_overlap", cause, " determine the ", treatment_phrase(sample),
          " exactly, so there is no effect left to estimate. Use a treatment that varies apart ",
          "from them.")
  }
  if (left < little_left && !isTRUE(linear < little_left)) {
    warn("explained", cause, " explain all but ", percent(left), " of the variance of the ",
         treatment_phrase(sample), ", so the estimates rest on very little. ",
         "Check that what is left is more than rounding.")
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
    if (has_arms(treatment)) {
      arms <- tabulate(groups[!duplicated(cbind(groups, treatment))], count)
      reasons[arms < nlevels(treatment)] <- paste("the group lacks a level of", name)
    }
    reasons[which(is_constant_within(treatment, groups))] <-
      paste(name, "does not vary in the group")
  }
  reasons
}

count_clusters_in <- function(sample, rows) {
  count_group_clusters(sample$dependence, rep(1L, count_rows(sample)), 1, rows)
}

many_values <- 10

# Without clusters, a control of many values that is constant at each value of the treatment shows
# that both belong to something larger than a row.
check_unclustered <- function(sample, columns) {
  treatment <- sample_treatment(sample)
  first <- if (length(sample$dependence$clusters) == 0) which(!duplicated(treatment))
  if (is.null(first) || length(first) > length(treatment) / 2) {
    return(invisible())
  }
  groups <- match(treatment, treatment[first])
  # A few rows clear nearly every control.
  seen <- thinned(length(groups), 100)
  shared <- names(Filter(function(column) {
    all(column[seen] == column[first[groups[seen]]]) &&
      length(unique(column[first])) >= many_values && all(is_constant_within(column, groups))
  }, columns))
  if (length(shared) > 0) {
    note("unclustered", "The ", treatment_phrase(sample), " has ",
         counted(max(groups), "value"), " in ", counted(length(groups), "row"), ", and ",
         listing(ticks(shared)), if (length(shared) > 1) " are" else " is", " constant at each. ",
         "Are they set for whole states, schools or firms? Then name those in `cluster`, or the ",
         "standard errors will be far too small.")
  }
}
