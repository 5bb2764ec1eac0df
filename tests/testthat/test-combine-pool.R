skip_if_not_installed("mice")
incomplete <- transform(toy_data(600)[c("y", "d", "x1", "flag")], id = rep(1:60, 10),
                        x1 = replace(x1, d > 5.3, NA))
imputed <- mice::mice(incomplete, m = 4, maxit = 1, seed = 1, printFlag = FALSE)
pooled_fits <- function(code) {
  withr::with_seed(1, quietly(eval(bquote(with(imputed, .(substitute(code)))))))
}

expect_as_mice <- function(pooled, results) {
  reference <- mice::pool(mice::as.mira(results))$pooled
  table <- tidy(pooled)
  expect_equal(table$estimate, reference$estimate)
  expect_equal(table$std.error, sqrt(reference$t))
  expect_equal(table[c("df", "fmi")], reference[c("df", "fmi")], tolerance = 1e-3,
               ignore_attr = TRUE)
}

test_that("pooled fits, measures, groups and differences are what mice makes of them", {
  fits <- pooled_fits(ocppe(y ~ d | x1 + flag, ranges = 0:2 / 2, cluster = id))
  short <- pooled_fits(ocppe(y ~ d | x1, ranges = 0:2 / 2, cluster = id))
  pooled <- ocppe_pool(fits)
  expect_gt(max(tidy(pooled)$fmi), 0.1)
  expect_as_mice(pooled, fits$analyses)
  measures <- list(measure_mean(), measure_below(0))
  expect_as_mice(ocppe_measures(pooled, measures), lapply(fits$analyses, ocppe_measures, measures))
  expect_as_mice(ocppe_uqpe(pooled, 0.5), lapply(fits$analyses, ocppe_uqpe, 0.5))
  expect_equal(coef(ocppe_groups(pooled, ~flag)),
               rowMeans(sapply(fits$analyses, function(fit) coef(ocppe_groups(fit, ~flag)))))
  expect_as_mice(ocppe_difference(pooled, ocppe_pool(short)),
                 Map(ocppe_difference, fits$analyses, short$analyses))
  expect_equal(coef(predict(pooled, 0.1)) - coef(predict(pooled, 0)), coef(pooled) / 10)
})

test_that("a contrast of pooled estimates has the degrees of freedom of Rubin's rules", {
  fits <- pooled_fits(ocppe(y ~ d | x1, intervention = nudge_shift(1:2), ranges = 0:1))
  pooled <- ocppe_pool(fits)
  # The contrast is the first effect again.
  table <- tidy(pooled)[1, ]
  setup <- test_setup(open_result(pooled), NULL, NULL, TRUE)
  expect_equal(block_freedom(setup$result, 1:2, rbind(c(-1, 1)), table$std.error), table$df)
  expect_lt(table$df, 100)
})

test_that("imputed survey designs pool as in mitools, with the whole covariance", {
  lapply(c("mitools", "survey"), skip_if_not_installed)
  sets <- mitools::imputationList(unclass(mice::complete(imputed, "all")))
  design <- survey::svydesign(~id, weights = ~ I(1 + flag), data = sets)
  fits <- quietly(with(design, ocppe(y ~ d | x1, ranges = 0:2 / 2)))
  pooled <- ocppe_pool(fits)
  expect_equal(vcov(pooled), vcov(mitools::MIcombine(fits)), ignore_attr = TRUE)
  expect_lt(df.residual(pooled), 59)
})

test_that("what is no set of imputations is refused", {
  fit <- toy_fit()
  expect_refused(ocppe_pool(fit), "argument", "two or more imputations")
  expect_refused(ocppe_pool(list(fit)), "argument", "two or more imputations")
  expect_refused(ocppe_pool(list(fit, toy_fit(ranges = 0:1))), "imputations",
                 "\"0-1\" where the first")
  expect_refused(ocppe_pool(list(fit, toy_fit(x1 ~ d))), "imputations", "on x1")
  twice <- ocppe_pool(list(fit, fit))
  expect_equal(vcov(twice), vcov(fit))
  expect_refused(ocppe_pool(list(twice, twice)), "imputations", "cannot be pooled")
  expect_refused(ocppe_difference(twice, ocppe_pool(list(fit, fit, fit))), "imputations", "2 and 3")
  pooled <- ocppe_pool(pooled_fits(ocppe(y ~ d | x1, ranges = 0:1)))
  expect_refused(ocppe_groups(pooled, ~ (x1 > mean(x1))), "imputations", "such as a median")
  expect_refused(ocppe_sensitivity(pooled), "argument", "one fit")
})
