# Objects saved in format 3, where a move was a list of optional fields.

fit_from_3 <- function(old) {
  sample <- old$sample
  sample[shared_components] <- unclass(old)[shared_components]
  sample <- revised_sample(sample, kinds = Map(kind_from_3, old$basis, treatment_samples(sample)))
  nuisances <- lapply(old$nuisances, function(each) {
    revised(each, new_nuisances, moves = lapply(each$moves, move_from_3))
  })
  estimates <- old$estimates
  estimates$interventions <- lapply(estimates$members, intervention_from_3, nuisances)
  new_fit(old$call, old$request, sample, old$basis, nuisances, estimates, old$notes)
}

move_from_3 <- function(move) {
  if (!is.null(move[["to"]])) {
    whole_move(move$to)
  } else if (!is.null(move[["velocity"]])) {
    velocity_move(move$velocity, move[["spline"]], move[["floor"]])
  } else if (isTRUE(move[["is_idle"]])) {
    idle_move()
  } else {
    affine_move(move$intercept, move$slope, move$center, isTRUE(move[["estimated_center"]]),
                move[["floor"]])
  }
}

intervention_from_3 <- function(intervention, nuisances) {
  intervention$is_whole <- isTRUE(intervention$is_whole)
  intervention$starts <- intervention$starts %||% (0L * intervention$moves)
  intervention
}

# The kind showed in what the basis held.
kind_from_3 <- function(basis, sample) {
  if (!is.null(basis[["first_stage"]])) {
    instrumented_treatment(dose_treatment(), sample)
  } else if (!is.null(basis[["floor"]])) {
    stepped_treatment(basis$floor)
  } else if (!is.null(basis[["square"]])) {
    level_treatment(basis$knots)
  } else {
    dose_treatment()
  }
}
