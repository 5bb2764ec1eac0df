# The targets of a whole change. With a the change of the CDF F, the integral of the changed
# quantile function up to a level is the most, over q, of
#   level * q - the integral of F + a up to q.
# The best q is the changed quantile. Held there, the effect is linear in a, as a nudge's is.

# For each of the estimator's moves, its targets if it is a whole change.
targets_of_changes <- function(estimator) {
  plan <- estimator$nuisances$plan
  lapply(seq_along(estimator$nuisances$moves), function(j) {
    if (is_whole(estimator$nuisances$moves[[j]])) {
      positions <- match_slices(lattice_slices(plan$whole$curve$lattice), plan$slices)
      # An error in q counts only by its square, so no row need be left out of its own fit here.
      rough <- replace(slices_alone(plan, positions), "refit", list(NULL))
      change <- -score_part(one_part(estimator, j, rough), list(nothing = NULL))$estimate
      changed_targets(plan, change, positions)
    }
  })
}

# `change` is a, over the slices of the lattice, which lie at `positions` in the plan.
changed_targets <- function(plan, change, positions) {
  curve <- plan$whole$curve
  ends <- plan$whole$ends
  weights <- change_weights(curve)
  after <- curve$integral + c(0, cumsum(diff(curve$edges) * (weights %*% change)))
  count <- length(ends$level) / 2
  targets <- ranges_alone(plan)$targets
  for (end in which(!ends$level %in% 0:1)) {
    j <- (end - 1) %% count + 1
    sign <- if (end > count) 1 else -1
    from <- ends$point[end]
    to <- changed_quantile(ends$level[end], from, curve, change, after)
    between <- drop((lengths_under(curve, to) - lengths_under(curve, from)) %*% weights)
    target <- targets[[j]]
    target$slices <- c(target$slices, positions[between != 0])
    target$weights <- c(target$weights, sign * between[between != 0])
    target$shifts <- c(target$shifts, list(list(
      from = from, to = to, sign = sign, is_fixed = from %in% curve$fixed,
      level = if (plan$whole$scale == "quantile") ends$level[end]
    )))
    targets[[j]] <- target
  }
  targets
}

# `after` is the integral of the changed CDF up to each edge. A quantile that moves by less than
# half a slice is drawn toward where a nudge would take it, since the cells are too coarse for that.
changed_quantile <- function(level, from, curve, change, after) {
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
