# The checks that look beyond a fit's own basis. They use the adaptive basis's regression on the
# controls, whatever the fit's basis.

# The fit on a richer basis, with `words` that say which. `adjusted` is the adaptive basis nearest
# to the fit's own.
richer_fit <- function(fit) {
  richer <- richer_basis(fit$basis[[1]], fit$request, fit$sample)
  request <- revised_request(fit$request, basis = adaptive_recipe(), method = "pooled",
                             control = replace(richer$control, "bootstrap", 0L))
  sample <- on_own_rows(fit, fit$formula, list(), request$basis, emptyenv(), "na.omit",
                        change_names(request$nudges))$sample
  stages <- run_stages(request, sample, richer$learned)
  if (!is.null(richer$adjusted)) stages$sample <- revised_sample(sample, kinds = fit$sample$kinds)
  c(stages, list(words = richer$words, adjusted = richer$adjusted %||% stages$basis[[1]]))
}

# The `control` for a richer basis than this, with any predictions that are already `learned`.
richer_basis <- function(basis, request, sample) {
  UseMethod("richer_basis")
}

#' @export
richer_basis.ocppe_basis <- function(basis, request, sample) {
  list(control = replace(request$control, "knots", list(NULL)), words = "the adaptive basis")
}

#' @export
richer_basis.ocppe_adaptive_basis <- function(basis, request, sample) {
  dosed <- takers_sample(sample)
  count <- if (!isTRUE(basis$has_levels)) {
    richer_count(basis, knot_distribution(dosed, request$control))
  }
  list(control = replace(request$control, "knots", list(count)), learned = basis$learned,
       words = "more knots", adjusted = basis)
}

# How far each estimate moves, in its own standard errors and in those of the move itself.
richer_table <- function(fit, richer) {
  errors <- unname(fit$estimates$errors)
  change <- unname(richer$estimates$values - fit$coefficients)
  wider <- unname(richer$estimates$errors)
  # The narrower estimate is close to the best that its basis allows, so the variances subtract.
  noise <- sqrt(pmax(wider^2 - errors^2, errors^2 / 4))
  list2DF(list(
    term = names(fit$coefficients), estimate = unname(fit$coefficients),
    richer = unname(richer$estimates$values), move = ifelse(errors > 0, abs(change) / errors, NA),
    z = ifelse(errors > 0, abs(change) / noise, NA)
  ))
}

# The residuals on the controls of the `outcome` and of the `spline`, with what they `missed`.
control_residuals <- function(request, sample, basis) {
  spline <- response_columns(basis, sample)
  columns <- c(list(sample_outcome(sample)), matrix_columns(spline))
  controls <- adaptive_controls(request, sample, basis$learned)
  found <- fit_indices(request, sample, basis$knots, controls, columns)
  list(outcome = found$residuals[[1]], spline = do.call(cbind, found$residuals[-1]),
       missed = missed_confounding(found, controls))
}

response_columns <- function(basis, sample, points = sample_treatment(sample)) {
  spline <- spline_columns(basis$knots, points)
  kind <- treatment_kind(sample)
  if (!is.null(kind$heap)) spline <- cbind(1, spline) * !is_within(points, kind$heap)
  cbind(spline, outer(points, kind$steps, `==`))
}

# The mean outcome along the treatment with the controls held fixed, from least squares on the
# spline. It passes through the overall mean, whose error counts too. Levels have a row each, with
# their `label`.
response_table <- function(sample, basis, residuals, control) {
  weights <- sample_weights(sample)
  model <- stats::lm.wfit(residuals$spline, residuals$outcome, weights)
  used <- model$qr$pivot[seq_len(model$rank)]
  slopes <- model$coefficients[used]
  inverse <- chol2inv(qr.R(model$qr)[seq_along(used), seq_along(used), drop = FALSE])
  errors <- model$residuals / sqrt(residual_share(basis_leverage(basis, sample)))
  own <- response_columns(basis, sample)[, used, drop = FALSE]
  rest <- sample_outcome(sample) - drop(own %*% slopes)
  terms <- weights * cbind((rest - mean(weights * rest)) / length(rest),
                           (residuals$spline[, used, drop = FALSE] * errors) %*% inverse)
  points <- response_points(sample, basis, control)
  at <- response_columns(basis, sample, points)[, used, drop = FALSE]
  contrasts <- cbind(1, sweep(at, 2, colMeans(weights * own)))
  table <- list2DF(list(
    treatment = points, response = mean(weights * rest) + drop(at %*% slopes),
    std.error = contrast_errors(contrasts, total_covariance(sample$dependence, terms))
  ))
  column <- treatment_column(sample)
  table$label <- if (isTRUE(basis$has_levels)) {
    labelled_values(column[match(points, sample_treatment(sample))], column)
  }
  table
}

# Its levels, or else a grid with its steps.
response_points <- function(sample, basis, control) {
  kind <- treatment_kind(sample)
  if (isTRUE(basis$has_levels)) {
    return(sort(c(span_values(kind$heap), basis$knots)))
  }
  dosed <- takers_sample(sample)
  ends <- quantiles(weighted_distribution(sample_treatment(dosed), dosed, control), c(0.005, 0.995))
  sort(unique(c(seq(ends[1], ends[2], length.out = 101), span_values(kind$heap), kind$steps)))
}

# These parts of a diagnosis. Where the adaptive basis cannot be fitted, `failure` says why.
check_beyond_basis <- function(fit) {
  tryCatch(quietly({
    richer <- richer_fit(fit)
    basis <- richer$adjusted
    kind <- treatment_kind(richer$sample)
    residuals <- control_residuals(richer$request, richer$sample, basis)
    # Least squares would show the confounding that an instrument removes.
    response <- if (is.null(fit$sample$instruments)) {
      response_table(richer$sample, basis, residuals, fit$request$control)
    }
    list(
      richer = richer_table(fit, richer), richer_words = richer$words, response = response,
      spread = if (!is.null(response)) spread_table(richer$sample, range(response$treatment)),
      steps = response$treatment %in% c(span_values(kind$heap), kind$steps) |
        isTRUE(basis$has_levels),
      missed = residuals$missed
    )
  }), ocppe_error = function(error) list(failure = conditionMessage(error)))
}
