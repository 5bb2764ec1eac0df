# A result's estimates as columns.

inference_names <- c("estimate", "std.error", "statistic", "p.value", "conf.low", "conf.high")
band_names <- c("band.low", "band.high")
value_names <- c("estimate", "conf.low", "conf.high", band_names)
error_names <- c("std.error", "boot.error")
range_names <- c("plugin", "boot.error", "lower", "upper", "treatment")

# The columns that tidy() gives each kind of result, before and after those of the inference.
tidy_columns <- list(
  ranges = list(c("term", "intervention", "tau1", "tau2"), range_names),
  groups = list(c("term", "group", "intervention", "tau1", "tau2"),
                c(range_names, band_names, "share", "rows", "reason")),
  measures = list(c("term", "intervention", "measure", "baseline"), band_names),
  quantiles = list(c("term", "intervention", "tau", "quantile"), band_names),
  predictions = list(c("term", "intervention", "tau1", "tau2", "delta", "baseline"), band_names),
  levels = list(c("term", "intervention", "reading", "tau1", "tau2", "side"), band_names),
  ratios = list(c("term", "intervention", "reading", "tau1", "tau2"),
                c(band_names, "before", "after")),
  adoption = list(c("term", "intervention", "tau1", "tau2"), band_names),
  events = list(c("term", "time", "cohort", "reading", "tau1", "tau2"), band_names),
  rules = list("term", band_names),
  joined = list(c("term", "result", "group", "intervention", "reading", "tau1", "tau2", "delta"),
                c(band_names, "side"))
)

# All columns that say what an estimate is of.
describing_columns <- function(result) {
  readings <- lapply(result$readings, `[`, result$index$reading)
  columns <- c(readings[c("tau1", "tau2", "lower", "upper", "reason")], list(
    term = names(result$values), intervention = plain_labels(result)[result$index$intervention],
    treatment = intervention_field(result, "treatment"), reading = readings$label,
    measure = readings$label, baseline = readings$now, tau = readings$tau1,
    quantile = readings$lower, group = intervention_field(result, "group"),
    delta = intervention_field(result, "delta"), result = intervention_field(result, "result"),
    side = intervention_field(result, "side"), time = intervention_field(result, "time"),
    cohort = intervention_field(result, "cohort")
  ))
  replace(columns, names(result$details), result$details)
}

# All columns. The band is NA without draws.
result_table <- function(result, level = 0.95, uniform = FALSE, alternative = "two.sided") {
  band <- if (is.null(result$bootstrap)) NA else critical_value(result, level, TRUE)
  table <- list2DF(c(
    describing_columns(result),
    inference_columns(result$values, result$errors, critical_value(result, level, uniform),
                      result$freedom, alternative),
    list(plugin = result$plugin, boot.error = result$bootstrap$errors %||% (NA * result$plugin),
         band.low = unname(result$values - band * result$errors),
         band.high = unname(result$values + band * result$errors))
  ))
  table[value_names] <- lapply(table[value_names], unlogged, result)
  table[error_names] <- lapply(table[error_names], `*`, shown_slopes(result))
  table
}

tidy_result <- function(result, ...) {
  table <- result_table(result, ...)
  columns <- tidy_columns[[result$about$kind]]
  if (!is.null(result$about$less)) {
    columns <- list(c(setdiff(columns[[1]], c("baseline", "quantile")), "a", "b"), band_names)
  }
  if (result$about$kind == "groups" && !has_ranges(result)) {
    columns[[2]] <- c(columns[[2]], "measure")
  }
  if (!is.null(result$imputation)) columns[[2]] <- union(columns[[2]], c(band_names, "df", "fmi"))
  optional <- c("group", if (result$about$kind != "predictions") "delta", "side", "time", "cohort")
  unused <- names(Filter(function(column) all(is.na(column)), table[optional]))
  table[setdiff(c(columns[[1]], inference_names, columns[[2]]), unused)]
}

# As `result_table()`, but with shares in percentage points, as they are shown.
shown_table <- function(result, ...) {
  table <- result_table(result, ...)
  percents <- ifelse(result$readings$is_share, 100, 1)[result$index$reading]
  scaled <- intersect(names(table), c(value_names, error_names, "a", "b"))
  is_quotient <- is_ratio(result) | intervention_field(result, "quantity", "") == "ratios" |
    result$about$kind == "ratios"
  table[scaled] <- table[scaled] * ifelse(is_quotient, 1, percents)
  table
}
