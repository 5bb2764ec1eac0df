# How rows depend on each other. The kind is chosen here, once, and everything else dispatches.

few_clusters <- 30
few_effective_clusters <- 10

# kind      the classes to dispatch on. "units" have a covariance that the core sums by itself.
# clusters  a named list with each row's cluster, from 1 on, for each way of clustering. Folds keep
#           those of the first whole.
# errors    what a table says of its standard errors
# lines     what summary() says, by heading
new_dependence <- function(kind, clusters, errors, lines, ...) {
  new_record(
    c(kind, "dependence"), list(clusters = clusters, errors = errors, lines = lines, ...),
    clusters = is.list(clusters) && all(vapply(clusters, is.integer, NA)),
    errors = is_string(errors), lines = is.list(lines)
  )
}

clustered <- function(clusters) {
  if (length(clusters) == 0) {
    return(new_dependence(c("independent", "units"), list(), clustered_by(NULL), list()))
  }
  counts <- paste0(big(vapply(clusters, max, 0L)), ", by ", names(clusters))
  new_dependence(c("one_way", "units"), clusters, clustered_by(names(clusters)),
                 list(Clusters = paste(counts, collapse = "; ")))
}

clustered_by <- function(names) {
  if (length(names) == 0) "" else paste0(", clustered by ", listing(names), ",")
}

# The clusters that folds keep whole, or NULL if rows are their own.
first_clusters <- function(dependence) {
  if (length(dependence$clusters) > 0) dependence$clusters[[1]]
}

sandwich_clusters <- function(dependence) {
  first_clusters(dependence)
}

# `arguments` are the evaluated row arguments, and `kept` the rows that the fit uses.
read_dependence <- function(arguments, kept, weights) {
  ways <- arguments$cluster$columns
  clustered(Map(cluster_codes, ways, names(ways), list(kept), list(weights)))
}

group_codes <- function(column, kept = NULL) {
  ids <- take_rows(attr(column, "exact") %||% column, kept)
  ids <- as.vector(unclass(ids))
  match(ids, unique(ids))
}

cluster_codes <- function(column, name, kept, weights) {
  clusters <- group_codes(column, kept)
  count <- max(clusters)
  if (count < 2) {
    abort("cluster", ticks(name), " puts all rows in one cluster, which leaves no way ",
          "to estimate a standard error. Use a finer `cluster`, or none.")
  }
  sizes <- if (is.null(weights)) tabulate(clusters) else rowsum(weights, clusters)
  remedy <- "Use a finer `cluster` if the design allows it, or read the intervals as optimistic."
  if (count < few_clusters) {
    warn("few_clusters", ticks(name), " has only ", count, " clusters. With fewer than ",
         few_clusters, ", standard errors tend to be too small. ", remedy)
  } else if (effective_size(sizes) < few_effective_clusters) {
    warn("few_clusters", "The ", big(count), " clusters of ", ticks(name), " are so ",
         "uneven that they count as ", big(effective_size(sizes)), "; the largest holds ",
         percent(max(sizes) / sum(sizes)), " of the sample. Standard errors then tend to be too ",
         "small. ", remedy)
  }
  clusters
}
