# Tests on the first stage, and what output says of them.

# Under this first-stage F, intervals stop covering; see vignette("validation").
weak_instrument <- 30

# The F statistic that a `fit` on orthonormal `directions` is zero, as robust as the sample asks.
wald <- function(directions, fit, residual, sample) {
  weights <- sample_weights(sample)
  covariance <- total_covariance(sample$dependence, weights * residual * directions)
  solved <- qr.coef(qr(covariance), crossprod(directions, weights * fit))
  # With more instruments than clusters, the covariance cannot vouch for all of them.
  if (anyNA(solved)) 0 else sum(solved * crossprod(directions, weights * fit)) / ncol(directions)
}

# Robust z statistics, that each of `columns` is uncorrelated with `residual`.
robust_scores <- function(columns, residual, sample) {
  terms <- sample_weights(sample) * residual * columns
  errors <- sqrt(diag(total_covariance(sample$dependence, terms)))
  ifelse(errors > 0, colSums(terms) / errors, 0)
}

# Robust z statistics that the `residual`'s spread and shape go with the `fit` and with its square.
residual_dependence <- function(fit, residual, sample) {
  weights <- sample_weights(sample)
  fit <- fit / root_mean_square(fit, weights)
  powers <- cbind(fit - mean(weights * fit),
                  stats::lm.wfit(cbind(1, fit), fit^2, weights)$residuals)
  scores <- stats::qnorm(rank(residual) / (length(fit) + 1))
  t(vapply(list(spread = scores^2, shape = scores^3 - 3 * scores), function(shape) {
    robust_scores(round(powers, 9), shape - mean(weights * shape), sample)
  }, c(0, 0)))
}

# Of those, the largest for its `spread` and for its `shape`.
steadiness <- function(fit, residual, sample) {
  apply(residual_dependence(fit, residual, sample), 1, function(z) z[which.max(abs(z))])
}

most_first_stage_z <- 3.3

# What is wrong with a first stage of this `steadiness`, or NULL.
describe_unsteady <- function(steadiness, treatment) {
  failed <- names(which(abs(steadiness %||% 0) > most_first_stage_z))
  if (length(failed) > 0) {
    paste0("The ", listing(failed), " of the first stage's residual still goes with the ",
           "instrument, so that residual is not the hidden cause of ", ticks(treatment), " alone. ",
           "Differences between ranges can then be wrong. Report the effect on the mean beside ",
           "two-stage least squares, as summary() gives them.")
  }
}

# The p-value that r adds nothing to the regression of the outcome on the spline and the controls.
exogeneity <- function(outcome, spline, stage, inflation, sample) {
  weights <- sample_weights(sample)
  apart <- stats::lm.wfit(spline, cbind(outcome, stage$residual), weights)$residuals
  model <- stats::lm.wfit(apart[, 2, drop = FALSE], apart[, 1], weights)
  direction <- apart[, 2, drop = FALSE] / sqrt(sum(weights * apart[, 2]^2))
  stats::pf(wald(direction, model$fitted.values, inflation * model$residuals, sample), 1,
            count_freedom(sample$dependence), lower.tail = FALSE)
}

check_first_stage <- function(stage, sample) {
  if (!is.null(stage) && stage$strength < weak_instrument) {
    warn("weak_instrument", "The first-stage F of ", listing(ticks(instrument_names(sample))),
         " is ", fixed(stage$strength, 1), ". Under ", weak_instrument, ", the estimates lean ",
         "toward those without an instrument, and the intervals can be too short and miss. Use a ",
         "stronger instrument, or fewer weak ones, or report this beside a test that is robust to ",
         "them, such as Anderson and Rubin's.")
  }
  for (fault in describe_unsteady(stage[["steadiness"]], treatment_name(sample))) {
    warn("first_stage", fault)
  }
}

first_stage_lines <- function(stage, sample) {
  if (!is.null(stage)) {
    list(
      Instrument = paste0(listing(instrument_names(sample)), ", with a first-stage F of ",
                          fixed(stage$strength, 1),
                          if (length(stage$further) > 0) paste("; added:", listing(stage$further))),
      Exogeneity = if (!is.null(stage[["exogeneity"]])) {
        paste0(p_words(stage$exogeneity), ", that ", treatment_name(sample), " needs no instrument")
      }
    )
  }
}

describe_first_stage <- function(estimator) {
  lines <- first_stage_lines(estimator$basis$first_stage, estimator$sample)
  if (!is.null(lines)) {
    paste0("Instrument: ", lines$Instrument, ".",
           if (!is.null(lines$Exogeneity)) paste0(" Test of exogeneity: ", lines$Exogeneity, "."))
  }
}
