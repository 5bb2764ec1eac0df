# An outcome that a shift moves by one, before `record()` makes it coarse.
recorded <- function(record, n = 20000) {
  withr::local_seed(1)
  x <- rnorm(n)
  d <- x / 2 + rnorm(n)
  data.frame(y = record(d + x + 3 * rnorm(n)), d, x, flag = x > 0, w = runif(n, 1, 3),
             id = seq_len(n) %% 200)
}

expect_near <- function(table, truth, most_error) {
  expect_lt(max(abs(table$estimate - truth) / table$std.error), 3.5)
  expect_lt(max(table$std.error), most_error)
}

test_that("rounding leaves a constant effect constant, and draws no warning", {
  some <- function(share, step) {
    function(y) ifelse(runif(length(y)) < share, step * round(y / step), y)
  }
  # The last is a difference of decimals, whose ties are equal only up to rounding.
  records <- list(round, some(0.8, 0.5), some(0.99, 1), function(y) {
    before <- round(runif(length(y), 0, 50), 1)
    (before + round(y)) - before
  })
  for (record in records) {
    expect_near(tidy(expect_silent(ocppe(y ~ d | x, recorded(record)))), 1, 0.06)
  }
})

test_that("a count's effects are those of the count plus even noise", {
  data <- recorded(function(y) rpois(length(y), exp(y / 5 - 1)))
  fit <- expect_silent(ocppe(y ~ d | x, data, ranges = c(0, 0.2, 0.55, 0.9, 1), weights = w))
  jittered <- transform(data, y = y + withr::with_seed(2, runif(20000, -0.5, 0.5)))
  noisy <- tidy(update(fit, data = jittered))
  expect_lt(max(abs(coef(fit) - noisy$estimate) / noisy$std.error), 2)
  mean_effect <- sum(c(0.2, 0.35, 0.35, 0.1) * coef(fit))
  expect_equal(mean_effect / (mean(data$y) / 5), 1, tolerance = 0.1)
})

test_that("an end in the outcome's units takes a count whole, or half if it lies on it", {
  data <- recorded(function(y) rpois(length(y), exp(y / 5)), 2000)
  between <- function(upper) ocppe(y ~ d | x, data, ranges = outcome_between(-Inf, upper))
  expect_same_fit(between(1.2), between(1.9))
  halfway <- mean(data$y < 1) + mean(data$y == 1) / 2
  expect_equal(coef(between(1))[[1]], coef(ocppe(y ~ d | x, data, ranges = c(0, halfway)))[[1]],
               tolerance = 1e-6)
})

test_that("the output says once what a range of a count means", {
  data <- recorded(function(y) rpois(length(y), exp(y / 5)), 2000)
  times <- function(output) {
    sum(gregexpr("spread evenly", paste(capture.output(output), collapse = " "))[[1]] > 0)
  }
  fit <- expect_silent(ocppe(y ~ d | x + flag, data))
  outputs <- list(fit, summary(fit), summary(fit, vcov = ~id), ocppe_table(fit),
                  ocppe_table(fit, fit), ocppe_groups(fit, ~flag),
                  ocppe_table(ocppe_groups(fit, ~flag)))
  expect_equal(vapply(outputs, times, 0), rep(1, 7))
  expect_equal(c(times(update(fit, ranges = 0:1)), times(toy_fit())), c(0, 0))
})

test_that("a count works with clusters, fixed effects, folds, groups, policies and bounds", {
  data <- recorded(round, 6000)
  fit <- toy_fit(y ~ d | x + flag | id, data, weights = w, cluster = id, folds = 3)
  expect_near(tidy(fit), 1, 0.1)
  expect_near(tidy(ocppe_groups(fit, ~flag)), 1, 0.2)
  expect_near(ocppe_uqpe(fit), 1, 0.15)
  expect_equal(tidy(ocppe_policy(fit, ~flag, range = 2))$estimate[4], coef(fit)[[2]])
  expect_equal(tidy(ocppe_sensitivity(fit, 0, 0))$conf.low, tidy(fit)$conf.low)
  expect_equal(nrow(ocppe_diagnose(fit)$mass_points), 0)
})

test_that("a binary outcome is fitted for the whole range, as a probit's mean slope is", {
  data <- recorded(function(y) y > 1, 5000)
  fit <- expect_silent(ocppe(y ~ d | x + flag, data))
  probit <- glm(y ~ d + x, binomial("probit"), data)
  table <- tidy(fit)
  expect_equal(table$term, "0-1")
  expect_lt(abs(table$estimate - mean(dnorm(predict(probit))) * coef(probit)[["d"]]),
            0.5 * table$std.error)
  expect_equal(table$std.error / sqrt(vcov(lm(y ~ d + x, data))["d", "d"]), 1, tolerance = 0.15)
  expect_same_fit(ocppe(I(5 - 3 * y) ~ d | x + flag, data, ranges = 0:1), fit, -3)
  expect_equal(predict(fit, 0)$estimate, mean(data$y))
  expect_true(all(is.finite(coef(ocppe_groups(fit, ~flag)))))
  expect_length(ocppe_diagnose(fit)$advice, 0)
  expect_refused(update(fit, ranges = quartiles), "outcome", "Leave out `ranges`")
  expect_refused(update(fit, basis = "linear"), "outcome", "\"adaptive\"")
  expect_refused(ocppe_uqpe(fit), "outcome", "effect on its mean")
  data$answer <- ifelse(data$y, "yes", "no")
  expect_refused(ocppe(answer ~ d | x, data), "outcome", "`answer == \"yes\"`")
  expect_same_fit(ocppe(answer == "yes" ~ d | x + flag, data), fit)
})

test_that("the other bases warn of ties that mislead them, and name the default", {
  fit <- function(record, ...) ocppe(y ~ d | x, recorded(record, 3000), basis = "linear", ...)
  expect_warning(fit(round, ranges = quartiles), "ties at the ends.*\"adaptive\"",
                 class = "ocppe_warning_outcome_mass")
  expect_silent(fit(round, ranges = 0:1))
  expect_silent(fit(function(y) round(y, 1)))
})
