people <- instrument_data()
iv_fit <- function(..., data = people, formula = y ~ d | x, ranges = c(0.1, 0.5, 0.9)) {
  withr::with_seed(1, ocppe(formula, data, ranges = ranges, instrument = ~z, ...))
}

test_that("on a straight line it is two-stage least squares, with its F and its test", {
  skip_if_not_installed("AER")
  people$k <- factor(findInterval(people$z, c(-0.5, 0.7)))
  for (terms in c("z", "k", "I(z > 0) + I(z > 1)")) {
    fit <- ocppe(y ~ d | x, people, ranges = 0:1, instrument = reformulate(terms), weights = w,
                 cluster = id, control = ocppe_control(knots = 0))
    two <- AER::ivreg(as.formula(paste("y ~ d + x | x +", terms)), data = people, weights = w)
    error <- sqrt(sandwich::vcovCL(two, people$id)["d", "d"])
    expect_lt(abs(coef(fit) - coef(two)[["d"]]), 0.4 * error)
    expect_equal(tidy(fit)$std.error, error, tolerance = 0.1)
    stages <- lapply(c(paste("x +", terms), "x"), function(side) {
      lm(reformulate(side, "d"), people, weights = w)
    })
    test <- lmtest::waldtest(stages[[1]], stages[[2]],
                             vcov = sandwich::vcovCL(stages[[1]], people$id))
    expect_equal(glance(fit)$first.stage.f, test$F[2], tolerance = 0.05)
  }
  expect_lt(glance(fit)$exogeneity.p.value, 1e-6)
})

test_that("errors allow for the first stage, in ranges, changes, groups and measures", {
  skip_on_cran()
  fit <- function(seed, ...) iv_fit(data = instrument_data(1000, seed), ...)
  expect_honest(function(seed) fit(seed, list(nudge_shift(), change_to(~ d + 0.4))),
                c(0.5, 0.5, 0.2, 0.2))
  expect_honest(function(seed) ocppe_groups(fit(seed, ranges = 0:1), ~ I(x > 0)), 0.5)
  expect_honest(function(seed) ocppe_measures(fit(seed), list(measure_mean(), measure_sd())),
                c(0.5, 0))
  estimator <- fit_estimators(open_fit(iv_fit(ranges = 0:1)))[[1]]
  known <- run_score(estimator, list(covariance = NULL))$output
  expect_gt(vcov(iv_fit(ranges = 0:1)), 3 * known)
})

test_that("the test of exogeneity holds its size", {
  skip_on_cran()
  p_values <- vapply(1:160, function(seed) {
    fit <- quietly(iv_fit(data = instrument_data(400, seed, confounding = 0), ranges = 0:1))
    glance(fit)$exogeneity.p.value
  }, 0)
  expect_share(mean(p_values < 0.2), 0.2, 160)
})

test_that("it works with effects, designs, folds and refits, however it is written", {
  skip_if_not_installed("survey")
  design <- survey::svydesign(~id, weights = ~w, data = people)
  expect_same_fit(iv_fit(data = design), iv_fit(weights = w, cluster = id))
  plain <- iv_fit()
  expect_near(iv_fit(folds = 3), coef(plain), errors = 1)
  level <- sin(people$id)
  panel <- transform(people, z = z + level, d = d + level, y = y + 3 * level)
  expect_near(iv_fit(data = panel, formula = y ~ d | x | id, cluster = id), coef(plain), errors = 2)
  few <- people[c("y", "d", "x", "z")]
  fit <- function(...) ocppe(..., ranges = c(0.1, 0.5, 0.9))
  for (same in list(fit(y ~ d | ., few, instrument = z), fit(y ~ d | ., few, instrument = "z"),
                    fit(y ~ d | x, few, instrument = ~ I(-1e6 * z)),
                    with(few, fit(y ~ d | x, instrument = z)), update(plain),
                    update(fit(y ~ d | x, few), data = few, instrument = z))) {
    expect_same_fit(same, plain)
  }
  expect_same_fit(update(plain, instrument = NULL), fit(y ~ d | x, few))
  expect_equal(nobs(iv_fit(data = transform(people, z = replace(z, 1:5, NA)))), 1995)
})

test_that("what cannot take an instrument says why", {
  expect_refused(iv_fit(formula = y ~ I(d > 0) | x), "instrument", "has two")
  expect_refused(iv_fit(formula = y ~ pmax(d, 0) | x), "instrument", "value 0")
  expect_refused(iv_fit(formula = y ~ d + w | x), "instrument", "one treatment")
  expect_refused(iv_fit(basis = "linear"), "instrument", "adaptive")
  expect_refused(iv_fit(formula = y ~ d | x + z), "instrument", "also a control")
  expect_refused(iv_fit(data = transform(people, z = 2 * x)), "instrument", "leave nothing")
  expect_refused(ocppe_sensitivity(iv_fit()), "instrument", "instrument = NULL")
})

test_that("a weak instrument gets a warning, and output gives the first stage", {
  expect_warning(iv_fit(data = instrument_data(response = function(data) 0.06)),
                 "too short", class = "ocppe_warning_weak_instrument")
  fit <- expect_silent(iv_fit())
  strength <- sprintf("%.1f", glance(fit)$first.stage.f)
  expect_output(print(summary(fit)), paste("first-stage F of", strength))
  expect_equal(ocppe_table(fit, fit, format = "data.frame")$`First-stage F`[1], strength)
})

test_that("a response that differs by a control is added, and one by the hidden cause is found", {
  differing <- iv_fit(data = instrument_data(response = function(data) 0.6 + data$x / 3))
  expect_equal(differing$basis[[1]]$first_stage$further, "its product with x")
  expect_length(ocppe_diagnose(differing)$advice, 0)
  hidden <- ocppe_diagnose(quietly(iv_fit(data = instrument_data(response = function(data) {
    0.6 + data$v / 4
  }))))
  expect_match(hidden$advice, "spread .*of the first stage's residual", all = FALSE)
  draws_quietly(plot(hidden))
})

test_that("the first stage is on the scale on which the hidden cause adds", {
  skip_on_cran()
  skewed <- function(seed, scale) {
    data <- instrument_data(1500, seed)
    data$d <- scale(0.6 * data$z + data$x / 2, data$v)
    transform(data, y = d / 2 + x + v + sin(1:1500))
  }
  expect_honest(function(seed) iv_fit(data = skewed(seed, function(index, v) index + exp(v / 2))),
                0.5)
  expect_honest(function(seed) iv_fit(data = skewed(seed, function(index, v) exp((index + v) / 3))),
                0.5)
})

test_that("the first stage sees all rows of an instrument that is sorted by state", {
  withr::local_seed(1)
  data <- data.frame(z = rep(rnorm(40), each = 100), x = rnorm(4000), v = rnorm(4000))
  data <- transform(data, d = z + 0.8 * z^2 + x / 2 + v)
  data$y <- data$d + data$x + 2 * data$v + rnorm(4000)
  fit <- function(data) quietly(ocppe(y ~ d | x, data, ranges = 0:2 / 2, instrument = z))
  expect_same_fit(fit(data), fit(data[sample(4000), ]), tolerance = 1e-4)
})
