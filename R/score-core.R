# Calls of the core's one score routine, for one estimator.

# The `estimate` and the `plugin` for each target within each group within each move, and the
# groups' `shares`. `groups` asks for the effect of moving each group alone, and `probes` for that
# of changes to the representers. What is `wanted` of the influences comes as the matrix `output`.
score_moves <- function(estimator, groups = NULL, probes = list(), wanted = NULL) {
  request <- estimator$request
  nuisances <- estimator$nuisances
  if (!is.null(wanted)) {
    wanted <- c(wanted, list(clusters = first_clusters(estimator$sample$dependence)),
                fit_procedure(request)$leverage(estimator))
  }
  make_room(count_rows(estimator$sample))
  input <- list(
    models = core_models(estimator, nuisances$splits), method = request$method,
    reported = list(interventions = length(nuisances$moves), targets = nuisances$plan$reported),
    groups = groups, probes = probes, wanted = wanted
  )
  scored <- call_core(core_score, input, request$control, "Scoring")
  scored$probed <- replace(0 * scored$estimate, seq_along(scored$probed), scored$probed)
  scored
}

core_models <- function(estimator, splits) {
  sample <- estimator$sample
  nuisances <- estimator$nuisances
  interventions <- Map(function(input, j) {
    follow <- if (is_following(nuisances$moves[j][[1]])) nuisances[["ranks"]]
    c(input, list(targets = nuisances$targets[j][[1]], follow = follow))
  }, estimator$moves, seq_along(estimator$moves))
  list(design = estimator$design, outcome = core_outcome(nuisances$plan, sample),
       interventions = interventions, weights = sample_weights(sample),
       asked = if (!is.null(sample[["among"]])) as.double(is_asked(sample)),
       splits = lapply(splits, core_split), plan = nuisances$plan[c("slices", "targets")],
       link = estimator$request$control$link, refit = nuisances$plan$refit)
}

core_split <- function(split) {
  models <- lapply(split$models, function(model) {
    c(model[c("terms", "center", "scale", "cdf", "riesz")], list(bounds = model$bounds))
  })
  list(folds = split$folds, models = models, centers = split$centers)
}

# The same models, with the targets of `plan` for all moves.
with_plan <- function(estimator, plan) {
  estimator$nuisances[c("plan", "targets", "ranks")] <- list(plan, list(), NULL)
  estimator
}

# Row by row for one split, on the estimator's own ranges or those of a `plan`. Per target, what was
# `observed`, the `residual` R and the `slope` of F; a move's targets begin at its `first`. Per
# move, the `representer` L and its `representer_slope`. See `moved()`. Where people are
# `followed`, that joins L R.
row_pieces <- function(estimator, split = estimator$nuisances$splits[[1]], plan = NULL) {
  if (!is.null(plan)) estimator <- with_plan(estimator, plan)
  estimator$nuisances$plan <- plan %||% ranges_alone(estimator$nuisances$plan)
  call_core(core_pieces, core_models(estimator, list(split)), estimator$request$control)
}

# M f for the move `j`, from the `slopes` of f. Those of a whole change are differences already.
moved <- function(slopes, estimator, j) {
  (estimator$moves[[j]]$movement$along %||% 1) * slopes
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

# A column for each move. Their coefficients are fitted already, so the core need not move any term.
move_representers <- function(estimator) {
  own <- seq_along(estimator$nuisances$moves)
  idle <- core_moves(list(idle_move()), estimator$sample)
  estimator$moves <- rep(idle, length(estimator$moves))
  average_pieces(estimator, function(pieces) list(pieces$representer[, own, drop = FALSE]),
                 plan = plan_for(estimator$nuisances$plan))[[1]]
}
