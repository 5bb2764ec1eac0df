# The influences, allowing for the error in r. `score(estimator)` gives them as if r were known. An
# error in the controls' part of r has no effect, since the score is orthogonal to functions of
# them.
with_first_stage <- function(estimator, score) {
  basis <- estimator$basis[["inner"]] %||% estimator$basis
  directions <- basis$first_stage$directions
  shifted <- function(change) {
    for (j in which(basis$variables$role %in% c("r", "capped_r"))) {
      estimator$design[[j]]$values <- estimator$design[[j]]$values + change
    }
    crossprod(directions, score(estimator)$output)
  }
  # Some rows lie right at a cap of r, so a step to one side would depend on the treatment's sign.
  slopes <- central_difference(shifted, 1e-4 * stats::sd(basis$indices$r))
  errors <- basis$indices$r / sqrt(residual_share(basis_leverage(basis, estimator$sample)))
  scored <- score(estimator)
  weights <- sample_weights(estimator$sample)
  scored$output <- scored$output - (weights * errors * directions) %*% slopes
  scored
}
