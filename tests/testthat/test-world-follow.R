tenths <- c(0, 0.1, 0.5, 0.9, 1)
quitting <- change_to(0, follow = TRUE)

test_that("the people now in each range gain what they would, which is not the range's shift", {
  data <- treated_data(20000, effect = function(data) -1.5)
  fit <- ocppe(y ~ d | x + flag, data, list(quitting, change_to(0)), tenths)
  table <- split(tidy(fit), rep(1:2, each = 4))
  expect_near(table[[1]], followed_means(data$y0 - data$y, data$y, tenths))
  expect_gt(table[[1]]$estimate[1] - table[[2]]$estimate[1], 5 * table[[1]]$std.error[1])
  expect_same_fit(update(fit, intervention = change_to(0)),
                  ocppe(y ~ d | x + flag, data, change_to(0), tenths))
  expect_output(print(fit), "assumes nothing of their\\s+ranks.*keep their rank among")
  light <- update(fit, intervention = quitting, ranges = outcome_between(c(-Inf, 9), c(9, 11)))
  expect_near(light, as.vector(tapply(data$y0 - data$y, cut(data$y, c(-Inf, 9, 11)), mean)))
})

test_that("no change gives zero, a tiny one the nudge, and ranges add up to the mean's effect", {
  data <- toy_data(1500)
  fit <- function(...) toy_fit(y ~ d | x1 + x2, data, ...)
  expect_identical(unname(coef(fit(change_to(~d, follow = TRUE)))), numeric(4))
  expect_same_fit(fit(change_to(~ d + 1e-6, follow = TRUE)), fit(nudge_shift()), 1e-6, 1e-3)
  capped <- change_to(~ pmin(d, 5), follow = TRUE)
  parts <- fit(capped, ranges = c(0, 0.13, 0.5, 1))
  expect_equal(sum(coef(parts) * c(0.13, 0.37, 0.5)), unname(coef(fit(capped, ranges = 0:1))))
  expect_equal(sum(coef(parts)[1:2] * c(0.13, 0.37)) / 0.5,
               coef(fit(capped, ranges = c(0, 0.5)))[[1]])
  expect_same_fit(fit(capped, ranges = 0:1), fit(change_to(~ pmin(d, 5)), ranges = 0:1))
})

test_that("mirroring the outcome mirrors the effects", {
  data <- smokers_data()
  fit <- function(formula) tidy(toy_fit(formula, data, quitting, ranges = tenths))
  expect_equal(fit(-y ~ d | x1 + x2)$estimate, -rev(fit(y ~ d | x1 + x2)$estimate),
               tolerance = 1e-5)
})

test_that("the outer ranges are not biased by noise in the ranks, and errors are honest", {
  draw <- function(n, seed) treated_data(n, seed, effect = function(data) -1)
  all <- draw(1e6, 0)
  expect_honest(function(seed) {
    ocppe(y ~ d | x + flag, draw(2000, seed), quitting, tenths, weights = w, cluster = id)
  }, followed_means(all$y0 - all$y, all$y, tenths))
})

test_that("held out, the noise's part is given back, so that folds agree with no folds", {
  draw <- function(seed) treated_data(1000, seed, effect = function(data) -1)
  gaps <- sapply(1:40, function(seed) {
    fit <- function(folds) {
      toy_fit(y ~ d | x + flag, draw(seed), quitting, ranges = c(0.9, 1), folds = folds)
    }
    plain <- tidy(quietly(fit(1)))
    (coef(quietly(fit(10))) - plain$estimate) / plain$std.error
  })
  expect_lt(abs(median(gaps)), 0.5)
})

test_that("a change that is followed is not judged by its linear part alone", {
  data <- withr::with_seed(2, data.frame(x = rnorm(3000), d = 2 * rnorm(3000), u = rnorm(3000)))
  data$y <- exp(0.08 * data$d + 0.2 * data$x + data$u / 2)
  fit <- open_fit(ocppe(y ~ d | x, data,
                        list(change_to(~ pmax(d, 0)), change_to(~ pmax(d, 0), follow = TRUE))))
  changes <- basis_probes(fit_estimators(fit)[[1]])$changes
  expect_identical(vapply(changes, function(change) any(change != 0), NA), c(TRUE, FALSE))
})

test_that("a range inside a floor takes its share of all who are there", {
  data <- treated_data(40000, effect = function(data) -1)
  data[c("y", "y0")] <- lapply(data[c("y", "y0")], pmax, 9.3)
  breaks <- c(0.1, 0.6, 1)
  fit <- quietly(ocppe(y ~ d | x + flag, data, quitting, breaks))
  expect_gt(mean(data$y == 9.3), 0.2)
  expect_near(fit, withr::with_seed(1, followed_means(data$y0 - data$y, data$y, breaks)))
  parts <- quietly(ocppe_join(update(fit, ranges = 0:1),
                              update(fit, ranges = outcome_between(-Inf, 9.30001))))
  rest <- tidy(quietly(update(fit, ranges = c(0.2, 1))))
  contrast <- c(1, -0.2) / 0.8
  expect_near(rest, sum(contrast * coef(parts)), errors = 0.1)
  expect_equal(rest$std.error, sqrt(drop(contrast %*% vcov(parts) %*% contrast)), tolerance = 0.01)
})

test_that("an interval has the degrees of freedom of the moved rows in its range", {
  data <- treated_data(1000, effect = function(data) -3)
  fit <- ocppe(y ~ d | x + flag, data, quitting, c(0, 0.8, 1))
  top <- sum(data$d[data$y >= quantile(data$y, 0.8, type = 1)])
  table <- tidy(fit)
  expect_equal((table$conf.high - table$estimate) / table$std.error, qt(0.975, c(Inf, top)))
  expect_equal(confint(fit, vcov = "hetero"), confint(fit))
})

test_that("groups add up in every range, and a policy finds whom to help", {
  data <- treated_data(8000, effect = function(data) -1.5 * data$flag)
  fit <- toy_fit(y ~ d | x + flag, data, quitting, ranges = c(0, 0.2, 1))
  groups <- tidy(ocppe_groups(fit, ~flag))
  is_low <- rank(data$y) <= 1600
  expect_near(groups, c(tapply(data$y0 - data$y, list(!is_low, data$flag), mean)))
  expect_near(fit, tapply(groups$estimate * groups$share, groups$tau1, sum), errors = 0.5)
  policy <- ocppe_policy(fit, ~flag, range = 1, cost = 0.2)
  expect_identical(policy$groups$nudge, c(TRUE, FALSE))
  expect_near(policy$groups, c(mean((data$y0 - data$y)[is_low]), 0) - 0.2 * policy$groups$share)
  crossed <- fit_estimators(open_fit(update(fit, ranges = c(0, 0.2), folds = 5)))[[1]]
  expect_equal(sum(row_rewards(crossed, policy)) + 0.2,
               score_moves(crossed)$estimate, tolerance = 1e-2)
})

test_that("measures and quantiles are those of the change without following", {
  data <- smokers_data()
  fits <- lapply(c(TRUE, FALSE), function(follow) {
    toy_fit(y ~ d | x1 + x2, data, list(quit = change_to(0, follow = follow)))
  })
  for (ask in list(function(fit) ocppe_measures(fit, measure_ratio()), ocppe_uqpe)) {
    expect_identical(ocppe_table(ask(fits[[1]])), ocppe_table(ask(fits[[2]])))
  }
})

test_that("it works with fixed effects, a design, a learner, the probit and among the treated", {
  skip_if_not_installed("survey")
  data <- treated_data(6000, effect = function(data) -1)
  truth <- followed_means(data$y0 - data$y, data$y, quartiles)
  fit <- function(formula = y ~ d | x + flag, source = data, ...) {
    quietly(toy_fit(formula, source, quitting, ...))
  }
  expect_near(fit(y ~ d | x + flag | id, cluster = ~id), truth)
  expect_near(fit(control = ocppe_control(link = "probit")), truth)
  expect_near(fit(learner = function(x, y, weights) function(x) x[, 1]^3), truth)
  expect_near(fit(among = ~ d == 1), 1)
  expect_same_fit(fit(source = survey::svydesign(~id, weights = ~w, data = data)),
                  fit(weights = ~w, cluster = ~id))
})

test_that("what following cannot do is refused", {
  expect_refused(change_to(1, from = 0, follow = TRUE), "argument", "takes no `from`")
  expect_refused(change_to(1, follow = NA), "argument", "`follow` must be TRUE or FALSE")
  fit <- toy_fit(y ~ d | x1 + x2, smokers_data(), quitting)
  expect_refused(ocppe_sensitivity(fit), "follow", "without `follow`")
  expect_s3_class(ocppe_sensitivity(update(fit, ranges = 0:1)), "ocppe_sensitivity")
})

test_that("an end within a mass point counts the error of its share of the people there", {
  runs <- vapply(1:40, function(seed) {
    data <- withr::with_seed(seed, data.frame(d = rbinom(2000, 1, 0.5), u = rnorm(2000)))
    fit <- quietly(ocppe(pmax(u + 3 - 5 * d, 0) ~ d, data, quitting, c(0.4, 1)))
    c(coef(fit), sqrt(vcov(fit)))
  }, numeric(2))
  expect_equal(mean(runs[2, ]) / sd(runs[1, ]), 1, tolerance = 0.3)
})
