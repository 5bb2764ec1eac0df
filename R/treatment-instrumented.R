# A dose with an instrument. The first stage's residual r stands for its hidden cause, and joins the
# basis as a control. vignette("method") has the formulas.

# `plain` is the kind that it would have without the instrument.
instrumented_treatment <- function(plain, sample) {
  name <- ticks(treatment_name(sample))
  if (!is.null(plain$values)) {
    abort("instrument", "An `instrument` needs a treatment of many values, whose rank reveals its ",
          "hidden cause, but ", name, " has ", if (is_arms(plain)) "levels" else "two", ". Use a ",
          "method for local average or quantile treatment effects.")
  }
  if (!is.null(plain$still)) {
    abort("instrument", "An `instrument` needs the treatment's rank to reveal its hidden cause, ",
          "but many rows share the value ", number(span_values(plain$still)[1], 7), " of ", name,
          ". Leaving those out would select on that ",
          "cause, so use two-stage least squares for the mean.")
  }
  new_treatment(c("instrumented", "dose"), moving = c("d", "t", "u", "r"))
}

# As `fit_indices()`, with the indices r and k, and the `first_stage`: its `strength`, the p-value
# of `exogeneity`, the share of t that it `explains`, and its regressors as orthonormal
# `directions`.
#' @export
treatment_indices.ocppe_instrumented_treatment <- function(kind, request, sample, knots, controls) {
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
  # Their tests would read the hidden cause as the response.
  found$modifiers <- NULL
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
  found$indices <- indices
  found$caps <- capped_indices(indices[names(caps)], caps, sample, control)
  found
}

# r is the first stage's residual, and k what the controls predict of the instruments' part in it.
#' @export
treatment_terms.ocppe_instrumented_treatment <- function(kind, of) {
  own <- NextMethod()
  r <- of("capped_r")
  list(kept = c(own$kept, of("r", "k")), offered = own$offered, times = c(own$times, r),
       products = cbind(own$products, squares(r), cubes(r),
                        crossed_terms(r, of("t", "capped_m", "capped_g"))))
}
