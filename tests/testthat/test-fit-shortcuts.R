# Two thirds take none, and the logits are not the truth.
takers_data <- function(n) {
  withr::local_seed(1)
  data <- data.frame(x1 = rnorm(n), x2 = rnorm(n), x3 = rlnorm(n))
  data$d <- rbinom(n, 1, plogis(data$x1 - 1)) * rlnorm(n, data$x2 / 3, 0.7)
  cbind(data, y = sqrt(data$d) + data$x1 + data$x2^2 / 2 + rexp(n))
}

gap_in_errors <- function(fit, reference) {
  max(abs(coef(fit) - coef(reference)) / sqrt(diag(vcov(reference))))
}

test_that("logits that end early move no estimate by a thousandth of its error", {
  data <- takers_data(3000)
  exact <- toy_fit(data = data, control = ocppe_control(tolerance = 1e-13))
  gap <- gap_in_errors(toy_fit(data = data), exact)
  expect_lt(gap, 1e-3)
  # Solved in full, they would agree to far more digits.
  expect_gt(gap, 1e-7)
})

test_that("on data so large that a part of it steers, the order of the rows changes nothing", {
  skip_on_cran()
  data <- takers_data(40000)
  fits <- lapply(list(data, data[order(data$y), ]), function(data) toy_fit(data = data))
  expect_lt(gap_in_errors(fits[[2]], fits[[1]]), 1e-7)
  missed <- vapply(fits, function(fit) ocppe_diagnose(fit)$missed$z, 0)
  # The search takes every second row by its residual, where rounding can swap a few neighbours.
  expect_equal(missed[2], missed[1], tolerance = 0.02)
})
