# Which rows of two samples are the same people. A match is a list: for each row of `b`, the row of
# `a` that it is `at`, or NA; and `how` that is known. NULL means that it cannot be told.

# Values stand for an id where they tell this share of the rows apart.
told_apart <- 0.99

match_rows <- function(a, b) {
  if (is_one_table(a, b)) {
    return(list(at = paired(row_places(a), row_places(b)), how = "by their place in one table"))
  }
  columns <- common_columns(a, b)
  names <- lapply(list(a, b), function(sample) sample[["row_names"]] %||% row_places(sample))
  by_name <- paired(names[[1]], names[[2]])
  if (is_borne_out(by_name, columns)) {
    is_named <- !is.null(a[["row_names"]]) || !is.null(b[["row_names"]])
    return(list(at = by_name, how = if (is_named) "by their row names" else "by their place"))
  }
  # Fits of an older format know their rows' places, but not their table.
  are_parts <- !is.null(a[["row_names"]]) && !is.null(b[["row_names"]]) ||
    is.null(a[["table"]] %||% b[["table"]]) && count_table_rows(a) == count_table_rows(b)
  match_by_values(columns, a$outcome) %||% if (are_parts && all(is.na(by_name))) list(at = by_name)
}

# What `rows = "same"` means.
match_by_place <- function(a, b, names) {
  if (count_table_rows(a) == count_table_rows(b)) {
    return(list(at = paired(row_places(a), row_places(b)), how = "by their place, as given"))
  }
  if (count_rows(a) != count_rows(b)) {
    abort("rows", "`rows = \"same\"` pairs rows by their place, but the tables of ",
          listing(ticks(names)), " have ", big(count_table_rows(a)), " and ",
          counted(count_table_rows(b), "row"), ". Fit both on one table with `subset`, or give ",
          "both the people's id as `cluster`.")
  }
  list(at = seq_len(count_rows(b)), how = "in their order, as given")
}

# Columns may have been added or recoded between two fits, so most are enough. The outcome must be
# among them, or two studies of one design would pass for one.
is_one_table <- function(a, b) {
  marks <- lapply(list(a, b), function(sample) sample[["table"]]$marks %||% numeric())
  names <- intersect(names(marks[[1]]), names(marks[[2]]))
  agrees <- abs(marks[[1]][names] - marks[[2]][names]) <= 1e-10 * abs(marks[[1]][names])
  length(names) > 0 && count_table_rows(a) == count_table_rows(b) && mean(agrees) > 0.5 &&
    all(agrees[names %in% intersect(a$outcome, b$outcome)])
}

# For each of `b`, its position in `a`. Those that repeat are paired in their order.
paired <- function(a, b) {
  ids <- group_codes(c(a, b))
  is_a <- seq_along(ids) <= length(a)
  own <- combination_ids(list(ids, is_a))
  turns <- integer(length(ids))
  turns[order(own)] <- sequence(tabulate(own))
  keys <- combination_ids(list(ids, turns))
  match(keys[!is_a], keys[is_a])
}

# For each column that both have, codes for the values of `a` and then of `b`. Numbers keep the
# digits that survive a text file. The attribute says which rows are those of `a`.
common_columns <- function(a, b) {
  both <- lapply(list(a, b), function(sample) {
    Filter(function(column) is.null(dim(column)),
           c(sample_columns(sample), sample$instruments$columns))
  })
  plain <- function(column) {
    if (is.factor(column)) as.character(column) else as.vector(unclass(exact_ids(column, NULL)))
  }
  common <- intersect(names(both[[1]]), names(both[[2]]))
  codes <- lapply(stats::setNames(nm = common), function(name) {
    values <- lapply(both, function(own) plain(own[[name]]))
    values <- c(values[[1]], values[[2]])
    is_fraction <- is.double(values) && any(values != round(values), na.rm = TRUE)
    group_codes(if (is_fraction) signif(values, 10) else values)
  })
  structure(Filter(function(column) max(column) > 1, codes),
            is_a = rep(c(TRUE, FALSE), c(count_rows(a), count_rows(b))))
}

tells_apart <- function(ids) {
  mean(tabulate(ids)[ids] == 1) >= told_apart
}

# Whether the rows that a match pairs agree: in most columns, or in some that tell them apart.
is_borne_out <- function(at, columns) {
  own <- which(!is.na(at))
  in_a <- lapply(columns, `[`, at[own])
  in_b <- lapply(columns, `[`, sum(attr(columns, "is_a")) + own)
  varies <- vapply(in_a, function(codes) any(codes != codes[1]), NA)
  agrees <- varies & as.logical(Map(identical, in_a, in_b))
  length(own) >= fewest_rows && any(agrees) &&
    (sum(agrees) > sum(varies) / 2 || tells_apart(combination_ids(in_a[agrees])))
}

# The match by the key that pairs the most rows. One column may have been recoded, so each is left
# out in turn, and each is tried alone. That nobody is shared must not rest on one control either.
match_by_values <- function(columns, outcome) {
  is_a <- attr(columns, "is_a")
  if (length(columns) == 0) {
    return(NULL)
  }
  before <- Reduce(function(ids, codes) combination_ids(list(ids, codes)), columns,
                   rep(1L, length(is_a)), accumulate = TRUE)
  best <- keyed_match(before[[length(before)]], is_a)
  if (is.null(best)) {
    return(NULL)
  }
  after <- before[[1]]
  is_robust <- TRUE
  for (j in rev(seq_along(columns))) {
    without <- keyed_match(combination_ids(list(before[[j]], after)), is_a)
    is_robust <- is_robust && (!is.null(without) || names(columns)[j] == outcome)
    best <- Reduce(fuller_match, list(without, keyed_match(columns[[j]], is_a)), best)
    after <- combination_ids(list(after, columns[[j]]))
  }
  if (is_robust || !all(is.na(best))) list(at = best, how = "by their values")
}

# A coarser key pairs a few more by chance, so the `other` must pair clearly more.
fuller_match <- function(best, other) {
  margin <- 2 * (1 - told_apart) * length(best)
  if (sum(!is.na(other)) > sum(!is.na(best)) + margin) other else best
}

# The match by `ids`, or NULL if they do not tell the rows apart. As many pairs as chance would give
# are none: strangers share an id as often as two rows of one sample do.
keyed_match <- function(ids, is_a) {
  sides <- list(ids[is_a], ids[!is_a])
  if (!all(vapply(sides, tells_apart, NA))) {
    return(NULL)
  }
  at <- paired(sides[[1]], sides[[2]])
  alike <- sum(vapply(sides, function(own) sum(choose(tabulate(own), 2)), 0))
  expected <- alike / sum(choose(lengths(sides), 2)) * cells(lengths(sides))
  if (sum(!is.na(at)) > stats::qpois(0.999, expected)) at else rep(NA_integer_, length(at))
}
