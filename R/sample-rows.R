fewest_rows <- 20

# One mask for the subset, missing values anywhere, and zero weights. `kept` is NULL if all stay.
choose_rows <- function(values, arguments, total, na_action) {
  subset <- arguments$subset$columns[[1]]
  chosen <- subset_rows(subset, total)
  for (name in setdiff(names(arguments), c("subset", "design"))) {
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
  dropped <- list(
    subset = max(total - length(chosen), 0), missing = sum(incomplete), by_variable = counts,
    zero_weight = sum(weightless), alone = 0
  )
  chosen_rows(chosen, incomplete | weightless, dropped, total, is.numeric(subset))
}

# `left_out` marks some of the `chosen` rows. Rows picked by number may be in another order.
chosen_rows <- function(chosen, left_out, dropped, total, by_number) {
  kept <- if (any(left_out)) chosen[!left_out] else chosen
  if (length(kept) < fewest_rows) {
    abort("no_rows", "Only ", counted(length(kept), "row"), " of ", big(total), " can be used",
          if (length(kept) < total) paste0(" (dropped: ", describe_dropped(dropped), ")"),
          ", and a fit needs at least ", fewest_rows, ". ",
          if (dropped$alone > 0) "Fixed effects need groups of several rows: use coarser ones." else
            "Check `subset` and `weights`, and leave out controls that are mostly missing.")
  }
  list(
    chosen = chosen, left_out = left_out, by_number = by_number, dropped = dropped,
    kept = if (length(kept) != total || by_number) kept,
    omitted = if (any(left_out)) structure(which(left_out), class = "omit")
  )
}

without_lone_rows <- function(rows, effects, given) {
  if (length(effects) == 0) {
    return(rows)
  }
  alone <- are_alone(effects, given$values, rows$chosen[!rows$left_out])
  rows <- chosen_rows(rows$chosen, replace(rows$left_out, !rows$left_out, alone),
                      replace(rows$dropped, "alone", sum(alone)), given$rows, rows$by_number)
  if (any(alone)) {
    note("lone_rows", "Dropped ", counted(sum(alone), "row"), " that had a group of ",
         listing(ticks(names(effects)), last = "or"), " to ",
         if (sum(alone) == 1) "itself." else "themselves.")
  }
  rows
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
  if (!usable || NCOL(column) != 1 && name != "instrument") {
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
    if (dropped$zero_weight > 0) paste(big(dropped$zero_weight), "of weight zero"),
    if (dropped$alone > 0) paste(big(dropped$alone), "alone in a group of a fixed effect")
  ))
}

count_dropped <- function(dropped) {
  dropped$subset + dropped$missing + dropped$zero_weight + dropped$alone
}

default_na_action <- function() {
  getOption("na.action", "na.omit")
}

# Where each row lies in the table.
row_places <- function(sample) {
  chosen <- seq_len(count_rows(sample) + length(sample$na.action))
  sample$positions %||% chosen[!chosen %in% sample$na.action]
}

count_table_rows <- function(sample) {
  sample[["table"]]$rows %||% (count_rows(sample) + count_dropped(sample$dropped))
}
