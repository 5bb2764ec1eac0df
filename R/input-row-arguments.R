# The arguments that have a value per row. Once read, each is a list of
#   columns  its values on all rows of the data, named as it was written
#   sources  the columns of the data that it uses, which `.` then leaves out
#   written  its `code`, and the `values` of the small objects that this names

# Those given to the function whose frame is `frame`, and which was called from `env`: each as its
# `code`, the `env` to read that in, and a function that evaluates it where it was written.
row_arguments <- function(frame, env, names = row_argument_names) {
  is_missing <- function(name) eval(call("missing", as.name(name)), frame)
  absent <- vapply(names, is_missing, NA)
  lapply(stats::setNames(nm = names[!absent]), function(name) {
    list(code = eval(call("substitute", as.name(name)), frame), env = env,
         force = function() frame[[name]])
  })
}

# The same for code that is not an argument of a running function.
written_argument <- function(code, env) {
  list(code = code, env = env, force = function() eval(code, env))
}

read_row_arguments <- function(arguments, data) {
  Filter(Negate(is.null), Map(read_row_argument, arguments, names(arguments), list(data)))
}

# An argument may be a bare name, an expression, strings, a one-sided formula or a vector.
read_row_argument <- function(argument, name, data) {
  env <- argument$env
  code <- with_named_columns(argument$code, names(data), env)
  in_data <- function(code) {
    given <- given_columns(data, all.vars(code))
    evaluate_given(code, plain_columns(given), Filter(has_own_class, given), env, ticks(name))
  }
  check_column_exists(code, name, env)
  if (name == "instrument") {
    return(read_instrument(argument, code, data, in_data))
  }
  is_grouping <- name %in% c("cluster", "strata")
  # Vectors that are not in the data are read where the argument was written.
  is_column <- function(code) {
    NROW(tryCatch(suppressWarnings(in_data(code)), error = nothing)) > 1
  }
  value <- if (is_grouping && joins_columns(code, data, is_column)) {
    new_formula(env, code)
  } else if (any(sources_of(code) %in% names(data))) {
    in_data(code)
  } else {
    tryCatch(argument$force(), error = function(error) in_data(code))
  }
  value <- names_as_formula(value, most = 1 + is_grouping)
  if (is_one_sided(value)) {
    env <- environment(value)
    code <- with_named_columns(value[[2]], names(data), env)
    value <- if (is_grouping && joins_columns(code, data, is_column)) {
      grouping_columns(code, name, in_data, is_column)
    } else {
      in_data(code)
    }
  }
  if (is.null(value)) {
    return(NULL)
  }
  label <- if (is.language(code)) variable_name(code) else name
  is_several <- is_grouping & is.data.frame(value)
  columns <- if (is_several) as.list(value) else stats::setNames(list(value), label)
  list(
    columns = plain_columns(columns),
    sources = argument_sources(code, value, data),
    written = written_with_values(code, name, env, names(data), NROW(value))
  )
}

# A misspelt column of a table is NULL, and the fit would go on without it.
check_column_exists <- function(code, name, env) {
  is_column <- called_name(code) %in% c("$", "[[") && is.name(code[[2]]) &&
    is.data.frame(get0(as.character(code[[2]]), env))
  if (is_column && is.null(tryCatch(suppressWarnings(eval(code, env)), error = identity))) {
    abort(name, "`", name, " = ", deparse1(code), "` is NULL, since ", ticks(deparse1(code[[2]])),
          " has no such column. Check its spelling, or leave out `", name, "`.")
  }
}

# The columns that an argument names or, given as a vector, is equal to.
argument_sources <- function(code, value, data) {
  named <- intersect(sources_of(code), names(data))
  if (length(named) > 0) named else names(Filter(function(x) identical(x, value), as.list(data)))
}

# `value`, or a formula of the columns that it names in at most `most` strings.
names_as_formula <- function(value, most) {
  if (!is.character(value) || !length(value) %in% seq_len(most)) {
    return(value)
  }
  new_formula(emptyenv(), join_calls("+", lapply(value, as.name)))
}

# Keeps what a loop or a wrapper would change later, such as `k` in `boy == k`, but no columns.
written_with_values <- function(code, name, env, columns, rows) {
  if (!is.language(code)) {
    return(list(code = as.name(paste0("<", name, ">")), values = list()))
  }
  values <- as.list(portable_environment(code, env, columns, depth = 0))
  is_small <- function(value) {
    NROW(value) < rows && !is.environment(value) &&
      (!is.list(value) || utils::object.size(value) < 1e4)
  }
  list(code = code, values = Filter(is_small, values))
}
