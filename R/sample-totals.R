# Covariances of totals over the rows, and their degrees of freedom, for each kind of dependence.

# The covariance of the column sums of `terms`, which has a row for each row of the sample.
total_covariance <- function(dependence, terms) {
  UseMethod("total_covariance")
}

#' @export
total_covariance.ocppe_units <- function(dependence, terms) {
  cluster_covariance(terms, first_clusters(dependence))
}

cluster_covariance <- function(terms, clusters) {
  if (is.null(clusters)) {
    return(crossprod(terms))
  }
  crossprod(rowsum(terms, clusters, reorder = FALSE)) * max(clusters) / (max(clusters) - 1)
}

#' @export
total_covariance.ocppe_two_way <- function(dependence, terms) {
  two_way_covariance(lapply(single_ways(dependence), total_covariance, terms))
}

# The dependence by each of two ways alone, and by their intersection.
single_ways <- function(dependence) {
  ways <- c(dependence$clusters, list(both = combination_ids(dependence$clusters)))
  lapply(seq_along(ways), function(j) clustered(ways[j]))
}

# Sigma_a + Sigma_b - Sigma_ab, from `each` of those. Its `parts` are kept for statistics that are
# combinations of these.
two_way_covariance <- function(each, is_jackknifed = FALSE) {
  parts <- list(net = each[[1]] + each[[2]] - each[[3]], gross = each[[1]] + each[[2]])
  if (is_jackknifed) parts[c("a", "b")] <- each[1:2]
  structure(repaired_covariance(parts), parts = parts)
}

# With few clusters a variance can be negative, and zero in its place would claim certainty. With
# the jackknife, what is subtracted is noisy too, so the variance is at least that by `a` or `b`
# alone.
repaired_variances <- function(net, gross, a = NULL, b = NULL) {
  if (is.null(a)) ifelse(net > 0, net, gross) else pmax(net, a, b)
}

# Negative eigenvalues are taken out of the correlations alone, so that no standard error depends on
# another estimate.
repaired_covariance <- function(parts) {
  if (!all(is.finite(parts$net))) {
    return(parts$net)
  }
  errors <- sqrt(pmax(do.call(repaired_variances, lapply(parts, diag)), 0))
  correlations <- parts$net / tcrossprod(replace(errors, errors == 0, 1))
  diag(correlations) <- 1
  roots <- eigen(correlations, symmetric = TRUE)
  negative <- roots$values < -1e-12
  lifted <- crossprod(t(roots$vectors[, negative, drop = FALSE]) * sqrt(-roots$values[negative]))
  stats::cov2cor(correlations + lifted) * tcrossprod(errors)
}

#' @export
total_covariance.ocppe_survey <- function(dependence, terms) {
  rows <- dependence$rows
  values <- matrix(0, length(design_weights(dependence$design)), ncol(terms))
  values[sort(unique(rows)), ] <- rowsum(terms / design_weights(dependence$design)[rows], rows)
  design <- survey_domain(dependence)
  # Some designs drop the rows outside a domain, and others give them no weight.
  if (length(design_weights(design)) < nrow(values)) {
    values <- values[sort(unique(rows)), , drop = FALSE]
  }
  total <- tryCatch(survey::svytotal(values, design), error = function(error) {
    abort("design", "The survey package cannot give a variance for this design: ",
          conditionMessage(error), ". For a stratum of one unit, see `survey.lonely.psu` in ",
          "?survey::surveyoptions.")
  })
  matrix(stats::vcov(total), ncol(terms)) / replicate_scale(design)^2
}

# The sum over strata of n / (n - 1) times the centred cross-product of their n units' totals.
#' @export
total_covariance.ocppe_strata <- function(dependence, terms) {
  sizes <- dependence$sizes
  stratum <- dependence$strata[[1]]
  terms <- terms * sqrt(sizes / (sizes - 1))[stratum]
  crossprod(rowsum(terms, dependence$units)) - crossprod(rowsum(terms, stratum) / sqrt(sizes))
}

# The design as subset() leaves it for the rows that are used.
survey_domain <- function(dependence) {
  need_package("survey", "A fit on a survey design")
  is_used <- seq_along(design_weights(dependence$design)) %in% dependence$rows
  if (all(is_used)) dependence$design else dependence$design[is_used, ]
}

count_freedom <- function(dependence) {
  UseMethod("count_freedom")
}

# The clusters less one, in the way with fewer. Independent rows count as infinitely many.
#' @export
count_freedom.ocppe_dependence <- function(dependence) {
  min(Inf, vapply(dependence$clusters, max, 0L) - 1)
}

# The units less the strata, among those with a row in the fit.
#' @export
count_freedom.ocppe_strata <- function(dependence) {
  max(max(dependence$units) - length(dependence$sizes), 1)
}

#' @export
count_freedom.ocppe_survey <- function(dependence) {
  max(survey::degf(survey_domain(dependence)), 1)
}
