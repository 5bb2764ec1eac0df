# Estimates, influences and bootstrap draws, all from the core's one score routine.

# The effects of one estimator's moves, with a matrix as `output`: their covariance, the rows'
# influences, or draws. `extras` are the influences of further statistics, to be covered jointly.
# `groups` asks for the effect of nudging each group alone, and `probes` for that of changes to a
# representer.
run_score <- function(estimator, output, extras = list(), groups = NULL, probes = list()) {
  request <- estimator$request
  nuisances <- estimator$nuisances
  input <- list(
    models = core_models(estimator, nuisances$splits, nuisances$plan),
    clusters = first_clusters(estimator$sample$dependence), interventions = estimator$interventions,
    reported = list(interventions = length(nuisances$moves), targets = nuisances$plan$reported),
    method = request$method, groups = groups, extras = extras, probes = probes, output = output
  )
  input <- c(input, fit_procedure(request)$leverage(estimator))
  call_core(core_score, input, request$control, "Scoring")
}

core_models <- function(estimator, splits, plan) {
  list(design = estimator$design, outcome = core_outcome(plan, estimator$sample),
       weights = sample_weights(estimator$sample), splits = lapply(splits, core_split),
       plan = plan[c("slices", "targets")], link = estimator$request$control$link,
       refit = plan$refit)
}

core_split <- function(split) {
  models <- lapply(split$models, function(model) {
    c(model[c("terms", "center", "scale", "cdf", "riesz")], list(bounds = model$bounds))
  })
  list(folds = split$folds, models = models, centers = split$centers)
}

# As `run_score()`, for the `members` of a fit, from the estimators of all its treatments. A
# member's effect is the sum of its moves', and so are its influences and draws. `probes` has a list
# for each treatment.
score_members <- function(estimators, members, output, extras = list(), groups = NULL,
                          probes = rep(list(list()), length(estimators))) {
  parts <- lapply(seq_along(estimators), function(j) {
    scored <- run_score(estimators[[j]], output, if (j == 1) extras else list(), groups,
                        probes[[j]])
    scored$probed <- replace(0 * scored$estimate, seq_along(scored$probed), scored$probed)
    scored
  })
  if (length(parts) == 1) {
    return(parts[[1]])
  }
  size <- length(parts[[1]]$estimate) / length(estimators[[1]]$nuisances$moves)
  add_up <- function(field) {
    values <- lapply(parts, function(part) rbind(part[[field]]))
    do.call(cbind, lapply(members, function(member) {
      Reduce(`+`, lapply(which(member$moves > 0), function(j) {
        values[[j]][, (member$moves[j] - 1) * size + seq_len(size), drop = FALSE]
      }))
    }))
  }
  of_extras <- parts[[1]]$output[, -seq_along(parts[[1]]$estimate), drop = FALSE]
  c(lapply(stats::setNames(nm = c("estimate", "plugin", "probed")),
           function(field) c(add_up(field))),
    list(shares = parts[[1]]$shares, output = cbind(add_up("output"), of_extras)))
}

# The same, with the joint `covariance` of the effects and the `extras`, which here are named lists
# of influences. `blocks` holds the positions in it of each list and of the "effect". Where it can,
# the core sums the covariance by itself, and the rows' influences never exist at once.
score_covariance <- function(estimators, members, extras = list(), groups = NULL, ...) {
  sample <- estimators[[1]]$sample
  sizes <- lengths(extras)
  extras <- as.list(do.call(c, unname(extras)))
  if (length(estimators) == 1 && inherits(sample$dependence, "ocppe_units")) {
    scored <- score_members(estimators, members, list(covariance = NULL), extras, groups, ...)
    covariance <- scored$output
  } else {
    width <- cells(length(members), estimators[[1]]$nuisances$plan$reported, groups$count)
    check_limit(cells(count_rows(sample), width + length(extras)), "influence_cells",
                "influences (rows times estimates)", "Use fewer ranges or interventions.")
    scored <- score_members(estimators, members, list(influence = NULL), extras, groups, ...)
    covariance <- total_covariance(sample$dependence, scored$output / count_rows(sample))
  }
  sizes <- c(effect = length(scored$estimate), sizes)
  c(scored[names(scored) != "output"],
    list(covariance = structure(covariance, parts = NULL), parts = attr(covariance, "parts"),
         blocks = split(seq_len(sum(sizes)), rep(names(sizes), sizes))))
}

# A row per row of the sample, and a column per effect.
score_influences <- function(estimators, members) {
  score_members(estimators, members, list(influence = NULL))$output
}

# Row by row for one split: per target what was `observed`, the `residual` R and, for the first
# move, M F as `moved`; and per move the `representer` L, and M L as `moved_representer`.
row_pieces <- function(estimator, split = estimator$nuisances$splits[[1]],
                       plan = ranges_alone(estimator$nuisances$plan)) {
  input <- list(models = core_models(estimator, list(split), plan),
                moves = lapply(estimator$interventions, `[[`, "movement"))
  call_core(core_pieces, input, estimator$request$control)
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
