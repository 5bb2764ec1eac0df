test_that("every kind of result takes every method, also after it is saved", {
  fit <- toy_fit(y ~ d | x1 + flag, intervention = nudge_shift(1:2), cluster = rep(1:60, 10))
  other <- update(fit, . ~ . | flag)
  measures <- ocppe_measures(fit, list(measure_sd(), measure_below(0)))
  pooled <- ocppe_pool(list(fit, other))
  results <- list(
    fit, measures, ocppe_groups(fit, ~flag), ocppe_uqpe(fit), predict(fit, c(0, 0.1)),
    ocppe_policy(fit, ~flag, range = 1, intervention = 1), ocppe_difference(fit, other),
    ocppe_join(fit, measures), pooled, ocppe_groups(pooled, ~flag), ocppe_uqpe(pooled, 0.5)
  )
  for (result in results) {
    expect_result(result)
    saved <- unserialize(serialize(result, NULL))
    expect_equal(unique(tidy(ocppe_difference(result, saved))$std.error), 0)
  }
})

test_that("quantile effects and predictions stay data frames", {
  fit <- toy_fit()
  effects <- ocppe_uqpe(fit, c(0.25, 0.5))
  expect_s3_class(effects, "data.frame")
  expect_identical(class(effects[1, ]), "data.frame")
  expect_identical(effects[, "tau"], c(0.25, 0.5))
  expect_named(attributes(as.data.frame(effects)), c("names", "row.names", "class"),
               ignore.order = TRUE)
  expect_equal(predict(fit, c(0, 0.1))$term, rep(names(coef(fit)), 2))
  expect_false(anyDuplicated(names(coef(predict(fit, c(0, 0.1))))) > 0)
})

test_that("a frame that was changed no longer answers from what it held", {
  effects <- ocppe_uqpe(toy_fit(), c(0.25, 0.5))
  scaled <- effects
  scaled$estimate <- 100 * scaled$estimate
  for (changed in list(scaled, rbind(effects, effects))) {
    expect_refused(vcov(changed), "argument", "plain data frame")
    expect_match(ocppe_table(changed, digits = 2), sprintf("%.2f", changed$estimate[1]),
                 all = FALSE)
    draws_quietly(plot(changed))
  }
})

test_that("a table of quantile effects, predictions or rules follows `level`", {
  fit <- toy_fit()
  interval <- function(x, ...) {
    cells <- ocppe_table(x, intervals = TRUE, format = "data.frame", digits = 4, ...)
    grep("^\\[", unlist(cells), value = TRUE)[[1]]
  }
  written <- function(x, level) do.call(sprintf, c("[%.4f, %.4f]", as.list(confint(x, 1, level))))
  for (x in list(ocppe_uqpe(fit, 0.5, level = 0.9), predict(fit, 0.1, level = 0.9),
                 ocppe_policy(fit, ~flag, range = 1, level = 0.9))) {
    expect_equal(interval(x), written(x, 0.9))
    expect_equal(interval(x, level = 0.5), written(x, 0.5))
  }
  expect_warning(interval(ocppe_uqpe(fit, 0.5)[1, ], level = 0.5), "`level` is ignored")
})

test_that("measures keep fewer influences than they have slices", {
  fit <- toy_fit(y ~ d | x1, toy_data(5000))
  bytes <- function(object) length(serialize(object, NULL))
  expect_lt(bytes(ocppe_measures(fit, measure_sd())), 1.5 * bytes(fit))
})

test_that("maps compose, stack and act as their matrices do", {
  withr::local_seed(1)
  sparse <- function(rows, columns) {
    matrix(rnorm(rows * columns) * rbinom(rows * columns, 1, 0.5), rows)
  }
  a <- sparse(3, 4)
  b <- sparse(4, 6)
  x <- sparse(5, 6)
  expect_equal(map_columns(composed_map(dense_map(a), dense_map(b)), x), x %*% t(a %*% b))
  expect_equal(map_variances(dense_map(b), crossprod(x)), diag(b %*% crossprod(x) %*% t(b)))
  expect_equal(map_columns(stacked_maps(list(dense_map(b), dense_map(a)), c(0, 2)), x),
               cbind(x %*% t(b), x[, 3:6] %*% t(a)))
})
