# A small simulated sample with confounding, a dummy and a factor. The slope of `d` is 1 + x2 / 2.
toy_data <- function(n = 600, seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(
    x1 = rnorm(n), x2 = rnorm(n), flag = rbinom(n, 1, 0.4),
    group = factor(sample(c("a", "b", "c"), n, replace = TRUE))
  )
  data$d <- 5 + 0.6 * data$x1 + 0.5 * data$flag + rnorm(n)
  data$y <- (1 + data$x2 / 2) * (data$d - 5) + data$x1 + (data$group == "b") + rnorm(n)
  data
}

quartiles <- c(0.1, 0.3, 0.5, 0.7, 0.9)

# ocppe() on fixed ranges and a fixed seed, called as if from the test itself.
toy_fit <- function(...) {
  call <- match.call(ocppe, sys.call())
  call[[1]] <- ocppe
  if (is.null(call$formula)) call$formula <- quote(y ~ d | .)
  if (is.null(call$data)) call$data <- toy_data()
  if (is.null(call$ranges)) call$ranges <- quartiles
  withr::with_seed(7, eval(call, parent.frame()))
}

# The fit is divided by the `factor`: testthat takes any two tiny numbers to be equal.
expect_same_fit <- function(fit, reference, factor = 1, tolerance = 1e-6) {
  testthat::expect_equal(unname(coef(fit)) / factor, unname(coef(reference)), tolerance = tolerance)
  testthat::expect_equal(unname(vcov(fit)) / factor^2, unname(vcov(reference)),
                         tolerance = tolerance)
}

# The rows' pieces of the score, for the fit's ranges or else for the slices at `positions`, with
# M F of the first move as `moved`.
fit_pieces <- function(fit, positions = NULL) {
  estimator <- fit_estimators(open_fit(fit))[[1]]
  plan <- if (!is.null(positions)) slices_alone(estimator$nuisances$plan, positions)
  pieces <- row_pieces(estimator, plan = plan)
  c(pieces, list(moved = moved(pieces$slope, estimator, 1)))
}

# The score of each move of an estimator by itself, with this `output`.
run_score <- function(estimator, output) {
  count <- length(estimator$nuisances$moves) * estimator$nuisances$plan$reported
  score_moves(estimator, wanted = list(output = output, map = identity_map(count), extras = list()))
}

expect_refused <- function(code, kind, pattern) {
  error <- testthat::expect_error(code, pattern, class = paste0("ocppe_error_", kind))
  testthat::expect_s3_class(error, "ocppe_error")
}

real_data <- function(file) {
  folder <- Sys.getenv("OCPPE_REAL_DATA")
  testthat::skip_if(!nzchar(folder), "OCPPE_REAL_DATA is not set")
  read.csv(file.path(folder, file))
}

# The functions that the package's own scripts define.
scripts <- function(folder, pattern) {
  env <- new.env()
  for (file in dir(system.file(folder, package = "ocppe"), pattern, full.names = TRUE)) {
    sys.source(file, env)
  }
  env
}

# A share from `runs` runs must lie within the central 99.9% of its binomial distribution, which
# sound code leaves once in a thousand. The runs must be enough for it to fail on either side.
expect_share <- function(shares, expected, runs) {
  limits <- qbinom(c(0.0005, 0.9995), runs, expected) / runs
  stopifnot(limits[1] > 0, limits[2] < 1)
  testthat::expect_gte(min(shares), limits[1])
  testthat::expect_lte(max(shares), limits[2])
}

# In each case of a study's `table`, the errors must be as large as the standard errors say. That
# tells more from few runs than coverage does: at 100 runs it allows 0.84 to 1.17 times, as for a
# coverage of 90.6% to 98%. A case's ranges are correlated, and count as two.
expect_calibrated <- function(table) {
  ratios <- tapply(table$square_error / table$square_se, table$case, mean)
  limits <- qchisq(c(0.0005, 0.9995), 2 * table$runs[1]) / (2 * table$runs[1])
  testthat::expect_gte(min(ratios), limits[1])
  testthat::expect_lte(max(ratios), limits[2])
}

draws_quietly <- function(code) {
  withr::local_pdf(NULL)
  testthat::expect_silent(value <- code)
  value
}

# States `g` of uneven size set the treatment, whose effect is 1, and the control `w`.
state_data <- function(states = 50, n = 3000, seed = 1, spread = 0.7) {
  withr::local_seed(seed)
  g <- sample(states, n, replace = TRUE, prob = exp(spread * qnorm(ppoints(states))))
  data <- data.frame(g, x = rnorm(n), w = rnorm(states)[g])
  data$d <- rnorm(states)[g] + data$w / 2
  data$y <- data$d + data$x + data$w + rnorm(states, sd = 0.5)[g] + rnorm(n)
  data
}
