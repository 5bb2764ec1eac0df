# Estimates, influences and bootstrap draws, all from the core's one score routine.

# The effects of one estimator's moves, with a matrix as `output`: their covariance, the rows'
# influences, or draws. `extras` are the influences of further statistics, to be covered jointly.
# `groups` asks for the effect of nudging each group alone, and `probes` for that of changes to a
# representer.
run_score <- function(estimator, output, extras = list(), groups = NULL, probes = list()) {
  parts <- estimator_parts(estimator)
  scored <- Map(function(part, is_first) {
    # The cost of nudging a group is charged once, and not again for the move that it starts from.
    if (!is.null(groups) && isTRUE(part$nuisances$moves[[1]]$is_start)) groups$cost <- 0
    score <- function(part) {
      score_part(part, output, if (is_first) extras else list(), groups,
                 probes[intersect(part$positions, seq_along(probes))])
    }
    found <- if (is.null(part$sample$instruments)) score(part) else with_first_stage(part, score)
    found$probed <- replace(0 * found$estimate, seq_along(found$probed), found$probed)
    found
  }, parts, seq_along(parts) == 1)
  if (length(parts) == 1) {
    return(scored[[1]])
  }
  positions <- unlist(lapply(parts, `[[`, "positions"))
  size <- length(scored[[1]]$estimate) / length(parts[[1]]$positions)
  order <- order(rep(positions, each = size))
  joined <- function(field) unlist(lapply(scored, `[[`, field))[order]
  own <- seq_along(scored[[1]]$estimate)
  of_extras <- length(own) + seq_along(extras)
  output <- do.call(cbind, lapply(scored, `[[`, "output"))
  list(estimate = joined("estimate"), plugin = joined("plugin"), probed = joined("probed"),
       shares = scored[[1]]$shares,
       output = output[, c(setdiff(seq_len(ncol(output)), of_extras)[order], of_extras),
                       drop = FALSE])
}

# The core scores all nudges together, and each whole change alone.
estimator_parts <- function(estimator) {
  is_change <- vapply(estimator$nuisances$moves, is_whole, NA)
  sets <- c(if (!all(is_change)) list(which(!is_change)), as.list(which(is_change)))
  lapply(sets, one_part, estimator = estimator)
}

# The estimator of the moves at `positions`: some nudges, or one whole change.
one_part <- function(estimator, positions, plan = NULL) {
  nuisances <- estimator$nuisances
  count <- length(nuisances$moves)
  is_change <- is_whole(nuisances$moves[[positions[1]]])
  # Nudges keep the shift that an estimated centre needs.
  kept <- c(positions, if (!is_change) seq_along(estimator$interventions)[-seq_len(count)])
  nuisances$splits <- lapply(nuisances$splits, function(split) {
    split$models <- lapply(split$models, function(model) {
      model$riesz <- model$riesz[, kept, drop = FALSE]
      if (length(model$bounds) > 0) model$bounds <- c(matrix(model$bounds, 2)[, kept])
      model
    })
    if (!is.null(split$centers)) split$centers$means <- split$centers$means[kept]
    split
  })
  if (is_change && is.null(plan)) nuisances$plan$targets <- nuisances$targets[[positions]]
  nuisances$plan <- plan %||% nuisances$plan
  nuisances[c("moves", "targets")] <- list(nuisances$moves[positions], nuisances$targets[positions])
  estimator$interventions <- lapply(estimator$interventions[kept], function(each) {
    if (!is.null(each$correction$center)) each$correction$center$shift <- length(kept)
    each
  })
  replace(estimator, c("nuisances", "positions"), list(nuisances, positions))
}

score_part <- function(estimator, output, extras = list(), groups = NULL, probes = list()) {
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
  list(design = estimator$design, to = estimator$interventions[[1]]$movement$to,
       outcome = core_outcome(plan, estimator$sample),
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
# member's effect is the sum of its moves' less that of any start, and so are its influences and
# draws. `probes` has a list for each treatment.
score_members <- function(estimators, members, output, extras = list(), groups = NULL,
                          probes = rep(list(list()), length(estimators))) {
  parts <- lapply(seq_along(estimators), function(j) {
    run_score(estimators[[j]], output, if (j == 1) extras else list(), groups, probes[[j]])
  })
  if (length(parts) == 1 && length(members) == length(estimators[[1]]$nuisances$moves)) {
    return(parts[[1]])
  }
  size <- length(parts[[1]]$estimate) / length(estimators[[1]]$nuisances$moves)
  add_up <- function(field) {
    values <- lapply(parts, function(part) rbind(part[[field]]))
    do.call(cbind, lapply(members, function(member) {
      total <- function(moves) {
        Reduce(`+`, init = 0, lapply(which(moves > 0), function(j) {
          values[[j]][, (moves[j] - 1) * size + seq_len(size), drop = FALSE]
        }))
      }
      total(member$moves) - total(member$starts)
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
  moves <- estimators[[1]]$nuisances$moves
  is_one_part <- length(estimators) == 1 && is.null(sample$instruments) &&
    (length(moves) == 1 || !any(vapply(moves, is_whole, NA)))
  if (is_one_part && inherits(sample$dependence, "ocppe_units")) {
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
# move, M F as `moved`; and per move the `representer` L, and M L as `moved_representer`. What is
# moved is right only for one of `estimator_parts()`.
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
