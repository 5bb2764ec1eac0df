# The first stage. Its residual r stands for the hidden cause of the treatment, and joins the basis
# as a control. vignette("method") has the formulas.

# The chance that a first stage which needs no further term gets one, and the most that it gets.
further_terms <- list(level = 0.01, most = 5)

# An instrument with more values may act along a curve.
most_straight_values <- 20

# As `fit_indices()`, with the indices r and k, and the `first_stage`: its `strength`, the p-value
# of `exogeneity`, the share of t that it `explains`, and its regressors as orthonormal
# `directions`.
instrumented_indices <- function(request, sample, knots, controls) {
  control <- request$control
  weights <- sample_weights(sample)
  responses <- adaptive_responses(request, sample, knots)
  spline <- matrix_columns(spline_columns(knots, sample_treatment(sample)))
  run <- function(instruments) {
    fit_indices(request, sample, knots, controls, c(list(responses$outcome), spline, instruments))
  }
  # The first stage on the first `count` of the `instruments` that were run.
  stage_of <- function(found, count = length(instruments)) {
    own <- do.call(cbind, found$residuals[1 + length(spline) + seq_len(count)])
    left <- curve_values(knots, found$curve, sample_treatment(sample)) - found$indices$m
    first_stage(instruments[seq_len(count)], own, left, sample)
  }
  instruments <- given <- instrument_columns(sample, control)
  found <- run(instruments)
  further <- further_instruments(stage_of(found), controls, sample)
  instruments <- c(given, further)
  if (length(further) > 0) found <- run(instruments)
  # The hidden cause may add to the treatment as it is, or to t. Its spread is steady on that scale.
  scales <- list(found, on_straight_scale(found, knots, sample))
  stages <- lapply(scales, stage_of)
  best <- which.min(vapply(stages, function(stage) {
    sum(residual_dependence(stage$fit, stage$residual, sample)["spread", ]^2)
  }, 0))
  found <- scales[[best]]
  inflation <- 1 / sqrt(residual_share(found$leverage + effect_leverage(sample)))
  plain <- stage_of(found, length(given))
  c(with_hidden_cause(found, stages[[best]], sample, control), list(first_stage = list(
    strength = wald(plain$directions, plain$fit, inflation * plain$residual, sample),
    further = names(further), directions = stages[[best]]$directions,
    explains = mean(weights * stages[[best]]$fit^2) / found$curve_moments$scale[length(knots)]^2,
    exogeneity = exogeneity(found$residuals[[1]], found$residuals[1 + seq_along(spline)],
                            stages[[best]], inflation, sample)
  )))
}

# `found`, with the standardised treatment in the place of t.
on_straight_scale <- function(found, knots, sample) {
  weights <- sample_weights(sample)
  dose <- sample_treatment(sample)
  center <- mean(weights * dose)
  scale <- root_mean_square(dose - center, weights)
  found$curve <- (knots - center) / scale
  found$indices$m <- found$indices$m_d / scale
  last <- length(knots) + 0:1
  found$curve_moments$center[last] <- 0
  found$curve_moments$scale[last] <-
    c(1, root_mean_square((dose - center) / scale - found$indices$m, weights))
  found
}

# The indices, with m and g as the controls' own parts.
with_hidden_cause <- function(found, stage, sample, control) {
  weights <- sample_weights(sample)
  left <- stage$fit + stage$residual
  slope <- function(x) sum(weights * x * found$residuals[[1]]) / sum(weights * x * left)
  k <- stage$index - stage$fit
  # g was fitted with the slope that confounding gives the treatment.
  g <- found$indices$g + (slope(left) - slope(stage$fit)) * found$indices$m
  indices <- list(m = found$indices$m - k, m_d = found$indices$m_d, g = g, r = stage$residual,
                  k = k)
  capped <- count_capped(effect_groups(sample), count_rows(sample), control)
  caps <- lapply(indices[c("m", "g", "r")], capping_line, capped)
  moments <- summarize_columns(Map(capped_at, indices[names(caps)], caps), sample, control)
  replace(found, c("indices", "caps"), list(indices, list(lines = unname(caps), moments = moments)))
}

# Standardised, and without those that are constant.
instrument_columns <- function(sample, control) {
  columns <- do.call(c, lapply(sample$instruments$terms, term_columns, sample$instruments$columns))
  check_limit(cells(length(columns), count_rows(sample)), "influence_cells",
              "values (rows times instruments)", "Use fewer instruments.")
  moments <- summarize_columns(columns, sample, control)
  Map(function(column, center, scale) if (scale > 0) (column - center) / scale else 0 * column,
      columns, moments$center, moments$scale)
}

# The regression of `left` on `own`, which are what the controls leave of t and of the
# `instruments`. `index` is its `fit` with the instruments as they are.
first_stage <- function(instruments, own, left, sample) {
  weights <- sample_weights(sample)
  own[, colMeans(weights * own^2) < 1e-9] <- 0
  model <- stats::lm.wfit(own, left, weights)
  if (model$rank == 0) {
    abort("instrument", "The controls and fixed effects leave nothing of the instrument ",
          listing(ticks(names(sample$instruments$columns))),
          ". Use one that varies apart from them.")
  }
  if (mean(weights * model$residuals^2) < 1e-9 * mean(weights * left^2)) {
    abort("instrument", "The instruments and the controls determine ",
          ticks(treatment_name(sample)),
          " exactly, so it has no hidden cause. Leave out `instrument`.")
  }
  used <- model$qr$pivot[seq_len(model$rank)]
  root <- qr.R(model$qr)[seq_along(used), seq_along(used), drop = FALSE]
  list(directions = own[, used, drop = FALSE] %*% backsolve(root, diag(length(used))),
       fit = as.vector(model$fitted.values), residual = as.vector(model$residuals),
       index = Reduce(`+`, Map(`*`, instruments[used], model$coefficients[used])))
}

# People may respond to the instrument by their controls, and not in a straight line. Left in r,
# either would tie it to the instrument.
further_instruments <- function(stage, controls, sample) {
  weights <- sample_weights(sample)
  unit <- root_mean_square(stage$fit, weights)
  standard <- function(j) (controls$columns[[j]] - controls$center[j]) / controls$scale[j]
  common <- which(controls$minority_rows >= fewest_rows)
  index <- stage$index / root_mean_square(stage$index, weights)
  powers <- if (has_more_values(signif(index, 9), most_straight_values)) 2:3
  apart <- function(column) {
    column <- column - mean(weights * column)
    drop(column - stage$directions %*% crossprod(stage$directions, weights * column))
  }
  statistics <- abs(c(
    vapply(common, function(j) {
      robust_scores(cbind(apart(standard(j) * stage$fit / unit)), stage$residual, sample)
    }, 0),
    vapply(powers, function(power) {
      robust_scores(cbind(apart((stage$fit / unit)^power)), stage$residual, sample)
    }, 0)
  ))
  critical <- stats::qnorm(1 - further_terms$level / 2 / max(length(statistics), 1))
  chosen <- utils::head(order(-statistics)[seq_len(sum(statistics > critical))], further_terms$most)
  names <- c(paste("its product with", names(controls$columns)[common], recycle0 = TRUE),
             c("its square", "its cube")[powers - 1])
  stats::setNames(nm = names[chosen], lapply(chosen, function(j) {
    if (j <= length(common)) index * standard(common[j]) else index^powers[j - length(common)]
  }))
}
