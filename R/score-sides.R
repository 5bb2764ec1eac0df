# A whole change compares two sides of the rows, each with weights. With s for those asked about,
# s - L weights the rows so that they are like those after a move. A change's weights are those
# after it less those before.

# For each whole change, each row's `side`: 1 for those like the people after it, -1 for those like
# them before, and 0 for neither. Its `weights` average one on each side, and the `plain` ones are
# those before any adjustment.
change_sides <- function(estimators, interventions) {
  representers <- do.call(cbind, lapply(estimators, move_representers))
  signed <- -map_columns(contrast_map(interventions, count_moves(estimators)), representers)
  Map(function(intervention, signed) {
    own <- which(intervention$moves > 0)
    sample <- estimators[[own]]$sample
    plain <- sample_weights(sample) * (sample[["among"]]$group %||% 1)
    doses <- lapply(c(intervention$moves[own], intervention$starts[own]), function(j) {
      if (j > 0) estimators[[own]]$nuisances$moves[[j]]$doses else sample_treatment(sample)
    })
    status <- status_sides(doses[[1]], doses[[2]], sample)
    side <- (status$side %||% sign(zapsmall(signed, 9))) * (plain > 0)
    on_sides <- function(weights) {
      weights <- abs(side) * weights
      replace(weights / stats::ave(weights, side), side == 0, 0)
    }
    list(side = side, weights = on_sides(side * sample_weights(sample) * signed),
         plain = on_sides(plain), names = status$names, estimator = own)
  }, interventions, matrix_columns(signed))
}

# Where a change takes people `to` one level, or onto a heap, `from` others or the reverse: the
# rows' `side` by their own treatments, and the two sides' `names`. Otherwise NULL.
status_sides <- function(to, from, sample) {
  kind <- treatment_kind(sample)
  dose <- sample_treatment(sample)
  status <- function(doses) {
    doses <- rep_len(doses, length(dose))
    if (is.null(kind$values)) 1 * !is_within(doses, kind$none) else match(doses, kind$values) - 1
  }
  is_moved <- rep_len(to != from, length(dose))
  statuses <- lapply(list(to, from), function(doses) sort(unique(status(doses)[is_moved])))
  if (length(statuses[[1]]) != 1 || any(statuses[[1]] %in% statuses[[2]])) {
    return(NULL)
  }
  words <- if (!is.null(kind$values)) level_codes(sample) else
    c(number(span_values(kind$none), 7), describe_others(kind$none))
  list(side = (status(dose) == statuses[[1]]) - (status(dose) %in% statuses[[2]]),
       names = vapply(statuses, function(each) listing(words[each + 1], last = "or"), ""))
}

# Those of the side after a change, and of that before it.
effective_sides <- function(sides) {
  vapply(c(1, -1), function(side) effective_count(sides$weights[sides$side == side]), 0)
}
