# The influences, allowing for the error in r. `score(estimator)` gives them as if r were known. An
# error in the controls' part of r has no effect, since the score is orthogonal to functions of
# them.
with_first_stage <- function(estimator, score) {
  basis <- estimator$basis[["inner"]] %||% estimator$basis
  scored <- score(estimator)
  step <- 1e-4 * stats::sd(basis$indices$r)
  shifted <- estimator
  for (j in which(basis$variables$role %in% c("r", "capped_r"))) {
    shifted$design[[j]]$values <- shifted$design[[j]]$values + step
  }
  directions <- basis$first_stage$directions
  slopes <- crossprod(directions, score(shifted)$output - scored$output) / step
  errors <- basis$indices$r / sqrt(residual_share(basis_leverage(basis, estimator$sample)))
  weights <- sample_weights(estimator$sample)
  scored$output <- scored$output - (weights * errors * directions) %*% slopes
  scored
}
