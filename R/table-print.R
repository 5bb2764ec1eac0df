# Any result on the console.

most_printed <- 60

#' @export
print.ocppe_derived <- function(x, ...) {
  derived <- open_derived(x)
  result <- derived$estimates
  say(result_title(result), if (result$about$kind == "groups") {
    " by group, within ranges of the overall distribution"
  })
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
    intervention <- result$interventions[[result$index$intervention[rows[1]]]]
    say(describe_intervention(plain_intervention(intervention)))
    print_block(result, table[rows, ], result$index$reading[rows], digits)
  }
  if (nrow(table) > most_printed) {
    say("... and ", big(nrow(table) - most_printed), " more; see tidy().")
  }
  print_notes(c(
    if (!all(is.na(table[["share"]]))) "Share: the group's part of the people in the range.",
    result_remarks(result, test), describe_missing_estimates(result), marked(result$about$remark)
  ))
}

# `table` has the rows of one intervention, at these `readings`.
print_block <- function(result, table, readings, digits) {
  stub <- reading_columns(result, readings)
  has <- function(column) !is.null(table[[column]]) && !anyNA(table[[column]])
  splits <- list(Group = if (has("group")) marked(table$group),
                 delta = if (has("delta")) number(table$delta))
  splits <- Filter(length, splits)
  if (length(splits) > 0) stub <- lapply(stub[1], replace, duplicated(readings), "")
  # Each measure has a unit, and so digits, of its own.
  is_measure <- any(result$readings$scale[readings] == "measure")
  parts <- if (is_measure) split(table, seq_len(nrow(table))) else list(table)
  less <- result$about$less
  parts <- lapply(parts, function(part) {
    show <- number_formatter(part$std.error, digits)
    sides <- if (!is.null(less)) stats::setNames(lapply(part[c("a", "b")], show), less)
    c(sides, interval_columns(part, 0.95, digits))
  })
  columns <- do.call(Map, c(list(c), unname(parts)))
  names(columns)[length(columns) - 2] <- if (!is.null(result$about$less)) "Difference" else
    if (is_measure) "Change" else if (has("delta")) "Predicted" else "Estimate"
  shares <- if (has("share")) list(Share = paste0(fixed(100 * table$share, 0), "%"))
  print_columns(c(stub, splits, shares, columns), left = 1 + length(splits))
}
