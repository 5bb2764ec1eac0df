#' Levels and ratios
#'
#' A whole change has two sides: the outcome before it, and after. `ocppe_levels()` gives both, such
#' as the control mean beside the treated one, or each arm's risk. `ocppe_ratio()` gives after over
#' before, such as a risk ratio. Their standard errors allow for the error of both sides.
#'
#' Before is the treatment as it is, or `from` in a contrast. For a change that removes an exposure,
#' one less the ratio of a risk is the attributable fraction: of the population, or with `among =
#' exposed == 1` of the exposed.
#'
#' A ratio's interval, band and test are made on the log scale, and its test is of a ratio of one.
#' Both sides must be clearly above zero. [ocppe_difference()] subtracts the ratios themselves.
#'
#' @param x A fit with whole changes or from [ocppe_did()], or its [ocppe_measures()]. Any may be
#'   pooled by [ocppe_pool()]. Nudges, which are rates, are left out.
#' @return A [result][ocppe-derived] of class `ocppe_levels` or `ocppe_ratio`. For levels, `tidy()`
#'   gives two rows for each estimate of `x`, whose `side` is `"before"` and then `"after"`. For
#'   ratios it gives one, with the columns `before` and `after`. Both name the range or the measure
#'   as their `reading`.
#' @examples
#' fit <- ocppe(bw ~ cigs | age + bmi + educ, mothers_sim, change_to(0), ranges = 0:1)
#' ocppe_levels(fit)
#'
#' low <- ocppe_measures(fit, measure_below(2500, inclusive = FALSE))
#' ocppe_levels(low)
#' ocppe_ratio(low)
#' @export
ocppe_levels <- function(x) {
  if (is_pooled(x)) {
    return(pool_each(x, ocppe_levels))
  }
  sides <- score_sides(x, "ocppe_levels()")
  old <- sides$result
  size <- length(old$values)
  order <- c(rbind(seq_len(size), size + seq_len(size)))
  interventions <- lapply(old$interventions, function(intervention) {
    lapply(c("before", "after"), side_intervention, intervention, length(old$interventions) > 1)
  })
  index <- list(reading = rep(old$index$reading, each = 2),
                intervention = 2L * rep(old$index$intervention, each = 2) - 1:0)
  new_derived("levels", side_result(
    "levels", sides, do.call(c, interventions), sides$values[order],
    new_map(seq_along(order), order), index = index, freedom = rep(old$freedom, each = 2)
  ))
}

side_intervention <- function(side, intervention, has_company) {
  name <- intervention$label
  label <- if (has_company) paste0(name, ", ", side) else side
  utils::modifyList(intervention, list(label = label, name = name, side = side,
                                       family = paste(intervention$family, side)))
}

# The `values` of each estimate's side before and then of those after, as they were `scored`. The
# `result` is that of `x`, with its whole changes alone.
score_sides <- function(x, what) {
  if (is_adoption(x)) {
    return(adoption_sides(open_derived(x)))
  }
  if (!inherits(x, c("ocppe", "ocppe_measures"))) {
    abort("argument", what, " takes a fit or its measures. For a group, fit it with `among`; for ",
          "a quantile, use measure_quantile().")
  }
  fit <- if (inherits(x, "ocppe")) open_fit(x, "x") else measured_fit(x, what)
  result <- whole_changes(fit$estimates, what)
  of_nudges <- describe_nudges(list(sample = fit$sample, nuisances = fit$nuisances[[1]]))
  result$about$remark <- setdiff(result$about$remark, of_nudges)
  sides <- c(lapply(result$interventions, change_side, "before"),
             lapply(result$interventions, change_side, "after"))
  scored <- if (inherits(x, "ocppe")) score_means(fit, sides) else
    score_readings(quietly(read_measures(fit, fit$measures))$worlds, sides, result$readings$now)
  list(result = result, scored = scored,
       values = replace(scored$estimate, is.na(result$values), NA))
}

whole_changes <- function(result, what) {
  is_kept <- vapply(result$interventions, is_whole_change, NA)
  if (!any(is_kept)) {
    abort("argument", what, " needs a whole change, but a nudge is a rate and has no other side. ",
          "Fit one with change_to(), or use predict().")
  }
  if (!all(is_kept)) {
    note("nudges_left_out", "Left out ", listing(quotes(plain_labels(result)[!is_kept])),
         ": a nudge is a rate, and has no other side.")
  }
  kept <- is_kept[result$index$intervention]
  interventions <- result$interventions[is_kept]
  list(about = result$about, readings = result$readings, interventions = interventions,
       index = grid_index(result$readings, interventions), values = result$values[kept],
       freedom = result$freedom[kept])
}

# Each range's present mean plus the effects of the `interventions`, as `score_covariance()` would
# give them.
score_means <- function(fit, interventions) {
  if (has_compliers(fit$sample)) {
    return(score_effects(fit_estimators(fit), interventions))
  }
  means <- present_means(fit$estimates$readings, fit$sample)
  scored <- score_effects(fit_estimators(fit), interventions, list(mean = means$influences))
  range <- rep_len(seq_along(means$values), length(scored$estimate))
  map <- linearized(scored, mean = along(range), effect = along(seq_along(range)))
  c(list(estimate = means$values[range] + scored$estimate), mapped_scores(scored, map))
}

# A result of this `kind`, whose estimates the `map` leads to from the `sides`.
side_result <- function(kind, sides, interventions, values, map, ...) {
  old <- sides$result
  old$about$kind <- kind
  old$about$control$multiplier <- "normal"
  old$readings$now <- NA_real_
  make_result(old$about, old$readings, interventions, values, kept_scores(sides$scored), map,
              mapped_errors(sides$scored, map), ...)
}
