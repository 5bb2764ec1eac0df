# The ranges that were asked for, in a distribution.

few_range_rows <- 20

# A binary outcome has one range, the whole, which takes the place of the default ones.
possible_ranges <- function(ranges, sample, distribution) {
  if (!is_binary(distribution)) {
    return(ranges)
  }
  if (identical(ranges, as_ranges(default_breaks))) {
    return(as_ranges(0:1))
  }
  table <- range_table(ranges, distribution)
  if (has_inner_ends(table)) {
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

has_inner_ends <- function(ranges) {
  any(ranges$tau1 > 0 | ranges$tau2 < 1)
}
