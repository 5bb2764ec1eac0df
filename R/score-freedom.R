# The degrees of freedom of effects on people who are followed.

# With more moved rows than this in a range, its interval is as good as normal.
few_moved_rows <- 100

# A followed effect rests on the moved rows in its range, as a count does on its events, and has as
# many degrees of freedom. There is a value for each of the `ranges`, within each of the `groups`,
# within each intervention.
followed_freedom <- function(estimators, interventions, ranges, groups = 1L) {
  sample <- estimators[[1]]$sample
  outcome <- sample_outcome(sample)
  groups <- rep_len(groups, length(outcome))
  unlist(lapply(interventions, function(intervention) {
    counts <- matrix(Inf, nrow(ranges), max(groups))
    if (is_following(intervention)) {
      move <- estimators[[1]]$nuisances$moves[[intervention$moves]]
      weights <- sample_weights(sample) * (move_velocity(move, sample) != 0)
      for (j in which(ranges$tau1 > 0 | ranges$tau2 < 1)) {
        inside <- weights * (outcome >= ranges$from[j] & outcome <= ranges$to[j])
        counts[j, ] <- group_sums(inside, groups)^2 / pmax(group_sums(inside^2, groups), 1e-300)
      }
    }
    ifelse(counts < few_moved_rows, pmax(round(counts), 1), Inf)
  }))
}
