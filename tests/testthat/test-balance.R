by_hand <- function(x, is_first, is_second, weights, plain = 1 + 0 * x) {
  variance <- function(rows) drop(cov.wt(cbind(x[rows]), plain[rows])$cov)
  mean <- function(rows) weighted.mean(x[rows], weights[rows])
  (mean(is_first) - mean(is_second)) / sqrt((variance(is_first) + variance(is_second)) / 2)
}

test_that("the table is that computed by hand from the weights, in the user's own columns", {
  data <- transform(treated_data(), kind = letters[id %% 3 + 1])
  fit <- toy_fit(y ~ d | splines::ns(x, 3) + kind, data, weights = w)
  balance <- ocppe_balance(fit)
  table <- tidy(balance)
  expect_identical(table$control, c("x", "kind=a", "kind=b", "kind=c"))
  each <- function(weights) {
    sapply(list(data$x, data$kind == "a"), by_hand, data$d == 1, data$d == 0, weights, data$w)
  }
  expect_equal(table$before[1:2], each(data$w))
  expect_equal(table$after[1:2], each(weights(balance)))
  expect_gt(table$before[1], 0.5)
  expect_lt(abs(table$after[1]), 0.03)
  treated <- weights(balance)[data$d == 1]
  expect_equal(balance$sides$effective[1], sum(treated)^2 / sum(treated^2))
  expect_equal(balance$sides$negative[1], mean(treated < 0))
  expect_equal(mean(treated), 1)
})

test_that("the weights are the odds of treatment for the untreated, among the treated", {
  data <- treated_data(20000)
  weights <- weights(ocppe_balance(toy_fit(y ~ d | x, data, among = d == 1)))
  expect_equal(weights[data$d == 1], rep(1, sum(data$d)), tolerance = 0.01)
  expect_gt(cor(weights[data$d == 0], exp(0.7 * data$x[data$d == 0])), 0.95)
  within <- ocppe_balance(toy_fit(y ~ d | x + flag, data[1:2000, ], among = flag == 1))
  expect_identical(within$side != 0, data$flag[1:2000] == 1)
  expect_identical(is.na(tidy(within)$after), c(FALSE, TRUE))
})

test_that("each contrast of arms has its own two sides", {
  data <- toy_data(1500)
  balance <- ocppe_balance(toy_fit(y ~ group | x1 + x2, data))
  expect_identical(colnames(weights(balance)), c("b vs a", "c vs a"))
  expect_equal(tidy(balance)$after[3],
               by_hand(data$x1, data$group == "c", data$group == "a", weights(balance)[, 2]))
  expect_true(all(weights(balance)[data$group == "b", 2] == 0))
  expect_match(ocppe_table(balance), "group is \"c\", against", all = FALSE)
  expect_equal(colSums(balance$chances[[2]][c("after", "before")]), c(after = 1, before = 1))
  draws_quietly(plot(balance, 2))
})

test_that("summary(), the diagnosis and the balance give the same effective rows", {
  changes <- list(change_to(0), nudge_scale(), change_to(~ d / 2))
  fit <- toy_fit(y ~ d | x1 + x2, smokers_data(), changes)
  balance <- ocppe_balance(fit)
  sizes <- matrix(balance$sides$effective, 2)
  expect_identical(balance$sides$side[1:3], c("d is 0", "d is above 0", "given more weight"))
  expect_equal(t(ocppe_diagnose(fit)$representer[-2, c("effective_size", "against")]), sizes,
               ignore_attr = TRUE)
  expect_output(print(summary(fit)), paste("rests on", big(round(sizes[1])), "effective rows"))
  expect_output(print(balance), "Negative weights")
  draws_quietly(plot(balance, 2))
})

test_that("two treatments of two values each have their balance", {
  fit <- toy_fit(y ~ d + flag | x, treated_data())
  expect_identical(tidy(ocppe_balance(fit))$control, c("flag", "x", "d", "x"))
  expect_output(print(summary(fit)), "flag 1 vs 0 rests on")
})

test_that("a nudge, or a change of nobody, has no balance, and no controls no plot", {
  expect_refused(ocppe_balance(toy_fit()), "argument", "no two sides")
  expect_refused(ocppe_balance(toy_fit(intervention = change_to(~d))), "argument", "moves nobody")
  balance <- ocppe_balance(toy_fit(y ~ d, treated_data()))
  expect_output(print(balance), "no controls")
  expect_refused(plot(balance), "argument", "no control")
})

test_that("a control that is constant on both sides has no standardised difference", {
  data <- withr::with_seed(1, data.frame(arm = c("a", "b", "c"), y = rnorm(600), u = rnorm(600)))
  data$z <- ifelse(data$arm == "c" & data$u > 1, 1, 0.1)
  table <- tidy(ocppe_balance(quietly(ocppe(y ~ arm | z, data, ranges = 0:1))))
  expect_identical(is.na(table$after), c(TRUE, FALSE))
})
