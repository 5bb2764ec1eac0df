#' Unconditional quantile partial effects
#'
#' How much a quantile of the outcome moves under the fit's interventions. It is the limit of the
#' outcome conditioned effect as the range shrinks to a point. It divides by a kernel density, so
#' it is noisier, and carries that kernel's smoothing bias. It is debiased under every method.
#'
#' @param fit A fit from [ocppe()].
#' @param tau Quantile levels between 0 and 1. By default the middles of the fit's ranges.
#' @param level The confidence level.
#' @param uniform If `TRUE`, the intervals cover all rows of the result at once.
#' @return A data frame with a row per level within each intervention: `intervention`, `tau`, the
#'   outcome's `quantile`, `estimate`, `std.error`, `statistic`, `p.value`, `conf.low` and
#'   `conf.high`. At a mass point or at the largest outcome, the estimate is `NA`, with a warning.
#' @examples
#' fit <- ocppe(bw ~ cigs | ., births_sim, nudge_shift(-1))
#' ocppe_uqpe(fit, tau = c(0.1, 0.5, 0.9))
#' @export
ocppe_uqpe <- function(fit, tau = NULL, level = 0.95, uniform = FALSE) {
  fit <- current_fit(fit)
  middles <- pmin(pmax(unique(fit$ranges$tau1 + fit$ranges$tau2) / 2, 1e-6), 1 - 1e-6)
  tau <- check_numbers(tau %||% middles, "tau", 0, 1)
  members <- length(fit$interventions)
  check_limit(3 * length(tau) * members, "estimates", "estimates", "Use fewer levels in `tau`.")
  distribution <- outcome_distribution(fit)
  # The effect's slope in the quantile, from two neighbours, carries the quantile's own error.
  reach <- pmin(0.1, tau / 2, (1 - tau) / 2)
  points <- matrix(quantiles(distribution, c(tau, tau - reach, tau + reach), fit), ncol = 3)
  fit$plan <- quantile_plan(fit, distribution, points)
  inputs <- core_inputs(fit)
  fit <- add_models(fit, inputs)
  extras <- Map(function(value, level, density) {
    (level - (sign(value - fit_outcome(fit)) + 1) / 2) / density
  }, points[, 1], up_to(distribution, points[, 1], 0.5), densities(distribution, points[, 1], fit))
  scored <- run_score(fit, inputs, extras = extras)
  at <- rep(seq_along(tau), members)
  own <- at + rep(seq_len(members) - 1, each = length(tau)) * length(points)
  rise <- scored$estimate[own + 2 * length(tau)] - scored$estimate[own + length(tau)]
  slope <- ifelse(points[at, 3] > points[at, 2], rise / (points[at, 3] - points[at, 2]), 0)
  absent <- without_density(fit, distribution, points[, 1], tau)[at]
  quantile <- length(scored$estimate) + at
  errors <- replace(sum_errors(scored$output, own, quantile, slope), absent, NA)
  critical <- sum_critical(fit, scored$output, own, quantile, slope, errors, level, uniform)
  list2DF(c(
    list(intervention = rep(intervention_labels(fit), each = length(tau)), tau = tau[at],
         quantile = points[at, 1]),
    inference_columns(replace(scored$estimate[own], absent, NA), errors, critical)
  ))
}

quantile_plan <- function(fit, distribution, points) {
  points <- as.vector(points)
  c(outcome_grid(fit, distribution, points, points)[c("anchors", "nodes")],
    list(points = points, bandwidth = distribution$bandwidth, reported = length(points)))
}

without_density <- function(fit, distribution, values, tau) {
  stuck <- c(distribution$heavy$value, max(distribution$values))
  absent <- values %in% stuck
  if (any(absent)) {
    warn("outcome_mass", "The outcome ", ticks(fit$outcome), " has a mass point or its maximum at ",
         counted(sum(absent), "level"), " (", listing(number(tau[absent])), "), so it has no ",
         "density there and the effect is NA. Choose other levels in `tau`.")
  }
  absent
}
