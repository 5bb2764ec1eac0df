people <- transform(toy_data(900), id = rep(1:90, 10), other = y + x2)

test_that("a join has its results in order, with the covariance of their influences", {
  a <- toy_fit(y ~ d | x1, people, cluster = id)
  b <- toy_fit(other ~ d | x1, people, ranges = 0:1, cluster = id)
  joined <- ocppe_join(b, first = a)
  expect_equal(coef(joined), setNames(c(coef(b), coef(a)),
                                      c("b:0-1", paste0("first:", names(coef(a))))))
  totals <- rowsum(cbind(estfun.ocppe(b), estfun.ocppe(a)), people$id) / 900
  expect_equal(vcov(joined), crossprod(totals) * 90 / 89, ignore_attr = TRUE)
  expect_equal(tidy(joined)$result, rep(c("b", "first"), c(1, 4)))
  expect_equal(c(nobs(joined), df.residual(joined)), c(900, 89))
  expect_equal(vcov(ocppe_join(list(b = b, first = a))), vcov(joined))
  expect_output(print(joined), "the outcome is other")
  expect_refused(ocppe_join(a, lm(y ~ d, people)), "argument", "`result 2` must be a fit")
  expect_refused(ocppe_join(), "argument", "nothing to join")
})

test_that("a join of separate results has Sidak's band, and counts everyone once", {
  control <- ocppe_control(bootstrap = 1e5)
  fits <- lapply(1:3, function(j) {
    toy_fit(y ~ d | x1, people, ranges = 0:1, subset = id %% 3 == j - 1, control = control)
  })
  table <- tidy(ocppe_join(fits))
  expect_equal((table$band.high - table$estimate) / table$std.error,
               rep(qnorm((1 + 0.95^(1 / 3)) / 2), 3), tolerance = 0.01)
  whole <- toy_fit(y ~ d | x1, people, ranges = 0:1)
  expect_equal(nobs(ocppe_join(c(fits, list(whole)))), 900)
  expect_equal(nobs(ocppe_join(ocppe_join(fits[[1]], whole), fits[[1]])), 900)
})

test_that("the test of equal results is that of their difference", {
  control <- ocppe_control(bootstrap = 2e4)
  a <- toy_fit(y ~ d | x1, people, control = control)
  b <- toy_fit(other ~ d | x1, people, control = control)
  found <- ocppe_test(ocppe_join(a, b), "equal_results")
  expected <- ocppe_difference(a, b)$test
  expect_equal(found$statistic, expected$statistic)
  expect_lt(abs(found$p.value - expected$p.value), 0.015)
  expect_refused(ocppe_test(a, "equal_results"), "argument", "ocppe_join")
})

test_that("a table of unlike results has each estimate in its own row and column", {
  fit <- toy_fit(y ~ d | x1, people, ranges = 0:2 / 2)
  joined <- ocppe_join(fit, risk = ocppe_measures(fit, measure_below(0)))
  cells <- ocppe_table(joined, format = "data.frame", digits = 3, stars = FALSE)[c(1, 4, 7), ]
  expect_equal(cells[[1]], c("quantiles 0-0.5", "quantiles 0.5-1", "share <= 0"))
  shown <- sprintf("%.3f", coef(joined) * c(1, 1, 100))
  expect_equal(c(cells$fit, cells$risk), c(shown[1:2], "", "", "", shown[3]))
  expect_refused(ocppe_test(joined, "equal_ranges"), "argument", "no measures")
})

test_that("a join is titled as effects only if it holds effects", {
  fit <- toy_fit(ranges = 0:1)
  halves <- quietly(lapply(c(a = 0.5, b = -0.5), predict, object = fit))
  expect_output(print(ocppe_join(halves)), "^Means of y after a change in d")
  expect_output(print(ocppe_join(fit, halves$a)), "^Estimates for y from a change in d")
  expect_output(print(ocppe_join(fit, ocppe_uqpe(fit))), "^Effects of d on y")
  expect_match(ocppe_table(ocppe_join(halves)), "a, delta = 0.5 +b, delta = -0.5", all = FALSE)
  expect_equal(effect_plot(open_result(ocppe_join(halves)))$ylab, "Mean of y")
})
