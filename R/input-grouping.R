# Operators in `cluster` and `strata`. Arithmetic on codes can give two groups one number, so each
# is read as in a formula, or shown to keep all groups apart, or refused.

joining_operators <- c("+", ":", "^", "*", "(")
other_operators <- c("-", "/", "%in%", "|", "&")

operands_of <- function(code, operators = c(joining_operators, other_operators)) {
  if (!called_name(code) %in% operators) {
    return(list(code))
  }
  do.call(c, lapply(as.list(code)[-1], operands_of, operators))
}

joins_columns <- function(code, data, is_column) {
  operands <- operands_of(code)
  # In `state %in% southern`, the second is a set of values and no column.
  if (called_name(code) == "%in%" && !deparse1(code[[3]]) %in% names(data)) {
    return(FALSE)
  }
  length(operands) > 1 && sum(vapply(operands, is_column, NA)) > 1
}

# `~ 0 + a + b` and `~ a + b - 1` mean `~ a + b`.
without_intercept <- function(code) {
  if (!called_name(code) %in% c("+", "-") || length(code) != 3) {
    return(code)
  }
  is_intercept <- function(side) deparse1(side) %in% c("0", "1", "-1")
  if (is_intercept(code[[3]])) {
    return(without_intercept(code[[2]]))
  }
  if (called_name(code) == "+" && is_intercept(code[[2]])) code[[3]] else
    replace(code, 2, list(without_intercept(code[[2]])))
}

# A column of groups for each term of `code`, which joins columns.
grouping_columns <- function(code, name, in_data, is_column) {
  code <- without_intercept(code)
  read <- function(codes) {
    values <- plain_columns(stats::setNames(lapply(codes, in_data), variable_names(codes)))
    Map(check_column, values, names(values), NROW(values[[1]]))
    values
  }
  terms <- operands_of(code, joining_operators)
  if (any(vapply(terms, called_name, "") %in% other_operators) ||
        !all(vapply(terms, is_column, NA))) {
    return(numbered_groups(code, name, read(Filter(is_column, operands_of(code))), in_data))
  }
  table <- effect_table(code)
  values <- read(table$variables)
  as_frame(lapply(table$terms, function(term) {
    if (length(term) == 1) values[[term]] else
      replace(combination_ids(values[term]), Reduce(`|`, lapply(values[term], is.na)), NA)
  }))
}

# `100 * state + county` is meant as a number for each combination of its `columns`.
numbered_groups <- function(code, name, columns, in_data) {
  has_number <- length(operands_of(code)) > length(columns)
  value <- if (has_number) in_data(code)
  known <- which(!Reduce(`|`, lapply(columns, is.na)))
  combinations <- max(0, combination_ids(lapply(columns, take_rows, known)))
  if (!has_number || max(0, group_codes(value, known)) < combinations) {
    each <- vapply(names(columns), as_code, "")
    abort(name, "`", name, " = ", deparse1(code), "` would compute with the codes, and could give ",
          "different groups one number. Write `", name, " = ", each[1],
          "` for those groups alone, ",
          "or `", name, " = ", paste(each, collapse = "^"), "` for each combination.")
  }
  value
}
