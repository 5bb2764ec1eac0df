#' Unconditional quantile partial effects
#'
#' How much a quantile of the outcome moves under the fit's interventions. It is the limit of the
#' outcome conditioned effect as the range shrinks to a point. It divides by a kernel density, so
#' it is noisier. On the adaptive basis, unless the outcome has heaps, the kernel is narrow enough
#' for its smoothing bias to fade as the rows grow. The effect is debiased under every method.
#'
#' @param fit A fit from [ocppe()].
#' @param tau Quantile levels between 0 and 1. By default the middles of the fit's ranges.
#' @param level The confidence level.
#' @param uniform If `TRUE`, the intervals cover all rows of the result at once.
#' @return A data frame with a row per level within each intervention: `intervention`, `tau`, the
#'   outcome's `quantile`, `estimate`, `std.error`, `statistic`, `p.value`, `conf.low` and
#'   `conf.high`. At a mass point, a cap or the largest outcome, the estimate is `NA`, with a
#'   warning. Near a cap or a floor the kernel is narrower, and the interval wider.
#' @examples
#' fit <- ocppe(bw ~ cigs | ., births_sim, nudge_shift(-1))
#' ocppe_uqpe(fit, tau = c(0.1, 0.5, 0.9))
#' @export
ocppe_uqpe <- function(fit, tau = NULL, level = 0.95, uniform = FALSE) {
  fit <- open_fit(fit)
  ranges <- fit$estimates$ranges
  members <- fit$estimates$members
  middles <- pmin(pmax(unique(ranges$tau1 + ranges$tau2) / 2, 1e-6), 1 - 1e-6)
  tau <- check_numbers(tau %||% middles, "tau", 0, 1)
  check_limit(cells(3, length(tau), length(members)), "estimates", "estimates",
              "Use fewer levels in `tau`.")
  distribution <- outcome_distribution(fit$sample, fit$request$control)
  # The effect's slope in the quantile, from two neighbours, carries the quantile's own error.
  reach <- pmin(0.1, tau / 2, (1 - tau) / 2)
  points <- lapply(list(own = tau, below = tau - reach, above = tau + reach), quantiles,
                   distribution = distribution)
  points <- lapply(points,
                   function(each) ifelse(each %in% distribution$caps$value, points$own, each))
  scored <- score_quantiles(fit, distribution, points)
  at <- rep(seq_along(tau), length(members))
  position <- array(seq_along(scored$estimate), c(length(tau), 3, length(members)),
                    list(NULL, names(points), NULL))
  own <- c(position[, "own", ])
  rise <- scored$estimate[position[, "above", ]] - scored$estimate[position[, "below", ]]
  run <- (points$above - points$below)[at]
  slope <- ifelse(run > 0, rise / run, 0)
  absent <- without_density(fit, distribution, points$own, tau)[at]
  places <- list2DF(list(label = number(tau, 10), tau1 = tau, tau2 = tau, lower = points$own,
                         upper = points$own))
  result <- linear_result(
    fit, places, members, replace(scored$estimate[own], absent, NA),
    linearized(scored, effect = along(own), quantile = along(at, slope)),
    wants_band = check_flag(uniform, "uniform")
  )
  table <- result_table(result, level, uniform)
  cbind(table["intervention"], tau = table$tau1, quantile = table$lower,
        table[c("estimate", "std.error", "statistic", "p.value", "conf.low", "conf.high")])
}

# -a(q) / f(q) at all `points`, jointly with the quantiles `points$own` themselves.
score_quantiles <- function(fit, distribution, points) {
  plan <- fit_procedure(fit$request)$plan_quantiles(unlist(points, use.names = FALSE), distribution)
  estimators <- Map(train_estimator, list(fit$request), treatment_samples(fit$sample), fit$basis,
                    list(plan), lapply(fit$nuisances, `[[`, "moves"))
  levels <- up_to(distribution, points$own, 0.5)
  extras <- Map(function(value, level, density) {
    (level - (sign(value - sample_outcome(fit$sample)) + 1) / 2) / density
  }, points$own, levels, densities(distribution, points$own, fit$request$control))
  score_covariance(estimators, fit$estimates$members, list(quantile = extras))
}

without_density <- function(fit, distribution, values, tau) {
  stuck <- c(sticky_values(distribution)$value, max(distribution$values))
  absent <- values %in% stuck
  if (any(absent)) {
    warn("outcome_mass", "The outcome ", ticks(fit$sample$outcome),
         " has a mass point or its maximum at ",
         counted(sum(absent), "level"), " (", listing(number(tau[absent])), "), so it has no ",
         "density there and the effect is NA. Choose other levels in `tau`.")
  }
  absent
}
