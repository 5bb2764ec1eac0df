#' Can this fit be trusted?
#'
#' Says what a fit adjusted for, checks it, and ends with what, if anything, to change. It cannot
#' check that the controls remove all confounding; for that, see [ocppe_sensitivity()].
#'
#' * **Richer basis.** The fit is made again on the adaptive basis, or with two more knots if it was
#'   on that one. Estimates that move by more than chance depend on the basis.
#' * **Confounding.** If the residuals of the treatment and of the outcome are both off zero in the
#'   same regions of up to three controls, some confounding is left. A [learner][learners] helps.
#' * **Balance.** An estimate is that of a model of the outcome, plus a weighted mean of that
#'   model's residuals, which removes its bias. These *debiasing weights* are large where the
#'   treatment is unusual for the controls; the literature calls them the Riesz *representer*. They
#'   should offset the slope of every term along the intervention. The gap that is left is in units
#'   of their root mean square, so it is at most about 1.
#' * **Calibration.** The fitted shares below a threshold should match the observed ones. On the
#'   adaptive basis both are averaged over a slice of the outcome around it.
#'
#' Among the terms of the adaptive basis, `[m]` and `[m_D]` are what the controls predict of the
#' treatment, `[g]` what they predict of the outcome, `[t]` is the treatment made symmetric, `[u]`
#' what is left of that, and `z(x)` the control `x` made normal.
#'
#' The plot opens with the mean outcome along the treatment, with the controls held fixed. It is a
#' least-squares fit on the adaptive basis's spline, with a pointwise 95% band, or for levels an
#' interval at each. The bars below it show where the treatment lies. For a whole change, another
#' panel shows it before and after.
#'
#' @param fit A fit from [ocppe()].
#' @param x The result of `ocppe_diagnose()`.
#' @param intervention The intervention to plot, by position or label.
#' @param ... Ignored.
#' @return A list of class `ocppe_diagnosis`, with:
#'   * `terms`: the terms selected for the `cdf` and for the `representer`.
#'   * `balance`: per intervention and term, the gap `before` and `after` debiasing.
#'   * `representer`: per intervention, its extremes, its `effective_size` in rows, the share of its
#'     square in its largest row (`top_share`), and its `inflation`, the factor by which the
#'     controls and the basis raise its mean square above that of a normal, unconfounded treatment.
#'     A whole change has the effective rows of its side after, `against` those of its side before,
#'     as in [ocppe_balance()].
#'   * `calibration`: the fitted and observed share below a threshold, by bins of the fitted CDF.
#'   * `estimates`: the plug-in and the debiased estimates.
#'   * `richer`: each estimate on the richer basis, and its `move` in standard errors.
#'   * `response`: the fitted response to the treatment, with its `std.error`.
#'   * `doses`: for each whole change, the shares of the treatment's bins `before` and `after` it.
#'   * `first_stage`: with an instrument, z statistics that the `spread` and the `shape` of the
#'     first stage's residual do not depend on it.
#'   * `missed`: the `controls` whose grid shows the most confounding, and its `z`.
#'   * `convergence`, `mass_points`, and the `advice`.
#' @examples
#' diagnosis <- ocppe_diagnose(ocppe(bw ~ cigs | ., births_sim, nudge_shift(-1)))
#' diagnosis
#' plot(diagnosis)
#' @export
ocppe_diagnose <- function(fit) {
  fit <- open_fit(fit)
  need_known_people(fit, "ocppe_diagnose()", offer_remedy(fit))
  need_one_treatment(fit, "ocppe_diagnose()")
  estimator <- fit_estimators(fit)[[1]]
  plan <- estimator$nuisances$plan
  shown <- thinned(length(plan$slices$lower), 9)
  first_alone <- replace(estimator, "moves", list(estimator$moves[1]))
  pieces <- average_pieces(first_alone, function(pieces) pieces[c("residual", "observed")],
                           plan = slices_alone(plan, shown))
  thresholds <- plan$origin + (plan$slices$lower / 2 + plan$slices$upper / 2)[shown]
  by_move <- move_representers(estimator)
  contrasts <- contrast_map(fit$estimates$interventions, ncol(by_move))
  representers <- matrix_columns(map_columns(contrasts, by_move))
  labels <- function(part) {
    terms <- selected_terms(estimator$nuisances, part)
    as.character(term_labels(terms, estimator$basis$variables$name))
  }
  diagnosis <- list(
    outcome = fit$sample$outcome, treatment = treatment_words(fit$estimates), rows = nobs(fit),
    offered = count_offered(fit), terms = list(cdf = labels("cdf"), representer = labels("riesz")),
    balance = balance_table(fit, estimator, by_move, contrasts),
    representer = representer_table(fit, estimator, representers, contrasts),
    representer_quantiles = lapply(representers, stats::quantile, 0:500 / 500, names = FALSE),
    calibration = calibration_table(fit, thresholds, pieces),
    estimates = tidy(fit)[c("term", "intervention", "plugin", "estimate", "std.error")],
    convergence = convergence_table(fit$nuisances),
    mass_points = mass_point_table(fit), adjusted = estimator$basis$lines,
    doses = dose_tables(fit), first_stage = first_stage_checks(estimator$basis, fit$sample)
  )
  diagnosis <- c(diagnosis, check_beyond_basis(fit))
  diagnosis$advice <- unique(c(fit$notes$message[grepl("^ocppe_warning", fit$notes$class)],
                               failure_advice(diagnosis$failure),
                               basis_advice(estimator$basis, diagnosis, fit),
                               describe_unsteady(diagnosis$first_stage, diagnosis$treatment),
                               weights_advice(diagnosis, fit)))
  structure(diagnosis, class = "ocppe_diagnosis")
}

# `by_move` has the representer of each move, and `contrasts` make interventions of those.
balance_table <- function(fit, estimator, by_move, contrasts) {
  basis <- estimator$basis
  input <- core_problem(fit$request, fit$sample, basis, estimator$design, estimator$moves)
  found <- call_core(core_balance, list(problem = input, representers = matrix_columns(by_move)),
                     fit$request$control)
  terms <- term_labels(basis$terms[, found$index[-1], drop = FALSE], basis$variables$name)
  wanted <- map_columns(contrasts, found$wanted[-1, , drop = FALSE])
  reached <- map_columns(contrasts, found$reached[-1, , drop = FALSE])
  sizes <- apply(map_columns(contrasts, by_move), 2, root_mean_square, input$weights)
  sizes <- rep(pmax(sizes, apply(abs(wanted), 2, max), .Machine$double.xmin), each = length(terms))
  list2DF(list(
    intervention = rep(intervention_labels(fit$estimates$interventions), each = length(terms)),
    term = rep(terms, contrasts$count), before = as.vector(-wanted) / sizes,
    after = as.vector(reached - wanted) / sizes
  ))
}

representer_table <- function(fit, estimator, representers, contrasts) {
  weights <- sample_weights(fit$sample)
  velocities <- vapply(estimator$nuisances$moves, move_velocity, weights, fit$sample)
  rows <- Map(function(values, velocity) {
    weighted <- weights * values
    plain <- root_mean_square(velocity, weights) / estimator$basis$variables$scale[1]
    facts <- c(
      effective_size = effective_size(weighted), top_share = max(weighted^2) / sum(weighted^2),
      inflation = (root_mean_square(values, weights) / plain)^2
    )
    c(min = min(values), max = max(values), replace(facts, is.nan(facts), NA))
  }, representers, matrix_columns(map_columns(contrasts, velocities)))
  interventions <- fit$estimates$interventions
  table <- data.frame(intervention = intervention_labels(interventions), do.call(rbind, rows))
  is_whole <- vapply(interventions, is_whole_change, NA)
  if (any(is_whole)) {
    sides <- change_sides(list(estimator), interventions[is_whole])
    sizes <- vapply(sides, effective_sides, c(0, 0))
    table$effective_size[is_whole] <- sizes[1, ]
    table$against <- replace(rep(NA_real_, nrow(table)), is_whole, sizes[2, ])
  }
  table
}

calibration_table <- function(fit, thresholds, pieces) {
  weights <- sample_weights(fit$sample)
  do.call(rbind, lapply(seq_along(thresholds), function(j) {
    below <- pieces$observed[, j]
    fitted <- pieces$residual[, j] + below
    bins <- findInterval(fitted, stats::quantile(fitted, 1:4 / 5, names = FALSE))
    sums <- rowsum(weights * cbind(1, fitted, below, weights * fitted * (1 - fitted)), bins)
    data.frame(threshold = thresholds[j], fitted = sums[, 2] / sums[, 1],
               observed = sums[, 3] / sums[, 1], std.error = sqrt(pmax(sums[, 4], 0)) / sums[, 1],
               row.names = NULL)
  }))
}

mass_point_table <- function(fit) {
  control <- fit$request$control
  treatment <- weighted_distribution(sample_treatment(fit$sample), fit$sample, control)
  points <- list(sticky_values(fit_outcome(fit)),
                 mass_points(treatment, if (is.factor(fit$model[[2]])) 1 else control$mass_share))
  cbind(list2DF(list(variable = rep(names(fit$model)[1:2], vapply(points, nrow, 0L)))),
        do.call(rbind, points))
}

# How far debiasing moved each estimate, in standard errors.
debiasing_moves <- function(estimates) {
  usable <- which(estimates$std.error > 0)
  abs(estimates$estimate - estimates$plugin)[usable] / estimates$std.error[usable]
}

# For the diagnosis: the treatment's distribution around each whole change, by its label.
dose_tables <- function(fit) {
  interventions <- Filter(is_whole_change, fit$estimates$interventions)
  if (has_arms(treatment_column(fit$sample))) interventions <- list()
  moves <- fit$nuisances[[1]]$moves
  names(interventions) <- intervention_labels(interventions)
  lapply(interventions, function(intervention) {
    doses <- list(before = if (intervention$starts > 0) moves[[intervention$starts]]$doses else
      sample_treatment(fit$sample), after = moves[[intervention$moves]]$doses)
    doses <- lapply(doses, function(each) rep_len(each, nobs(fit))[is_asked(fit$sample)])
    span <- range(lapply(doses, stats::quantile, c(0.005, 0.995)))
    if (diff(span) == 0) span <- range(doses, sample_treatment(fit$sample))
    tables <- lapply(doses, spread_table, sample = asked_sample(fit$sample), span = span)
    cbind(tables$before[c("from", "to")], before = tables$before$share, after = tables$after$share)
  })
}
