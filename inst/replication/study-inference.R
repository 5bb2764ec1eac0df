# Coverage for every kind of intervention, and the size and power of the tests. The coverage study
# uses the Appendix B design with 10 controls and 2,000 rows, where a person's slope is 1 + x1.

inference_cases <- function(population) {
  d <- population$d
  spread <- stats::sd(d)
  target <- function(d) stats::pnorm(d, 0.5, 0.8 * spread)
  environment(target) <- list2env(list(spread = spread), parent = baseenv())
  list(
    shift = list(ocppe::nudge_shift(), 1),
    scale = list(ocppe::nudge_scale(), d),
    spread = list(ocppe::nudge_spread(), d),
    location_scale = list(ocppe::nudge_location_scale(3, 1), d + 3),
    toward = list(ocppe::nudge_toward(1), 1 - d),
    formula = list(ocppe::nudge(~ d + delta * stats::plogis(x2)), stats::plogis(population$x2)),
    distribution = list(
      ocppe::nudge_distribution(target),
      (stats::pnorm(d, 0, spread) - target(d)) / stats::dnorm(d, 0, spread)
    )
  )
}

study_inference <- function(runs, seed, population_rows = 4e6) {
  set.seed(seed)
  population <- ocppe::ocppe_simulate(n = population_rows, controls = 10)
  y <- population$y
  slope <- 1 + population$x1
  breaks <- stats::quantile(y, 1:9 / 10)
  cases <- inference_cases(population)
  nudges <- lapply(cases, `[[`, 1)
  truths <- lapply(cases, function(case) range_means(case[[2]] * slope, y, breaks))
  fixed <- c(-Inf, 0, 2, Inf)
  # A velocity that bends, whose representer the quadratic basis cannot follow.
  curved <- ocppe::nudge_toward(tanh)
  spline <- ~ splines::ns(d, 5) * .
  delta <- 0.05
  around_quartiles <- stats::quantile(y, rep(1:3 / 4, each = 2) + c(-1, 1) / 100)
  others <- list(
    curved = range_means((tanh(population$d) - population$d) * slope, y, breaks),
    between = range_means(slope, y, fixed),
    predict = range_means(y + delta * slope, y, breaks),
    uqpe = range_means(slope, y, around_quartiles)[c(1, 3, 5)]
  )
  rm(population, cases, y, slope)
  results <- repeat_runs(runs, seed, function() {
    data <- appendix_data(2000)
    fit <- function(nudge, ranges = 1:9 / 10, ...) ocppe::ocppe(y ~ d | ., data, nudge, ranges, ...)
    judge <- function(case, truth, table) {
      pointwise <- table(uniform = FALSE)
      data.frame(case, cell = seq_along(truth), truth, estimate = pointwise$estimate,
                 pointwise = covers(pointwise, truth),
                 uniform = all(covers(table(uniform = TRUE), truth)))
    }
    tidied <- function(fit) function(...) ocppe::tidy(fit, ...)
    fits <- lapply(nudges, fit)
    between <- fit(nudges$shift, ocppe::outcome_between(fixed[-4], fixed[-1]))
    rbind(
      do.call(rbind, Map(judge, names(nudges), truths, lapply(fits, tidied))),
      judge("all seven", unlist(truths), tidied(fit(nudges))),
      judge("curved target", others$curved, tidied(fit(curved))),
      judge("curved target, spline basis", others$curved, tidied(fit(curved, basis = spline))),
      judge("outcome_between", others$between, tidied(between)),
      judge("predict", others$predict, function(...) stats::predict(fits$shift, delta, ...)),
      judge("uqpe", others$uqpe, function(...) ocppe::ocppe_uqpe(fits$shift, 1:3 / 4, ...))
    )
  })
  # The coverage of a band is one figure, so in 1,000 runs its Monte Carlo error is a third of the
  # distance to 93%. Further runs tell a shortfall from noise.
  first <- min(runs, 1000)
  average <- function(count) {
    average_runs(results[seq_len(nrow(results) / runs * count), ], c("case", "cell"), count, seed)
  }
  list(inference = do.call(rbind, lapply(unique(c(first, runs)), average)))
}

# Asking for the effect on everyone spares the search for quantiles in the truth, which is not used.
appendix_data <- function(n) {
  ocppe::ocppe_simulate(n = n, controls = 10, ranges = 0:1)
}

# x5 affects nothing, so with a constant slope these interventions all have the same effect in every
# range. That is also the least favourable case for the test of the best one.
study_tests <- function(runs, seed) {
  nudges <- ocppe::nudge(~ d + delta * (1 + a * x5), a = c(-1, 0, 1))
  slopes <- list(
    none = function(x) 0, constant = function(x) 1, small = function(x) 0.15,
    by_range = function(x) 1 + 0.7 * x$x1, by_nudge = function(x) 1 + 0.25 * x$x5
  )
  cases <- data.frame(
    null = rep(c("no_effect", "equal_ranges", "equal_interventions", "best_intervention"), 2),
    holds = rep(c(TRUE, FALSE), each = 4),
    slope = c("none", rep("constant", 3), "small", "by_range", "by_nudge", "by_nudge")
  )
  results <- repeat_runs(runs, seed, function() {
    fits <- lapply(slopes, function(slope) {
      ocppe::ocppe(y ~ d | ., linear_data(2000, slope), nudges, seq(0.1, 0.9, 0.2))
    })
    rejects <- function(scaled) {
      mapply(function(null, slope) {
        ocppe::ocppe_test(fits[[slope]], null, best = 1, scaled = scaled)$p.value <= 0.05
      }, cases$null, cases$slope)
    }
    cbind(cases[c("null", "holds")], scaled = rejects(TRUE), unscaled = rejects(FALSE))
  })
  list(tests = average_runs(results, c("null", "holds"), runs, seed))
}
