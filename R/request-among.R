# Reading `among`.

# A one-sided formula, or NULL for everyone. `argument` is as from `row_arguments()`, and `columns`
# are the names in the data.
read_among <- function(argument, columns) {
  code <- with_named_columns(argument$code, columns, argument$env)
  is_held <- called_name(code) == "~" || !any(all.vars(code) %in% columns)
  value <- if (is_held && !is.null(code)) tryCatch(argument$force(), error = identity) else code
  if (is.null(value)) {
    return(NULL)
  }
  if (is_one_sided(value)) {
    value[[2]] <- with_named_columns(value[[2]], columns, environment(value))
    return(value)
  }
  if (is_string(value)) value <- tryCatch(str2lang(value), error = identity)
  new_formula(argument$env, if (is.language(value)) value else code)
}

# That of the function whose frame is `frame`, and which was called from `env`.
among_argument <- function(frame, env) {
  list(code = eval(quote(substitute(among)), frame), env = env, force = function() frame$among)
}
