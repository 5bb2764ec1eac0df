design_data <- function(name, n = 3000, seed = 1) {
  withr::with_seed(seed, ocppe_simulate(name, n, ranges = quartiles))
}

normal_score <- function(basis, j, x) {
  approx(basis$scores[[j]]$knots, basis$scores[[j]]$values, x)$y
}

test_that("with few rows for its controls, the indices are least squares on them", {
  data <- transform(toy_data(75), w = 1 + flag)
  fit <- toy_fit(y ~ d | x1 + flag + group, data, weights = w, ranges = 0:1)
  basis <- fit$basis[[1]]
  dose <- lm(d ~ x1 + flag + group, data, weights = w)
  expect_equal(basis$indices$m_d, unname(fitted(dose)) - weighted.mean(data$d, data$w))
  expect_equal(basis$leverage, unname(hatvalues(dose)) - data$w / sum(data$w))
  curve <- splinefun(basis$knots, basis$curve, "natural")(data$d)
  expect_equal(basis$indices$m, unname(fitted(lm(curve ~ x1 + flag + group, data, weights = w))))
})

test_that("a control's broken line is least squares on hat functions of its normal score", {
  data <- transform(toy_data(1550), y = x2)
  basis <- toy_fit(y ~ d | x1, data)$basis[[1]]
  score <- normal_score(basis, 1, data$x1)
  expect_lt(max(abs(score - qnorm((rank(data$x1) - 0.5) / 1550))), 0.05)
  line <- splines::bs(score, degree = 1, knots = qnorm(1:14 / 15))
  expect_equal(basis$indices$m_d, unname(fitted(lm(d ~ x1 + line, data))) - mean(data$d))
})

test_that("the default finds the truth where the quadratic basis misses it", {
  skip_on_cran()
  for (name in c("dose", "kink", "dense", "product")) {
    data <- design_data(name, 20000)
    misses <- function(...) {
      table <- tidy(suppressWarnings(toy_fit(data = data, ...)))
      max(abs(table$estimate - attr(data, "truth")) / table$std.error)
    }
    expect_lt(misses(), 3.5)
    if (name %in% c("dose", "kink")) expect_gt(misses(basis = "quadratic"), 5)
  }
})

test_that("the summary names the bends, the products and the knots", {
  lines <- capture.output(summary(toy_fit(data = design_data("product"))))
  expect_match(lines, "^Response: +a curve in d with 6 knots", all = FALSE)
  expect_match(lines, "^Bends: .*x3", all = FALSE)
  expect_match(lines, "^Products: .*x1 [*] x2", all = FALSE)
})

test_that("signs, units and orders change nothing, with skewed and heaped variables too", {
  for (name in c("births", "product")) {
    data <- design_data(name)
    fit <- function(data) suppressWarnings(toy_fit(data = data))
    reference <- fit(data)
    expect_same_fit(fit(transform(data, d = 2 - d / 30, x1 = -1e4 * x1, x3 = 1 - x3)), reference,
                    -30)
    expect_same_fit(fit(data[3000:1, rev(names(data))]), reference)
  }
})

test_that("taking a control's logarithm hardly moves the estimates", {
  for (seed in 1:3) {
    data <- design_data("income", seed = seed)
    table <- tidy(suppressWarnings(toy_fit(data = data)))
    logged <- coef(toy_fit(data = transform(data, x1 = log(x1))))
    expect_lt(max(abs(logged - table$estimate) / table$std.error), 0.2)
  }
})

test_that("adjacent ranges add up wherever they meet", {
  effects <- coef(toy_fit(ranges = list(c(0.013, 0.3712), c(0.3712, 0.999), c(0.013, 0.999))))
  expect_equal(sum(c(0.3582, 0.6278) * effects[1:2]), 0.986 * effects[[3]], tolerance = 1e-10)
})

test_that("knots are a count or values, and zero gives a line", {
  knots <- function(knots) toy_fit(control = ocppe_control(knots = knots))$basis[[1]]$knots
  expect_length(knots(7), 7)
  expect_equal(knots(c(6, 4, 5)), c(4, 5, 6))
  expect_equal(knots(0), range(toy_data()$d))
  expect_refused(knots(c(4, 5, 60)), "argument", "`knots` run from 4 to 60")
  expect_refused(knots(2.5), "argument", "`knots`")
  expect_message(toy_fit(basis = "linear", control = ocppe_control(knots = 4)),
                 class = "ocppe_message_unused_knots")
})

test_that("leverage divides the residual's part of the influence, and leaves the estimate", {
  data <- toy_data()
  fit <- function(...) {
    toy_fit(y ~ d | x1 + group, data, ranges = 0:1, basis = "linear", method = "unpenalized", ...)
  }
  pieces <- lapply(fit_pieces(fit()), drop)
  leverage <- hatvalues(lm(y ~ d + x1 + group, data))
  scores <- -pieces$moved - pieces$representer * pieces$residual / sqrt(1 - leverage)
  expect_equal(vcov(fit())[[1]], mean((scores - coef(fit()))^2) / 600)
  plain <- fit(control = ocppe_control(leverage = FALSE))
  expect_identical(coef(plain), coef(fit()))
  expect_lt(vcov(plain), vcov(fit()))
  expect_warning(toy_fit(data = toy_data(70), ranges = 0:1, method = "unpenalized"),
                 class = "ocppe_warning_many_terms")
})

test_that("other methods keep the quadratic basis, also through update()", {
  expect_equal(glance(toy_fit())$basis, "adaptive")
  expect_equal(glance(toy_fit(method = "unpenalized"))$basis, "quadratic")
  expect_equal(glance(update(toy_fit(), method = "paper"))$basis, "quadratic")
  comparison <- ocppe_compare(y ~ d | x1, toy_data(), ranges = quartiles)
  expect_equal(tail(names(comparison), 2), c("cubic, pooled", "adaptive, pooled"))
})

test_that("with more controls than rows, those that matter are chosen", {
  data <- withr::with_seed(1, ocppe_simulate("units", 150))
  data[paste0("noise", 1:230)] <- withr::with_seed(2, matrix(rnorm(150 * 230), 150))
  data <- transform(data, d = d + 300 * x7, y = y + 3 * x7 + 0.3 * x7)
  expect_message(fit <- toy_fit(data = data, ranges = 0:1), class = "ocppe_message_many_controls")
  expect_lt(abs(coef(fit) - 0.001) / tidy(fit)$std.error, 3)
  told <- toy_fit(y ~ d | x1 + x2 + x3 + x7, data, ranges = 0:1)
  expect_lt(tidy(fit)$std.error, 2 * tidy(told)$std.error)
})

test_that("a level of one or two rows carries no slope of its own", {
  data <- transform(toy_data(2000), area = c("n", "s"))
  data$y <- data$d + data$x2
  reference <- tidy(toy_fit(y ~ d | area, data))
  data$area[1:2] <- c("e", "w")
  table <- tidy(expect_silent(toy_fit(y ~ d | area, data)))
  expect_lt(max(abs(table$estimate - reference$estimate) / reference$std.error), 0.3)
})

test_that("a named basis warns of the controls that its lasso left out", {
  data <- design_data("dense")
  expect_warning(toy_fit(data = data, basis = "quadratic"), "standard errors.*\"adaptive\"",
                 class = "ocppe_warning_left_out_controls")
  expect_silent(toy_fit(data = design_data("units"), basis = "quadratic"))
})

test_that("the diagnosis sees a basis that is too plain", {
  diagnose <- function(name, ...) ocppe_diagnose(toy_fit(data = design_data(name), ...))
  expect_match(diagnose("dose", basis = "quadratic")$advice, "With the adaptive basis", all = FALSE)
  expect_length(diagnose("tangle")$advice, 0)
  expect_length(diagnose("product")$advice, 0)
})

test_that("the fitted response is least squares on the spline and the controls", {
  data <- toy_data(250)
  fit <- toy_fit(y ~ d | x1 + flag, data)
  knots <- fit$basis[[1]]$knots
  model <- lm(y ~ splines::ns(d, knots = knots[2:3], Boundary.knots = knots[c(1, 4)]) + x1 + flag,
              data)
  response <- ocppe_diagnose(fit)$response
  at <- data.frame(d = response$treatment, x1 = mean(data$x1), flag = mean(data$flag))
  expect_equal(response$response, unname(predict(model, at)))
})

test_that("many controls on few rows give errors like those of least squares", {
  withr::local_seed(1)
  x <- matrix(rnorm(4000), 100)
  d <- 3 * x[, 1] + rnorm(100)
  data <- data.frame(y = d + x[, 1] + rnorm(100), d, x)
  fit <- expect_silent(toy_fit(y ~ d | ., data, ranges = 0:1))
  ratio <- tidy(fit)$std.error / sqrt(vcov(lm(y ~ ., data))["d", "d"])
  expect_gt(ratio, 0.8)
  expect_lt(ratio, 2)
})

test_that("a control that changes the response or the dose's spread gets terms of its own", {
  draw <- function(slope, spread) {
    data <- withr::with_seed(1, data.frame(x1 = rnorm(4000), x2 = rnorm(4000), x3 = rnorm(4000),
                                           v = rnorm(4000), u = rnorm(4000)))
    data$d <- data$x1 + exp(spread * data$x2) * data$v
    transform(data, y = (0.4 + slope * x2) * d + x1 + u)
  }
  kept <- function(data, ...) {
    basis <- toy_fit(y ~ d | x1 + x2 + x3, data, ...)$basis[[1]]
    grep("z\\(", term_labels(basis$terms[, basis$kept], basis$variables$name), value = TRUE)
  }
  for (data in list(draw(0.25, 0), draw(0, 0.5), draw(0.25, 0.5))) {
    expect_setequal(kept(data), c("z(x2)", "[t]:z(x2)", "[m]:z(x2)"))
  }
  expect_length(kept(draw(0, 0)), 0)
  expect_output(print(summary(toy_fit(y ~ d | x1 + x2, draw(0.25, 0)))), "x2, found to change")
})
