# From a fit to its estimators, and to others for the same data.

fit_estimators <- function(fit) {
  Map(new_estimator, list(fit$request), estimator_samples(fit$sample), fit$basis, fit$nuisances)
}

# The fit's estimators, trained again for another `plan` or on other `bases`.
retrained <- function(fit, plan, bases = fit$basis) {
  Map(train_estimator, list(fit$request), estimator_samples(fit$sample), bases, list(plan),
      lapply(fit$nuisances, `[[`, "moves"))
}

# The same, but with the fit's own models if they have all the slices of `plan`.
estimators_for <- function(fit, plan) {
  own <- fit$nuisances[[1]]$plan
  positions <- match_slices(plan$slices, own$slices)
  if (anyNA(positions) || is.null(own$refit)) {
    return(retrained(fit, plan))
  }
  lapply(fit_estimators(fit), function(estimator) {
    estimator$nuisances$plan <- plan
    estimator$nuisances$splits <- lapply(estimator$nuisances$splits, function(split) {
      replace(split, "models", list(lapply(split$models, function(model) {
        replace(model, "cdf", list(model$cdf[, positions, drop = FALSE]))
      })))
    })
    with_targets(estimator)
  })
}

# The estimators that give the worlds of a fit's moves, with the means of the ranges in `table` and
# the shares under `lines`.
world_estimators <- function(fit, table, distribution, what, lines = numeric()) {
  plan <- fit_procedure(fit$request)$plan_distribution(table, distribution, lines, what)
  estimators_for(fit, plan)
}

need_one_treatment <- function(fit, what) {
  names <- names(fit$sample$treatments)
  if (length(names) > 1) {
    abort("several_treatments", what, " cannot yet take several treatments, but this fit has ",
          listing(ticks(names)), ". Fit one of them, with the others among the controls.")
  }
}

# These two add up over a fit's treatments. The compliers' two worlds share one basis.
count_selected <- function(fit, part) {
  own <- fit$nuisances[seq_along(fit$basis)]
  sum(vapply(own, function(each) ncol(selected_terms(each, part)), 0L))
}

count_offered <- function(fit) {
  sum(vapply(fit$nuisances[seq_along(fit$basis)], `[[`, 0L, "offered"))
}

need_quantiles <- function(fit, distribution) {
  if (is_binary(distribution)) {
    abort("outcome", "The outcome ", ticks(fit$sample$outcome), " has only 2 values, so its ",
          "quantiles do not move smoothly. The fit itself gives the effect on its mean.")
  }
}

narrow_ranges <- function(fit, tau, distribution) {
  need_quantiles(fit, distribution)
  levels <- narrow_levels(tau, distribution, fit$sample, fit$request$control)
  is_stuck <- quantiles(distribution, tau) %in% sticky_values(distribution)$value
  levels[is_stuck, ] <- rep(0:1, each = sum(is_stuck))
  table <- range_table(list(lower = levels[, 1], upper = levels[, 2], scale = "quantile"),
                       distribution)
  absent <- is_stuck | !is.na(table$reason)
  is_thin <- !absent & table$rows < few_range_rows
  if (any(is_thin)) {
    warn("thin_range", "Fewer than ", few_range_rows, " rows of ", ticks(fit$sample$outcome),
         " lie around ", counted(sum(is_thin), "level"), " (", listing(number(tau[is_thin])),
         "). Standard errors cannot be trusted with so few. Choose levels nearer the middle.")
  }
  list(table = table, absent = absent)
}

# Nobody can tell which rows are compliers, so nothing can be split among them or read from them.
need_known_people <- function(fit, what, remedy) {
  if (has_compliers(fit$sample)) {
    abort("instrument", what, " needs to know whom an effect is about, but this fit is for ",
          "compliers, who cannot be told from other rows. ", remedy)
  }
}

offer_remedy <- function(fit) {
  paste0("Use it on the instrument's own effect: `update(fit, . ~ ",
         as_code(instrument_names(fit$sample)), " | ., instrument = NULL)`.")
}
