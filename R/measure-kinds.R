#' Measures of the outcome's distribution
#'
#' What [ocppe_measures()] reports the change of. All respect the fit's weights.
#'
#' | measure | is |
#' | --- | --- |
#' | `measure_mean()`, `measure_sd()` | the mean and the standard deviation |
#' | `measure_quantile(level)` | the smallest outcome whose CDF reaches `level` |
#' | `measure_ratio(upper, lower)` | one quantile over another |
#' | `measure_share(lower, upper)` | the share of the total that lies between two quantiles |
#' | `measure_gini()` | the Gini index, from 0 to 1 |
#' | `measure_below(line)` | the share of people at or under the line |
#' | `measure_above(line)` | the share over it |
#' | `measure_gap(line)` | the mean shortfall under the line, as a share of the line |
#'
#' @param level,upper,lower Quantile levels.
#' @param line A value of the outcome, on its scale in the formula.
#' @param relative If `TRUE`, `line` is a multiple of the median. It then moves with the median, and
#'   the standard error allows for that.
#' @param inclusive Whether an outcome right on the line counts. Low birth weight is
#'   `measure_below(2500, inclusive = FALSE)`, and hypertension `measure_above(140, inclusive =
#'   TRUE)`.
#' @return An object for [ocppe_measures()], alone or in a list.
#' @examples
#' measure_below(0.6, relative = TRUE)
#' @name measures
NULL

# A measure's `value` is a function of its parameters `m` and of a distribution `of`; see
# `present_distribution()`. A share is shown as a percentage. One that the largest outcomes decide
# names its `tail` in `heavy_tails`, and `check` refuses an outcome that it does not allow.
# Its degrees of `freedom` are the fit's, unless a function of the sample gives fewer. One that
# `adds_up` is a mean over people, unless its line is relative.
measure_kinds <- list(
  mean = list(
    words = function(m) "mean", value = function(m, of) of$part(0, 1), tail = "means",
    adds_up = TRUE
  ),
  sd = list(
    words = function(m) "standard deviation", value = function(m, of) sqrt(max(of$variance(), 0)),
    tail = "squares", freedom = function(sample) freedom_of_squares(sample)
  ),
  quantile = list(
    words = function(m) paste("quantile", number(m$level, 7)),
    value = function(m, of) of$quantile(m$level)
  ),
  ratio = list(
    words = function(m) paste("quantile", number(m$upper, 7), "over", number(m$lower, 7)),
    value = function(m, of) of$quantile(m$upper) / of$quantile(m$lower),
    check = function(m, of) need_positive(of$quantile(m$lower), paste("quantile", m$lower), of)
  ),
  share = list(
    words = function(m) paste0("share of total in ", number(m$lower, 7), "-", number(m$upper, 7)),
    value = function(m, of) (m$upper - m$lower) * of$part(m$lower, m$upper) / of$part(0, 1),
    is_share = TRUE, tail = "means", check = function(m, of) need_amounts(of)
  ),
  gini = list(
    words = function(m) "Gini index", value = function(m, of) 1 - of$lesser() / of$part(0, 1),
    tail = "means", check = function(m, of) need_amounts(of)
  ),
  below = list(
    words = function(m) paste(if (is_line_above(m)) "share <" else "share <=", line_words(m)),
    value = function(m, of) of$under(dividing(m, line_of(m, of)), m$relative),
    is_share = TRUE, adds_up = TRUE, check = function(m, of) need_line(m, of)
  ),
  above = list(
    words = function(m) paste(if (is_line_above(m)) "share >=" else "share >", line_words(m)),
    value = function(m, of) 1 - of$under(dividing(m, line_of(m, of)), m$relative),
    is_share = TRUE, adds_up = TRUE, check = function(m, of) need_line(m, of)
  ),
  gap = list(
    words = function(m) paste("gap to", line_words(m)),
    value = function(m, of) of$shortfall(line_of(m, of), m$relative) / line_of(m, of),
    is_share = TRUE, adds_up = TRUE, check = function(m, of) {
      need_line(m, of)
      need_positive(line_of(m, of), "line", of)
      note_negative(of)
    }
  )
)

new_measure <- function(kind, ...) {
  structure(list(kind = kind, ...), class = "ocppe_measure")
}

#' @rdname measures
#' @export
measure_mean <- function() new_measure("mean")

#' @rdname measures
#' @export
measure_sd <- function() new_measure("sd")

#' @rdname measures
#' @export
measure_quantile <- function(level = 0.5) new_measure("quantile", level = check_level(level))

#' @rdname measures
#' @export
measure_ratio <- function(upper = 0.9, lower = 0.1) {
  lower <- check_level(lower, "lower")
  new_measure("ratio", upper = check_number(upper, "upper", lower, 1, open = TRUE), lower = lower)
}

#' @rdname measures
#' @export
measure_share <- function(lower = 0.9, upper = 1) {
  upper <- check_number(upper, "upper", 0, 1)
  if (check_number(lower, "lower", 0, 1) >= upper) bad_argument("lower", "under `upper`", lower)
  new_measure("share", lower = as.double(lower), upper = upper)
}

#' @rdname measures
#' @export
measure_gini <- function() new_measure("gini")

#' @rdname measures
#' @export
measure_below <- function(line, relative = FALSE, inclusive = TRUE) {
  line_measure("below", line, relative, is_above = !check_flag(inclusive, "inclusive"))
}

#' @rdname measures
#' @export
measure_above <- function(line, relative = FALSE, inclusive = FALSE) {
  line_measure("above", line, relative, is_above = check_flag(inclusive, "inclusive"))
}

#' @rdname measures
#' @export
measure_gap <- function(line, relative = FALSE) line_measure("gap", line, relative)

# An outcome on the line counts as under it, unless it `is_above`.
line_measure <- function(kind, line, relative, is_above = FALSE) {
  if (missing(line)) {
    abort("argument", "`line` is missing. Give a value of the outcome, as in measure_", kind,
          "(2500).")
  }
  value <- tryCatch(line, error = identity)
  if (inherits(value, c("error", "formula")) || is.numeric(value) && length(value) > 20) {
    abort("argument", "`line` must be one number", if (inherits(value, "error")) {
      paste0(", but it cannot be computed: ", conditionMessage(value))
    }, ". For a line that differs by row, such as a family's `need`, fit the outcome ",
    "`I(y / need)` and use `measure_", kind, "(1)`.")
  }
  new_measure(kind, line = check_number(line, "line"), relative = check_flag(relative, "relative"),
              is_above = is_above)
}

#' @export
print.ocppe_measure <- function(x, ...) {
  say("A measure for ocppe_measures(): ", measure_kinds[[x$kind]]$words(x))
  invisible(x)
}

line_of <- function(m, of) {
  if (m$relative) m$line * of$median() else m$line
}

is_line_above <- function(m) {
  isTRUE(m[["is_above"]])
}

# The values at or under which the outcome counts as under the `lines`.
dividing <- function(m, lines) {
  if (is_line_above(m)) lines - pmax(1e-13 * abs(lines), 1e-300) else lines
}

line_words <- function(m) {
  if (m$relative) paste(percent(m$line), "of median") else number(m$line, 7)
}

logged_name <- "^`((log|ln|asinh)([_.(]|1p|10|2)|l(n|og)?(wage|income|earn))|[_.](log|ln)`$"

# For the measures that divide by a value of the outcome, and so need amounts.
need_positive <- function(value, what, of) {
  if (value <= 0) {
    abort("measure", "This measure divides by the ", what, " of ", of$name, ", which is ",
          number(value), ". Use an outcome in amounts, such as income and not its logarithm, or a ",
          "measure such as measure_sd().")
  }
  if (grepl(logged_name, of$name, ignore.case = TRUE)) {
    note("logged", of$name, " looks like a logarithm. A Gini index, a ratio, a share of the ",
         "total, a gap or a relative line is then that of the logarithms, and changes with the ",
         "unit. For that of the amounts, fit those.")
  }
}

need_amounts <- function(of) {
  need_positive(of$part(0, 1), "mean", of)
  note_negative(of)
}

note_negative <- function(of) {
  if (of$span[1] < 0) {
    note("negative", of$name, " has negative values, down to ", number(of$span[1]), ". With them, ",
         "a Gini index, a share of the total or a gap can lie outside 0 to 1.")
  }
}

need_line <- function(m, of) {
  if (m$relative) need_positive(of$quantile(0.5), "median", of)
  line <- line_of(m, of)
  divide <- dividing(m, line)
  if (divide < of$span[1] || divide >= of$span[2]) {
    abort("measure", "The line ", number(line, 7), " has all rows on one side, since ", of$name,
          " runs from ", describe_span(of$span[1], of$span[2]), ". Give it on that scale.")
  }
  rows <- min(of$rows_under(divide), of$rows_under(Inf) - of$rows_under(divide))
  if (rows < few_range_rows) {
    warn("thin_range", "Only ", counted(rows, "row"), " of ", of$name, " lie beyond the line ",
         number(line, 7), ". Standard errors cannot be trusted with so few.")
  }
}
