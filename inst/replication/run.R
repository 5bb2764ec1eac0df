# Runs simulation studies and stores their results. From the package's root:
#   Rscript inst/replication/run.R appendix inference ...
# Each study returns tables, which go to inst/replication/results with their seed and runs.

library(ocppe)
for (file in Sys.glob("inst/replication/study-*.R")) source(file)

studies <- list(
  ordinary = function() study_size("ordinary", n = 3000, runs = 1000, seed = 21),
  small = function() study_size("small", n = 300, runs = 400, seed = 22),
  large = function() study_size("large", n = 30000, runs = 300, seed = 23, faint_cases()),
  baselines = function() study_baselines(c(quadratic = 100, paper = 20), seed = 25),
  changes = function() study_changes(runs = 400, seed = 32),
  measures = function() study_measures(runs = 400, seed = 33),
  instruments = function() study_instruments(runs = 400, seed = 34),
  appendix = function() study_appendix(c(default = 1000, paper = 500), seed = 1),
  inference = function() study_inference(runs = 400, seed = 3),
  tests = function() study_tests(runs = 400, seed = 4),
  policy = function() study_policy(runs = 1000, seed = 5),
  survey = function() study_survey(runs = 200, seed = 6),
  sensitivity = function() study_sensitivity(runs = 200, seed = 7),
  panels = function() study_panels(runs = 400, seed = 26),
  groups = function() study_groups(runs = 400, seed = 29),
  combine = function() study_combine(runs = 400, seed = 35),
  forms = function() study_forms(runs = 400, seed = 36),
  people = function() study_people(runs = 400, seed = 37),
  arms = function() study_arms(runs = 400, seed = 38),
  compliers = function() list(compliers = cover_cases(offer_cases(), runs = 400, seed = 39)),
  adoption = function() study_adoption(runs = 400, seed = 40)
)

chosen <- commandArgs(trailingOnly = TRUE)
if (length(chosen) == 0 || !all(chosen %in% names(studies))) {
  stop("Name one or more of: ", toString(names(studies)), call. = FALSE)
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
