# Covariances of totals over the rows, with a method for each kind of dependence.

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

# Sigma_a + Sigma_b - Sigma_ab, with negative eigenvalues set to zero.
#' @export
total_covariance.ocppe_two_way <- function(dependence, terms) {
  ways <- c(dependence$clusters, list(combination_ids(dependence$clusters)))
  parts <- lapply(ways, cluster_covariance, terms = terms)
  covariance <- parts[[1]] + parts[[2]] - parts[[3]]
  if (!all(is.finite(covariance))) {
    return(covariance)
  }
  # With few clusters a variance can be negative, and zero in its place would claim certainty.
  if (any(diag(covariance) < 0)) {
    return(parts[[1]] + parts[[2]])
  }
  roots <- eigen(covariance, symmetric = TRUE)
  negative <- roots$values < -1e-12 * max(abs(roots$values))
  covariance + crossprod(t(roots$vectors[, negative, drop = FALSE]) * sqrt(-roots$values[negative]))
}

#' @export
total_covariance.ocppe_survey <- function(dependence, terms) {
  need_package("survey", "A fit on a survey design")
  design <- dependence$design
  values <- matrix(0, nrow(design$variables), ncol(terms))
  values[dependence$rows, ] <- terms / design_weights(design)[dependence$rows]
  total <- tryCatch(survey::svytotal(values, design), error = function(error) {
    abort("design", "The survey package cannot give a variance for this design: ",
          conditionMessage(error), ". For a stratum of one unit, see `survey.lonely.psu` in ",
          "?survey::surveyoptions.")
  })
  matrix(stats::vcov(total), ncol(terms))
}

# The sum over strata of n / (n - 1) times the centred cross-product of their n units' totals.
#' @export
total_covariance.ocppe_strata <- function(dependence, terms) {
  sizes <- dependence$sizes
  stratum <- dependence$strata[[1]]
  terms <- terms * sqrt(sizes / (sizes - 1))[stratum]
  crossprod(rowsum(terms, dependence$units)) - crossprod(rowsum(terms, stratum) / sqrt(sizes))
}
