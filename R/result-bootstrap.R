# The multiplier bootstrap. Draws have a column per estimate, and follow from the seed in a
# result's `about`.

result_draws <- function(result) {
  need_covariance(result)
  control <- result$about$control
  if (!is.null(result$bootstrap$draws)) {
    return(result$bootstrap$draws)
  }
  draws <- if (control$multiplier == "normal") normal_draws(result$about, result$covariance) else
    score_statistics(with_inputs(result$sources[[1]]), list(draws = list(
      multiplier = control$multiplier, draws = control$bootstrap, seed = result$about$seed
    )))$output
  if (is.null(result$map)) draws else map_columns(result$map, draws)
}

with_bootstrap <- function(result) {
  draws <- result_draws(result)
  errors <- unname(result$errors)
  summary <- summarize_draws(draws, errors)
  if (any(result$skews != 0)) {
    bends <- ifelse(result$skews != 0, result$skews / errors, 0)
    summary$largest <- summarize_draws(draws - draws^2 * rep(bends, each = nrow(draws)),
                                       errors)$largest
  }
  # With so many statistics the draws are slow to redo, and no larger than their covariance.
  if (min(ncol(draws), ncol(result$covariance)) >= nrow(draws)) summary$draws <- draws
  revised_result(result, bootstrap = summary)
}

normal_draws <- function(about, covariance) {
  input <- list(covariance = covariance, size = nrow(covariance),
                draws = about$control$bootstrap, seed = about$seed)
  call_core(core_normal_draws, input, about$control)
}

# Bootstrap standard errors, and each draw's largest studentised error.
summarize_draws <- function(draws, errors) {
  call_core(core_summarize_draws, list(values = draws, draws = nrow(draws), errors = errors))
}

need_bootstrap <- function(result) {
  draws <- result$about$control$bootstrap
  if (draws == 0) {
    abort("no_bootstrap", "Uniform bands and tests need bootstrap draws, but this fit has none. ",
          "Fit it again with `bootstrap` above 0 in ocppe_control().")
  }
  check_limit(cells(length(result$values), draws), "draw_cells", "bootstrap values",
              "Ask for fewer.")
}
