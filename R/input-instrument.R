# Reading `instrument`. As a row argument its `columns` are variables, and it also has the `terms`
# that multiply them.

# More strings than this are the values of a variable, and not names.
most_named_instruments <- 10

read_instrument <- function(argument, code, data, in_data) {
  env <- argument$env
  is_named <- any(sources_of(code) %in% names(data)) || called_name(code) %in% c("+", ":", "*")
  value <- if (is_named && called_name(code) != "~") new_formula(env, code) else
    tryCatch(argument$force(), error = function(error) in_data(code))
  value <- names_as_formula(value, most = most_named_instruments)
  if (is.null(value)) {
    return(NULL)
  }
  if (inherits(value, "formula")) {
    if (!is_one_sided(value) || "." %in% all.vars(value)) {
      bad_argument("instrument", "a one-sided formula of named variables, such as `~ z1 + z2`",
                   value)
    }
    env <- environment(value)
    code <- with_named_columns(value[[2]], names(data), env)
    table <- term_table(code)
    columns <- lapply(table$variables, function(code) {
      given <- given_columns(data, all.vars(code))
      evaluate_given(code, plain_columns(given), Filter(has_own_class, given), env)
    })
  } else {
    columns <- if (is.data.frame(value)) as.list(value) else
      stats::setNames(list(value), if (is.language(code)) variable_name(code) else "instrument")
    table <- list(terms = as.list(names(columns)))
  }
  if (length(columns) == 0) {
    abort("argument", "`instrument` must have at least one variable. It is read as the side of a ",
          "formula, so arithmetic goes within I(), as in `I(1 - z)`.")
  }
  # In `z + z:age`, age is a control all the same.
  alone <- unlist(table$terms[lengths(table$terms) == 1]) %||% names(columns)
  sources <- if (is.null(table$variables)) argument_sources(code, value, data) else
    intersect(all.vars(as.expression(table$variables[alone])), names(data))
  list(columns = plain_columns(columns), terms = table$terms, sources = sources,
       written = written_with_values(code, "instrument", env, names(data), NROW(columns[[1]])))
}

# `z * g` makes an instrument of g, which `.` then leaves out of the controls.
note_crossed_instruments <- function(argument) {
  terms <- argument$terms
  alone <- unlist(terms[lengths(terms) == 1])
  term <- Find(function(term) length(term) > 1 && all(term %in% alone), terms)
  if (!is.null(term)) {
    note("left_out", "`.` left out ", listing(ticks(term)), ", which are all instruments. If ",
         ticks(term[2]), " is a control, write `instrument = ~ ", as_code(term[1]), " + ",
         as_code(term[1]), ":", as_code(term[2]), "`.")
  }
}

# The sample's instruments: their `columns` on the `kept` rows, and their `terms`.
kept_instruments <- function(given, kept) {
  argument <- given$arguments[["instrument"]]
  if (is.null(argument)) {
    return(NULL)
  }
  parts <- given$parts
  roles <- list(`the outcome` = list(parts$outcome), `the treatment` = parts$treatments,
                `a control or a fixed effect` = parts$variables)
  for (term in argument$terms) {
    used <- unlist(lapply(term, function(name) {
      tryCatch(sources_of(str2lang(as_code(name)), c(shifts, unit_means)), error = nothing)
    }))
    for (role in names(roles)) {
      is_same <- all(term %in% variable_names(roles[[role]])) ||
        length(used) == 1 && used %in% variable_names(Filter(is.name, roles[[role]]))
      if (is_same) {
        abort("instrument", "The instrument ", ticks(paste(term, collapse = ":")), " is also ",
              role, ". An instrument moves the outcome only through the treatment, so take it out ",
              "of the formula or out of `instrument`.")
      }
    }
  }
  columns <- Map(function(column, name) {
    as_control_column(take_rows(column, kept), name, is.factor(column), FALSE, FALSE)
  }, argument$columns, names(argument$columns))
  list(columns = columns, terms = argument$terms)
}

# Refuses what the method cannot do with an instrument.
check_instrumented <- function(sample, request) {
  if (is.null(sample$instruments)) {
    return(invisible())
  }
  refuse <- function(...) abort("instrument", "An `instrument` ", ...)
  if (!inherits(request$basis, "ocppe_adaptive_recipe")) {
    refuse("needs `basis = \"adaptive\"`, the default, which has the first stage.")
  }
  if (length(sample$treatments) > 1) {
    refuse("serves one treatment, since the first stage recovers one hidden cause. Put the others ",
           "among the controls, if they need no instrument.")
  }
  if (request$control$multiplier != "normal") {
    refuse("needs the bootstrap to draw from the covariance, which allows for the first stage. ",
           "Set `multiplier = \"normal\"` in ocppe_control().")
  }
}
