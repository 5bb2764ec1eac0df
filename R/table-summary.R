#' Print or summarise a fit
#'
#' `print()` lists the estimates with their intervals. `summary()` describes the fit and gives the
#' table for a paper: each estimate with its stars, its analytic standard error in parentheses and
#' its bootstrap standard error in braces. For other formats, see [ocppe_table()].
#'
#' @param object,x A fit from [ocppe()], or its summary.
#' @inheritParams ocppe-methods
#' @param digits Decimal places. By default they follow the size of the standard errors.
#' @param ... Ignored, with a warning from `summary()`.
#' @return `summary()` gives an object to print, whose `coefficients` are a matrix of estimates,
#'   standard errors, z values and p-values. With clusters those two are Student's, under the same
#'   names. It also names any cluster that decides an estimate.
#' @examples
#' fit <- ocppe(bw ~ cigs | ., births_sim, nudge_scale(-1))
#' fit
#' summary(fit, alternative = "greater")
#' @export
summary.ocppe <- function(object, alternative = "two.sided", digits = NULL, ..., vcov = NULL) {
  warn_unused(...)
  fit <- with_vcov(open_fit(object, "object"), vcov, parent.frame())
  estimates <- tidy(fit, alternative = alternative)
  coefficients <- as.matrix(estimates[c("estimate", "std.error", "statistic", "p.value")])
  tail <- c(two.sided = "Pr(>|z|)", greater = "Pr(>z)", less = "Pr(<z)")[[alternative]]
  dimnames(coefficients) <- list(estimates$term, c("Estimate", "Std. Error", "z value", tail))
  summary <- list(
    coefficients = coefficients,
    heading = c(fit_title(fit), "", describe_fit(fit)),
    table = replace(result_layout(fit$estimates, table_style(digits, alternative), "wide"), "lead",
                    list(NULL)),
    notes = c(fit$notes$message, describe_deciding_cluster(fit))
  )
  structure(summary, class = "summary.ocppe")
}

#' @rdname summary.ocppe
#' @export
print.summary.ocppe <- function(x, ...) {
  writeLines(c(x$heading, "", render_text(x$table)))
  print_notes(x$notes)
  invisible(x)
}

#' @rdname summary.ocppe
#' @export
print.ocppe <- function(x, digits = NULL, ...) {
  fit <- open_fit(x)
  estimates <- tidy(fit)
  index <- estimate_index(fit$estimates)
  shown <- utils::head(seq_along(index$range), most_printed)
  writeLines(fit_title(fit))
  say(counted(nobs(fit), "row"), "; method \"", fit$request$method, "\", basis ", basis_label(fit))
  for (intervention in unique(index$intervention[shown])) {
    rows <- shown[index$intervention[shown] == intervention]
    cat("\n")
    say(describe_intervention(fit$estimates$interventions[[intervention]]))
    print_columns(c(
      range_columns(fit$estimates, index$range[rows]),
      interval_columns(estimates[rows, ], 0.95, digits)
    ))
  }
  if (length(index$range) > most_printed) {
    say("... and ", big(length(index$range) - most_printed), " more; see tidy().")
  }
  print_notes(c(describe_absent(fit$estimates$ranges), marked(fit$estimates$about$remark)))
  if (any(grepl("^ocppe_warning", fit$notes$class))) {
    print_notes("This fit gave warnings; summary() repeats them.")
  }
  invisible(x)
}

most_printed <- 60

fit_title <- function(fit) {
  title <- paste("Outcome conditioned partial policy effects of", treatment_words(fit$estimates),
                 "on", fit$sample$outcome)
  strwrap(title, line_width(), exdent = 2)
}

describe_intervention <- function(intervention) {
  paste0(shown_label(intervention), ": ", marked(intervention$words), describe_changed(intervention$changed))
}

# A name that the user gave stays as it is.
shown_label <- function(intervention) {
  stem <- intervention$family_name %||% ""
  if (!startsWith(intervention$label, stem)) stem <- ""
  paste0(stem, marked(substring(intervention$label, nchar(stem) + 1)))
}

describe_absent <- function(ranges) {
  absent <- ranges[!is.na(ranges$reason), ]
  if (nrow(absent) > 0) {
    paste0("No estimate for ", marked(listing(paste0(absent$label, " (", absent$reason, ")"))), ".")
  }
}

describe_fit <- function(fit) {
  interventions <- vapply(fit$estimates$interventions, describe_intervention, "")
  if (length(interventions) > 8) {
    interventions <- c(interventions[1:6], paste("and", big(length(interventions) - 6), "more"))
  }
  dropped <- count_dropped(fit$sample$dropped)
  fields(c(list(
    Intervention = interventions,
    Rows = paste0(big(nobs(fit)), " used, ", big(dropped), " dropped",
                  if (dropped > 0) paste0(" (", describe_dropped(fit$sample$dropped), ")")),
    Weights = if (!is.null(fit$weights)) {
      paste("as informative as", big(effective_size(fit$weights)), "equally weighted rows")
    }
  ), overlap_lines(fit),
  lapply(c(fit$sample$dependence$lines, freedom_line(fit), basis_lines(fit)), marked), list(
    Terms = paste0(
      big(count_offered(fit)), " offered (", basis_label(fit), "); ",
      big(count_selected(fit, "cdf")), " ", fit_procedure(fit$request)$words$terms,
      " for the outcome, ", big(count_selected(fit, "riesz")), " for the debiasing weights"
    ),
    Method = paste0(fit$request$method, ", ", fit$request$control$link, " link",
                    describe_folds(fit$request))
  )))
}

freedom_line <- function(fit) {
  freedom <- fit$estimates$about$freedom
  list(Intervals = if (is.finite(freedom)) {
    paste("Student's t, on", counted(freedom, "degree"), "of freedom")
  })
}

# With several treatments, each has its own lines.
basis_lines <- function(fit) {
  if (length(fit$basis) == 1) {
    return(fit$basis[[1]]$lines)
  }
  lines <- lapply(fit$basis, `[[`, "lines")
  lapply(stats::setNames(nm = names(lines[[1]])), function(heading) {
    each <- lapply(lines, `[[`, heading)
    named <- heading %in% c("Controls", "Bends", "Products") && length(unique(each)) > 1
    unlist(if (named) Map(paste0, "for ", names(fit$sample$treatments), ": ", each) else
             unique(each))
  })
}

describe_folds <- function(request) {
  if (request$folds > 1) {
    paste0(", cross-fitted in ", request$folds, " folds",
           if (request$repeats > 1) paste0(", ", request$repeats, " times"))
  }
}

# Ranges by label and on their other scale, as columns of text.
range_columns <- function(result, rows = seq_len(nrow(result$ranges))) {
  ranges <- result$ranges[rows, ]
  if (result$about$scale == "quantile") {
    columns <- list(marked(short_levels(result$ranges$label)[rows]),
                    describe_span(ranges$lower, ranges$upper, end_digits(ranges)))
    return(stats::setNames(columns, c("Quantiles", result$about$outcome)))
  }
  levels <- paste0(number(round(ranges$tau1, 3)), "-", number(round(ranges$tau2, 3)))
  stats::setNames(list(marked(ranges$label), levels), c(result$about$outcome, "Quantiles"))
}

# Thirds are shown as 0.333, unless that would give two ranges one label.
short_levels <- function(labels) {
  short <- labels
  long <- gregexpr("0[.][0-9]{7,}", labels)
  regmatches(short, long) <- lapply(regmatches(labels, long), function(levels) {
    formatC(as.double(levels), digits = 3, format = "fg", decimal.mark = ".")
  })
  if (anyDuplicated(short) || any(grepl("^(.*)-\\1$", short))) labels else short
}

# Enough significant digits to tell the ends of the ranges apart.
end_digits <- function(ranges) {
  ends <- unique(c(ranges$lower, ranges$upper))
  Find(function(digits) !anyDuplicated(signif(ends, digits)), 3:14, nomatch = 15)
}
