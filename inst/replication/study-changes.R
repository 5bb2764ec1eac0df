# Whole changes, their overlap, and measures of the distribution.

# `dose(x)` draws the treatment, and `outcome(d, x, u)` is that of people with the normal rank `u`.
change_case <- function(dose, outcome, to, from = NULL, k = 6, prepare = identity, ...) {
  at <- function(formula, d) eval(formula[[2]], list(d = d)) + 0 * d
  draw <- function(n) {
    x <- prepare(controls(n, k))
    d <- dose(x)
    u <- noise(x)
    data <- cbind(y = outcome(d, x, u), d, after = outcome(at(to, d), x, u), x)
    if (!is.null(from)) data$before <- outcome(at(from, d), x, u)
    data
  }
  new_case(draw, intervention = ocppe::change_to(to, from), ...)
}

birth_weight <- function(d, x, u) {
  3400 + 100 * x$x1 + 150 * x$x2 + 400 * u - (d > 0) * (120 - 60 * u) - 60 * log1p(d)
}

skewed_dose <- function(x) stats::rlnorm(nrow(x), 2 + 0.3 * x$x1, 0.7)

levelling_weight <- function(d, x, u) 3500 + 150 * x$x1 + 200 * (x$x2 - log1p(d)) + 400 * u

earnings <- function(d, x, u) exp(0.4 * x$x1 + 0.2 * x$x3 + 0.6 * u + d * (0.3 - 0.15 * u))

take_up <- function(strength) {
  function(x) stats::rbinom(nrow(x), 1, stats::plogis(strength * (x$x1 + x$x2 / 2) - 0.5))
}

wage <- function(d, x, u) exp(1 + 0.08 * d + 0.2 * x$x1 + u * (0.26 + 0.02 * d))

schooling <- function(x) stats::rnorm(nrow(x), 12 + x$x1, 2)

change_cases <- function() {
  list(
    halve = change_case(skewed_dose, levelling_weight, ~ d / 2),
    limit = change_case(function(x) x$x1 / 2 + noise(x),
                        function(d, x, u) 0.3 * d + x$x1 + u * exp(d / 4), ~ pmin(d, 0.5)),
    quit = change_case(takers_dose, birth_weight, ~0),
    `quit, in a panel` = change_case(
      function(x) takers_dose(transform(x, x1 = x$x1 + x$level)),
      function(d, x, u) birth_weight(d, x, u) + 200 * x$level, ~0, effects = "g", cluster = ~g,
      prepare = function(x) {
        g <- rep(seq_len(nrow(x) / 5), each = 5)
        cbind(x, g, level = shared_by(g))
      }
    ),
    `quit, in a survey` = quit_in_survey(),
    binary = change_case(take_up(0.8), earnings, ~1),
    `binary, all against none` = change_case(take_up(0.8), earnings, ~1, ~0),
    diploma = change_case(
      function(x) {
        d <- pmin(pmax(round(schooling(x) + 1), 8), 18)
        d + (d == 11 & noise(x) > 0)
      },
      function(d, x, u) 0.05 * d + 0.1 * (d >= 12) + 0.2 * (d >= 16) + 0.2 * x$x1 + u / 2,
      ~ pmin(d + 1, 18)
    ),
    pay = change_case(schooling, wage, ~ pmax(d, 12), k = 4)
  )
}

# Clusters of 30 in ten strata, in which the light babies of smokers are drawn most often.
quit_in_survey <- function() {
  case <- change_case(
    takers_dose, function(d, x, u) birth_weight(d, x, 0.3 * x$shared + sqrt(0.91) * u), ~0,
    weights = ~w, cluster = ~g, strata = ~stratum, n = 6000, prepare = function(x) {
      g <- ceiling(seq_len(nrow(x)) / 30)
      x$x1 <- 0.4 * shared_by(g) + x$x1 + (g %% 10 - 4.5) / 10
      cbind(x, g, stratum = g %% 10, shared = shared_by(g))
    }
  )
  population <- case$draw
  replace(case, c("population", "draw"), list(population, function(n) {
    data <- population(n)
    data$w <- 1 / (0.2 + 0.2 * (data$d > 0) + 0.5 * stats::plogis(data$y, 3300, 300, FALSE))
    data[stats::runif(n) < 1 / data$w, ]
  }))
}

# Chances of treatment that reach 0.001, and shifts of up to three conditional standard deviations.
overlap_cases <- function() {
  shifted <- function(to) {
    change_case(function(x) x$x1 + noise(x), function(d, x, u) 2 * tanh(d / 3) + x$x1 + u, to)
  }
  list(
    `chances down to 0.01` = change_case(take_up(1.4), earnings, ~1, ~0),
    `chances down to 0.001` = change_case(take_up(2.4), earnings, ~1, ~0),
    `a shift of half a deviation` = shifted(~ d + 0.5), `a shift of 1.5` = shifted(~ d + 1.5),
    `a shift of 3` = shifted(~ d + 3)
  )
}

study_changes <- function(runs, seed) {
  list(changes = cover_cases(c(change_cases(), overlap_cases()), runs, seed, warning = "overlap"))
}

# Each measure, with its value by its definition. The poverty `line` is in the outcome's units.
measures_by_hand <- function(line) {
  quantile <- function(y, level) y[ceiling(level * length(y))]
  list(
    mean = list(ocppe::measure_mean(), mean),
    sd = list(ocppe::measure_sd(), stats::sd),
    median = list(ocppe::measure_quantile(0.5), function(y) quantile(y, 0.5)),
    ratio = list(ocppe::measure_ratio(), function(y) quantile(y, 0.9) / quantile(y, 0.1)),
    share = list(ocppe::measure_share(), function(y) sum(y[y > quantile(y, 0.9)]) / sum(y)),
    gini = list(ocppe::measure_gini(), function(y) {
      sum((2 * seq_along(y) - 1) * y) / sum(y) / length(y) - 1
    }),
    below = list(ocppe::measure_below(line), function(y) mean(y <= line)),
    above = list(ocppe::measure_above(3 * line), function(y) mean(y > 3 * line)),
    gap = list(ocppe::measure_gap(line), function(y) mean(pmax(1 - y / line, 0))),
    relative = list(ocppe::measure_below(0.6, relative = TRUE),
                    function(y) mean(y <= 0.6 * quantile(y, 0.5)))
  )
}

study_measures <- function(runs, seed) {
  shift <- new_case(function(n) {
    x <- controls(n, 4)
    d <- schooling(x)
    u <- noise(x)
    cbind(y = wage(d, x, u), d, slope = wage(d, x, u) * (0.08 + 0.02 * u), x)
  })
  cases <- list(`pay, the change` = change_cases()$pay, `pay, a shift` = shift,
                `riches, a shift` = new_case(riches_data))
  tables <- Map(function(case, name, line) {
    measures <- measures_by_hand(line)
    values <- function(y) vapply(measures, function(measure) measure[[2]](sort(y)), 0)
    truth <- in_populations(case$draw, times = 12, function(population) {
      if (!is.null(population[["after"]])) {
        return(values(population$after) - values(population$y))
      }
      step <- 0.2 * population$slope
      (values(population$y + step) - values(population$y - step)) / 0.4
    })
    results <- repeat_runs(runs, seed, function() {
      fit <- quiet(fit_case(case))
      judge_warned(name, truth, ocppe::ocppe_measures(fit, lapply(measures, `[[`, 1)), "heavy_tail")
    })
    cbind(measure = names(measures), average_runs(results, c("case", "term"), runs, seed))
  }, cases, names(cases), c(4, 4, 0.5))
  list(measures = do.call(rbind, tables))
}
