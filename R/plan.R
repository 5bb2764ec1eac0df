# A plan tells the core where to fit the CDF (its nodes) and what to average it over (its targets).
# The first `reported` targets give estimates; the rest are the points at the ends of ranges.

range_plan <- function(fit, distribution) {
  table <- as.list(fit$ranges)
  count <- length(table$label)
  control <- fit$control
  lattice <- increasing(quantiles(distribution, control$lattice, fit))
  knots <- Map(function(from, to) {
    unique(c(from, lattice[lattice > from & lattice < to], to))
  }, table$from, table$to)
  nodes <- increasing(unlist(knots))
  points <- if (fit$range_scale == "quantile") increasing(c(table$from, table$to)) else numeric()
  ends <- quantile_ends(fit, distribution, points, count)
  targets <- lapply(seq_len(count), function(j) {
    gaps <- knots[[j]][-1] - knots[[j]][-length(knots[[j]])]
    target <- list(
      nodes = match(knots[[j]], nodes), weights = (c(gaps, 0) + c(0, gaps)) / 2,
      span = c(table$from[j], table$to[j])
    )
    if (!is.na(table$reason[j])) {
      c(target, width = 1)
    } else if (fit$range_scale == "outcome") {
      c(target, lower = table$lower[j], upper = table$upper[j])
    } else {
      own <- c(ends(table$from[j], table$tau1[j], -1), ends(table$to[j], table$tau2[j], 1))
      c(target, list(width = table$tau2[j] - table$tau1[j], ends = own))
    }
  })
  new_plan(fit, distribution, nodes, c(targets, lapply(points, point_target, nodes)), count)
}

increasing <- function(values) {
  sort.int(unique(values), method = "quick")
}

new_plan <- function(fit, distribution, nodes, targets, reported) {
  anchors <- increasing(quantiles(distribution, fit$control$selection, fit))
  list(anchors = anchors, nodes = nodes, targets = targets, reported = reported)
}

point_target <- function(value, nodes) {
  list(nodes = match(value, nodes), weights = 1, span = value, width = 1)
}

# A function that gives the score's term for an estimated quantile, in a list that is empty where
# the quantile does not move with the sample: at the extremes, and at a mass point.
quantile_ends <- function(fit, distribution, points, offset) {
  density <- densities(distribution, points, fit)
  as_published <- fit$method == "paper"
  fixed <- if (!as_published) mass_points(distribution, fit$control$mass_share)$value
  function(value, level, sign) {
    if (level %in% 0:1 || value %in% fixed) {
      return(list())
    }
    j <- match(value, points)
    list(list(point = offset + j, value = value, level = level, factor = sign / density[j],
              tie = if (as_published) 1 else 0.5))
  }
}
