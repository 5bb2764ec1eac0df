#' Working with a fit
#'
#' A fit answers the usual questions of an R model. `lmtest::coeftest()`, `car::linearHypothesis()`,
#' `mice::pool()`, and sandwich's `estfun()`, `vcovHC()` and `vcovCL()` work on it too.
#'
#' For other clusters, prefer `vcov(fit, cluster =)` to `vcovCL()`. The latter needs a vector if a
#' control is text, and it overstates the errors when the new clusters hold fixed effects of small
#' groups that the fit's own did not. `modelsummary(vcov =)` goes through it, so give that a fit
#' with the right clusters instead. For a column per intervention there, use `shape = term ~
#' intervention` with `coef_rename = function(term) sub(".*:", "", term)`.
#'
#' @param object,x,formula A fit from [ocppe()].
#' @param parm The estimates to show, by name or position. All by default.
#' @param level The confidence level.
#' @param conf.level The confidence level of `tidy()`'s intervals.
#' @param uniform If `TRUE`, the intervals form a band that covers all of the fit's ranges and
#'   interventions at once.
#' @param alternative `"two.sided"`, or `"greater"` or `"less"` for one-sided p-values.
#' @param complete If `FALSE`, `vcov()` leaves out the estimates that are `NA`.
#' @param conf.int Ignored: the intervals are always given.
#' @param row.names,optional Ignored.
#' @param ... Passed from `as.data.frame()` to `tidy()`, and otherwise ignored. Where that
#'   could mislead, there is a warning.
#' @param cluster Other clusters, given as in [ocppe()], or `NULL` for none. Nothing is refitted.
#' @param vcov Another covariance: a formula of clusters such as `~ firm + year`, `"hetero"` for
#'   none, a matrix, or a function of the fit that returns one. Bands and bootstrap errors follow
#'   from it.
#' @return `tidy()` and `as.data.frame()` give one row per estimate: its `term`, `intervention` and
#'   quantile levels `tau1` and `tau2`; `estimate`, `std.error`, `statistic`, `p.value`, `conf.low`
#'   and `conf.high`; `plugin`, the estimate before debiasing; `boot.error`, the bootstrap standard
#'   error; `lower` and `upper`, the range in the outcome's units; and the `treatment` that moves.
#'   `glance()` gives one row of facts about the fit. With an instrument they include the
#'   `first.stage.f`, and the `exogeneity.p.value` of the test that none was needed.
#'   `df.residual()` gives the degrees of freedom of the fit's intervals, or the rows less one where
#'   those are normal; see `vignette("panels")`.
#' @examples
#' fit <- ocppe(bw ~ cigs | ., births_sim, nudge_shift(-1), ranges = c(0.05, 0.2, 0.5, 0.95))
#' coef(fit)
#' confint(fit, uniform = TRUE)
#' tidy(fit)
#' glance(fit)
#' @name ocppe-methods
NULL

#' @rdname ocppe-methods
#' @export
coef.ocppe <- function(object, ...) {
  warn_unused(..., .harmless = "complete")
  open_fit(object)$coefficients
}

#' @rdname ocppe-methods
#' @export
vcov.ocppe <- function(object, complete = TRUE, ..., cluster) {
  warn_unused(...)
  fit <- open_fit(object, "object")
  if (!missing(cluster)) {
    argument <- list(code = substitute(cluster), env = parent.frame(), force = function() cluster)
    fit <- with_clusters(fit, find_clusters(fit, argument))
  }
  result_vcov(fit$estimates, complete)
}

#' @rdname ocppe-methods
#' @export
confint.ocppe <- function(object, parm = NULL, level = 0.95, uniform = FALSE, ..., vcov = NULL) {
  warn_unused(...)
  fit <- with_vcov(open_fit(object, "object"), vcov, parent.frame())
  result_intervals(fit$estimates, parm, level, uniform)
}

#' @rdname ocppe-methods
#' @export
nobs.ocppe <- function(object, ...) {
  nrow(open_fit(object)$model)
}

#' @rdname ocppe-methods
#' @export
df.residual.ocppe <- function(object, ...) {
  residual_freedom(open_fit(object, "object")$estimates)
}

#' @rdname ocppe-methods
#' @export
formula.ocppe <- function(x, ...) {
  open_fit(x)$formula
}

#' @rdname ocppe-methods
#' @export
model.frame.ocppe <- function(formula, ...) {
  open_fit(formula)$model
}

# nolint start: object_name_linter. These names are fixed by broom and base R.

#' @rdname ocppe-methods
#' @export
tidy.ocppe <- function(x, conf.int = TRUE, conf.level = 0.95, uniform = FALSE,
                       alternative = "two.sided", ..., vcov = NULL) {
  warn_unused_in_table(...)
  if (is.matrix(vcov)) note_bare_matrix(open_fit(x, "x"), vcov)
  fit <- with_vcov(open_fit(x, "x"), vcov, parent.frame())
  tidy_result(fit$estimates, conf.level, uniform, alternative)
}

#' @rdname ocppe-methods
#' @export
as.data.frame.ocppe <- function(x, row.names = NULL, optional = FALSE, ...) {
  tidy(x, ...)
}

# nolint end

#' @rdname ocppe-methods
#' @export
glance.ocppe <- function(x, ...) {
  warn_unused_in_table(...)
  fit <- open_fit(x)
  clusters <- first_clusters(fit$sample$dependence)
  list2DF(list(
    nobs = nobs(fit),
    n.dropped = as.integer(count_dropped(fit$sample$dropped)),
    n.clusters = if (is.null(clusters)) NA_integer_ else max(clusters),
    method = fit$request$method,
    basis = basis_label(fit),
    link = fit$request$control$link,
    n.terms = count_offered(fit),
    n.selected = count_selected(fit, "cdf"),
    folds = fit$request$folds,
    repeats = fit$request$repeats,
    bootstrap = fit$request$control$bootstrap,
    converged = sum(convergence_table(fit$nuisances)$failed) == 0 &&
      !"ocppe_warning_convergence" %in% fit$notes$class,
    df.residual = residual_freedom(fit$estimates),
    first.stage.f = fit$basis[[1]]$first_stage$strength %||% NA_real_,
    exogeneity.p.value = fit$basis[[1]]$first_stage$exogeneity %||% NA_real_
  ))
}

# nolint start: object_name_linter. lintr does not know these generics of a suggested package.

#' @exportS3Method sandwich::estfun
estfun.ocppe <- function(x, ...) {
  fit <- open_fit(x)
  influence <- effect_influences(fit_estimators(fit), fit$estimates$interventions)
  colnames(influence) <- names(fit$coefficients)
  influence[, !is.na(fit$coefficients), drop = FALSE]
}

# The rows' leverage is already in the influences, so there is no `type` to choose.
#' @exportS3Method sandwich::vcovHC
vcovHC.ocppe <- function(x, ...) {
  warn_unused(...)
  vcov(x, complete = FALSE, cluster = NULL)
}

# The estimating functions are the influences themselves, so the bread is the identity.
#' @exportS3Method sandwich::bread
bread.ocppe <- function(x, ...) {
  names <- names(which(!is.na(coef(x))))
  structure(diag(length(names)), dimnames = list(names, names))
}

# nolint end
