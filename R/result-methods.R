#' Working with any result
#'
#' A *result* is whatever holds estimates: a fit, and what comes from [ocppe_measures()],
#' [ocppe_groups()], [ocppe_uqpe()], [predict.ocppe()], [ocppe_policy()], [ocppe_levels()],
#' [ocppe_ratio()], [ocppe_did()], [ocppe_events()], [ocppe_join()], [ocppe_difference()] and
#' [ocppe_pool()]. Each takes the methods here, and `plot()`, `ggplot2::autoplot()`, [ocppe_test()],
#' [ocppe_table()] and `marginaleffects::hypotheses()`.
#'
#' A result keeps what it needs to compute each row's influence on its estimates, which is about as
#' much as its fit. So it can be joined with another, also after [saveRDS()].
#'
#' @param object,x A result.
#' @inheritParams ocppe-methods
#' @param ... For `plot()` and `autoplot()`, further results and the arguments of [plot.ocppe()].
#'   Otherwise ignored, with a warning.
#' @return As for a fit; see [ocppe-methods]. The page of each kind of result lists the columns of
#'   its `tidy()`.
#' @examples
#' measures <- ocppe_measures(ocppe(bw ~ cigs | age + bmi, mothers_sim, change_to(0)), measure_sd())
#' confint(measures)
#' @name ocppe-derived
#' @aliases ocppe-results
#' @evalNamespace shared_methods()
NULL

# Some classes share these methods but cannot inherit them: data frames, whose own methods must come
# first, and classes that were saved without "ocppe_derived".
shared_methods <- function() {
  common <- c("coef", "vcov", "confint", "nobs", "df.residual", "glance", "ggplot2::autoplot")
  generics <- list(
    ocppe_policy = common, ocppe_frame = c(common, "tidy"),
    ocppe_groups = c(common, "tidy", "plot", "print", "summary", "as.data.frame")
  )
  sprintf("S3method(%s,%s,%s.ocppe_derived)", unlist(generics),
          rep(names(generics), lengths(generics)), sub(".*::", "", unlist(generics)))
}

#' @rdname ocppe-derived
#' @export
coef.ocppe_derived <- function(object, ...) {
  warn_unused(..., .harmless = "complete")
  result <- open_result(object, "object")
  unlogged(result$values, result)
}

#' @rdname ocppe-derived
#' @export
vcov.ocppe_derived <- function(object, complete = TRUE, ...) {
  warn_unused(...)
  result_vcov(open_result(object, "object"), complete)
}

#' @rdname ocppe-derived
#' @export
confint.ocppe_derived <- function(object, parm = NULL, level = 0.95, uniform = FALSE, ...) {
  warn_unused(...)
  result_intervals(open_result(object, "object"), parm, level, uniform)
}

#' @rdname ocppe-derived
#' @export
nobs.ocppe_derived <- function(object, ...) {
  open_result(object, "object")$about$rows
}

#' @rdname ocppe-derived
#' @export
df.residual.ocppe_derived <- function(object, ...) {
  residual_freedom(open_result(object, "object"))
}

#' @rdname ocppe-derived
#' @export
glance.ocppe_derived <- function(x, ...) {
  warn_unused_in_table(...)
  result <- open_result(x)
  list2DF(c(list(nobs = result$about$rows, df.residual = residual_freedom(result)),
            if (!is.null(result$imputation)) list(n.imputations = result$imputation$count)))
}

# nolint start: object_name_linter. These names are fixed by broom and base R.

#' @rdname ocppe-derived
#' @export
tidy.ocppe_derived <- function(x, conf.level = 0.95, uniform = FALSE, alternative = "two.sided",
                               ...) {
  warn_unused_in_table(...)
  tidy_result(open_result(x), conf.level, uniform, alternative)
}

#' @rdname ocppe-derived
#' @export
as.data.frame.ocppe_derived <- function(x, row.names = NULL, optional = FALSE, ...) {
  tidy(x, ...)
}

# nolint end

result_vcov <- function(result, complete) {
  covariance <- result_covariance(result) * tcrossprod(shown_slopes(result))
  is_absent <- is.na(result$errors)
  covariance[is_absent, ] <- covariance[, is_absent] <- NA
  dimnames(covariance) <- rep(list(names(result$values)), 2)
  shown <- check_flag(complete, "complete") | !is.na(result$values)
  covariance[shown, shown, drop = FALSE]
}

result_intervals <- function(result, parm, level, uniform) {
  reach <- critical_value(result, level, uniform) * result$errors
  tails <- paste(with_plain_numbers(number(100 * c(1 - level, 1 + level) / 2)), "%")
  bounds <- matrix(c(result$values - reach, result$values + reach), ncol = 2,
                   dimnames = list(names(result$values), tails))
  unlogged(bounds, result)[pick(parm, names(result$values), "parm"), , drop = FALSE]
}
