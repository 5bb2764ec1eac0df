# Reading and building R's own code.

# The function that `code` calls, without its package; "" if it is no call.
called_name <- function(code) {
  head <- if (is.call(code)) code[[1]]
  if (is.call(head) && deparse1(head[[1]]) %in% c("::", ":::")) head <- head[[3]]
  if (is.name(head)) as.character(head) else ""
}

# All calls in `code`, from the outside in, except within the functions that it defines.
calls_in <- function(code) {
  if (!is.call(code) || called_name(code) == "function") {
    return(list())
  }
  c(list(code), do.call(c, lapply(Filter(is.call, unname(as.list(code))[-1]), calls_in)))
}

join_calls <- function(operator, parts) {
  joined <- parts[[1]]
  for (part in parts[-1]) {
    joined <- call(operator, joined, part)
  }
  joined
}

sum_of <- function(names) {
  join_calls("+", c(1, lapply(names, as.name)))
}

new_formula <- function(env, ...) {
  structure(as.call(list(quote(`~`), ...)), class = "formula", .Environment = env)
}

variable_names <- function(expressions) {
  vapply(expressions, variable_name, "", USE.NAMES = FALSE)
}

variable_name <- function(expression) {
  if (is.name(expression)) as.character(expression) else deparse1(expression)
}

# Like all.vars(), but `data$x`, `data[, 1]` and a call to one of `opaque` each count as one.
sources_of <- function(expression, opaque = character()) {
  if (!is.call(expression)) {
    return(all.vars(expression))
  }
  name <- called_name(expression)
  # With a function of its own, ave() may be a lag within units.
  is_lag_by_unit <- name == "ave" && any(all.names(expression) %in% intersect(opaque, shifts))
  if (name %in% c("$", "[[", "[", "@", "::", opaque) || is_lag_by_unit) {
    return(deparse1(expression))
  }
  unique(unlist(lapply(as.list(expression)[-1], sources_of, opaque)))
}

# Puts the column in the place of `get(name)`, `eval(symbol)` and `.data[[name]]`, if it is one of
# `columns`, or those are not known.
with_named_columns <- function(code, columns, env) {
  if (!is.call(code) || !any(c("get", "eval", ".data") %in% all.names(code))) {
    return(code)
  }
  named <- if (is_lookup(code)) looked_up(code, env)
  if (is.language(named) && (is.null(columns) || any(all.vars(named) %in% columns))) {
    return(named)
  }
  for (j in which(vapply(as.list(code), is.call, NA))) {
    code[[j]] <- with_named_columns(code[[j]], columns, env)
  }
  code
}

is_lookup <- function(call) {
  is_pronoun <- called_name(call) == "[[" && identical(call[[2]], quote(.data))
  is_pronoun || (called_name(call) %in% c("get", "eval") && length(call) == 2)
}

looked_up <- function(call, env) {
  value <- tryCatch(eval(call[[length(call)]], env), error = function(error) NULL)
  if (is.expression(value) && length(value) == 1) value <- value[[1]]
  if (called_name(call) != "eval" && is_string(value)) as.name(value) else value
}

result_name <- function(code, fallback) {
  if (is.name(code)) as.character(code) else fallback
}

written_sum <- function(names) {
  if (length(names) == 0) "1" else paste(vapply(names, as_code, ""), collapse = " + ")
}

# These give a row a value from other rows, so a control may apply them to the treatment.
shifts <- c("lag", "lead", "shift", "flag", "head", "tail")

unit_means <- c("ave", "Between", "fbetween")
