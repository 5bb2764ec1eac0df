# Lints all R code: the package, its tests, its scripts and its vignettes.

library(testthat)
library(ocppe)

# Scripts and tests call functions that other files define; lintr looks for them here.
shared <- c("inst/replication/study-*.R", "inst/bench/r-route.R", "inst/bench/cases.R",
            "tests/testthat/helper-*.R")
for (file in Sys.glob(shared)) source(file)

folders <- c("R", "tests", "inst", "tools", "vignettes")
files <- c(dir(folders, "[.](R|Rmd)$", recursive = TRUE, full.names = TRUE), "README.Rmd")
lints <- do.call(c, lapply(files, lintr::lint))
for (lint in lints) print(lint)
cat(length(files), "files linted,", length(lints), "lints\n")
quit(status = as.integer(length(lints) > 0))
