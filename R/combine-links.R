# What two samples share: rows, clusters or replicate weights.

# `rows` is NULL, "same" or "separate", and `names` are those of the two results. The link has the
# match of the rows, the count of shared `clusters`, and the `layers` of both if anything is shared.
link_samples <- function(a, b, rows, names) {
  apart <- list(at = NULL, clusters = 0)
  if (identical(rows, "separate")) {
    return(apart)
  }
  if (is.null(a) || is.null(b)) {
    refuse_unlinked(names[c(is.null(a), is.null(b))], rows)
    return(apart)
  }
  match <- if (is.null(rows)) match_rows(a, b) else match_by_place(a, b, names)
  at <- match$at %||% rep(NA_integer_, count_rows(b))
  ids <- list(seq_len(count_rows(a)), ifelse(is.na(at), count_rows(a) + seq_along(at), at))
  layers <- Map(unit_layers, list(a$dependence, b$dependence), ids)
  if (are_alike(layers, at)) {
    link <- link_layers(layers, all(is.na(at)), a$dependence, b$dependence, names)
  } else {
    check_unlike(a$dependence, b$dependence, any(!is.na(at)), names)
    link <- list(unit = "rows", clusters = 0)
  }
  if (link$unit == "rows" && is.null(match)) warn_untold(names)
  list(at = at, how = match$how, clusters = link$clusters,
       has_replicates = link$unit == "replicates", layers = link$layers)
}

# For two samples that depend alike, as `a` and `b` say: their `unit`, how many `clusters` they
# share, and their `layers` if they share anything.
link_layers <- function(layers, has_other_rows, a, b, names) {
  unit <- names(layers[[1]])[1]
  if (unit == "clusters" && has_other_rows && !have_same_ids(a, b, names)) {
    return(list(unit = unit, clusters = 0))
  }
  common <- mapply(function(a, b) length(intersect(a$keys, b$keys)), layers[[1]], layers[[2]])
  list(unit = unit, clusters = if (unit == "clusters") common[[1]] else 0,
       layers = if (unit == "replicates" || any(common > 0)) layers)
}

rows_remedy <- paste("Give `rows = \"separate\"` if they are other people, or `rows = \"same\"` if",
                     "they are the same in the same order.")

warn_untold <- function(names) {
  warn("rows", "Which rows of ", listing(ticks(names)), " are the same people cannot be told: ",
       "they come from two tables, and their values are too much alike. They are taken as ",
       "separate, and the standard errors are wrong if they are not. ", rows_remedy, " Or else ",
       "fit both on one table with `subset`, or give both the people's id as `cluster`.")
}

refuse_unlinked <- function(names, rows) {
  cause <- paste(listing(ticks(names)), "was saved by an earlier version of ocppe, which did not",
                 "keep its rows.")
  if (!is.null(rows)) abort("rows", cause, " Make it again from its fit.")
  warn("rows", cause, " It is taken as separate, and the standard errors are wrong if it is not. ",
       "Make it again from its fit, or give `rows = \"separate\"`.")
}

# Whether both have units of one kind, and put the rows that they share in the same ones.
are_alike <- function(layers, at) {
  shared <- which(!is.na(at))
  agree <- function(a, b) {
    identical(a[["count"]], b[["count"]]) &&
      mean(c(TRUE, a$keys[at[shared]] == b$keys[shared])) > 0.9
  }
  identical(names(layers[[1]]), names(layers[[2]])) && all(mapply(agree, layers[[1]], layers[[2]]))
}

# The names of the ways of clustering, without a table's in front.
way_names <- function(dependence) {
  sub("^.*[$]", "", names(dependence$clusters))
}

# Samples that depend in different ways have a covariance only if they share nothing.
check_unlike <- function(a, b, shares_rows, names) {
  ids <- lapply(list(a, b), function(each) stats::setNames(cluster_ids(each), way_names(each)))
  ways <- intersect(names(ids[[1]]), names(ids[[2]]))
  shared <- Filter(function(way) any(ids[[1]][[way]] %in% ids[[2]][[way]]), ways)
  if (shares_rows || length(shared) > 0) {
    abort("cluster", listing(ticks(names)), " share ", if (shares_rows) "rows" else
      paste("clusters of", ticks(shared[1])), ", but have other clusters, strata or designs. Give ",
      "both the same with update(), or give `rows = \"separate\"` if they share nothing.")
  }
}

# Whether equal ids mean the same cluster, where no shared row shows it. It warns if that is in
# doubt.
have_same_ids <- function(a, b, names) {
  has_ids <- function(each) !is.null(each[["design"]]) || length(each[["ids"]][[1]]) > 0
  if (!has_ids(a) || !has_ids(b)) {
    warn("rows", "One of ", listing(ticks(names)), " was saved by an earlier version of ocppe, ",
         "which did not keep the ids of its clusters. They are taken as separate. Fit it again on ",
         "its data, or give `rows = \"separate\"`.")
    return(FALSE)
  }
  if (!setequal(way_names(a), way_names(b))) {
    warn("rows", ticks(names[1]), " is clustered by ", listing(ticks(way_names(a))), " and ",
         ticks(names[2]), " by ", listing(ticks(way_names(b))), ". Equal ids are taken as one ",
         "cluster. If they are not, give `rows = \"separate\"`, or cluster both alike.")
  }
  TRUE
}
