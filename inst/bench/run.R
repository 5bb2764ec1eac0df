# Runs the benchmark, and stores it in inst/bench/results.csv. From the package's root:
#   Rscript inst/bench/run.R [case ...]
# "peers" stands for the cases of peers.R, which run only if they are named.
# Nothing else should be running. Both routes get two threads.

source("inst/bench/cases.R")
source("inst/bench/peers.R")
cases <- c(names(bench_cases), names(peer_cases))
path <- "inst/bench/results.csv"
measures <- c(
  "seconds", "route_seconds", "ratio", "gap", "megabytes", "route_megabytes", "terms", "selected",
  "estimate", "error", "route_estimate", "route_error"
)

run_case <- function(name) {
  measure <- function(name) {
    for (file in c("r-route.R", "cases.R", "peers.R")) source(file.path("inst/bench", file))
    set.seed(1)
    c(get("bench_cases"), get("peer_cases"))[[name]]()
  }
  environment <- c(callr::rcmd_safe_env(), OPENBLAS_NUM_THREADS = "2")
  values <- tryCatch(callr::r(measure, list(name), env = environment), error = function(error) {
    if (!grepl("Skipped: ", conditionMessage(error))) stop(error)
  })
  cat(name, ": ", if (is.null(values)) "skipped, for want of real data or of a peer", sep = "")
  cat(toString(paste(names(values), signif(as.numeric(values), 3))), "\n")
  if (!is.null(values)) {
    data.frame(case = name, t(stats::setNames(signif(values[measures], 3), measures)),
               peer = c(attr(values, "peer"), NA)[1])
  }
}

describe_machine <- function() {
  lines <- if (file.exists("/proc/cpuinfo")) readLines("/proc/cpuinfo")
  field <- function(name) sub(".*: ", "", grep(paste0("^", name), lines, value = TRUE)[1])
  model <- paste0(field("model name"), " (family ", field("cpu family"), ")")
  if (is.na(field("cpu family"))) model <- Sys.info()[["machine"]]
  is_openblas <- grepl("openblas", extSoftVersion()[["BLAS"]])
  blas <- if (is_openblas) "OpenBLAS" else "a BLAS other than OpenBLAS"
  paste0(model, ", ", parallel::detectCores(), " cores, ", utils::osVersion, ", R ", getRversion(),
         " with ", blas, ", glmnet ", utils::packageVersion("glmnet"))
}

chosen <- commandArgs(trailingOnly = TRUE)
if (identical(chosen, "peers")) chosen <- names(peer_cases)
stopifnot("unknown case" = all(chosen %in% cases))
cat(describe_machine(), "\n")
# Each case is stored as it ends, so that a run that is stopped keeps what it measured.
for (name in if (length(chosen) > 0) chosen else names(bench_cases)) {
  result <- run_case(name)
  if (is.null(result)) next
  results <- rbind(
    cbind(result, machine = describe_machine()), if (file.exists(path)) utils::read.csv(path)
  )
  utils::write.csv(results[stats::na.omit(match(cases, results$case)), ], path, row.names = FALSE)
}
