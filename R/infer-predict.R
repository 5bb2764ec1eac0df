#' Predict the outcome after a finite change
#'
#' Gives each range's mean outcome after an intervention of size `delta`: its present mean plus
#' `delta` times the effect. This is a first-order approximation, so keep `delta` small. The people
#' in a range are those who are in it now. The standard error covers both the mean and the effect.
#'
#' @param object A fit from [ocppe()].
#' @param delta One or more sizes of the change. For `nudge_scale(-1)`, 0.1 is a cut of 10%.
#' @param level The confidence level.
#' @param uniform If `TRUE`, the intervals cover all rows of the result at once.
#' @param ... Not used. There is no `newdata`: the effects are averages over the fitted rows.
#' @return A data frame with a row per estimate and `delta`: `term`, `intervention`, `tau1`, `tau2`,
#'   `delta`, the present mean `baseline`, and the prediction's `estimate`, `std.error`, `conf.low`
#'   and `conf.high`.
#' @examples
#' fit <- ocppe(bw ~ cigs | ., births_sim, nudge_scale(-1), ranges = c(0.05, 0.5, 0.95))
#' predict(fit, delta = c(0, 0.1))
#' @export
predict.ocppe <- function(object, delta = 1, level = 0.95, uniform = FALSE, ...) {
  if (...length() > 0 || is.list(delta)) {
    abort("argument", "predict() on a fit takes `delta`, the size of the change, and no new data. ",
          "To say whom to nudge in new data, use ocppe_policy().")
  }
  fit <- open_fit(object)
  delta <- check_numbers(delta, "delta")
  means <- lapply(seq_len(nrow(fit$estimates$ranges)), range_mean, fit)
  extras <- lapply(means, `[[`, "influence")
  joint <- score_covariance(fit_estimators(fit), fit$estimates$members, extras)$covariance
  effect <- rep(seq_along(fit$coefficients), length(delta))
  range <- estimate_index(fit$estimates)$range[effect]
  size <- rep(delta, each = length(fit$coefficients))
  present <- length(fit$coefficients) + range
  baseline <- vapply(means, `[[`, 0, "value")[range]
  estimate <- baseline + size * fit$coefficients[effect]
  errors <- replace(sum_errors(joint, present, effect, size), is.na(estimate), NA)
  critical <- sum_critical(fit, joint, present, effect, size, errors, level, uniform)
  inference <- inference_columns(estimate, errors, critical)
  list2DF(c(
    lapply(estimate_columns(fit), `[`, effect), list(delta = size, baseline = baseline),
    inference[c("estimate", "std.error", "conf.low", "conf.high")]
  ))
}

# A range's present mean outcome, and each row's influence on it.
range_mean <- function(j, fit) {
  range <- fit$estimates$ranges[j, ]
  outcome <- sample_outcome(fit$sample)
  y <- outcome - range$from
  weights <- sample_weights(fit$sample)
  if (!is.na(range$reason)) {
    return(list(value = if (range$rows > 0) range$from else NA_real_, influence = 0 * y))
  }
  if (fit$request$ranges$scale == "outcome") {
    inside <- (sign(range$upper - outcome) + sign(outcome - range$lower)) / 2
    value <- sum(weights * inside * y) / sum(weights * inside)
    influence <- inside * (y - value) / mean(weights * inside)
  } else {
    span <- range$to - range$from
    winsorised <- pmin(pmax(y, 0), span)
    average <- mean(weights * winsorised)
    value <- (average - (1 - range$tau2) * span) / (range$tau2 - range$tau1)
    influence <- (winsorised - average) / (range$tau2 - range$tau1)
  }
  list(value = range$from + value, influence = influence)
}

# For statistics `first + factor * second`, with both given as positions in the covariance `joint`.
sum_errors <- function(joint, first, second, factor) {
  variances <- diag(joint)
  cross <- joint[cbind(first, second)]
  sqrt(pmax(0, variances[first] + factor * (2 * cross + factor * variances[second])))
}

# The critical value for the same sums. Their uniform band always uses normal multipliers.
sum_critical <- function(fit, joint, first, second, factor, errors, level, uniform) {
  pointwise <- critical_value(fit, level, FALSE)
  if (!check_flag(uniform, "uniform")) {
    return(pointwise)
  }
  need_bootstrap(fit$request$control)
  check_limit(cells(length(first), fit$request$control$bootstrap), "draw_cells",
              "bootstrap values", "Ask for fewer.")
  draws <- normal_draws(fit$request, joint)
  sums <- draws[, first, drop = FALSE] +
    draws[, second, drop = FALSE] * rep(factor, each = nrow(draws))
  uniform_critical(summarize_draws(sums, errors)$largest, level)
}
