#' Sensitivity to hidden confounding
#'
#' Bounds each effect when a confounder is missing from the controls. The bias is at most
#' \eqn{|\rho| \sqrt{c_y c_d / (1 - c_d)} \, S}, where the scale \eqn{S} is estimated from the
#' data (Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis, "Long Story Short").
#'
#' @param fit A fit from [ocppe()], or its [ocppe_measures()] if they add up over people: the mean,
#'   and shares and gaps at a fixed line. Shares then run from 0 to 1.
#' @param c_y The share of the residual variance of the outcome, winsorised at the range's ends,
#'   that the confounder would explain.
#' @param c_d For a shift of a normal treatment, the share of its residual variance that the
#'   confounder would explain. In general, its share of the mean square of the debiasing weights,
#'   which [ocppe_diagnose()] explains.
#' @param rho The correlation of those two gaps. The default, 1, is the worst case.
#' @param benchmark Names of controls or fixed effects to compare with. Each is left out in turn,
#'   and the basis built again, to measure its own `c_y` and `c_d`. In a list, an element with
#'   several names is left out together. A control that is a function of a benchmark goes with it.
#' @param level The confidence level. Each bound's interval is one-sided at `(1 + level) / 2`, so
#'   without confounding they form the usual interval.
#' @param x The result of `ocppe_sensitivity()`.
#' @param range,intervention The estimate to plot, by position or label. By default the first.
#' @param ... Ignored, with a warning from `tidy()`.
#' @return A list of class `ocppe_sensitivity`. `tidy()` gives its `bounds`: per estimate the
#'   `lower` and `upper` bound, the interval `conf.low` to `conf.high` around them, the `scale`
#'   \eqn{S}, and the robustness values. `rv` is the equal `c_y` and `c_d` at which a bound reaches
#'   zero, and `rv.interval` that at which the interval does. `benchmarks` gives each named
#'   control's `c_y` and `c_d`, the `change` in the estimate when it is left out, and the bounds for
#'   a confounder as strong. `plot()` draws the contours of the bound nearer to zero.
#' @examples
#' fit <- ocppe(bw ~ cigs | ., births_sim, nudge_shift(-1), ranges = c(0.2, 0.5, 0.95))
#' sensitivity <- ocppe_sensitivity(fit, benchmark = c("age", "educ"))
#' sensitivity
#' plot(sensitivity, range = 2)
#' @order 1
#' @export
ocppe_sensitivity <- function(fit, c_y = 0.03, c_d = 0.03, rho = 1, benchmark = NULL,
                              level = 0.95) {
  fit <- open_additive(fit, "ocppe_sensitivity()")
  need_one_treatment(fit, "ocppe_sensitivity()")
  if (!is.null(fit$sample$instruments)) {
    abort("instrument",
          "ocppe_sensitivity() bounds hidden confounding of the treatment, which this ",
          "fit's instrument already allows for. Use it on `update(fit, instrument = NULL)`.")
  }
  if (!is.null(fit$nuisances[[1]][["ranks"]])) {
    abort("follow", "ocppe_sensitivity() has no bounds for following people, whose ranks a hidden ",
          "confounder would change too. Use it on the change without `follow`, or on its measures.")
  }
  setting <- list(
    c_y = check_number(c_y, "c_y", 0, 1), c_d = check_number(c_d, "c_d", 0, 0.9999),
    rho = abs(check_number(rho, "rho", -1, 1)), level = check_level(level)
  )
  estimator <- fit_estimators(fit)[[1]]
  moments <- bias_moments(estimator, fit$estimates)
  scale <- bias_scale(fit, estimator, moments)
  estimate <- unname(fit$estimates$values)
  critical <- pointwise_critical(level, fit$estimates$freedom)
  strength <- confounding_strength(c_y, c_d, setting$rho)
  reach <- function(side) strength * scale$value + critical * scale$bound_error(side * strength)
  bounds <- list2DF(c(describing_columns(fit$estimates)[tidy_columns$ranges[[1]]], list(
    estimate = estimate, std.error = unname(fit$estimates$errors),
    lower = estimate - strength * scale$value, upper = estimate + strength * scale$value,
    conf.low = estimate - reach(-1), conf.high = estimate + reach(1), scale = scale$value,
    rv = robustness_values(estimate, scale, 0, setting$rho),
    rv.interval = robustness_values(estimate, scale, critical, setting$rho)
  )))
  benchmarks <- lapply(as.list(benchmark), benchmark_table, fit, moments, bounds, setting$rho)
  result <- list(
    bounds = bounds, benchmarks = do.call(rbind, unname(benchmarks)), outcome = fit$sample$outcome,
    treatment = treatment_words(fit$estimates), ranges = fit$estimates$readings$label,
    interventions = intervention_labels(fit$estimates$interventions),
    has_measures = !has_ranges(fit$estimates)
  )
  structure(c(result, setting), class = "ocppe_sensitivity")
}

confounding_strength <- function(c_y, c_d, rho) {
  rho * sqrt(c_y * c_d / (1 - c_d))
}

# Per row, the terms whose means are the residual variance of the `outcome` and the mean square of
# the representer, for the `treatment`. `at` is each estimate's column among them.
bias_moments <- function(estimator, result) {
  weights <- sample_weights(estimator$sample)
  ranges <- people_ranges(result$readings)
  widths <- pmax(ranges$tau2 - ranges$tau1, 1e-300)
  own <- seq_along(estimator$nuisances$moves)
  by_move <- average_pieces(estimator, function(pieces) {
    values <- pieces$representer[, own, drop = FALSE]
    slopes <- vapply(own, function(j) moved(pieces$representer_slope[, j], estimator, j), weights)
    list(outcome = (pieces$residual / rep(widths, each = length(weights)))^2, values = values,
         squares = values^2, debiased = -2 * slopes - values^2, first = pieces$first[own])
  })
  contrasts <- contrast_map(result$interventions, length(own))
  sides <- split(contrasts$from, contrasts$to)
  treatment <- map_columns(contrasts, by_move$values)^2
  for (j in which(lengths(sides) == 1)) {
    # Held out, the debiased mean square can be negative; the plain one then stands in.
    debiased <- by_move$debiased[, sides[[j]]]
    treatment[, j] <- if (sum(weights * debiased) < 0) by_move$squares[, sides[[j]]] else debiased
  }
  # Effects are divided by the share of those asked about, which is estimated too.
  treatment <- treatment / asked_share(estimator$sample)^2
  if (!is.null(estimator$sample[["among"]])) {
    treatment <- treatment -
      2 * outer(asked_factor(estimator$sample) - 1, colMeans(weights * treatment))
  }
  # A contrast takes the mean of its two sides. All nudges have the same residuals.
  firsts <- lapply(sides, function(moves) round(by_move$first[moves]))
  outcome <- stacked_maps(lapply(unique(firsts), function(first) {
    new_map(rep(seq_along(widths), length(first)), outer(seq_along(widths) - 1, first, `+`),
            1 / length(first))
  }))
  index <- result$index
  moments <- list(
    outcome = list(rows = map_columns(outcome, by_move$outcome), at = index$reading +
                     (match(firsts, unique(firsts))[index$intervention] - 1) * length(widths)),
    treatment = list(rows = treatment, at = index$intervention)
  )
  lapply(moments, function(moment) c(moment, list(mean = colMeans(weights * moment$rows))))
}

# The scale S of each estimate's bias, and the standard error of `estimate + factor * S`.
bias_scale <- function(fit, estimator, moments) {
  extras <- lapply(moments, function(moment) {
    lapply(seq_along(moment$mean), function(j) {
      if (moment$mean[j] > 0) moment$rows[, j] / moment$mean[j] - 1 else 0 * moment$rows[, j]
    })
  })
  scored <- score_effects(list(estimator), fit$estimates$interventions, extras)
  value <- sqrt(moments$outcome$mean[moments$outcome$at]) *
    sqrt(moments$treatment$mean[moments$treatment$at])
  value[is.na(fit$estimates$values)] <- NA
  list(value = value, bound_error = function(factor) {
    mapped_errors(scored, linearized(scored, effect = along(seq_along(value)),
                                     outcome = along(moments$outcome$at, factor * value / 2),
                                     treatment = along(moments$treatment$at, factor * value / 2)))
  })
}

# The equal c_y and c_d at which the bound nearer zero, widened by `critical` errors, reaches it.
robustness_values <- function(estimate, scale, critical, rho) {
  margin <- function(share) {
    strength <- confounding_strength(share, share, rho)
    abs(estimate) - strength * scale$value - critical * scale$bound_error(
      -sign(estimate) * strength
    )
  }
  low <- 0 * estimate
  for (step in 2^-(1:40)) {
    low <- low + step * (margin(low + step) > 0)
  }
  low
}
