# Any result on the console.

most_printed <- 60

#' @export
print.ocppe_derived <- function(x, ...) {
  derived <- open_derived(x)
  result <- derived$estimates
  is_grouped <- result$about$kind == "groups"
  say(result_title(result), if (is_grouped) " by group",
      if (is_grouped && has_ranges(result)) ", within ranges of the overall distribution")
  print_result(result, derived$test)
  invisible(x)
}

# A block for each intervention, and then the notes.
print_result <- function(result, test = NULL, digits = NULL) {
  table <- shown_table(result)
  labels <- plain_labels(result)[result$index$intervention]
  shown <- utils::head(order(match(labels, labels), result$index$reading), most_printed)
  for (rows in split(shown, match(labels, labels)[shown])) {
    cat("\n")
    j <- result$index$intervention[rows[1]]
    say(describe_intervention(plain_intervention(result$interventions[[j]])))
    print_block(result, table[rows, ], result$index$reading[rows], j, digits)
  }
  if (nrow(table) > most_printed) {
    say("... and ", big(nrow(table) - most_printed), " more; see tidy().")
  }
  print_notes(c(
    if (!all(is.na(table[["share"]]))) {
      paste0("Share: the group's part of the people", if (has_ranges(result)) " in the range", ".")
    },
    result_remarks(result, test), describe_missing_estimates(result), marked(result$about$remark)
  ))
}

# `table` has the rows at these `readings` of the intervention `j`, with its other groups or sides.
print_block <- function(result, table, readings, j, digits) {
  intervention <- result$interventions[[j]]
  stub <- reading_columns(result, readings, j)
  has <- function(column) !is.null(table[[column]]) && !anyNA(table[[column]])
  splits <- list(Group = if (has("group")) marked(table$group),
                 delta = if (has("delta")) number(table$delta),
                 Side = if (has("side")) marked(side_names(intervention)[table$side]))
  splits <- Filter(length, splits)
  if (length(splits) > 0) stub <- lapply(stub[1], replace, duplicated(readings), "")
  # Each measure has a unit, and so digits, of its own.
  is_measure <- any(result$readings$scale[readings] == "measure")
  parts <- if (is_measure) split(table, readings) else list(table)
  less <- result$about$less
  parts <- lapply(parts, function(part) {
    show <- number_formatter(part$std.error, digits)
    sides <- if (!is.null(less)) stats::setNames(lapply(part[c("a", "b")], show), less)
    c(sides, interval_columns(part, 0.95, digits))
  })
  columns <- do.call(Map, c(list(c), unname(parts)))
  names(columns)[length(columns) - 2] <- estimate_heading(result, intervention, is_measure)
  if (isTRUE(intervention[["is_ratio"]])) columns <- with_percents(columns, table)
  shares <- if (has("share")) list(Share = paste0(fixed(100 * table$share, 0), "%"))
  print_columns(c(stub, splits, shares, side_columns(table, result$readings[readings, ]), columns),
                left = 1 + length(splits))
}

estimate_heading <- function(result, intervention, is_measure) {
  fits <- c(Difference = !is.null(result$about$less), Ratio = isTRUE(intervention[["is_ratio"]]),
            Level = !is.null(intervention[["side"]]), Change = is_measure,
            Predicted = !is.null(intervention[["delta"]]), Estimate = TRUE)
  names(which(fits))[1]
}

# A ratio's standard error gives way to its change in percent.
with_percents <- function(columns, table) {
  changes <- 100 * (table$estimate - 1)
  c(columns[-2], list(Change = ifelse(is.na(changes), "NA", paste0(number(changes, 3), "%"))))
}

# Both sides of a ratio.
side_columns <- function(table, readings) {
  if (!is.null(table[["before"]])) {
    list(Before = present_values(readings, table$before),
         After = present_values(readings, table$after))
  }
}
