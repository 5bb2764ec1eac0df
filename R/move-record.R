# A move is what an intervention does to one treatment, as plain data. It goes along a velocity,
# which is zero in any spans that are `still`, or to other doses.

new_move <- function(kind, ...) {
  new_record(c(paste0(kind, "_move"), "move"), list(...))
}

# The velocity is `intercept + slope * (D - center)`. The score allows for a centre that
# `is_estimated`.
affine_move <- function(intercept = 0, slope = 0, center = 0, is_estimated = FALSE, still = NULL) {
  new_move(c(if (is_estimated) "centred", "affine"), intercept = intercept, slope = slope,
           center = center, still = still)
}

# A `velocity` for each row. One toward a distribution has the `spline` of its correction.
velocity_move <- function(velocity, spline = NULL, still = NULL) {
  new_move(c(if (!is.null(spline)) "distribution", "velocity"), velocity = velocity,
           spline = spline, still = still)
}

# One dose for all rows, or one for each. One that `follows` is scored for the people now in a
# range.
whole_move <- function(doses, follows = FALSE) {
  new_move("whole", doses = doses, follows = follows)
}

# That of a treatment which nothing moves. It has its models all the same, so that all are alike.
idle_move <- function() {
  new_move(c("idle", "affine"), intercept = 0, slope = 0, center = 0)
}

is_whole <- function(move) {
  inherits(move, "ocppe_whole_move")
}

is_nudging <- function(move) {
  !inherits(move, c("ocppe_whole_move", "ocppe_idle_move"))
}

# M D for each row. Any two arms are one step apart.
move_velocity <- function(move, sample) {
  treatment <- sample_treatment(sample)
  if (is_whole(move)) {
    steps <- move$doses - treatment
    return(if (is_arms(treatment_kind(sample))) as.double(steps != 0) else steps)
  }
  velocity <- move$velocity %||% (move$intercept + move$slope * (treatment - move$center))
  is_for_all <- is.null(move$still) && is.null(sample[["among"]])
  if (is_for_all) velocity else velocity * is_in_reach(sample, move$still)
}

# The rows that a nudge may move: those asked about, outside the spans that stay `still`.
is_in_reach <- function(sample, still) {
  is_asked(sample) & !is_within(sample_treatment(sample), still)
}

# What the core needs of each move. An estimated centre needs the effect of a unit shift, which is
# added after the moves and not reported.
core_moves <- function(moves, sample) {
  treatment <- sample_treatment(sample)
  are_arms <- is_arms(treatment_kind(sample))
  shift <- if (any(vapply(moves, inherits, NA, "ocppe_centred_move"))) list(affine_move(1))
  lapply(c(moves, shift), function(move) {
    movement <- if (is_whole(move)) {
      doses <- rep_len(move$doses, length(treatment))
      # The core measures a change's size from these.
      from <- if (are_arms) doses - move_velocity(move, sample) else treatment
      list(to = list(doses = doses, from = from))
    } else {
      list(along = move_velocity(move, sample))
    }
    list(movement = movement, correction = move_correction(move, sample, length(moves) + 1L))
  })
}

# What the score owes to a velocity that was estimated. `shift` is the position of the unit shift.
move_correction <- function(move, sample, shift) {
  UseMethod("move_correction")
}

#' @export
move_correction.ocppe_move <- function(move, sample, shift) {
  list(none = NULL)
}

#' @export
move_correction.ocppe_centred_move <- function(move, sample, shift) {
  direction <- -move$slope * (sample_treatment(sample) - move$center) * asked_factor(sample)
  list(center = list(direction = direction, shift = shift))
}

#' @export
move_correction.ocppe_distribution_move <- function(move, sample, shift) {
  list(projections = distribution_projections(move, sample))
}

# An intervention's effect is that of its moves, less that of the moves that it starts from. This is
# the map from `size` columns for each move to as many for each intervention. The treatments have
# `counts` moves.
contrast_map <- function(interventions, counts, size = 1) {
  before <- cumsum(counts) - counts
  stacked_maps(lapply(interventions, function(intervention) {
    own <- c(intervention$moves, intervention$starts)
    signs <- rep(c(1, -1), each = length(counts))[which(own > 0)]
    first <- (own + before - 1)[own > 0] * size
    new_map(rep(seq_len(size), length(first)), outer(seq_len(size), first, `+`),
            rep(signs, each = size), size)
  }))
}
