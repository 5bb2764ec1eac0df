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
  expect_refused(iv_fit(formula = y ~ cut(d, 3) | x), "instrument", "several levels")
  expect_refused(iv_fit(formula = y ~ pmax(d, 0) | x), "instrument", "value 0")
  expect_refused(iv_fit(formula = y ~ pmin(d, 0) | x), "instrument", "value 0")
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
  cells <- function(...) ocppe_table(fit, fit, format = "data.frame", ...)
  expect_equal(cells(layout = "wide")$`First-stage F`[1], strength)
  expect_equal(cells()[cells()[[1]] == "First-stage F", 2], strength)
})

test_that("a response that differs by a control is added, and one by the hidden cause is found", {
  differing <- iv_fit(data = instrument_data(response = function(data) 0.6 + data$x / 3))
  expect_equal(differing$basis[[1]]$first_stage$further, "its product with x")
  expect_length(ocppe_diagnose(differing)$advice, 0)
  data <- instrument_data(response = function(data) 0.6 + data$v / 4)
  expect_warning(hidden <- ocppe_diagnose(iv_fit(data = data)), class = "ocppe_warning_first_stage")
  expect_length(grep("spread .*of the first stage's residual", hidden$advice), 1)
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

test_that("a skewed instrument bends neither the first stage nor what fixed effects add to", {
  skip_on_cran()
  studies <- scripts("replication", "^study-")
  withr::local_seed(1)
  for (case in studies$line_cases()[c("skewed", "imports")]) {
    fit <- expect_silent(studies$fit_case(case, 18000))
    expect_near(fit, case$draw(60)$slope[1])
    basis <- fit$basis[[1]]
    expect_equal(cor(basis$curve, basis$knots), 1)
  }
})

test_that("the likeliest scale is a logarithm where causes multiply, and else a line", {
  sample <- open_fit(iv_fit())$sample
  curve_for <- function(values) {
    variable <- splined(values, unname(quantile(values, c(0.02, 0.2, 0.5, 0.8, 0.98))))
    left <- lm.fit(cbind(1, people$z, people$x), variable$columns)$residuals
    curve <- bent_curve(variable, left, sample)
    if (!is.null(curve)) drop(variable$columns %*% curve)
  }
  expect_null(curve_for(people$d + 3 * people$z))
  expect_gt(cor(curve_for(exp(people$d / 3)), people$d), 0.998)
  panel <- transform(people, y = y + 2 * sin(id))
  g_of <- function(formula) quietly(iv_fit(data = panel, formula = formula))$basis[[1]]$indices$g
  expect_gt(cor(g_of(exp(y / 3) ~ d | x | id), g_of(y ~ d | x | id)), 0.99)
})

test_that("summary() sets two-stage least squares beside the mean effect, and a gap warns", {
  skip_if_not_installed("AER")
  fit <- iv_fit(change_to(~ d + 0.25), cluster = id)
  found <- fit$estimates$about$instrument
  line <- AER::ivreg(y ~ d + x | z + x, data = people)
  expect_equal(unname(found$two_stage) * 4, tolerance = 0.01,
               c(coef(line)[["d"]], sqrt(sandwich::vcovCL(line, people$id)["d", "d"])))
  expect_equal(unname(found$ours), unlist(tidy(update(fit, ranges = 0:1))[5:6], use.names = FALSE),
               tolerance = 0.01)
  expect_output(print(summary(fit)), "Mean effect: .*two-stage least squares")
  expect_null(iv_fit(nudge_spread())$estimates$about$instrument$ours)
  # The instrument moves only those whose effect is larger.
  unequal <- instrument_data(6000, response = function(data) 0.3 + 1.5 * (data$id %% 2))
  unequal <- transform(unequal, odd = id %% 2, y = y + id %% 2 * d)
  expect_warning(iv_fit(data = unequal, formula = y ~ d | x + odd), "differ between people",
                 class = "ocppe_warning_two_stage")
  expect_silent(iv_fit(change_to(~ d + (1 - odd) / 20), data = unequal, formula = y ~ d | x + odd))
})

test_that("an instrument that is misspelt, crossed or a product of controls is not misread", {
  withr::local_seed(1)
  data <- data.frame(g = rbinom(4000, 1, 0.5), z = rbinom(4000, 1, 0.5), v = rnorm(4000))
  data <- transform(data, d = 2 * z * g + v, zg = z * g)
  data$y <- data$d + data$g + data$z + 1.5 * data$v + rnorm(4000)
  expect_refused(ocppe(y ~ d | g, data, instrument = data$distance), "instrument", "no such column")
  expect_refused(ocppe(y ~ d | g, data, weights = data[["wt"]]), "weights", "no such column")
  expect_message(suppressWarnings(ocppe(y ~ d | ., data[c("y", "d", "g", "z")], ranges = 0:1,
                                        instrument = ~ z * g)), "~ z \\+ z:g")
  expect_message(fit <- ocppe(y ~ d | g + z, data, ranges = 0:1, instrument = zg),
                 class = "ocppe_message_product_instrument")
  expect_near(fit, 1)
  expect_lt(tidy(fit)$std.error, 0.1)
  data$office <- replace(c("North", "South")[data$zg + 1], 1:40, "north")
  expect_condition(ocppe(y ~ d | g, data, ranges = 0:1, instrument = office), "\"north\"")
})
