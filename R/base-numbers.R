# Small numerical helpers.

# The slope of `f(change)` at zero. `run(change)` is the change of what it is a slope in.
central_difference <- function(f, step, run = identity) {
  (f(step) - f(-step)) / (run(step) - run(-step))
}

# The same from the positive side alone, for an `f` that may have a kink at zero. Its error too
# falls with the square of the step.
forward_difference <- function(f, step) {
  start <- f(0)
  (4 * (f(step) - start) - (f(2 * step) - start)) / (2 * step)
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

root_mean_square <- function(values, weights) {
  sqrt(mean(weights * values^2))
}

effective_size <- function(weights) {
  sum(abs(weights))^2 / sum(weights^2)
}

# The same for `weights` of which some may be negative, and count against the others.
effective_count <- function(weights) {
  sum(weights)^2 / max(sum(weights^2), 1e-300)
}
