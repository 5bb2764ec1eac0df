#' Compare specifications
#'
#' Fits every combination of `basis` and `method` on the same rows, folds and bootstrap seed. The
#' fits run in parallel if a [future::plan()] is set.
#'
#' @inheritParams ocppe
#' @param basis Several bases: a character vector, or a list that may also hold formulas.
#' @param method Several methods. The adaptive basis is fitted with `"pooled"` alone.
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
ocppe_compare <- function(formula, data, basis = c("linear", "quadratic", "cubic", "adaptive"),
                          method = c("unpenalized", "pooled"), intervention = nudge_shift(),
                          ranges = seq(0.05, 0.95, 0.1), weights, cluster, subset,
                          na.action, folds = 1, repeats = 1, control = ocppe_control(), # nolint
                          strata, learner = NULL, instrument, among = NULL) {
  call <- portable_call(match.call(), "ocppe")
  env <- parent.frame()
  if (missing(intervention)) intervention <- default_intervention()
  na_action <- if (missing(na.action)) default_na_action() else na.action
  data <- open_data(as_data(if (!missing(data)) data), row_arguments(environment(), env))
  condition <- read_among(among_argument(environment(), env), names(data$columns))
  if (missing(basis) && needs_adaptive(formula, data, env, intervention, na_action, condition)) {
    note("basis", "Only the adaptive basis takes fixed effects, whole changes, instruments, ",
         "`among`, a treatment of levels and a binary outcome, so the comparison has no other.")
    basis <- "adaptive"
  }
  bases <- if (inherits(basis, "formula")) list(basis) else as.list(basis)
  grid <- comparison_grid(bases, method, is.null(call$basis))
  specifications <- Map(function(basis, method) {
    c(fit_settings(intervention, ranges, basis, method, folds, repeats, control,
                   if (identical(basis, "adaptive") || !"adaptive" %in% bases) learner),
      among = condition)
  }, bases[grid$basis], method[grid$method])
  fits <- once_each({
    tasks <- comparison_tasks(specifications, formula, data$columns, data$arguments, env, na_action)
    Map(function(task, result) {
      result$notes <- rbind(task$notes, result$notes)
      result$value$request <- task$request
      finish_fit(call_for(task$request, call), result)
    }, tasks, map_tasks(tasks, compare_one, specifications[[1]]$control,
                        own = as_learners(learner)))
  })
  names(fits) <- vapply(fits, function(fit) paste0(basis_label(fit), ", ", fit$request$method), "")
  structure(fits, class = "ocppe_compare")
}

needs_adaptive <- function(formula, data, env, intervention, na_action, among) {
  given <- quietly(read_call(formula, data$columns, data$arguments, env, character()))
  is_needed <- length(c(data$arguments$instrument, given$parts$effects, among)) > 0 ||
    any(vapply(as_nudges(intervention), is_change, NA))
  rows <- choose_rows(given$values, given$arguments, given$rows, na_action)$kept
  is_levelled <- function(x) is.factor(x) || is.character(x) || has_two_values(x)
  variables <- given$values[seq_len(1 + length(given$parts$treatments))]
  is_needed || any(vapply(lapply(variables, take_rows, rows), is_levelled, NA))
}

# The positions of the `method` and the `basis` of each fit. The adaptive basis is made for the
# pooled lasso, so other methods get it only when it is named without that one.
comparison_grid <- function(bases, method, has_default_bases) {
  grid <- expand.grid(method = seq_along(method), basis = seq_along(bases))
  if (has_default_bases && length(bases) > 1 || "pooled" %in% method) {
    grid <- grid[!(bases[grid$basis] %in% "adaptive" & method[grid$method] != "pooled"), ]
  }
  if (nrow(grid) == 0) {
    abort("argument", "Give at least one `basis` and one `method`.")
  }
  grid
}

# The call of ocppe() that gives one fit of the comparison.
call_for <- function(request, call) {
  call$basis <- request$basis$argument
  call$method <- request$method
  if (length(request$learners) == 0) call$learner <- NULL
  portable_call(call, "ocppe")
}

# Each fit's request and sample. A variable that only one basis names is a control in that fit
# alone, but rows that lack it are dropped from all.
comparison_tasks <- function(specifications, formula, data, arguments, env, na_action) {
  read <- function(names) {
    read_call(formula, data, arguments, env, names, also = change_names(specifications[[1]]$nudges))
  }
  recipes <- lapply(specifications, `[[`, "basis")
  needs <- lapply(recipes, function(recipe) list(class(recipe), recipe$names))
  widest <- read(unlist(lapply(recipes, `[[`, "names")))
  samples <- lapply(recipes[!duplicated(needs)], function(recipe) {
    given <- read(recipe$names)
    made <- record_conditions(make_sample(given, na_action, recipe, widest$values))
    c(made, list(given = given))
  })
  seed <- draw_seed()
  unname(Map(function(settings, made) {
    list(request = make_request(settings, made$given, seed), sample = made$value,
         notes = made$notes)
  }, specifications, samples[match(needs, unique(needs))]))
}

compare_one <- function(task, control) {
  record_conditions(run_stages(revised_request(task$request, control = control), task$sample))
}

#' @export
print.ocppe_compare <- function(x, ...) {
  print(ocppe_table(x, format = "text"))
  invisible(x)
}

#' @export
tidy.ocppe_compare <- function(x, ...) {
  do.call(rbind, unname(lapply(x, function(fit) {
    cbind(glance(fit)[c("basis", "method")], tidy(fit, ...))
  })))
}
