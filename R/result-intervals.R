# Critical values and degrees of freedom.

alternatives <- c("two.sided", "greater", "less")

pointwise_critical <- function(level, freedom = Inf) {
  stats::qt((1 + level) / 2, freedom)
}

# The value that lies as far out in Student's distribution as `z` does in the normal one, and back.
as_student <- function(z, freedom) {
  t <- -sign(z) * stats::qt(stats::pnorm(-abs(z), log.p = TRUE), freedom, log.p = TRUE)
  ifelse(rep_len(is.finite(freedom), length(t)), t, z)
}

as_normal <- function(t, freedom) {
  z <- -sign(t) * stats::qnorm(stats::pt(-abs(t), freedom, log.p = TRUE), log.p = TRUE)
  ifelse(rep_len(is.finite(freedom), length(z)), z, t)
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
  need_bootstrap(result)
  as_student(uniform_critical(result$bootstrap$largest, level), result$freedom)
}

# The usual columns of a table of estimates. An estimate without any error has no test.
inference_columns <- function(estimate, error, critical, freedom, alternative = "two.sided") {
  estimate <- unname(estimate)
  error <- unname(error)
  statistic <- ifelse(error > 0, estimate / error, NA_real_)
  p_value <- switch(check_choice(alternative, "alternative", alternatives),
    two.sided = 2 * stats::pt(-abs(statistic), freedom),
    greater = stats::pt(-statistic, freedom),
    less = stats::pt(statistic, freedom)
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

# Their degrees of freedom. Estimates with fewer than the whole fit's, its `most`, rest on clusters
# of their own, and are combined by Welch's rule.
contrast_freedom <- function(contrasts, errors, freedom, most) {
  variances <- sweep(contrasts, 2, errors, `*`)^2
  shares <- variances / pmax(rowSums(variances), .Machine$double.xmin)
  pmin(1 / as.vector(shares^2 %*% ifelse(freedom < most, 1 / freedom, 0)), most)
}

# Those of Barnard and Rubin, for an estimate from `count` imputations that make this `share` of its
# variance. Complete data would have `complete`.
imputed_freedom <- function(share, count, complete) {
  share <- pmin(replace(share, is.nan(share), 0), 1)
  observed <- (complete + 1) / (complete + 3) * complete * (1 - share)
  pmax(1 / (share^2 / (count - 1) + 1 / observed), 1)
}
