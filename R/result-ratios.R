# A result holds a ratio as its logarithm, on which its intervals, tests and pooling work. These
# give what users see.

is_ratio <- function(result) {
  intervention_field(result, "is_ratio", FALSE)
}

# `values` has one, or a row, for each estimate.
unlogged <- function(values, result) {
  logs <- rep_len(is_ratio(result), length(values))
  replace(values, logs, exp(values[logs]))
}

# The derivative of each estimate that is shown in the one that is held.
shown_slopes <- function(result) {
  ifelse(is_ratio(result) & !is.na(result$values), exp(unname(result$values)), 1)
}

# The result that holds the ratios themselves, by the delta method.
with_plain_ratios <- function(result) {
  if (!any(is_ratio(result))) {
    return(result)
  }
  slopes <- shown_slopes(result)
  map <- result_map(result)
  map$slopes <- map$slopes * slopes[map$to]
  revised_result(result, values = unlogged(result$values, result), errors = result$errors * slopes,
                 map = map, bootstrap = NULL,
                 interventions = lapply(result$interventions, replace, "is_ratio", FALSE))
}

# For each estimate, the value that stands for no effect. A level has none.
null_values <- function(result) {
  is_level <- !is.na(intervention_field(result, "side")) |
    !is.na(intervention_field(result, "delta"))
  ifelse(is_level & is.null(result$about$less), NA, as.double(is_ratio(result)))
}
