test_that("the groups' effects average to the overall one by their shares", {
  data <- transform(toy_data(3000), y = round(y, 1), w = 1 + flag)
  for (ranges in list(quartiles, outcome_between(c(-Inf, 0), c(0, 2)))) {
    fit <- toy_fit(data = data, ranges = ranges, weights = w)
    table <- tidy(ocppe_groups(fit, ~group))
    by_range <- function(values) as.vector(rowsum(values, table$tau1))
    expect_equal(by_range(table$share), rep(1, length(coef(fit))))
    averages <- by_range(table$share * table$estimate)
    expect_lt(max(abs(averages - coef(fit)) / tidy(fit)$std.error), 0.3)
  }
})

test_that("they do so exactly where the basis already has the groups' terms", {
  fit <- toy_fit(y ~ d | flag + x1, basis = ~ d * flag + x1, method = "unpenalized",
                 control = ocppe_control(ridge = 0))
  table <- tidy(ocppe_groups(fit, ~flag))
  expect_equal(as.vector(rowsum(table$share * table$estimate, table$tau1)), unname(coef(fit)),
               tolerance = 1e-6)
})

test_that("groups come in the order of their levels, and find their own effects", {
  data <- toy_data(20000)
  groups <- ocppe_groups(toy_fit(data = data), ~ (x2 > 0))
  table <- tidy(groups)
  expect_equal(unique(table$group), c("x2 <= 0", "x2 > 0"))
  range <- cut(data$y, quantile(data$y, quartiles))
  truth <- c(tapply(1 + data$x2 / 2, list(range, data$x2 > 0), mean))
  expect_lt(max(abs(table$estimate - truth) / table$std.error), 3.5)
  expect_equal(table$share, c(prop.table(table(range, data$x2 > 0), 1)), tolerance = 1e-3)
  expect_equal(sqrt(unname(diag(vcov(groups)))), table$std.error)
  expect_true(all(table$band.low < table$conf.low))
  expect_lt(groups$test$p.value, 0.002)
})

test_that("a share's influence gives its sampling error", {
  shares <- function(seed) {
    fit <- open_fit(toy_fit(y ~ d, toy_data(1000, seed), ranges = c(0.1, 0.3), basis = "linear"))
    found <- group_shares(fit, fit$estimates$readings, 1L + (fit$model$d > 4.5), fit_outcome(fit))
    c(found$values[1], sqrt(mean(found$influences[[1]]^2) / 1000))
  }
  runs <- sapply(1:150, shares)
  # The standard deviation of 150 runs has a relative error of 6%.
  expect_equal(mean(runs[2, ]) / sd(runs[1, ]), 1, tolerance = 0.18)
})

test_that("for two groups in one range, the test of equal effects is a z test", {
  groups <- ocppe_groups(toy_fit(ranges = c(0.1, 0.9), control = ocppe_control(bootstrap = 1e5)),
                         ~flag)
  z <- diff(coef(groups)) / sqrt(sum(vcov(groups) * c(1, -1, -1, 1)))
  expect_equal(unname(groups$test$statistic), abs(z[[1]]))
  expect_lt(abs(ocppe_test(groups)$p.value - 2 * pnorm(-abs(z))), 0.006)
})

test_that("a small group is tested against Student's distribution", {
  data <- transform(toy_data(1000), few = seq_len(1000) <= 22)
  data$y <- data$d + data$x2 + 0.45 * data$few * (data$d - 5)
  fit <- toy_fit(y ~ d | few, data, ranges = 0:1, control = ocppe_control(bootstrap = 2e5))
  groups <- ocppe_groups(fit, ~few)
  # Near zero the two distributions could not be told apart, so the gap is put at two errors.
  groups$estimates$values[] <- c(0, 2 * tidy(groups)$std.error[2])
  test <- ocppe_test(groups)
  references <- 2 * c(pt(-test$statistic, 21), pnorm(-test$statistic))
  expect_lt(abs(test$p.value - references[1]), abs(diff(references)) / 3)
})

test_that("a cell with too few rows is NA with its reason, and the rest still work", {
  groups <- ocppe_groups(toy_fit(data = toy_data(1500), intervention = nudge_shift(1:2)),
                         ~ (x1 > 1.2))
  table <- tidy(groups)
  expect_equal(is.na(table$estimate), table$rows < 20)
  expect_match(table$reason[5], "only [0-9]+ rows? of the group")
  expect_output(print(groups), "No estimate for")
  expect_match(ocppe_table(groups), "all groups together", all = FALSE)
  expect_equal(nrow(draws_quietly(plot(groups))), sum(table$rows >= 20))
  expect_true(is.finite(ocppe_test(groups, intervention = 2)$p.value))
  expect_refused(ocppe_groups(toy_fit(), ~ (y > 0)), "not_a_control", "`y`")
  expect_refused(ocppe_groups(toy_fit(), ~ (x1 > 99)), "argument", "one group")
})
