# The outcome's CDF on cells far finer than the slices, and a change of it between their means.

curve_levels <- c(10^-(12:6 / 2), 1:499 / 500, 1 - 10^-(6:12 / 2))

# edges   of the cells, with the CDF's `integral` up to each
# level   the CDF's mean over each cell, and `means` that over each slice of the `lattice`
# slopes  gives, from a change's means over the slices, its slope in the level within each
# fixed   the mass points
outcome_curve <- function(spread, lattice) {
  knots <- spread$knots
  edges <- sort(unique(c(lattice$breaks, spread_quantiles(spread, curve_levels))))
  lower <- spread_levels(spread, edges, 1)
  areas <- diff(knots) * (spread$after[-length(knots)] + spread$before[-1]) / 2
  i <- findInterval(edges, knots)
  integral <- c(0, cumsum(areas))[i] + (edges - knots[i]) * (spread$after[i] + lower) / 2
  level <- pmin(pmax(diff(integral) / diff(edges), 0), 1)
  slice <- findInterval(edges[-length(edges)], lattice$breaks)
  means <- drop(rowsum(level * diff(edges), slice)) / diff(lattice$breaks)
  list(lattice = lattice, edges = edges, integral = integral, level = level, slice = slice,
       means = unname(means), slopes = neighbour_slopes(means), fixed = spread$fixed)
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

# A row for each of `levels`, which lie in those `slices`: the change there, as weights on its
# means.
change_weights <- function(curve, levels = curve$level, slices = curve$slice) {
  diag(length(curve$means))[slices, , drop = FALSE] +
    (levels - curve$means[slices]) * curve$slopes[slices, , drop = FALSE]
}

# How much of each cell lies under `point`, in the outcome's units.
lengths_under <- function(curve, point) {
  diff(pmin(curve$edges, point))
}
