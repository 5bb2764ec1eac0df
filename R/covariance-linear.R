# The delta method, for statistics that are functions of the effects and of further means.

# `scored` comes from `score_covariance()`. Each of `...` is named after one of its blocks, "effect"
# or an extra, and comes from `along()`.
linearized <- function(scored, ...) {
  parts <- list(...)
  at <- Map(function(part, block) scored$blocks[[block]][part$at], parts, names(parts))
  list(covariance = scored$covariance, two_way = scored$parts, at = at,
       slopes = lapply(parts, `[[`, "slope"))
}

# The same for statistics whose `slopes` in all that was scored are the rows of a matrix.
linear_in <- function(scored, slopes) {
  used <- which(colSums(slopes != 0) > 0 | seq_len(ncol(slopes)) == 1)
  list(covariance = scored$covariance, two_way = scored$parts, at = lapply(used, rep, nrow(slopes)),
       slopes = lapply(used, function(j) slopes[, j]))
}

# For each statistic, the position in a block that it depends on, and its derivative in that.
along <- function(at, slope = 1) {
  list(at = at, slope = rep_len(slope, length(at)))
}

# From a matrix with a column for all that was scored to one with a column for each statistic.
linear_map <- function(linear, matrix) {
  Reduce(`+`, Map(function(at, slope) matrix[, at, drop = FALSE] * rep(slope, each = nrow(matrix)),
                  linear$at, linear$slopes))
}

# A two-way covariance is repaired after the statistics are formed, and not before.
linear_covariance <- function(linear) {
  mapped <- function(covariance) linear_map(linear, t(linear_map(linear, covariance)))
  if (is.null(linear$two_way)) {
    return(mapped(linear$covariance))
  }
  repaired_covariance(lapply(linear$two_way, mapped))
}

# The roots of that one's diagonal, without the rest of it.
linear_errors <- function(linear) {
  variances <- if (is.null(linear$two_way)) {
    linear_variances(linear$covariance, linear)
  } else {
    do.call(repaired_variances, lapply(linear$two_way, linear_variances, linear))
  }
  sqrt(pmax(0, variances))
}

linear_variances <- function(covariance, linear) {
  pairs <- expand.grid(a = seq_along(linear$at), b = seq_along(linear$at))
  Reduce(`+`, Map(function(a, b) {
    linear$slopes[[a]] * linear$slopes[[b]] * covariance[cbind(linear$at[[a]], linear$at[[b]])]
  }, pairs$a, pairs$b))
}
