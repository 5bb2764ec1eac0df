# How strong a confounder an observed control would be, found by leaving it out.

benchmark_table <- function(names, fit, moments, bounds, rho) {
  check_benchmark(names, fit$sample)
  short <- without_controls(fit, c(names, twin_controls(names, fit$sample)))
  reduced <- bias_moments(short, fit$estimates)
  gained <- function(less, more) ifelse(more > 0, pmax(0, 1 - less / more), 0)
  c_y <- gained(moments$outcome$mean, reduced$outcome$mean)[moments$outcome$at]
  c_d <- gained(reduced$treatment$mean, moments$treatment$mean)[moments$treatment$at]
  bias <- confounding_strength(c_y, pmin(c_d, 0.9999), rho) * bounds$scale
  data.frame(
    benchmark = paste(names, collapse = " + "), term = bounds$term, c_y = c_y, c_d = c_d,
    change = score_effects(list(short), fit$estimates$interventions)$estimate - bounds$estimate,
    lower = bounds$estimate - bias, upper = bounds$estimate + bias
  )
}

check_benchmark <- function(names, sample) {
  known <- union(names(sample$control_sources), control_sources(sample))
  if (!is.character(names) || !all(names %in% known)) {
    bad_argument("benchmark", paste("names out of", listing(quotes(known), 12, "or")), names)
  }
}

# The variables that use one of `names`.
variables_using <- function(names, sample) {
  union(names, names(Filter(function(used) any(names %in% used), sample$control_sources)))
}

# The other controls that are functions of a benchmark, such as its stored square. They would stand
# in for it, and so would a control of which it is a function.
twin_controls <- function(names, sample) {
  columns <- Filter(function(column) is.null(dim(column)), sample_columns(sample))
  gone <- variables_using(names, sample)
  others <- setdiff(intersect(unlist(sample$control_terms), names(columns)), gone)
  own <- columns[intersect(gone, names(columns))]
  twins <- Filter(function(name) any(vapply(own, determines, NA, columns[[name]])), others)
  parents <- Filter(function(name) any(vapply(own, determines, NA, cause = columns[[name]])),
                    setdiff(others, twins))
  if (length(twins) > 0) {
    note("benchmark_twin", "The benchmark ", listing(ticks(names)), " determines ",
         listing(ticks(twins)), ", so they are left out together.")
  }
  if (length(parents) > 0) {
    note("benchmark_twin", listing(ticks(parents)), " stands in for the benchmark ",
         listing(ticks(names)), ", which then explains little. To leave out both, give `benchmark ",
         "= list(", deparse1(c(names, parents)), ")`.")
  }
  twins
}

most_twin_changes <- 40

# Whether `effect` hardly changes between rows that are neighbours in `cause`.
determines <- function(cause, effect) {
  # Ties are mixed, so that the order of the rows says nothing.
  order <- order(cause, sin(seq_along(cause)^2))
  if (is.numeric(cause) && is.numeric(effect)) {
    return(mean(diff(rank(effect)[order])^2) < 0.01 * stats::var(rank(effect)))
  }
  changes <- sum(diff(group_codes(effect)[order]) != 0)
  if (is.numeric(cause)) changes < min(most_twin_changes, 0.01 * length(order)) else
    all(is_constant_within(group_codes(effect), group_codes(cause)))
}

# The estimator for the same rows and folds, without every term that uses one of `names`.
without_controls <- function(fit, names) {
  sources <- fit$sample$control_sources
  gone <- variables_using(names, fit$sample)
  terms <- Filter(function(term) !any(term %in% gone), fit$sample$control_terms)
  effects <- Filter(function(term) !any(term %in% gone), fit$sample$effects)
  sample <- revised_sample(fit$sample, control_terms = terms, effects = effects)
  recipe <- recipe_without(fit$request$basis, union(gone, unlist(sources[gone])), fit$sample)
  request <- revised_request(fit$request, basis = recipe,
                             learners = if (length(terms) > 0) fit$request$learners else list())
  basis <- quietly(build_basis(recipe, request, sample, NULL, fit$nuisances[[1]]$moves))
  train_estimator(request, sample, basis, fit$nuisances[[1]]$plan, fit$nuisances[[1]]$moves)
}
