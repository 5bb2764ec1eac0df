survey_data <- function() {
  data <- toy_data()
  data$w <- rep_len(c(1, 2, 3, 1, 5), 600)
  data$id <- paste0("school ", ceiling(sqrt(1:600) * 2))
  data
}

test_that("weights and clusters can be a name, a formula, a string or a vector", {
  data <- survey_data()
  reference <- toy_fit(y ~ d | x1 + x2 + flag + group, data, weights = w, cluster = id)
  expect_same_fit(toy_fit(data = data, weights = w, cluster = id), reference)
  expect_same_fit(toy_fit(data = data, weights = ~w, cluster = ~id), reference)
  expect_same_fit(toy_fit(data = data, weights = "w", cluster = "id"), reference)
  expect_same_fit(toy_fit(data = data, weights = data$w, cluster = data$id), reference)
  expect_same_fit(toy_fit(data = data, weights = 1e9 * w, cluster = factor(id)), reference)
  wrapper <- function(...) ocppe(y ~ d | x1 + x2 + flag + group, ranges = quartiles, ...)
  local_weights <- data$w
  expect_same_fit(wrapper(data, weights = local_weights, cluster = id), reference)
})

test_that("whole-number weights give the estimate of repeated rows", {
  data <- survey_data()[c("y", "d", "x1", "x2", "w")]
  control <- ocppe_control(ridge = 0, bandwidth = 0.4)
  nudges <- list(nudge_shift(), nudge_spread())
  weighted <- toy_fit(
    data = data, intervention = nudges, weights = w, method = "unpenalized", control = control
  )
  repeated <- quietly(toy_fit(data = data[rep(1:600, data$w), 1:4], intervention = nudges,
                              method = "unpenalized", control = control))
  expect_equal(coef(weighted), coef(repeated), tolerance = 1e-6)
})

test_that("sandwich reproduces the clustered covariance", {
  skip_if_not_installed("sandwich")
  data <- survey_data()
  data$x1[1:7] <- NA
  fit <- toy_fit(data = data, weights = w, cluster = id, folds = 3, repeats = 2)
  expect_equal(sandwich::vcovCL(fit, cluster = data$id), vcov(fit))
  expect_equal(sandwich::vcovCL(fit), vcov(fit))
  # Clusters larger than a block of rows take another path.
  expect_warning(coarse <- toy_fit(cluster = rep(1:2, 300)), "only 2 clusters",
                 class = "ocppe_warning_few_clusters")
  expect_equal(sandwich::vcovCL(coarse), vcov(coarse))
})

test_that("one mask covers the subset, missing values and zero weights, everywhere", {
  data <- survey_data()
  data$y[1:3] <- NA
  data$x2[3:6] <- NaN
  data$w[c(10, 11, 12)] <- c(NA, 0, 0)
  data$id[20] <- NA
  data$unused <- NA
  untouched <- unserialize(serialize(data, NULL))
  formula <- y ~ d | poly(x2, 2) + x1 + flag
  fit <- toy_fit(formula, data, weights = w, cluster = id, subset = seq_along(y) <= 550, folds = 3)
  clean <- toy_fit(
    formula, data[setdiff(1:550, c(1:6, 10:12, 20)), ], weights = w, cluster = id, folds = 3
  )
  expect_identical(data, untouched)
  expect_equal(tidy(fit, uniform = TRUE), tidy(clean, uniform = TRUE))
  expect_equal(ocppe_test(fit, "equal_ranges"), ocppe_test(clean, "equal_ranges"))
  expect_equal(
    tidy(ocppe_policy(fit, ~flag, range = 2)), tidy(ocppe_policy(clean, ~flag, range = 2))
  )
  expect_equal(fit$sample$dropped$by_variable, c(y = 3, `poly(x2, 2)` = 4, w = 1, id = 1))
  expect_match(describe_dropped(fit$sample$dropped), "50 outside.*8 with missing.*2 of weight zero")
  expect_output(print(summary(fit)), "540 used, 60 dropped")
})

test_that("a subset can be a condition with missing values, or row numbers", {
  data <- toy_data()
  data$keep <- c(NA, rep(TRUE, 499), rep(FALSE, 100))
  clean <- toy_fit(y ~ d | x1, data[2:500, ])
  expect_same_fit(toy_fit(y ~ d | x1, data, subset = keep), clean)
  expect_same_fit(toy_fit(y ~ d | x1, data, subset = 2:500), clean)
  expect_refused(toy_fit(subset = c(TRUE, FALSE)), "argument", "`subset`")
})

test_that("na.fail and na.pass name the variables with missing values", {
  data <- toy_data()
  data$x1[1:2] <- NA
  expect_refused(toy_fit(data = data, na.action = na.fail), "missing", "2 in `x1`")
  expect_refused(toy_fit(data = data, na.action = "na.pass"), "missing", "na.omit")
  expect_equal(nobs(toy_fit(data = data, na.action = na.exclude)), 598)
})

test_that("bad weights and clusters are refused", {
  data <- survey_data()
  expect_refused(
    toy_fit(y ~ d, data, weights = w - 2), "weights", "negative or infinite in 240 rows"
  )
  expect_refused(toy_fit(y ~ d, data, weights = id), "weights", "numeric")
  expect_refused(toy_fit(y ~ d, data, weights = 1:3), "length", "3 values")
  expect_refused(toy_fit(y ~ d, data, weights = wt), "not_found", "`wt`")
  expect_refused(toy_fit(y ~ d, data, weights = 0 * w), "no_rows", "600 of weight zero")
  expect_refused(toy_fit(y ~ d, data, cluster = rep(1, 600)), "cluster", "one cluster")
  expect_refused(toy_fit(y ~ d, data, cluster = ~ id + flag + group), "cluster", "one or two")
  expect_refused(toy_fit(y ~ d, data, cluster = id, folds = 100), "folds", "clusters")
})

test_that("weights that leave a handful of rows are warned of", {
  expect_warning(toy_fit(y ~ d, ranges = 0:1, weights = rep(c(1e4, 1), c(10, 590))),
                 "600 rows count as 10", class = "ocppe_warning_uneven_weights")
})

test_that("folds keep clusters whole and are of even size", {
  data <- survey_data()
  fit <- toy_fit(y ~ d | x1, data, cluster = id, folds = 4, repeats = 2)
  for (split in fit$nuisances[[1]]$splits) {
    expect_true(all(tapply(split$folds, data$id, function(folds) length(unique(folds))) == 1))
    expect_lte(diff(range(table(split$folds))), max(table(data$id)))
  }
  expect_false(identical(fit$nuisances[[1]]$splits[[1]]$folds,
                         fit$nuisances[[1]]$splits[[2]]$folds))
})

test_that("a row's score comes from a model that never saw its fold", {
  data <- toy_data()
  fit <- toy_fit(y ~ d | x1, data, ranges = c(0.4, 0.6), basis = "linear", method = "unpenalized",
                 folds = 3, control = ocppe_control(ridge = 0))
  node <- fit$nuisances[[1]]$plan$slices$upper[1]
  folds <- fit$nuisances[[1]]$splits[[1]]$folds
  pieces <- fit_pieces(fit, 1)
  outside <- glm(y <= node ~ d + x1, binomial, data[folds != 2, ], epsilon = 1e-13)
  expect_equal((pieces$residual[, 1] + (data$y <= node))[folds == 2],
               unname(predict(outside, data[folds == 2, ], type = "response")), tolerance = 1e-6)
})

test_that("repeats average the scores", {
  fit <- toy_fit(folds = 3, repeats = 2)
  estimator <- fit_estimators(open_fit(fit))[[1]]
  each <- lapply(estimator$nuisances$splits, function(split) {
    estimator$nuisances$splits <- list(split)
    run_score(estimator, list(influence = NULL))
  })
  expect_equal(unname(coef(fit)), (each[[1]]$estimate + each[[2]]$estimate) / 2)
  expect_equal(unname(vcov(fit)), crossprod((each[[1]]$output + each[[2]]$output) / 1200))
})

test_that("rows past those whose first pass is kept get the same score", {
  # The score keeps 16 MB of its first pass, and with clusters out of order it can use none.
  data <- toy_data(12000)
  ranges <- seq(0.01, 0.99, 0.01)
  control <- ocppe_control(bootstrap = 0)
  plain <- toy_fit(data = data, ranges = ranges, basis = "linear", control = control)
  estimator <- fit_estimators(open_fit(plain))[[1]]
  estimator$sample$dependence <- clustered(list(id = 12000:1))
  expect_equal(run_score(estimator, list(covariance = NULL))$output,
               unname(vcov(plain)) * 12000 / 11999)
})
