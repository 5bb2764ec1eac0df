# The groups that a few discrete variables form.

most_cell_values <- 100

# The combinations of `values` that occur, in the order of their `levels`: each row's among the
# `groups`, the `cells` as positions among the levels, and the `words` for each level.
find_cells <- function(features, values, order_levels = cell_levels) {
  levels <- Map(order_levels, values, names(values))
  codes <- Map(function(value, known) match(level_text(value), known), values, levels)
  ids <- combination_ids(codes)
  cells <- lapply(codes, `[`, !duplicated(ids))
  order <- do.call(order, unname(cells))
  list(groups = match(ids, order), levels = levels, cells = lapply(cells, `[`, order),
       words = with_plain_numbers(
         Map(level_words, values, levels, features$expressions, names(values))
       ))
}

# TRUE and 1 come first, so that the first position of a rule is the group where everything holds.
cell_levels <- function(value, name) {
  if (is.logical(value)) {
    return(c("TRUE", "FALSE"))
  }
  levels <- sort(unique(value), decreasing = !is.factor(value) && all(value %in% 0:1))
  if (!is.factor(value) && length(levels) > most_cell_values) {
    abort("policy", ticks(name), " has ", big(length(levels)), " different values, too many for ",
          "cells. Cut it, as in `(", as_code(name), " > median(", as_code(name), "))`, or for a ",
          "policy use `rules = \"tree\"`.")
  }
  unique(level_text(levels))
}

level_words <- function(value, levels, expression, name) {
  if (is.logical(value)) {
    return(vapply(as.logical(levels), describe_condition, "", expression = expression, name = name))
  }
  paste(name, "=", levels)
}

describe_cells <- function(cells, words) {
  do.call(paste, c(unname(Map(`[`, words, cells)), sep = " & "))
}
