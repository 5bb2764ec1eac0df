# The indices for a dose that many do not take. p is the chance of taking any, and t, m and m_D
# describe the doses of those who do.

# For two values m is that chance, and there is no more to describe.
binary_indices <- function(request, sample, knots, controls) {
  found <- fit_indices(request, sample, knots, controls)
  c(found, list(square = square_line(found$caps$lines[[1]])))
}

takers_indices <- function(request, sample, knots, controls) {
  dosed <- takers_sample(sample, treatment_floor(sample))
  control <- request$control
  weights <- sample_weights(sample)
  is_taker <- sample_treatment(sample) >= min(sample_treatment(dosed))
  own <- call_core(core_responses, observed_columns(dosed, knots, NULL), control)
  among_takers <- function(columns) summarize_columns(columns, dosed, control)[c("center", "scale")]
  taken <- replace(0 * weights, is_taker, own$treatment - among_takers(own["treatment"])$center)
  extras <- list(as.double(is_taker), taken)
  found <- fit_indices(request, sample, knots, controls, extras)
  fitted <- Map(`-`, extras, found$residuals)
  p <- fitted[[1]]
  # The fit of `taken` is p times m. A regression among the takers makes m of it, for every row.
  is_roomy <- length(controls$columns) <= count_rows(dosed) / 10
  predictors <- c(list(p, p^2, fitted[[2]], fitted[[2]] / (pmax(p, 0) + mean(weights * p) / 2),
                       found$indices$m_d), if (is_roomy) controls$columns)
  dose <- sample_treatment(dosed)
  means <- takers_regression(predictors, cbind(own$treatment, dose - mean(dose)), is_taker, weights)
  indices <- list(m = means[[1]], m_d = means[[2]], g = found$indices$g, p = p)
  capped <- count_capped(effect_groups(sample), count_rows(sample), control)
  caps <- list(capping_line(indices$m[is_taker], max(control$sparse_rows, capped * mean(is_taker))),
               found$caps$lines[[2]], capping_line(p, capped))
  spline <- spline_columns(knots, dose)
  curves <- c(list(dose), lapply(seq_len(ncol(spline) - 1), function(j) spline[, j]),
              list(own$treatment, own$treatment - indices$m[is_taker]))
  replace(found, c("indices", "all_doses", "curve", "curve_moments", "dose_moments", "caps",
                   "square", "leverage"), list(
    indices, found$indices$m_d, own$curve, among_takers(curves), among_takers(list(dose)),
    list(lines = caps,
         moments = summarize_columns(Map(capped_at, indices[c("m", "g", "p")], caps), sample,
                                     control)),
    square_line(caps[[3]]),
    found$leverage + is_taker * weights * attr(means, "rank") / sum(weights[is_taker])
  ))
}

# For each column of `responses`, which the takers have, its fit in all rows.
takers_regression <- function(predictors, responses, is_taker, weights) {
  x <- vapply(predictors, function(column) column[is_taker], numeric(sum(is_taker)))
  centers <- colMeans(x)
  x <- sweep(x, 2, centers)
  # The indices are constant up to rounding where the controls predict nothing.
  x[, colMeans(x^2) < 1e-20 * pmax(centers^2, seq_along(centers) <= 4)] <- 0
  model <- stats::lm.wfit(cbind(1, x), responses, weights[is_taker])
  slopes <- replace(model$coefficients, is.na(model$coefficients), 0)
  structure(rank = model$rank, lapply(seq_len(ncol(responses)), function(k) {
    fit <- rep(slopes[1, k], length(is_taker))
    for (j in which(slopes[-1, k] != 0)) {
      fit <- fit + slopes[j + 1, k] * (predictors[[j]] - centers[j])
    }
    fit
  }))
}

# The broken line that caps `values` at the `rows`-th lowest and highest of them, as the core's
# does.
capping_line <- function(values, rows) {
  inward <- max(min(ceiling(rows), length(values) %/% 2), 1)
  ranks <- c(inward, length(values) + 1 - inward)
  ends <- sort(values, partial = unique(ranks))[ranks]
  if (ends[1] == ends[2]) list(knots = ends[1] + 0:1, values = ends) else
    list(knots = c(ends[1] - 1, ends, ends[2] + 1), values = rep(ends, each = 2))
}

capped_at <- function(values, line) {
  pmin(pmax(values, line$values[1]), max(line$values))
}

# The square of an index between its caps, from 1 through 0 to 1. A term has three factors at most,
# so this stands for two of them.
square_line <- function(cap) {
  steps <- seq(-1, 1, length.out = 33)
  ends <- range(cap$values)
  list(knots = c(ends[1] - 1, mean(ends) + steps * max(diff(ends), 1e-7) / 2, ends[2] + 1),
       values = c(1, steps^2, 1))
}
