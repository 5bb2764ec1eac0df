# Confounding that the controls' regression has left; see `Leftover` in the core.

missed_level <- 0.01

# In standard errors. The grids are coarse, and show about half of the bias.
least_missed_bias <- 0.5

# `found` is from `fit_indices()`. NULL where no two controls can act together.
missed_confounding <- function(found, controls) {
  left <- found$leftover
  if (left$grids > 0) {
    list(controls = controls$unit[left$controls], z = left$z,
         critical = stats::qnorm(1 - missed_level / 2 / left$grids), bias = left$bias)
  }
}

is_missed <- function(missed) {
  !is.null(missed) && missed$z > missed$critical && missed$bias > least_missed_bias
}

check_missed <- function(missed, request) {
  if (is_missed(missed)) {
    warn("confounding_left", describe_missed(missed), " ", missed_remedy(request))
  }
}

missed_remedy <- function(request) {
  if (length(request$learners) > 0) {
    return("Add another learner, or a deeper one.")
  }
  "Add a column for how they act together, or use `learner = learner_boost()`."
}

describe_missed <- function(missed) {
  paste0("Some regions of ", listing(ticks(missed$controls)), " still go with both the treatment ",
         "and the outcome, which biases the estimates.")
}
