# Estimates, influences and bootstrap draws, all from the core's one score routine.

# The effects of one estimator's moves, with a matrix as `output`: their covariance, the rows'
# influences, or draws. `extras` are the influences of further statistics, to be covered jointly.
# `groups` asks for the effect of nudging each group alone.
run_score <- function(estimator, output, extras = list(), groups = NULL) {
  request <- estimator$request
  sample <- estimator$sample
  nuisances <- estimator$nuisances
  input <- list(
    design = estimator$design, outcome = sample_outcome(sample), weights = sample_weights(sample),
    clusters = first_clusters(sample$dependence), splits = lapply(nuisances$splits, core_split),
    plan = core_plan(nuisances$plan), interventions = estimator$interventions,
    reported = list(interventions = length(nuisances$moves), targets = nuisances$plan$reported),
    method = request$method, link = request$control$link, groups = groups, extras = extras,
    output = output
  )
  call_core(core_score, input, request$control, "Scoring")
}

core_split <- function(split) {
  list(folds = split$folds,
       models = lapply(split$models, `[`, c("terms", "center", "scale", "cdf", "riesz")))
}

# As `run_score()`, for the `members` of a fit, from the estimators of all its treatments.
score_members <- function(estimators, members, output, extras = list(), groups = NULL) {
  run_score(estimators[[1]], output, extras, groups)
}

# The same, with the joint `covariance` of the effects and the extras.
score_covariance <- function(estimators, members, extras = list(), groups = NULL) {
  scored <- score_members(estimators, members, list(covariance = NULL), extras, groups)
  c(scored[c("estimate", "plugin", "shares")], list(covariance = scored$output))
}

# A row per row of the sample, and a column per effect.
score_influences <- function(estimators, members) {
  score_members(estimators, members, list(influence = NULL))$output
}

# Row by row for one split: per target the `slope` S and the `residual` R, and per intervention the
# `representer` L and `representer_slope`.
row_pieces <- function(estimator, split = estimator$nuisances$splits[[1]],
                       plan = ranges_alone(estimator$nuisances$plan)) {
  control <- estimator$request$control
  input <- list(design = estimator$design, outcome = sample_outcome(estimator$sample),
                split = core_split(split), plan = core_plan(plan), link = control$link)
  call_core(core_pieces, input, control)
}

ranges_alone <- function(plan) {
  plan_for(plan, ranges = plan$ranges)
}

# The average over repeats of the list of arrays that `summarize(pieces)` gives.
average_pieces <- function(estimator, summarize, ...) {
  splits <- estimator$nuisances$splits
  total <- NULL
  for (split in splits) {
    part <- summarize(row_pieces(estimator, split, ...))
    total <- if (is.null(total)) part else Map(`+`, total, part)
  }
  lapply(total, `/`, length(splits))
}
