# A world is the outcome's distribution under some treatment, told by how it differs from the one
# that is. A reading is a function of one world: a range's mean, or a measure. Readings are taken
# for each move, and `contrast_map()` alone makes effects of them.

# curve   the CDF as it is, from `outcome_curve()`
# slices  how far its mean over each slice of the lattice has risen. For a nudge these are rates.
# ranges  the same for the means of the plan's ranges and the shares over its lines, if those have been read
new_world <- function(curve, slices, ranges = NULL) {
  new_record("world", as.list(environment()), slices = length(slices) == length(curve$means))
}

# The world after each move. The plan reports the slices of its lattice, after any ranges.
move_worlds <- function(estimator) {
  plan <- estimator$nuisances$plan
  estimates <- matrix(score_moves(estimator)$estimate, plan$reported)
  is_range <- seq_len(plan$reported) <= plan$reported - length(plan$whole$curve$means)
  # A target's estimate is minus the change of the CDF over it.
  lapply(matrix_columns(estimates), function(own) {
    new_world(plan$whole$curve, -own[!is_range], own[is_range])
  })
}

# The estimator, with targets of their own for its whole changes.
with_targets <- function(estimator) {
  plan <- estimator$nuisances$plan
  has_own <- vapply(estimator$nuisances$moves, is_whole, NA)
  if (any(has_own)) {
    # An error in a quantile counts only by its square, so no row need be left out of its fit here.
    rough <- revised_plan(slices_alone(plan, lattice_positions(plan)), refit = NULL,
                          whole = plan$whole)
    estimator$nuisances$targets <- Map(function(world, has_own) {
      if (has_own) range_targets(world, plan)
    }, move_worlds(with_plan(estimator, rough)), has_own)
  }
  estimator
}
