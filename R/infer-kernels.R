# The kernels for the outcome's density at quantiles, by which their effects are divided.

# A kernel for each of `points`, which are values of the outcome: where it is `at`, and its
# `bandwidth`.
quantile_kernels <- function(distribution, points, control) {
  if (!is.null(control$bandwidth)) {
    return(list(at = points, bandwidth = bandwidths(distribution, points)))
  }
  # A rounded value stands for those up to half a step higher. But a kernel that a cap narrows below
  # the steps has the right sum only a quarter step off a value.
  steps <- rounding_steps(distribution, points, control)
  widths <- pmax(undersmoothed_width(distribution), steps)
  is_narrow <- bandwidths(distribution, points + steps / 2, widths) < steps / 2
  inward <- ifelse(points > mean(range(distribution$values)), -1, 1)
  centers <- points + steps * ifelse(is_narrow, inward / 4, 1 / 2)
  list(at = centers, bandwidth = bandwidths(distribution, centers, widths))
}

# Under Silverman's rule the density's bias stays as large as its error, however many the rows. This
# narrows faster, unless it would then show a heap above the noise in its n^(3/4) rows.
undersmoothed_width <- function(distribution) {
  n <- max(distribution$rows)
  heaps <- diff(c(0, distribution$rows))[!distribution$values %in% distribution$caps$value]
  distribution$bandwidth * if (all(heaps < n^(3 / 8))) n^(1 / 5 - 1 / 4) else 1
}

# The step of a rounded outcome at some of its values, or zero at one that is not repeated. Where
# only some rows are rounded, the gap to the next value says too little.
rounding_steps <- function(distribution, points, control) {
  positions <- findInterval(points, distribution$values)
  tied <- values_at(distribution, positions)
  gaps <- distribution$values[positions + 1] - points
  (1 - 1 / tied$rows) * pmax(gaps, tied$share / densities(distribution, points, control),
                             na.rm = TRUE)
}
