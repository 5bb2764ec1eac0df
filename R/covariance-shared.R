# The covariance between two fits, from the rows and the units that they share. Matching two that
# are in truth independent adds only a term of mean zero, so matches are made generously.

# For each of two samples, an id for each row, which is the same where the row is.
shared_row_ids <- function(a, b) {
  places <- lapply(list(a, b), function(sample) {
    chosen <- seq_len(count_rows(sample) + length(sample$na.action))
    sample$positions %||% chosen[!chosen %in% sample$na.action]
  })
  columns <- lapply(list(a, b), function(sample) {
    Filter(function(column) is.null(dim(column)), sample_columns(sample))
  })
  names <- intersect(names(columns[[1]]), names(columns[[2]]))
  both <- intersect(places[[1]], places[[2]])
  agrees <- function(name) {
    values <- Map(function(own, at) own[[name]][match(both, at)], columns, places)
    length(unique(values[[1]])) > 1 && same_values(values[[1]], values[[2]])
  }
  # A column that was sorted by, or cycles, agrees between any two tables; most of them do not.
  if (length(names) == 0 || length(both) > 0 && mean(vapply(names, agrees, NA)) >= 0.5) {
    return(places)
  }
  stacked <- lapply(names,
                    function(name) unlist(lapply(columns, function(own) as.vector(own[[name]]))))
  ids <- split(combination_ids(stacked), rep(1:2, lengths(places)))
  # Rows that are alike are matched in their order.
  turns <- lapply(ids, function(id) stats::ave(id, id, FUN = seq_along))
  unname(split(combination_ids(list(unlist(ids), unlist(turns))), rep(1:2, lengths(places))))
}

# The correlations of the first fit's estimates, in rows, with the second's.
fits_correlation <- function(fits, ids) {
  dependences <- lapply(fits, function(fit) fit$sample$dependence)
  layers <- Map(unit_layers, dependences, ids)
  count <- length(fits[[1]]$coefficients)
  if (!are_alike(layers, ids)) {
    if (any(ids[[1]] %in% ids[[2]])) {
      abort("cluster", "`a` and `b` share rows, but have other clusters, strata or designs. Give ",
            "both the same with update().")
    }
    return(matrix(0, count, count))
  }
  totals <- Map(function(fit, layers) {
    terms <- effect_influences(fit_estimators(fit), fit$estimates$interventions)
    lapply(layers, function(layer) layer$total(terms))
  }, fits, layers)
  product <- function(left, right) {
    Reduce(`+`, Map(function(a, b, layer) {
      shared <- intersect(rownames(a), rownames(b))
      layer$sign * crossprod(a[shared, , drop = FALSE], b[shared, , drop = FALSE])
    }, left, right, layers[[1]]))
  }
  sizes <- lapply(totals, function(own) sqrt(pmax(diag(product(own, own)), 0)))
  correlations <- product(totals[[1]], totals[[2]]) / outer(sizes[[1]], sizes[[2]])
  replace(correlations, !is.finite(correlations), 0)
}

are_alike <- function(layers, ids) {
  shared <- intersect(ids[[1]], ids[[2]])
  keys <- Map(function(own, at) lapply(own, function(layer) layer$keys[match(shared, at)]), layers,
              ids)
  identical(names(layers[[1]]), names(layers[[2]])) &&
    all(mapply(function(a, b) mean(c(TRUE, a == b)) > 0.9, keys[[1]], keys[[2]]))
}

# A covariance as a signed sum of the cross-products of some totals, which are named by their units.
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
  list(first = ways[[1]], second = ways[[2]],
       both = new_layer(paste(ways[[1]]$keys, ways[[2]]$keys), -1))
}

# Units within strata of these `sizes`.
strata_layers <- function(units, strata, sizes) {
  factor <- sqrt(sizes / pmax(sizes - 1, 1))
  list(units = new_layer(paste(strata, new_layer(units)$keys), 1, factor),
       strata = new_layer(strata, -1, factor / sqrt(sizes)))
}

#' @export
unit_layers.ocppe_strata <- function(dependence, ids) {
  on_rows <- function(columns) lapply(unname(columns), exact_ids, dependence$rows)
  strata_layers(c(on_rows(dependence$design$clusters), list(ids))[[1]],
                do.call(paste, on_rows(dependence$design$strata)),
                dependence$sizes[dependence$strata[[1]]])
}

#' @export
unit_layers.ocppe_survey <- function(dependence, ids) {
  design <- dependence$design
  rows <- dependence$rows
  if (!is_replicated(design)) {
    is_clustered <- anyDuplicated(design$cluster[[1]]) > 0
    return(strata_layers(if (is_clustered) design$cluster[[1]][rows] else ids,
                         design$strata[[1]][rows], design$fpc$sampsize[rows, 1]))
  }
  need_package("survey", "A fit on a survey design")
  list(replicates = list(sign = 1, total = function(terms) {
    totals <- crossprod(replicate_factors(design)[rows, , drop = FALSE], terms)
    totals <- scale(totals, scale = FALSE) * sqrt(design$rscales)
    structure(totals, dimnames = list(seq_len(nrow(totals)), NULL))
  }))
}
