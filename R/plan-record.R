# A plan tells the core where to fit the CDF, and what to sum it over.

# anchors   the slices at which terms are selected, as their `lower` and `upper` ends. A slice whose
#           ends are equal is a threshold.
# slices    those at which the CDF is fitted
# targets   from `new_target()`. The first `reported` give estimates, and the rest serve their ends.
# ties      the `values` of the outcome that are spread, with their `steps`, or NULL
# origin    the value of the outcome that slices and targets are measured from
# refit     what the score needs to follow the CDF's coefficients, or NULL if it takes them as given
# whole     what whole changes need to make targets of their own; see `range_targets()`
new_plan <- function(anchors, slices, targets, reported, ties = NULL, origin = 0, refit = NULL,
                     whole = NULL) {
  fields <- as.list(environment())
  is_slices <- function(each) all(each$lower <= each$upper)
  new_record(
    "plan", fields,
    anchors = is_slices(anchors), slices = is_slices(slices),
    reported = reported <= length(targets),
    targets = all(unlist(lapply(targets, `[[`, "slices")) <= length(slices$lower)),
    ties = length(ties$values) == length(ties$steps)
  )
}

# A weighted sum of slices. See `Target` in the core for what is `observed` and for its `mass`.
new_target <- function(slices, weights, observed = list(responses = NULL), mass = list(known = 1),
                       ends = new_ends()) {
  list(slices = as.integer(slices), weights = as.double(weights), observed = observed, mass = mass,
       ends = ends, shifts = list())
}

# Each end adds a(q) * factor * (1{Y < value} + tie * 1{Y = value} - level) to the score, where a(q)
# is the change of the CDF over the target at the position `point`.
new_ends <- function(point = NULL, value = NULL, level = NULL, factor = NULL, tie = 0.5) {
  list(point = as.integer(point), value = as.double(value), level = as.double(level),
       factor = as.double(factor), tie = tie)
}

# What row `j` of a table from `range_table()` divides by.
range_mass <- function(j, table, scale) {
  if (!is.na(table$reason[j])) {
    return(list(known = 1))
  }
  if (scale == "quantile") {
    return(list(known = table$tau2[j] - table$tau1[j]))
  }
  list(between = list(lower = table$lower[j], upper = table$upper[j]))
}

# A plan for the same models with other targets.
plan_for <- function(plan, targets = list()) {
  targets <- lapply(targets, replace, c("ends", "shifts"), list(new_ends(), list()))
  new_plan(plan$anchors, plan$slices, targets, length(targets), plan$ties, plan$origin, plan$refit)
}

ranges_alone <- function(plan) {
  plan_for(plan, plan$targets[seq_len(plan$reported)])
}

# A target for each of the slices at `positions`.
slices_alone <- function(plan, positions) {
  plan_for(plan, lapply(positions, new_target, weights = 1))
}

core_outcome <- function(plan, sample) {
  values <- sample_outcome(sample)
  steps <- if (!is.null(plan$ties)) {
    c(plan$ties$steps, 0)[match(values, plan$ties$values, nomatch = length(plan$ties$steps) + 1L)]
  }
  if (plan$origin != 0) values <- values - plan$origin
  if (is_offer(sample)) values[!has_world_dose(sample)] <- beyond_slices(plan)
  list(values = values, steps = steps)
}

revised_plan <- function(plan, ...) {
  revised(plan, new_plan, ...)
}
