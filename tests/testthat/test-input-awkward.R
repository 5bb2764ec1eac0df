awkward_column <- function(n) {
  column <- switch(sample(12, 1),
    rnorm(n), rnorm(n), rexp(n)^4, round(rnorm(n)), pmax(rnorm(n), 0), rbinom(n, 1, 0.05),
    rcauchy(n) * 10^sample(-12:12, 1), 2018 + runif(n) * 1e-7, rep(1, n),
    sample(letters[1:sample(6, 1)], n, TRUE), factor(sample(4, n, TRUE), 1:6),
    as.Date("2020-01-01") + rpois(n, 9)
  )
  if (runif(1) < 0.15) column[sample(n, n %/% 6)] <- NA
  column
}

awkward_case <- function() {
  n <- sample(c(5, 22, 30, 60, 150), 1)
  data <- list2DF(setNames(replicate(sample(2:6, 1), awkward_column(n), FALSE), NULL))
  names(data) <- c("y", "d", "a", "b c", "%s", "{e}")[seq_along(data)]
  if (runif(1) < 0.8) data$d <- rnorm(n)^sample(3, 1)
  if (runif(1) < 0.6 && is.numeric(data$d)) data$y <- data$d * sample(0:9, 1) + rt(n, 2)
  list(
    formula = y ~ d | ., data = data,
    basis = one_of("adaptive", "linear", "quadratic", "cubic", ~ poly(d, 2) + .),
    method = sample(method_names, 1), folds = one_of(1, 1, 3),
    intervention = one_of(
      nudge_shift(-1:1), nudge_spread(), nudge_scale(), nudge_distribution(pnorm)
    ),
    ranges = one_of(0:4 / 4, c(0.01, 0.02), outcome_between(c(-Inf, 0), c(0, 1))),
    weights = one_of(NULL, rexp(n)^3, rbinom(n, 2, 0.7)),
    cluster = one_of(NULL, NULL, sample(8, n, TRUE)),
    control = ocppe_control(bootstrap = 30, link = one_of("logit", "probit"),
                            ridge = one_of(0.16, 0.16, 0),
                            multiplier = one_of("normal", "mammen"))
  )
}

# Only the package's own errors, warnings and notes may come out; a failure of the core may not.
own_conditions_only <- function(code) {
  withCallingHandlers(
    tryCatch(
      code, ocppe_error = function(error) if (inherits(error, "ocppe_error_core")) stop(error)
    ),
    ocppe_warning = function(warning) invokeRestart("muffleWarning"),
    ocppe_message = function(message) invokeRestart("muffleMessage"),
    warning = function(warning) stop("Foreign warning: ", conditionMessage(warning))
  )
}

use_every_method <- function(fit) {
  uses <- list(
    identity, summary, function(fit) ocppe_groups(fit, ~a),
    ocppe_diagnose, ocppe_sensitivity, ocppe_uqpe, ocppe_test, predict,
    function(fit) ocppe_test(fit, "equal_ranges"),
    function(fit) {
      summary(
        ocppe_policy(fit, ~., "tree", range = 1, intervention = 1, min_leaf = 3, budget = 0.5)
      )
    },
    function(fit) summary(ocppe_policy(fit, ~a, range = 1, intervention = 1, folds = 2))
  )
  lapply(uses, function(use) capture.output(invisible(own_conditions_only(print(use(fit))))))
}

test_that("awkward data gives a fit or a clear refusal, and no unexplained NaN", {
  skip_on_cran()
  withr::local_pdf(NULL)
  cases <- as.integer(Sys.getenv("OCPPE_AWKWARD_CASES", "150"))
  fitted <- answered <- 0
  for (seed in seq_len(cases)) {
    withr::local_seed(seed)
    fit <- own_conditions_only(do.call(ocppe, awkward_case()))
    if (is.null(fit)) next
    fitted <- fitted + 1
    table <- tidy(fit, uniform = TRUE)
    explained <- !is.na(fit$estimates$readings$reason[fit$estimates$index$reading])
    expect_equal(
      is.finite(table$conf.low + table$plugin + table$boot.error), !explained, info = seed
    )
    printed <- use_every_method(fit)
    expect_false(any(grepl("NaN", unlist(printed))), info = seed)
    answered <- answered + (lengths(printed) > 0)
    own_conditions_only(plot(fit))
  }
  expect_gt(fitted, cases / 3)
  # No function may pass by refusing everything.
  expect_gt(min(answered), fitted / 10)
})
