# What a measure may ask of a distribution:
#   part(lower, upper)     the mean between two quantiles
#   quantile(level)        the smallest outcome whose CDF reaches it
#   median()               that which a relative line follows
#   variance()             the square of the standard deviation
#   lesser()               the mean of the lesser of two independent draws
#   under(line, moves)     the share at or under a line, which `moves` if it depends on the others
#   shortfall(line, moves) the mean distance under it

# The sample's own, exactly. `ask(lower, upper)` is told of each part, and of each quantile as a
# part of no width.
present_distribution <- function(distribution, name, ask = nothing) {
  values <- distribution$values
  levels <- distribution$cumulative
  shares <- diff(c(0, levels))
  quantile <- function(level) {
    ask(level, level)
    quantiles(distribution, level)
  }
  list(
    name = ticks(name), span = range(values),
    part = function(lower, upper) {
      ask(lower, upper)
      sum(values * diff(pmin(pmax(c(0, levels), lower), upper))) / (upper - lower)
    },
    quantile = quantile, median = function() quantile(0.5),
    variance = function() distribution$sd^2,
    lesser = function() values[1] + sum(diff(values) * (1 - levels[-length(levels)])^2),
    under = function(line, moves) up_to(distribution, line, 1),
    shortfall = function(line, moves) sum(shares * pmax(line - values, 0)),
    rows_under = function(line) up_to(distribution, line, 1, "rows")
  )
}

# A function that gives the distribution after the means of the `parts`, the shares over the
# `lines`, the CDF's means over the slices and the centres of the two tails have risen by the values
# in `x`. Only its differences count, and it is smooth in `x`. `parts` has their `lower` and `upper`
# levels and their value `now`, and the whole is the first.
moved_distribution <- function(present, parts, curve, distribution, lines) {
  origin <- distribution$spread$origin
  is_stepped <- has_stepped_median(distribution)
  moved_median <- median_mover(distribution)
  now <- list(variance = present$variance(), lesser = present$lesser())
  weights <- change_weights(curve)
  widths <- diff(curve$edges)
  from_mean <- curve$edges[-1] - widths / 2 + origin - parts$now[1]
  breaks <- curve$lattice$breaks
  ends <- c(1, length(curve$means))
  function(x) {
    slices <- x[nrow(parts) + length(lines) + seq_along(curve$means)]
    # The area under the CDF in the first slice, and less that over it in the last.
    tails <- (diff(breaks) * (curve$means + slices))[ends] - c(0, diff(breaks)[ends[2]])
    cells <- drop(weights %*% slices)
    part <- function(lower, upper) {
      j <- which(parts$lower == lower & parts$upper == upper)
      parts$now[j] + x[j]
    }
    # A line that moves needs the density, so the CDF's integral is smoothed over the slices.
    integral <- function(line, derivative) {
      unit <- diff(range(breaks))
      areas <- c(0, cumsum(diff(breaks) * (curve$means + slices))) / unit
      point <- min(max(line - origin, breaks[1]), max(breaks))
      stats::splinefun(breaks / unit, areas, "natural")(point / unit, derivative) *
        unit^(1 - derivative)
    }
    list(
      part = part, quantile = function(level) part(level, level),
      median = function() moved_median(part(0.5, 0.5)),
      variance = function() {
        now$variance - 2 * sum(widths * from_mean * cells, tails * utils::tail(x, 2)) - x[1]^2
      },
      lesser = function() now$lesser + sum(widths * cells * (cells - 2 * (1 - curve$level))),
      under = function(line, moves) {
        j <- if (!moves || is_stepped) match(value_under(distribution, line), lines)
        if (isTRUE(j > 0)) present$under(line) - x[nrow(parts) + j] else integral(line, 1)
      },
      shortfall = function(line, moves) {
        if (moves) integral(line, 0) else sum(lengths_under(curve, line - origin) * cells)
      }
    )
  }
}
