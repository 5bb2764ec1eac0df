# The multiplier bootstrap. Draws have a column per estimate, and follow from the request's seed.

# Only two-point multipliers need the estimators, so that argument is left unevaluated otherwise.
bootstrap_draws <- function(request, covariance, estimators, members, groups = NULL) {
  control <- request$control
  if (control$multiplier == "normal") {
    return(normal_draws(request, covariance))
  }
  draws <- list(multiplier = control$multiplier, draws = control$bootstrap, seed = request$seed)
  score_members(estimators, members, list(draws = draws), groups = groups)$output
}

normal_draws <- function(request, covariance) {
  covariance[is.na(covariance)] <- 0
  input <- list(covariance = covariance, size = nrow(covariance),
                draws = request$control$bootstrap, seed = request$seed)
  call_core(core_normal_draws, input, request$control)
}

fit_draws <- function(fit) {
  estimates <- fit$estimates
  estimates$bootstrap$draws %||%
    bootstrap_draws(fit$request, estimates$vcov, fit_estimators(fit), estimates$members)
}

# Bootstrap standard errors, and each draw's largest studentised error.
summarize_draws <- function(draws, errors) {
  call_core(core_summarize_draws, list(values = draws, draws = nrow(draws), errors = errors))
}

bootstrap_summary <- function(draws, covariance) {
  # With this many estimates the draws are slow to redo, and no larger than the covariance.
  c(summarize_draws(draws, sqrt(diag(covariance))),
    if (ncol(draws) >= nrow(draws)) list(draws = draws))
}

need_bootstrap <- function(control) {
  if (control$bootstrap == 0) {
    abort("no_bootstrap", "Uniform bands and tests need bootstrap draws, but this fit has none. ",
          "Fit it again with `bootstrap` above 0 in ocppe_control().")
  }
}
