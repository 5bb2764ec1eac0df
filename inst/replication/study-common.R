# What the simulation studies share.

# Binds the data frames that `run()` returns, each from its own seed. A failure stops the study.
repeat_runs <- function(runs, seed, run) {
  one <- function(index) {
    set.seed(1e6 * seed + index)
    withr::with_options(list(ocppe.threads = 1), run())
  }
  cores <- if (.Platform$OS.type == "unix") 2 else 1
  results <- parallel::mclapply(seq_len(runs), one, mc.cores = cores)
  for (result in results) {
    if (!is.data.frame(result)) stop("A run failed: ", result)
  }
  do.call(rbind, results)
}

# The mean of the other columns within each combination of `keys`, in order of appearance.
average_runs <- function(results, keys, runs, seed) {
  key <- do.call(paste, results[keys])
  values <- as.matrix(results[setdiff(names(results), keys)]) * 1
  means <- rowsum(values, key, reorder = FALSE) / tabulate(match(key, unique(key)))
  data.frame(results[!duplicated(key), keys, drop = FALSE], means, runs, seed, row.names = NULL)
}

# The mean of `values` within each range of `y`, in a population too large for sampling to matter.
range_means <- function(values, y, breaks) {
  as.vector(tapply(values, cut(y, breaks), mean))
}

covers <- function(table, truth) {
  table$conf.low <= truth & truth <= table$conf.high
}

# Independent normal controls, of which two confound. `effect` gives each row's slope.
linear_data <- function(n, effect = function(x) 1) {
  x <- as.data.frame(matrix(stats::rnorm(5 * n), n, dimnames = list(NULL, paste0("x", 1:5))))
  d <- 0.5 * x$x1 + 0.5 * x$x2 + stats::rnorm(n)
  cbind(y = effect(x) * d + 0.5 * x$x1 - 0.5 * x$x2 + stats::rnorm(n), d = d, x)
}
