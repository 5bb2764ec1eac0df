# Objects saved in format 1, where a fit was one flat list.

policy_from_1 <- function(policy) {
  policy$control <- control_from_1(policy$control)
  policy$goal <- "raise"
  policy$errors <- clustered_by(policy[["cluster_name"]])
  policy$cluster_name <- NULL
  policy_from_2(policy)
}

fit_from_1 <- function(old) {
  old <- unclass(old)
  sample <- sample_from_1(old)
  request <- request_from_1(old, sample)
  interventions <- lapply(seq_along(old$interventions), function(j) {
    about <- old$interventions[[j]]
    c(about[intersect(intervention_fields, names(about))],
      list(treatment = old$treatment, moves = j))
  })
  moves <- lapply(old$interventions, move_from_3)
  nuisances <- new_nuisances(plan_from_1(old), moves, old$offered, old$splits, leverage = 0)
  estimates <- result_from_2(
    list(ranges = old$ranges, members = interventions, values = old$coefficients,
         plugin = old$plugin, vcov = old$vcov, bootstrap = old[["bootstrap"]]),
    request, sample
  )
  new_fit(old$call, request, sample, list(basis_from_1(old, request, sample)), list(nuisances),
          estimates, old$notes)
}

# Format 1 had no leverage, and wrote out the levels that are now left to the basis.
control_from_1 <- function(control, method = "pooled") {
  for (name in c("selection", "lattice")) {
    if (identical(control[[name]], node_levels[[name]])) control[[name]] <- NULL
  }
  control$leverage <- if (method == "unpenalized") FALSE
  as_control(control)
}

request_from_1 <- function(old, sample) {
  ends <- old$ranges[if (old$range_scale == "quantile") c("tau1", "tau2") else c("lower", "upper")]
  written <- as.list(old$call)[intersect(row_argument_names, names(old$call))]
  new_request(
    formula = old$formula,
    rows = lapply(written, function(code) list(code = code, values = list())),
    nudges = old$nudges, ranges = new_ranges(as.matrix(ends), old$range_scale),
    basis = if (is.character(old$basis)) as_recipe(old$basis) else
      formula_recipe(stats::formula(old$basis), contrasts_from_1(old, sample)),
    method = old$method, folds = old$folds, repeats = old$repeats,
    control = control_from_1(old$control, old$method), learners = list(), seed = old$seed
  )
}

sample_from_1 <- function(old) {
  clusters <- if (!is.null(old[["cluster"]])) stats::setNames(list(old$cluster), old$cluster_name)
  new_sample(
    outcome = old$outcome,
    treatments = stats::setNames(list(old$treatment_expression), old$treatment),
    control_terms = old$control_terms, control_sources = old$control_sources, effects = list(),
    model = old$model, raw = old$raw, weights = old[["weights"]],
    dependence = clustered(as.list(clusters)),
    data_names = old[["data_names"]], positions = NULL, dropped = c(old$dropped, alone = 0),
    omitted = old[["na.action"]], kinds = list(dose_treatment())
  )
}

plan_from_1 <- function(old) {
  plan_from_2(old$plan, as.double(old$plan[["points"]]), old$ranges, old$range_scale)
}

basis_from_1 <- function(old, request, sample) {
  if (is.character(old$basis)) {
    return(polynomial_basis(request$basis, old$variables, request$control))
  }
  codings <- factor_codings(basis_frame(old$basis, basis_columns(sample)), request$basis$contrasts)
  formula_basis(old$variables, old$basis, codings, environment(old$formula))
}

# Format 1 did not store how factors were coded, but its variables' names and means give that away.
contrasts_from_1 <- function(old, sample) {
  frame <- basis_frame(old$basis, basis_columns(sample))
  usual <- c("contr.treatment", "contr.sum", "contr.helmert", "contr.SAS", "contr.poly")
  options <- expand.grid(unordered = usual, ordered = rev(usual), stringsAsFactors = FALSE)
  for (j in seq_len(nrow(options))) {
    codings <- factor_codings(frame, unlist(options[j, ]))
    columns <- formula_columns(old$basis, codings, sample, environment(old$formula))$columns
    columns <- columns[old$variables$position]
    means <- vapply(columns, stats::weighted.mean, 0, sample_weights(sample))
    if (identical(names(columns), old$variables$name) &&
          all(abs(means - old$variables$center) < 1e-8 * old$variables$scale)) {
      return(unlist(options[j, ]))
    }
  }
  getOption("contrasts")
}
