# Informative weights with clusters, and a confounder of known strength.

# Clusters of unequal size share part of their treatment and of their noise.
clustered_population <- function(clusters) {
  id <- rep(seq_len(clusters), 10 + stats::rpois(clusters, 10))
  draw <- function(share) {
    sqrt(share) * stats::rnorm(clusters)[id] + sqrt(1 - share) * stats::rnorm(length(id))
  }
  x1 <- draw(0)
  x2 <- draw(0.2)
  d <- 0.5 * x2 + draw(0.3)
  data.frame(y = (1 + 0.5 * x1) * d + x1 + 0.5 * x2 + draw(0.3), d, x1, x2, x3 = draw(0), id)
}

# People with a high outcome or a high x1 are sampled more often.
study_survey <- function(runs, seed, population_clusters = 2e5) {
  set.seed(seed)
  population <- clustered_population(population_clusters)
  ranges <- seq(0.1, 0.9, 0.2)
  truth <- range_means(1 + 0.5 * population$x1, population$y, stats::quantile(population$y, ranges))
  rm(population)
  results <- repeat_runs(runs, seed, function() {
    data <- clustered_population(300)
    data$w <- 1 / (0.2 + 0.7 * stats::plogis(data$y + data$x1))
    data <- data[stats::runif(nrow(data)) < 1 / data$w, ]
    fit <- function(...) ocppe::ocppe(y ~ d | x1 + x2 + x3, data, ranges = ranges, ...)
    fits <- list(
      `weights and clusters` = fit(weights = ~w, cluster = ~id),
      `the same, cross-fitted` = fit(weights = ~w, cluster = ~id, folds = 5),
      `weights only` = fit(weights = ~w), `clusters only` = fit(cluster = ~id)
    )
    do.call(rbind, Map(judge_fit, names(fits), list(truth), fits))
  })
  list(survey = average_runs(results, c("case", "term"), runs, seed))
}

confounded_data <- function(n) {
  x <- stats::rnorm(n)
  hidden <- stats::rnorm(n)
  d <- x + 0.5 * hidden + stats::rnorm(n)
  data.frame(y = d + x + 0.5 * hidden + stats::rnorm(n), d, x, hidden)
}

# The share of the winsorised outcome's residual variance that the hidden variable explains. With
# it or without it the outcome is normal given the rest, so both regressions are known exactly.
hidden_share <- function(population, ends) {
  winsorised <- pmin(pmax(population$y, ends[1]), ends[2])
  residual_variance <- function(formula) {
    fit <- stats::lm(formula, population)
    excess <- function(end) {
      z <- (stats::fitted(fit) - end) / stats::sigma(fit)
      stats::sigma(fit) * (z * stats::pnorm(z) + stats::dnorm(z))
    }
    mean((winsorised - ends[1] - excess(ends[1]) + excess(ends[2]))^2)
  }
  1 - residual_variance(y ~ d + x + hidden) / residual_variance(y ~ d + x)
}

# The true effect is 1, and the hidden variable explains a fifth of the treatment's residual.
study_sensitivity <- function(runs, seed, population_rows = 1e6) {
  set.seed(seed)
  population <- confounded_data(population_rows)
  ranges <- list(c(0.1, 0.4), c(0.4, 0.6), c(0.05, 0.95))
  c_y <- vapply(
    ranges, function(range) hidden_share(population, stats::quantile(population$y, range)), 0
  )
  rm(population)
  results <- repeat_runs(runs, seed, function() {
    fit <- ocppe::ocppe(y ~ d | x, confounded_data(4000), ranges = ranges)
    bounds <- do.call(rbind, lapply(seq_along(ranges), function(j) {
      ocppe::ocppe_sensitivity(fit, c_y = c_y[j], c_d = 0.2)$bounds[j, ]
    }))
    data.frame(
      term = bounds$term, c_y, estimate = bounds$estimate, lower = bounds$lower,
      plain_covers = covers(ocppe::tidy(fit), 1),
      bounds_cover = bounds$lower <= 1 & 1 <= bounds$upper,
      interval_covers = covers(bounds, 1)
    )
  })
  list(sensitivity = average_runs(results, "term", runs, seed))
}
