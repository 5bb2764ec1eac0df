# A fit draws each row's residual toward zero by that row's leverage, and standard errors undo this.

# Clusters with less leverage than this, summed over all terms, are left to their rows' own steps.
least_cluster_leverage <- 0.05

# What the influences do about leverage at nodes: the `inflation` of each row's residual, and the
# rows of the clusters that are `jackknifed`.
node_leverage <- function(estimator) {
  leverage <- basis_leverage(estimator$basis, estimator$sample) + estimator$nuisances$leverage
  list(inflation = if (length(leverage) > 1) 1 / sqrt(residual_share(leverage)),
       jackknifed = list())
}

no_leverage <- function(estimator) {
  list(inflation = NULL, jackknifed = list())
}

# On slices, rows and clusters are left out of the CDF's fit, and only the basis's leverage remains.
slice_leverage <- function(estimator) {
  nuisances <- estimator$nuisances
  if (is.null(nuisances$plan$refit)) {
    # A fit of format 2 keeps its models on nodes.
    return(node_leverage(estimator))
  }
  inflation <- 1 / sqrt(residual_share(basis_leverage(estimator$basis, estimator$sample)))
  ways <- estimator$sample$dependence$clusters
  if (length(ways) != 1 || length(nuisances$leverage) == 1) {
    return(list(inflation = inflation, jackknifed = list()))
  }
  clusters <- ways[[1]]
  is_jackknifed <- group_sums(nuisances$leverage, clusters) > least_cluster_leverage &
    tabulate(clusters) > 1
  rows <- which(is_jackknifed[clusters])
  # The sum over clusters has the factor N / (N - 1), where the jackknife has its inverse.
  inflation[rows] <- inflation[rows] * (1 - 1 / max(clusters))
  list(inflation = inflation, jackknifed = unname(split(rows, clusters[rows])))
}
