#' Ranges in the outcome's own units
#'
#' Use this as the `ranges` of [ocppe()] when the ends are known values, such as a birth weight
#' under 2500 grams, and not quantiles. A row that lies exactly on an end counts half.
#'
#' @param lower,upper The ends. Vectors give several ranges, and are recycled. `-Inf` and `Inf`
#'   leave a range open.
#' @return An object for the `ranges` argument of [ocppe()].
#' @examples
#' ocppe(bw ~ cigs | ., births_sim, nudge_shift(-1), outcome_between(-Inf, 2500))
#' ocppe(bw ~ cigs | ., births_sim, ranges = outcome_between(c(1500, 2500), c(2500, 4000)))
#' @export
outcome_between <- function(lower = -Inf, upper = Inf) {
  sizes <- c(length(lower), length(upper))
  recyclable <- all(sizes %in% c(1, max(sizes, 1)))
  if (!is.numeric(c(lower, upper)) || anyNA(c(lower, upper)) || !recyclable) {
    abort("ranges", "`lower` and `upper` must be numbers, as many of each or one for all.")
  }
  new_ranges(cbind(lower, upper), "outcome")
}

# As in the arguments of ocppe().
default_breaks <- seq(0.05, 0.95, 0.1)

new_ranges <- function(pairs, scale) {
  reversed <- which(pairs[, 1] >= pairs[, 2] - if (scale == "quantile") 1e-9 else 0)
  if (length(reversed) > 0) {
    abort("ranges", "Each range must run from a lower to a higher value, but range ", reversed[1],
          " runs from ", number(pairs[reversed[1], 1]), " to ", number(pairs[reversed[1], 2]),
          ". Put the ends in increasing order.")
  }
  ranges <- list(lower = as.double(pairs[, 1]), upper = as.double(pairs[, 2]), scale = scale)
  structure(ranges, class = "ocppe_ranges")
}

as_ranges <- function(ranges) {
  if (inherits(ranges, "ocppe_ranges")) {
    return(ranges)
  }
  if (is_list_of(ranges, "ocppe_ranges")) {
    return(
      outcome_between(unlist(lapply(ranges, `[[`, "lower")), unlist(lapply(ranges, `[[`, "upper")))
    )
  }
  quantile_ranges(ranges)
}

quantile_ranges <- function(ranges) {
  pairs <- range_pairs(ranges)
  if (!is.numeric(pairs) || NCOL(pairs) != 2 || length(pairs) == 0 || anyNA(pairs)) {
    abort("ranges", "`ranges` must be two or more breaks, a two-column matrix, a list of pairs or ",
          "outcome_between(), with no missing value. It is ", describe_value(ranges), ".")
  }
  pairs <- round(pairs, 12)
  if (any(pairs < 0 | pairs > 1)) {
    abort("ranges", "`ranges` are quantile levels from 0 to 1, but they run from ",
          number(min(pairs)), " to ", number(max(pairs)), ". If these are percents, divide by ",
          "100. For the outcome's own units, use outcome_between().")
  }
  new_ranges(pairs, "quantile")
}

range_pairs <- function(ranges) {
  if (is.data.frame(ranges) || is.matrix(ranges)) {
    return(as.matrix(ranges))
  }
  if (is.list(ranges)) {
    return(if (all(lengths(ranges) == 2)) do.call(rbind, ranges))
  }
  if (is.numeric(ranges)) cbind(ranges[-length(ranges)], ranges[-1])
}
