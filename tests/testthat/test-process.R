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
  expect_refused(toy_fit(y ~ d | `%s%s%n`), "not_found", "%s%s%n")
  control <- ocppe_control()
  expect_refused(
    call_core(core_summarize, list(columns = "%s%s%n"), control), "core", "`columns` must be"
  )
})

test_that("a panic in the core becomes an R error", {
  skip_if_not_installed("callr")
  # In another process, because Rust prints the panic. An empty distribution has no quantile.
  caught <- callr::r(function() {
    core <- asNamespace("ocppe")
    empty <- list(values = numeric(), cumulative = numeric())
    tryCatch(core$quantiles(empty, 0.5, list(control = core$ocppe_control())), error = identity)
  })
  expect_s3_class(caught, "ocppe_error_core")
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
  expect_equal(tidy(saved$fit, uniform = TRUE), saved$table)
  expect_equal(predict(saved$fit, 0.1), saved$prediction)
  expect_equal(tidy(saved$policy), saved$rules)
  expect_equal(predict(saved$policy, saved$fit$model), saved$nudged)
  saved$fit$format <- 99L
  expect_refused(coef(saved$fit), "format", "format 99")
})
