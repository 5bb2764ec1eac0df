test_that("the sensitivity bounds follow their formula, and reduce to the usual interval", {
  data <- toy_data()
  fit <- toy_fit(y ~ d | x1, data, basis = "linear", method = "unpenalized")
  residuals <- fit_pieces(fit)$residual
  # With a linear basis, the representer is the treatment's residual over its variance.
  scale <- sqrt(colMeans(residuals^2) / 0.2^2 / mean(residuals(lm(d ~ x1, data))^2))
  bounds <- tidy(ocppe_sensitivity(fit, c_y = 0.1, c_d = 0.2, rho = 0.5))
  expect_equal(bounds$upper - bounds$estimate, 0.5 * sqrt(0.1 * 0.2 / 0.8) * scale)
  none <- tidy(ocppe_sensitivity(fit, c_y = 0, c_d = 0))
  expect_equal(none[c("conf.low", "conf.high")], tidy(fit)[c("conf.low", "conf.high")])
  at <- function(share) tidy(ocppe_sensitivity(fit, share, share))[1, ]
  expect_equal(at(none$rv[1])$lower, 0, tolerance = 1e-8)
  expect_equal(at(none$rv.interval[1])$conf.low, 0, tolerance = 1e-8)
})

test_that("a benchmark measures what its control explains", {
  data <- toy_data(3000)
  fit <- toy_fit(y ~ d | x1 + flag, data, basis = "linear", method = "unpenalized")
  short <- toy_fit(y ~ d | flag, data, basis = "linear", method = "unpenalized")
  benchmarks <- ocppe_sensitivity(fit, benchmark = "x1")$benchmarks
  expect_equal(
    benchmarks$c_d[1], 1 - deviance(lm(d ~ x1 + flag, data)) / deviance(lm(d ~ flag, data))
  )
  expect_equal(benchmarks$change, unname(coef(short) - coef(fit)))
  expect_refused(ocppe_sensitivity(fit, benchmark = "x2"), "argument", "\"x1\"")
})
