# Whether the clusters are enough for the intervals, and which of them decide an estimate.

# `needed` are the fewest `clusters` at which intervals still cover, a design's least degrees of
# `freedom`, and whether the clusters' shares of the weight make a set that `is_uneven`.
check_cluster_count <- function(sample, needed) {
  dependence <- sample$dependence
  if (!is.null(dependence$design)) {
    return(check_design_freedom(dependence, needed))
  }
  remedy <- "Use a finer `cluster` if the design allows it, or read the intervals as optimistic."
  Map(function(clusters, name) {
    count <- max(clusters)
    sizes <- group_sums(sample_weights(sample), clusters)
    if (count < needed$clusters) {
      warn("few_clusters", ticks(name), " has only ", count, " clusters. With fewer than ",
           needed$clusters, ", this fit's standard errors cannot be trusted. ", remedy)
    } else if (needed$is_uneven(sizes / sum(sizes))) {
      warn("few_clusters", "The ", big(count), " clusters of ", ticks(name), " are so uneven ",
           "that they count as ", big(effective_size(sizes)), "; the largest holds ",
           percent(max(sizes) / sum(sizes)), " of the sample. Intervals then tend to be too ",
           "short. ", remedy)
    }
  }, dependence$clusters, names(dependence$clusters))
}

check_design_freedom <- function(dependence, needed) {
  freedom <- count_freedom(dependence)
  if (freedom < needed$freedom) {
    warn("few_clusters", "The design has only ", counted(freedom, "degree"), " of freedom in the ",
         "rows that are used. With so few, the intervals tend to be too short. Read them as ",
         "optimistic, or widen the domain.")
  }
}

# A row per cluster, with its share of the variance of each estimate. NULL if that is too large.
variance_shares <- function(estimators, interventions) {
  clusters <- first_clusters(estimators[[1]]$sample$dependence)
  size <- cells(length(clusters), length(interventions), estimators[[1]]$nuisances$plan$reported)
  if (size <= limits$influence_cells) {
    squares <- rowsum(effect_influences(estimators, interventions), clusters)^2
    sweep(squares, 2, pmax(colSums(squares), .Machine$double.xmin), `/`)
  }
}

name_clusters <- function(dependence, which) {
  ids <- cluster_ids(dependence)[[1]][match(which, first_clusters(dependence))]
  paste(ticks(names(dependence$clusters)[1]), listing(quotes(ids)))
}

# Among fewer `clusters`, a few would hold that `share` of the variance by chance.
deciding_held_out <- list(clusters = 30, few = 3, share = 0.8)

# A cluster unlike all others is predicted from outside its range when it is held out.
check_held_out_clusters <- function(estimators, interventions) {
  dependence <- estimators[[1]]$sample$dependence
  is_judged <- estimators[[1]]$request$folds > 1 &&
    max(0, first_clusters(dependence)) >= deciding_held_out$clusters
  shares <- if (is_judged) variance_shares(estimators, interventions)
  if (is.null(shares)) {
    return(invisible())
  }
  largest <- function(share) order(-share)[seq_len(deciding_held_out$few)]
  share <- shares[, which.max(apply(shares, 2, function(share) sum(share[largest(share)])))]
  if (sum(share[largest(share)]) > deciding_held_out$share) {
    top <- Filter(function(cluster) share[cluster] > 0.1, largest(share))
    warn("deciding_clusters", "Held out, ", name_clusters(dependence, top), " account",
         if (length(top) == 1) "s", " for ", percent(sum(share[top])), " of the variance of an ",
         "estimate, being unlike the other clusters. Compare with a fit without `folds`, or use ",
         "more `folds` and `repeats`.")
  }
}

# With more, scoring all rows again is not worth a summary's time.
most_judged_clusters <- 5000

# A cluster decides an estimate if it holds over half of its variance, and more than one of as many
# like clusters would in a hundred fits. For summary(); NULL if none does.
describe_deciding_cluster <- function(fit) {
  dependence <- fit$sample$dependence
  count <- max(0, first_clusters(dependence))
  if (count < 3 || count > most_judged_clusters || !inherits(dependence, "ocppe_one_way") ||
        isTRUE(dependence$is_given)) {
    return(NULL)
  }
  shares <- variance_shares(fit_estimators(fit), fit$estimates$interventions)
  shares[, is.na(fit$coefficients)] <- 0
  by_chance <- stats::qbeta(0.01 / length(shares), 1 / 2, (count - 2) / 2, lower.tail = FALSE)
  if (isTRUE(max(0, shares) > max(0.5, by_chance * (count - 1) / count))) {
    at <- arrayInd(which.max(shares), dim(shares))
    paste0(name_clusters(dependence, at[1]), " accounts for ", percent(max(shares)), " of the ",
           "variance of the estimate for ", marked(names(fit$coefficients)[at[2]]), ". Compare ",
           "with a fit without it.")
  }
}

# A cell's standard error needs this many clusters.
fewest_cell_clusters <- 4

# For each of `count` groups, how many clusters its rows lie in; those of the way with fewest.
count_group_clusters <- function(dependence, groups, count, rows = TRUE) {
  ways <- c(dependence$clusters, if (!is.null(dependence[["units"]])) dependence["units"])
  counts <- lapply(ways, function(clusters) {
    pairs <- (clusters[rows] - 1) * as.double(count) + groups[rows]
    tabulate(groups[rows][!duplicated(pairs)], count)
  })
  Reduce(pmin, counts, rep(Inf, count))
}

describe_few_clusters <- function(counts) {
  few <- counts < fewest_cell_clusters
  replace(rep(NA_character_, length(counts)), few,
          paste("the group has rows in only", counted(counts[few], "cluster")))
}

# The degrees of freedom of cells that lie in `counts` of the fit's clusters.
own_freedom <- function(fit, counts) {
  most <- fit_procedure(fit$request)$freedom(fit$sample$dependence)
  if (is.finite(most)) pmin(pmax(counts - 1, 1), most) else rep(Inf, length(counts))
}
