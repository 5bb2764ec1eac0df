# Whether the clusters are enough for the intervals.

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
