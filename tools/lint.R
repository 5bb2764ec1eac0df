# Lints all R code: the package, its tests, its scripts and its vignettes.

library(testthat)
library(ocppe)

# Scripts and tests call functions that other files define; lintr looks for them here.
shared <- c("inst/replication/study-*.R", "inst/bench/r-route.R", "inst/bench/cases.R",
            "inst/bench/peers.R", "tests/testthat/helper-*.R")
for (file in Sys.glob(shared)) source(file)

folders <- c("R", "tests", "inst", "tools", "vignettes")
files <- c(dir(folders, "[.](R|Rmd)$", recursive = TRUE, full.names = TRUE), "README.Rmd")
cores <- if (.Platform$OS.type == "unix") 2 else 1
found <- parallel::mclapply(files, lintr::lint, mc.cores = cores)
stopifnot("lintr failed on a file" = vapply(found, inherits, NA, "lints"))
lints <- do.call(c, found)

# lintr knows a generic only in the file that defines it, and takes other methods for long names.
registered <- getNamespaceInfo("ocppe", "S3methods")
is_method_name <- function(lint) {
  lint$linter %in% c("object_name_linter", "object_length_linter") &&
    sub(" <- .*", "", lint$line) %in% paste0(registered[, 1], ".", registered[, 2]) &&
    lint$column_number == 1
}
lints <- Filter(Negate(is_method_name), lints)
for (lint in lints) cat(lint$filename, ":", lint$line_number, ": ", lint$message, "\n", sep = "")
cat(length(files), "files linted,", length(lints), "lints\n")

source("tools/layers.R")
faults <- layer_faults(Sys.glob("R/*.R"))
writeLines(c(faults, paste(length(faults), "faults in the layers of R/")))
quit(status = as.integer(length(lints) + length(faults) > 0))
