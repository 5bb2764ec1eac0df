# The outcome's CDF on cells far finer than the slices, and a change of it between their means.

curve_levels <- c(10^-(12:6 / 2), 1:499 / 500, 1 - 10^-(6:12 / 2))

# edges    of the cells, with the CDF's `integral` up to each
# level    the CDF's mean over each cell, and `means` that over each slice of the `lattice`
# mixture  the last three for all rows' mixture, if only some are asked about
# slopes   gives, from a change's means over the slices, its slope in the mixture's level in each
# fixed    the mass points
outcome_curve <- function(distribution, breaks) {
  mixture <- outcome_mixture(distribution)$spread
  edges <- sort(unique(c(breaks, spread_quantiles(mixture, curve_levels))))
  slice <- findInterval(edges[-length(edges)], breaks)
  on_cells <- function(spread) {
    integral <- spread_integrals(spread, edges)
    level <- pmin(pmax(diff(integral) / diff(edges), 0), 1)
    list(integral = integral, level = level, lattice = lattice_at(breaks, spread),
         means = unname(drop(rowsum(level * diff(edges), slice)) / diff(breaks)))
  }
  curve <- on_cells(distribution$spread)
  curve$mixture <- if (!is.null(distribution[["mixture"]])) on_cells(mixture)[-1]
  c(curve, list(edges = edges, slice = slice, fixed = mixture$fixed,
                slopes = neighbour_slopes(outcome_mixture(curve)$means)))
}

spread_integrals <- function(spread, points) {
  knots <- spread$knots
  areas <- diff(knots) * (spread$after[-length(knots)] + spread$before[-1]) / 2
  i <- findInterval(points, knots)
  c(0, cumsum(areas))[i] +
    (points - knots[i]) * (spread$after[i] + spread_levels(spread, points, 1)) / 2
}

# From each slice's two neighbours. A change of the CDF dies out at the levels 0 and 1.
neighbour_slopes <- function(means) {
  count <- length(means)
  slopes <- matrix(0, count, count + 2)
  if (count > 1) {
    sides <- cbind(c(1:(count - 1), count + 1), c(2, 3:(count + 1) + 1))
    runs <- pmax(c(0, means, 1)[sides[, 2]] - c(0, means, 1)[sides[, 1]], 1e-12)
    slopes[cbind(1:count, sides[, 1])] <- -1 / runs
    slopes[cbind(1:count, sides[, 2])] <- 1 / runs
  }
  slopes[, 1 + seq_len(count), drop = FALSE]
}

# A row for each cell: a change there, as weights on its means over the slices.
change_weights <- function(curve) {
  shape <- outcome_mixture(curve)
  diag(length(curve$means))[curve$slice, , drop = FALSE] +
    (shape$level - shape$means[curve$slice]) * curve$slopes[curve$slice, , drop = FALSE]
}

# How much of each cell lies under `point`, in the outcome's units.
lengths_under <- function(curve, point) {
  diff(pmin(curve$edges, point))
}
