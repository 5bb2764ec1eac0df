test_that("the diagnosis measures balance as a direct computation does", {
  data <- toy_data(2000)[c("y", "d", "x1", "x2")]
  fit <- toy_fit(data = data, basis = "quadratic")
  basis <- scripts("bench", "r-route")$route_basis(as.matrix(data[-1]), "quadratic")
  representer <- fit_pieces(fit)$representer[, 1]
  gaps <- colMeans(representer * basis$values)
  gaps[basis$moving] <- gaps[basis$moving] + colMeans(basis$slopes)
  diagnosis <- ocppe_diagnose(fit)
  expect_equal(diagnosis$balance$after, unname(gaps) / sqrt(mean(representer^2)))
  expect_equal(diagnosis$representer$max, max(representer))
  expect_true(all(c("d", "x1", "d:x2") %in% diagnosis$terms$cdf))
  expect_length(diagnosis$advice, 0)
})

test_that("the diagnosis finds what is wrong", {
  advice <- function(...) {
    paste(ocppe_diagnose(suppressWarnings(toy_fit(...)))$advice, collapse = " ")
  }
  data <- toy_data(3000)
  expect_match(
    advice(data = transform(data, d = 1000 * d), method = "paper"), "leaves `d`.*unbalanced"
  )
  expect_match(
    advice(data = transform(data, y = y + 3 * (d - 4)^2), basis = "linear"),
    "miss the observed shares"
  )
  expect_match(advice(data = transform(data, d = replace(d, 1, 60)), basis = "linear"), "One row")
  expect_match(advice(data = transform(data, d = x1 * x2 + d / 50)), "little independent variation")
  expect_match(advice(data = data, intervention = nudge_toward(~ pmin(d, 6)), basis = "quadratic"),
               "bends in `d`")
  expect_equal(advice(data = data, intervention = nudge(~ d / (1 + flag * delta))), "")
  expect_match(advice(data = transform(data, d = pmin(d, 5)), basis = "cubic"), "highest value")
})

test_that("the printed gaps are the largest before debiasing and the largest after it", {
  diagnosis <- ocppe_diagnose(toy_fit(basis = "quadratic"))
  gaps <- vapply(diagnosis$balance[c("before", "after")], function(gap) max(abs(gap)), 0)
  expect_output(print(diagnosis),
                sprintf("%.3f before debiasing, and %.3f after", gaps[1], gaps[2]))
})

test_that("the richer basis has more knots, also where many fall on one value", {
  data <- withr::with_seed(1, data.frame(d = sample(c(1:20, rep(10, 25), rep(5, 10)), 2000, TRUE),
                                         y = rnorm(2000)))
  fit <- toy_fit(y ~ d, data, control = ocppe_control(knots = 20))
  expect_gt(length(richer_fit(open_fit(fit))$basis[[1]]$knots), length(fit$basis[[1]]$knots))
})

test_that("the diagnosis of a contrast sees both of its sides", {
  withr::local_seed(1)
  data <- data.frame(x = rnorm(3000))
  chance <- plogis(2.2 + 1.2 * data$x)
  data <- transform(data, d = rbinom(3000, 1, chance))
  data$y <- data$d + data$x + rnorm(3000)
  diagnose <- function(...) quietly(ocppe_diagnose(ocppe(y ~ d | x, data, change_to(...), 0:1)))
  up <- diagnose(1, from = 0)
  down <- diagnose(0, from = 1)
  expect_equal(up$representer$inflation, down$representer$inflation)
  expect_equal(up$balance$before, -down$balance$before)
  # The true weights are 1 / p for the treated, and 1 / (1 - p) for the others.
  expect_equal(up$representer$inflation, mean(1 / chance + 1 / (1 - chance)) * var(data$d),
               tolerance = 0.2)
})
