# What a plan needs to follow the people now in each range; see `Follow` in the core. A range's
# target is the one that a nudge has, and the core adds the gain H at each of its ends.

# The nodes of each slice, as shares of its mass. The outer slices are long, and get more.
node_shares <- list(inner = 0:3 / 3, tail = c(0.01, 0.1))

# How far to each side of an end, in levels, the effect on the people there is read.
end_reach <- 0.02

# The plan for changes, with the `targets` and the `ranks` of those that follow people.
with_followed <- function(plan, distribution, link) {
  whole <- plan$whole
  spread <- distribution$spread
  nodes <- follow_nodes(outcome_mixture(distribution)$spread, outcome_mixture(whole$curve)$lattice)
  at <- function(level, weight, point = spread_quantiles(spread, level)) {
    gain_points(point, level, weight, spread, nodes$at)
  }
  targets <- plan$targets
  points <- rep(list(at(0, 0)), length(targets))
  for (end in which(!whole$ends$level %in% 0:1)) {
    j <- (end - 1) %% plan$reported + 1
    sign <- if (end > plan$reported) 1 else -1
    level <- whole$ends$level[end]
    point <- whole$ends$point[end]
    points[[j]] <- rbind(points[[j]], at(level, sign, point))
    ends <- targets[[j]]$ends
    reach <- min(end_reach, level / 2, (1 - level) / 2)
    for (slope in ends$point[ends$level == level]) {
      points[[slope]] <- rbind(at(level + reach, 0.5 / reach), at(level - reach, -0.5 / reach))
    }
    sides <- c(spread_levels(spread, point, 0), spread_levels(spread, point, 1))
    if (whole$scale == "quantile" && diff(sides) > 0) {
      targets <- c(targets, list(new_target(NULL, NULL)))
      points <- c(points, list(rbind(at(sides[2], 1 / diff(sides), point),
                                     at(sides[1], -1 / diff(sides), point))))
      targets[[j]]$ends <- with_heap_ends(ends, length(targets), point, level, sides, sign, spread)
    }
  }
  distinct <- unique(do.call(rbind, points)[, c("position", "tie"), drop = FALSE])
  positions <- unname(distinct[, "position"])
  index <- pmin(floor(positions), length(nodes$at) - 1)
  whole$followed <- list(targets = targets, ranks = list(
    slices = lattice_positions(plan), nodes = nodes$at, reported = plan$reported,
    places = node_places(nodes$level, outcome_mixture(whole$curve)$means, link),
    points = list(index = as.integer(index), share = positions - index),
    ties = unname(distinct[, "tie"]),
    targets = lapply(points, function(own) {
      list(points = match(own[, "position"], positions), weights = unname(own[, "weight"]))
    })
  ))
  revised_plan(plan, whole = whole)
}

# The outcomes that they are `at`, and the `level` of each.
follow_nodes <- function(spread, lattice) {
  count <- length(lattice$mass)
  nodes <- do.call(rbind, lapply(seq_len(count), function(k) {
    shares <- sort(c(node_shares$inner, if (k == 1) node_shares$tail,
                     if (k == count) 1 - node_shares$tail))
    level <- lattice$middle[k] + lattice$mass[k] * (shares - 0.5)
    ends <- lattice$breaks[k + 0:1]
    inner <- pmin(pmax(spread_quantiles(spread, level[-c(1, length(level))]), ends[1]), ends[2])
    cbind(at = c(ends[1], inner, ends[2]), level = level)
  }))
  is_new <- c(TRUE, diff(nodes[, "level"]) > 1e-9 | diff(nodes[, "at"]) > 0)
  list(at = nodes[is_new, "at"], level = nodes[is_new, "level"])
}

# A row's index is close to a line in that of everyone, whose slices have these `means`.
node_places <- function(levels, means, link) {
  as_index <- function(shares) stats::make.link(link)$linkfun(pmin(pmax(shares, 1e-6), 1 - 1e-6))
  known <- cummax(as_index(means))
  index <- findInterval(as_index(levels), known, all.inside = TRUE)
  list(index = index, share = (as_index(levels) - known[index]) / pmax(diff(known), 1e-9)[index])
}

# H for those up to `level`, which lies at the outcome `point`, as a matrix with a row for each
# position among the `nodes`. People at a mass point cannot be told apart, so a level within one
# takes its share of them all.
gain_points <- function(point, level, weight, spread, nodes) {
  levels <- c(spread_levels(spread, point, 0), spread_levels(spread, point, 1))
  if (diff(levels) > 0) {
    taken <- min(max((level - levels[1]) / diff(levels), 0), 1)
    positions <- range(which(nodes == point))
    weight <- weight * c(1 - taken, taken)
  } else {
    j <- findInterval(point, nodes, all.inside = TRUE)
    positions <- j + (point - nodes[j]) / max(nodes[j + 1] - nodes[j], 1e-300)
    levels <- level
  }
  is_inside <- levels > 1e-12 & levels < 1 - 1e-12
  cbind(position = positions, tie = if (length(levels) == 2) 0:1 else 0.5,
        weight = weight)[is_inside, , drop = FALSE]
}

# That share is estimated, from the levels on both `sides` of the mass point. The target at the
# position `slope` gives the mean effect on the people there.
with_heap_ends <- function(ends, slope, point, level, sides, sign, spread) {
  taken <- (level - sides[1]) / diff(sides)
  gap <- min(abs(spread$knots[spread$knots != point] - point)) / 2
  new_ends(c(ends$point, slope, slope), c(ends$value, point - gap, point + gap),
           c(ends$level, sides), c(ends$factor, sign * c(1 - taken, taken)))
}
