# Computing with users' columns, and judging their type.

largest_value <- 1e100

name_advice <- paste(
  "Check the spelling against names(data). If those names look wrong, read the file again with",
  "its own `sep`, `skip` or `fileEncoding`."
)

evaluate <- function(expression, columns, env, what = ticks(variable_name(expression))) {
  force(columns)
  long <- with_all_digits(expression, columns)
  if (length(long) > 0) {
    value <- tryCatch(eval_labelled(expression, replace(columns, names(long), long), env),
                      error = function(error) NULL)
    if (!is.null(value)) {
      return(plain_column(value, what))
    }
  }
  tryCatch(eval_labelled(expression, columns, env), error = function(error) {
    if (inherits(error, "ocppe_error") || is_time_limit(error)) stop(error)
    unknown <- Filter(Negate(function(name) exists(name, env)), all.vars(expression))
    unknown <- setdiff(unknown, names(columns))
    if (length(unknown) > 0) {
      abort(
        "not_found", "There is no column ", listing(ticks(unknown)), " in the data. ", name_advice
      )
    }
    abort("evaluation", "Cannot compute ", what, ": ", conditionMessage(error), ".",
          evaluation_advice(expression, columns, env))
  })
}

evaluation_advice <- function(expression, columns, env) {
  heads <- Filter(is.name, lapply(calls_in(expression), `[[`, 1))
  if (!all(vapply(vapply(heads, as.character, ""), exists, NA, env, mode = "function"))) {
    return(" Load the package that has this function, or store its result as a column.")
  }
  text <- names(Filter(is.character, columns[names(columns) %in% all.vars(expression)]))
  if (length(text) > 0) {
    paste0(" ", ticks(text[1]), " is text; if it holds numbers, use as.numeric().")
  }
}

check_column <- function(column, name, rows) {
  if (is.function(column)) {
    abort("not_found", "There is no column ", ticks(name), " in the data, only a function of ",
          "that name. ", name_advice)
  }
  if (!typeof(column) %in% c("logical", "integer", "double", "character") ||
        length(dim(column)) > 2) {
    abort("type", ticks(name), " is of type ", typeof(column), ", which a model cannot use. ",
          "Convert it to numbers or a factor, or leave it out.")
  }
  if (NROW(column) != rows) {
    abort("length", ticks(name), " has ", counted(NROW(column), "value"), ", but the data has ",
          counted(rows, "row"), ". Give it one value per row.")
  }
}

check_finite <- function(values, name) {
  if (is.integer(values) || (max(values) <= largest_value && min(values) >= -largest_value)) {
    return(invisible())
  }
  infinite <- sum(is.infinite(values))
  if (infinite > 0) {
    abort("infinite", ticks(name), " has ", counted(infinite, "infinite value"),
          ". Recode them, or drop those rows with `subset`.")
  }
  abort("infinite", ticks(name), " has values beyond 1e100, whose squares cannot be summed. ",
        "Rescale it, or set codes for missing values to NA.")
}

as_numbers <- function(column, name, role) {
  if (is.character(column) || is.factor(column)) {
    check_not_numbers(as.character(column), name, strict = is.character(column))
    levels <- if (is.factor(column)) levels(droplevels(column)) else sort(unique(column))
    if (role == "outcome" && length(levels) == 2) {
      abort(role, "The outcome ", ticks(name), " has the two levels ", listing(quotes(levels)),
            ". Say which one counts, as in ",
            ticks(paste(as_code(name), "==", quotes(levels[2]))), ".")
    }
    abort(role, "The ", role, " ", ticks(name), " is ", if (is.factor(column)) "a factor" else
      "text", " with ", counted(length(unique(column)), "level"), ", but this method needs a ",
      "continuous ", role, if (role == "treatment") {
        paste(", or 2 to", most_levels, "levels: merge some, or pick some with `subset`")
      },
      ". If it holds numbers, convert it with as.numeric(as.character()).")
  }
  if (NCOL(column) != 1) {
    abort(role, "The ", role, " ", ticks(name), " has ", NCOL(column), " columns. It must be one",
          if (role == "treatment") "; put its splines or powers in `basis`", ".")
  }
  values <- as.double(unclass(column))
  check_finite(values, name)
  values
}

# A control as numbers, a numeric matrix or a factor. `deliberate` is TRUE for the result of a call
# such as factor(id); `dotted` for a column that only `.` brought in.
as_control_column <- function(column, name, deliberate, dotted, is_absorbed) {
  if (!is.character(column) && !is.factor(column)) {
    check_finite(unclass(column), name)
    if (dotted) check_not_row_number(column, name)
    return(column)
  }
  if (NCOL(column) != 1) {
    abort("type", ticks(name), " is a matrix of text. Give its columns one by one.")
  }
  levelled <- if (is.factor(column)) column else factor(as.vector(column))
  if (any(tabulate(levelled, nlevels(levelled)) == 0)) {
    levelled <- droplevels(levelled)
  }
  if (!deliberate) {
    check_not_numbers(column, name, strict = is.character(column) && nlevels(levelled) > 20)
    if (!is_absorbed) check_not_identifier(levelled, name, dotted, is.character(column))
  }
  levelled
}

as_group_column <- function(column, name) {
  if (NCOL(column) != 1) {
    abort("type", "The fixed effect ", ticks(name), " has several columns. Give them one by one.")
  }
  column
}

is_identifier <- function(levels, rows, is_unasked) {
  levels > max(rows / 2, 10) || (levels > 100 && is_unasked)
}

check_not_identifier <- function(column, name, dotted, was_text) {
  levels <- nlevels(column)
  if (is_identifier(levels, length(column), dotted)) {
    abort(
      "identifier", ticks(name), " has ", big(levels), " different values in ",
      counted(length(column), "row"), ", like an identifier, and would become as many dummies. ",
      "Leave it out (after `.`, subtract it), give it as `cluster`, or put it after a second ",
      "`|` as a fixed effect."
    )
  }
  if (levels > 100 && was_text) {
    note("many_levels", "The text control ", ticks(name), " is taken as ", big(levels),
         " categories.")
  }
}

check_not_row_number <- function(column, name) {
  first <- column[seq_len(min(length(column), 50))]
  whole <- is.numeric(column) && is.null(dim(column)) && all(first == round(first))
  if (whole && length(column) >= 50 && !anyDuplicated(first) && !anyDuplicated(column)) {
    note("identifier", "`.` took in ", ticks(name), " as a control, but its ",
         big(length(column)), " values are all different whole numbers. If it is an identifier, ",
         "subtract it after `.`.")
  }
}
