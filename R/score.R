# Estimates, influences and bootstrap draws, all from the core's one score routine.

# `output` is "covariance", "influence" or a two-point multiplier. `extras` are the influences of
# further statistics to cover jointly, and `groups` asks for the effect of nudging each group alone.
run_score <- function(fit, inputs, output = "covariance", extras = NULL, groups = NULL) {
  input <- c(inputs, list(
    outcome = fit_outcome(fit), weights = fit_weights(fit), clusters = fit$cluster,
    splits = fit$splits, plan = fit$plan, settings = core_settings(fit), seed = fit$seed,
    reported_interventions = length(fit$interventions), reported_targets = fit$plan$reported,
    extras = extras, groups = groups, output = output
  ))
  call_core(core_score, input, fit$control, "Scoring")
}

# Row by row for one split: per target `slope` and `residual`, and per intervention `representer`
# and `representer_slope`.
row_pieces <- function(fit, inputs, split, plan = plain_plan(fit)) {
  input <- list(design = inputs$design, outcome = fit_outcome(fit), split = split, plan = plan,
                settings = core_settings(fit))
  call_core(core_pieces, input, fit$control)
}

# The average over repeats of the list of arrays that `summarize(pieces)` gives.
average_pieces <- function(fit, inputs, summarize, ...) {
  total <- NULL
  for (split in fit$splits) {
    part <- summarize(row_pieces(fit, inputs, split, ...))
    total <- if (is.null(total)) part else Map(`+`, total, part)
  }
  lapply(total, `/`, length(fit$splits))
}

# One row per estimate: the positions of its range and its intervention.
estimate_index <- function(fit) {
  ranges <- length(fit$ranges$label)
  members <- length(fit$interventions)
  list(range = rep(seq_len(ranges), members), intervention = rep(seq_len(members), each = ranges))
}

add_estimates <- function(fit, inputs) {
  scored <- run_score(fit, inputs)
  errors <- sqrt(diag(scored$output))
  if (!all(is.finite(scored$estimate), is.finite(errors))) {
    abort("overflow", "The effects are too large to compute. Rescale the outcome ",
          ticks(fit$outcome), ", the treatment ", ticks(fit$treatment), " or the nudge.")
  }
  index <- estimate_index(fit)
  names <- fit$ranges$label[index$range]
  if (length(fit$interventions) > 1) {
    names <- paste0(intervention_labels(fit)[index$intervention], ":", names)
  }
  absent <- !is.na(fit$ranges$reason[index$range])
  covariance <- scored$output
  if (any(absent)) {
    scored$estimate[absent] <- scored$plugin[absent] <- errors[absent] <- NA
    covariance[absent, ] <- covariance[, absent] <- NA
  }
  fit$coefficients <- `names<-`(scored$estimate, names)
  fit$plugin <- scored$plugin
  fit$vcov <- `dimnames<-`(covariance, list(names, names))
  if (fit$control$bootstrap > 0) {
    draws <- bootstrap_draws(fit, covariance, inputs)
    fit$bootstrap <- summarize_draws(draws, errors, fit)
    # With this many estimates the draws are slow to redo, and no larger than the covariance.
    if (ncol(draws) >= nrow(draws)) fit$bootstrap$draws <- draws
  }
  fit
}

# Draws of the estimates' errors, a column each. The same fit always gives the same draws.
bootstrap_draws <- function(fit, covariance = fit$vcov, inputs = core_inputs(fit), groups = NULL) {
  control <- fit$control
  if (control$multiplier != "normal") {
    return(run_score(fit, inputs, control$multiplier, groups = groups)$output)
  }
  covariance[is.na(covariance)] <- 0
  input <- list(covariance = covariance, size = nrow(covariance), draws = control$bootstrap,
                seed = fit$seed)
  call_core(core_normal_draws, input, control)
}

# Bootstrap standard errors, and each draw's largest studentised error.
summarize_draws <- function(draws, errors, fit) {
  input <- list(values = draws, draws = nrow(draws), errors = errors)
  call_core(core_summarize_draws, input, fit$control)
}

need_bootstrap <- function(fit) {
  if (fit$control$bootstrap == 0) {
    abort("no_bootstrap", "Uniform bands and tests need bootstrap draws, but this fit has none. ",
          "Fit it again with `bootstrap` above 0 in ocppe_control().")
  }
}
