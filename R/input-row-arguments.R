# The arguments that have a value per row. Once read, each is a list of
#   columns  its values on all rows of the data, named as it was written
#   sources  the columns of the data that it uses, which `.` then leaves out
#   written  its `code`, and the `values` of the small objects that this names

row_argument_names <- c("weights", "cluster", "subset")

# Those given to the function whose frame is `frame`, and which was called from `env`: each as its
# `code`, the `env` to read that in, and a function that evaluates it where it was written.
row_arguments <- function(frame, env) {
  absent <- vapply(row_argument_names, function(name) eval(call("missing", as.name(name)), frame), NA)
  lapply(stats::setNames(nm = row_argument_names[!absent]), function(name) {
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

# An argument may be a bare name, an expression, a string, a one-sided formula or a vector.
read_row_argument <- function(argument, name, data) {
  code <- argument$code
  env <- argument$env
  in_data <- function() evaluate(code, data_columns(data, all.vars(code)), env, ticks(name))
  value <- if (any(sources_of(code) %in% names(data))) in_data() else
    tryCatch(argument$force(), error = function(error) in_data())
  if (is_string(value)) {
    value <- new_formula(emptyenv(), as.name(value))
  }
  if (is_one_sided(value)) {
    code <- value[[2]]
    env <- environment(value)
    if (name == "cluster" && length(term_table(code)$variables) > 1) {
      abort("cluster", "`cluster` takes one variable, but it is ", ticks(deparse1(value)),
            ". Use the coarser one, or join them with interaction().")
    }
    value <- in_data()
  }
  if (is.null(value)) {
    return(NULL)
  }
  named <- intersect(sources_of(code), names(data))
  same <- vapply(as.list(data), identical, NA, value)
  label <- if (is.language(code)) variable_name(code) else name
  list(
    columns = stats::setNames(list(plain_column(value, name)), label),
    sources = if (length(named) > 0) named else names(data)[same],
    written = written_with_values(code, name, env, names(data), NROW(value))
  )
}

# Keeps what a loop or a wrapper would change later, such as `k` in `boy == k`, but not whole columns.
written_with_values <- function(code, name, env, columns, rows) {
  if (!is.language(code)) {
    return(list(code = as.name(paste0("<", name, ">")), values = list()))
  }
  values <- as.list(portable_environment(code, env, columns, depth = 0))
  is_small <- function(value) is.function(value) || (is.atomic(value) && NROW(value) < rows)
  list(code = code, values = Filter(is_small, values))
}
