test_that("the quantile effect finds a constant slope", {
  data <- withr::with_seed(1, scripts("replication", "study-common")$linear_data(20000))
  table <- ocppe_uqpe(
    toy_fit(data = data, intervention = nudge_shift(c(1, -2))), c(0.25, 0.5, 0.75)
  )
  expect_lt(max(abs(table$estimate - rep(c(1, -2), each = 3)) / table$std.error), 3.3)
  expect_lt(max(table$std.error[1:3]), 0.03)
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
