# A curve's slope is barely known where doses crowd together, and a nudge's interval shows it.

# A note comes at an error this many `times` a straight line's, and is only sought where two knots
# are within this `gap`, in standard deviations of the treatment.
wide_interval <- list(times = 4, gap = 0.1)

# An error is in proportion to the representer's size. A line's is that of the velocity over the
# spread that the controls leave in the treatment.
note_wide_nudges <- function(estimator, interventions) {
  basis <- estimator$basis
  sample <- estimator$sample
  moves <- estimator$nuisances$moves
  nudges <- which(vapply(moves, is_nudging, NA))
  is_crowded <- length(basis[["knots"]]) > 2 && is.null(sample$instruments) &&
    min(diff(basis$knots)) < wide_interval$gap * basis$variables$scale[1]
  if (!is_crowded || length(nudges) == 0 || length(moves) > most_probed_moves) {
    return(invisible())
  }
  weights <- sample_weights(sample)
  is_taker <- !is_within(sample_treatment(sample), treatment_kind(sample)$heap)
  left <- (sample_treatment(sample) - basis$indices$m_d)[is_taker]
  spread <- sqrt(sum(weights[is_taker] * (left - mean(left))^2) / length(weights))
  representers <- move_representers(estimator)
  times <- vapply(nudges, function(j) {
    velocity <- mean(weights * abs(move_velocity(moves[[j]], sample)))
    root_mean_square(representers[, j], weights) * spread / velocity
  }, 0)
  if (any(times > wide_interval$times, na.rm = TRUE)) {
    name <- treatment_name(sample)
    widest <- nudges[which.max(times)]
    is_widest <- function(each) identical(each$treatment, name) && widest %in% each$moves
    label <- (Find(is_widest, interventions) %||% interventions[[1]])$label
    note("wide_interval", "The intervals of ", quotes(label), " are about ",
         number(max(times, na.rm = TRUE), 2),
         " times as wide as a straight line's. Many doses of ", ticks(name), " crowd together, ",
         "the nudge counts the slope among them in full, and the data say little of it. Ask for a ",
         "proportional nudge, `nudge_scale()`, or for a whole unit, `change_to(~ ",
         treatment_code(sample), " + 1)`.")
  }
}
