# The joint covariance of several results, from what their samples share.

# The `covariance` of all the results' statistics, and their `sources`. `rows` counts everyone once,
# and `shared` says what each pair of results has in common.
joint_scores <- function(results, rows) {
  lapply(results, need_covariance)
  check_limit(sum(vapply(results, function(result) nrow(result$covariance), 0)), "estimates",
              "estimates in one covariance", "Combine fewer at once.")
  sources <- do.call(c, unname(lapply(results, `[[`, "sources")))
  owners <- rep(seq_along(results), vapply(results, function(result) length(result$sources), 0L))
  sizes <- vapply(sources, function(source) source$map$count, 0L)
  columns <- split(seq_len(sum(sizes)), rep(seq_along(sizes), sizes))
  covariance <- matrix(0, sum(sizes), sum(sizes))
  for (j in seq_along(results)) {
    own <- unlist(columns[owners == j])
    covariance[own, own] <- results[[j]]$covariance
  }
  errors <- sqrt(pmax(diag(covariance), 0))
  influences <- remembered(function(s) source_influences(sources[[s]]))
  samples <- lapply(sources, source_sample)
  pairs <- which(outer(owners, owners, `<`), arr.ind = TRUE)
  links <- vector("list", nrow(pairs))
  for (k in seq_len(nrow(pairs))) {
    pair <- pairs[k, ]
    link <- link_samples(samples[[pair[1]]], samples[[pair[2]]], rows, names(results)[owners[pair]])
    if (!is.null(link$layers)) {
      at <- columns[pair]
      cross <- shared_correlation(lapply(pair, influences), link$layers) *
        outer(errors[at[[1]]], errors[at[[2]]])
      covariance[at[[1]], at[[2]]] <- cross
      covariance[at[[2]], at[[1]]] <- t(cross)
    }
    links[[k]] <- c(link[names(link) != "layers"], list(pair = pair, owners = owners[pair]))
  }
  c(list(covariance = covariance), count_shared(sources, links, results))
}

# `compute(j)`, once for each `j`.
remembered <- function(compute) {
  known <- list()
  function(j) {
    if (length(known) < j || is.null(known[[j]])) known[[j]] <<- compute(j)
    known[[j]]
  }
}

# A source says which of its rows an earlier one of its result has `repeated`.
count_shared <- function(sources, links, results) {
  newly_shared <- function(links) {
    lapply(seq_along(sources), function(s) {
      own <- Filter(function(link) link$pair[2] == s, links)
      setdiff(unlist(lapply(own, function(link) which(!is.na(link$at)))), sources[[s]]$repeated)
    })
  }
  pair_order <- function(link) (link$owners[2] - 1) * length(results) + link$owners[1]
  by_owners <- split(links, vapply(links, pair_order, 0))
  shared <- lapply(unname(by_owners), function(links) {
    matched <- Filter(function(link) any(!is.na(link$at)), links)
    list(names = names(results)[links[[1]]$owners], rows = sum(lengths(newly_shared(links))),
         how = unique(entries_of(matched, "how")), clusters = max(entries_of(links, "clusters")),
         has_replicates = any(entries_of(links, "has_replicates")))
  })
  repeated <- newly_shared(links)
  sources <- Map(function(source, rows) replace(source, "repeated", list(c(source$repeated, rows))),
                 sources, repeated)
  rows <- sum(vapply(results, function(result) result$about$rows, 0L)) - sum(lengths(repeated))
  list(sources = sources, shared = shared, rows = rows)
}
