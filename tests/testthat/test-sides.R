experiment <- withr::with_seed(1, {
  data <- data.frame(d = rbinom(4000, 1, 0.4), flag = rbinom(4000, 1, 0.5))
  transform(data, y = round(20 + 3 * rnorm(4000) - d * (1 + flag)))
})
arms <- split(experiment$y, experiment$d)
arm_errors <- function(value) vapply(arms, function(y) sd(value(y)) / sqrt(length(y)), 0)

test_that("the levels of an experiment are its arms, with their errors", {
  fit <- ocppe(y ~ d, experiment, ranges = 0:1)
  means <- tidy(ocppe_levels(fit))
  expect_identical(means$side, c("before", "after"))
  expect_near(means, sapply(arms, mean), errors = 0.05)
  expect_equal(means$std.error, unname(arm_errors(identity)), tolerance = 0.01)
  risk <- ocppe_measures(fit, list(measure_below(16), measure_sd()))
  levels <- tidy(ocppe_levels(risk))
  expect_near(levels, c(sapply(arms, function(y) mean(y <= 16)), sapply(arms, sd)), errors = 0.3)
  expect_equal(levels$std.error[1:2], unname(arm_errors(function(y) y <= 16)), tolerance = 0.01)
  expect_equal(levels$std.error[3:4], unname(sapply(arms, sd) / sqrt(2 * lengths(arms))),
               tolerance = 0.1)
  expect_equal(tidy(risk)$baseline, levels$estimate[c(1, 3)])
  expect_output(print(risk), paste0("At 0 .*", signif(100 * levels$estimate[1], 3), "%"))
  expect_no_match(ocppe_table(risk), "Now")
})

test_that("a risk ratio has the textbook's interval, on the log scale", {
  ratio <- ocppe_ratio(ocppe_measures(ocppe(y ~ d, experiment, ranges = 0:1), measure_below(16)))
  events <- sapply(arms, function(y) sum(y <= 16))
  by_hand <- exp(diff(log(events / lengths(arms))) +
                   c(0, -1, 1) * qnorm(0.975) * sqrt(sum(1 / events - 1 / lengths(arms))))
  expect_equal(unname(c(coef(ratio), confint(ratio))), by_hand, tolerance = 0.005)
  table <- tidy(ratio)
  expect_equal(c(table$estimate, table$conf.low, table$conf.high),
               unname(c(coef(ratio), confint(ratio))))
  expect_equal(table$after / table$before, table$estimate)
  expect_equal(sqrt(vcov(ratio)[1]), table$std.error)
  expect_equal(table$statistic, log(table$estimate) / (table$std.error / table$estimate))
  expect_output(print(ratio), paste0(signif(100 * (table$estimate - 1), 3), "%"))
})

test_that("levels run in order, and their difference is the effect", {
  changes <- list(change_to(0, follow = TRUE), nudge_scale(), change_to(0, from = ~ d / 2))
  fit <- quietly(toy_fit(y ~ d | x1 + x2, smokers_data(), changes, weights = w, cluster = id,
                         among = x1 > 0))
  expect_message(levels <- ocppe_levels(fit), "Left out \"scale")
  contrast <- diag(8) %x% t(c(-1, 1))
  expect_equal(drop(contrast %*% coef(levels)), unname(coef(fit)[-(5:8)]))
  expect_equal(contrast %*% vcov(levels) %*% t(contrast), unname(vcov(fit)[-(5:8), -(5:8)]))
  expect_no_match(ocppe_table(levels), "[*]|nudge")
})

test_that("ratios pool on the log scale, subtract as they are, and plot against one", {
  ratio <- function(rows) ocppe_ratio(ocppe(y ~ d, experiment[rows, ], ranges = 0:2 / 2))
  each <- list(ratio(1:2000), ratio(2001:4000))
  expect_equal(coef(ocppe_pool(each)), sqrt(coef(each[[1]]) * coef(each[[2]])))
  difference <- ocppe_difference(each[[1]], each[[2]])
  expect_equal(coef(difference), coef(each[[1]]) - coef(each[[2]]))
  expect_equal(vcov(difference), vcov(each[[1]]) + vcov(each[[2]]))
  expect_equal(unname(coef(ocppe_join(each))), unname(unlist(lapply(each, coef))))
  expect_identical(effect_plot(open_result(each[[1]]))$nulls, 1)
  fits <- ocppe_pool(lapply(list(1:2000, 2001:4000), function(rows) {
    ocppe(y ~ d, experiment[rows, ], ranges = 0:2 / 2)
  }))
  expect_equal(coef(ocppe_ratio(fits)), coef(ocppe_pool(each)))
  expect_length(coef(ocppe_levels(ocppe_measures(fits, measure_mean()))), 2)
})

test_that("a ratio of what may be zero or negative is refused, and so is a nudge", {
  fit <- function(formula, ...) ocppe(formula, experiment, ranges = 0:1, ...)
  expect_refused(ocppe_ratio(fit(I(y - 19.3) ~ d)), "ratio", "is -0[.][0-9]+ after the change")
  shifted <- mean(arms$`1`) - 0.05
  expect_refused(ocppe_ratio(fit(I(y - shifted) ~ d)), "ratio", "its interval reaches zero")
  expect_message(ocppe_ratio(fit(log(y) ~ d)), "looks like a logarithm")
  expect_refused(ocppe_levels(toy_fit()), "argument", "needs a whole change")
  expect_refused(ocppe_ratio(ocppe_groups(fit(y ~ d | flag), ~flag)), "argument", "`among`")
})

test_that("a share can take in or leave out its line", {
  fit <- ocppe(y ~ d, experiment, change_to(0), 0:1)
  found <- tidy(quietly(ocppe_measures(fit, list(
    measure_below(18), measure_below(18, inclusive = FALSE), measure_above(18),
    measure_above(18, inclusive = TRUE), measure_below(0.8, TRUE, FALSE)
  ))))
  shares <- function(y) {
    c(mean(y <= 18), mean(y < 18), mean(y > 18), mean(y >= 18), mean(y < 0.8 * median(y)))
  }
  expect_identical(found$measure[1:4], paste("share", c("<=", "<", ">", ">="), 18))
  expect_equal(found$baseline, shares(experiment$y))
  expect_near(found, shares(arms$`0`) - shares(experiment$y), errors = 0.1)
  expect_refused(ocppe_measures(fit, measure_below(min(experiment$y), inclusive = FALSE)),
                 "measure", "one side")
})

test_that("measures that add up have groups and bounds, and the others are refused", {
  fit <- toy_fit(y ~ d | flag, experiment, ranges = 0:1)
  measures <- ocppe_measures(fit, list(measure_above(18), measure_mean(), measure_gap(18)))
  groups <- tidy(ocppe_groups(measures, ~flag))
  by_hand <- function(y) c(mean(y > 18), mean(y), mean(pmax(1 - y / 18, 0)))
  cells <- sapply(split(experiment$y, experiment[c("d", "flag")]), by_hand)
  expect_near(groups[-c(3, 6), ], c(cells[1:2, c(2, 4)] - cells[1:2, c(1, 3)]), errors = 0.1)
  expect_near(groups[c(3, 6), ], cells[3, c(2, 4)] - cells[3, c(1, 3)], errors = 1)
  expect_identical(groups$measure[1:3], tidy(measures)$measure)
  bounds <- tidy(ocppe_sensitivity(measures, benchmark = "flag"))
  expect_equal(bounds[2, -(1:4)], tidy(ocppe_sensitivity(fit))[-(1:4)], ignore_attr = TRUE)
  binary <- tidy(ocppe_sensitivity(toy_fit(I(y > 18) ~ d | flag, experiment, ranges = 0:1)))
  expect_equal(bounds$scale[1], binary$scale, tolerance = 0.01)
  for (measure in list(measure_sd(), measure_below(0.9, relative = TRUE))) {
    expect_refused(ocppe_groups(quietly(ocppe_measures(fit, measure)), ~flag), "not_additive",
                   "Leave out")
  }
})

test_that("measures of several treatments have groups too", {
  fit <- toy_fit(y ~ d + x2 | x1 + flag, ranges = 0:1)
  expect_same_fit(ocppe_groups(ocppe_measures(fit, measure_mean()), ~flag),
                  ocppe_groups(fit, ~flag), tolerance = 1e-4)
})
