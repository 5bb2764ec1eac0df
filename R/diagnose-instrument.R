# Does r's spread or skew still go with the instrument? Robust z statistics.
first_stage_checks <- function(basis, sample) {
  if (is.null(basis$first_stage)) {
    return(NULL)
  }
  weights <- sample_weights(sample)
  t <- stats::splinefun(basis$knots, basis$curve, "natural")(sample_treatment(sample))
  fit <- t - basis$indices$m - basis$indices$k - basis$indices$r
  scores <- stats::qnorm(rank(basis$indices$r) / (length(fit) + 1))
  shapes <- list(spread = scores^2, shape = scores^3 - 3 * scores)
  vapply(shapes, function(shape) {
    score_statistics(cbind(fit - mean(weights * fit)), shape - mean(weights * shape), sample)
  }, 0)
}

most_first_stage_z <- 3

first_stage_advice <- function(checks, diagnosis) {
  failed <- names(which(abs(checks %||% 0) > most_first_stage_z))
  if (length(failed) > 0) {
    paste0("The ", listing(failed), " of the first stage's residual still goes with the instrument, ",
           "so that residual is not the hidden cause of ", ticks(diagnosis$treatment), " alone. ",
           "Differences between ranges can then be wrong. Report the effect on the mean beside ",
           "two-stage least squares.")
  }
}
