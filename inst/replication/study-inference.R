# Coverage for every kind of intervention, and the size and power of the tests, in two designs: the
# paper's with 10 controls and 2,000 rows, and `dose` with 3,000.

# `response` is the part of the outcome that the treatment causes, and `slope` its derivative. `cdf`
# and `density` are the treatment's, and `target` is a distribution to move it toward.
inference_designs <- function() {
  lognormal <- function(f) {
    function(d) stats::pnorm(0.3) * f(d, 2, sqrt(0.58)) + stats::pnorm(-0.3) * f(d, 1.7, sqrt(0.58))
  }
  spread <- sqrt(1 + pi^2 / 12)
  list(
    appendix = list(
      draw = function(n = 2000) ocppe::ocppe_simulate(n = n, controls = 10, ranges = 0:1),
      response = function(data) data$d * (1 + data$x1), slope = function(data) 1 + data$x1,
      cdf = function(d) stats::pnorm(d, 0, spread),
      density = function(d) stats::dnorm(d, 0, spread),
      target = function(d) stats::pnorm(d, 0.5, 0.8 * spread), ranges = 1:9 / 10, cut = 0, unit = 1
    ),
    dose = list(
      draw = function(n = 3000) ocppe::ocppe_simulate("dose", n, ranges = 0:1),
      response = function(data) -200 * log1p(data$d), slope = function(data) -200 / (1 + data$d),
      cdf = lognormal(stats::plnorm), density = lognormal(stats::dlnorm),
      target = function(d) stats::plnorm(d, 1.7, 0.65), ranges = four_ranges, cut = 3000, unit = -20
    )
  )
}

# Each nudge with its velocity in the `population`.
inference_cases <- function(population, design) {
  d <- population$d
  list(
    shift = list(ocppe::nudge_shift(), 1),
    scale = list(ocppe::nudge_scale(), d),
    `toward tanh` = list(ocppe::nudge_toward(tanh), tanh(d) - d),
    spread = list(ocppe::nudge_spread(), d - mean(d)),
    location_scale = list(ocppe::nudge_location_scale(3, 1), d + 3),
    toward = list(ocppe::nudge_toward(1), 1 - d),
    formula = list(ocppe::nudge(~ d + delta * stats::plogis(x2)), stats::plogis(population$x2)),
    distribution = list(ocppe::nudge_distribution(design$target),
                        (design$cdf(d) - design$target(d)) / design$density(d))
  )
}

study_inference <- function(runs, seed, population_rows = 4e6, designs = inference_designs()) {
  tables <- lapply(designs, cover_interventions, runs, seed, population_rows)
  list(inference = do.call(rbind, Map(cbind, design = names(designs), tables)))
}

cover_interventions <- function(design, runs, seed, population_rows) {
  set.seed(seed)
  population <- design$draw(population_rows)
  y <- population$y
  slope <- design$slope(population)
  breaks <- stats::quantile(y, design$ranges)
  cases <- inference_cases(population, design)
  nudges <- lapply(cases, `[[`, 1)
  truths <- lapply(cases, function(case) range_means(case[[2]] * slope, y, breaks))
  fixed <- c(-Inf, design$cut, Inf)
  around_quartiles <- stats::quantile(y, rep(1:3 / 4, each = 2) + c(-1, 1) / 100)
  others <- list(
    between = range_means(slope, y, fixed), predict = range_means(y + 0.05 * slope, y, breaks),
    uqpe = range_means(slope, y, around_quartiles)[c(1, 3, 5)]
  )
  rm(population, cases, y, slope)
  results <- repeat_runs(runs, seed, function() {
    data <- design$draw()
    fit <- function(nudge, ranges = design$ranges) {
      quiet(ocppe::ocppe(y ~ d | ., data, nudge, ranges))
    }
    alone <- lapply(nudges[1:3], fit)
    together <- judge_fit("all", unlist(truths), fit(nudges))
    together$case <- paste(rep(names(nudges), lengths(truths)), "among all")
    between <- fit(nudges$shift, ocppe::outcome_between(fixed[-3], fixed[-1]))
    rbind(
      do.call(rbind, Map(judge_fit, names(alone), truths[1:3], alone)), together,
      judge_fit("outcome_between", others$between, between),
      judge_table("predict", others$predict, function(...) stats::predict(alone$shift, 0.05, ...)),
      judge_table("uqpe", others$uqpe, function(...) ocppe::ocppe_uqpe(alone$shift, 1:3 / 4, ...))
    )
  })
  average_runs(results, c("case", "term"), runs, seed)
}

# `idle` affects nothing, so these interventions all have the same effect in every range. That is
# also the least favourable case for the test of the best one.
study_tests <- function(runs, seed, designs = inference_designs()) {
  nudges <- ocppe::nudge(~ d + delta * (1 + a * idle), a = c(-1, 0, 1))
  cases <- data.frame(
    null = rep(c("no_effect", "equal_ranges", "equal_interventions", "best_intervention"), 2),
    holds = rep(c(TRUE, FALSE), each = 4),
    outcome = c("none", "constant", rep("own", 4), "by_nudge", "by_nudge")
  )
  tables <- lapply(designs, function(design) {
    results <- repeat_runs(runs, seed, function() {
      data <- design$draw()
      data$idle <- stats::rnorm(nrow(data))
      none <- data$y - design$response(data)
      outcomes <- list(none = none, constant = none + design$unit * data$d, own = data$y,
                       by_nudge = data$y + 0.25 * abs(design$unit) * data$d * data$idle)
      fits <- lapply(outcomes, function(y) {
        quiet(ocppe::ocppe(y ~ d | ., replace(data, "y", list(y)), nudges, four_ranges))
      })
      rejects <- function(scaled) {
        mapply(function(null, outcome) {
          ocppe::ocppe_test(fits[[outcome]], null, best = 1, scaled = scaled)$p.value <= 0.05
        }, cases$null, cases$outcome)
      }
      cbind(cases[c("null", "holds")], scaled = rejects(TRUE), unscaled = rejects(FALSE))
    })
    average_runs(results, c("null", "holds"), runs, seed)
  })
  list(tests = do.call(rbind, Map(cbind, design = names(designs), tables)))
}
