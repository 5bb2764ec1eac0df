test_that("a fit saves to about the size of its data, and works in a new process", {
  skip_if_not_installed("callr")
  data <- transform(toy_data(5000), w = 1 + flag)
  make <- function() {
    ballast <- numeric(1.25e7)
    cap <- 6
    soften <- function(d) pmin(d, cap)
    bend <- function(x) log1p(x^2)
    nudges <- list(nudge_toward(function(d) soften(d)), nudge(~ d + delta * cap))
    fit <- do.call(ocppe, list(y ~ d | x1 + x2 + group, data, nudges, quartiles, weights = ~w,
                               basis = ~ splines::ns(d, 3) + bend(x1) + x1 + d * x2 + group))
    list(fit = fit, policy = ocppe_policy(fit, ~ (x2 > cap - 6), range = 1, intervention = 1))
  }
  made <- make()
  bytes <- function(object) length(serialize(object, NULL))
  expect_lt(max(bytes(made$fit), bytes(made$policy)), 1.5 * bytes(data))
  file <- withr::local_tempfile()
  saveRDS(made, file)
  use <- function(file) {
    library(ocppe)
    saved <- readRDS(file)
    fit <- saved$fit
    grDevices::pdf(NULL)
    on.exit(grDevices::dev.off())
    list(
      utils::capture.output(summary(fit), fit), tidy(fit, uniform = TRUE), glance(fit), plot(fit),
      predict(fit, 0.1), ocppe_test(fit, "equal_ranges"), ocppe_uqpe(fit), ocppe_diagnose(fit),
      ocppe_sensitivity(fit, benchmark = "x1"), ocppe_table(fit, format = "latex"),
      coef(update(fit, ranges = 0:1)), predict(saved$policy, fit$model),
      tidy(ocppe_policy(fit, ~group, range = 2, intervention = 2))
    )
  }
  environment(use) <- globalenv()
  expect_equal(callr::r(use, list(file)), use(file))
})

test_that("a fit saved in format 1 still opens, and a newer format is refused", {
  saved <- readRDS(test_path("fixtures", "format-1.rds"))
  expect_equal(tidy(saved$fit, uniform = TRUE)[names(saved$table)], saved$table)
  expect_equal(as.data.frame(predict(saved$fit, 0.1)), saved$prediction)
  expect_equal(tidy(saved$policy), saved$rules)
  expect_equal(predict(saved$policy, saved$fit$model), saved$nudged)
  saved$fit$format <- 99L
  expect_refused(coef(saved$fit), "format", "format 99")
})

# A later version may add columns to a table, and reword the label of a rule in a printed one.
expect_as_saved <- function(found, saved) {
  comparable <- function(found, saved) {
    if (is.data.frame(saved)) found[setdiff(names(saved), "Rule")] else found
  }
  for (j in seq_along(saved)) {
    expect_equal(Map(comparable, found[[j]][names(saved[[j]])], saved[[j]]),
                 Map(comparable, saved[[j]], saved[[j]]), tolerance = 1e-6)
  }
}

test_that("saved fits and policies of every kind give the results that they gave when saved", {
  files <- dir(test_path("fixtures"), "-all[.]rds$", full.names = TRUE)
  expect_gt(length(files), 0)
  for (saved in lapply(files, readRDS)) {
    # What is computed afresh from an older fit on the adaptive basis follows the present method.
    lasting <- Map(function(fit, results) {
      is_corrected <- fit$format < 3 && glance(fit)$basis == "adaptive"
      if (is_corrected) results[c("table", "covariance", "facts", "cells")] else results
    }, saved$fits, saved$fit_results)
    expect_as_saved(lapply(saved$fits, saved_fit_results), lasting)
    expect_as_saved(lapply(saved$policies, saved_policy_results, saved$data), saved$policy_results)
    expect_as_saved(lapply(saved$groups, saved_group_results), saved$group_results)
  }
})

test_that("adaptive fits of format 2 keep the influences behind their errors, and their groups", {
  skip_if_not_installed("sandwich")
  saved <- readRDS(test_path("fixtures", "format-2-groups.rds"))
  for (fit in saved$fits) {
    expect_equal(sandwich::sandwich(fit), vcov(fit, complete = FALSE))
    expect_true(any(is.finite(coef(ocppe_groups(fit, ~wic)))))
  }
  expect_as_saved(lapply(saved$groups, saved_group_results), saved$group_results)
  expect_equal(nrow(draws_quietly(plot(saved$groups[[1]]))), 6)
})

test_that("saved results keep what they stored", {
  for (saved in lapply(dir(test_path("fixtures"), "-results[.]rds$", full.names = TRUE), readRDS)) {
    expect_as_saved(lapply(saved$objects, saved_other_results), saved$results)
  }
})

test_that("fits of every format work in every function, and know their rows", {
  everything <- function(file) readRDS(test_path("fixtures", file))
  fits <- c(lapply(paste0("format-", 1:3, "-all.rds"), function(file) everything(file)$fits[[2]]),
            everything("format-2-groups.rds")$fits[1],
            everything("format-3-results.rds")$objects[c("changed", "whole", "two_values",
                                                         "instrumented")])
  for (fit in fits) {
    expect_result(fit)
    expect_true(all(tidy(ocppe_difference(fit, fit))$std.error %in% c(0, NA)))
    expect_equal(vcov(ocppe_pool(list(fit, fit))), vcov(fit))
    expect_equal(nobs(ocppe_join(fit, quietly(ocppe_uqpe(fit, 0.5)))), nobs(fit))
    expect_s3_class(quietly(ocppe_diagnose(fit)), "ocppe_diagnosis")
  }
  for (fit in fits[5:8]) {
    expect_equal(sandwich::vcovCL(fit), vcov(fit), tolerance = 0.02)
    afresh <- quietly(update(fit))
    expect_identical(open_fit(fit)$sample$kinds, afresh$sample$kinds)
    expect_silent(ocppe_difference(fit, afresh))
    expect_result(quietly(ocppe_measures(fit, measure_sd())))
  }
})

test_that("other results of format 3 take every method, and say that their rows are unknown", {
  saved <- readRDS(test_path("fixtures", "format-3-results.rds"))$objects
  older_groups <- readRDS(test_path("fixtures", "format-2-groups.rds"))$groups[1]
  for (result in c(saved[c("measures", "groups", "difference")], older_groups)) {
    expect_result(result)
    expect_warning(ocppe_difference(result, result), "earlier version",
                   class = "ocppe_warning_rows")
    expect_equal(vcov(ocppe_difference(result, result, "separate")), 2 * vcov(result))
    expect_equal(coef(ocppe_pool(list(result, result))), coef(result))
  }
  expect_output(print(saved$changed), "to 0, which changes [0-9]+ rows")
  expect_equal(vcov(expect_silent(ocppe_difference(saved$aided, saved$unaided))),
               vcov(saved$aided) + vcov(saved$unaided))
  expect_equal(unname(confint(saved$policy)[, 1]), tidy(saved$policy)$conf.low)
  expect_refused(vcov(saved$policy), "format", "ocppe_policy\\(\\) again")
  expect_refused(ocppe_test(saved$quantiles), "argument", "make it again")
})

test_that("clusters whose ids an older format did not keep are not matched by their numbers", {
  old <- readRDS(test_path("fixtures", "format-1-all.rds"))$fits[[1]]
  others <- transform(births_sim[301:600, ], id = 1:300 %/% 5, wic = factor(wic))
  new <- quietly(update(old, data = others, weights = NULL))
  expect_warning(ocppe_difference(old, new), "ids of its clusters", class = "ocppe_warning_rows")
})
