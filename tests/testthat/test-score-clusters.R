# Schools `g` in which the treatment varies, with an effect of 1.
school_data <- function(schools = 40, size = 50) {
  withr::local_seed(1)
  g <- rep(seq_len(schools), each = size)
  data <- data.frame(g, x = rnorm(length(g)), d = rnorm(length(g)) + rnorm(schools)[g] / 2)
  data$y <- data$d + data$x + rnorm(schools)[g] + rnorm(length(g))
  data
}

test_that("a straight line's standard error is that of a regression's cluster jackknife", {
  ratios <- vapply(1:8, function(seed) {
    data <- transform(state_data(25, seed = seed), u = 1 + (x > 0))
    slope <- function(rows) coef(lm(y ~ d + x + w, data[rows, ], weights = u))[["d"]]
    moves <- vapply(unique(data$g), function(state) slope(data$g != state), 0) - slope(TRUE)
    error <- function(...) {
      tidy(suppressWarnings(ocppe(y ~ d | x + w, data, ranges = 0:1, weights = u, cluster = g,
                                  control = ocppe_control(knots = 0, ...))))$std.error
    }
    c(error(), error(leverage = FALSE)) / sqrt(24 / 25 * sum(moves^2))
  }, c(0, 0))
  expect_equal(median(ratios[1, ]), 1, tolerance = 0.1)
  expect_true(all(ratios[2, ] < ratios[1, ]))
})

test_that("intervals, bands, tests and tables use Student's t on the clusters less one", {
  skip_if_not_installed("lmtest")
  data <- school_data(8, 200)
  fit <- expect_silent(toy_fit(y ~ d | x, data, cluster = g,
                               control = ocppe_control(bootstrap = 1e5)))
  reach <- function(table) (table$conf.high - table$estimate) / table$std.error
  expect_equal(c(df.residual(fit), glance(fit)$df.residual), c(7, 7))
  for (table in list(tidy(fit), predict(fit), ocppe_uqpe(fit), tidy(ocppe_sensitivity(fit, 0, 0)),
                     tidy(ocppe_groups(update(fit, ranges = 0:1), ~ (x > 0))),
                     ocppe_policy(fit, ~ (x > 0), range = 1, folds = 4)$held_out[1, ])) {
    expect_equal(reach(table), rep(qt(0.975, 7), nrow(table)))
  }
  expect_equal(tidy(fit)$p.value, unname(lmtest::coeftest(fit)[, 4]))
  band <- reach(tidy(fit, uniform = TRUE))
  expect_true(all(band > qt(0.975, 7) & band < qt(1 - 0.025 / 4, 7)))
  # The Monte Carlo error of a p-value is at most 0.0016.
  two_errors <- fit
  two_errors$estimates$values <- 2 * fit$estimates$errors
  for (scaled in c(TRUE, FALSE)) {
    test <- ocppe_test(two_errors, range = 2, scaled = scaled)
    expect_lt(abs(test$p.value - 2 * pt(-2, 7)), 0.006)
  }
  expect_output(print(summary(fit)), "Intervals: +Student's t, on 7 degrees of freedom")
  expect_match(paste(ocppe_table(fit), collapse = " "), "Student's t, on 7 degrees")
  expect_equal(reach(tidy(fit, vcov = "hetero")), rep(qnorm(0.975), 4))
  expect_equal(df.residual(update(fit, cluster = NULL)), 1599)
})

test_that("other clusters after the fit give the intervals of a fit that had them", {
  data <- transform(school_data(10, 150), u = 1 + (x > 0))
  plain <- toy_fit(y ~ d | x, data, weights = u)
  clustered <- toy_fit(y ~ d | x, data, weights = u, cluster = g)
  expect_equal(tidy(plain, uniform = TRUE, vcov = ~g), tidy(clustered, uniform = TRUE))
})

test_that("few clusters are warned of only where intervals fall short", {
  data <- school_data(8)
  expect_silent(toy_fit(y ~ d | x, data, cluster = g))
  expect_warning(toy_fit(y ~ d | x, data, cluster = g, basis = "linear"), "only 8 clusters",
                 class = "ocppe_warning_few_clusters")
  expect_match(capture_warnings(toy_fit(y ~ d | x, data, cluster = g + rep(1:50, 8))),
               "only 8 clusters")
})

test_that("the summary names a cluster that decides an estimate", {
  data <- transform(school_data(), school = paste0("S", g))
  notes <- function(data) summary(toy_fit(y ~ d | x, data, ranges = 0:1, cluster = school))$notes
  expect_length(notes(data), 0)
  expect_match(notes(transform(data, y = y + 12 * (g == 7) * d)), "`school` \"S7\" accounts for")
})

test_that("a group has the degrees of freedom of its own clusters, and with too few is NA", {
  data <- transform(school_data(), kind = cut(g, c(0, 1, 5, 40), c("one", "four", "rest")))
  fit <- toy_fit(y ~ d | x + kind, data, ranges = 0:1, cluster = g)
  groups <- ocppe_groups(fit, ~kind)
  table <- tidy(groups)
  expect_equal(table$reason, c("the group has rows in only 1 cluster", NA, NA))
  expect_equal((table$conf.high - table$estimate) / table$std.error, c(NA, qt(0.975, c(3, 34))))
  variances <- table$std.error[2:3]^2
  welch <- 2 * pt(-groups$test$statistic, sum(variances)^2 / sum(variances^2 / c(3, 34)))
  # The Monte Carlo error of a p-value from 1,000 draws is at most 0.016.
  expect_lt(abs(groups$test$p.value - welch), 0.05)
  expect_equal(contrast_freedom(rbind(c(1, -1)), c(2, 1), c(3, 34), 39), 25 / (16 / 3 + 1 / 34))
  each <- ocppe_groups(toy_fit(y ~ d | x | g, data, ranges = 0:1, cluster = g), ~ factor(g))
  expect_true(all(is.na(coef(each))) && is.null(each$test))
  states <- transform(state_data(20), few = g <= 2)
  expect_silent(ocppe_groups(ocppe(y ~ d | x + w + few, states, ranges = 0:1, cluster = g), ~few))
  policy <- ocppe_policy(fit, ~kind)
  expect_equal(is.na(policy$groups$estimate), c(TRUE, FALSE, FALSE))
  rules <- tidy(policy)
  expect_equal(rules$rule[is.na(rules$std.error)], "(1,0,0)")
  expect_equal(with(rules[rules$rule == "(0,1,0)", ], (conf.high - estimate) / std.error),
               qt(0.975, 3))
  expect_output(print(summary(policy)), "No estimate for kind = one")
  draws_quietly(plot(policy))
})

test_that("a two-way standard error depends on no other estimate", {
  data <- transform(toy_data(1800), a = 1:30, b = rep(1:30, each = 60))
  fit <- function(nudges) toy_fit(y ~ d | x1, data, nudges, 1:9 / 10, cluster = a + b)
  alone <- fit(nudge_shift())
  for (size in c(1, 1000)) {
    among <- fit(list(nudge_shift(), nudge_scale(size), nudge_spread(size)))
    expect_equal(tidy(among)$std.error[1:8], tidy(alone)$std.error)
    expect_equal(quietly(predict(among))$std.error[1:8], predict(alone)$std.error)
    expect_gt(min(eigen(cov2cor(vcov(among)))$values), -1e-10)
  }
})

test_that("a domain has its own degrees of freedom, however it was chosen", {
  skip_if_not_installed("survey")
  data <- transform(school_data(60), stratum = (g + 1) %/% 2, u = 1 + (x > 0))
  design <- function(data) survey::svydesign(~g, strata = ~stratum, weights = ~u, data = data)
  holed <- transform(data, x = replace(x, stratum > 3, NA))
  fits <- alist(
    toy_fit(y ~ d | x, design(data), subset = stratum <= 3),
    toy_fit(y ~ d | x, subset(design(data), stratum <= 3)),
    toy_fit(y ~ d | x, design(holed)),
    toy_fit(y ~ d | x, survey::as.svrepdesign(design(data)), subset = stratum <= 3),
    toy_fit(y ~ d | x, data, weights = u, cluster = g, strata = stratum, subset = stratum <= 3)
  )
  for (call in fits) {
    expect_warning(fit <- suppressMessages(eval(call)), "only 3 degrees of freedom",
                   class = "ocppe_warning_few_clusters")
    expect_equal(df.residual(fit), 3)
  }
  lonely <- design(data[data$g != 2, ])
  expect_same_fit(toy_fit(y ~ d | x, lonely, subset = stratum > 1),
                  toy_fit(y ~ d | x, subset(lonely, stratum > 1)))
})

test_that("mice pools on the fit's degrees of freedom", {
  skip_if_not_installed("mice")
  data <- transform(school_data(12), x = replace(x, 1:600 %% 7 == 0, NA))
  imputed <- mice::mice(data, m = 3, maxit = 2, seed = 1, printFlag = FALSE)
  clustered <- with(imputed, ocppe(y ~ d | x, ranges = 0:1, cluster = g))
  expect_equal(mice::pool(clustered)$pooled$dfcom, 11)
  # Later versions of mice ask df.residual(), and take 1 if there is none.
  plain <- with(imputed, ocppe(y ~ d | x, ranges = 0:1))
  expect_equal(mice::pool(plain, dfcom = df.residual(plain$analyses[[1]]))$pooled,
               mice::pool(plain)$pooled)
})

test_that("each of two ways of clustering has its jackknife", {
  data <- transform(toy_data(900), a = rep(1:12, 75), b = rep(1:15, each = 60))
  data$y <- data$y + sin(data$a) * data$d + cos(data$b) * data$d
  for (formula in c(y ~ d | x1 + x2, y ~ d | x1 | a, y ~ d + x2 | x1 | a + b)) {
    fit <- quietly(ocppe(formula, data, ranges = 0:1, cluster = ~ a + b))
    variances <- lapply(c(~a, ~b, ~ a:b), function(way) quietly(tidy(fit, vcov = way))$std.error^2)
    expect_equal(tidy(fit)$std.error^2, pmax(variances[[1]] + variances[[2]] - variances[[3]],
                                             variances[[1]], variances[[2]]))
  }
  data$y <- toy_data(900)$y
  errors <- function(by) tidy(quietly(toy_fit(y ~ d | x1, data, cluster = by)))$std.error
  expect_true(all(errors(~ a + b) >= 0.999 * pmax(errors(~a), errors(~b))))
})
