# Extracted from test-reporting.R:17

# setup ------------------------------------------------------------------------
library(testthat)
test_env <- simulate_test_env(package = "ocppe", path = "..")
attach(test_env, warn.conflicts = FALSE)

# prequel ----------------------------------------------------------------------
births <- transform(mothers_sim[1:3000, ], state = rep(1:6, 500))
changes <- list(quit = change_to(0), half = change_to(~ cigs / 2))
fit <- ocppe(bw ~ cigs | age + wic, births, changes, 0:1)

# test -------------------------------------------------------------------------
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
    expect_equal(found$estimate, sum(c(1, -2) * coef(result)[1:2]))
    expect_equal(found$std.error^2, drop(c(1, -2) %*% vcov(result)[1:2, 1:2] %*% c(1, -2)),
                 tolerance = 1e-4)
  }
