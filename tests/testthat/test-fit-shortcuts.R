# Two thirds take none, and the logits are not the truth.
takers_data <- function(n) {
  withr::local_seed(1)
  data <- data.frame(x1 = rnorm(n), x2 = rnorm(n), x3 = rlnorm(n))
  data$d <- rbinom(n, 1, plogis(data$x1 - 1)) * rlnorm(n, data$x2 / 3, 0.7)
  cbind(data, y = sqrt(data$d) + data$x1 + data$x2^2 / 2 + rexp(n))
}

test_that("on data so large that a part of it steers, the order of the rows changes nothing", {
  skip_on_cran()
  data <- takers_data(40000)
  fits <- lapply(list(data, data[order(data$y), ]), function(data) toy_fit(data = data))
  expect_same_fit(fits[[2]], fits[[1]])
  missed <- vapply(fits, function(fit) ocppe_diagnose(fit)$missed$z, 0)
  # The search takes every second row by its residual, where rounding can swap a few neighbours.
  expect_equal(missed[2], missed[1], tolerance = 0.02)
})
