# A result is estimates with all that intervals, bands, tests, tables and plots need. A fit's ranges
# make one, and so do its groups, quantiles and predictions.

# about      from `about_fit()`
# ranges     the places along the outcome, as `range_table()` has them
# interventions    the series that are reported at those places, each with at least a `label`, its
#            `words` and its `treatment`; see `resolve_nudges()`
# values     the estimates, named, which run through the ranges within each intervention
# plugin     the same before debiasing
# errors     their standard errors
# vcov       their covariance, or NULL where only errors and bands are reported
# freedom    the degrees of freedom of each
# bootstrap  NULL without draws. Else the bootstrap's `errors`, each draw's `largest` studentised
#            error, and the `draws` themselves if they would be slow to redo.
new_result <- function(about, ranges, interventions, values, plugin, errors, vcov, freedom, bootstrap) {
  fields <- as.list(environment())
  count <- nrow(ranges) * length(interventions)
  new_record(
    "result", fields,
    values = length(names(values)) == count, plugin = length(plugin) == count,
    errors = length(errors) == count, vcov = is.null(vcov) || identical(dim(vcov), c(count, count)),
    freedom = length(freedom) == count, bootstrap = length(bootstrap$errors) %in% c(0, count)
  )
}

# What a result says of its fit: names and phrases for output, any `remark` on what its ranges mean,
# its degrees of `freedom`, and the `control` and the `seed` of its bootstrap.
about_fit <- function(request, sample, remark = NULL,
                      freedom = fit_procedure(request)$freedom(sample$dependence)) {
  list(outcome = sample$outcome, treatments = names(sample$treatments), rows = count_rows(sample),
       scale = request$ranges$scale, errors = sample$dependence$errors, remark = remark,
       freedom = freedom, control = request$control, seed = request$seed)
}

# One row per estimate: the positions of its range and its intervention.
estimate_index <- function(result) {
  ranges <- nrow(result$ranges)
  interventions <- length(result$interventions)
  list(range = rep(seq_len(ranges), interventions), intervention = rep(seq_len(interventions), each = ranges))
}

estimate_names <- function(ranges, interventions) {
  index <- estimate_index(list(ranges = ranges, interventions = interventions))
  labels <- intervention_labels(interventions)
  paste0(if (length(unique(labels)) > 1) paste0(labels[index$intervention], ":"),
         ranges$label[index$range])
}

# The result for statistics that are `linear` in those that were scored; see `linearized()`. Their
# band comes from normal draws, which are made only if it is wanted.
linear_result <- function(fit, ranges, interventions, values, scored, map, wants_band) {
  about <- about_fit(fit$request, fit$sample, fit$estimates$about$remark)
  errors <- replace(mapped_errors(scored, map), is.na(values), NA)
  bootstrap <- if (wants_band) {
    need_bootstrap(about$control)
    check_limit(cells(length(values), about$control$bootstrap), "draw_cells", "bootstrap values",
                "Ask for fewer.")
    draws <- map_columns(map, normal_draws(about, scored$covariance))
    summarize_draws(draws, replace(sqrt(pmax(0, map_variances(map, scored$covariance))),
                                   is.na(values), NA))
  }
  new_result(about, ranges, interventions, stats::setNames(values, estimate_names(ranges, interventions)),
             plugin = NA * values, errors, vcov = NULL,
             freedom = rep(about$freedom, length(values)), bootstrap)
}

# The columns that say which estimate a row is about.
estimate_columns <- function(result) {
  index <- estimate_index(result)
  list(
    term = names(result$values), intervention = intervention_labels(result$interventions)[index$intervention],
    tau1 = result$ranges$tau1[index$range], tau2 = result$ranges$tau2[index$range]
  )
}

result_table <- function(result, level = 0.95, uniform = FALSE, alternative = "two.sided") {
  index <- estimate_index(result)
  list2DF(c(
    estimate_columns(result),
    inference_columns(result$values, result$errors, critical_value(result, level, uniform),
                      result$freedom, alternative),
    list(
      plugin = result$plugin,
      boot.error = result$bootstrap$errors %||% rep(NA_real_, length(result$values)),
      lower = result$ranges$lower[index$range], upper = result$ranges$upper[index$range],
      treatment = vapply(result$interventions, `[[`, "", "treatment")[index$intervention]
    )
  ))
}

result_vcov <- function(result, complete) {
  shown <- check_flag(complete, "complete") | !is.na(result$values)
  result$vcov[shown, shown, drop = FALSE]
}

result_intervals <- function(result, parm, level, uniform) {
  table <- result_table(result, level, uniform)
  tails <- paste(with_plain_numbers(number(100 * c(1 - level, 1 + level) / 2)), "%")
  bounds <- matrix(c(table$conf.low, table$conf.high), ncol = 2, dimnames = list(table$term, tails))
  bounds[pick(parm, table$term, "parm"), , drop = FALSE]
}

# For other packages, which need one finite number. Normal intervals are as good as those on the
# rows less one.
residual_freedom <- function(result) {
  min(result$freedom[!is.na(result$values)], result$about$freedom, result$about$rows - 1)
}

# The treatments' names, as a phrase.
treatment_words <- function(result) {
  listing(result$about$treatments)
}
