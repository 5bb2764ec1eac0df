# Wages, which a unit of `d` raises by 10%.
wage_data <- function(n = 1500, seed = 1, spread = 0.4) {
  withr::local_seed(seed)
  data <- data.frame(x = rnorm(n), w = sample(3, n, TRUE), id = rep_len(1:100, n))
  data$d <- data$x + 2 * rnorm(n)
  cbind(data, y = exp(2 + 0.1 * data$d + 0.2 * data$x + spread * rnorm(n)))
}
wages <- wage_data()

every <- list(measure_mean(), measure_sd(), measure_quantile(0.3), measure_ratio(0.9, 0.1),
              measure_share(0.8, 1), measure_gini(), measure_below(5), measure_above(12),
              measure_gap(5), measure_below(0.6, TRUE), measure_gap(0.6, TRUE))

by_hand <- function(y) {
  at <- function(level) unname(quantile(y, level, type = 1))
  line <- 0.6 * at(0.5)
  c(mean(y), sd(y), at(0.3), at(0.9) / at(0.1), 0.2 * trimmed_means(y, c(0.8, 1)) / mean(y),
    mean((2 * seq_along(y) - length(y) - 1) * sort(y)) / sum(y), mean(y <= 5), mean(y > 12),
    mean(pmax(1 - y / 5, 0)), mean(y <= line), mean(pmax(1 - y / line, 0)))
}

test_that("present values are those computed by hand, also with weights", {
  baseline <- function(...) {
    tidy(quietly(ocppe_measures(ocppe(y ~ d | x, wages, ...), every)))$baseline
  }
  expect_equal(baseline(), by_hand(wages$y))
  expect_equal(baseline(weights = w), by_hand(rep(wages$y, wages$w)), tolerance = 1e-4)
  gaps <- abs(outer(wages$y, wages$y, `-`))
  expect_equal(baseline()[6], mean(gaps) / 2 / mean(wages$y))
})

test_that("the mean is the whole range, and a quantile is the UQPE", {
  changes <- list(nudge_spread(), change_to(~ d + 1), change_to(~ d + 1, from = ~ d - 1))
  for (more in list(list(), list(weights = ~w, cluster = ~id), list(folds = 3))) {
    fit <- do.call(ocppe, c(list(y ~ d | x, wages, changes, 0:1), more))
    found <- tidy(ocppe_measures(fit, list(measure_mean(), measure_quantile(0.3))))
    expect_equal(found[c(1, 3, 5), 5:6], tidy(fit)[5:6], ignore_attr = TRUE, tolerance = 1e-5)
    expect_equal(found[c(2, 4, 6), 5:6], ocppe_uqpe(fit, 0.3)[4:5], ignore_attr = TRUE,
                 tolerance = 1e-5)
  }
})

test_that("every measure has honest errors, for a whole change and for a nudge", {
  skip_on_cran()
  population <- wage_data(1e6, 2)
  changed <- function(by) by_hand(population$y * exp(0.1 * by))
  floor <- with(population, pmax(d, 0) - d)
  fit <- function(seed) {
    changes <- list(change_to(~ pmax(d, 0)), nudge_shift())
    ocppe_measures(ocppe(y ~ d | x, wage_data(seed = seed), changes, 0:1), every)
  }
  expect_honest(fit, c(changed(floor) - changed(0), (changed(0.3) - changed(-0.3)) / 0.6))
})

test_that("the lowest and the highest row have their whole influence on the variance", {
  fit <- open_fit(toy_fit(y ~ d | x, transform(wages, y = y - 100 / y)))
  y <- fit$model$y
  outcome <- fit_outcome(fit)
  parts <- needed_parts(list(), list(), fit, outcome)
  plan <- fit_procedure(fit$request)$plan_distribution(parts$range, outcome, numeric(), "")
  curve <- plan$whole$curve
  at <- moved_distribution(present_distribution(outcome, "y"), parts, curve, outcome, numeric())
  influences <- c(list(y - mean(y)), slice_influences(plan, curve, fit$sample),
                  tail_influences(plan, curve, fit$sample))
  for (row in c(which.min(y), which.max(y))) {
    step <- 1e-7 * vapply(influences, `[`, 0, row)
    expect_equal((at(step)$variance() - at(0 * step)$variance()) / 1e-7,
                 (y[row] - mean(y))^2 - var(y), tolerance = 0.02)
  }
})

test_that("a fit's own models serve all measures that need no quantile and no line", {
  fit <- toy_fit(y ~ d | x, wages)
  trace("retrained", quote(stop("refitted")), print = FALSE, where = asNamespace("ocppe")) |>
    suppressMessages()
  withr::defer(suppressMessages(untrace("retrained", where = asNamespace("ocppe"))))
  served <- list(measure_mean(), measure_sd(), measure_gini(), measure_share(), measure_gap(5))
  expect_length(coef(quietly(ocppe_measures(fit, served))), 5)
})

test_that("counts, floors and binary outcomes have their shares", {
  population <- wage_data(1e6, 2)
  for (coded in list(function(y) round(y / 3), function(y) pmax(y - 5, 0), function(y) y > 7)) {
    line <- if (is.logical(coded(1))) 0 else coded(5)
    fit <- quietly(ocppe(y ~ d | x, transform(wages, y = coded(y)), change_to(~ d + 1), 0:1))
    found <- tidy(ocppe_measures(fit, measure_below(line)))
    expect_equal(found$baseline, mean(coded(wages$y) <= line))
    expect_near(found, with(population, mean(coded(y * exp(0.1)) <= line) - mean(coded(y) <= line)))
  }
})

test_that("a measure that the outcome does not allow is refused, and a heavy tail is named", {
  measure <- function(y, ...) ocppe_measures(toy_fit(y ~ d | x, replace(wages, "y", list(y))), ...)
  expect_refused(measure(wages$y - 50, measure_gini()), "measure", "divides by the mean")
  expect_refused(measure(wages$y - 5, measure_ratio()), "measure", "quantile 0.1")
  expect_refused(measure(wages$y, measure_below(2500)), "measure", "all rows on one side")
  expect_message(measure(wages$y - 3, measure_gini()), class = "ocppe_message_negative")
  heavy <- quietly(toy_fit(y ~ d | x, wage_data(spread = 2)))
  expect_warning(ocppe_measures(heavy, measure_gini()), class = "ocppe_warning_heavy_tail")
  expect_warning(measure(wages$y, every), "Intervals for its standard deviation are")
  expect_silent(measure(log(wages$y), measure_sd()))
  for (asked in list(measure_sd(), measure_below(0.6, TRUE))) {
    linear <- toy_fit(y ~ d | x, wages, basis = "linear")
    expect_refused(ocppe_measures(linear, asked), "basis", "update")
  }
  floored <- quietly(toy_fit(y ~ d | x, transform(wages, y = pmax(y, 6))))
  found <- quietly(ocppe_measures(floored, list(measure_quantile(0.1), measure_mean())))
  expect_equal(is.na(coef(found)), c(TRUE, FALSE), ignore_attr = TRUE)
})

test_that("a standard deviation whose error rests on few rows gets Student's t", {
  reach <- function(fit) {
    found <- quietly(ocppe_measures(fit, list(measure_mean(), measure_sd())))
    with(tidy(found), (conf.high - estimate) / std.error)
  }
  fourths <- with(wages, ((y - mean(y))^2 - mean((y - mean(y))^2))^2)
  expect_equal(reach(toy_fit(y ~ d | x, wages)),
               qt(0.975, c(Inf, 2 * sum(fourths)^2 / sum(fourths^2))))
  expect_lt(reach(toy_fit(log(y) ~ d | x, wages))[2], 1.98)
  clustered <- quietly(toy_fit(log(y) ~ d | x, transform(wages, g = id %% 10), cluster = ~g))
  expect_equal(reach(clustered), rep(qt(0.975, df.residual(clustered)), 2))
})

test_that("output shows shares as percentages, and keeps users' labels", {
  fit <- toy_fit(y ~ d | x, wages, change_to(~ d + 1))
  found <- ocppe_measures(fit, list(`poor & 5%` = measure_below(5), measure_gini()))
  cells <- ocppe_table(found, format = "data.frame", digits = 2, stars = FALSE)
  expect_equal(unlist(cells[1, ], use.names = FALSE),
               c("poor & 5%", paste0(signif(100 * mean(wages$y <= 5), 3), "%"),
                 sprintf("%.2f", 100 * coef(found)[[1]])))
  expect_match(ocppe_table(found, format = "latex"), "poor \\& 5\\%", fixed = TRUE, all = FALSE)
  expect_output(print(found), "percentage points")
  expect_equal(draws_quietly(plot(found))$estimate, unname(coef(found)) * c(100, 1))
  expect_true(all(with(tidy(found), band.low < conf.low & band.high > conf.high)))
})

test_that("the plot of the distribution shows the CDF after the change", {
  fit <- toy_fit(y ~ d | x, wages, change_to(~ d + 1))
  shown <- draws_quietly(plot(fit, type = "distribution"))
  population <- wage_data(1e6, 2)$y
  change <- 100 * (ecdf(population * exp(0.1))(shown$x) - ecdf(population)(shown$x))
  expect_near(shown, change, errors = 4)
  expect_equal(shown$before, 100 * ecdf(wages$y)(shown$x), tolerance = 0.005)
  expect_refused(plot(toy_fit(), type = "distribution"), "argument", "change_to")
  skip_if_not_installed("ggplot2")
  draws_quietly(print(ggplot2::autoplot(fit, type = "distribution")))
})

test_that("a share under a line is exact next to a heap, and on a count", {
  arms <- withr::with_seed(1, data.frame(d = rbinom(20000, 1, 0.5), u = runif(20000),
                                         v = runif(20000)))
  outcomes <- with(arms, list(
    list(ifelse(d == 1 & v < 0.25, pmax(qlnorm(u, 10, 0.6), 15000), qlnorm(u, 10, 0.6)),
         14999:15000),
    list(ifelse(v < 0.2 + 0.4 * d, round(qnorm(u, 50, 20), -1), qnorm(u, 50, 20)), c(39.9, 40, 43)),
    list(qpois(u, 3.7 + 0.3 * d), c(2, 2.4))
  ))
  for (outcome in outcomes) {
    y <- outcome[[1]]
    fit <- quietly(ocppe(y ~ d, cbind(arms, y), ranges = 0:1))
    by_hand <- sapply(outcome[[2]], function(line) coef(summary(lm(y <= line ~ arms$d)))[2, 1:2])
    found <- ocppe_measures(fit, lapply(outcome[[2]], measure_below))
    expect_near(found, by_hand[1, ], errors = 0.05)
    expect_equal(tidy(found)$std.error, by_hand[2, ], tolerance = 0.01)
  }
})

test_that("a relative line follows a count's own median, and its quantiles get a note", {
  arms <- withr::with_seed(1, data.frame(d = rbinom(20000, 1, 0.5), u = runif(20000)))
  for (gain in c(0.3, 1.3)) {
    arms$y <- qpois(arms$u, 3.9 + gain * arms$d)
    fit <- ocppe(y ~ d, arms, ranges = 0:1)
    expect_message(found <- ocppe_measures(fit, measure_below(0.6, TRUE)), "whole steps")
    shares <- tapply(arms$y, arms$d, function(y) mean(y <= 0.6 * median(y)))
    expect_near(found, diff(shares), errors = 0.05)
    expect_equal(tidy(found)$std.error, sqrt(sum(shares * (1 - shares) / table(arms$d))),
                 tolerance = 0.02)
  }
  expect_message(ocppe_measures(fit, measure_quantile(0.5)), "spread over its step")
})

test_that("logarithms, far codes and a line that differs by row get a word", {
  named <- transform(wages, lwage = log(y) + 3, pay_ln = log(y) + 3, need = 4 + (x > 0))
  for (formula in c(log(20 * y) ~ d, lwage ~ d, pay_ln ~ d)) {
    fit <- toy_fit(formula, named, ranges = 0:1)
    for (measure in list(measure_gini(), measure_ratio(), measure_below(0.9, TRUE))) {
      expect_message(ocppe_measures(fit, measure), class = "ocppe_message_logged")
    }
    expect_silent(ocppe_measures(fit, measure_mean()))
  }
  for (codes in list(rep(9999999, 60), c(999998, 999999), rep(-500, 8))) {
    coded <- transform(wages, y = replace(y, seq_along(codes), codes))
    expect_warning(toy_fit(y ~ d, coded), "far from all its other",
                   class = "ocppe_warning_outcome_codes")
  }
  expect_silent(toy_fit(y ~ d, transform(wages, y = replace(y, 1, 5000))))
  expect_refused(measure_below(need), "argument", "I\\(y / need\\)` and use `measure_below\\(1\\)")
  expect_refused(measure_gap(named$need), "argument", "differs by row")
  found <- ocppe_measures(toy_fit(I(y / need) ~ d | x, named), measure_below(1))
  expect_equal(tidy(found)$baseline, mean(named$y <= named$need))
})
