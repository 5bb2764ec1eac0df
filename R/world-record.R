# A world is the outcome's distribution under some treatment, told by how it differs from the one
# that is. A reading is a function of one world: a range's mean, or a measure. Readings are taken
# for each move, and `contrast_map()` alone makes effects of them.

# curve   the CDF as it is, from `outcome_curve()`
# slices  how far its mean over each slice of the lattice has risen. For a nudge these are rates.
# ranges  the same for the means of the plan's ranges and the shares over its lines, if read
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

# The estimator, with targets of their own for its whole changes, and their rough `worlds`.
with_targets <- function(estimator) {
  if (is_offer(estimator$sample)) {
    estimator$nuisances$world <- complier_world(estimator)
    return(replace(estimator, "worlds", list(list(as_changed_world(estimator)))))
  }
  plan <- estimator$nuisances$plan
  has_own <- vapply(estimator$nuisances$moves, is_whole, NA)
  followed <- plan$whole$followed
  if (any(has_own) && !is.null(plan$whole)) {
    # An error in a quantile counts only by its square, so no row need be left out of its fit here.
    rough <- revised_plan(slices_alone(plan, lattice_positions(plan)), refit = NULL,
                          whole = plan$whole)
    worlds <- move_worlds(with_plan(estimator, rough))
    estimator$worlds <- worlds[has_own]
    estimator$nuisances$targets <- Map(function(world, move) {
      if (is_following(move) && !is.null(followed)) followed$targets else
        if (is_whole(move)) range_targets(world, plan)
    }, worlds, estimator$nuisances$moves)
    estimator$nuisances["ranks"] <- list(followed$ranks)
  }
  estimator
}

# A world is crowded where it has over this `share` between two slices, and that many `times` what
# lies there now. They are then cut to hold the `usual` share each.
crowding <- list(share = 0.15, times = 3, usual = 0.05)

# The levels of further breaks, for `worlds` whose mass falls into a few slices of that many `rows`.
crowded_levels <- function(worlds, rows) {
  if (length(worlds) == 0) {
    return(NULL)
  }
  curve <- worlds[[1]]$curve
  between <- function(change) diff(c(0, curve$means + change, 1))
  masses <- do.call(pmax, lapply(worlds, function(world) between(world$slices)))
  masses[masses < pmax(crowding$share, crowding$times * between(0))] <- 0
  lattice <- outcome_mixture(curve)$lattice
  parts <- pmin(ceiling(pmax(masses[-1], masses[-length(masses)]) / crowding$usual),
                1 / crowding$usual, floor(lattice$mass * rows / few_range_rows))
  unlist(lapply(which(parts > 1), function(k) {
    lattice$middle[k] + lattice$mass[k] * (seq_len(parts[k] - 1) / parts[k] - 0.5)
  }))
}
