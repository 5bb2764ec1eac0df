skip_if_not_installed("survey")

people <- withr::with_seed(1, {
  data <- data.frame(st = rep(1:10, each = 120), psu = rep(1:30, each = 40), w = runif(1200, 1, 3),
                     home = rep(1:600, each = 2), age = rnorm(1200), x = rnorm(1200))
  data$d <- data$age + rnorm(1200)
  transform(data, y = d + age + rnorm(30)[psu] + rnorm(1200))
})
design <- survey::svydesign(~psu, strata = ~st, weights = ~w, data = people)

test_that("`.` leaves out the design's columns, however the design was made", {
  kept <- transform(people, home = NULL, region = as.numeric(st > 5), V1 = sin(1:1200))
  made <- function(...) survey::svydesign(...)
  nested <- transform(kept, psu = psu %% 3)
  designs <- list(
    survey::svydesign(~psu, strata = ~st, weights = ~w, data = subset(kept, age > -9)),
    made(kept$psu, strata = kept$st, weights = kept$w / 4, data = kept),
    made(~ factor(psu), strata = ~st, weights = ~ I(2 * w), data = nested, nest = TRUE),
    survey::as.svrepdesign(made(~psu, strata = ~st, weights = ~w, data = nested, nest = TRUE)),
    survey::as.svrepdesign(made(~psu, strata = ~st, weights = ~w, data = kept), "subbootstrap")
  )
  for (each in designs) {
    expect_equal(all.vars(formula(quietly(toy_fit(y ~ d | ., each)))),
                 c("y", "d", "age", "x", "region", "V1"))
  }
  expect_true("V1" %in% names(toy_fit(y ~ d | ., made(~psu, weights = ~w, data = kept))$model))
  expect_message(toy_fit(y ~ d | ., designs[[4]]), "leaves out `st` and `psu`")
})

test_that("replicates agree with their design, with effects, folds and any scale of weights", {
  replicated <- survey::as.svrepdesign(design)
  expect_same_fit(toy_fit(y ~ d | age | home, replicated), toy_fit(y ~ d | age | home, design))
  expect_same_fit(toy_fit(y ~ d | age, replicated, folds = 3),
                  toy_fit(y ~ d | age, design, folds = 3))
  for (scale in c(1 / 4, 1000)) {
    rescaled <- survey::svrepdesign(
      data = people, weights = people$w * scale, repweights = weights(replicated, "analysis"),
      type = "JKn", scale = replicated$scale, rscales = replicated$rscales
    ) |> suppressWarnings()
    expect_same_fit(toy_fit(y ~ d | age, rescaled, subset = x > 0),
                    toy_fit(y ~ d | age, design, subset = x > 0))
  }
})

test_that("a row that is given twice is still one unit", {
  rows <- survey::svydesign(~1, strata = ~st, weights = ~w, data = people)
  twice <- toy_fit(y ~ d | age, rows, subset = rep(1:1200, 2))
  expect_same_fit(twice, toy_fit(y ~ d | age, people, weights = w, strata = st,
                                 subset = rep(1:1200, 2)))
  expect_equal(diag(vcov(twice)), diag(vcov(toy_fit(y ~ d | age, rows))), tolerance = 0.15)
})

test_that("a standard error of zero is never silent", {
  census <- survey::svydesign(~psu, strata = ~st, fpc = rep(3, 1200), data = people)
  expect_warning(fit <- toy_fit(y ~ d | age, census), class = "ocppe_warning_zero_error")
  expect_warning(ocppe_groups(fit, ~ I(age > 0)), class = "ocppe_warning_zero_error")
  expect_output(print(toy_fit(y ~ d | age, people, nudge_shift(0))), "moves nobody")
})

test_that("fits, groups and designs pool by Rubin's rules, on the fit's degrees of freedom", {
  skip_if_not_installed("mice")
  skip_if_not_installed("mitools")
  sets <- lapply(1:3, function(j) transform(people, age = age + 0.3 * sin(j * 1:1200)))
  designs <- survey::svydesign(~psu, strata = ~st, weights = ~w,
                               data = mitools::imputationList(sets))
  fits <- with(designs, ocppe(y ~ d | age, ranges = 0:2 / 2))
  groups <- lapply(fits, ocppe_groups, ~ I(age > 0))
  for (results in list(fits, groups)) {
    expect_silent(pooled <- mice::pool(results)$pooled)
    # Later versions of mice ask df.residual(), and earlier ones glance().
    expect_equal(c(pooled$dfcom[1], df.residual(results[[1]])), c(20, 20))
    by_hand <- mitools::MIcombine(results)
    expect_equal(pooled$estimate, unname(coef(by_hand)))
    expect_equal(pooled$t, unname(diag(vcov(by_hand))))
  }
  expect_refused(ocppe(y ~ d, people, design = design), "argument", "another name")
})

test_that("a crossed design is refused, with the call that stands for it", {
  crossed <- structure(list(design = list(variables = toy_data())), class = "xdesign")
  expect_refused(toy_fit(y ~ d | x1, crossed), "data", "cluster = a \\+ b")
})

test_that("a design without clusters has a panel's controls tested by unit, as a table has", {
  data <- transform(toy_data(), unit = rep(1:5, 120), w = 1)
  design <- survey::svydesign(~1, weights = ~w, data = data)
  expect_equal(coef(quietly(toy_fit(y ~ d | x1 + x2 | unit, design))),
               coef(quietly(toy_fit(y ~ d | x1 + x2 | unit, data))))
})
