# These need packages that Debian lacks, and run under `make check-current`.
changes <- list(quit = change_to(0), half = change_to(~ cigs / 2))
fit <- ocppe(bw ~ cigs | age + wic, mothers_sim, changes, 0:1)

test_that("marginaleffects tests a hypothesis on any result", {
  withr::local_options(marginaleffects_safe = FALSE)
  other <- update(fit, . ~ . | . + educ)
  results <- list(
    fit, ocppe_measures(fit, measure_below(2500)), ocppe_groups(fit, ~wic), ocppe_uqpe(fit, 0.5),
    ocppe_join(fit, other), ocppe_difference(fit, other), ocppe_pool(list(fit, other)),
    ocppe_policy(fit, ~wic, intervention = 1),
    predict(update(fit, intervention = nudge_scale(), ranges = 0:2 / 2), -0.1)
  )
  for (result in results) {
    found <- marginaleffects::hypotheses(result, "b1 - 2 * b2 = 0")
    expect_equal(found$estimate, sum(c(1, -2) * coef(result)[1:2]), ignore_attr = TRUE)
    expect_equal(found$std.error^2, drop(c(1, -2) %*% vcov(result)[1:2, 1:2] %*% c(1, -2)),
                 tolerance = 1e-4)
  }
  expect_error(marginaleffects::hypotheses(fit, "b1 = 0", vcov = "HC3"), "must be a matrix")
})

test_that("modelsummary's own clusters get a note, and the advised fit is tabulated as it is", {
  cells <- function(fit, ...) {
    table <- modelsummary::modelsummary(fit, statistic = "conf.int", output = "data.frame", ...)
    table[table$statistic == "conf.int", ]
  }
  expect_message(cells(fit, vcov = ~educ), class = "ocppe_message_bare_vcov")
  clustered <- update(fit, cluster = ~educ)
  expect_equal(expect_silent(cells(clustered))[["(1)"]],
               with(tidy(clustered), sprintf("[%.3f, %.3f]", conf.low, conf.high)))
  wide <- cells(fit, shape = term ~ intervention, coef_rename = function(term) sub(".*:", "", term))
  expect_equal(nrow(wide), 1)
})
