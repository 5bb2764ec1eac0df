panel <- function(units = 200, periods = 5, seed = 1) {
  withr::with_seed(seed, scripts("replication", "study-panels")$panel_data(units, periods))
}

straight <- ocppe_control(knots = 0)

test_that("a third part, a factor and text all absorb the units, and find the truth", {
  data <- panel()
  fit <- toy_fit(y ~ d | x1 | id, data, cluster = id)
  expect_same_fit(toy_fit(y ~ d | x1 + factor(id), data, cluster = id), fit)
  expect_same_fit(toy_fit(y ~ d | x1 + name, transform(data, name = paste("unit", id)),
                          cluster = id), fit)
  expect_lt(max(abs(coef(fit) - 0.5) / tidy(fit)$std.error), 3)
  expect_gt(min(coef(toy_fit(y ~ d | x1, data))), 0.9)
  expect_length(ocppe_diagnose(fit)$advice, 0)
})

test_that("a straight line over everyone agrees with the within regression", {
  skip_if_not_installed("sandwich")
  data <- panel(600)
  fit <- toy_fit(y ~ d | x1 | id + year, data, ranges = 0:1, cluster = id, control = straight)
  within <- lm(y ~ d + x1 + factor(year),
               as.data.frame(lapply(data, function(x) x - ave(x, data$id))))
  error <- sqrt(sandwich::vcovCL(within, data$id)["d", "d"])
  expect_lt(abs(coef(fit) - coef(within)[["d"]]) / error, 0.25)
  expect_equal(tidy(fit)$std.error / error, 1, tolerance = 0.05)
})

test_that("effects of few and of many groups are removed as dummies would be", {
  data <- transform(panel(300), firm = withr::with_seed(1, sample(250, 1500, TRUE)), flag = x2 > 0,
                    w = 1 + (x3 > 0))
  fit <- suppressMessages(toy_fit(y ~ d | flag | id + firm + year, data, weights = w))
  used <- data[-na.action(fit), ]
  dose <- lm(d ~ flag + factor(id) + factor(firm) + factor(year), used, weights = w)
  expect_equal(fit$basis[[1]]$indices$m_d, unname(fitted(dose)) - weighted.mean(used$d, used$w),
               tolerance = 1e-6)
})

test_that("poorly connected effects converge, or say that they did not", {
  data <- transform(panel(400, 3), firm = id + (year == 3))[-1200, ]
  expect_silent(toy_fit(y ~ d | 1 | id + firm, data, ranges = 0:1, cluster = id))
  warnings <- capture_warnings(
    toy_fit(y ~ d | 1 | id + firm, data, ranges = 0:1, control = ocppe_control(max_iterations = 3))
  )
  expect_match(warnings, "fixed effects `id` and `firm` did not converge", all = FALSE)
})

test_that("a^b has a group for each combination, also through update() and `.`", {
  data <- transform(panel(), state = id %% 8)[c("y", "d", "x1", "id", "year", "state")]
  fit <- toy_fit(y ~ d | . | id + state^year, data)
  expect_same_fit(toy_fit(y ~ d | x1 | id + paste(state, year), data), fit)
  expect_equal(deparse1(formula(fit)), "y ~ d | x1 | id + state^year")
  expect_same_fit(update(toy_fit(y ~ d | x1 | id, data), . ~ . | . | . + state^year), fit)
  expect_same_fit(update(fit, . ~ . | . - x1), toy_fit(y ~ d | 1 | id + state^year, data))
})

test_that("rows alone in a group are dropped, until none is, and the summary says so", {
  data <- panel()
  extra <- transform(data[1:3, ], id = c(900, 901, 901), year = c(1, 1, 99))
  expect_message(fit <- toy_fit(y ~ d | x1 | id + year, rbind(data, extra)), "Dropped 3 rows",
                 class = "ocppe_message_lone_rows")
  expect_same_fit(fit, toy_fit(y ~ d | x1 | id + year, data))
  lines <- capture.output(summary(fit))
  expect_match(lines, "3 dropped \\(3 alone", all = FALSE)
  expect_match(lines, "id \\(200 groups\\) and year \\(5 groups\\)", all = FALSE)
  left <- var(residuals(lm(d ~ x1 + factor(id) + factor(year), data))) / var(data$d)
  shown <- as.numeric(sub("^Variation: +([0-9.]+)%.*", "\\1",
                          grep("^Variation", lines, value = TRUE)))
  expect_equal(shown, 100 * left, tolerance = 0.02)
})

test_that("a treatment must vary within groups, and other bases take no third part", {
  data <- panel()
  expect_refused(toy_fit(y ~ d | x1 | id, transform(data, d = ave(d, id))), "treatment",
                 "within.*`id`")
  expect_refused(toy_fit(y ~ d | 1 | id + year, transform(data, d = sin(id) + year)),
                 "control_overlap", "fixed effects determine")
  expect_warning(toy_fit(y ~ d | x1 | id, transform(data, d = ifelse(id <= 80, ave(d, id), d))),
                 "constant in 80 of the 200 groups", class = "ocppe_warning_constant_groups")
  expect_refused(toy_fit(y ~ d | x1 | id, data, basis = "quadratic"), "basis", "\"adaptive\"")
  expect_refused(toy_fit(y ~ d | 1 | id[x1], data), "formula", "Slopes by group")
})

test_that("a unit that holds the lowest outcomes is not called a function of them", {
  for (units in c(10, 40)) {
    data <- transform(panel(units, 40), y = y - 20 * (id == 1), id = factor(id))
    expect_silent(toy_fit(y ~ d | id, data))
    expect_false(any(grepl("Remove",
                           capture_warnings(toy_fit(y ~ d | id, data, basis = "linear")))))
  }
  expect_warning(toy_fit(y ~ d | band, transform(toy_data(), band = cut(y, c(-Inf, -1, 1, Inf)))),
                 class = "ocppe_warning_control_overlap")
})

test_that("a benchmark rebuilds the indices without a fixed effect", {
  data <- transform(panel(), id = factor(id))
  found <- ocppe_sensitivity(toy_fit(y ~ d | x1 + id, data, ranges = 0:1),
                             benchmark = "id")$benchmarks
  share <- function(full, short) 1 - deviance(lm(full, data)) / deviance(lm(short, data))
  expect_equal(found$c_y, share(y ~ d + x1 + id, y ~ d + x1), tolerance = 0.1)
  expect_equal(found$c_d, share(d ~ x1 + id, d ~ x1), tolerance = 0.1)
})

test_that("cross-fitting and policies work when the cluster is the fixed effect", {
  data <- transform(panel(50, 20), d = d + 5 * sin(id)^3)
  data$y <- data$y + 2.5 * sin(data$id)^3
  fit <- toy_fit(y ~ d | x1 + x2 | id, data, ranges = 0:1, cluster = id)
  for (seed in 1:3) {
    crossed <- withr::with_seed(seed, update(fit, folds = 5))
    expect_lt(abs(coef(crossed) - coef(fit)) / tidy(fit)$std.error, 2)
    expect_lt(vcov(crossed) / vcov(fit), 2.5)
  }
  expect_equal(tidy(ocppe_policy(crossed, ~ (x2 > 0)))$estimate[4], coef(crossed)[[1]])
})

test_that("held-out clusters that decide an estimate are named", {
  data <- transform(panel(50, 20), state = paste0("S", id))
  data$y <- data$y + 40 * (data$id == 7) * (data$d - ave(data$d, data$id))
  warnings <- capture_warnings(toy_fit(y ~ d | x1 | state, data, ranges = 0:1, cluster = state,
                                       folds = 5))
  expect_match(warnings, "Held out, `state` \"S7\" accounts for", all = FALSE)
})

test_that("numbers that were read as text are refused as such, and not absorbed", {
  data <- transform(toy_data(), text = replace(as.character(round(x1, 3)), 1, "#N/A"))
  expect_refused(toy_fit(y ~ d | text, data), "text_numbers", "`text` looks like numbers")
  data$text <- factor(sub("-", "\u2212", round(data$x1, 4)))
  expect_refused(toy_fit(y ~ d | text | group, data), "text_numbers", "`text` looks like numbers")
})

test_that("without clusters, errors allow for the rows that the fixed effects use up", {
  data <- panel(500, 2)
  fit <- function(...) {
    tidy(toy_fit(y ~ d | x1 | id, data, ranges = 0:1, control = ocppe_control(knots = 0, ...)))
  }
  error <- sqrt(vcov(lm(y ~ d + x1 + factor(id), data))["d", "d"])
  expect_equal(fit()$std.error / error, 1, tolerance = 0.1)
  expect_equal(fit(leverage = FALSE)$std.error / error, sqrt(1 / 2), tolerance = 0.1)
})

test_that("held-out debiasing weights average zero within each large group", {
  within_means <- function(periods) {
    data <- transform(panel(40, periods), w = 1 + (x3 > 0))
    fit <- toy_fit(y ~ d | x1 | id, data, ranges = 0:1, weights = w, cluster = id, folds = 4)
    max(abs(rowsum(data$w * fit_pieces(fit)$representer, data$id) / rowsum(data$w, data$id)))
  }
  expect_lt(within_means(10), 1e-12)
  expect_gt(within_means(4), 0.01)
})

test_that("a fit whose fixed effects did not converge says so in glance()", {
  withr::local_seed(1)
  chain <- data.frame(id = rep(1:900, each = 3), d = rnorm(2700), y = rnorm(2700))
  chain$firm <- chain$id + (1:3 == 3)
  control <- ocppe_control(max_iterations = 30)
  fit <- quietly(toy_fit(y ~ d | 1 | id + firm, chain, control = control))
  expect_false(glance(fit)$converged)
  expect_warning(glance(fit, cluster = ~id), class = "ocppe_warning_unused_argument")
})
