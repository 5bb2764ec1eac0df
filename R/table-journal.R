# Several results in one table, as journals set it: a column for each, a row for each range or
# measure, and what is known of the samples at the foot.

# `objects` are users' results, with names or without.
journal_table <- function(objects, style) {
  names <- names(objects) %||% character(length(objects))
  labels <- ifelse(nzchar(names), names, paste("result", seq_along(objects)))
  results <- Map(open_result, objects, labels)
  style$stars <- style$stars && !all(is.na(unlist(lapply(results, null_values))))
  rows <- journal_rows(results)
  columns <- journal_columns(results, names, rows)
  cells <- journal_cells(results, style)
  blocks <- lapply(seq_along(rows$labels), function(row) {
    block <- matrix("", nrow(cells), length(columns$result))
    block[, columns$of[rows$of == row]] <- cells[, rows$of == row]
    block
  })
  header <- journal_header(results, names, columns, style$format %in% c("text", "latex"))
  foot <- journal_foot(objects, results, columns, style)
  table <- new_table(cbind(character(nrow(header))), header,
                     c(rows$labels, rownames(foot)), c(blocks, lapply(asplit(foot, 1), rbind)),
                     journal_notes(results, columns, style, rownames(foot)))
  # Only a page of LaTeX can neither scroll nor break a cell.
  c(table, list(foot = nrow(foot), lead = journal_lead(objects, results, columns),
                width = if (style$format != "latex") widest_journal))
}

# A column for each intervention of each result: the `result` and `intervention` that head it, and
# the column `of` every estimate. Results of one name share theirs, if no two then share a cell.
journal_columns <- function(results, names, rows) {
  owners <- rep(seq_along(results), lengths(lapply(results, `[[`, "values")))
  interventions <- entries_of(lapply(results, `[[`, "index"), "intervention")
  meanings <- unlist(lapply(results, function(result) {
    compared <- compared_interventions(result, "")
    vapply(compared, function(each) {
      paste(each$label, each$words, each$outcome, each$quantity, each[["delta"]], result$about$rows)
    }, "")[result$index$intervention]
  }), use.names = FALSE)
  is_named <- nzchar(names)[owners]
  ids <- combination_ids(list(names[owners], meanings, owners * !is_named))
  clashes <- ids %in% ids[duplicated(cbind(ids, rows$of))]
  ids <- combination_ids(list(ids, owners * clashes, interventions * clashes))
  of <- match(ids, unique(ids))
  list(of = of, owners = owners, result = owners[!duplicated(of)],
       intervention = interventions[!duplicated(of)])
}

# The rows' `labels`, and the row `of` every estimate. Ranges in the outcome's units, and measures,
# are the same only if they are defined alike.
journal_rows <- function(results) {
  readings <- do.call(rbind, unname(lapply(results, function(result) {
    cbind(result$readings[c("scale", "label", "words")], outcome = result$about$outcome,
          title = outcome_title(result))[result$index$reading, ]
  })))
  is_mean <- readings$scale == "quantile" & readings$label == "0-1" |
    readings$scale == "measure" & readings$label == "mean" & readings$words == "mean"
  readings[is_mean, c("scale", "label", "words")] <- list("measure", "mean", "mean")
  ids <- combination_ids(c(readings[c("scale", "label", "words")],
                           list(ifelse(readings$scale == "outcome", readings$outcome, ""))))
  distinct <- readings[!duplicated(ids), ]
  labels <- reading_names(distinct, distinct$title)
  is_named <- distinct$scale == "measure" & distinct$label != distinct$words
  is_ours <- distinct$scale != "outcome" & !is_named
  labels[is_ours] <- capitalized(labels[is_ours])
  list(of = match(ids, unique(ids)), labels = make.unique(labels, " #"))
}

# A column of cells for every estimate.
journal_cells <- function(results, style) {
  shown <- c(inference_names, "boot.error")
  estimates <- do.call(rbind, unname(lapply(results, function(result) {
    readings <- result$readings[result$index$reading, ]
    units <- vapply(compared_interventions(result, ""), function(each) {
      paste(each$outcome, each$quantity == "ratios", if (!is_whole_change(each)) each$words)
    }, "")[result$index$intervention]
    measures <- ifelse(readings$scale == "measure", readings$words, "")
    cbind(tested_estimates(result, style)[shown], unit = paste(units, measures))
  })))
  cells_by_unit(estimates, estimates$unit, style)
}

# In characters.
widest_heading <- 16
widest_journal <- 160

# The results' names, or else what tells them apart; the interventions of those that have several;
# and the columns' numbers. A format that does not break long headings itself `wraps`.
journal_header <- function(results, names, columns, wraps) {
  differing <- function(read) {
    values <- vapply(results, read, "")
    if (length(unique(values)) > 1) values
  }
  own <- differing(outcome_title) %||% differing(treatment_title) %||% differing(kind_heading)
  names <- ifelse(nzchar(names), names, own %||% "")[columns$result]
  labels <- unlist(Map(function(result, j) {
    own <- result$interventions[[j]]
    is_needed <- length(result$interventions) > 1 || is_resized(own)
    if (is_needed) sided_label(own, shown_label(own)) else ""
  }, results[columns$result], columns$intervention), use.names = FALSE)
  lines <- Filter(function(line) any(nzchar(line)), list(names, labels))
  rbind(do.call(rbind, lapply(lines, if (wraps) heading_lines else rbind)),
        paste0("(", seq_along(names), ")"))
}

kind_heading <- function(result) {
  if (!is.null(result$about$less)) {
    return("Difference")
  }
  switch(held_kind(result), levels = "Level", ratios = "Ratio", predictions = "Predicted",
         rules = "Gain", mixed = "Estimate", "Effect")
}

# A matrix with a column for each heading, whose lines end at the bottom.
heading_lines <- function(headings) {
  lines <- lapply(one_line(headings), strwrap, widest_heading + 1)
  height <- max(lengths(lines))
  do.call(cbind, lapply(lines, function(own) c(character(height - length(own)), own)))
}

# The distinct sentences that `say(result)` gives. One that does not hold of every column names
# those that it is about.
by_columns <- function(results, columns, say) {
  said <- lapply(results, say)
  vapply(unique(unlist(said, use.names = FALSE)), function(sentence) {
    holds <- vapply(said, is.element, NA, el = sentence)
    own <- sort(unique(columns$of[holds[columns$owners]]))
    paste0(if (length(own) < max(columns$of)) paste0(column_span(own), ": "), sentence)
  }, "", USE.NAMES = FALSE)
}

column_span <- function(columns) {
  if (length(columns) > 2 && all(diff(columns) == 1)) {
    return(paste("Columns", min(columns), "to", max(columns)))
  }
  paste(if (length(columns) > 1) "Columns" else "Column", listing(columns, Inf))
}

journal_lead <- function(objects, results, columns) {
  own <- lapply(objects, own_lead)
  plain <- replace(results, lengths(own) > 0, list(NULL))
  changes <- function(result) {
    if (!is.null(result)) intervention_notes(lapply(distinct_interventions(result), for_any_rows))
  }
  # A column that results share has the title of the first.
  heads <- replace(plain, -columns$result, list(NULL))
  title <- function(result) if (!is.null(result)) paste0(result_title(result), ".")
  c(by_columns(heads, columns, title), by_columns(plain, columns, changes),
    by_columns(own, columns, identity), by_columns(results, columns, result_remarks))
}

# The sentences that say what the columns of `x` are, where its estimates alone cannot.
own_lead <- function(x) {
  UseMethod("own_lead")
}

#' @export
own_lead.default <- function(x) {
  NULL
}

journal_notes <- function(results, columns, style, facts) {
  abouts <- lapply(results, `[[`, "about")
  errors <- vapply(abouts, `[[`, "", "errors")
  own_errors <- function(result) {
    if (nzchar(result$about$errors) && any(errors != errors[1])) {
      paste0("The errors are ", gsub("^, |,$", "", result$about$errors), ".")
    }
  }
  c(inference_notes(lapply(abouts, `[[`, "control"), errors, style),
    by_columns(results, columns, own_errors),
    describe_freedom(unlist(lapply(results, function(each) each$freedom[!is.na(each$values)])),
                     style),
    by_columns(results, columns, describe_missing_estimates),
    by_columns(results, columns, describe_sizes), describe_foot(facts),
    marked(by_columns(results, columns, readers_remarks)))
}

describe_sizes <- function(result) {
  if (any(vapply(result$interventions, is_resized, NA))) "The change is delta times the nudge."
}

# A paper's reader has no use for advice on what to call.
readers_remarks <- function(result) {
  sub("; for [^;]*, use change_to[(][^;]*$", ".", as.character(result$about$remark))
}
