# Values that differ by rounding error alone.

# See `Rounding` in the core.
rounding_error <- function(values) {
  call_core(core_rounding, list(values = as.double(values)))$error
}

# Each run of such `values` becomes its median, without the digits that are noise.
without_rounding <- function(values) {
  found <- call_core(core_rounding, list(values = values))
  if (length(found$rows) > 0) {
    plain <- round(found$medians, -floor(log10(found$error)))
    plain <- ifelse(abs(plain - found$medians) <= found$widths, plain, found$medians)
    values[found$rows] <- plain[found$runs]
  }
  values
}

# The `values`, with each that is one of the `known` up to rounding as exactly that.
snapped <- function(values, known) {
  error <- rounding_error(known)
  known <- sort(unique(known))
  nearest <- known[findInterval(values, known[-1] / 2 + known[-length(known)] / 2) + 1]
  ifelse(abs(values - nearest) <= error, nearest, values)
}
