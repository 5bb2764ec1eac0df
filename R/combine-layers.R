# The correlation between two sets of statistics, from the units that their samples share.

# `influences` and `layers` have those of each.
shared_correlation <- function(influences, layers) {
  total <- function(terms, layers) lapply(layers, function(layer) layer$total(terms))
  totals <- Map(total, influences, layers)
  product <- function(left, right, signs) {
    Reduce(`+`, Map(function(a, b, sign) {
      at <- match(rownames(a), rownames(b))
      sign * crossprod(a[!is.na(at), , drop = FALSE], b[at[!is.na(at)], , drop = FALSE])
    }, left, right, signs))
  }
  correlation <- function(signs) {
    sizes <- lapply(totals, function(own) sqrt(pmax(diag(product(own, own, signs)), 0)))
    product(totals[[1]], totals[[2]], signs) / outer(sizes[[1]], sizes[[2]])
  }
  signs <- entries_of(layers[[1]], "sign")
  net <- correlation(signs)
  # As in `repaired_variances()`: with few clusters in two ways, what is subtracted can be too much.
  is_impossible <- is.na(net) | abs(net) > 1 + 1e-9
  if (any(is_impossible)) net[is_impossible] <- correlation(pmax(signs, 0))[is_impossible]
  replace(net, !is.finite(net), 0)
}

# A covariance as a signed sum of the cross-products of some totals, which are named by their units.
# The first layer's name says what those are: "rows", which have these `ids`, "clusters" or
# "replicates".
unit_layers <- function(dependence, ids) {
  UseMethod("unit_layers")
}

new_layer <- function(keys, sign = 1, scale = 1) {
  keys <- if (is.double(keys)) sprintf("%.17g", keys) else as.character(keys)
  list(keys = keys, sign = sign, total = function(terms) rowsum(scale * terms, keys))
}

#' @export
unit_layers.ocppe_independent <- function(dependence, ids) {
  list(rows = new_layer(ids))
}

#' @export
unit_layers.ocppe_one_way <- function(dependence, ids) {
  list(clusters = new_layer(cluster_ids(dependence)[[1]]))
}

#' @export
unit_layers.ocppe_two_way <- function(dependence, ids) {
  ways <- cluster_ids(dependence)
  ways <- lapply(ways[order(names(ways))], new_layer)
  list(clusters = ways[[1]], second = ways[[2]],
       both = new_layer(paste(ways[[1]]$keys, ways[[2]]$keys), -1))
}

# The `clusters`, or else the rows, within strata of these `sizes`.
strata_layers <- function(clusters, ids, strata, sizes) {
  factor <- sqrt(sizes / pmax(sizes - 1, 1))
  layers <- list(new_layer(paste(strata, new_layer(clusters %||% ids)$keys), 1, factor),
                 new_layer(strata, -1, factor / sqrt(sizes)))
  stats::setNames(layers, c(if (is.null(clusters)) "rows" else "clusters", "strata"))
}

#' @export
unit_layers.ocppe_strata <- function(dependence, ids) {
  on_rows <- function(columns) lapply(unname(columns), exact_ids, dependence$rows)
  strata_layers(on_rows(dependence$design$clusters)[1][[1]], ids,
                do.call(paste, on_rows(dependence$design$strata)),
                dependence$sizes[dependence$strata[[1]]])
}

#' @export
unit_layers.ocppe_survey <- function(dependence, ids) {
  design <- dependence$design
  rows <- dependence$rows
  if (!is_replicated(design)) {
    is_clustered <- anyDuplicated(design$cluster[[1]]) > 0
    return(strata_layers(if (is_clustered) design$cluster[[1]][rows], ids,
                         design$strata[[1]][rows], design$fpc$sampsize[rows, 1]))
  }
  need_package("survey", "A fit on a survey design")
  list(replicates = list(sign = 1, count = ncol(design$repweights),
                         total = function(terms) {
    totals <- crossprod(replicate_factors(design)[rows, , drop = FALSE], terms)
    totals <- scale(totals, scale = FALSE) * sqrt(design$rscales)
    structure(totals, dimnames = list(seq_len(nrow(totals)), NULL))
  }))
}
