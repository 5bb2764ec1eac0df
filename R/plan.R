# A plan tells the core where to fit the CDF (its `nodes`) and what to average it over: its `ranges`
# and then its `points`. The first `reported` of those give estimates. A range whose `width` is NA
# is divided by its share of the rows, and a point by the density if there is a `bandwidth`.

range_plan <- function(fit, distribution) {
  table <- unclass(fit$ranges)
  grid <- outcome_grid(fit, distribution, table$from, table$to)
  in_quantiles <- fit$range_scale == "quantile"
  width <- if (in_quantiles) table$tau2 - table$tau1 else rep(NA_real_, length(table$from))
  width[!is.na(table$reason)] <- 1
  c(
    grid[c("anchors", "nodes", "lattice")],
    list(ranges = c(table[c("from", "to", "lower", "upper")], list(width = width)),
         reported = length(width)),
    if (in_quantiles) list(points = grid$ends, ends = quantile_ends(fit, distribution, grid))
  )
}

outcome_grid <- function(fit, distribution, from, to) {
  levels <- list(selection = fit$control$selection, lattice = fit$control$lattice)
  call_core(core_grid, c(distribution, levels, list(from = from, to = to)), fit$control)
}

# The ends that add a term to the score, which are those that move with the sample: not the
# extremes, and not mass points.
quantile_ends <- function(fit, distribution, grid) {
  table <- unclass(fit$ranges)
  as_published <- fit$method == "paper"
  value <- c(table$from, table$to)
  level <- c(table$tau1, table$tau2)
  fixed <- if (!as_published) distribution$heavy$value
  moves <- level > 0 & level < 1 & !value %in% fixed & is.na(table$reason)
  point <- match(value[moves], grid$ends)
  sign <- rep(c(-1, 1), each = length(table$from))
  list(
    range = rep(seq_along(table$from), 2)[moves], point = point, level = level[moves],
    factor = sign[moves] / grid$density[point], tie = if (as_published) 1 else 0.5
  )
}

# The fit's own plan with other targets: its ranges alone, or else some of its nodes as `points`.
plain_plan <- function(fit, points = NULL) {
  if (is.null(points)) {
    return(fit$plan[c("nodes", "lattice", "ranges")])
  }
  list(nodes = fit$plan$nodes, points = points)
}
