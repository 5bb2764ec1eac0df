# Learning a rule and judging it on held-out folds. A learner's `learn(rows, rewards, weights)`
# gives the best rules on those rows, from the simplest to the fullest. Each is a list with the
# `groups` of all rows and, per group, whether to `nudge` it.

# A fuller rule must beat a simpler one by this many standard errors: a one-sided test at 5%.
pruning_errors <- 1.645

learn_rules <- function(learner, rewards, estimator) {
  weights <- asked_weights(estimator$sample)
  learn <- function(rows) learner$learn(rows, rewards[rows], weights[rows])
  nudged_by <- function(rows) {
    vapply(learn(rows), function(rule) rule$nudge[rule$groups], logical(length(rewards)))
  }
  units <- first_clusters(estimator$sample$dependence) %||% seq_along(rewards)
  splits <- lapply(estimator$nuisances$splits, function(split) {
    cross_validate(split$folds, nudged_by, rewards, units)
  })
  average <- function(part) Reduce(`+`, lapply(splits, `[[`, part)) / length(splits)
  size <- simplest_size(average("nudged") * rewards, units)
  list(best = learn(seq_along(rewards))[[size]], votes = average("votes")[, size],
       held_out = lapply(splits, `[[`, "held_out"), is_pruned = size < ncol(splits[[1]]$nudged))
}

# With a column per size of rule, who is `nudged` by the other folds' rule, and the `votes` of the
# folds' own. In `held_out`, each fold has the size that the other folds would choose.
cross_validate <- function(folds, nudged_by, rewards, units) {
  rows <- split(seq_along(folds), folds)
  nudged <- do.call(rbind, lapply(rows, function(own) {
    nudged_by(seq_along(folds)[-own])[own, , drop = FALSE]
  }))[order(unlist(rows)), , drop = FALSE]
  can_choose <- ncol(nudged) > 1 && length(rows) > 2
  sizes <- if (can_choose) blind_sizes(folds, nudged_by, rewards, units)[folds] else ncol(nudged)
  list(nudged = nudged, held_out = nudged[cbind(seq_along(folds), sizes)],
       votes = Reduce(`+`, lapply(rows, nudged_by)) / length(rows))
}

# For each fold, the size that wins when the other folds form two halves that judge each other's
# rules. Rules that had seen the fold would favour sizes that fit its noise. With the folds in a
# ring, each half serves the folds on both sides of it.
blind_sizes <- function(folds, nudged_by, rewards, units) {
  count <- max(folds)
  half <- (count - 1) %/% 2
  is_after <- function(fold) (folds - fold - 1) %% count < half
  unseen <- lapply(seq_len(count), function(fold) {
    nudged_by(which(is_after(fold))) & !is_after(fold)
  })
  vapply(seq_len(count), function(fold) {
    gains <- (unseen[[fold]] + unseen[[(fold - half - 2) %% count + 1]]) * rewards
    simplest_size(gains[folds != fold, , drop = FALSE], units[folds != fold])
  }, 0L)
}

# The first column of the rows' `gains` that no later one clearly beats.
simplest_size <- function(gains, units) {
  gains <- rowsum(gains, units)
  is_beaten <- function(size) {
    more <- gains[, -seq_len(size), drop = FALSE] - gains[, size]
    errors <- sqrt(colSums(sweep(more, 2, colMeans(more))^2))
    any(colSums(more) > pruning_errors * errors)
  }
  Find(Negate(is_beaten), seq_len(ncol(gains)))
}

# The tree with the lower split that gains less turned into a leaf, if it has two of them.
# `totals(tree)` gives a row per leaf with its reward and its weight.
without_weaker_split <- function(tree, totals, capacity) {
  if (is.null(tree$left$cut) || is.null(tree$right$cut)) {
    return(tree)
  }
  options <- expand.grid(nudge = c(FALSE, TRUE), side = c("left", "right"),
                         stringsAsFactors = FALSE)
  trees <- Map(function(side, nudge) replace(tree, side, list(list(nudge = nudge))),
               options$side, options$nudge)
  rewards <- vapply(trees, function(tree) {
    sums <- colSums(totals(tree)[tree_leaves(tree)$nudge, , drop = FALSE])
    if (sums[2] <= capacity) sums[1] else -Inf
  }, 0)
  trees[[which.max(rewards)]]
}
