test_that("the diagnosis measures balance as a direct computation does", {
  data <- toy_data(2000)[c("y", "d", "x1", "x2")]
  fit <- toy_fit(data = data)
  basis <- scripts("bench", "r-route")$route_basis(as.matrix(data[-1]), "quadratic")
  representer <- row_pieces(fit, core_inputs(fit), fit$splits[[1]])$representer[, 1]
  gaps <- colMeans(representer * basis$values)
  gaps[basis$moving] <- gaps[basis$moving] + colMeans(basis$slopes)
  diagnosis <- ocppe_diagnose(fit)
  expect_equal(diagnosis$balance$after, unname(gaps) / sqrt(mean(representer^2)))
  expect_equal(diagnosis$representer$max, max(representer))
  expect_true(all(c("d", "x1", "d:x2") %in% diagnosis$terms$cdf))
  expect_length(diagnosis$advice, 0)
})

test_that("the diagnosis finds what is wrong", {
  advice <- function(...) {
    paste(ocppe_diagnose(suppressWarnings(toy_fit(...)))$advice, collapse = " ")
  }
  data <- toy_data(3000)
  expect_match(
    advice(data = transform(data, d = 1000 * d), method = "paper"), "leaves `d`.*unbalanced"
  )
  expect_match(
    advice(data = transform(data, y = y + 3 * (d - 4)^2), basis = "linear"), "richer `basis`"
  )
  expect_match(advice(data = transform(data, d = replace(d, 1, 60)), basis = "linear"), "One row")
  expect_match(advice(data = transform(data, d = x1 * x2 + d / 50)), "little independent variation")
  expect_match(advice(data = data, intervention = nudge_toward(~ pmin(d, 6))), "bends in `d`")
  expect_equal(advice(data = data, intervention = nudge(~ d / (1 + flag * delta))), "")
  expect_match(advice(data = transform(data, d = pmax(d, 5))), "lowest value")
})

test_that("the sensitivity bounds follow their formula, and reduce to the usual interval", {
  data <- toy_data()
  fit <- toy_fit(y ~ d | x1, data, basis = "linear", method = "unpenalized")
  residuals <- row_pieces(fit, core_inputs(fit), fit$splits[[1]])$residual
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
