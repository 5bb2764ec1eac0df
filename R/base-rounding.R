# Values that differ by rounding error alone.

rounding_error <- function(values) {
  1e-8 * mean(abs(values - stats::median(values)))
}

# Each run of such `values` becomes its median, without the digits that are noise.
without_rounding <- function(values) {
  error <- rounding_error(values)
  order <- order(values, method = "radix")
  sorted <- values[order]
  gaps <- diff(sorted)
  if (!any(gaps > 0 & gaps <= error)) {
    return(values)
  }
  last <- c(which(gaps > error), length(sorted))
  first <- c(1, last[-length(last)] + 1)
  widths <- sorted[last] - sorted[first]
  # A longer run is a dense part of the data.
  runs <- which(widths > 0 & widths <= error)
  middles <- (first + last)[runs] / 2
  medians <- sorted[floor(middles)] / 2 + sorted[ceiling(middles)] / 2
  plain <- round(medians, -floor(log10(error)))
  sizes <- (last - first + 1)[runs]
  values[order[sequence(sizes, first[runs])]] <-
    rep(ifelse(abs(plain - medians) <= widths[runs], plain, medians), sizes)
  values
}

# The `values`, with each that is one of the `known` up to rounding as exactly that.
snapped <- function(values, known) {
  error <- rounding_error(known)
  known <- sort(unique(known))
  nearest <- known[findInterval(values, known[-1] / 2 + known[-length(known)] / 2) + 1]
  ifelse(abs(values - nearest) <= error, nearest, values)
}
