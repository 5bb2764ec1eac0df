smokers <- smokers_data()
form_fit <- function(data, ..., formula = y ~ d | x1 + x2, ranges = 0:2 / 2) {
  withr::with_seed(1, quietly(ocppe(formula, data, ranges = ranges, ...)))
}
jittered <- function(data, size = 1e-12) {
  transform(data, d = d + size * sd(d) * withr::with_seed(2, rnorm(length(d))))
}

test_that("doses that differ by rounding error are one dose", {
  whole <- transform(smokers, d = ceiling(d))
  forms <- list(smokers, whole, transform(whole, d = pmin(d, 4) / 3), transform(whole, d = sign(d)))
  for (data in forms) {
    noisy <- jittered(data)
    fit <- form_fit(noisy)
    expect_same_fit(fit, form_fit(data))
    expect_same_fit(form_fit(noisy, change_to(0)), form_fit(data, change_to(0)))
  }
  noisy <- jittered(whole)
  fit <- quietly(ocppe(y ~ d | x1, noisy, ranges = 0:1))
  expect_equal(nobs(update(fit, subset = x2 > 0)), sum(noisy$x2 > 0))
  below <- transform(smokers, d = replace(d, which(d == 0)[1], -1e-9))
  expect_same_fit(expect_silent(toy_fit(y ~ d | x1, below)), toy_fit(y ~ d | x1, smokers))
  expect_same_fit(form_fit(transform(whole, d = d * 0.1), change_to(~ pmax(d - 0.3, 0))),
                  form_fit(whole, change_to(~ pmax(d - 3, 0))))
})

test_that("a far code does not make the other doses one", {
  doses <- c(withr::with_seed(1, runif(5000)), rep(9999999, 150))
  expect_equal(without_rounding(doses), doses, tolerance = 1e-9)
  expect_gt(length(unique(without_rounding(doses))), 4900)
})
