test_that("fits in forked children do not hang after a fit in the parent", {
  skip_on_os("windows")
  skip_if_not_installed("callr")
  same <- callr::r(timeout = 120, function() {
    fit <- function(...) coef(ocppe::ocppe(bw ~ cigs | age + bmi, ocppe::births_sim))
    parent <- fit()
    vapply(parallel::mclapply(1:2, fit, mc.cores = 2), identical, NA, parent)
  })
  expect_equal(same, c(TRUE, TRUE))
})

test_that("percent signs in errors stay text, from R and from the core", {
  expect_refused(toy_fit(y ~ d | `%s%s%n`), "not_found", "`%s%s%n`")
  expect_refused(call_core(core_summarize, list(`%s%s%n` = 1)), "core", "field `%s%s%n`")
})

test_that("the core refuses a field that is unknown, missing, repeated or of the wrong kind", {
  input <- list(sizes = rep(1L, 6), folds = 2, seed = 1, draw = 1)
  folds <- function(input) call_core(core_folds, input)
  expect_equal(tabulate(folds(input)), c(3, 3))
  expect_refused(folds(c(input, fold = 3)), "core", "unknown or repeated field `fold`")
  expect_refused(folds(c(input, folds = 3)), "core", "unknown or repeated field `folds`")
  expect_refused(folds(input[-2]), "core", "`folds` is missing")
  expect_refused(folds(replace(input, "folds", 2.5)), "core", "`folds` must be a count")
  estimator <- fit_estimators(open_fit(toy_fit()))[[1]]
  expect_refused(run_score(estimator, list(variance = NULL)), "core", "`output` must be one of")
  estimator$request$control$link <- "cauchit"
  expect_refused(run_score(estimator, list(covariance = NULL)), "core", "`link` must be one of")
})

test_that("a record's constructor names the fields that are wrong", {
  fit <- open_fit(toy_fit())
  expect_refused(revised_request(fit$request, method = "lasso"), "internal", "`method`")
  expect_refused(revised_sample(fit$sample, weights = 1:3), "internal", "`weights`")
})

test_that("a panic in the core becomes an R error, and Rust prints nothing", {
  skip_if_not_installed("callr")
  printed <- withr::local_tempfile()
  # In another process, to see its standard error. An empty distribution has no quantile.
  caught <- callr::r(stderr = printed, function() {
    empty <- list(values = numeric(), cumulative = numeric())
    tryCatch(asNamespace("ocppe")$quantiles(empty, 0.5), error = identity)
  })
  expect_s3_class(caught, "ocppe_error_core")
  expect_equal(grep("panicked", readLines(printed), value = TRUE), character())
})

test_that("a long fit shows progress, stops on an interrupt, and leaves R usable", {
  skip_on_cran()
  skip_on_os("windows")
  skip_if_not_installed("callr")
  marker <- withr::local_tempfile()
  process <- callr::r_bg(args = list(marker), function(marker) {
    options(cli.progress_show_after = 0, cli.progress_handlers_only = "logger")
    sink(marker)
    data <- ocppe::births_sim[rep(1:10995, 10), ]
    stopped <- tryCatch(
      ocppe::ocppe(bw ~ cigs | ., data, basis = "cubic", method = "unpenalized", folds = 10,
                   control = ocppe::ocppe_control(progress = TRUE)),
      interrupt = function(condition) "interrupted"
    )
    list(stopped, length(coef(ocppe::ocppe(bw ~ cigs, ocppe::births_sim))))
  })
  withr::defer(process$kill())
  shown <- function() file.exists(marker) && any(grepl("/100", readLines(marker, warn = FALSE)))
  for (attempt in 1:600) {
    if (shown() || !process$is_alive()) break
    Sys.sleep(0.1)
  }
  expect_true(shown())
  process$interrupt()
  process$wait(60000)
  expect_equal(process$get_result(), list("interrupted", 9))
})

test_that("a time limit reaches tryCatch() as an error, from the core and from a learner", {
  skip_if_not_installed("callr")
  caught <- callr::r(timeout = 300, function() {
    data <- ocppe::births_sim[rep(1:10995, 20), ]
    limited <- function(...) {
      on.exit(setTimeLimit())
      setTimeLimit(elapsed = 1, transient = TRUE)
      tryCatch(suppressWarnings(ocppe::ocppe(bw ~ cigs | ., ...)), error = conditionMessage)
    }
    list(limited(data, basis = "cubic", method = "unpenalized"), limited(data, folds = 20),
         limited(data[1:500, ], learner = function(x, y, weights) repeat sqrt(2)))
  })
  expect_equal(unlist(caught), rep("reached elapsed time limit", 3))
})

test_that("NULL stays in a stored call", {
  expect_equal(portable_call(quote(f(weights = NULL)), "ocppe"), quote(ocppe(weights = NULL)))
})
