# Reading a cell's own distribution. A reader gives the `values` of its readings, and each row's
# `influences` on them, which average zero. It says of each reading whether it `is_mean`.

# `y` is in increasing order, and the rows' `shares` sum to one.
read_cell <- function(reader, y, shares) {
  UseMethod("read_cell")
}

range_reader <- function(lower, upper) {
  levels <- unique(c(lower, upper))
  between <- outer(levels, upper, `==`) - outer(levels, lower, `==`)
  new_record("range_reader", list(is_mean = upper - lower == 1, levels = levels,
                                  between = sweep(between, 2, upper - lower, `/`)))
}

# A range's mean is the rise of the quantile function's integral over it.
#' @export
read_cell.ocppe_range_reader <- function(reader, y, shares) {
  lowest <- y[1]
  y <- y - lowest
  cumulative <- cumsum(shares)
  at <- pmin(findInterval(reader$levels, cumulative, left.open = TRUE) + 1, length(y))
  integrals <- cumsum(shares * y)[at] - (cumulative[at] - reader$levels) * y[at]
  capped <- vapply(reader$levels, smoothly_capped, y, y, cumulative, 1 / sum(shares^2))
  list(values = lowest + drop(integrals %*% reader$between),
       influences = centred(matrix(capped, length(y)) %*% reader$between, shares))
}

centred <- function(columns, shares) {
  columns - rep(drop(shares %*% columns), each = length(shares))
}

# A level is smoothed by this `share` of its standard error, as far as it will `reach` times that.
# With no smoothing, errors in a small cohort of a panel are a third too large, and with all of it a
# sixth too small.
level_smoothing <- list(share = 0.5, reach = 6)

# `y`, which starts at zero, capped at its quantile `level` in that many `rows`, with that level
# smoothed. One sample quantile would be noisy, and differ between two periods of a panel.
smoothly_capped <- function(level, y, cumulative, rows) {
  if (level %in% 0:1) {
    return(level * y)
  }
  spread <- level_smoothing$share * sqrt(level * (1 - level) / rows)
  span <- level + c(-1, 1) * level_smoothing$reach * spread
  ends <- pmin(findInterval(span, cumulative) + 1, length(y))
  near <- ends[1]:ends[2]
  is_under <- stats::pnorm(level, cumulative[near[-length(near)]], spread)
  rising <- y[ends[1]] + c(0, cumsum((y[near[-1]] - y[near[-length(near)]]) * is_under))
  c(y[seq_len(ends[1] - 1)], rising, rep(rising[length(rising)], length(y) - ends[2]))
}
