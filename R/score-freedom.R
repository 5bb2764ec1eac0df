# The degrees of freedom of whole changes that rest on few of the rows.

# With more than this, an interval is as good as normal.
most_own_freedom <- 100

# There is a value for each of the `ranges`, within each of the `groups`, within each intervention.
change_freedom <- function(estimators, interventions, ranges, groups = 1L) {
  if (!has_changes(interventions)) {
    return(Inf)
  }
  sample <- estimators[[1]]$sample
  groups <- rep_len(groups, count_rows(sample))
  rows <- if (has_offers(estimators)) complier_rows(estimators) else dose_rows(estimators[[1]])
  shares <- group_sums(asked_weights(sample), groups) / length(groups)
  freedom <- unlist(lapply(interventions, function(intervention) {
    own <- rows[c(intervention$moves[1], intervention$starts[1])]
    freedom <- vapply(shares, function(share) dose_freedom(share * own, ranges), ranges$tau1)
    if (!is_following(intervention)) freedom else
      pmin(freedom, followed_freedom(estimators[[1]], intervention$moves, ranges, groups))
  }))
  ifelse(freedom < most_own_freedom, pmax(round(freedom), 1), Inf)
}

# For each move that takes everyone to one arm or dose, the effective rows behind that world. The
# others, and a heap such as zero, rest on most of the sample and count as infinitely many. So do
# both sides of two values.
dose_rows <- function(estimator) {
  sample <- estimator$sample
  kind <- treatment_kind(sample)
  is_one_dose <- vapply(estimator$nuisances$moves, function(move) {
    doses <- if (is_whole(move)) rep_len(move$doses, count_rows(sample))[is_asked(sample)]
    length(doses) > 0 && all(doses == doses[1]) && !is_within(doses[1], kind$none)
  }, NA) & length(kind$values) != 2
  rows <- rep(Inf, length(is_one_dose))
  if (any(is_one_dose)) {
    weights <- sample_weights(sample) *
      (is_asked(sample) - move_representers(estimator)[, is_one_dose, drop = FALSE])
    rows[is_one_dose] <- apply(weights, 2, effective_count)
  }
  rows
}

# A range's error is in proportion to its width in each world, which that world's `rows` estimate
# with a relative variance of (1 - share) / (rows * share). Two worlds combine by Welch's rule.
dose_freedom <- function(rows, ranges) {
  rows <- pmax(rows[is.finite(rows)], 1)
  share <- ranges$tau2 - ranges$tau1
  combined <- if (length(rows) > 0) sum(1 / rows)^2 / sum(1 / rows^3) else Inf
  combined * pmin(pmax(share, 1e-9) / (2 * (1 - share)), 1)
}

# A followed effect rests on the rows in its range that the move at `position` changes, as a count
# does on its events.
followed_freedom <- function(estimator, position, ranges, groups) {
  sample <- estimator$sample
  outcome <- sample_outcome(sample)
  steps <- move_velocity(estimator$nuisances$moves[[position]], sample)
  moved <- sample_weights(sample) * (steps != 0)
  counts <- matrix(Inf, nrow(ranges), max(groups))
  for (j in which(ranges$tau1 > 0 | ranges$tau2 < 1)) {
    inside <- moved * (outcome >= ranges$from[j] & outcome <= ranges$to[j])
    counts[j, ] <- vapply(split(inside, factor(groups, seq_len(ncol(counts)))), effective_count, 0)
  }
  counts
}
