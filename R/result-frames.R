# Quantile effects and predictions are data frames. Each carries its result as an attribute, which
# counts only while the rows and values are still those that it gave.

# The columns of each kind. A prediction's term is that of the effect behind it.
frame_columns <- list(
  quantiles = c("intervention", "tau", "quantile", "estimate", "std.error", "statistic", "p.value",
                "conf.low", "conf.high"),
  predictions = c("term", "intervention", "tau1", "tau2", "delta", "baseline", "estimate",
                  "std.error", "conf.low", "conf.high")
)

frame_values <- function(result, level, uniform) {
  table <- result_table(result, level, uniform)
  table$term <- table[["effect"]] %||% table$term
  table[frame_columns[[result$about$kind]]]
}

new_frame <- function(derived, level, uniform) {
  structure(frame_values(derived$estimates, level, uniform), class = c("ocppe_frame", "data.frame"),
            derived = derived, uniform = uniform)
}

# What the frame carries, or NULL if it has been changed.
carried <- function(frame) {
  derived <- attr(frame, "derived", exact = TRUE)
  is_same <- function(column, values) identical(frame[[column]], unname(values))
  result <- derived$estimates
  if (is_same("estimate", result$values) && is_same("std.error", result$errors)) derived
}

#' @export
open_result.ocppe_frame <- function(x, name = "x") {
  open_result(carried(x) %||% as.data.frame(x), name)
}

#' @export
as.data.frame.ocppe_frame <- function(x, ...) {
  structure(x, class = "data.frame", derived = NULL, uniform = NULL)
}

#' @export
`[.ocppe_frame` <- function(x, ...) {
  as.data.frame(x)[...]
}
