# Runs simulation studies and stores their results. From the package's root:
#   Rscript inst/replication/run.R appendix inference ...
# Each study returns tables, which go to inst/replication/results with their seed and runs.

library(ocppe)
for (file in Sys.glob("inst/replication/study-*.R")) source(file)

studies <- list(
  appendix = function() study_appendix(runs = c(pooled = 2000, paper = 500), seed = 1),
  designs = function() study_designs(runs = 1000, seed = 2),
  inference = function() study_inference(runs = 5000, seed = 3),
  tests = function() study_tests(runs = 1000, seed = 4),
  policy = function() study_policy(runs = 1000, seed = 5),
  survey = function() study_survey(runs = 1000, seed = 6),
  sensitivity = function() study_sensitivity(runs = 1000, seed = 7),
  mse = function() study_mse(runs = 1000, seed = 8),
  sparse = function() study_sparse(runs = 200, seed = 9),
  lighter = function() study_lighter(runs = 1000, seed = 1)
)

chosen <- commandArgs(trailingOnly = TRUE)
if (length(chosen) == 0 || !all(chosen %in% names(studies))) {
  stop("Name one or more of: ", toString(names(studies)), call. = FALSE)
}
if (requireNamespace("future", quietly = TRUE)) {
  future::plan("multisession")
}
for (name in chosen) {
  tables <- studies[[name]]()
  for (table in names(tables)) {
    rounded <- lapply(tables[[table]], function(x) if (is.double(x)) signif(x, 5) else x)
    path <- file.path("inst/replication/results", paste0(table, ".csv"))
    utils::write.csv(rounded, path, row.names = FALSE)
    cat("Wrote", path, "\n")
  }
}
