# The nuisances of one treatment: the conditional CDF and the representers.

# plan     from `new_plan()`
# moves    the changes of the treatment that have a representer; see `resolve_nudges()`
# offered  how many terms of the basis vary, without the intercept
# splits   per repeat, each row's fold in `folds` (NULL without cross-fitting), and the `models`
#          fitted without each fold. A model has its `terms` with their `center` and `scale`, their
#          coefficients in `cdf` (a column per slice) and `riesz` (one per move), and what
#          `converged`. Under cross-fitting, representers may have `bounds` and a split their
#          `centers`.
# leverage the rows' leverage in the CDF's terms, or 0 where it is not allowed for
# targets  for each move that is a whole change, its own targets in the place of the plan's
# ranks    what those of them that follow people need; see `with_followed()`
# world    for an offer, from `complier_world()`
new_nuisances <- function(plan, moves, offered, splits, leverage, targets = list(), ranks = NULL,
                          world = NULL) {
  fits_plan <- function(model) ncol(model$cdf) == length(plan$slices$lower)
  new_record(
    "nuisances",
    list(plan = plan, moves = moves, offered = offered, splits = splits, leverage = leverage,
         targets = targets, ranks = ranks, world = world),
    leverage = is.double(leverage),
    moves = length(moves) > 0, offered = is_number(offered),
    splits = length(splits) > 0 && all(vapply(splits[[1]]$models, fits_plan, NA))
  )
}

# An estimator is what the score needs for one treatment: four records, and the large inputs of the
# core, which follow from them and are not saved.
new_estimator <- function(request, sample, basis, nuisances, design = basis_design(basis, sample),
                          moves = core_moves(nuisances$moves, sample)) {
  list(request = request, sample = sample, basis = basis, nuisances = nuisances, design = design,
       moves = moves)
}

# Fits the nuisances, and returns them within their estimator.
train_estimator <- function(request, sample, basis, plan, moves) {
  make_room(count_rows(sample))
  procedure <- fit_procedure(request)
  design <- basis_design(basis, sample)
  inputs <- core_moves(moves, sample)
  input <- list(problem = core_problem(request, sample, basis, design, inputs),
                outcome = core_outcome(plan, sample), anchors = plan$anchors, slices = plan$slices)
  input <- c(input, procedure$fitting[c("wants_leverage", "wants_bounds")])
  splits <- lapply(seq_len(request$repeats), draw_folds, request, sample)
  held_out <- if (request$folds > 1) max(vapply(splits, function(f) max(tabulate(f)), 0)) else 0
  check_training_rows(count_rows(sample) - held_out)
  procedure$check_size(count_rows(sample) - held_out, ncol(basis$terms) - 1)
  fitted <- map_tasks(splits, fit_split, request$control, input = input)
  nuisances <- new_nuisances(plan, moves, fitted[[1]]$offered,
                             lapply(fitted, `[`, c("folds", "models")), fitted[[1]]$leverage %||% 0)
  check_convergence(nuisances)
  estimator <- new_estimator(request, sample, basis, nuisances, design, inputs)
  with_targets(if (procedure$fitting$centres) centred_in_groups(estimator) else estimator)
}

fewest_centred_rows <- 5

# A true representer averages zero within each group of a fixed effect. Where whole groups are held
# out, imposing that keeps an error in a group's level out of the estimates. In smaller groups it
# would take too much of the representer itself.
centred_in_groups <- function(estimator) {
  sample <- estimator$sample
  clusters <- first_clusters(sample$dependence)
  is_held_out <- function(groups) {
    !is.null(clusters) && all(is_constant_within(clusters, groups)) &&
      length(groups) >= fewest_centred_rows * max(groups)
  }
  groups <- Find(is_held_out, effect_groups(sample))
  if (is.null(groups)) {
    return(estimator)
  }
  weights <- sample_weights(sample)
  old <- estimator$nuisances
  splits <- lapply(old$splits, function(split) {
    representers <- row_pieces(estimator, split, plan_for(old$plan))$representer
    means <- rowsum(weights * representers, groups) / drop(rowsum(weights, groups))
    c(split, list(centers = list(groups = groups, means = lapply(asplit(means, 2), as.double))))
  })
  replace(estimator, "nuisances",
          list(new_nuisances(old$plan, old$moves, old$offered, splits, old$leverage)))
}

core_problem <- function(request, sample, basis, design, moves) {
  tuning <- c("link", "ridge", "penalty_factor", "penalty_level", "lasso_fits", "riesz_factor",
              "tolerance", "max_iterations")
  list(
    design = design, terms = basis$terms, kept = basis$kept,
    variation = basis$variables[["variation"]],
    treatment_scale = basis$spread, weights = sample_weights(sample),
    moves = lapply(moves, `[[`, "movement"),
    settings = c(request$control[tuning], method = request$method,
                 fit_procedure(request)$fitting$settings)
  )
}

fit_split <- function(folds, control, input) {
  fitted <- call_core(core_nuisance, c(input, list(folds = folds)), control, "Fitting")
  fitted$models <- lapply(fitted$models, function(model) {
    terms <- input$problem$terms[, model$index, drop = FALSE]
    c(model[names(model) != "index"], list(terms = terms))
  })
  c(fitted, list(folds = folds))
}

check_training_rows <- function(rows) {
  if (rows < fewest_rows / 2) {
    abort("folds", "Leaving out the largest fold leaves only ", counted(rows, "row"),
          " to fit on. Use more `folds`, or clusters of more even size.")
  }
}

# The terms that the CDF ("cdf") or a representer ("riesz") uses in any fold, without the intercept.
selected_terms <- function(nuisances, part) {
  used <- lapply(all_models(nuisances), function(model) {
    model$terms[, rowSums(model[[part]] != 0) > 0 & model$terms[1, ] > 0, drop = FALSE]
  })
  distinct_terms(do.call(cbind, used))
}
