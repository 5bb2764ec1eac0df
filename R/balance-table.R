#' Balance of the controls
#'
#' Does the fit compare like with like? For each whole change, such as one level against another,
#' this gives each control's standardised difference between the two sides, before and after the
#' fit's weights. The fit also adjusts by a model of the outcome, which takes care of some of what
#' is left.
#'
#' The sides are the rows at the two levels, or on and off a heap such as zero. For another change
#' of a dose, they are the rows that the change gives more weight, and those that it gives less. A
#' difference is the side after less the side before, over the root of the mean of their variances.
#' Those variances are from before the weights, so that both columns have one unit. A factor has a
#' row for each level, and fixed effects have none.
#'
#' The weights are linear in the fit's terms, so some can be negative. Much negative weight means
#' that one side is extrapolated to the other. A side's effective rows are the square of its summed
#' weights over their summed squares.
#'
#' @param fit A fit from [ocppe()] with a treatment of levels, or with [change_to()].
#' @param x,object The result of `ocppe_balance()`.
#' @param intervention The change to plot, by position or label.
#' @param ... Ignored.
#' @return An object of class `ocppe_balance`, which [ocppe_table()] takes.
#'   * `tidy()` gives each `intervention` and `control`, with its difference `before` and `after`.
#'   * `weights()` gives each row's weight, with any sampling weight in it. They average one on each
#'     side, and rows on neither have zero. Several changes have a column each.
#'   * `$side` has the same shape: 1 for the side after, -1 for that before, and 0 for neither.
#'   * `$sides` has a row for each `side` of each change: its `rows`, `effective` rows, and the
#'     shares of its rows (`negative`) and of its absolute weight (`negative.weight`) under zero.
#'   * `plot()` draws the differences, and for levels and heaps the chance of treatment by side.
#' @examples
#' fit <- ocppe(bw ~ I(cigs > 0) | age + educ + married + bmi, mothers_sim, ranges = 0:1)
#' balance <- ocppe_balance(fit)
#' balance
#' plot(balance)
#' @order 1
#' @export
ocppe_balance <- function(fit) {
  fit <- open_fit(fit)
  need_known_people(fit, "ocppe_balance()", offer_remedy(fit))
  interventions <- Filter(is_whole_change, fit$estimates$interventions)
  if (length(interventions) == 0) {
    abort("argument", "ocppe_balance() needs a treatment of levels or a whole change, since a ",
          "nudge has no two sides. Fit one with change_to(), or see ocppe_diagnose().")
  }
  estimators <- fit_estimators(fit)
  sides <- change_sides(estimators, interventions)
  names(sides) <- intervention_labels(interventions)
  is_empty <- vapply(sides, function(own) min(effective_sides(own)) == 0, NA)
  if (all(is_empty)) {
    abort("argument", listing(quotes(names(sides))), " moves nobody, so it has no two sides.")
  }
  sides <- sides[!is_empty]
  of_sides <- function(make) {
    tables <- lapply(sides, function(own) make(own, estimators[[own$estimator]]))
    labels <- rep(names(sides), vapply(tables, nrow, 0L))
    cbind(intervention = labels, do.call(rbind, unname(tables)))
  }
  by_row <- function(field) drop(vapply(sides, `[[`, numeric(nobs(fit)), field))
  structure(class = "ocppe_balance", list(
    treatment = treatment_title(fit$estimates), titles = fit$sample[["titles"]],
    differences = of_sides(control_differences),
    sides = of_sides(side_sizes), weights = by_row("weights"), side = by_row("side"),
    chances = lapply(sides, function(own) side_chances(own, estimators[[own$estimator]]))
  ))
}

control_differences <- function(sides, estimator) {
  controls <- written_controls(estimator$sample)
  each <- function(summary) vapply(controls, summary, 0, USE.NAMES = FALSE)
  on_side <- function(x, weights, side) {
    shares <- weights * (sides$side == side) / sum(sides$side == side)
    mean <- sum(shares * x)
    c(mean = mean, variance = sum(shares * (x - mean)^2) / (1 - sum(shares^2)))
  }
  variances <- each(function(x) on_side(x, sides$plain, 1)[2] + on_side(x, sides$plain, -1)[2])
  unit <- sqrt(variances / 2)
  # A control that is constant on both sides has no difference to standardise.
  unit[unit <= 1e-10 * each(function(x) max(abs(x)))] <- NA
  difference <- function(weights) {
    each(function(x) on_side(x, weights, 1)[1] - on_side(x, weights, -1)[1]) / unit
  }
  list2DF(list(control = as.character(names(controls)), before = difference(sides$plain),
               after = difference(sides$weights)))
}

side_sizes <- function(sides, estimator) {
  weights <- lapply(c(1, -1), function(side) sides$weights[sides$side == side])
  each <- function(summary) vapply(weights, summary, 0)
  names <- if (is.null(sides$names)) c("given more weight", "given less weight") else
    paste(treatment_name(estimator$sample), "is", sides$names)
  list2DF(list(side = names, rows = lengths(weights), effective = effective_sides(sides),
               negative = each(function(own) mean(own < 0)),
               negative.weight = each(function(own) sum(pmax(-own, 0)) / sum(abs(own)))))
}

# For each side, its shares in 25 bins of the chance of being on the side after, and not on the
# other. NULL if the sides are not those of a status.
side_chances <- function(sides, estimator) {
  basis <- estimator$basis
  if (is.null(sides$names)) {
    return(NULL)
  }
  rows <- sides$side != 0
  is_after <- sides$side[rows] == 1
  arms <- unique(sample_treatment(estimator$sample)[rows]) + 1
  indices <- basis[["chances"]][arms] %||% basis$indices[treatment_kind(estimator$sample)$chance]
  powers <- lapply(indices, function(index) outer(round(index - mean(index), 7)[rows], 1:3, `^`))
  plain <- sample_weights(estimator$sample)[rows]
  model <- suppressWarnings(stats::glm.fit(cbind(1, do.call(cbind, powers)), is_after, plain,
                                           family = stats::quasibinomial()))
  bins <- factor(pmin(floor(25 * model$fitted.values), 24), 0:24)
  shares <- prop.table(tapply(plain, list(bins, !is_after), sum, default = 0), 2)
  list2DF(list(from = 0:24 / 25, to = 1:25 / 25, after = unname(shares[, 1]),
               before = unname(shares[, 2])))
}

#' @rdname ocppe_balance
#' @export
tidy.ocppe_balance <- function(x, ...) {
  warn_unused_in_table(...)
  x$differences
}

#' @rdname ocppe_balance
#' @export
weights.ocppe_balance <- function(object, ...) {
  warn_unused(...)
  object$weights
}
