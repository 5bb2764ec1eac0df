# Printing the bounds, and their table.

robustness_note <- paste(
  "RV: the share of the residual variation in both the outcome and the treatment that a",
  "confounder must explain to bring the estimate to zero. RV int.: the same for its interval."
)

share_note <- function(x) {
  if (isTRUE(x[["has_measures"]])) "Shares run from 0 to 1."
}

reading_heading <- function(x) {
  if (isTRUE(x[["has_measures"]])) "Measure" else "Range"
}

# Each measure has a unit, and so digits, of its own.
bounds_formatter <- function(x, errors, digits = NULL) {
  if (!isTRUE(x[["has_measures"]])) {
    return(number_formatter(10 * errors, digits))
  }
  each <- lapply(10 * errors, number_formatter, digits)
  function(values) mapply(function(show, value) show(value), each, values)
}

#' @rdname ocppe_sensitivity
#' @export
tidy.ocppe_sensitivity <- function(x, ...) {
  warn_unused(..., .harmless = "conf.int")
  x$bounds
}

#' @rdname ocppe_sensitivity
#' @export
print.ocppe_sensitivity <- function(x, ...) {
  bounds <- utils::head(x$bounds, most_printed)
  show <- bounds_formatter(x, bounds$std.error)
  span <- function(low, high) bracketed(low, high, show)
  share <- function(values) ifelse(is.na(values), "NA", paste0(fixed(100 * values, 1), "%"))
  say("Sensitivity of the effects of ", x$treatment, " on ", x$outcome, " to a hidden confounder")
  say("Bounds for c_y = ", percent(x$c_y), ", c_d = ", percent(x$c_d), " and rho = ", number(x$rho))
  cat("\n")
  columns <- list(
    marked(bounds$term), show(bounds$estimate), span(bounds$lower, bounds$upper),
    span(bounds$conf.low, bounds$conf.high), share(bounds$rv), share(bounds$rv.interval)
  )
  headings <- c(reading_heading(x), "Estimate", "Bounds", paste(percent(x$level), "interval"), "RV",
                "RV int.")
  print_columns(stats::setNames(columns, headings))
  print_notes(c(share_note(x), robustness_note))
  if (!is.null(x$benchmarks)) {
    rows <- x$benchmarks[x$benchmarks$term %in% bounds$term, ]
    cat("\nA confounder as strong as an observed control\n")
    columns <- list(rows$benchmark, marked(rows$term), share(rows$c_y), share(rows$c_d),
                    span(rows$lower, rows$upper))
    names(columns) <- c("Control", reading_heading(x), "c_y", "c_d", "Bounds")
    print_columns(columns, left = 2)
  }
  invisible(x)
}

#' @export
own_table.ocppe_sensitivity <- function(x, style, layout, has_level) {
  bounds <- x$bounds
  show <- bounds_formatter(x, bounds$std.error, style$digits)
  share <- function(values) ifelse(is.na(values), "", paste0(fixed(100 * values, 1), "%"))
  header <- c("Estimate", "Bounds", paste(percent(x$level), "interval"), "RV", "RV int.")
  body <- cbind(show(bounds$estimate), span_cells(bounds$lower, bounds$upper, show),
                span_cells(bounds$conf.low, bounds$conf.high, show), share(bounds$rv),
                share(bounds$rv.interval))
  for (name in unique(x$benchmarks$benchmark)) {
    rows <- x$benchmarks[x$benchmarks$benchmark == name, ][seq_len(nrow(bounds)), ]
    header <- c(header, paste("As", name))
    body <- cbind(body, span_cells(rows$lower, rows$upper, show))
  }
  list(
    corner = rbind(reading_heading(x)), header = rbind(header, deparse.level = 0),
    stub = cbind(marked(bounds$term)), body = body,
    lead = paste0("Bounds on the effects of ", x$treatment, " on ", x$outcome, " under a hidden ",
                  "confounder with c_y = ", percent(x$c_y), ", c_d = ", percent(x$c_d),
                  " and rho = ", number(x$rho), "."),
    notes = c(share_note(x), robustness_note,
              if (!is.null(x$benchmarks)) "As: bounds for a confounder as strong as that control.")
  )
}
