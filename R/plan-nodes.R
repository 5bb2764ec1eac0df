# The paper's plan: the CDF is fitted at thresholds, its nodes, and integrated by trapezoids.
# The ends of ranges and the effects on quantiles divide by a kernel density.

as_thresholds <- function(values) {
  values <- sort(unique(values))
  list(lower = values, upper = values)
}

# `table` comes from `range_table()`, `levels` are the procedure's, and `rule` is a method's for the
# ends of ranges.
node_plan <- function(table, scale, distribution, levels, rule, control) {
  lattice <- unique(sort(quantiles(distribution, levels$lattice)))
  points <- sort(unique(c(table$from, table$to)))
  is_inside <- vapply(lattice, function(y) any(table$from < y & y < table$to), NA)
  ends <- if (scale == "quantile") kernel_ends(table, distribution, points, rule, control)
  nodes <- as_thresholds(c(lattice[is_inside], points))
  new_plan(as_thresholds(quantiles(distribution, levels$selection)), nodes,
           node_targets(table, scale, nodes$lower, lattice, points[!is.null(ends)], ends),
           nrow(table))
}

# Those of the ranges, and then of the `points` that their `ends` lie at. A range uses its own ends
# and the lattice, never another's ends, so that ranges do not affect each other.
node_targets <- function(table, scale, nodes, lattice, points, ends) {
  own_ends <- split(seq_along(ends$range), factor(ends$range, seq_len(nrow(table))))
  ranges <- Map(function(j, from, to, own) {
    knots <- unique(c(from, lattice[from < lattice & lattice < to], to))
    new_target(
      match(knots, nodes), (c(0, diff(knots)) + c(diff(knots), 0)) / 2,
      list(interval = list(from = from, to = to)), range_mass(j, table, scale),
      new_ends(nrow(table) + ends$point[own], points[ends$point[own]], ends$level[own],
               ends$factor[own], ends$tie %||% 0)
    )
  }, seq_len(nrow(table)), table$from, table$to, own_ends)
  c(ranges, lapply(points, point_target, nodes))
}

point_target <- function(at, nodes, mass = list(known = 1)) {
  new_target(match(at, nodes), 1, list(point = at), mass)
}

# The ends that move with the sample: not the extremes, and not mass points. `factor` is 1 / f(q),
# negative at a lower end.
kernel_ends <- function(table, distribution, points, rule, control) {
  value <- c(table$from, table$to)
  level <- c(table$tau1, table$tau2)
  fixed <- if (rule$is_fixed) distribution$heavy$value
  moves <- level > 0 & level < 1 & !value %in% fixed & is.na(table$reason)
  point <- match(value[moves], points)
  sign <- rep(c(-1, 1), each = nrow(table))
  # As published, this kernel does not narrow near a cap.
  distribution$caps <- NULL
  list(
    range = rep(seq_len(nrow(table)), 2)[moves], point = point, level = level[moves],
    factor = sign[moves] / densities(distribution, points, control)[point], tie = rule$tie
  )
}

# A plan for -a(q) / f(q) at `points`.
kernel_plan <- function(points, distribution, levels) {
  nodes <- as_thresholds(points)
  targets <- Map(function(at, bandwidth) {
    point_target(at, nodes$lower, list(density = list(at = at, bandwidth = bandwidth)))
  }, points, bandwidths(distribution, points))
  new_plan(as_thresholds(quantiles(distribution, levels$selection)), nodes, targets, length(points))
}
