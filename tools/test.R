# Runs the R tests against the installed package, and fails on any failure or stray warning.

results <- as.data.frame(testthat::test_dir(
  "tests/testthat", package = "ocppe", load_package = "installed", reporter = "check",
  stop_on_failure = FALSE
))
failed <- sum(results$failed, results$error, results$warning)
cat(sum(results$passed), " passed, ", failed, " failed, ", sum(results$skipped), " skipped\n",
    sep = "")
quit(status = as.integer(failed > 0))
