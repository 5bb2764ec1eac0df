# From a call's formula, data and row arguments to their values on all rows of the data.

# formula    with `.` written out
# parts      from `formula_parts()`
# arguments  the row arguments, evaluated
# values     the model's variables, by name, and `expressions` the code of each
# columns    the columns that those are computed from
# `known` holds variables that are already computed, and `basis_names` the names in a basis formula.
# Columns named in `also` are kept too.
read_call <- function(formula, data, arguments, env, basis_names, known = list(), also = NULL) {
  formula <- as_model_formula(formula, env)
  home <- environment(formula) %||% env
  formula <- with_named_columns(formula, names(data), home)
  if (is.null(data) && "." %in% all.vars(formula)) {
    abort("formula", "`.` stands for the columns of `data`, but there is no `data`, as within ",
          "with(). List the controls by name.")
  }
  taken <- unlist(lapply(arguments[names(arguments) != "subset"], `[[`, "sources"))
  spare <- setdiff(names(data), taken)
  if ("." %in% all.vars(formula)) {
    spare <- c(intersect(spare, all.vars(formula)),
               without_replicate_columns(setdiff(spare, all.vars(formula)),
                                         arguments$design$design, data))
    spare <- intersect(names(data), spare)
  }
  parts <- formula_parts(formula, spare, basis_names)
  if ("." %in% all.vars(formula)) {
    note_left_out(parts, arguments, names(data))
    note_crossed_instruments(arguments[["instrument"]])
  }
  expressions <- c(list(parts$outcome), parts$treatments, parts$variables)
  names(expressions) <- variable_names(expressions)
  source <- source_columns(expressions, data, home, also)
  computed <- setdiff(names(Filter(is.call, expressions)), names(known))
  as_given <- replace(source$columns, names(source$classed), source$classed)
  lapply(expressions[computed], check_idioms, as_given, home)
  check_panel_lags(expressions[computed], c(names(parts$effects), names(arguments$cluster$columns)),
                   source$classed, home)
  values <- Map(function(expression, name) {
    known[[name]] %||% compute_variable(expression, name, source, home)
  }, expressions, names(expressions))
  list(
    formula = portable(expanded_formula(parts, home), c(names(source$columns), source$holders)),
    parts = parts, arguments = arguments, values = values, expressions = expressions,
    columns = source$columns, rows = source$rows, data_names = names(data), env = home,
    table = mark_table(data, source$columns, source$rows), row_names = own_row_names(data),
    titles = source$titles
  )
}

# `.` leaves out the columns that have another role. Where several make one variable, as in
# `weights = w * size`, one of them may well be a confounder.
note_left_out <- function(parts, arguments, columns) {
  # A survey design's columns are each a part of it.
  given <- if (is.null(arguments$design)) c("weights", "cluster", "strata")
  arguments <- arguments[intersect(given, names(arguments))]
  roles <- c(
    lapply(c(parts$outcome, parts$treatments), all.vars),
    lapply(arguments, function(argument) setdiff(argument$sources, names(argument$columns)))
  )
  names(roles)[1] <- variable_name(parts$outcome)
  roles <- Filter(function(used) length(used) > 1, lapply(roles, intersect, columns))
  for (j in seq_along(roles)) {
    left <- setdiff(roles[[j]], all.vars(as.expression(parts$variables)))
    if (length(left) == length(roles[[j]])) {
      note("left_out", "`.` left out ", listing(ticks(left)), ", which make ",
           ticks(names(roles)[j]), ". If one of them is a confounder, name it too, as in `. + ",
           as_code(left[length(left)]), "`.")
    }
  }
}

# The columns behind the model's variables, from the data or else from the formula's environment.
# Those that are `classed` stand there as they were given, too.
source_columns <- function(expressions, data, env, also) {
  names <- union(all.vars(as.expression(expressions)), also)
  given <- given_columns(data, names)
  rows <- if (is.data.frame(data)) nrow(data) else NROW(evaluate(expressions[[1]], given, env))
  outside <- mget(setdiff(names, names(given)), env, ifnotfound = list(NULL), inherits = TRUE)
  per_row <- vapply(outside, function(value) NROW(value) == rows && !is.function(value), NA)
  atomic <- vapply(outside, function(value) is.atomic(value) && !is.null(value), NA)
  given <- c(given, outside[per_row & atomic])
  list(columns = plain_columns(given), classed = Filter(has_own_class, given), rows = rows,
       holders = names(outside)[per_row & !atomic], titles = variable_titles(given))
}

compute_variable <- function(expression, name, source, env) {
  if (is.name(expression) && name %in% names(source$columns)) {
    value <- source$columns[[name]]
  } else {
    inputs <- source$columns[names(source$columns) %in% all.vars(expression)]
    on_all_rows <- function() evaluate_given(expression, inputs, source$classed, env)
    value <- tryCatch(on_all_rows(), ocppe_error_evaluation = function(error) {
      # poly() and its like refuse missing values, so they get the complete rows only.
      complete <- !Reduce(`|`, lapply(inputs, is_missing_row), FALSE)
      if (all(complete)) stop(error)
      value <- evaluate(expression, lapply(inputs, take_rows, complete), env)
      take_rows(value, ifelse(complete, cumsum(complete), NA))
    })
    value <- plain_column(value, name)
  }
  check_column(value, name, source$rows)
  value
}
