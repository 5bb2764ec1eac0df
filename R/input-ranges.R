few_range_rows <- 20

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

# A binary outcome has one range, the whole, which takes the place of the default ones.
possible_ranges <- function(ranges, sample, distribution) {
  if (!is_binary(distribution)) {
    return(ranges)
  }
  if (identical(ranges, as_ranges(eval(formals(ocppe)$ranges)))) {
    return(as_ranges(0:1))
  }
  table <- range_table(ranges, distribution)
  if (any(table$tau1 > 0 | table$tau2 < 1)) {
    abort("outcome", "The outcome ", ticks(sample$outcome), " has only 2 values, so it has no ",
          "ranges to compare. Leave out `ranges` for the effect on its mean.")
  }
  ranges
}

# Each range on both scales, with its label, its rows and any reason why it has no estimate.
range_table <- function(ranges, distribution) {
  given <- c(ranges$lower, ranges$upper)
  lower <- seq_along(ranges$lower)
  if (ranges$scale == "quantile") {
    levels <- given
    ends <- inside <- quantiles(distribution, levels)
    text <- number(levels, 10)
    label <- paste0(text[lower], "-", text[-lower])
  } else {
    ends <- given
    levels <- up_to(distribution, ends, 0.5)
    inside <- pmin(pmax(ends, min(distribution$values)), max(distribution$values))
    label <- describe_span(ranges$lower, ranges$upper, 15)
  }
  rows <- up_to(distribution, ends[-lower], 1, "rows") - up_to(distribution, ends[lower], 0, "rows")
  reason <- rep(NA_character_, length(label))
  is_flat <- inside[lower] == inside[-lower] & !inside[lower] %in% distribution$ties$values
  for (j in lower[is_flat]) {
    reason[j] <- paste("the outcome is", number(inside[j], 7), "throughout")
  }
  reason[rows == 0] <- "no row lies in it"
  as_frame(list(
    label = make.unique(label, " #"), tau1 = levels[lower], tau2 = levels[-lower],
    lower = ends[lower], upper = ends[-lower], from = inside[lower], to = inside[-lower],
    rows = rows, reason = reason
  ))
}

describe_span <- function(lower, upper, digits = 4) {
  text <- paste(number(lower, digits), "to", number(upper, digits))
  text[lower == -Inf] <- paste("under", number(upper[lower == -Inf], digits))
  text[upper == Inf] <- paste("over", number(lower[upper == Inf], digits))
  replace(text, lower == -Inf & upper == Inf, "all")
}
