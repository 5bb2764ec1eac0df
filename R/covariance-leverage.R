# A fit draws each row's residual toward zero by that row's leverage, and standard errors undo this.

# A row that is fitted almost exactly has no residual left to scale up.
most_leverage <- 0.9

# The share of a row's noise, in variance, that is left in its residual.
residual_share <- function(leverage) {
  1 - pmin(leverage, most_leverage)
}

# A row's share of each of its groups. A group within a cluster adds nothing, since the residuals
# that it draws together are summed anyway.
effect_leverage <- function(sample) {
  weights <- sample_weights(sample)
  shares <- lapply(effect_groups(sample), function(groups) {
    share <- weights / rowsum(weights, groups)[groups]
    for (clusters in sample$dependence$clusters) {
      share[is_constant_within(clusters, groups)[groups]] <- 0
    }
    share
  })
  Reduce(`+`, shares, 0)
}

leverage_inflation <- function(estimator) {
  leverage <- basis_leverage(estimator$basis, estimator$sample) + estimator$nuisances$leverage
  if (length(leverage) > 1) 1 / sqrt(residual_share(leverage))
}
