#' Refit with changes
#'
#' Refits with a changed formula or changed arguments. Everything else stays as in the fit. The
#' data is looked up again by the name it had; where that name is gone, as after [readRDS()], the
#' rows and columns kept in the fit are used.
#'
#' @param object A fit from [ocppe()].
#' @param formula. Changes to either part of the formula, where `.` is what was there:
#'   `. ~ . | . - age` drops a control, and `. ~ log(.) | .` transforms the treatment.
#' @param ... Other arguments of [ocppe()], by name. `NULL` restores the default.
#' @param evaluate If `FALSE`, return the new call and do not fit it.
#' @return A new fit.
#' @examples
#' fit <- ocppe(bw ~ cigs | age + bmi, births_sim, ranges = c(0.05, 0.5, 0.95))
#' update(fit, . ~ . | . + gestation, basis = "cubic")
#' @export
update.ocppe <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  fit <- current_fit(object)
  env <- parent.frame()
  changes <- match.call(expand.dots = FALSE)$...
  if (sum(names(changes) %in% names(formals(ocppe))) != length(changes)) {
    abort("argument", "Each change in update() must be named after an argument of ocppe().")
  }
  formula <- if (missing(formula.)) fit$formula else updated_formula(fit$formula, formula., env)
  shown <- as.list(fit$call)
  if (!missing(formula.)) shown$formula <- formula
  shown <- portable_call(as.call(utils::modifyList(shown, as.list(changes))), "ocppe")
  if (!evaluate) {
    return(shown)
  }
  kept <- c(list(formula = formula), kept_settings(fit), kept_data(fit, names(changes), env))
  arguments <- c(kept[!names(kept) %in% names(changes)], Filter(Negate(is.null), changes))
  refit <- eval(as.call(c(ocppe, arguments)), env)
  refit$call <- shown
  refit
}

updated_formula <- function(old, changes, env) {
  if (!inherits(changes, "formula")) {
    bad_argument("formula.", "a formula such as `. ~ . | . + age`", changes)
  }
  parts <- Formula::as.Formula(old)
  if (length(parts)[2] == 1) {
    parts <- Formula::as.Formula(old, ~1)
  }
  new <- stats::formula(stats::update(parts, changes))
  environment(new) <- list2env(as.list(environment(old)), parent = environment(changes) %||% env)
  new
}

kept_settings <- function(fit) {
  ends <- fit$ranges[if (fit$range_scale == "quantile") c("tau1", "tau2") else c("lower", "upper")]
  c(fit[c("method", "folds", "repeats", "control")], list(
    intervention = fit$nudges,
    ranges = new_ranges(as.matrix(ends), fit$range_scale),
    basis = if (is.character(fit$basis)) fit$basis else stats::formula(fit$basis)
  ))
}

kept_data <- function(fit, changed, env) {
  written <- as.list(fit$call)
  written <- written[names(written) %in% c("data", "weights", "cluster", "subset", "na.action")]
  data <- tryCatch(eval(written$data, env), error = function(error) NULL)
  columns <- intersect(fit$data_names, all.vars(fit$formula))
  findable <- function(name) name %in% names(data) || exists(name, env)
  found <- is.list(data) && all(columns %in% names(data)) &&
    all(vapply(all.vars(as.call(c(quote(list), written))), findable, NA))
  if ("data" %in% changed || found) {
    return(written)
  }
  list(data = as_frame(fit_columns(fit)), weights = fit$weights, cluster = fit$cluster)
}
