# Six controls, of which `index` confounds a treatment whose effect is 0.5.
confounded_by <- function(index, n = 3000, seed = 1, change = identity) {
  withr::local_seed(seed)
  data <- change(data.frame(normal_matrix(n, 6)))
  index <- eval(substitute(index), data)
  data$d <- 0.7 * index + rnorm(n)
  data$y <- 0.5 * data$d + index + rnorm(n)
  data
}

# nolint start: object_usage_linter. The indices are code in the data's columns.
map_data <- function(...) {
  confounded_by(3 * exp(-(x1 - 0.5)^2 - (x2 + 0.5)^2) - 2 * exp(-(x1 + 1)^2 - (x2 - 1)^2), ...)
}

age_data <- function(...) {
  confounded_by(ifelse(sex == "f", cos(age / 8), age / 30), ..., change = function(x) {
    transform(x, age = runif(nrow(x), 18, 80), sex = ifelse(x1 > 0, "f", "m"), x1 = NULL)
  })
}

level_data <- function() {
  confounded_by(sin(x1 * c(0.5, 1.5, -1, 2)[as.integer(job)]),
                change = function(x) transform(x, job = cut(x6, c(-9, -1, 0, 1, 9)), x6 = NULL))
}
# nolint end

expect_unbiased <- function(fit) {
  table <- tidy(fit)
  expect_lt(max(abs(table$estimate - 0.5) / table$std.error), 3.3)
  expect_lt(max(table$std.error), 0.08)
}

test_that("surfaces, curves by level, regions and products of three are found, and named", {
  cases <- list(
    `Together: +a surface in x1 and x2` = map_data(),
    `Together: +age, with its own curve for each sex` = age_data(),
    `Together: +x1, with its own curve for each job` = level_data(),
    `Products: .*x1 [*] x2 [*] x3` = confounded_by(x1 * x2 * x3),
    `Controls: +x1, x2, x3, x4, x5 and x6` = confounded_by(3 * (x1 > 0.4 & x2 < -0.2))
  )
  for (words in names(cases)) {
    fit <- expect_silent(toy_fit(data = cases[[words]]))
    expect_unbiased(fit)
    expect_match(summary(fit)$heading, words, all = FALSE)
  }
})

test_that("a region's cuts move from the histogram's bins to the jump", {
  data <- confounded_by(8 * (x1 > 0.46 & x2 < -0.2))
  residual <- data$d - mean(data$d) - toy_fit(data = data)$basis[[1]]$indices$m_d
  # Both cuts lie mid-bin, so the bins alone would put about 45 rows on the wrong side.
  expect_lt(sum(abs(residual) > 4), 8)
})

test_that("they are found under weights, clusters, folds and among many controls", {
  data <- transform(map_data(), w = exp(x6 / 3), g = 1:100)
  expect_unbiased(toy_fit(data = data, weights = w, cluster = g, folds = 3))
  data[paste0("noise", 1:60)] <- withr::with_seed(2, normal_matrix(3000, 60))
  expect_unbiased(toy_fit(data = rev(data), weights = w, cluster = g))
})

test_that("they are found in a panel, where the controls change little within units", {
  data <- confounded_by(6 * cos(x1) * tanh(2 * x2), 6000, change = function(x) {
    g <- rep(1:1000, each = 6)
    transform(x, g = g, x1 = x1[g] + x3 / 8, x2 = x2[g] + x4 / 8, x3 = NULL, x4 = NULL)
  })
  fit <- toy_fit(y ~ d | . | g, data, cluster = g, ranges = 0:1)
  expect_match(summary(fit)$heading, "a surface in x1 and x2", all = FALSE)
  expect_unbiased(fit)
})

test_that("units, signs, orders and threads change nothing in what acts together", {
  tangle <- withr::with_seed(1, ocppe_simulate("tangle", 3001, ranges = 0:1))
  for (data in list(map_data(), tangle, level_data())) {
    reference <- toy_fit(data = data)
    changed <- transform(data, x1 = 5 - 1e3 * x1, x4 = -x4)[rev(seq_len(nrow(data))), ]
    changed$job <- if (!is.null(changed$job)) factor(changed$job, rev(levels(changed$job)))
    expect_same_fit(toy_fit(data = rev(changed)), reference)
    expect_identical(coef(toy_fit(data = data, control = ocppe_control(threads = 1))),
                     coef(toy_fit(data = data, control = ocppe_control(threads = 3))))
  }
})

test_that("confounding beyond the search draws a warning, which the diagnosis gives once", {
  data <- confounded_by(1.5 * sin(1.5 * (x2 + x4 + x5)))
  expect_warning(fit <- toy_fit(data = data), "`x2`, `x4` and `x5`.*learner_boost",
                 class = "ocppe_warning_confounding_left")
  diagnosis <- ocppe_diagnose(fit)
  expect_equal(diagnosis$missed$controls, c("x2", "x4", "x5"))
  expect_length(grep("regions of", diagnosis$advice), 1)
  expect_unbiased(expect_silent(toy_fit(data = transform(data, sum = sin(1.5 * (x2 + x4 + x5))))))
})

test_that("a pattern in the outcome alone, or one that clusters share, is no confounding", {
  data <- transform(confounded_by(x1), y = y + 2 * sin(1.5 * (x2 + x4 + x5)))
  expect_silent(toy_fit(data = data))
  shared <- confounded_by(x1, 600)[rep(1:600, each = 5), ]
  expect_silent(toy_fit(data = transform(shared, y = y + x2 * d), cluster = rep(1:600, each = 5)))
})

hours_data <- function(n) {
  withr::local_seed(1)
  data <- data.frame(normal_matrix(n, 2))
  other <- pmin(pmax(round(36 + 4 * data$x1 + 12 * rnorm(n)), 2), 80)
  data$d <- ifelse(runif(n) < plogis(0.2 + 0.5 * data$x1), 40, other)
  cbind(data, y = 0.9 * log(data$d) + 0.3 * data$x1 + 0.5 * rnorm(n))
}

test_that("a heap counts for a tenth when knots are placed, and leaves no bias", {
  data <- hours_data(3000)
  others <- data$d[data$d != 40]
  levels <- seq(0.025, 0.975, length.out = 6)
  expect_equal(suppressWarnings(toy_fit(data = data))$basis[[1]]$knots,
               quantile(c(others, rep(40, length(others) / 9)), levels, names = FALSE, type = 1))
  data <- hours_data(60000)
  table <- tidy(quietly(toy_fit(data = data, ranges = 0:1, control = ocppe_control(knots = 6))))
  expect_lt(abs(table$estimate - mean(0.9 / data$d)) / table$std.error, 3)
})

test_that("the fit warns where more knots would move an estimate, and by about as much", {
  data <- transform(toy_data(3000), y = y + sin(2 * d))
  fit <- function(knots) {
    toy_fit(data = data, ranges = 0:1, intervention = nudge_toward(~ pmin(d, 4)),
            control = ocppe_control(knots = knots))
  }
  expect_warning(plain <- fit(0), "knots = 8", class = "ocppe_warning_more_knots")
  said <- as.numeric(sub(".*by about ([0-9.]+) .*", "\\1", plain$notes$message))
  expect_equal(said, abs(coef(fit(8)) - coef(plain))[[1]] / tidy(plain)$std.error, tolerance = 0.2)
})

test_that("on large data, a slight product is added only if it moves the treatment too", {
  products <- function(in_treatment) {
    data <- withr::with_seed(1, as.data.frame(matrix(rnorm(4 * 60000), ncol = 4)))
    data$d <- in_treatment * data$V1 * data$V2 + data$V3
    data$y <- data$d + 0.035 * data$V1 * data$V2 + data$V4
    ocppe(y ~ d | V1 + V2, data, ranges = 0:1)$basis[[1]]$lines$Products
  }
  expect_equal(products(0), "none needed")
  expect_match(products(0.025), "V. \\* V.")
})
