test_that("a comparison holds the same fits as separate calls", {
  data <- transform(toy_data(), w = 1 + flag)
  comparison <- withr::with_seed(7, {
    ocppe_compare(y ~ d | x1 + x2, data, list("linear", ~ d * x2 + x1), "pooled",
                  ranges = quartiles, weights = w, folds = 2)
  })
  expect_same_fit(
    comparison[[2]], toy_fit(y ~ d | x1 + x2, data, basis = ~ d * x2 + x1, weights = w, folds = 2)
  )
  expect_equal(tidy(comparison)$basis[1], "linear")
  expect_equal(ocppe_table(a = comparison[[1]], b = comparison[[2]], layout = "wide",
                           format = "data.frame")$Specification[c(1, 4)], c("a", "b"))
})

test_that("a variable that one basis names is a control in that fit alone, on the same rows", {
  data <- transform(toy_data(), x1 = replace(x1, 1:10, NA))
  both <- withr::with_seed(7, suppressWarnings(
    ocppe_compare(y ~ d | x2, data, list("linear", ~ d + x2 + x1), "pooled", ranges = quartiles)
  ))
  expect_same_fit(both[[1]], toy_fit(y ~ d | x2, data[-(1:10), ], basis = "linear"))
  expect_same_fit(both[[2]], toy_fit(y ~ d | x2, data, basis = ~ d + x2 + x1))
})

test_that("with fixed effects, the default comparison has the basis that absorbs them", {
  data <- transform(toy_data(), id = 1:100)
  expect_message(fits <- ocppe_compare(y ~ d | x1 | id, data, ranges = 0:1), "Only the adaptive")
  expect_named(fits, "adaptive, pooled")
})

test_that("a treatment or an outcome of two values is compared on the basis that can fit it", {
  for (formula in c(y ~ flag | x1, flag ~ d | x1)) {
    expect_message(comparison <- ocppe_compare(formula, toy_data()), "Only the adaptive")
    expect_equal(coef(comparison[[1]]), coef(ocppe(formula, toy_data())))
  }
  expect_refused(ocppe_compare(y ~ flag | x1, toy_data(), "linear"), "treatment",
                 "basis = .adaptive")
})
