# Reporting the effects on measures.

#' @rdname ocppe_measures
#' @export
tidy.ocppe_measures <- function(x, conf.level = 0.95, uniform = FALSE, # nolint: object_name_linter.
                                alternative = "two.sided", ...) {
  warn_unused_in_table(...)
  result <- derived_result(x)
  table <- result_table(result, conf.level, uniform, alternative)
  places <- result$ranges[estimate_index(result)$range, ]
  cbind(table[1:2], measure = places$label, baseline = places$now, table[5:10],
        band_columns(result, conf.level))
}

# The result with its shares in points.
in_points <- function(result) {
  factors <- ifelse(result$ranges$is_share, 100, 1)[estimate_index(result)$range]
  result[c("values", "errors")] <- lapply(result[c("values", "errors")], `*`, factors)
  if (!is.null(result$bootstrap)) result$bootstrap$errors <- factors * result$bootstrap$errors
  result
}

present_values <- function(places) {
  ifelse(places$is_share, paste0(number(100 * places$now, 3), "%"), number(places$now, 4))
}

measures_title <- function(result) {
  paste("Effects of", treatment_words(result), "on the distribution of", result$about$outcome)
}

points_note <- function(result) {
  if (any(result$ranges$is_share)) "Changes in a share are in percentage points."
}

#' @rdname ocppe_measures
#' @export
print.ocppe_measures <- function(x, ...) {
  result <- in_points(derived_result(x))
  table <- result_table(result)
  index <- estimate_index(result)
  say(measures_title(result))
  for (intervention in unique(utils::head(index$intervention, most_printed))) {
    cat("\n")
    say(describe_intervention(result$interventions[[intervention]]))
    # Each measure has a unit, and so digits, of its own.
    each <- lapply(which(index$intervention == intervention), function(row) {
      interval_columns(table[row, ], 0.95)
    })
    columns <- do.call(Map, c(list(c), each))
    names(columns)[1] <- "Change"
    print_columns(c(list(Measure = marked(result$ranges$label),
                         Now = present_values(result$ranges)), columns))
  }
  print_notes(c(points_note(result), describe_absent(result$ranges), marked(result$about$remark)))
  invisible(x)
}

#' @rdname ocppe_measures
#' @export
plot.ocppe_measures <- function(x, ...) {
  result <- in_points(derived_result(x))
  places <- result$ranges
  result$ranges$panel <- paste0(places$label, ", now ", present_values(places))
  result$ranges$ylab <- ifelse(places$is_share, "Change, in points", "Change")
  invisible(do.call(plot_result,
                    c(list(result), utils::modifyList(list(along = "parameter"), list(...)))))
}

# Measures run down, and interventions across.
measures_table <- function(result, style) {
  result <- in_points(result)
  estimates <- result_table(result, style$level, alternative = style$alternative)
  blocks <- lapply(split(estimates, estimate_index(result)$range), function(rows) {
    estimate_cells(rows, number_formatter(rows$std.error, style$digits), style)
  })
  table <- new_table(
    rbind(c("Measure", "Now")), rbind(vapply(result$interventions, shown_label, "")),
    Map(c, marked(result$ranges$label), present_values(result$ranges)), blocks,
    c(result_notes(list(result), style), describe_absent(result$ranges))
  )
  table$lead <- c(paste0(measures_title(result), ", from ", counted(result$about$rows, "row"), "."),
                  intervention_notes(result$interventions), points_note(result))
  table
}
