# The multiplier bootstrap. Draws have a column per estimate, and follow from the seed in a
# result's `about`.

# Only two-point multipliers need the `statistics`, so they are left unevaluated otherwise.
bootstrap_draws <- function(about, covariance, statistics) {
  control <- about$control
  if (control$multiplier == "normal") {
    return(normal_draws(about, covariance))
  }
  draws <- list(multiplier = control$multiplier, draws = control$bootstrap, seed = about$seed)
  score_statistics(statistics, list(draws = draws))$output
}

normal_draws <- function(about, covariance) {
  covariance[is.na(covariance)] <- 0
  input <- list(covariance = covariance, size = nrow(covariance),
                draws = about$control$bootstrap, seed = about$seed)
  call_core(core_normal_draws, input, about$control)
}

# The draws behind a result's band. Two-point multipliers need the `estimators`.
result_draws <- function(result, estimators) {
  result$bootstrap$draws %||% bootstrap_draws(result$about, result$vcov,
                                              effect_statistics(estimators, result$interventions))
}

fit_draws <- function(fit) {
  result_draws(fit$estimates, fit_estimators(fit))
}

# Bootstrap standard errors, and each draw's largest studentised error.
summarize_draws <- function(draws, errors) {
  call_core(core_summarize_draws, list(values = draws, draws = nrow(draws), errors = errors))
}

# `skews` come from `band_skews()`.
bootstrap_summary <- function(draws, covariance, skews) {
  errors <- sqrt(diag(covariance))
  summary <- summarize_draws(draws, errors)
  if (any(skews != 0)) {
    skewed <- draws - draws^2 * rep(ifelse(skews != 0, skews / errors, 0), each = nrow(draws))
    summary$largest <- summarize_draws(skewed, errors)$largest
  }
  # With this many estimates the draws are slow to redo, and no larger than the covariance.
  c(summary, if (ncol(draws) >= nrow(draws)) list(draws = draws))
}

# Effects within this many standard errors of zero get no skew, so that a band still leaves out zero
# just when the test of no effect rejects.
unskewed_errors <- 4

# A range that happens to be narrow shrinks an estimate and its standard error alike, so their ratio
# has a long tail toward zero. This is the error's relative change when the estimate moves by one
# error; vignette("method") derives it. `shares` of the sample lie behind each estimate.
band_skews <- function(values, covariance, shares, sample) {
  rows <- effective_rows(sample) * shares / (1 - shares)
  squares <- values^2 / diag(covariance)
  beyond <- sign(values) * sqrt(pmax(squares - unskewed_errors^2, 0))
  skews <- 2 * beyond / rows * pmax(1 - squares / rows, 0)
  replace(skews, !is.finite(skews), 0)
}

need_bootstrap <- function(control) {
  if (control$bootstrap == 0) {
    abort("no_bootstrap", "Uniform bands and tests need bootstrap draws, but this fit has none. ",
          "Fit it again with `bootstrap` above 0 in ocppe_control().")
  }
}
