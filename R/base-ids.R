# Ids with more digits than a double holds, or than R writes when it makes a factor.

longest_written <- 1e15
longest_held <- 2^53

# Ids that would round to one double get neighbouring ones, in their order. bit64 must be loaded,
# for its methods.
plain_integer64 <- function(column) {
  column <- structure(unclass(column), class = "integer64")
  values <- suppressWarnings(as.double(column))
  largest <- max(0, abs(values), na.rm = TRUE)
  if (largest < longest_written) {
    return(values)
  }
  exact <- as.character(column)
  first <- which(!duplicated(exact) & !is.na(values))
  if (anyDuplicated(values[first])) {
    first <- first[bit64::order(column[first])]
    steps <- seq_along(first) * 2^(ceiling(log2(largest)) - 52)
    values <- (cummax(values[first] - steps) + steps)[match(exact, exact[first])]
  }
  structure(values, exact = exact)
}

exact_ids <- function(column, rows) {
  take_rows(attr(column, "exact", exact = TRUE) %||% column, rows)
}

naming_functions <- c("factor", "as.factor", "ordered", "as.character", "paste", "paste0",
                      "interaction", "ave", "substr", "substring", "nchar", "%in%")
digit_operators <- c("==", "!=", "<", ">", "<=", ">=", "%%", "%/%")

# The long ids among `columns`, in a form in which `code` sees all their digits.
with_all_digits <- function(code, columns) {
  called <- all.names(code)
  if (!is.call(code) || !any(called %in% c(naming_functions, digit_operators))) {
    return(list())
  }
  columns <- columns[names(columns) %in% all.vars(code)]
  if (!any(called %in% digit_operators)) {
    return(Filter(length, lapply(columns, written_digits)))
  }
  lapply(Filter(length, lapply(columns, attr, "exact", exact = TRUE)), function(digits) {
    need_package("bit64", "A comparison of long ids")
    bit64::as.integer64(digits)
  })
}

written_digits <- function(column) {
  digits <- attr(column, "exact", exact = TRUE)
  if (is.null(digits) && has_long_numbers(column, longest_written)) {
    digits <- replace(sprintf("%.0f", column), is.na(column), NA)
  }
  digits
}

has_long_numbers <- function(column, least) {
  is.double(column) && is.null(attr(column, "exact", exact = TRUE)) && !is.object(column) &&
    max(0, abs(column[is.finite(column)])) >= least && all(column == round(column), na.rm = TRUE)
}

# `columns` name groups.
check_rounded_ids <- function(columns) {
  rounded <- unique(names(Filter(function(ids) has_long_numbers(ids, longest_held), columns)))
  if (length(rounded) > 0) {
    warn("rounded_ids", listing(ticks(rounded)), " holds ids above 2^53 as numbers, which keep ",
         "only 16 digits. Different ids may have become one. Read them again as text, with ",
         "`colClasses = c(", as_code(rounded[1]), " = \"character\")`.")
  }
}
