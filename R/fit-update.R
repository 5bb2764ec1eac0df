#' Refit with changes
#'
#' Refits with a changed formula or changed arguments. Everything else stays as in the fit, which
#' keeps its own rows, columns, weights and nudges. So this works for a fit made in a loop or a
#' function, and after [readRDS()].
#'
#' A column that the fit did not keep, or a new `subset`, needs the data. It is looked up by the
#' name it had, and used only if it still has the fit's rows and values. Otherwise give `data`, to
#' which the fit's `subset`, `weights` and `cluster` are then applied afresh.
#'
#' @param object A fit from [ocppe()].
#' @param formula. Changes to either part of the formula, where `.` is what was there:
#'   `. ~ . | . - age` drops a control, and `. ~ log(.) | .` transforms the treatment. An
#'   `intervention` that gives values of it must then be given again.
#' @param ... Other arguments of [ocppe()], by name. `NULL` restores the default.
#' @param evaluate If `FALSE`, return the new call and do not fit it.
#' @return A new fit.
#' @examples
#' fit <- ocppe(bw ~ cigs | age + bmi, births_sim, ranges = c(0.05, 0.5, 0.95))
#' update(fit, . ~ . | . + gestation, basis = "cubic")
#' @export
update.ocppe <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  fit <- open_fit(object, "object")
  env <- parent.frame()
  changes <- with_design_as_data(as.list(match.call(expand.dots = FALSE)$...))
  if (sum(names(changes) %in% names(formals(ocppe))) != length(changes)) {
    abort("argument", "Each change in update() must be named after an argument of ocppe().")
  }
  formula <- if (missing(formula.)) fit$formula else updated_formula(fit$formula, formula., env)
  shown <- as.list(fit$call)
  if (!missing(formula.)) shown$formula <- formula
  shown <- portable_call(as.call(utils::modifyList(shown, changes)), "ocppe")
  if (!evaluate) {
    return(shown)
  }
  frame <- environment()
  changes <- Map(function(code, j) {
    list(code = code, env = env, force = function() eval(call("...elt", j), frame))
  }, changes, seq_along(changes))
  settings <- updated_settings(fit, changes)
  finish_fit(shown, record_conditions({
    read <- updated_sample(fit, formula, changes, settings, env)
    settings$among <- if (!"among" %in% names(changes)) fit$request[["among"]] else
      read_among(changes$among, read$given$data_names)
    if (!"intervention" %in% names(changes)) {
      check_same_scale(settings$nudges, fit$sample, read$sample)
    }
    run_stages(make_request(settings, read$given, draw_seed()), read$sample)
  }))
}

updated_formula <- function(old, changes, env) {
  if (!inherits(changes, "formula")) {
    bad_argument("formula.", "a formula such as `. ~ . | . + age`", changes)
  }
  parts <- Formula::as.Formula(old)
  while (length(parts)[2] < 3) {
    parts <- Formula::as.Formula(stats::formula(parts), ~1)
  }
  # update() would take `a^b` for a power.
  as_products <- function(formula) {
    sides <- attr(Formula::Formula(formula), "rhs")
    if (length(sides) == 3) sides[[3]] <- carets_as_products(sides[[3]])
    formula[[length(formula)]] <- join_calls("|", sides)
    formula
  }
  new <- stats::formula(stats::update(Formula::as.Formula(as_products(stats::formula(parts))),
                                      as_products(changes)))
  environment(new) <- list2env(as.list(environment(old)), parent = environment(changes) %||% env)
  new
}

updated_settings <- function(fit, changes) {
  arguments <- c(
    unclass(fit$request)[c("ranges", "basis", "method", "folds", "repeats", "control")],
    list(intervention = fit$request$nudges, learner = fit$request$learners)
  )
  # A basis that was never named, and is its method's default, follows the method.
  is_default <- identical(fit$request$basis$argument, method_bases[[fit$request$method]])
  if ("method" %in% names(changes) && !"basis" %in% names(fit$call) && is_default) {
    arguments["basis"] <- list(NULL)
  }
  defaults <- replace(formals(ocppe), c("basis", "intervention"),
                      list(NULL, default_intervention()))
  for (name in intersect(names(changes), names(arguments))) {
    arguments[name] <- list(changes[[name]]$force() %||% eval(defaults[[name]]))
  }
  do.call(fit_settings, arguments, quote = TRUE)
}

# The new fit's `sample`, and what was `given` for it as `read_call()` has it.
updated_sample <- function(fit, formula, changes, settings, env) {
  recipe <- settings$basis
  also <- change_names(settings$nudges)
  na_action <- if ("na.action" %in% names(changes)) changes$na.action$force()
  na_action <- na_action %||% default_na_action()
  arguments <- changes[intersect(names(changes), row_argument_names)]
  if (!any(c("data", "subset") %in% names(changes))) {
    return(on_own_rows(fit, formula, arguments, recipe, env, na_action, also))
  }
  data <- if ("data" %in% names(changes)) as_data(changes$data$force()) else whole_data(fit, env)
  if (is.null(data) && !"data" %in% names(changes)) {
    if (fit$sample$dropped$subset > 0) ask_for_data("A new `subset` needs all rows of the data")
    return(on_own_rows(fit, formula, arguments, recipe, env, na_action, also))
  }
  as_written <- lapply(fit$request$rows, rewritten_argument, env)
  data <- open_data(data, replace(as_written, names(arguments), arguments))
  given <- read_call(formula, data$columns, data$arguments, env, recipe$names, also = also)
  if (!"data" %in% names(changes)) check_same_arguments(fit, given, names(changes), env)
  list(given = given, sample = make_sample(given, na_action, recipe))
}

rewritten_argument <- function(written, env) {
  written_argument(written$code, list2env(written$values, parent = env))
}
