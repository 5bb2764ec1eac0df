# What is kept of a table, so that two results can tell whether their rows are the same people.

marked_rows <- 100

# How many `rows` the table has, and for each of its columns one number that depends on the values
# in some of them and on their order. `used` are the model's columns, which may come from outside
# it.
mark_table <- function(data, used, rows) {
  columns <- c(used, unclass(data)[setdiff(names(data), c(names(used), "", NA))])
  seen <- thinned(rows, marked_rows)
  weights <- sin(seq_along(seen))
  marks <- vapply(columns, function(column) {
    is_plain <- typeof(column) %in% c("logical", "integer", "double", "character")
    values <- if (is_plain && length(column) == rows) .subset(column, seen)
    if (is.character(values) || is.factor(column)) values <- match(values, unique(values))
    values <- replace(as.double(values), !is.finite(values), 0)
    # A constant would match in any table.
    if (any(values != values[1])) sum(weights * (values - mean(values))) else NA
  }, 0)
  list(rows = rows, marks = marks[is.finite(marks)])
}

# Those of a table that was cut from another are its rows' places there.
own_row_names <- function(data) {
  if (is.data.frame(data) && .row_names_info(data) > 0) attr(data, "row.names")
}
