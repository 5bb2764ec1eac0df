# Reporting effects by group.

open_groups <- function(groups) {
  current_format(groups, "ocppe_groups", "x")
}

#' @rdname ocppe_groups
#' @export
tidy.ocppe_groups <- function(x, conf.level = 0.95, uniform = FALSE, # nolint: object_name_linter.
                              alternative = "two.sided", ...) {
  warn_unused_in_table(...)
  groups <- open_groups(x)
  result <- groups$estimates
  table <- result_table(result, conf.level, uniform, alternative)
  ranges <- nrow(result$ranges)
  table$intervention <- rep(intervention_labels(groups$interventions), each = ranges * length(groups$groups))
  cbind(
    table[1], group = rep_len(rep(groups$groups, each = ranges), nrow(table)), table[-1],
    band_columns(result, conf.level), groups$cells
  )
}

#' @rdname ocppe_groups
#' @export
glance.ocppe_groups <- function(x, ...) {
  warn_unused_in_table(...)
  result <- open_groups(x)$estimates
  list2DF(list(nobs = result$about$rows, df.residual = residual_freedom(result)))
}

#' @rdname ocppe_groups
#' @export
coef.ocppe_groups <- function(object, ...) {
  warn_unused(..., .harmless = "complete")
  open_groups(object)$estimates$values
}

#' @rdname ocppe_groups
#' @export
vcov.ocppe_groups <- function(object, complete = TRUE, ...) {
  warn_unused(...)
  result_vcov(open_groups(object)$estimates, complete)
}

#' @rdname ocppe_groups
#' @export
confint.ocppe_groups <- function(object, parm = NULL, level = 0.95, uniform = FALSE, ...) {
  warn_unused(...)
  result_intervals(open_groups(object)$estimates, parm, level, uniform)
}

#' @rdname ocppe_groups
#' @export
df.residual.ocppe_groups <- function(object, ...) {
  residual_freedom(open_groups(object)$estimates)
}

#' @rdname ocppe_groups
#' @export
plot.ocppe_groups <- function(x, ...) {
  groups <- open_groups(x)
  table <- tidy(groups)
  ends <- unlist(table[c("conf.low", "conf.high", "band.low", "band.high")])
  # One scale for all groups, so that they can be compared by eye.
  limits <- with_headroom(range(0, ends, na.rm = TRUE))
  shared <- if (length(groups$interventions) == 1) list(ylim = limits)
  arguments <- utils::modifyList(as.list(shared), list(...))
  if (length(groups$interventions) == 1) {
    groups$estimates$interventions <- lapply(groups$estimates$interventions, function(intervention) {
      c(intervention, title = paste0(groups$interventions[[1]]$label, ", ", intervention$label))
    })
  }
  invisible(do.call(plot_result, c(list(groups$estimates), arguments)))
}

#' @rdname ocppe_groups
#' @export
print.ocppe_groups <- function(x, ...) {
  groups <- open_groups(x)
  result <- groups$estimates
  table <- tidy(groups)
  range <- estimate_index(result)$range
  say("Effects of ", treatment_words(result), " on ", result$about$outcome, " by group, within ",
      "ranges of the overall distribution")
  shown <- utils::head(order(match(table$intervention, table$intervention), range), most_printed)
  for (intervention in groups$interventions[intervention_labels(groups$interventions) %in% table$intervention[shown]]) {
    rows <- shown[table$intervention[shown] == intervention$label]
    cat("\n")
    say(describe_intervention(intervention))
    ranges <- lapply(range_columns(result, range[rows])[1], replace, duplicated(range[rows]), "")
    shares <- list(Group = marked(table$group[rows]),
                   Share = paste0(fixed(100 * table$share[rows], 0), "%"))
    print_columns(c(ranges, shares, interval_columns(table[rows, ], 0.95)), left = 2)
  }
  if (nrow(table) > most_printed) {
    say("... and ", big(nrow(table) - most_printed), " more; see tidy().")
  }
  print_notes(c(paste("Share: the group's part of the people in the range.",
                      describe_equality(groups)),
                describe_absent_cells(groups), marked(result$about$remark)))
  invisible(x)
}

describe_equality <- function(groups) {
  if (!is.null(groups$test)) {
    paste0("Test that the groups' effects are equal in every range: p = ",
           fixed(groups$test$p.value, 3), ".")
  }
}

describe_absent_cells <- function(groups) {
  describe_absent(data.frame(label = names(coef(groups)), reason = groups$cells$reason))
}

groups_table <- function(groups, style, layout) {
  table <- result_layout(groups$estimates, style, layout)
  table$lead <- c(table$lead[1], "Ranges are those of all groups together.",
                  intervention_notes(groups$interventions), describe_equality(groups))
  table$notes <- c(result_notes(list(groups$estimates), style), describe_absent_cells(groups))
  table
}
