#' @rdname ocppe_diagnose
#' @export
print.ocppe_diagnosis <- function(x, ...) {
  # Where the basis says in words what it adjusted for, its terms would add nothing.
  terms <- function(labels) {
    is_listed <- length(labels) > 0 && length(x$adjusted) == 0
    paste0(big(length(labels)), " of ", big(x$offered),
           if (is_listed) paste0(": ", listing(labels, most = 12)))
  }
  worst <- x$balance[which.max(abs(x$balance$after)), ]
  points <- split(x$mass_points, x$mass_points$variable)
  say("Diagnosis of the effects of ", x$treatment, " on ", x$outcome, " (", counted(x$rows, "row"),
      ")")
  writeLines(c("", fields(c(lapply(x$adjusted, marked), list(
    `Outcome terms` = terms(x$terms$cdf),
    `Debiasing terms` = terms(x$terms$representer),
    `Richer basis` = if (!is.null(x[["richer"]])) {
      paste0("with ", x$richer_words, ", estimates move by at most ",
             fixed(max(0, x$richer$move, na.rm = TRUE), 1), " standard errors")
    },
    Confounding = if (!is.null(x$missed)) {
      if (is_missed(x$missed)) paste("some is left, in", listing(x$missed$controls)) else
        "none found, in grids of up to three controls"
    },
    `First stage` = if (!is.null(x[["first_stage"]])) {
      paste0("its residual goes with the instrument by z = ", fixed(x$first_stage[["spread"]], 1),
             " in spread, and ", fixed(x$first_stage[["shape"]], 1), " in shape")
    },
    Balance = paste0("largest gap ", fixed(max(abs(x$balance$before)), 3), " before debiasing, ",
                     "and ", fixed(abs(worst$after), 3), " after it (for ", worst$term, ")"),
    Calibration = paste("fitted and observed shares differ by at most",
                        fixed(max(abs(x$calibration$fitted - x$calibration$observed)), 3)),
    Debiasing = paste("moves the plug-in estimates by at most",
                      fixed(max(0, debiasing_moves(x$estimates)), 2), "standard errors"),
    Convergence = paste(big(sum(x$convergence$fits - x$convergence$failed)), "of",
                        counted(sum(x$convergence$fits), "fit"), "converged"),
    `Mass points` = if (length(points) == 0) "none" else
      paste(names(points), "at", vapply(points, describe_mass_points, ""))
  ))), ""))
  shown <- utils::head(x$representer, 12)
  against <- shown[["against"]] %||% NA_real_
  print_columns(list(
    `Debiasing weights` = marked(shown$intervention),
    Lowest = number(shown$min, 3), Highest = number(shown$max, 3),
    `Effective rows` = paste0(big(round(shown$effective_size)),
                              ifelse(is.na(against), "", paste(", against", big(round(against))))),
    `Largest row` = ifelse(is.na(shown$top_share), "NA", percent(shown$top_share))
  ))
  cat("\nWhat to change\n")
  if (length(x$advice) == 0) say("Nothing: these checks found no problem.", indent = 2)
  for (advice in x$advice) say("- ", advice, indent = 2, exdent = 4)
  invisible(x)
}
