# Runs the generators in tests/testthat, and fails on any fault. A generated call must end in a
# finite fit or a refusal of bad input, and a generated pair must agree.
#   Rscript tools/fuzz.R calls|pairs [cases] [first seed]

arguments <- commandArgs(trailingOnly = TRUE)
kind <- list(
  calls = list(run = "run_generated", cases = 20000, sound = c("fit", "refused")),
  pairs = list(run = "run_pair", cases = 5000, sound = "agree")
)[[match.arg(arguments[1], c("calls", "pairs"))]]
numbers <- as.integer(arguments[2:3])
seeds <- seq(if (is.na(numbers[2])) 1 else numbers[2],
             length.out = if (is.na(numbers[1])) kind$cases else numbers[1])
generator <- new.env(parent = asNamespace("ocppe"))
for (file in c("helper-generated.R", "helper-pairs.R")) {
  sys.source(file.path("tests/testthat", file), generator)
}

# A hang becomes an error, and a crash leaves the cases of its process without an outcome.
run <- function(seed) {
  setTimeLimit(elapsed = 60, transient = TRUE)
  generator[[kind$run]](seed)
}
outcomes <- parallel::mclapply(seeds, run, mc.cores = if (.Platform$OS.type == "unix") 2 else 1)
outcomes <- vapply(outcomes, function(outcome) if (is.character(outcome)) outcome else "crash", "")
faulty <- !outcomes %in% kind$sound
writeLines(utils::head(paste0("seed ", seeds, ": ", outcomes)[faulty], 40))
print(table(replace(outcomes, faulty, "fault"), dnn = NULL))
quit(status = as.integer(any(faulty)))
