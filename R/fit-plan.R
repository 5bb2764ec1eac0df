# A plan tells the core where to fit the CDF, and what to average it over.

# grid      thresholds in the outcome's units: the `anchors` at which terms are selected, the
#           `nodes` at which the CDF is fitted, and the `lattice` that a range is integrated over
# ranges    the targets that are intervals, and then
# points    those that are single values, each with the `mass` that it is divided by
# ends      the ends of ranges that add a term T to the score
# reported  how many of the leading targets give estimates
new_plan <- function(grid, ranges, points, ends, reported) {
  c(grid[c("anchors", "nodes", "lattice")],
    list(ranges = ranges, points = points, ends = ends, reported = reported))
}

no_ends <- list(range = integer(), point = integer(), level = numeric(), factor = numeric(),
                tie = 0)

# `table` comes from `range_table()`, and `rule` is a method's for the ends of ranges.
range_plan <- function(table, grid, request, distribution, rule) {
  ranges <- range_targets(table, request$ranges$scale)
  if (request$ranges$scale == "outcome") {
    return(new_plan(grid, ranges, list(), no_ends, length(ranges)))
  }
  ends <- quantile_ends(table, request$control, distribution, grid$ends, rule)
  new_plan(grid, ranges, point_targets(grid$ends), ends, length(ranges))
}

# A plan for the effects on the quantiles at `points`.
quantile_plan <- function(points, grid, kernels) {
  targets <- Map(function(at, center, bandwidth) {
    list(at = at, mass = list(density = list(at = center, bandwidth = bandwidth)))
  }, points, kernels$at, kernels$bandwidth)
  new_plan(grid, list(), targets, no_ends, length(points))
}

# A plan for the same models with other targets, and no terms T.
plan_for <- function(plan, ranges = list(), points = numeric()) {
  new_plan(plan, ranges, point_targets(points), no_ends, length(ranges) + length(points))
}

range_targets <- function(table, scale) {
  lapply(seq_len(nrow(table)), function(j) {
    mass <- if (!is.na(table$reason[j])) {
      list(known = 1)
    } else if (scale == "quantile") {
      list(known = table$tau2[j] - table$tau1[j])
    } else {
      list(between = list(lower = table$lower[j], upper = table$upper[j]))
    }
    list(from = table$from[j], to = table$to[j], mass = mass)
  })
}

point_targets <- function(points) {
  lapply(points, function(at) list(at = at, mass = list(known = 1)))
}

outcome_grid <- function(levels, distribution, from, to, ends) {
  input <- c(distribution[c("values", "cumulative")], levels,
             list(from = from, to = to, ends = ends))
  call_core(core_grid, input)
}

# The CDF is interpolated at the ends of ranges. It jumps at a cap, so no line may run across one.
spanning_grid <- function(levels, distribution, from, to) {
  levels$lattice <- c(0, levels$lattice, up_to(distribution, distribution$caps$value, 0), 1)
  outcome_grid(levels, distribution, from, to, "interpolated")
}

# T(tau) = a(q) / f(q) * (1{Y < q} + tie * 1{Y = q} - tau) enters for the ends that move with the
# sample: not the extremes, and not mass points. `factor` is 1 / f(q), negative at a lower end.
quantile_ends <- function(table, control, distribution, points, rule) {
  value <- c(table$from, table$to)
  level <- c(table$tau1, table$tau2)
  fixed <- if (rule$is_fixed) c(distribution$heavy$value, distribution$caps$value)
  moves <- level > 0 & level < 1 & !value %in% fixed & is.na(table$reason)
  point <- match(value[moves], points)
  sign <- rep(c(-1, 1), each = nrow(table))
  list(
    range = rep(seq_len(nrow(table)), 2)[moves], point = point, level = level[moves],
    factor = sign[moves] / densities(distribution, points, control)[point], tie = rule$tie
  )
}

core_plan <- function(plan) {
  plan[c("nodes", "lattice", "ranges", "points", "ends")]
}
