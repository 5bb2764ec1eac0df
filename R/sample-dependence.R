# How rows depend on each other. The kind is chosen here, once, and everything else dispatches.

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

# `clusters` are named, with none, one or two ways of clustering. Each may have its `ids` as an
# attribute, for messages.
clustered <- function(clusters) {
  kind <- list(c("independent", "units"), c("one_way", "units"), "two_way")[[length(clusters) + 1]]
  # Folds follow the way with more clusters.
  clusters <- clusters[order(-vapply(clusters, max, 0L))]
  new_dependence(kind, lapply(clusters, as.vector), clustered_by(names(clusters)),
                 cluster_lines(clusters), ids = lapply(clusters, attr, "ids"))
}

cluster_lines <- function(clusters) {
  if (length(clusters) == 0) {
    return(list())
  }
  list(Clusters = paste0(big(vapply(clusters, max, 0L)), ", by ", names(clusters), collapse = "; "))
}

clustered_by <- function(names) {
  if (length(names) == 0) "" else paste0(", clustered by ", listing(names), ",")
}

# The clusters that folds keep whole, or NULL if rows are their own.
first_clusters <- function(dependence) {
  if (length(dependence$clusters) > 0) dependence$clusters[[1]]
}

sandwich_clusters <- function(dependence) {
  if (length(dependence$clusters) > 1) as_frame(dependence$clusters) else first_clusters(dependence)
}

check_multiplier <- function(dependence, control) {
  if (control$multiplier != "normal" && !inherits(dependence, "ocppe_units")) {
    abort("argument", "With two-way clusters, strata or a survey design, the bootstrap draws from ",
          "the covariance itself. Set `multiplier = \"normal\"` in ocppe_control().")
  }
}

# `arguments` are the evaluated row arguments, and `kept` the rows that the fit uses. A design that
# comes from an earlier fit has its own `rows`.
read_dependence <- function(arguments, kept) {
  ways <- arguments$cluster$columns
  design <- arguments$design$design %||%
    if (!is.null(arguments$strata)) list(strata = arguments$strata$columns, clusters = ways)
  if (is.null(design)) {
    return(clustered(way_codes(ways, kept)))
  }
  rows <- if (is.null(arguments$design$rows)) kept else take_rows(arguments$design$rows, kept)
  if (is_survey_design(design)) survey_dependence(design, rows) else stratified(design, rows)
}

way_codes <- function(ways, kept) {
  if (length(ways) > 2) {
    abort("cluster", "`cluster` takes one or two variables, but it has ",
          listing(ticks(names(ways))), ". Of two that are nested, keep the coarser.")
  }
  Map(cluster_codes, ways, names(ways), list(kept))
}

cluster_codes <- function(column, name, kept) {
  clusters <- group_codes(column, kept)
  count <- max(clusters)
  if (count < 2) {
    abort("cluster", ticks(name), " puts all rows in one cluster, which leaves no way ",
          "to estimate a standard error. Use a finer `cluster`, or none.")
  }
  structure(clusters, ids = as.vector(exact_ids(column, kept)[!duplicated(clusters)]))
}

# Each row's id in every way of clustering, or its number where no ids were kept.
cluster_ids <- function(dependence) {
  Map(function(codes, name) dependence$ids[[name]][codes] %||% codes, dependence$clusters,
      names(dependence$clusters))
}

draw_folds <- function(draw, request, sample) {
  if (request$folds == 1) {
    return(NULL)
  }
  clusters <- first_clusters(sample$dependence)
  units <- clusters %||% seq_len(count_rows(sample))
  sizes <- tabulate(units)
  if (request$folds > length(sizes)) {
    abort("folds", "There are ", big(request$folds), " folds but only ",
          counted(length(sizes), if (is.null(clusters)) "row" else "cluster"), ". Lower `folds`.")
  }
  input <- list(sizes = sizes, folds = request$folds, seed = request$seed, draw = draw)
  call_core(core_folds, input)[units]
}
