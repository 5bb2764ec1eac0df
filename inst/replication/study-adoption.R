# Policies that units `g` adopt in their `first` period, and keep.

# `before` is each row's outcome without the policy.
adopted_rows <- function(g, period, first, before, gain, ...) {
  d <- as.double(period >= first)
  data.frame(y = before + d * gain, d, g, period, first, before, ...)
}

# A panel of five years, whose units differ ten times more than they change. Those with a low
# `level` may `drift` in the cohorts that adopt.
county_data <- function(n, drift = 0) {
  g <- rep(seq_len(n / 5), each = 5)
  period <- rep(1:5, n / 5)
  first <- sample(c(2, 4, 5, Inf), n / 5, TRUE, c(0.04, 0.08, 0.26, 0.62))[g]
  level <- shared_by(g)
  before <- 1.5 * level + is.finite(first) * (0.4 - drift * period * (level < stats::qnorm(0.25))) +
    sin(period) / 5 + 0.15 * stats::rnorm(n)
  adopted_rows(g, period, first, before, (0.02 * level - 0.05) * (1 + period - pmin(first, 5)),
               w = exp(0.5 * shared_by(g) + 0.2 * level))
}

# Cross-sections of 50 unequal states in eight years, with shocks that persist.
state_sections <- function(n, treated) {
  g <- sample(50, n, TRUE, exp(0.7 * stats::qnorm(stats::ppoints(50))))
  period <- sample(8, n, TRUE)
  first <- sample(c(sample(3:7, treated, TRUE), rep(Inf, 50 - treated)))[g]
  shocks <- replicate(50, as.vector(stats::filter(stats::rnorm(8), 0.7, "recursive")))
  u <- stats::rnorm(n)
  adopted_rows(g, period, first,
               0.3 * stats::rnorm(50)[g] + period / 10 + shocks[cbind(period, g)] / 20 + u,
               (0.1 - u / 20) * sqrt(pmax(1 + period - first, 0)))
}

# Two groups in two cross-sections. `x1` has a trend of its own, and the treated group's mix
# changes.
reform_data <- function(n) {
  g <- stats::rbinom(n, 1, 0.4)
  period <- 1 + stats::rbinom(n, 1, 0.5)
  x1 <- stats::rnorm(n) + g * (0.2 + 0.3 * period)
  x2 <- stats::rbinom(n, 1, 0.3 + 0.2 * g)
  u <- stats::rnorm(n)
  adopted_rows(g, period, ifelse(g == 1, 2, Inf),
               g / 2 + period / 5 + (0.2 + 0.3 * period) * x1 + 0.3 * x2 + u, 0.3 + 0.15 * u, x1,
               x2)
}

# A share under a line has parallel trends only where the cohorts are alike, as these states' are.
adoption_cases <- function() {
  case <- function(draw, n, controls = "1", weights = NULL, line = NULL) as.list(environment())
  list(
    counties = case(county_data, 2500),
    `counties, weighted` = case(county_data, 2500, weights = ~w),
    `counties, a fifth missing` = case(function(n) county_data(n)[stats::runif(n) > 0.2, ], 2500),
    `expansion, 24 states` = case(function(n) state_sections(n, 24), 12000, line = -0.5),
    `expansion, 5 states` = case(function(n) state_sections(n, 5), 12000),
    reform = case(reform_data, 3000, "x1 + x2")
  )
}

fit_adoption <- function(case, data = case$draw(case$n)) {
  formula <- stats::as.formula(paste("y ~ d |", case$controls, "| g + period"))
  ocppe::ocppe_did(formula, data, weights = case$weights)
}

# The gain in each of `read(y, w)`, averaged over the treated rows: of all, and at each time.
true_adoption <- function(case, read, times = 100) {
  sums <- withr::with_seed(1, do.call(rbind, replicate(times, simplify = FALSE, {
    data <- case$draw(8 * case$n)
    data$w <- if (is.null(case$weights)) 1 else data$w
    treated <- data[data$d == 1, ]
    t(sapply(split(treated, ~ first + period, drop = TRUE), function(cell) {
      c(time = cell$period[1] - cell$first[1],
        sum(cell$w) * c(1, read(cell$y, cell$w) - read(cell$before, cell$w)))
    }))
  })))
  by_time <- rowsum(sums[, -1], sums[, "time"])
  list(all = unname(colSums(by_time)[-1] / sum(by_time[, 1])),
       time = by_time[, -1, drop = FALSE] / by_time[, 1])
}

whole_and_quarters <- function(y, w) {
  order <- order(y)
  totals <- stats::approx(c(0, cumsum(w[order])) / sum(w), c(0, cumsum((w * y)[order])) / sum(w),
                          0:4 / 4, rule = 2)$y
  c(totals[5], 4 * diff(totals))
}

judge_adoption <- function(name, truth, fit) {
  events <- ocppe::tidy(ocppe::ocppe_events(fit))
  reading <- match(events$reading, unique(events$reading))
  at_times <- ifelse(events$time < 0, 0, truth$time[cbind(pmax(events$time, 0) + 1, reading)])
  test <- tryCatch(ocppe::ocppe_test(fit, "no_trend")$p.value, ocppe_error = function(error) NA)
  cbind(judge_fit(name, truth$all, fit), rejects = test <= 0.05,
        events = all(events$band.low <= at_times & at_times <= events$band.high))
}

study_adoption <- function(runs, seed, cases = adoption_cases()) {
  tables <- Map(function(case, name) {
    truth <- true_adoption(case, whole_and_quarters)
    share <- function(y, w) stats::weighted.mean(y <= case$line, w)
    of_share <- if (!is.null(case$line)) true_adoption(case, share)
    repeat_runs(runs, seed, function() {
      fit <- quiet(fit_adoption(case))
      quiet(rbind(judge_adoption(name, truth, fit), if (!is.null(case$line)) {
        judge_adoption(paste0(name, ", share under a line"), of_share,
                       ocppe::ocppe_measures(fit, ocppe::measure_below(case$line)))
      }))
    })
  }, cases, names(cases))
  drifting <- repeat_runs(runs, seed, function() {
    fit <- quiet(fit_adoption(cases$counties, county_data(2500, drift = 0.08)))
    rejects <- function(range) ocppe::ocppe_test(fit, "no_trend", range = range)$p.value <= 0.05
    data.frame(case = "a trend in the lowest quarter", all = rejects(NULL), mean = rejects(1))
  })
  list(adoption = average_runs(do.call(rbind, tables), c("case", "term"), runs, seed),
       `adoption-trend` = average_runs(drifting, "case", runs, seed))
}
