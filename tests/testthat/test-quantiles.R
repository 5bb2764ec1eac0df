test_that("the quantile effect finds a constant slope", {
  data <- withr::with_seed(1, scripts("replication", "study-common")$linear_data(20000))
  table <- ocppe_uqpe(
    toy_fit(data = data, intervention = nudge_shift(c(1, -2))), c(0.25, 0.5, 0.75)
  )
  expect_lt(max(abs(table$estimate - rep(c(1, -2), each = 3)) / table$std.error), 3.3)
})

test_that("the quantile effect is the effect in a narrow range, whatever else is asked for", {
  data <- toy_data(1000)
  columns <- c("estimate", "std.error")
  # At 1,000 rows the range around tau reaches 0.4 tau (1 - tau) to either side.
  narrow <- tidy(toy_fit(data = data, ranges = list(0.2 + c(-0.064, 0.064), c(0.4, 0.6))))
  fit <- toy_fit(data = data)
  expect_equal(ocppe_uqpe(fit, c(0.2, 0.5))[columns], narrow[columns], tolerance = 1e-6)
  expect_equal(ocppe_uqpe(fit, c(0.2, 0.21, 0.9))[1, columns], narrow[1, columns], tolerance = 1e-6)
  expect_warning(ocppe_uqpe(fit, 0.004), "0.004", class = "ocppe_warning_thin_range")
  expect_warning(lowest <- ocppe_uqpe(fit, 1e-5), "extreme", class = "ocppe_warning_outcome_mass")
  expect_true(is.na(lowest$estimate))
})

test_that("at a low quantile of a skewed outcome the default is right, and a kernel warns", {
  withr::local_seed(1)
  d <- rnorm(20000)
  data <- data.frame(d, y = exp(0.3 * d + 1.85 * rnorm(20000)))
  truth <- 0.3 * exp(sqrt(0.3^2 + 1.85^2) * qnorm(c(0.05, 0.1)))
  effects <- expect_silent(ocppe_uqpe(suppressWarnings(ocppe(y ~ d, data)), c(0.05, 0.1)))
  expect_lt(max(abs(effects$estimate - truth) / effects$std.error), 3)
  expect_lt(max(effects$std.error / truth), 0.2)
  named <- suppressWarnings(ocppe(y ~ d, data, basis = "linear"))
  expect_warning(kernel <- ocppe_uqpe(named, 0.05), "0.05.*\"adaptive\"",
                 class = "ocppe_warning_kernel")
  expect_gt(kernel$estimate, 1.5 * truth[1])
  expect_silent(ocppe_uqpe(toy_fit(data = toy_data(5000), basis = "quadratic")))
  expect_message(toy_fit(control = ocppe_control(bandwidth = 1)),
                 class = "ocppe_message_unused_bandwidth")
})

test_that("the quantile effect is right at a sharp peak, and on rounded outcomes", {
  withr::local_seed(1)
  d <- rnorm(1e5)
  rounded <- data.frame(d, y = round(6 * (d + rnorm(1e5))) / 6)
  effects <- ocppe_uqpe(ocppe(y ~ d, rounded), 1:3 / 4)
  expect_lt(max(abs(effects$estimate - 1) / effects$std.error), 3)
  # A shift multiplies this outcome, so its effect on a quantile is that quantile.
  skewed <- data.frame(d, y = exp(d + rnorm(1e5)))
  effect <- ocppe_uqpe(suppressWarnings(ocppe(y ~ d, skewed)), 0.2)
  expect_lt(abs(effect$estimate - exp(sqrt(2) * qnorm(0.2))) / effect$std.error, 3)
})

test_that("the quantile effect is right on a rounded outcome next to its cap and its floor", {
  withr::local_seed(1)
  d <- rnorm(20000)
  y <- pmin(pmax(round(8 * (d + rnorm(20000))), -10), 10)
  next_to_ends <- ecdf(y)(c(-9, -8, 8, 9)) - 0.005
  effects <- ocppe_uqpe(suppressWarnings(ocppe(y ~ d)), next_to_ends)
  expect_equal(effects$quantile, c(-9, -8, 8, 9))
  expect_lt(max(abs(effects$estimate - 8) / effects$std.error), 3)
  expect_lt(max(effects$std.error), 0.5)
})

test_that("the quantile effect is right between heaps that hold some of the rows", {
  withr::local_seed(1)
  d <- rnorm(20000)
  y <- d + rnorm(20000)
  y <- ifelse(runif(20000) < 0.4, round(3 * y) / 3, y)
  effects <- ocppe_uqpe(suppressWarnings(ocppe(y ~ d)), ecdf(y)(c(-0.5, -1 / 6, 1 / 6, 0.5)))
  expect_lt(max(abs(effects$estimate - 1) / effects$std.error), 3)
})
