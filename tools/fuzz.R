# Runs the generated calls of tests/testthat/helper-generated.R, and fails on any that ends in
# something other than a finite fit or a refusal of bad input.
#   Rscript tools/fuzz.R [cases] [first seed]

arguments <- as.integer(c(commandArgs(trailingOnly = TRUE), NA, NA))
seeds <- seq(if (is.na(arguments[2])) 1 else arguments[2],
             length.out = if (is.na(arguments[1])) 20000 else arguments[1])
generator <- new.env(parent = asNamespace("ocppe"))
sys.source("tests/testthat/helper-generated.R", generator)

# A hang becomes an error, and a crash leaves the cases of its process without an outcome.
run <- function(seed) {
  setTimeLimit(elapsed = 60, transient = TRUE)
  generator$run_generated(seed)
}
outcomes <- parallel::mclapply(seeds, run, mc.cores = if (.Platform$OS.type == "unix") 2 else 1)
outcomes <- vapply(outcomes, function(outcome) if (is.character(outcome)) outcome else "crash", "")
faulty <- !outcomes %in% c("fit", "refused")
writeLines(utils::head(paste0("seed ", seeds, ": ", outcomes)[faulty], 40))
cat(sum(outcomes == "fit"), "fits,", sum(outcomes == "refused"), "refusals,", sum(faulty),
    "faults\n")
quit(status = as.integer(any(faulty)))
