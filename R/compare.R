#' Compare specifications
#'
#' Fits every combination of `basis` and `method` on the same rows, folds and bootstrap seed. The
#' fits run in parallel if a [future::plan()] is set.
#'
#' @inheritParams ocppe
#' @param basis Several bases: a character vector, or a list that may also hold formulas.
#' @param method Several methods.
#' @return A list of fits of class `ocppe_compare`, which prints as a table. [ocppe_table()] gives
#'   it in other formats, and `tidy()` as one data frame with the columns `basis` and `method`
#'   added.
#' @examples
#' comparison <- ocppe_compare(
#'   bw ~ cigs | age + bmi + gestation + wic, births_sim,
#'   intervention = nudge_shift(-1), ranges = c(0.05, 0.25, 0.5, 0.75, 0.95)
#' )
#' comparison
#' @export
ocppe_compare <- function(formula, data, basis = c("linear", "quadratic", "cubic"),
                          method = c("unpenalized", "pooled"), intervention = nudge_shift(),
                          ranges = seq(0.05, 0.95, 0.1), weights, cluster, subset,
                          na.action, folds = 1, repeats = 1, control = ocppe_control()) { # nolint
  call <- portable_call(match.call(), "ocppe")
  bases <- if (inherits(basis, "formula")) list(basis) else as.list(basis)
  grid <- expand.grid(method = seq_along(method), basis = seq_along(bases))
  if (nrow(grid) == 0) {
    abort("argument", "Give at least one `basis` and one `method`.")
  }
  control <- as_control(control)
  specifications <- Map(function(basis, method) {
    fit_settings(intervention, ranges, basis, method, folds, repeats, control)
  }, bases[grid$basis], method[grid$method])
  in_bases <- unlist(lapply(Filter(is.language, bases), all.vars))
  framed <- record_conditions(build_frame(
    formula, if (!missing(data)) data, row_arguments(environment()), parent.frame(),
    if (length(in_bases) > 0) stats::as.formula(call("~", sum_of(in_bases))),
    if (missing(na.action)) getOption("na.action", "na.omit") else na.action
  ))
  specifications <- lapply(specifications, portable_settings, framed$value)
  recorded <- once_each(map_tasks(specifications, compare_one, specifications[[1]]$control,
                                  frame = framed$value, seed = draw_seed()))
  fits <- Map(function(result, settings) {
    result$notes <- rbind(framed$notes, result$notes)
    result$value$control <- settings$control
    call$basis <- settings$basis
    call$method <- settings$method
    finish_fit(result, portable_call(call, "ocppe"))
  }, recorded, specifications)
  names(fits) <- vapply(fits, function(fit) paste0(basis_label(fit$basis), ", ", fit$method), "")
  structure(fits, class = "ocppe_compare")
}

portable_settings <- function(settings, frame) {
  settings$nudges <- lapply(settings$nudges, portable_nudge, frame)
  settings$basis <- portable(settings$basis, names(fit_columns(frame)))
  settings
}

compare_one <- function(settings, control, frame, seed) {
  settings$control <- control
  record_conditions(estimate_frame(frame, settings, seed))
}

# Lets through only the first of each warning or note that several fits share.
once_each <- function(code) {
  seen <- character()
  first_only <- function(restart) {
    function(condition) {
      if (conditionMessage(condition) %in% seen) invokeRestart(restart)
      seen <<- c(seen, conditionMessage(condition))
    }
  }
  withCallingHandlers(code, ocppe_warning = first_only("muffleWarning"),
                      ocppe_message = first_only("muffleMessage"))
}

#' @export
print.ocppe_compare <- function(x, ...) {
  print(ocppe_table(x, format = "text"))
  invisible(x)
}

#' @export
tidy.ocppe_compare <- function(x, ...) {
  do.call(rbind, unname(lapply(x, function(fit) {
    cbind(basis = basis_label(fit$basis), method = fit$method, tidy(fit, ...))
  })))
}
