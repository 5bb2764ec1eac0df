# The first stage's `steadiness()`, which fits of older formats did not keep.
first_stage_checks <- function(basis, sample) {
  if (!is.null(basis$first_stage)) {
    fit <- curve_values(basis$knots, basis$curve, sample_treatment(sample)) - basis$indices$m -
      basis$indices$k - basis$indices$r
    steadiness(fit, basis$indices$r, sample)
  }
}
