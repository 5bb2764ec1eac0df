# Fitting the conditional CDF and the representers, with or without cross-fitting.

# The large inputs of the core, which a fit does not keep but can rebuild.
core_inputs <- function(fit) {
  list(design = fit_design(fit), interventions = score_interventions(fit))
}

core_settings <- function(fit) {
  c(unclass(fit$control), method = fit$method)
}

basis_input <- function(fit, inputs) {
  list(
    design = inputs$design, terms = basis_terms(fit), weights = fit_weights(fit),
    settings = core_settings(fit), velocities = lapply(inputs$interventions, `[[`, "velocity")
  )
}

# Sets `fit$splits`: per repeat, the folds and the model fitted without each.
add_models <- function(fit, inputs) {
  input <- c(basis_input(fit, inputs), fit$plan[c("anchors", "nodes")],
             list(outcome = fit_outcome(fit)))
  splits <- lapply(seq_len(fit$repeats), draw_folds, fit)
  training_rows <- count_rows(fit) - max(0, unlist(lapply(splits, function(folds) {
    if (!is.null(folds)) tabulate(folds)
  })))
  check_training_rows(fit, training_rows, ncol(input$terms) - 1)
  fitted <- map_tasks(splits, fit_split, fit$control, input = input)
  fit$offered <- fitted[[1]]$offered
  fit$splits <- lapply(fitted, `[`, c("folds", "models"))
  check_convergence(fit)
  fit
}

fit_split <- function(folds, control, input) {
  fitted <- call_core(core_nuisance, c(input, list(folds = folds)), control, "Fitting")
  fitted$models <- lapply(fitted$models, function(model) {
    c(model[names(model) != "index"], list(terms = input$terms[, model$index, drop = FALSE]))
  })
  c(fitted, list(folds = folds))
}

draw_folds <- function(draw, fit) {
  if (fit$folds == 1) {
    return(NULL)
  }
  units <- fit$cluster %||% seq_len(count_rows(fit))
  sizes <- as.double(tabulate(units))
  if (fit$folds > length(sizes)) {
    abort("folds", "There are ", big(fit$folds), " folds but only ",
          counted(length(sizes), if (is.null(fit$cluster)) "row" else "cluster"),
          ". Lower `folds`.")
  }
  input <- list(sizes = sizes, folds = fit$folds, seed = fit$seed, draw = draw)
  call_core(core_folds, input, fit$control)[units]
}

check_training_rows <- function(fit, rows, terms) {
  if (rows < fewest_rows / 2) {
    abort("folds", "Leaving out the largest fold leaves only ", counted(rows, "row"),
          " to fit on. Use more `folds`, or clusters of more even size.")
  }
  if (fit$method != "unpenalized") {
    return(invisible())
  }
  remedy <- "Use `method = \"pooled\"`, a smaller `basis` or fewer controls."
  if (terms + 1 >= rows) {
    abort("too_many_terms", "Method \"unpenalized\" needs more rows than terms, but there are ",
          counted(terms + 1, "term"), " with the intercept and ", counted(rows, "row"), ". ",
          remedy)
  }
  check_limit(terms, "unpenalized_terms", "terms without a penalty", remedy)
}

fit_models <- function(fit) {
  do.call(c, lapply(fit$splits, `[[`, "models"))
}

# The terms that the CDF ("cdf") or a representer ("riesz") uses in any fold, without the intercept.
selected_terms <- function(fit, part) {
  used <- lapply(fit_models(fit), function(model) {
    model$terms[, rowSums(model[[part]] != 0) > 0 & model$terms[1, ] > 0, drop = FALSE]
  })
  unique(do.call(cbind, used), MARGIN = 2)
}
