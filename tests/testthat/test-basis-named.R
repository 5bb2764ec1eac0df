test_that("the bases have the right number of terms", {
  size <- function(basis) glance(toy_fit(basis = basis))$n.terms
  # Seven variables, of which three are curved and three are one factor's dummies.
  expect_equal(size("linear"), 7)
  expect_equal(size("quadratic"), 7 + 3 + choose(7, 2) - 3)
  expect_equal(size("cubic"), 7 + 3 + choose(7, 2) - 3 + 3 + 1 + 3 * 3)
  appendix <- withr::with_seed(1, ocppe_simulate())
  expect_equal(glance(toy_fit(data = appendix, basis = "quadratic"))$n.terms, 527)
})

test_that("a basis formula equals the built-in basis with the same span", {
  exact <- ocppe_control(ridge = 0)
  fit <- function(formula, basis) {
    toy_fit(formula, ranges = c(0.3, 0.7), basis = basis, method = "unpenalized", control = exact)
  }
  expect_same_fit(fit(y ~ d | x1, ~ poly(d, 2) + d:x1 + x1 + I(x1^2)), fit(y ~ d | x1, "quadratic"),
                  tolerance = 1e-5)
  expect_same_fit(
    fit(y ~ d, ~ d * group + I(d^2)), fit(y ~ d | group, "quadratic"), tolerance = 1e-5
  )
  expect_same_fit(fit(y ~ log(d), ~ I(log(d)^2)), fit(y ~ log(d), "quadratic"), tolerance = 1e-5)
})

test_that("a spline basis is differentiated through its stored knots", {
  fit <- toy_fit(y ~ d | x1, basis = ~ splines::ns(d, 3) + x1)
  spline <- splines::ns(fit$model$d, 3)
  slopes <- (predict(spline, fit$model$d + 1e-4) - predict(spline, fit$model$d - 1e-4)) / 2e-4
  design <- basis_design(fit$basis[[1]], open_fit(fit)$sample)
  found <- sapply(design[2:4], function(variable) variable$shape$sloped)
  expect_equal(found, slopes, tolerance = 1e-6, ignore_attr = TRUE)
})

test_that("a basis that has no honest slope is refused", {
  for (basis in c(~ I(d > 5), ~ cut(d, 3), ~ floor(d))) {
    expect_refused(toy_fit(y ~ d, basis = basis), "basis", "`d`")
  }
  expect_refused(toy_fit(y ~ d, basis = ~ I((d - mean(d))^2)), "basis", "summary of `d`")
  expect_refused(toy_fit(y ~ d, basis = ~ d + y), "control_overlap", "`y`")
})

test_that("controls that a basis formula leaves out are reported", {
  expect_message(
    toy_fit(y ~ d | x1 + x2, basis = ~ d * x1), "`x2`", class = "ocppe_message_unused_controls"
  )
})

test_that("transformations and interactions equal their stored columns", {
  data <- transform(toy_data(), log_d = log(d), square = x1^2, product = x1 * x2)
  expect_same_fit(
    toy_fit(y ~ log(d) | x1 * x2 + I(x1^2), data, basis = "linear"),
    toy_fit(y ~ log_d | x1 + x2 + square + product, data, basis = "linear")
  )
})

test_that("no later option changes the results of a fit with a basis formula", {
  skip_if_not_installed("sandwich")
  data <- transform(toy_data(), flag = c("no", "yes")[flag + 1], high = x2 > 0)
  results <- function(fit) {
    list(sandwich::estfun(fit), tidy(ocppe_sensitivity(fit)), predict(fit), ocppe_uqpe(fit))
  }
  withr::with_options(list(contrasts = c("contr.sum", "contr.poly")), {
    fit <- toy_fit(y ~ d | flag + high + x1, data, basis = ~ d * flag + d * high + x1)
    before <- results(fit)
  })
  expect_identical(results(fit), before)
})

test_that("every basis gives its terms at another value of the treatment", {
  for (basis in list("adaptive", "cubic", ~ splines::ns(d, 3) * x1)) {
    estimator <- fit_estimators(open_fit(toy_fit(y ~ d | x1, basis = basis)))[[1]]
    at <- function(change) {
      model <- transform(estimator$sample$model, d = d + change)
      moved <- revised_sample(estimator$sample, model = model)
      row_pieces(replace(estimator, "design", list(basis_design(estimator$basis, moved))))
    }
    expect_equal((at(1e-4)$representer - at(-1e-4)$representer) / 2e-4, at(0)$representer_slope,
                 tolerance = 1e-5)
  }
})
