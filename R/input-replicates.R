# What replicate weights tell of the design that they came from.

# What each replicate multiplies the rows' weights by, up to one constant.
replicate_factors <- function(design) {
  weights <- design_weights(design)
  factors <- as.matrix(stats::weights(design, "analysis")) / replace(weights, weights == 0, 1)
  factors / mean(factors[weights > 0, ])
}

# Rows whose weights move together in all replicates are one primary unit.
replicate_units <- function(design, factors = replicate_factors(design)) {
  key <- 0
  for (j in seq_len(ncol(factors))) {
    key <- key + round(factors[, j], 6) * sin(j)
  }
  group_codes(key)
}

# The replicates' mean total weight over that of the main weights. It is 1 unless one was rescaled.
replicate_scale <- function(design) {
  if (!is_replicated(design)) {
    return(1)
  }
  mean(colSums(as.matrix(stats::weights(design, "analysis")))) / sum(design_weights(design))
}

# The `columns` that number the units and the strata behind the replicates. Each replicate keeps the
# sum of the units' factors within a stratum, and the strata are the finest groups of which that is
# true, which leaves as many as the units less the rank of the factors.
replicate_columns <- function(design, columns) {
  factors <- replicate_factors(design)
  units <- replicate_units(design, factors)
  first <- !duplicated(units)
  is_code <- function(column) {
    could_be_ids(column) && all(is_constant_within(group_codes(column), units))
  }
  codes <- lapply(Filter(is_code, plain_columns(as.list(columns))), group_codes, which(first))
  factors <- factors[first, , drop = FALSE] - rowMeans(factors[first, , drop = FALSE])
  count <- max(units) - qr(factors, tol = 1e-5)$rank
  strata <- Filter(function(code) {
    max(code) == count && count > 1 && max(abs(rowsum(factors, code))) < 1e-4
  }, codes)
  numbers_units <- function(code) max(combination_ids(c(utils::head(strata, 1), list(code))))
  union(names(strata), names(Filter(function(code) numbers_units(code) == max(units), codes)))
}

could_be_ids <- function(column) {
  is.atomic(column) && is.null(dim(column)) && !anyNA(column) &&
    (!is.double(column) || all(column == round(column)))
}

# The `spare` columns that `.` may stand for, which are not those.
without_replicate_columns <- function(spare, design, data) {
  found <- if (is_replicated(design)) replicate_columns(design, as.list(data)[spare])
  if (length(found) > 0) {
    note("design_columns", "`.` leaves out ", listing(ticks(found)), ", which ",
         if (length(found) > 1) "match" else "matches", " the units or the strata of the ",
         "replicate weights. To adjust for one, name it: `. + ", as_code(found[1]), "`.")
  }
  setdiff(spare, found)
}

design_weights <- function(design) {
  weights <- if (is_replicated(design)) stats::weights(design, "sampling") else
    stats::weights(design)
  as.vector(unlist(weights))
}

is_replicated <- function(design) {
  inherits(design, "svyrep.design")
}
