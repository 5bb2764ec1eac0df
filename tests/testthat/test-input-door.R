panel <- withr::with_seed(1, {
  data <- expand.grid(year = 1:4, k = 1:150)
  level <- rnorm(150)[data$k]
  data$x <- rnorm(600)
  data$d <- level + rnorm(600)
  transform(data, y = d + x + 2 * level + rnorm(600), w = runif(600, 1, 3), stratum = k %% 5)
})

test_that("long ids stay apart through subsets, functions and refits", {
  skip_if_not_installed("bit64")
  long <- transform(panel, x = replace(x, 5, NA))
  short <- toy_fit(y ~ d | x | k, long, cluster = k)
  own_codes <- function(ids) match(ids, unique(ids))
  for (ids in list(long_ids(long$k), -long_ids(long$k), 1e15 + long$k)) {
    long$id <- ids
    for (formula in c(y ~ d | x | id, y ~ d | x | factor(id), y ~ d | x | own_codes(id),
                      y ~ d | x | paste(id, "a"))) {
      expect_same_fit(toy_fit(formula, long, cluster = id), short)
    }
    expect_same_fit(update(toy_fit(y ~ d | x | id, long, cluster = id)), short)
  }
  long$id <- long_ids(long$k)
  expect_same_fit(toy_fit(y ~ d | x | id, long, subset = id %% 2 == 0),
                  toy_fit(y ~ d | x | k, long, subset = k %% 2 == 0))
})

test_that("ids that were rounded on reading get a warning in every role", {
  panel$id <- 2^60 + 64 * panel$k
  expect_warning(toy_fit(y ~ d | x | id, panel), class = "ocppe_warning_rounded_ids")
  expect_warning(toy_fit(y ~ d | x | factor(id), panel), class = "ocppe_warning_rounded_ids")
  expect_warning(toy_fit(y ~ d | x, panel, cluster = id), class = "ocppe_warning_rounded_ids")
  expect_silent(toy_fit(y ~ d | I(1e20 * x), panel, weights = 1e20 * w))
})

test_that("changing a table in place leaves a fit as it was", {
  skip_if_not_installed("data.table")
  skip_if_not_installed("survey")
  table <- data.table::as.data.table(transform(panel, size = 500, lower = d - 0.2))
  design <- survey::svydesign(~k, strata = ~stratum, weights = ~w, fpc = ~size, data = table)
  fits <- list(toy_fit(log(y + 20) ~ d | x | k, table, cluster = k, strata = stratum),
               toy_fit(y ~ d | x, design), toy_fit(table$y ~ table$d | x, table),
               toy_fit(y ~ d | w, table, nudge(~ d + delta * w)),
               quietly(toy_fit(y ~ d | w, table, change_to(~lower))),
               toy_fit(y ~ d | x, table, basis = ~ d * w + x),
               update(toy_fit(y ~ d | x, table), . ~ . | . + w))
  expect_null(rownames(as.matrix(fits[[4]]$model)))
  before <- serialize(fits, NULL)
  data.table::setorder(table, x)
  data.table::set(table, 1:100, c("d", "w"), list(0, 9))
  expect_identical(serialize(fits, NULL), before)
})

test_that("a fit keeps no class of another package, and a formula may still use one", {
  skip_if_not_installed("plm")
  skip_if_not_installed("units")
  plain <- toy_fit(y ~ d | x, panel, nudge(~ d + delta * x))
  for (x in list(units::set_units(panel$x, "m", mode = "standard"), ts(panel$x), I(panel$x))) {
    fit <- toy_fit(y ~ d | x, replace(panel, "x", list(x)), nudge(~ d + delta * x))
    expect_identical(fit$model, plain$model)
    expect_same_fit(fit, plain)
  }
  panel$before <- ave(panel$d, panel$k, FUN = function(d) c(NA, d[-4]))
  indexed <- plm::pdata.frame(panel, c("k", "year"))
  for (data in list(indexed, as.data.frame(indexed))) {
    expect_silent(fit <- toy_fit(y ~ plm::lag(d) | x | k, data))
    expect_same_fit(fit, toy_fit(y ~ before | x | k, panel))
  }
})

test_that("operators in clusters and strata are read as in a formula, or refused", {
  same <- function(a, b) {
    expect_equal(vcov(quietly(toy_fit(y ~ d | x, panel, cluster = a))),
                 vcov(quietly(toy_fit(y ~ d | x, panel, cluster = b))))
  }
  same(~ 0 + k + year, ~ k + year)
  same(~ k + year - 1, ~ k + year)
  same(~ k + year %/% 2, ~ k + I(year %/% 2))
  same(~ 10 * stratum + year, ~ stratum^year)
  for (code in c(~ k / year, ~ k - year, ~ year %in% k, ~ k | year, ~ 2 * stratum + year)) {
    expect_refused(toy_fit(y ~ d | x, panel, cluster = code), "cluster", "compute with the codes")
  }
  expect_refused(with(panel, ocppe(y ~ d | x, strata = stratum / year)), "strata", "stratum\\^year")
  for (formula in c(y ~ d | x | k[year^2], y ~ d | x | k[year, w], y ~ d | x | year / k[w])) {
    expect_refused(toy_fit(formula, panel), "formula", "Slopes by group")
  }
})

test_that("formulas of fixest and ivreg get the right call", {
  uneven <- panel[-seq(1, 600, by = 7), ]
  expect_message(toy_fit(y ~ d | k + year, uneven), "`y ~ d | 1 | k + year`", fixed = TRUE)
  expect_message(toy_fit(y ~ d + x | k, panel), "`y ~ d | x | k`", fixed = TRUE)
  expect_message(toy_fit(y ~ d | firm_id, transform(uneven, firm_id = k)), "panel's id")
  expect_silent(toy_fit(y ~ d | age + year, transform(panel, age = round(40 + 9 * x))))
  expect_refused(toy_fit(y ~ d + x | w + x, panel), "control_overlap", "ivreg")
})

test_that("small whole ids are coded as any others, in the order in which they appear", {
  ids <- withr::with_seed(1, sample(5000L, 20000, TRUE) * 3L)
  expect_identical(group_codes(ids), group_codes(as.character(ids)))
})
