#' Can this fit be trusted?
#'
#' Checks the two models behind a fit, and ends with what, if anything, to change. It cannot check
#' that the controls remove all confounding; for that, see [ocppe_sensitivity()].
#'
#' The representer is a weight on each row's residual that removes the lasso's bias. It should
#' *balance* every term \eqn{b}: the mean of the representer times \eqn{b} should offset the mean
#' slope of \eqn{b} along the intervention. The gap is given in units of the representer's root
#' mean square, so it is at most about 1.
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
#'   * `calibration`: the fitted and observed share below a threshold, by bins of the fitted CDF.
#'   * `estimates`: the plug-in and the debiased estimates.
#'   * `convergence`, `mass_points`, and the `advice`.
#' @examples
#' diagnosis <- ocppe_diagnose(ocppe(bw ~ cigs | ., births_sim, nudge_shift(-1)))
#' diagnosis
#' plot(diagnosis)
#' @export
ocppe_diagnose <- function(fit) {
  fit <- open_fit(fit)
  estimator <- fit_estimators(fit)[[1]]
  plan <- estimator$nuisances$plan
  thresholds <- plan$nodes[unique(round(seq(1, length(plan$nodes), length.out = 9)))]
  pieces <- average_pieces(estimator, function(pieces) pieces[c("residual", "representer")],
                           plan = plan_for(plan, points = thresholds))
  representers <- lapply(seq_along(fit$estimates$members), function(j) pieces$representer[, j])
  labels <- function(part) {
    terms <- selected_terms(estimator$nuisances, part)
    as.character(term_labels(terms, estimator$basis$variables$name))
  }
  diagnosis <- list(
    outcome = fit$sample$outcome, treatment = treatment_words(fit), rows = nobs(fit), offered = count_offered(fit),
    terms = list(cdf = labels("cdf"), representer = labels("riesz")),
    balance = balance_table(fit, estimator, representers),
    representer = representer_table(fit, estimator, representers),
    representer_quantiles = lapply(representers, stats::quantile, 0:500 / 500, names = FALSE),
    calibration = calibration_table(fit, thresholds, pieces$residual),
    estimates = tidy(fit)[c("term", "intervention", "plugin", "estimate", "std.error")],
    convergence = convergence_table(fit$nuisances),
    mass_points = mass_point_table(fit)
  )
  diagnosis$advice <- c(fit$notes$message[grepl("^ocppe_warning", fit$notes$class)],
                        diagnosis_advice(diagnosis, fit), curvature_advice(fit))
  structure(diagnosis, class = "ocppe_diagnosis")
}

root_mean_square <- function(values, weights) {
  sqrt(mean(weights * values^2))
}

balance_table <- function(fit, estimator, representers) {
  basis <- estimator$basis
  input <- core_problem(fit$request, fit$sample, basis, estimator$design, estimator$interventions)
  found <- call_core(core_balance, list(problem = input, representers = representers),
                     fit$request$control)
  terms <- term_labels(basis$terms[, found$index[-1], drop = FALSE], basis$variables$name)
  wanted <- found$wanted[-1, , drop = FALSE]
  sizes <- vapply(representers, root_mean_square, 0, input$weights)
  sizes <- rep(pmax(sizes, apply(abs(wanted), 2, max), .Machine$double.xmin), each = length(terms))
  list2DF(list(
    intervention = rep(intervention_labels(fit), each = length(terms)),
    term = rep(terms, length(representers)),
    before = as.vector(-wanted) / sizes,
    after = as.vector(found$reached[-1, , drop = FALSE] - wanted) / sizes
  ))
}

representer_table <- function(fit, estimator, representers) {
  weights <- sample_weights(fit$sample)
  rows <- Map(function(values, input) {
    weighted <- weights * values
    plain <- root_mean_square(input$velocity, weights) / estimator$basis$variables$scale[1]
    facts <- c(
      effective_size = effective_size(weighted), top_share = max(weighted^2) / sum(weighted^2),
      inflation = (root_mean_square(values, weights) / plain)^2
    )
    c(min = min(values), max = max(values), replace(facts, is.nan(facts), NA))
  }, representers, estimator$interventions[seq_along(representers)])
  data.frame(intervention = intervention_labels(fit), do.call(rbind, rows))
}

calibration_table <- function(fit, thresholds, residuals) {
  weights <- sample_weights(fit$sample)
  do.call(rbind, lapply(seq_along(thresholds), function(j) {
    below <- sample_outcome(fit$sample) <= thresholds[j]
    fitted <- residuals[, j] + below
    bins <- findInterval(fitted, stats::quantile(fitted, 1:4 / 5, names = FALSE))
    sums <- rowsum(weights * cbind(1, fitted, below, weights * fitted * (1 - fitted)), bins)
    data.frame(threshold = thresholds[j], fitted = sums[, 2] / sums[, 1],
               observed = sums[, 3] / sums[, 1], std.error = sqrt(pmax(sums[, 4], 0)) / sums[, 1],
               row.names = NULL)
  }))
}

mass_point_table <- function(fit) {
  do.call(rbind, lapply(1:2, function(j) {
    control <- fit$request$control
    distribution <- weighted_distribution(fit$model[[j]], fit$sample, control)
    points <- mass_points(distribution, control$mass_share)
    cbind(list2DF(list(variable = rep(names(fit$model)[j], nrow(points)))), points)
  }))
}

# How far debiasing moved each estimate, in standard errors.
debiasing_moves <- function(estimates) {
  usable <- which(estimates$std.error > 0)
  abs(estimates$estimate - estimates$plugin)[usable] / estimates$std.error[usable]
}

diagnosis_advice <- function(diagnosis, fit) {
  representer <- diagnosis$representer
  rows <- effective_size(sample_weights(fit$sample))
  # The lasso leaves gaps up to its penalty by design, so only clearly larger ones count.
  allowed <- max(0.1, 2 * log(log(diagnosis$rows)) * sqrt(log(max(count_offered(fit), rows)) / rows))
  unbalanced <- unique(diagnosis$balance$term[abs(diagnosis$balance$after) > allowed])
  gaps <- abs(diagnosis$calibration$fitted - diagnosis$calibration$observed)
  dominated <- representer$intervention[which(representer$top_share > max(0.1, 25 / rows))]
  inflated <- representer$intervention[which(representer$inflation > 50)]
  c(
    if (length(unbalanced) > 0) {
      paste0("The representer leaves ", listing(ticks(unbalanced)),
             " unbalanced, so some bias may ",
             "remain. Use method \"pooled\", with a smaller `riesz_factor` in ocppe_control().")
    },
    if (length(dominated) > 0) {
      paste0("One row holds over a tenth of the representer's square for ",
             listing(quotes(dominated)),
             ". Look for outliers in ", ticks(treatment_words(fit)), " and the weights, merge rare ",
             "categories, or use a smaller basis.")
    },
    if (length(inflated) > 0) {
      paste0("The basis leaves little independent variation in ", ticks(treatment_words(fit)), " for ",
             listing(quotes(inflated)), ". Remove controls that measure the treatment itself.")
    },
    if (any(gaps > pmax(0.05, 4 * diagnosis$calibration$std.error))) {
      "The fitted CDFs miss the observed shares by more than chance. Use a richer `basis`."
    },
    if (any(debiasing_moves(diagnosis$estimates) > 3)) {
      paste("Debiasing moves some estimate by over 3 standard errors, so the CDF alone misses part",
            "of the effect. Compare richer bases with ocppe_compare().")
    }
  )
}

# The representer involves the velocity's own slope. If the velocity bends in the treatment, the
# built-in bases cannot follow it, and their balance does not show that.
curvature_advice <- function(fit) {
  treatment <- drop(scale(sample_treatment(fit$sample)))
  bends <- function(member) {
    velocity <- member$velocity
    if (is.null(velocity) || !is.null(member$spline)) {
      return(FALSE)
    }
    left <- function(degree) sum(qr.resid(qr(outer(treatment, 0:degree, `^`)), velocity)^2)
    left(1) - left(4) > 0.05 * sum(velocity^2)
  }
  curved <- if (inherits(fit$basis[[1]], "ocppe_polynomial_basis")) {
    fit$estimates$members[vapply(fit$nuisances[[1]]$moves, bends, NA)]
  }
  if (length(curved) > 0) {
    paste0("The velocity of ", listing(quotes(vapply(curved, `[[`, "", "label"))), " bends in ",
           ticks(treatment_words(fit)), ", which this basis may not follow. Compare with `basis = ~ ",
           "splines::ns(", treatment_code(fit$sample), ", 5) * .`.")
  }
}

#' @rdname ocppe_diagnose
#' @export
print.ocppe_diagnosis <- function(x, ...) {
  terms <- function(labels) {
    paste0(big(length(labels)), " of ", big(x$offered),
           if (length(labels) > 0) ": ", listing(labels, most = 12))
  }
  worst <- x$balance[which.max(abs(x$balance$after)), ]
  points <- split(x$mass_points, x$mass_points$variable)
  say("Diagnosis of the effects of ", x$treatment, " on ", x$outcome, " (", counted(x$rows, "row"),
      ")")
  writeLines(c("", fields(list(
    `CDF terms` = terms(x$terms$cdf),
    `Representer terms` = terms(x$terms$representer),
    Balance = paste0("largest gap ", fixed(abs(worst$after), 3), ", for ", worst$term, " (",
                     fixed(max(abs(x$balance$before)), 3), " before debiasing)"),
    Calibration = paste("fitted and observed shares differ by at most",
                        fixed(max(abs(x$calibration$fitted - x$calibration$observed)), 3)),
    Debiasing = paste("moves the plug-in estimates by at most",
                      fixed(max(0, debiasing_moves(x$estimates)), 2), "standard errors"),
    Convergence = paste(big(sum(x$convergence$fits - x$convergence$failed)), "of",
                        counted(sum(x$convergence$fits), "fit"), "converged"),
    `Mass points` = if (length(points) == 0) "none" else
      paste(names(points), "at", vapply(points, describe_mass_points, ""))
  )), ""))
  shown <- utils::head(x$representer, 12)
  print_columns(list(
    Representer = shown$intervention, Lowest = number(shown$min, 3), Highest = number(shown$max, 3),
    `Effective rows` = big(shown$effective_size),
    `Largest row` = ifelse(is.na(shown$top_share), "NA", percent(shown$top_share))
  ))
  cat("\nWhat to change\n")
  if (length(x$advice) == 0) say("Nothing: these checks found no problem.", indent = 2)
  for (advice in x$advice) say("- ", advice, indent = 2, exdent = 4)
  invisible(x)
}
