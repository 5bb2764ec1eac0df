# A world's ranges. With a its change of the CDF F, the integral of the changed
# quantile function up to a level is the most, over q, of
#   level * q - the integral of F + a up to q.
# The best q is the changed quantile. Held there, the effect is linear in a, as a nudge's is.

# The targets whose estimates are the means of the plan's ranges in the `world`, less those now.
range_targets <- function(world, plan) {
  curve <- world$curve
  ends <- plan$whole$ends
  weights <- change_weights(curve)
  after <- curve$integral + c(0, cumsum(diff(curve$edges) * (weights %*% world$slices)))
  # Neighbouring ranges share an end.
  ids <- combination_ids(ends)
  shifts <- Map(function(level, from) {
    to <- if (level %in% 0:1) from else changed_quantile(level, from, world, after)
    list(from = from, to = to, is_fixed = from %in% curve$fixed,
         level = if (plan$whole$scale == "quantile") level,
         between = drop((lengths_under(curve, to) - lengths_under(curve, from)) %*% weights))
  }, ends$level[!duplicated(ids)], ends$point[!duplicated(ids)])[ids]
  count <- length(ids) / 2
  positions <- lattice_positions(plan)
  targets <- ranges_alone(plan)$targets
  for (end in which(!ends$level %in% 0:1)) {
    j <- (end - 1) %% count + 1
    targets[[j]] <- with_shift(targets[[j]], shifts[[end]], if (end > count) 1 else -1, positions)
  }
  targets
}

# The `shift` passes over the slices at `positions` by the weights `between`.
with_shift <- function(target, shift, sign, positions) {
  passed <- shift$between != 0
  target$slices <- c(target$slices, positions[passed])
  target$weights <- c(target$weights, sign * shift$between[passed])
  target$shifts <- c(target$shifts, list(c(shift[names(shift) != "between"], sign = sign)))
  target
}

# `after` is the integral of the changed CDF up to each edge. A quantile that moves by less than
# half a slice is drawn toward where a nudge would take it, since the cells are too coarse for that.
changed_quantile <- function(level, from, world, after) {
  curve <- world$curve
  change <- world$slices
  lattice <- curve$lattice
  gains <- level * curve$edges - after
  best <- curve$edges[gains >= max(gains) - 1e-13 * max(abs(gains))]
  best <- min(max(from, min(best)), max(best))
  slope <- slope_at(level, lattice)
  near <- match(slope[, "lower"], lattice$breaks)
  nudged <- from - sum(slope[, "weight"] * change[near])
  share <- max(0, 1 - (2 * max(abs(change[near])) / mean(lattice$mass[near]))^2)
  span <- range(from, best, nudged)
  if (any(curve$fixed >= span[1] & curve$fixed <= span[2])) best else best + share * (nudged - best)
}
