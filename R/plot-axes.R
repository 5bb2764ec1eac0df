# Axes: large numbers in full, and long tails cut short.

# From here on, R would write a tick as 1e+05, or as a run of digits.
least_grouped <- 1e4

has_large <- function(values) {
  size <- max(abs(values), 0, na.rm = TRUE)
  size >= least_grouped && size < 1e15
}

in_full <- function(ticks) {
  format(ticks, big.mark = if (has_point()) "," else " ", scientific = FALSE, trim = TRUE,
         drop0trailing = TRUE)
}

# An empty frame, with the user's arguments in place of the defaults.
plot_frame <- function(defaults, ...) {
  standard <- list(x = NA, type = "n", bty = "l", font.main = 1, cex.main = 1.1,
                   cex.lab = label_size(defaults[["ylab"]] %||% ""))
  given <- utils::modifyList(c(standard, defaults), list(...))
  is_own <- function(limits, type) {
    !isFALSE(given[["axes"]]) && !identical(given[[type]], "n") && has_large(given[[limits]] %||% 0)
  }
  sides <- which(c(is_own("xlim", "xaxt"), is_own("ylim", "yaxt")))
  given[c("xaxt", "yaxt")[sides]] <- "n"
  do.call(graphics::plot.default, given, quote = TRUE)
  style <- given[names(given) %in% c("las", "cex.axis", "col.axis", "font.axis", "mgp", "tcl")]
  for (side in sides) {
    ticks <- graphics::axTicks(side)
    do.call(graphics::axis, c(list(side, ticks, in_full(ticks)), style))
  }
}

# The same for a ggplot that shows these `x` and `y`.
full_scales <- function(x, y) {
  list(if (has_large(x)) ggplot2::scale_x_continuous(labels = in_full),
       if (has_large(y)) ggplot2::scale_y_continuous(labels = in_full))
}

# A range is a long tail if its share of the width exceeds that of the people by this. It keeps
# theirs, and at least that.
tail_excess <- 0.35
least_tail_width <- 0.2

cut_tail_label <- function(label) {
  paste(label, "(long tail cut short)")
}

# The `ends` of ranges that do not overlap, with these `shares` of the people, without long tails.
without_long_tails <- function(ends, shares) {
  widths <- ends[[2]] - ends[[1]]
  span <- max(ends[[2]]) - min(ends[[1]])
  is_long <- (widths / span - shares > tail_excess) %in% TRUE
  is_top <- is_long & ends[[2]] == max(ends[[2]])
  is_bottom <- is_long & ends[[1]] == min(ends[[1]]) & !is_top
  rest <- span - max(widths[is_top], 0) - max(widths[is_bottom], 0)
  kept <- pmax(shares, least_tail_width)
  kept <- pmin(widths, rest * kept / (1 - kept))
  if (rest > 0) {
    ends[is_top, 2] <- (ends[[1]] + kept)[is_top]
    ends[is_bottom, 1] <- (ends[[2]] - kept)[is_bottom]
  }
  ends
}

# Which of the increasing points `x` of a curve to draw. Up to three at each end go, while the step
# to one takes much of the width.
near_points <- function(x) {
  shown <- seq_along(x)
  for (round in 1:3) {
    steps <- diff(x[shown])
    is_far <- steps[c(1, length(steps))] > tail_excess * sum(steps)
    if (length(shown) > 8) shown <- setdiff(shown, range(shown)[is_far])
  }
  shown
}
