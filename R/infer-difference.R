#' The difference of two fits
#'
#' Is the effect larger for men than for women, or with these controls than with those? This gives
#' the effects of `a` less those of `b`, range by range, with a band and a test. Each fit keeps its
#' own quantiles; for groups within the overall ranges, see [ocppe_groups()].
#'
#' The standard errors allow for the rows, clusters and sampling units that the fits share. Rows are
#' matched by their place in the data, or else by their values, and clusters by their ids. Fits that
#' share rows must be clustered alike.
#'
#' @param a,b Fits from [ocppe()], with the same ranges and as many interventions.
#' @param x The result of `ocppe_difference()`.
#' @inheritParams ocppe-methods
#' @param ... For `plot()`, arguments of [plot.ocppe()]. Otherwise ignored, with a warning.
#' @return An object of class `ocppe_difference`; see [ocppe-derived]. `tidy()` gives a row per
#'   estimate, with each fit's own as `a` and `b`, and the band `band.low` to `band.high`. `$test`
#'   holds the test that the effects are equal in every range.
#' @examples
#' fit <- function(...) ocppe(bw ~ cigs | age + bmi + educ, mothers_sim, change_to(0), 0:2 / 2, ...)
#' married <- fit(subset = married == 1)
#' single <- fit(subset = married == 0)
#' ocppe_difference(married, single)
#' @order 1
#' @export
ocppe_difference <- function(a, b) {
  names <- c(fit_name(substitute(a), "a"), fit_name(substitute(b), "b"))
  fits <- list(open_fit(a, "a"), open_fit(b, "b"))
  results <- lapply(fits, `[[`, "estimates")
  check_comparable(results[[1]], results[[2]])
  ids <- shared_row_ids(fits[[1]]$sample, fits[[2]]$sample)
  own <- lapply(results, function(result) replace(result$vcov, is.na(result$vcov), 0))
  cross <- fits_correlation(fits, ids) * outer(sqrt(diag(own[[1]])), sqrt(diag(own[[2]])))
  covariance <- own[[1]] + own[[2]] - cross - t(cross)
  # What is left of a fit less itself is rounding.
  is_same <- diag(covariance) <= 1e-12 * diag(own[[1]])
  covariance[is_same, ] <- covariance[, is_same] <- 0
  abouts <- lapply(results, `[[`, "about")
  both <- function(field) unique(unlist(lapply(abouts, `[[`, field)))
  fields <- c("outcome", "treatments", "rows", "errors", "freedom", "remark")
  about <- replace(abouts[[1]], fields, list(
    listing(both("outcome")), both("treatments"), length(unique(unlist(ids))),
    if (length(both("errors")) == 1) both("errors") else "", min(both("freedom")), both("remark")
  ))
  ranges <- results[[1]]$ranges
  ranges$reason <- ifelse(is.na(ranges$reason), results[[2]]$ranges$reason, ranges$reason)
  interventions <- Map(difference_intervention, results[[1]]$interventions, results[[2]]$interventions)
  difference <- new_derived(
    "difference", names = names, own = lapply(results, function(result) unname(result$values)),
    joint_result(about, ranges, interventions, unname(results[[1]]$values - results[[2]]$values),
                 covariance)
  )
  difference$test <- if (about$control$bootstrap > 0 && !all(is.na(coef(difference)))) {
    ocppe_test(difference)
  }
  difference
}

fit_name <- function(code, fallback) {
  if (is.name(code)) as.character(code) else fallback
}

check_comparable <- function(a, b) {
  if (!identical(a$ranges$label, b$ranges$label) || a$about$scale != b$about$scale) {
    abort("argument", "`a` and `b` must have the same `ranges`. Give them to both with update().")
  }
  if (length(a$interventions) != length(b$interventions)) {
    abort("argument", "`a` has ", counted(length(a$interventions), "intervention"), " and `b` has ",
          length(b$interventions), ", but they are compared in pairs. Give both as many.")
  }
}

difference_intervention <- function(a, b) {
  words <- unique(c(for_any_rows(a)$words, for_any_rows(b)$words))
  replace(a, c("label", "words"), list(paste(unique(c(a$label, b$label)), collapse = " less "),
                                       paste(words, collapse = "; less: ")))
}

#' @rdname ocppe_difference
#' @export
tidy.ocppe_difference <- function(x, conf.level = 0.95, # nolint: object_name_linter.
                                  uniform = FALSE, alternative = "two.sided", ...) {
  warn_unused_in_table(...)
  result <- derived_result(x)
  table <- result_table(result, conf.level, uniform, alternative)
  cbind(table[1:4], a = x$own[[1]], b = x$own[[2]], table[5:10], band_columns(result, conf.level))
}

#' @rdname ocppe_difference
#' @export
print.ocppe_difference <- function(x, ...) {
  result <- derived_result(x)
  table <- tidy(x)
  index <- estimate_index(result)
  say(difference_title(x))
  for (intervention in unique(utils::head(index$intervention, most_printed))) {
    rows <- which(index$intervention == intervention)
    show <- number_formatter(table$std.error[rows])
    cat("\n")
    say(describe_intervention(result$interventions[[intervention]]))
    own <- stats::setNames(list(show(table$a[rows]), show(table$b[rows])), x$names)
    difference <- interval_columns(table[rows, ], 0.95)
    names(difference)[1] <- "Difference"
    print_columns(c(range_columns(result)[1], own, difference))
  }
  print_notes(c(describe_sameness(x), describe_absent(result$ranges)))
  invisible(x)
}

difference_title <- function(x) {
  paste0("Effects of ", treatment_words(x$estimates), " on ", x$estimates$about$outcome, ": ",
         x$names[1], " less ", x$names[2])
}

describe_sameness <- function(x) {
  if (!is.null(x$test)) {
    paste0("Test that the two are equal in every range: p = ", fixed(x$test$p.value, 3), ".")
  }
}

#' @rdname ocppe_difference
#' @export
plot.ocppe_difference <- function(x, ...) {
  labels <- list(ylab = paste(x$names[1], "less", x$names[2]))
  invisible(do.call(plot_result, c(list(derived_result(x)), utils::modifyList(labels, list(...)))))
}
