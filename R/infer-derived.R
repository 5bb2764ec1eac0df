# Results that are worked out from fits, and hold none: measures and differences.

#' Working with measures and differences
#'
#' The results of [ocppe_measures()] and [ocppe_difference()] answer these as a fit does. So they
#' work with [ocppe_table()], [ocppe_test()] and `mice::pool()`.
#'
#' @param object,x One of those results.
#' @inheritParams ocppe-methods
#' @param ... Ignored, with a warning.
#' @return As for a fit; see [ocppe-methods].
#' @examples
#' measures <- ocppe_measures(ocppe(bw ~ cigs | age + bmi, mothers_sim, change_to(0)), measure_sd())
#' confint(measures)
#' @name ocppe-derived
NULL

new_derived <- function(kind, estimates, ...) {
  structure(list(format = fit_format, estimates = estimates, ...),
            class = c(paste0("ocppe_", kind), "ocppe_derived"))
}

derived_result <- function(x) {
  current_format(x, "ocppe_derived", "x")$estimates
}

# A result with its covariance, and a band from normal draws.
joint_result <- function(about, places, interventions, values, covariance, freedom = about$freedom) {
  about$control$multiplier <- "normal"
  names <- estimate_names(places, interventions)
  covariance <- structure(covariance, dimnames = list(names, names))
  covariance[is.na(values), ] <- covariance[, is.na(values)] <- NA
  diag(covariance) <- pmax(diag(covariance), 0)
  bootstrap <- if (about$control$bootstrap > 0) {
    bootstrap_summary(normal_draws(about, covariance), covariance, NULL)
  }
  new_result(about, places, interventions, stats::setNames(values, names), NA * values,
             sqrt(diag(covariance)), covariance, rep_len(freedom, length(values)), bootstrap)
}

# The columns `band.low` and `band.high`, which are NA without draws.
band_columns <- function(result, level) {
  critical <- if (result$about$control$bootstrap > 0) critical_value(result, level, TRUE) else NA
  reach <- unname(critical * result$errors)
  list2DF(list(band.low = unname(result$values) - reach, band.high = unname(result$values) + reach))
}

#' @rdname ocppe-derived
#' @export
coef.ocppe_derived <- function(object, ...) {
  warn_unused(..., .harmless = "complete")
  derived_result(object)$values
}

#' @rdname ocppe-derived
#' @export
vcov.ocppe_derived <- function(object, complete = TRUE, ...) {
  warn_unused(...)
  result_vcov(derived_result(object), complete)
}

#' @rdname ocppe-derived
#' @export
confint.ocppe_derived <- function(object, parm = NULL, level = 0.95, uniform = FALSE, ...) {
  warn_unused(...)
  result_intervals(derived_result(object), parm, level, uniform)
}

#' @rdname ocppe-derived
#' @export
df.residual.ocppe_derived <- function(object, ...) {
  residual_freedom(derived_result(object))
}

#' @rdname ocppe-derived
#' @export
glance.ocppe_derived <- function(x, ...) {
  warn_unused_in_table(...)
  list2DF(list(nobs = derived_result(x)$about$rows, df.residual = stats::df.residual(x)))
}
