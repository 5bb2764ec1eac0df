# Panels, two-way dependence and a stratified two-stage sample.

# Units whose own level moves the treatment and the outcome. With `uneven` it moves the slope too,
# and with `persistence` part of the treatment and of the noise carries over between periods.
panel_data <- function(units, periods, uneven = 0, persistence = 0) {
  id <- rep(seq_len(units), each = periods)
  series <- function() {
    shocks <- matrix(stats::rnorm(length(id)), periods)
    for (t in seq_len(periods)[-1]) {
      shocks[t, ] <- persistence * shocks[t - 1, ] + sqrt(1 - persistence^2) * shocks[t, ]
    }
    c(shocks)
  }
  level <- stats::rnorm(units)[id]
  data <- data.frame(id, year = seq_len(periods), x1 = series(), x2 = series(), x3 = series())
  data$d <- 0.7 * level + 0.3 * data$x1 + series()
  data$slope <- 0.5 + uneven * level
  data$y <- data$slope * data$d + 1.5 * level + 0.5 * data$x1 + series()
  data
}

# Units enter and leave at different times, and both variables have a trend.
unbalanced_data <- function(units) {
  data <- panel_data(units, 10, persistence = 0.5)
  trend <- sin(data$year) + data$year / 5
  data$d <- data$d + 0.5 * trend
  data$y <- data$y + (1 + 0.5 * data$slope) * trend
  first <- sample(6, units, replace = TRUE)[data$id]
  data[data$year >= first & data$year <= first + sample(0:9, units, replace = TRUE)[data$id], ]
}

# Firms and years each share part of the treatment and part of the noise.
two_way_data <- function(side) {
  data <- expand.grid(id = seq_len(side), year = seq_len(side))
  shared <- function() {
    0.5 * stats::rnorm(side)[data$id] + 0.5 * stats::rnorm(side)[data$year] + stats::rnorm(side^2)
  }
  data[c("x1", "x2", "x3")] <- replicate(3, stats::rnorm(side^2), FALSE)
  data$d <- 0.5 * data$x1 + shared()
  data$y <- 0.5 * data$d + data$x1 + shared()
  cbind(data, slope = 0.5)
}

# Twenty strata of different levels, with `clusters` in each. Strata with a high level hold more of
# the population, and within a cluster people with a high outcome are drawn more often.
two_stage_data <- function(clusters, sampled = TRUE) {
  id <- rep(seq_len(20 * clusters), each = 30)
  stratum <- (id - 1) %/% clusters + 1
  draw <- function() 0.4 * stats::rnorm(max(id))[id] + stats::rnorm(length(id))
  data <- data.frame(id, stratum, x1 = draw() + (stratum - 10) / 10, x2 = draw(), x3 = draw())
  data$d <- 0.5 * data$x1 + draw()
  data$slope <- 0.5 + 0.3 * data$x2
  data$y <- data$slope * data$d + data$x1 + draw()
  chance <- if (sampled) 0.25 + 0.5 * stats::plogis(data$y) else 1
  data$w <- (1 + stratum / 10) / chance
  data[stats::runif(nrow(data)) < chance, ]
}

# Each case draws `size` times its data, and fits it.
panel_cases <- function() {
  within <- function(draw, formula = y ~ d | x1 + x2 + x3 | id, ...) {
    arguments <- list(...)
    list(draw = draw, fit = function(data) {
      do.call(ocppe::ocppe, c(list(formula, data, ranges = four_ranges), arguments))
    })
  }
  balanced <- function(periods, ...) function(size) panel_data(size * 3000 / periods, periods, ...)
  pooled <- y ~ d | x1 + x2 + x3
  list(
    `2 periods` = within(balanced(2)), `2 periods, clustered` = within(balanced(2), cluster = ~id),
    `5 periods` = within(balanced(5)),
    `5 periods, clustered` = within(balanced(5, persistence = 0.5), cluster = ~id),
    `20 periods` = within(balanced(20)),
    `20 periods, clustered` = within(balanced(20, persistence = 0.5), cluster = ~id),
    `50 units, clustered` = within(function(size) panel_data(50 * size, 30, persistence = 0.5),
                                   cluster = ~id),
    `unbalanced, unit and year effects` = within(function(size) unbalanced_data(600 * size),
                                                 y ~ d | x1 + x2 + x3 | id + year, cluster = ~id),
    `slopes that differ by unit` = within(balanced(5, uneven = 0.3), cluster = ~id),
    `two-way dependence` = within(function(size) two_way_data(60 * sqrt(size)), pooled,
                                  cluster = ~ id + year),
    `stratified two-stage sample` = within(function(size) two_stage_data(10 * size, size == 1),
                                           pooled, weights = ~w, cluster = ~id, strata = ~stratum)
  )
}

study_panels <- function(runs, seed, population_size = 400, cases = panel_cases()) {
  tables <- Map(function(case, name) {
    set.seed(seed)
    truth <- true_slopes(case$draw(population_size), four_ranges)
    results <- repeat_runs(runs, seed, function() {
      judge_fit(name, truth, quiet(case$fit(case$draw(1))))
    })
    average_runs(results, c("case", "term"), runs, seed)
  }, cases, names(cases))
  list(panels = do.call(rbind, tables))
}
