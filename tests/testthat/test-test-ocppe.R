many_draws <- function(...) ocppe_control(bootstrap = 1e5, ...)

test_that("every multiplier reproduces the covariance, also with clusters", {
  data <- transform(toy_data(), id = rep(1:40, 15))
  for (multiplier in c("normal", "rademacher", "mammen")) {
    fit <- toy_fit(data = data, cluster = id, intervention = nudge_shift(1:2),
                   control = many_draws(multiplier = multiplier))
    draws <- result_draws(open_result(fit))
    scale <- outer(fit$estimates$errors, fit$estimates$errors)
    # Each scaled entry has a Monte Carlo error of at most sqrt(2 / 1e5) = 0.0045.
    expect_lt(max(abs(crossprod(draws) / 1e5 - vcov(fit)) / scale), 0.018)
    expect_equal(tidy(fit)$boot.error, sqrt(colMeans(draws^2)))
  }
})

test_that("draws kept in a large fit are those that it would redo", {
  fit <- toy_fit(intervention = nudge_shift(1:5), control = ocppe_control(bootstrap = 20))
  expect_identical(fit$estimates$bootstrap$draws, normal_draws(fit$estimates$about, vcov(fit)))
})

test_that("a band from normal draws lies between the pointwise one and Sidak's", {
  band <- function(...) critical_value(toy_fit(...)$estimates, 0.95, TRUE)[1]
  critical <- band(basis = "quadratic", control = many_draws())
  expect_gt(critical, qnorm(0.975))
  expect_lt(critical, qnorm((1 + 0.95^(1 / 4)) / 2))
  expect_gte(band(ranges = c(0.2, 0.4)), qnorm(0.975))
})

test_that("for shifts of -1, 0 and 1 on one range, the tests are z tests", {
  data <- transform(toy_data(), y = x1 + x2)[c("y", "d", "x1")]
  fit <- toy_fit(data = data, intervention = nudge_shift(c(-1, 0, 1)), ranges = c(0.2, 0.8),
                 control = many_draws())
  z <- tidy(fit)$statistic[3]
  worse <- if (z > 0) 1 else 3
  for (scaled in c(TRUE, FALSE)) {
    p_value <- function(...) ocppe_test(fit, ..., scaled = scaled)$p.value
    # The Monte Carlo error of a p-value is at most 0.0016.
    expect_lt(abs(p_value("no_effect") - 2 * pnorm(-abs(z))), 0.006)
    expect_lt(abs(p_value("equal_interventions") - 2 * pnorm(-abs(z))), 0.006)
    expect_lt(abs(p_value("best_intervention", best = worse) - pnorm(-abs(z))), 0.006)
    expect_lt(abs(p_value("best_intervention", best = "shift(0)") - 2 * pnorm(-abs(z))), 0.006)
    expect_equal(p_value("best_intervention", best = 4 - worse), 1)
  }
  expect_equal(unname(ocppe_test(fit)$statistic), abs(z))
})

test_that("equal ranges compares every run of adjacent ranges", {
  fit <- toy_fit(ranges = c(0.1, 0.2, 0.5, 0.9))
  runs <- toy_fit(ranges = t(combn(c(0.1, 0.2, 0.5, 0.9), 2)))
  test <- ocppe_test(fit, "equal_ranges", scaled = FALSE)
  expect_s3_class(test, "htest")
  expect_equal(unname(test$parameter), 6)
  expect_equal(unname(test$statistic), max(abs(coef(runs) - mean(coef(runs)))))
})

test_that("the confidence set holds the interventions that are not rejected", {
  fit <- toy_fit(
    intervention = list(down = nudge_shift(-1), up = nudge_shift(1), also = nudge_shift(1))
  )
  expect_equal(ocppe_best(fit)$in.set, c(FALSE, TRUE, TRUE))
  expect_equal(ocppe_test(fit, "best_intervention", best = "down")$confidence.set, c("up", "also"))
})

test_that("a test that cannot be made says why", {
  fit <- toy_fit(intervention = nudge_shift(1:2))
  expect_refused(ocppe_test(fit, "equal_ranges", range = 1), "nothing_to_test", "only one")
  expect_refused(ocppe_test(fit, "best_intervention"), "ambiguous", "shift\\(2\\)")
  expect_refused(ocppe_test(fit, range = "top"), "argument", "0.1-0.3")
  expect_refused(
    ocppe_test(toy_fit(control = ocppe_control(bootstrap = 0))), "no_bootstrap", "`bootstrap`"
  )
})

test_that("one-sided p-values halve the two-sided ones", {
  fit <- toy_fit(data = transform(toy_data(), y = y - 0.7 * d))
  table <- tidy(fit)
  one_sided <- ifelse(table$estimate > 0, table$p.value / 2, 1 - table$p.value / 2)
  expect_equal(tidy(fit, alternative = "greater")$p.value, one_sided)
  expect_equal(tidy(fit, alternative = "less")$p.value, 1 - one_sided)
})

test_that("a prediction is the range's mean plus delta times the effect", {
  data <- toy_data()
  fit <- toy_fit(data = data, ranges = list(c(0.1, 0.3), 0:1))
  predicted <- predict(fit, delta = c(0, 0.2))
  means <- c(mean(sort(data$y)[61:180]), mean(data$y))
  expect_equal(predicted$estimate, c(means, means + 0.2 * unname(coef(fit))))
  expect_equal(predicted$std.error[2], sd(data$y) * sqrt(599) / 600)
  low <- predict(toy_fit(data = data, ranges = outcome_between(-Inf, 0)), 0)
  expect_equal(low$estimate, mean(data$y[data$y < 0]))
  expect_refused(predict(fit, newdata = data), "argument", "no new data")
})

test_that("other packages' tools work on a fit", {
  for (package in c("lmtest", "car", "sandwich", "broom")) skip_if_not_installed(package)
  fit <- toy_fit()
  table <- tidy(fit)
  expect_equal(unname(lmtest::coeftest(fit)[, 4]), table$p.value)
  wald <- diff(coef(fit)[1:2])^2 / sum(vcov(fit)[1:2, 1:2] * c(1, -1, -1, 1))
  expect_equal(car::linearHypothesis(fit, c(1, -1, 0, 0))$Chisq[2], unname(wald))
  expect_equal(car::linearHypothesis(fit, "0.1-0.3 = 0.3-0.5")$Chisq[2], unname(wald))
  expect_equal(sandwich::sandwich(fit), vcov(fit))
  expect_identical(broom::tidy(fit), table)
  expect_identical(as.data.frame(fit), table)
  expect_equal(broom::glance(fit)$nobs, 600)
  expect_equal(c(confint(fit, 2, 0.9)), qnorm(c(0.05, 0.95), table$estimate[2], table$std.error[2]))
})

test_that("a band leaves out zero just when the test of no effect rejects", {
  data <- toy_data()
  data$y <- data$x1 + withr::with_seed(2, rnorm(600))
  fit <- toy_fit(data = data, control = ocppe_control(bootstrap = 200))
  p_value <- ocppe_test(fit)$p.value
  excludes_zero <- function(alpha) {
    band <- confint(fit, level = 1 - alpha, uniform = TRUE)
    any(band[, 1] > 0 | band[, 2] < 0)
  }
  expect_true(excludes_zero(p_value))
  expect_false(excludes_zero(p_value - 0.1 / 201))
})

# The skew leaves out the density's error, which moves standard errors too where there is little
# noise. At 60 runs the rate is known to about a tenth.
test_that("a band's skew is the rate at which standard errors move with the estimates", {
  withr::local_seed(1)
  runs <- replicate(60, {
    d <- rnorm(4000)
    fit <- ocppe(y ~ d, data.frame(d, y = d + 3 * rnorm(4000)), ranges = 3:7 / 10)
    cbind(coef(fit), fit$estimates$errors,
          band_skews(coef(fit), fit$estimates$errors, rep(0.1, 4), open_fit(fit)$sample))
  })
  seen <- coef(lm(log(c(runs[, 2, ])) ~ I(c(runs[, 1, ]) / mean(runs[, 2, ]))))[[2]]
  expect_equal(mean(runs[, 3, ]) / seen, 1, tolerance = 0.25)
})

test_that("only strong effects on the adaptive basis widen a band", {
  widening <- function(fit) {
    table <- tidy(fit, uniform = TRUE)
    draws <- abs(sweep(result_draws(open_result(fit)), 2, table$std.error, `/`))
    plain <- uniform_critical(apply(draws, 1, max), 0.95)
    (table$conf.high[1] - table$estimate[1]) / table$std.error[1] - plain
  }
  fit <- toy_fit(ranges = 1:9 / 10)
  expect_gt(widening(fit), 0.05)
  # At these rows no skew exceeds 0.07, and the critical value is near 2.7.
  expect_lt(widening(fit), 0.07 * 2.7^2)
  expect_equal(widening(update(fit, intervention = nudge_shift(-2))), widening(fit),
               tolerance = 0.5)
  expect_equal(widening(update(fit, basis = "quadratic")), 0)
  expect_equal(widening(toy_fit(data = transform(toy_data(), y = rev(y)))), 0)
})
