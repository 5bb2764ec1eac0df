# Runs the R tests against the installed package, and fails on any failure or stray warning.
#   Rscript tools/test.R [folder [filter]]

given <- commandArgs(trailingOnly = TRUE)
results <- as.data.frame(testthat::test_dir(
  c(given, "tests/testthat")[1], filter = if (length(given) > 1) given[2],
  package = "ocppe", load_package = "installed", reporter = "check",
  stop_on_failure = FALSE
))
failed <- sum(results$failed, results$error, results$warning)
cat(sum(results$passed), " passed, ", failed, " failed, ", sum(results$skipped), " skipped\n",
    sep = "")
quit(status = as.integer(failed > 0))
