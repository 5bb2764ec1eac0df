# The slope of `f(change)` at zero. `run(change)` is the change of what it is a slope in.
central_difference <- function(f, step, run = identity) {
  (f(step) - f(-step)) / (run(step) - run(-step))
}

# A column for each element of `x`.
jacobian <- function(f, x, steps) {
  do.call(cbind, lapply(seq_along(x), function(k) {
    central_difference(function(change) f(replace(x, k, x[k] + change)), steps[k])
  }))
}

matrix_columns <- function(matrix) {
  lapply(seq_len(ncol(matrix)), function(j) matrix[, j])
}
