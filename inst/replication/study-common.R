# What the simulation studies share.

four_ranges <- c(0.05, 0.25, 0.5, 0.75, 0.95)

# Arguments of ocppe().
versions <- list(default = list(), quadratic = list(basis = "quadratic"),
                 paper = list(method = "paper"))

quiet <- function(code) {
  suppressMessages(suppressWarnings(code, "ocppe_warning"))
}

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

# A row per estimate, for `average_runs()`. `table(uniform =)` gives the estimates and intervals.
judge_table <- function(case, truth, table) {
  pointwise <- table(uniform = FALSE)
  data.frame(
    case, term = seq_along(truth), truth, estimate = pointwise$estimate,
    square_error = (pointwise$estimate - truth)^2, square_se = pointwise$std.error^2,
    pointwise = covers(pointwise, truth), uniform = all(covers(table(uniform = TRUE), truth))
  )
}

judge_fit <- function(case, truth, fit) {
  judge_table(case, truth, function(...) ocppe::tidy(fit, ...))
}

# The same for a population with each row's `slope`, and any weights `w`, between quantile `levels`.
true_slopes <- function(population, levels) {
  weights <- if (is.null(population[["w"]])) rep(1, nrow(population)) else population$w
  order <- order(population$y)
  range <- cut(cumsum(weights[order]) / sum(weights), levels)
  total <- function(values) as.vector(tapply(values[order], range, sum))
  total(weights * population$slope) / total(weights)
}
