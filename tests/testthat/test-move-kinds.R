test_that("each named nudge equals its formula", {
  data <- toy_data()
  pairs <- list(
    list(nudge_shift(-2), nudge(~ d - 2 * delta)),
    list(nudge_scale(-1), nudge(~ d / (1 + delta))),
    list(nudge_location_scale(2, 0.5, 4), nudge(~ (d - 4) * (1 + 0.5 * delta) + 4 + 2 * delta)),
    list(nudge_toward(3), nudge(~ d + delta * (3 - d))),
    list(nudge_toward(sqrt), nudge(~ d + delta * (sqrt(d) - d))),
    list(nudge_toward(~ 5 + x1), nudge(~ d + delta * (5 + x1 - d))),
    # No symbolic derivative exists for these, so they take the numerical route.
    list(nudge_toward(~ d * (1 - 1 - flag)),
         nudge(~ ifelse(flag == 1, d / (1 + 2 * delta), d / (1 + delta)))),
    list(nudge_shift(-1), nudge(~ pmax(d - delta, 0)))
  )
  for (pair in pairs) {
    expect_same_fit(
      toy_fit(data = data, intervention = pair[[2]]), toy_fit(data = data, intervention = pair[[1]])
    )
  }
  written <- toy_fit(intervention = nudge(~ (d - mean(d)) * (1 + 0.5 * delta) + mean(d)))
  expect_equal(coef(toy_fit(intervention = nudge_spread(0.5))), coef(written), tolerance = 1e-6)
})

test_that("the spread's influence has the term for its estimated mean", {
  skip_if_not_installed("sandwich")
  data <- toy_data()
  known <- toy_fit(data = data, intervention = nudge_location_scale(0, 0.5, mean(data$d)))
  extra <- -0.5 * outer(data$d - mean(data$d), coef(toy_fit(data = data)))
  expect_equal(sandwich::estfun(toy_fit(data = data, intervention = nudge_spread(0.5))),
               sandwich::estfun(known) + extra, tolerance = 1e-8)
})

test_that("a target distribution gives the score written out in full", {
  data <- toy_data()
  target <- qnorm(ppoints(500), 5.3, 0.8)
  fit <- toy_fit(data = data, intervention = nudge_distribution(target), ranges = 0:1,
                 basis = "quadratic")
  pieces <- lapply(fit_pieces(fit), drop)
  bandwidth <- 0.9 * min(sd(data$d), IQR(data$d, type = 1) / 1.34) * 600^(-1 / 5)
  density <- colMeans(dnorm(outer(data$d, data$d, `-`), sd = bandwidth))
  velocity <- ((rank(data$d) - 0.5) / 600 - ecdf(target)(data$d)) / density
  knots <- quantile(data$d, 1:3 / 4, type = 1)
  regression <- lm(pieces$moved / velocity ~ splines::ns(d, knots = knots), data)
  antiderivative <- Vectorize(function(to) {
    integrate(function(d) predict(regression, data.frame(d)), 5, to)$value
  })
  scores <- antiderivative(data$d) - mean(antiderivative(target)) - velocity * residuals(
    regression
  ) -
    pieces$representer * pieces$residual
  # The package integrates the target's 500 steps on a grid of 2,000 points, and this does not. That
  # leaves a gap of a few ten-thousandths of a standard error.
  expect_lt(abs(tidy(fit)$estimate - mean(scores)) / tidy(fit)$std.error, 0.005)
  expect_equal(tidy(fit)$std.error, sqrt(mean((scores - mean(scores))^2) / 600), tolerance = 1e-4)
})

test_that("a target outside the data is not identified, and a density is not a CDF", {
  expect_warning(toy_fit(intervention = nudge_distribution(function(d) pnorm(d, 8))),
                 "not identified",
                 class = "ocppe_warning_overlap")
  expect_refused(
    toy_fit(intervention = nudge_distribution(function(d) dnorm(d, 5))), "nudge", "must be a CDF"
  )
})

test_that("a bad formula nudge says what is wrong", {
  expect_refused(nudge(~ d + 1), "nudge", "does not use `delta`")
  expect_refused(nudge(~ d + delta, a = 1), "nudge", "by a name that the formula uses")
  expect_refused(
    toy_fit(intervention = nudge(~ d + 1 + delta)), "nudge", "at `delta = 0`.*600 rows"
  )
  expect_refused(
    toy_fit(y ~ d | x1, intervention = nudge(~ d + delta * x2)), "not_a_control", "`x2`"
  )
  expect_refused(toy_fit(intervention = nudge(~ d + delta * y)), "not_a_control", "`y`")
  expect_refused(toy_fit(intervention = nudge(~ d + delta * absent)), "not_found", "`absent`")
  expect_refused(toy_fit(intervention = nudge(~ d + (delta > 0))), "nudge", "no derivative")
  expect_refused(
    toy_fit(intervention = nudge_toward(function(d) 1:2)), "nudge", "one number for each"
  )
  expect_refused(nudge_shift(NA), "argument", "`by`")
})

test_that("classes and lists give each intervention's own result, with one covariance", {
  fit <- toy_fit(
    intervention = list(up = nudge_shift(1:2), nudge_location_scale(0:1, c(1, -1)), nudge_spread())
  )
  expect_equal(intervention_labels(fit$estimates$interventions)[c(1, 2, 4, 7)],
               c("up(1)", "up(2)", "location_scale(1, 1)", "spread(1)"))
  expect_equal(
    unname(coef(fit)[9:12]), unname(coef(toy_fit(intervention = nudge_scale()))), tolerance = 1e-7
  )
  expect_equal(unname(vcov(fit)[1:4, 5:8]), 2 * unname(vcov(toy_fit())), tolerance = 1e-7)
})

test_that("an intervention with no velocity gives zero and breaks nothing", {
  of_other_results <- c("equal_groups", "equal_results", "equal_levels", "no_trend")
  for (method in method_names) {
    fit <- expect_silent(toy_fit(intervention = nudge_shift(0:1), method = method))
    table <- tidy(fit, uniform = TRUE)
    expect_equal(unlist(table[1:4, c("estimate", "std.error", "conf.low", "conf.high")],
                        use.names = FALSE), numeric(16))
    expect_equal(table$conf.low[5:8], tidy(toy_fit(method = method), uniform = TRUE)$conf.low)
    for (null in setdiff(names(null_titles), of_other_results)) {
      expect_true(is.finite(ocppe_test(fit, null, best = 1)$p.value))
    }
  }
  expect_equal(ocppe_test(toy_fit(intervention = nudge_shift(0)))$p.value, 1)
})

test_that("a range in the outcome's units divides by its mid-rank share", {
  data <- transform(toy_data(), y = round(y, 1))
  fit <- toy_fit(data = data, ranges = outcome_between(c(-Inf, -0.5), c(Inf, 1)),
                 basis = "quadratic")
  pieces <- fit_pieces(fit)
  gamma <- -pieces$moved[, 2] - pieces$representer[, 1] * pieces$residual[, 2]
  inside <- (data$y > -0.5 & data$y < 1) + (data$y %in% c(-0.5, 1)) / 2
  expect_equal(coef(fit)[[2]], mean(gamma) / mean(inside))
  expect_equal(vcov(fit)[2, 2], mean((gamma - coef(fit)[[2]] * inside)^2) / mean(inside)^2 / 600)
  expect_equal(coef(fit)[[1]], coef(toy_fit(data = data, ranges = 0:1, basis = "quadratic"))[[1]])
})

test_that("max() and min() do not pass for pmax() and pmin()", {
  for (mistaken in list(nudge(~ d - delta * max(d - 5, 0)), nudge_toward(~ min(6, d)),
                        nudge_toward(function(d) min(d, 6)))) {
    expect_refused(toy_fit(intervention = mistaken), "nudge", "one number for all rows.*pm")
  }
  capped <- toy_fit(intervention = nudge_toward(~ pmin(d, 6)))
  expect_same_fit(toy_fit(intervention = nudge_toward(~ sapply(d, function(d) min(d, 6)))), capped)
  expect_same_fit(toy_fit(intervention = nudge(~ d + delta * (max(d[], na.rm = TRUE) - d))),
                  toy_fit(intervention = nudge_toward(max(toy_data()$d))))
})
