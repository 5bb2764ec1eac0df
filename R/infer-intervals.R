alternatives <- c("two.sided", "greater", "less")

pointwise_critical <- function(level, freedom = Inf) {
  stats::qt((1 + level) / 2, freedom)
}

# The rank counts the data as one more draw, as p-values do. So a band leaves out zero just when the
# test of no effect rejects.
uniform_critical <- function(largest, level) {
  rank <- min(ceiling(level * (length(largest) + 1) - 1e-9), length(largest))
  max(sort(largest)[rank], pointwise_critical(level))
}

# For each estimate, how many standard errors its interval reaches.
critical_value <- function(result, level, uniform) {
  level <- check_level(level)
  if (!check_flag(uniform, "uniform")) {
    return(pointwise_critical(level, result$freedom))
  }
  need_bootstrap(result$about$control)
  rep(uniform_critical(result$bootstrap$largest, level), length(result$values))
}

# The usual columns of a table of estimates. An estimate without any error has no test.
inference_columns <- function(estimate, error, critical, alternative = "two.sided") {
  estimate <- unname(estimate)
  error <- unname(error)
  statistic <- ifelse(error > 0, estimate / error, NA_real_)
  p_value <- switch(check_choice(alternative, "alternative", alternatives),
    two.sided = 2 * stats::pnorm(-abs(statistic)),
    greater = stats::pnorm(-statistic),
    less = stats::pnorm(statistic)
  )
  list(
    estimate = estimate, std.error = error, statistic = statistic, p.value = p_value,
    conf.low = estimate - critical * error, conf.high = estimate + critical * error
  )
}

# The standard errors of the combinations in the rows of `contrasts`. A combination that cancels
# up to rounding gets exactly zero.
contrast_errors <- function(contrasts, covariance) {
  variance <- rowSums((contrasts %*% covariance) * contrasts)
  ceiling <- drop(abs(contrasts) %*% sqrt(diag(covariance)))^2
  sqrt(ifelse(variance > 1e-11 * ceiling, variance, 0))
}
