test_that("update() changes either part of the formula, or an argument", {
  data <- toy_data()
  fit <- ocppe(y ~ d | ., data, ranges = quartiles)
  expect_same_fit(update(fit, . ~ . | . - group - flag), toy_fit(y ~ d | x1 + x2, data))
  expect_same_fit(update(fit, . ~ log(.) | .), toy_fit(y ~ log(d) | ., data))
  expect_same_fit(update(fit, exp(.) ~ .), toy_fit(exp(y) ~ d | ., data))
  expect_same_fit(update(fit, basis = "linear", subset = x1 > 0),
                  toy_fit(data = data[data$x1 > 0, ], basis = "linear"))
  bare <- ocppe(y ~ d, data, ranges = quartiles)
  expect_same_fit(update(bare, . ~ . | . + x1), toy_fit(y ~ d | x1, data))
  expect_same_fit(update(bare, . ~ . | x1), toy_fit(y ~ d | x1, data))
  expect_equal(update(bare, method = "paper", evaluate = FALSE)$method, "paper")
})

test_that("a fit made in a loop is refitted on its own rows, with its own nudges", {
  data <- toy_data()
  fits <- list()
  for (k in 0:1) {
    fits[[k + 1]] <- ocppe(y ~ d | x1, data, nudge(~ d + delta * (1 + k)), quartiles,
                           subset = flag == k)
  }
  own <- data[data$flag == 0, ]
  expect_same_fit(update(fits[[1]], basis = "cubic"), toy_fit(y ~ d | x1, own, basis = "cubic"))
  expect_same_fit(update(fits[[1]], . ~ . | . + x2), toy_fit(y ~ d | x1 + x2, own))
  expect_same_fit(update(fits[[1]], weights = exp(x2 / 4)),
                  toy_fit(y ~ d | x1, own, weights = exp(x2 / 4)))
  expect_same_fit(update(fits[[1]], subset = NULL), toy_fit(y ~ d | x1, data))
  other <- toy_data(seed = 2)
  expect_same_fit(update(fits[[1]], data = other), toy_fit(y ~ d | x1, other[other$flag == 0, ]))
  expect_equal(glance(update(fits[[1]], folds = 2))$n.dropped, sum(data$flag))
})

test_that("data that has changed under its name is never taken for the fit's", {
  data <- toy_data(900)
  wrapper <- function(data) ocppe(y ~ d | x1, data, ranges = quartiles)
  fit <- wrapper(toy_data())
  expect_same_fit(update(fit, basis = "linear"), toy_fit(y ~ d | x1, basis = "linear"))
  expect_same_fit(update(fit, . ~ . | exp(x1)), toy_fit(y ~ d | exp(x1)))
  expect_same_fit(update(fit, subset = x1 > 0), toy_fit(y ~ d | x1, subset = x1 > 0))
  for (data in list(data, toy_data()[600:1, ], transform(toy_data(), x1 = -x1), NULL)) {
    expect_refused(update(fit, . ~ . | . + x2), "data_changed", "`x2`.*`data =`")
    expect_refused(update(fit, cluster = group), "data_changed", "`group`.*`data =`")
  }
  data <- toy_data()
  expect_same_fit(update(fit, . ~ . | . + x2), toy_fit(y ~ d | x1 + x2))
})

test_that("a refit keeps the fit's weights, clusters, dropped rows and computed variables", {
  data <- transform(toy_data(), x1 = replace(x1, 1:5, NA), x2 = replace(x2, 5:8, NA))
  w <- 1 + data$flag
  id <- rep(1:60, 10)
  fit <- ocppe(y ~ d | x1 + rev(flag), data, ranges = quartiles, weights = w, cluster = id)
  wider <- toy_fit(y ~ d | x1 + rev(flag) + x2, data, weights = w, cluster = id)
  w <- id <- rep(1:2, 300)
  refit <- update(fit, . ~ . | . + x2)
  expect_same_fit(refit, wider)
  expect_equal(glance(refit), glance(wider))
  expect_equal(na.action(refit), na.action(wider))
  expect_equal(nobs(update(fit, . ~ . | . - x1)), 595)
  expect_refused(update(fit, subset = flag == 1), "data_changed", "weights and clusters")
  rm(data)
  expect_same_fit(update(fit, folds = 1), fit)
  expect_equal(glance(update(fit, cluster = NULL))$n.clusters, NA_integer_)
})

test_that("naming a fit's own method keeps its basis", {
  old <- readRDS(test_path("fixtures", "format-1.rds"))$fit
  expect_equal(glance(quietly(update(old, method = "pooled")))$basis, glance(old)$basis)
  expect_equal(glance(quietly(update(toy_fit(), method = "unpenalized")))$basis, "quadratic")
})
