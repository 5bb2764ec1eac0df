test_that("units and origins change nothing but the unit", {
  for (seed in 1:3) {
    data <- toy_data(seed = seed)
    reference <- toy_fit(data = data, basis = "cubic")
    changed <- transform(data, y = 1000 * y - 7, d = d / 30 + 2, x1 = 5 - 1e4 * x1, flag = 2 - flag)
    fit <- toy_fit(data = changed, basis = "cubic")
    expect_same_fit(fit, reference, 30000)
    expect_equal(
      confint(fit, uniform = TRUE), 30000 * confint(reference, uniform = TRUE), tolerance = 1e-5
    )
  }
})

test_that("the order of rows, columns and factor levels changes nothing", {
  for (seed in 1:3) {
    data <- toy_data(seed = seed)
    shuffled <- withr::with_seed(seed, data[sample(nrow(data)), sample(ncol(data))])
    shuffled$group <- factor(shuffled$group, c("c", "a", "b"))
    expect_same_fit(toy_fit(data = shuffled), toy_fit(data = data))
  }
})

test_that("the effect is linear in the size of the shift", {
  expect_same_fit(toy_fit(intervention = nudge_shift(-2)), toy_fit(), -2, tolerance = 1e-10)
})

test_that("a range's result does not depend on the other ranges", {
  alone <- tidy(toy_fit(ranges = c(0.3, 0.5)))
  among <- tidy(toy_fit(ranges = list(c(0, 0.333), c(0.3, 0.5), c(0.415, 1))))[2, ]
  expect_equal(among[c("estimate", "std.error")], alone[c("estimate", "std.error")],
               tolerance = 1e-10, ignore_attr = TRUE)
})

test_that("width times effect adds up over adjacent ranges", {
  effects <- coef(toy_fit(ranges = list(c(0, 0.37), c(0.37, 0.8), c(0.8, 1), c(0, 1))))
  expect_equal(sum(c(0.37, 0.43, 0.2) * effects[1:3]), effects[[4]], tolerance = 1e-10)
})

test_that("results are identical on one and two threads", {
  data <- toy_data(5000)
  data$id <- rep(1:500, 10)
  for (method in method_names) {
    fits <- lapply(1:2, function(threads) {
      control <- ocppe_control(threads = threads, multiplier = "mammen")
      fit <- toy_fit(data = data, method = method, cluster = id, folds = 2, control = control)
      list(fit$estimates[names(fit$estimates) != "about"], fit$nuisances)
    })
    expect_identical(fits[[1]], fits[[2]])
  }
})

test_that("set.seed reproduces the bootstrap and the folds", {
  data <- toy_data()
  fit <- function(seed) withr::with_seed(seed, ocppe(y ~ d | ., data, folds = 3))
  expect_identical(tidy(fit(1), uniform = TRUE), tidy(fit(1), uniform = TRUE))
  expect_false(identical(tidy(fit(1))$boot.error, tidy(fit(2))$boot.error))
  expect_false(identical(coef(fit(1)), coef(fit(2))))
})

test_that("the published recipe depends on the unit, and says when its representer is empty", {
  data <- transform(toy_data(), d = 1000 * d)
  expect_warning(
    toy_fit(data = data, method = "paper"), "unit of `d`", class = "ocppe_warning_empty_representer"
  )
})

test_that("quantiles are R's type 1, and levels agree up to rounding", {
  data <- toy_data(400)
  fit <- toy_fit(data = data, ranges = seq(0.05, 0.95, 0.1))
  expect_equal(tidy(fit)$lower, sort(data$y)[seq(20, 340, 40)])
  expect_equal(coef(toy_fit(data = data, ranges = c(0.15, 0.25)))[[1]], coef(fit)[[2]])
})
