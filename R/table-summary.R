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
#'   names. It also names any cluster that decides an estimate. With an instrument it sets two-stage
#'   least squares beside the effect on the mean. For compliers it gives their share, and in
#'   `compliers` each control's mean among them and for everyone.
#' @examples
#' fit <- ocppe(bw ~ cigs | ., births_sim, nudge_scale(-1))
#' fit
#' summary(fit, alternative = "greater")
#' @export
summary.ocppe <- function(object, alternative = "two.sided", digits = NULL, ..., vcov = NULL) {
  warn_unused(...)
  fit <- with_vcov(open_fit(object, "object"), vcov, parent.frame())
  summary <- summarize_result(
    fit$estimates, c(fit_title(fit), "", describe_fit(fit)),
    c(describe_equal_arms(fit), fit$notes$message, describe_deciding_cluster(fit)), digits,
    alternative
  )
  means <- complier_means(fit)
  summary$compliers <- means
  summary$columns <- if (!is.null(means)) {
    list(`Mean of` = means$control, Compliers = number(means$compliers),
         Everyone = number(means$everyone))
  }
  summary
}

#' @rdname ocppe-derived
#' @export
summary.ocppe_derived <- function(object, alternative = "two.sided", ...) {
  warn_unused(...)
  derived <- open_derived(object, "object")
  result <- derived$estimates
  heading <- c(strwrap(result_title(result), line_width(), exdent = 2), "", fields(list(
    Intervention = shortened(vapply(distinct_interventions(result), describe_intervention, ""), 8),
    Rows = big(result$about$rows)
  )))
  warnings <- unlist(lapply(derived[["imputed"]], function(each) each[["notes"]]$message))
  summarize_result(result, heading, c(result_remarks(result, derived$test), unique(warnings)), NULL,
                   alternative)
}

summarize_result <- function(result, heading, notes, digits, alternative) {
  estimates <- result_table(result, alternative = alternative)
  coefficients <- as.matrix(estimates[c("estimate", "std.error", "statistic", "p.value")])
  tail <- c(two.sided = "Pr(>|z|)", greater = "Pr(>z)", less = "Pr(<z)")[[alternative]]
  dimnames(coefficients) <- list(estimates$term, c("Estimate", "Std. Error", "z value", tail))
  layout <- if (result$about$kind == "ranges") "wide" else "long"
  table <- result_layout(result, table_style(digits, alternative), layout)
  table$lead <- NULL
  structure(list(coefficients = coefficients, heading = heading, table = table, notes = notes),
            class = "summary.ocppe")
}

#' @rdname summary.ocppe
#' @export
print.summary.ocppe <- function(x, ...) {
  writeLines(c(x$heading, "", render_text(x$table)))
  if (!is.null(x[["columns"]])) {
    cat("\n")
    print_columns(x$columns)
  }
  print_notes(x$notes)
  invisible(x)
}

#' @rdname summary.ocppe
#' @export
print.ocppe <- function(x, digits = NULL, ...) {
  fit <- open_fit(x)
  writeLines(fit_title(fit))
  lost <- fit$sample$dropped$by_variable[fit$sample$outcome]
  say(counted(nobs(fit), "row"),
      if (isTRUE(lost > 0)) paste0(", after ", big(lost), " were dropped for a missing outcome"),
      "; method \"", fit$request$method, "\", basis ", basis_label(fit))
  print_result(fit$estimates, digits = digits)
  print_notes(describe_equal_arms(fit))
  if (any(grepl("^ocppe_warning", fit$notes$class))) {
    print_notes("This fit gave warnings; summary() repeats them.")
  }
  invisible(x)
}

# Where each arm is compared with one, the test that all are equal.
describe_equal_arms <- function(fit) {
  result <- fit$estimates
  arms <- levels(fit$model[[2]])
  compared <- entries_of(result$interventions, "doses")
  has_all <- length(arms) > 2 && setequal(compared, arms) && share_start(result$interventions)
  if (has_all && !is.null(result$bootstrap) && !all(is.na(result$values))) {
    paste0("Test that all ", length(arms), " levels are equal",
           if (nrow(result$readings) > 1) " in every range",
           ": ", p_words(ocppe_test(fit, "equal_levels")$p.value), ".")
  }
}

fit_title <- function(fit) {
  title <- paste("Outcome conditioned partial policy effects of", treatment_words(fit$estimates),
                 "on", fit$sample$outcome)
  strwrap(title, line_width(), exdent = 2)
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
  lapply(c(fit$sample$dependence$lines, freedom_line(fit), basis_lines(fit), instrument_lines(fit)),
         marked), list(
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

# With more, scoring all rows again is not worth a summary's time.
most_judged_clusters <- 5000

# A cluster decides an estimate if it holds over half of its variance, and more than one of as many
# like clusters would in a hundred fits. For summary(); NULL if none does.
describe_deciding_cluster <- function(fit) {
  dependence <- fit$sample$dependence
  count <- max(0, first_clusters(dependence))
  if (count < 3 || count > most_judged_clusters || !inherits(dependence, "ocppe_one_way") ||
        isTRUE(dependence$is_given)) {
    return(NULL)
  }
  shares <- variance_shares(fit_estimators(fit), fit$estimates$interventions)
  shares[, is.na(fit$coefficients)] <- 0
  by_chance <- stats::qbeta(0.01 / length(shares), 1 / 2, (count - 2) / 2, lower.tail = FALSE)
  if (isTRUE(max(0, shares) > max(0.5, by_chance * (count - 1) / count))) {
    at <- arrayInd(which.max(shares), dim(shares))
    paste0(name_clusters(dependence, at[1]), " accounts for ", percent(max(shares)), " of the ",
           "variance of the estimate for ", marked(names(fit$coefficients)[at[2]]), ". Compare ",
           "with a fit without it.")
  }
}

# For summary(): each change's effective number of rows on both sides.
overlap_lines <- function(fit) {
  interventions <- Filter(is_whole_change, fit$estimates$interventions)
  if (length(interventions) == 0 || has_compliers(fit$sample)) {
    return(list())
  }
  sides <- change_sides(fit_estimators(fit), interventions)
  list(Overlap = shortened(unlist(Map(function(intervention, own) {
    sizes <- big(round(effective_sides(own)))
    paste0(shown_label(intervention), " rests on ", sizes[1], " effective rows, against ", sizes[2])
  }, interventions, sides)), 8))
}
