smokers <- smokers_data()
form_fit <- function(data, ..., formula = y ~ d | x1 + x2, ranges = 0:2 / 2) {
  withr::with_seed(1, quietly(ocppe(formula, data, ranges = ranges, ...)))
}
jittered <- function(data, size = 1e-12) {
  data$d <- data$d + size * sd(data$d) * withr::with_seed(2, rnorm(nrow(data)))
  data
}

test_that("doses that differ by rounding error are one dose", {
  whole <- transform(smokers, d = ceiling(d))
  forms <- list(smokers, whole, transform(whole, d = pmin(d, 4) / 3), transform(whole, d = sign(d)))
  for (data in forms) {
    noisy <- jittered(data)
    fit <- form_fit(noisy)
    expect_same_fit(fit, form_fit(data))
    expect_same_fit(form_fit(noisy, change_to(0)), form_fit(data, change_to(0)))
  }
  noisy <- jittered(whole)
  fit <- quietly(ocppe(y ~ d | x1, noisy, ranges = 0:1))
  expect_equal(nobs(update(fit, subset = x2 > 0)), sum(noisy$x2 > 0))
  below <- transform(smokers, d = replace(d, which(d == 0)[1], -1e-9))
  expect_same_fit(expect_silent(toy_fit(y ~ d | x1, below)), toy_fit(y ~ d | x1, smokers))
  expect_same_fit(form_fit(transform(whole, d = d * 0.1), change_to(~ pmax(d - 0.3, 0))),
                  form_fit(whole, change_to(~ pmax(d - 3, 0))))
})

test_that("a far code does not make the other doses one", {
  doses <- c(withr::with_seed(1, runif(5000)), rep(9999999, 150))
  expect_equal(without_rounding(doses), doses, tolerance = 1e-9)
  expect_gt(length(unique(without_rounding(doses))), 4900)
})

test_that("a run of doses within rounding becomes its median, and a longer chain stays", {
  doses <- c(2 + c(4e-10, 0, 1e-10, 0), -1, 0.1 + 0.2, 0.3, 5 + 0:9 * 1e-8, 9)
  expect_equal(1e8 * rounding_error(doses), mean(abs(doses - median(doses))))
  expect_identical(without_rounding(doses), c(2, 2, 2, 2, -1, 0.3, 0.3, doses[-(1:7)]))
  expect_identical(without_rounding(rev(doses)), rev(without_rounding(doses)))
})

test_that("a ceiling is a floor's mirror image", {
  capped <- transform(smokers, d = pmin(d, quantile(d, 0.87)))
  for (data in list(smokers, capped, transform(smokers, d = 40 + ceiling(d)))) {
    changes <- function(sign) {
      own <- sign * data$d
      list(nudge_shift(sign), nudge_spread(), change_to(sign * min(data$d)),
           nudge_distribution(sign * (min(data$d) + (data$d - min(data$d))^0.9)))
    }
    fit <- form_fit(transform(data, d = -d), changes(-1))
    expect_same_fit(fit, form_fit(data, changes(1)), tolerance = 0.002)
    expect_output(print(fit), "lower d by 1, for those whose d is .*under")
  }
  expect_refused(form_fit(transform(smokers, d = -d), instrument = ~w), "instrument", "value 0")
})

test_that("a stray row beyond a heap switches nothing, and gets a word", {
  for (sign in c(1, -1)) {
    clean <- transform(smokers, d = sign * d)
    strayed <- transform(clean, d = replace(d, which(d == 0)[1:2], -sign * c(1, 9)))
    expect_message(fit <- toy_fit(y ~ d | x1, strayed), "2 rows",
                   class = "ocppe_message_stray_doses")
    expect_same_fit(fit, toy_fit(y ~ d | x1, clean), tolerance = 0.01)
  }
  for (stray in c(-1, 0.5, 9)) {
    two <- transform(smokers, d = replace(sign(d), 1, stray))
    warnings <- capture_warnings(suppressMessages(toy_fit(y ~ d | x1, two)))
    warning <- grep("0 or 1 in all but 1 row", warnings, value = TRUE)
    advice <- str2lang(sub(".*`subset = (.*)`.*", "\\1", warning))
    expect_same_fit(eval(bquote(toy_fit(y ~ d | x1, two, subset = .(advice)))),
                    toy_fit(y ~ d | x1, two[-1, ]))
  }
})

heaped_data <- function(at, n = 6000) {
  data <- withr::with_seed(1, data.frame(x1 = rnorm(n), x2 = rnorm(n), v = rnorm(n), u = rnorm(n),
                                         w = runif(n)))
  others <- pmax(40 + 3 * data$x1 + 8 * data$v, 28)
  data$d <- ifelse(data$w < plogis(data$x1 / 2 - 0.5), 40, others)
  cbind(data, y = at(data$d) + data$x1 + data$u / 2)
}

test_that("a heap between the ends gets a step for a whole change, or if it is named", {
  at <- function(d) (d == 40) + d / 20
  data <- heaped_data(at)
  for (to in c(~ 40 + (d - 40) / 2, ~ ifelse(abs(d - 40) < 4, 40, d), ~ ifelse(d == 40, 42, d))) {
    truth <- mean(at(eval(to[[2]], data)) - at(data$d))
    expect_near(form_fit(data, change_to(to), ranges = 0:1), truth)
  }
  named <- form_fit(data, ranges = 0:1, control = ocppe_control(steps = c(28, 40)))
  expect_near(named, mean(!data$d %in% c(28, 40)) / 20)
  expect_output(print(named), "for those whose d is above 28 and not 40")
  expect_output(print(summary(named)), "a step at 28 and 40")
  expect_s3_class(quietly(ocppe_diagnose(named)), "ocppe_diagnosis")
  expect_result(ocppe_groups(named, ~ I(x2 > 0)))
  expect_null(treatment_kind(form_fit(smokers,
                                      control = ocppe_control(steps = FALSE))$sample)$still)
  expect_refused(form_fit(data, control = ocppe_control(steps = 41)), "argument", "no row has")
  expect_refused(form_fit(data, control = ocppe_control(steps = 40), basis = "cubic"), "basis",
                 "steps")
  expect_refused(ocppe_control(steps = "40"), "argument", "doses")
})

test_that("with no controls, quitting is a difference of two means", {
  for (data in list(smokers, transform(smokers, d = ceiling(d)), transform(smokers, d = d * 1e6))) {
    data$same <- 1
    for (formula in c(y ~ d | 1, y ~ d | same)) {
      fit <- form_fit(data, change_to(0), formula = formula, ranges = 0:1)
      errors <- with(data, ((d == 0) * (y - mean(y[d == 0])) / mean(d == 0) - y + mean(y)))
      expect_near(fit, mean(data$y[data$d == 0]) - mean(data$y), errors = 0.1)
      expect_equal(tidy(fit)$std.error, sd(errors) / sqrt(nrow(data)), tolerance = 0.03)
    }
  }
})

test_that("a policy in a panel keeps its effect, though many units never adopt it", {
  for (periods in c(2, 5)) {
    data <- expand.grid(period = seq_len(periods), id = seq_len(8000 / periods))
    draws <- withr::with_seed(1, list(level = rnorm(8000), u = rnorm(8000), dose = rexp(8000),
                                      start = sample(2:(2 * periods - 1), 8000, TRUE)))
    data$d <- with(data, 1 * (period >= draws$start[id]))
    data$y <- with(data, d + draws$level[id] + period + draws$u)
    panel_fit <- function(...) {
      form_fit(..., formula = y ~ d | 1 | id + period, ranges = 0:1, cluster = ~id)
    }
    expect_near(panel_fit(data), 1)
    expect_near(panel_fit(transform(data, d = d * draws$dose), change_to(0)), -mean(data$d))
  }
})

test_that("an interval many times a line's gets a note, whose advice narrows it", {
  data <- withr::with_seed(1,
                           data.frame(x = rnorm(6000), d = exp(2 * rnorm(6000)), u = rnorm(6000)))
  data <- transform(data[data$d < 40, ], y = 0.2 * d + x + 15 * u)
  for (own in list(data, transform(data, d = d * (x > 0)), transform(data, d = 1000 * d))) {
    expect_message(fit <- toy_fit(y ~ d | x, own, ranges = 0:1),
                   class = "ocppe_message_wide_interval")
    straight <- update(fit, control = ocppe_control(knots = 0))
    expect_gt(tidy(fit)$std.error / tidy(straight)$std.error, 4)
    scaled <- expect_silent(update(fit, intervention = nudge_scale(1 / mean(own$d[own$d > 0]))))
    expect_lt(tidy(scaled)$std.error, tidy(fit)$std.error / 3)
  }
  expect_lt(tidy(toy_fit(y ~ d | x, data, change_to(~ d + 1), 0:1))$std.error,
            tidy(quietly(toy_fit(y ~ d | x, data, ranges = 0:1)))$std.error / 2)
})
