fewest_rows <- 20

# One mask for the subset, missing values anywhere, and zero weights. `kept` is NULL if all stay.
choose_rows <- function(values, arguments, total, na_action) {
  subset <- arguments$subset$columns[[1]]
  chosen <- subset_rows(subset, total)
  for (name in setdiff(names(arguments), "subset")) {
    columns <- arguments[[name]]$columns
    Map(check_row_argument, columns, names(columns), name, total)
    values[names(columns)] <- columns
  }
  missing <- lapply(Filter(anyNA, values), function(value) is_missing_row(value)[chosen])
  counts <- Filter(function(count) count > 0, vapply(missing, sum, 0))
  incomplete <- Reduce(`|`, missing, logical(length(chosen)))
  if (any(incomplete)) {
    check_na_action(na_action, counts)
  }
  weightless <- !incomplete & zero_weights(arguments$weights$columns, chosen, incomplete)
  kept <- chosen[!incomplete & !weightless]
  dropped <- list(
    subset = max(total - length(chosen), 0), missing = sum(incomplete), by_variable = counts,
    zero_weight = sum(weightless)
  )
  if (length(kept) < fewest_rows) {
    abort("no_rows", "Only ", counted(length(kept), "row"), " of ", big(total), " can be used",
          if (length(kept) < total) paste0(" (dropped: ", describe_dropped(dropped), ")"),
          ", and a fit needs at least ", fewest_rows, ". Check `subset` and `weights`, and leave ",
          "out controls that are mostly missing.")
  }
  omitted <- which(incomplete | weightless)
  list(
    kept = if (length(kept) != total || is.numeric(subset)) kept,
    dropped = dropped,
    omitted = if (length(omitted) > 0) structure(omitted, class = "omit")
  )
}

subset_rows <- function(rows, total) {
  if (is.null(rows)) {
    return(seq_len(total))
  }
  if (is.logical(rows) && length(rows) == total) {
    return(which(as.vector(rows)))
  }
  positions <- is.numeric(rows) && all(abs(rows) %in% seq_len(total))
  if (!positions || length(unique(sign(rows))) > 1) {
    bad_argument("subset", paste("a condition on the", big(total), "rows, or row numbers"), rows)
  }
  seq_len(total)[rows]
}

check_row_argument <- function(column, label, name, total) {
  check_column(column, label, total)
  usable <- name != "weights" || is.numeric(column) || is.logical(column)
  if (!usable || NCOL(column) != 1) {
    abort(name, "`", name, "` must be one ", if (name == "weights") "numeric ", "column, but ",
          ticks(label), " is ", describe_value(column), ". Convert it.")
  }
}

zero_weights <- function(columns, chosen, incomplete) {
  if (is.null(columns)) {
    return(FALSE)
  }
  weights <- as.vector(columns[[1]])[chosen]
  bad <- sum(!incomplete & (weights < 0 | is.infinite(weights)))
  if (bad > 0) {
    abort("weights", "The weights ", ticks(names(columns)), " are negative or infinite in ",
          counted(bad, "row"), ". Correct them, or set them to 0 to drop those rows.")
  }
  weights == 0
}

check_na_action <- function(na_action, counts) {
  left <- tryCatch(nrow(match.fun(na_action)(data.frame(x = c(NA, 0)))), error = function(e) NULL)
  if (!identical(left, 1L)) {
    abort("missing", "There are missing values (", describe_missing(counts), "), and `na.action` ",
          "does not drop them. Fill them in, or use `na.action = na.omit`.")
  }
}

describe_missing <- function(counts) {
  listing(paste(big(counts), "in", ticks(names(counts))), most = 8)
}

describe_dropped <- function(dropped) {
  paste(collapse = "; ", c(
    if (dropped$subset > 0) paste(big(dropped$subset), "outside the subset"),
    if (dropped$missing > 0) {
      paste0(big(dropped$missing), " with missing values, ", describe_missing(dropped$by_variable))
    },
    if (dropped$zero_weight > 0) paste(big(dropped$zero_weight), "of weight zero")
  ))
}

count_dropped <- function(dropped) {
  dropped$subset + dropped$missing + dropped$zero_weight
}

default_na_action <- function() {
  getOption("na.action", "na.omit")
}
