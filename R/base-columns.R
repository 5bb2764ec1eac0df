# Columns of any type.

# Unlike data.frame(), this keeps names and matrix columns as they are, and copies nothing.
as_frame <- function(columns) {
  structure(columns, row.names = .set_row_names(NROW(columns[[1]])), class = "data.frame")
}

# NULL takes all rows.
take_rows <- function(column, rows) {
  if (is.null(rows)) {
    return(column)
  }
  if (!is.null(dim(column))) {
    return(column[rows, , drop = FALSE])
  }
  taken <- column[rows]
  if (!is.null(value_labels(column))) attr(taken, "labels") <- value_labels(column)
  if (is_text(column)) attr(taken, "is_text") <- TRUE
  digits <- attr(column, "exact", exact = TRUE)
  if (!is.null(digits)) attr(taken, "exact") <- digits[rows]
  taken
}

is_missing_row <- function(column) {
  if (is.matrix(column)) rowSums(is.na(column)) > 0 else is.na(column)
}

# Whether a factor was text in the user's data.
is_text <- function(column) {
  !is.null(attr(column, "is_text", exact = TRUE))
}

value_labels <- function(column) {
  attr(column, "labels", exact = TRUE)
}

# A treatment that was kept has lost its rounding errors.
same_values <- function(found, kept) {
  plain <- function(column) if (is.factor(column)) as.character(column) else as.vector(column)
  found <- plain(found)
  kept <- plain(kept)
  length(found) == length(kept) && (
    isTRUE(all(found == kept | is.na(found) & is.na(kept))) ||
      is.double(found) && is.double(kept) &&
        isTRUE(all(abs(found - kept) <= 3 * rounding_error(kept)))
  )
}
