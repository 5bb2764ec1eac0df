# What goes where in a table. A table is a list of text, the same for every format:
#   corner  the headings of the label columns, a row per heading row
#   header  the headings of the estimate columns
#   stub    the labels of each row
#   body    the cells; an estimate takes one row, and each of its standard errors another
#   lead    sentences on what is estimated, which open the notes
#   notes   sentences on the stars and brackets
# With `together = 2`, the columns come in pairs of a label and an estimate. The last `trailing`
# columns describe the samples, and stay beside the last estimate. The last `foot` rows do so too,
# under a rule. It may ask for more `width` than a page has.

table_style <- function(digits, alternative, intervals = FALSE, level = 0.95, stars = TRUE,
                        bootstrap = TRUE) {
  is_inline <- identical(intervals, "inline")
  if (!is_inline && !isTRUE(intervals) && !isFALSE(intervals)) {
    bad_argument("intervals", "TRUE or FALSE, or \"inline\"", intervals)
  }
  intervals <- is_inline || intervals
  list(digits = digits, alternative = check_choice(alternative, "alternative", alternatives),
       intervals = intervals, is_inline = is_inline, level = check_level(level),
       stars = check_flag(stars, "stars"),
       bootstrap = check_flag(bootstrap, "bootstrap") && !intervals)
}

# One column per row of `estimates`: the estimate, and below it its standard errors or interval.
estimate_cells <- function(estimates, show, style, has_draws = !all(is.na(estimates$boot.error))) {
  wrap <- function(values, open, close) ifelse(is.na(values), "", paste0(open, show(values), close))
  starred <- function(text) paste0(text, if (style$stars) stars(estimates$p.value))
  spans <- span_cells(estimates$conf.low, estimates$conf.high, show)
  if (style$is_inline) {
    return(rbind(starred(trimws(paste(show(estimates$estimate), spans)))))
  }
  rbind(
    starred(show(estimates$estimate)),
    if (style$intervals) spans else wrap(estimates$std.error, "(", ")"),
    if (style$bootstrap && has_draws) wrap(estimates$boot.error, "{", "}")
  )
}

span_cells <- function(low, high, show) {
  ifelse(is.na(low), "", paste0("[", show(low), if (has_point()) ", " else "; ", show(high), "]"))
}

# `labels` for the first rows of a block of cells, with blanks below.
block_stub <- function(labels, cells) {
  labels <- rbind(labels)
  rbind(labels, matrix("", nrow(cells) - nrow(labels), ncol(labels)))
}

new_table <- function(corner, header, stubs, blocks, notes) {
  list(
    corner = unname(corner), header = unname(header), notes = notes,
    stub = unname(do.call(rbind, Map(block_stub, stubs, blocks))),
    body = unname(do.call(rbind, blocks))
  )
}

result_notes <- function(results, style) {
  abouts <- lapply(results, `[[`, "about")
  c(inference_notes(lapply(abouts, `[[`, "control"), vapply(abouts, `[[`, "", "errors"), style),
    describe_freedom(unlist(lapply(results, function(each) each$freedom[!is.na(each$values)])),
                     style),
    marked(unique(unlist(lapply(abouts, `[[`, "remark")))))
}

describe_freedom <- function(freedom, style) {
  known <- round(freedom[is.finite(freedom)])
  users <- listing(c(if (style$stars) "stars", if (style$intervals) "intervals"))
  if (length(known) > 0 && nzchar(users)) {
    if (length(known) < length(freedom)) users <- paste("some", users)
    paste0(capitalized(users), " use Student's t, on ",
           if (min(known) < max(known)) paste(big(min(known)), "to "),
           counted(max(known), "degree"), " of freedom.")
  }
}

# `controls` and `errors` have an element for each fit in the table.
inference_notes <- function(controls, errors, style) {
  controls <- unique(lapply(controls, `[`, c("bootstrap", "multiplier")))
  draws <- controls[[1]]$bootstrap
  multiplier <- c(normal = "normal", rademacher = "Rademacher", mammen = "Mammen")
  c(
    paste0(
      if (!style$intervals) "Standard errors" else
        paste(if (is.null(style$level)) "Confidence" else percent(style$level), "intervals"),
      if (all(errors == errors[1])) errors[1],
      if (style$intervals) " are in brackets" else " are in parentheses",
      if (style$bootstrap && length(controls) > 1) {
        ", and bootstrap ones in braces"
      } else if (style$bootstrap && draws > 0) {
        paste0(", and bootstrap ones (", big(draws), " ", multiplier[[controls[[1]]$multiplier]],
               " draws) in braces")
      },
      "."
    ),
    if (style$stars) {
      paste0(star_key(), ", ", switch(style$alternative,
        two.sided = "two-sided.", greater = "one-sided for a positive effect.",
        less = "one-sided for a negative effect."
      ))
    }
  )
}

intervention_notes <- function(interventions) {
  if (length(interventions) <= 8) paste0(vapply(interventions, describe_intervention, ""), ".")
}

# The baselines of the contrasts for which a table of measures has no column.
describe_baselines <- function(result) {
  is_contrast <- vapply(result$interventions, has_start, NA) & result$about$kind == "measures"
  columns <- setdiff(lapply(which(is_contrast), start_column, result),
                     list(list(), baseline_column(result)))
  shortened(vapply(columns, function(column) {
    values <- paste(marked(result$readings$label), "is", column[[1]], collapse = "; ")
    paste0(names(column), ": ", values, ".")
  }, ""), 8)
}

# Readings run across in the "wide" `layout`, and down in the "long" one.
result_layout <- function(result, style, layout, test = NULL) {
  style$stars <- style$stars && !all(is.na(null_values(result)))
  estimates <- tested_estimates(result, style)
  index <- result$index
  units <- ifelse(result$readings$scale[index$reading] == "measure",
                  paste(index$reading, intervention_field(result, "outcome")), index$intervention)
  cells <- cells_by_unit(estimates, units, style)
  # A join can lack an estimate for a reading under an intervention.
  at <- matrix(ncol(cells) + 1, nrow(result$readings), length(result$interventions))
  at[cbind(index$reading, index$intervention)] <- seq_len(ncol(cells))
  blocks <- function(at) lapply(matrix_columns(at), function(j) cbind(cells, "")[, j, drop = FALSE])
  readings <- reading_columns(result)
  labels <- vapply(result$interventions, function(each) sized_label(each, shown_label(each)), "")
  notes <- c(result_notes(list(result), style), describe_missing_estimates(result))
  table <- if (layout == "wide") {
    new_table(cbind(names(readings)), do.call(rbind, readings), labels, blocks(at), notes)
  } else {
    new_table(rbind(names(readings)), rbind(labels), do.call(Map, c(list(c), unname(readings))),
              blocks(t(at)), notes)
  }
  table$lead <- c(
    paste0(result_title(result), ", from ", counted(result$about$rows, "row"), "."),
    if (!all(is.na(estimates$group)) && has_ranges(result) && !has_events(result)) {
      "Ranges are those of all groups together."
    },
    intervention_notes(distinct_interventions(result)), describe_baselines(result),
    result_remarks(result, test)
  )
  table
}

# A level is tested against nothing.
tested_estimates <- function(result, style) {
  estimates <- shown_table(result, style$level, alternative = style$alternative)
  estimates$p.value[is.na(null_values(result))] <- NA
  estimates
}

# A column of cells for each of the `estimates`. Those in one of the `units` share their digits.
cells_by_unit <- function(estimates, units, style) {
  parts <- split(seq_along(units), units)
  cells <- do.call(cbind, lapply(parts, function(rows) {
    estimate_cells(estimates[rows, ], number_formatter(estimates$std.error[rows], style$digits),
                   style, has_draws = !all(is.na(estimates$boot.error)))
  }))
  cells[, order(unlist(parts)), drop = FALSE]
}

comparison_table <- function(fits, style, named) {
  ranges <- unique(lapply(fits, function(fit) fit$estimates$readings$label))
  if (length(ranges) > 1) {
    abort("argument", "The fits in one table must have the same `ranges`. Make a table for each.")
  }
  parts <- Map(specification_rows, fits, if (named) names(fits) %||% "" else "", list(style))
  estimates <- do.call(c, unname(lapply(parts, `[[`, "estimates")))
  stubs <- do.call(c, unname(lapply(parts, `[[`, "stubs")))
  interventions <- do.call(c, unname(lapply(fits, function(fit) fit$estimates$interventions)))
  labels <- vapply(interventions, shown_label, "")
  several <- length(unique(labels)) > 1
  blocks <- Map(function(rows, label) {
    errors <- unlist(lapply(estimates[labels == label], `[[`, "std.error"))
    estimate_cells(rows, number_formatter(errors, style$digits), style)
  }, estimates, labels)
  if (several) {
    stubs <- Map(function(stub, label) replace(stub, 2, label), stubs, labels)
  }
  sizes <- sample_cells(fits)
  owners <- rep(seq_along(fits),
                vapply(fits, function(fit) length(fit$estimates$interventions), 0L))
  blocks <- Map(function(cells, j) cbind(cells, block_stub(sizes[j, ], cells)), blocks, owners)
  methods <- vapply(fits, function(fit) fit$request$method, "")
  order <- order(match(labels, labels))
  table <- new_table(
    rbind(c("Specification", "Dimension", "Selection")),
    rbind(c(short_labels(fits[[1]]$estimates$readings), colnames(sizes))),
    stubs[order], blocks[order],
    c(result_notes(lapply(fits, `[[`, "estimates"), style), selection_note(methods))
  )
  scale <- if (fits[[1]]$request$ranges$scale == "quantile") "Columns are quantile ranges of " else
    "Columns are ranges of "
  outcomes <- listing(unique(vapply(fits, function(fit) outcome_title(fit$estimates), "")))
  table$trailing <- ncol(sizes)
  if (length(fits) > 1) interventions <- lapply(interventions, for_any_rows)
  is_new <- !duplicated(vapply(interventions, describe_intervention, ""))
  table$lead <- c(paste0(scale, outcomes, "."), intervention_notes(interventions[is_new]))
  table
}

# A row for each fit, with its rows, and with its clusters and first stage if any fit has them.
sample_cells <- function(fits) {
  facts <- do.call(rbind, lapply(fits, glance))
  cells <- cbind(
    Rows = big(facts$nobs), Clusters = ifelse(is.na(facts$n.clusters), "", big(facts$n.clusters)),
    `First-stage F` = ifelse(is.na(facts$first.stage.f), "", fixed(facts$first.stage.f, 1))
  )
  cells[, colSums(cells != "") > 0, drop = FALSE]
}

specification_rows <- function(fit, name, style) {
  if (!nzchar(name)) {
    name <- fit$basis[[1]]$title
  }
  used <- paste0("(", big(count_selected(fit, "cdf")), ")")
  stub <- rbind(c(name, big(count_offered(fit)), fit_procedure(fit$request)$words$selection),
                c("", used, ""))
  estimates <- tidy(fit, conf.level = style$level, alternative = style$alternative)
  list(
    estimates = unname(split(estimates, fit$estimates$index$intervention)),
    stubs = rep(list(stub), length(fit$estimates$interventions))
  )
}

selection_note <- function(methods) {
  meanings <- c(
    unpenalized = "No uses all terms that are not collinear",
    pooled = "Yes is the pooled lasso", paper = "Paper is the lasso as published"
  )
  paste0("Dimension is the number of terms offered, with the number used below it. Selection: ",
         paste(meanings[names(meanings) %in% methods], collapse = "; "), ".")
}
