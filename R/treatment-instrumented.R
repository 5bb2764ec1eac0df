# A dose with an instrument. The first stage's residual r stands for its hidden cause, and joins the
# basis as a control. vignette("reference") has the formulas.

# `plain` is the kind that it would have without the instrument.
instrumented_treatment <- function(plain, sample) {
  name <- ticks(treatment_name(sample))
  if (is_arms(plain)) {
    abort("instrument", "An `instrument` needs a treatment of many values or of two, but ", name,
          " has several levels. Compare one level with all others, by a treatment such as `I(",
          treatment_code(sample), " == ", deparse1(levels(treatment_column(sample))[2]), ")`.")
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
# of `exogeneity`, the share of t that it `explains`, its regressors as orthonormal `directions`,
# its `steadiness`, and the `two_stage` estimate.
#' @export
treatment_indices.ocppe_instrumented_treatment <- function(kind, request, sample, knots, controls) {
  control <- request$control
  given <- instrument_columns(sample, control)
  variables <- list(outcome = splined_outcome(sample, control),
                    dose = splined(sample_treatment(sample), knots))
  run <- function(instruments, controls) {
    adjusted_variables(variables, instruments, request, sample, controls)
  }
  adjusted <- run(given, controls)
  apart <- without_instrument_products(adjusted, function(controls) run(given, controls), controls,
                                       sample)
  adjusted <- apart %||% adjusted
  stage <- steadiest_stage(adjusted, sample)
  further <- if (is.null(apart)) further_instruments(stage, controls, sample)
  if (length(further) > 0) {
    adjusted <- run(c(given, further), controls)
    stage <- steadiest_stage(adjusted, sample)
  }
  outcome <- additive_outcome(adjusted, stage, sample)
  found <- with_hidden_cause(adjusted, stage, outcome, sample, control)
  if (!is.null(apart)) {
    # Products of the indices would rebuild the instrument too.
    found$caps$moments$scale[1:2] <- 0
    found$choices$multiplied <- integer()
  }
  inflation <- 1 / sqrt(residual_share(found$leverage + effect_leverage(sample)))
  own <- adjusted$own[, seq_along(given), drop = FALSE]
  plain <- first_stage(given, own, stage$scale$left, sample)
  as_is <- lapply(adjusted[names(variables)], function(x) drop(x$left %*% straight_curve(x)))
  c(found, list(first_stage = list(
    strength = wald(plain$directions, plain$fit, inflation * plain$residual, sample),
    further = names(further), directions = stage$directions,
    explains = mean(sample_weights(sample) * stage$fit^2),
    exogeneity = exogeneity(outcome$left, adjusted$dose$left, stage, inflation, sample),
    steadiness = steadiness(stage$fit, stage$residual, sample),
    two_stage = two_stage(as_is$outcome, as_is$dose, plain$directions, inflation, sample)
  )))
}

# The splined `variables`, each with what the controls have `left` of its columns. That of the
# `instruments` is their `own`, and `found` is from `fit_indices()`.
adjusted_variables <- function(variables, instruments, request, sample, controls) {
  parts <- c(lapply(variables, function(each) matrix_columns(each$columns)),
             list(own = instruments))
  found <- fit_indices(request, sample, variables$dose$knots, controls, do.call(c, unname(parts)))
  left <- lapply(split(found$residuals, rep(names(parts), lengths(parts))), do.call, what = cbind)
  # The tests of modifiers would read the hidden cause as the response.
  found[c("residuals", "modifiers")] <- NULL
  c(Map(function(variable, left) c(variable, list(left = left)), variables, left[names(variables)]),
    list(instruments = instruments, own = left$own, found = found))
}

# An instrument may be the product of two controls, which the search for products then takes for
# confounding. If so, this is `run()` on controls that are never multiplied; otherwise NULL.
without_instrument_products <- function(adjusted, run, controls, sample) {
  left <- function(adjusted) max(colMeans(sample_weights(sample) * adjusted$own^2))
  if (left(adjusted) > little_left || all(lengths(adjusted$found$choices$selected) < 2)) {
    return(NULL)
  }
  controls$group[] <- 1L
  apart <- run(controls)
  if (left(apart) > max(10 * left(adjusted), 1e-9)) {
    note("product_instrument", "The instrument ", listing(ticks(names(sample$instruments$columns))),
         " is a product of the controls. So none of their products is adjusted for, and the ",
         "estimates rely on the controls' own effects adding up.")
    apart
  }
}

# The first stage, on the treatment's `scale` from `on_curve()`. A skewed hidden cause bends the
# likeliest curve too, but leaves the spread steadier on the straight one.
steadiest_stage <- function(adjusted, sample) {
  dose <- adjusted$dose
  stage_on <- function(curve) {
    scale <- on_curve(dose, curve, sample)
    c(first_stage(adjusted$instruments, adjusted$own, scale$left, sample), list(scale = scale))
  }
  straight <- stage_on(straight_curve(dose))
  directions <- straight$directions
  left <- dose$left - directions %*% crossprod(directions, sample_weights(sample) * dose$left)
  curve <- bent_curve(dose, left, sample)
  if (is.null(curve)) {
    return(straight)
  }
  stages <- list(straight, stage_on(curve))
  stages[[which.min(vapply(stages, function(stage) {
    sum(residual_dependence(stage$fit, stage$residual, sample)["spread", ]^2)
  }, 0))]]
}

# The outcome from `on_curve()`, with the `slopes` of the treatment's spline in its regression on
# that, the controls and r. Fixed effects must add on its scale. On another, what they leave goes
# with the instrument wherever that varies most, and biases the estimates.
additive_outcome <- function(adjusted, stage, sample) {
  outcome <- adjusted$outcome
  regress <- function(responses) {
    stats::lm.wfit(cbind(adjusted$dose$left, stage$residual), responses, sample_weights(sample))
  }
  curve <- bent_curve(outcome, as.matrix(regress(outcome$left)$residuals), sample)
  scale <- on_curve(outcome, curve %||% straight_curve(outcome), sample)
  slopes <- utils::head(regress(scale$left)$coefficients, -1)
  c(scale, list(slopes = replace(slopes, is.na(slopes), 0)))
}

# The indices, with t on the first stage's scale, and m and g as the controls' own parts.
with_hidden_cause <- function(adjusted, stage, outcome, sample, control) {
  found <- adjusted$found
  dose <- adjusted$dose
  k <- stage$index - stage$fit
  g <- outcome$values - outcome$left - drop((dose$columns - dose$left) %*% outcome$slopes)
  found$indices <- list(m = stage$scale$values - stage$scale$left - k, m_d = found$indices$m_d,
                        g = g, r = stage$residual, k = k)
  found$curve <- stage$scale$curve
  last <- length(dose$knots) + 0:1
  found$curve_moments$center[last] <- 0
  found$curve_moments$scale[last] <-
    c(1, root_mean_square(stage$scale$left, sample_weights(sample)))
  capped <- count_capped(effect_groups(sample), count_rows(sample), control)
  indices <- found$indices[c("m", "g", "r")]
  found$caps <- capped_indices(indices, lapply(indices, capping_line, capped), sample, control)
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
