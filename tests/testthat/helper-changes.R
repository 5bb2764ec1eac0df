# A third take a dose. `none` and `half` are the outcomes without it and at half of it.
smokers_data <- function(n = 2000, seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(x1 = rnorm(n), x2 = rnorm(n), id = rep_len(seq_len(n / 5), n),
                     w = runif(n, 0.5, 2))
  data$d <- (runif(n) < plogis(-0.8 + 0.6 * data$x1)) * exp(1.8 + 0.3 * data$x2 + 0.7 * rnorm(n))
  u <- rnorm(n)
  at <- function(d) 30 - (2 - u / 2) * (d > 0) - log1p(d) + data$x1 + data$x2 + 3 * u
  cbind(data, y = at(data$d), none = at(0), half = at(data$d / 2))
}

# A third are treated, more so with a high `x`. `y0` and `y1` are the outcomes without and with it.
treated_data <- function(n = 2000, seed = 1, effect = function(data) 1 + data$x / 2) {
  withr::local_seed(seed)
  data <- data.frame(x = rnorm(n), flag = rbinom(n, 1, 0.5), id = rep_len(seq_len(n / 5), n),
                     w = runif(n, 0.5, 2))
  data$d <- rbinom(n, 1, plogis(0.7 * data$x - 0.8))
  data$y0 <- 10 + data$x + data$flag + rnorm(n)
  data$y1 <- data$y0 + effect(data)
  cbind(data, y = ifelse(data$d == 1, data$y1, data$y0))
}

# The mean of `values` for the people between each two quantile `breaks` of `y`.
followed_means <- function(values, y, breaks) {
  as.vector(tapply(values, cut(rank(y, ties.method = "random") / length(y), breaks), mean))
}

# The mean of `y` between each two `breaks`, by its definition.
trimmed_means <- function(y, breaks) {
  integral <- approx(0:length(y) / length(y), c(0, cumsum(sort(y))) / length(y), breaks)$y
  diff(integral) / diff(breaks)
}

expect_near <- function(result, truth, errors = 3.3) {
  table <- if (is.data.frame(result)) result else tidy(result)
  testthat::expect_lt(max(abs(table$estimate - truth) / table$std.error), errors)
}

# A hidden `v` moves the treatment, whose effect is 0.5, and the outcome.
instrument_data <- function(n = 2000, seed = 1, response = function(data) 0.6, confounding = 1) {
  withr::local_seed(seed)
  data <- data.frame(x = rnorm(n), z = rnorm(n), v = rnorm(n), id = rep_len(seq_len(n / 5), n),
                     w = runif(n, 0.5, 2))
  data$z <- data$z + data$x / 3
  data$d <- response(data) * data$z + data$x / 2 + data$v
  cbind(data, y = data$d / 2 + data$x + confounding * data$v + rnorm(n) / 2)
}

# The standard errors that `fit(seed)` reports must match the spread of its estimates, which 200
# runs give to 5%, so errors that are 15% too small fail. A bias from the `truth` must be
# under 0.45 of that spread, at which intervals cover 93%.
expect_honest <- function(fit, truth, runs = 200) {
  testthat::skip_on_cran()
  withr::local_options(ocppe.threads = 1)
  tables <- parallel::mclapply(seq_len(runs), function(seed) tidy(quietly(fit(seed))),
                               mc.cores = if (.Platform$OS.type == "unix") 2 else 1)
  estimates <- rbind(sapply(tables, `[[`, "estimate"))
  spread <- apply(estimates, 1, sd)
  errors <- sqrt(rowMeans(rbind(sapply(tables, `[[`, "std.error"))^2))
  testthat::expect_lt(max(abs(log(errors / spread))), 3.3 / sqrt(2 * runs))
  testthat::expect_lt(max(abs(rowMeans(estimates) - truth) / spread), 0.45)
}
