# How often a variable really varies. One that states set has as many values as there are states,
# however many rows each holds, and the adaptive basis is sized by that.

counts_by_way <- function(columns, sample, control) {
  lapply(sample$dependence$clusters, function(clusters) {
    round(call_core(core_count_values, list(columns = columns, clusters = clusters), control))
  })
}

# With two ways of clustering, the smaller count.
count_values <- function(columns, sample, control) {
  rows <- count_rows(sample)
  counts <- Reduce(pmin, counts_by_way(columns, sample, control), rep(rows, length(columns)))
  # A discrete variable of each row can fall a little short of them by chance.
  as.double(replace(counts, counts > 0.75 * rows, rows))
}

# The clusters that tests of `columns` allow for. Of two ways, it is the one that shares them most.
testing_clusters <- function(columns, sample, control) {
  ways <- sample$dependence$clusters
  if (length(ways) < 2) {
    # A design without clusters has one for each row.
    clusters <- first_clusters(sample$dependence)
    return(if (max(0, clusters) < count_rows(sample)) clusters)
  }
  ways[[which.min(vapply(counts_by_way(columns, sample, control), min, 0))]]
}

scarce_values <- 200

is_scarce <- function(counts, sample) {
  counts < min(scarce_values, count_rows(sample))
}
