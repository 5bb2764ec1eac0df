# Extracted from test-reporting.R:26

# setup ------------------------------------------------------------------------
library(testthat)
test_env <- simulate_test_env(package = "ocppe", path = "..")
attach(test_env, warn.conflicts = FALSE)

# prequel ----------------------------------------------------------------------
births <- transform(mothers_sim[1:3000, ], state = rep(1:6, 500))
changes <- list(quit = change_to(0), half = change_to(~ cigs / 2))
fit <- ocppe(bw ~ cigs | age + wic, births, changes, 0:1)

# test -------------------------------------------------------------------------
cells <- function(fit, ...) {
    table <- modelsummary::modelsummary(fit, statistic = "conf.int", output = "data.frame", ...)
    table[table$statistic == "conf.int", ]
  }
