# Which clusters decide an estimate.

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
