# The score on slices. src/rust/core/tests/score.rs checks its closed forms against refits.

# Units that differ far more than they change, with an effect of -1.
steady_panel <- function(units) {
  id <- rep(seq_len(units), each = 2)
  level <- rnorm(units)[id]
  d <- rnorm(units)[id] + level / 2 + rnorm(2 * units, sd = 0.5)
  data.frame(id, d, y = 3 * level - d + rnorm(2 * units, sd = 0.2))
}

test_that("the fit on a slice is glm's fractional one, for both links", {
  data <- transform(toy_data(), w = 1 + flag)
  for (link in c("logit", "probit")) {
    fit <- toy_fit(y ~ d, data, ranges = c(0.4, 0.6), weights = w,
                   control = ocppe_control(knots = 0, ridge = 0, link = link, penalty_factor = 50))
    estimator <- fit_estimators(open_fit(fit))[[1]]
    plan <- replace(slices_alone(estimator$nuisances$plan, 2), "refit", list(NULL))
    pieces <- row_pieces(estimator, plan = plan)
    ends <- c(plan$slices$lower[2], plan$slices$upper[2])
    share <- pmin(pmax((ends[2] - data$y) / diff(ends), 0), 1)
    reference <- glm(share ~ d, quasibinomial(link), data, w, epsilon = 1e-13)
    expect_equal(drop(pieces$observed), share)
    expect_equal(drop(pieces$residual) + share, unname(fitted(reference)), tolerance = 1e-6)
  }
})

test_that("a range's slices and parts sum to the winsorised outcome", {
  data <- toy_data()
  levels <- c(0.1234, 0.7777)
  ends <- quantile(data$y, levels, type = 2, names = FALSE)
  expect_equal(drop(fit_pieces(toy_fit(data = data, ranges = levels))$observed),
               ends[2] - pmin(pmax(data$y, ends[1]), ends[2]))
})

test_that("a range within a slice has its own effect, and not the slice's", {
  withr::local_seed(1)
  d <- rnorm(2e5)
  data <- data.frame(d, y = exp(d + rnorm(2e5)))
  table <- tidy(suppressWarnings(ocppe(y ~ d, data, ranges = c(0.99, 0.993))))
  # A shift multiplies this outcome. Over the whole slice, its mean is nearly twice as large.
  truth <- integrate(qlnorm, 0.99, 0.993, sdlog = sqrt(2))$value / 0.003
  expect_lt(abs(table$estimate - truth), min(3 * table$std.error, 0.15 * truth))
})

test_that("rows left out of their own fit keep a steady panel from shrinking toward zero", {
  withr::local_seed(1)
  runs <- replicate(60, {
    fit <- ocppe(y ~ d | 1 | id, steady_panel(250), ranges = c(0.05, 0.95), cluster = id)
    estimator <- fit_estimators(open_fit(fit))[[1]]
    estimator$nuisances$plan$refit$leaves_out <- FALSE
    c(coef(fit), run_score(estimator, list(covariance = NULL))$estimate)
  })
  biases <- (rowMeans(runs) + 1) / (apply(runs, 1, sd) / sqrt(60))
  expect_lt(abs(biases[1]), 3.3)
  expect_gt(biases[2], 3.3)
})

test_that("with a heap in the treatment, errors allow for the coefficients, with folds too", {
  skip_on_cran()
  withr::local_seed(1)
  runs <- replicate(100, {
    x <- rnorm(800)
    d <- ifelse(runif(800) < 0.55, 40, pmax(round(36 + 4 * x + 12 * rnorm(800)), 2))
    data <- data.frame(y = 0.02 * d + 0.3 * x + 0.5 * rnorm(800), d, x)
    fit <- suppressWarnings(ocppe(y ~ d | x, data, ranges = c(0.05, 0.25, 0.75, 0.95)))
    estimator <- fit_estimators(open_fit(fit))[[1]]
    estimator$nuisances$plan$refit <- NULL
    crossed <- suppressWarnings(update(fit, folds = 4))
    cbind(coef(fit), diag(vcov(fit)), coef(crossed), diag(vcov(crossed)),
          diag(run_score(estimator, list(covariance = NULL))$output))
  })
  errors <- function(j) sqrt(rowMeans(runs[, j, ]))
  # The standard deviation of 100 runs has a relative error of 7%.
  misses <- function(j) max(abs(log(errors(j + 1) / apply(runs[, j, ], 1, sd))))
  expect_lt(max(misses(1), misses(3)), 3 * 0.07)
  expect_gt(max(abs(log(errors(5) / errors(2)))), 3 * 0.07)
})

test_that("the outcome's sign, unit and origin, and other ranges, change nothing, with ties too", {
  data <- transform(toy_data(1000), w = 1 + flag, id = 1:100)
  outcomes <- with(data, list(y, round(y), pmin(y, 2.5), ifelse(flag == 1, round(2 * y) / 2, y)))
  breaks <- c(0, 0.137, 0.4, 0.85, 1)
  for (outcome in outcomes) {
    fit <- function(outcome, ranges, sign = 1) {
      tidy(suppressWarnings(toy_fit(data = transform(data, y = outcome), ranges = ranges,
                                    weights = w, cluster = id)))[c("estimate", "std.error")]
    }
    reference <- fit(outcome, breaks)
    mirrored <- fit(7 - 0.3 * outcome, rev(1 - breaks))[4:1, ]
    expect_equal(mirrored$estimate / -0.3, reference$estimate, tolerance = 1e-6)
    expect_equal(mirrored$std.error / 0.3, reference$std.error, tolerance = 1e-6)
    others <- fit(outcome, list(breaks[2:3], 0:1, c(0.14, 0.39)))
    expect_equal(others[1, ], reference[2, ], tolerance = 1e-9, ignore_attr = TRUE)
    expect_equal(others$estimate[2], sum(diff(breaks) * reference$estimate, na.rm = TRUE),
                 tolerance = 1e-9)
  }
})
