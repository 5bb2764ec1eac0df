# Does r's spread or skew still go with the instrument? Robust z statistics.
first_stage_checks <- function(basis, sample) {
  if (is.null(basis$first_stage)) {
    return(NULL)
  }
  fit <- curve_values(basis$knots, basis$curve, sample_treatment(sample)) - basis$indices$m -
    basis$indices$k - basis$indices$r
  apply(residual_dependence(fit, basis$indices$r, sample), 1, function(z) z[which.max(abs(z))])
}

most_first_stage_z <- 3.3

first_stage_advice <- function(checks, diagnosis) {
  failed <- names(which(abs(checks %||% 0) > most_first_stage_z))
  if (length(failed) > 0) {
    paste0("The ", listing(failed),
           " of the first stage's residual still goes with the instrument, ",
           "so that residual is not the hidden cause of ", ticks(diagnosis$treatment), " alone. ",
           "Differences between ranges can then be wrong. Report the effect on the mean beside ",
           "two-stage least squares.")
  }
}
