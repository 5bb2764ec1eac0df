capped <- function(change) {
  withr::local_seed(1)
  d <- rnorm(20000)
  data.frame(d, y = change(d + rnorm(20000)))
}

test_that("a cap or a floor is judged by the share of a range that it fills", {
  top <- capped(function(y) pmin(y, quantile(y, 0.96)))
  expect_warning(toy_fit(y ~ d, top, ranges = c(0.9, 1)),
                 "fills 40% of the range 0.9-1.*capped outcome",
                 class = "ocppe_warning_outcome_mass")
  expect_warning(toy_fit(y ~ d, top, ranges = outcome_between(2, Inf), basis = "linear"), "over 2",
                 class = "ocppe_warning_outcome_mass")
  expect_silent(fit <- toy_fit(y ~ d, top, ranges = c(0.1, 0.95)))
  expect_equal(ocppe_diagnose(fit)$mass_points$rows, 800)
  floor <- capped(function(y) pmax(y, quantile(y, 0.01)))
  expect_warning(toy_fit(y ~ d, floor, ranges = c(0, 0.05)), "fills 20%",
                 class = "ocppe_warning_outcome_mass")
  expect_silent(toy_fit(y ~ d, floor, ranges = 0:1))
})

test_that("the quantile effect next to a cap is that of the uncapped outcome", {
  for (sign in c(1, -1)) {
    data <- capped(function(y) sign * pmin(y, quantile(y, 0.96)))
    table <- ocppe_uqpe(toy_fit(y ~ d, data), 0.5 + sign * 0.45)
    expect_lt(abs(table$estimate - sign), min(3 * table$std.error, 0.25))
  }
  expect_warning(ocppe_uqpe(toy_fit(y ~ d, data), 0.02), class = "ocppe_warning_outcome_mass")
})
