# Simulated designs like ordinary data. Each gives the outcome `y`, the treatment `d`, a matrix `x`
# of controls, each row's own `slope`, and in a panel the unit `g`.

ordinary_designs <- list(
  dose = function(n) {
    x <- normal_matrix(n, 6)
    x[, 5:6] <- x[, 5:6] > 0.3
    d <- stats::rlnorm(n, 2 + 0.3 * (x[, 1] - x[, 5]), 0.7)
    level <- 3500 + drop(x[, c(1, 2, 5)] %*% c(150, 200, 100)) - 200 * log(1 + d)
    list(y = stats::rnorm(n, level, 400), d = d, x = x, slope = -200 / (1 + d))
  },
  births = function(n) {
    rows <- ocppe::births_sim[sample.int(nrow(ocppe::births_sim), n, replace = TRUE), ]
    births_outcome(rows)
  },
  income = function(n) {
    x <- normal_matrix(n, 6)
    confounded(cbind(x1 = exp(10 + x[, 1]), x[, -1]), 0.7 * x[, 1], x[, 1] + x[, 2] / 2)
  },
  kink = function(n) {
    x <- cbind(x1 = stats::runif(n, 18, 80), normal_matrix(n, 6)[, -1])
    profile <- (pmin(x[, 1], 33) - 18) / 10 - (x[, 1] > 65)
    confounded(x, profile, 1.5 * profile + x[, 2] / 2)
  },
  dense = function(n) {
    x <- normal_matrix(n, 60)
    index <- rowMeans(x) * sqrt(60)
    confounded(x, 0.6 * index, index)
  },
  bounded = function(n) {
    x <- normal_matrix(n, 6)
    d <- stats::pnorm(stats::rnorm(n, x[, 1] / 2), sd = sqrt(1.25))
    root <- sqrt(d + 0.1)
    list(y = stats::rnorm(n, 3 * root + rowMeans(x[, 1:2])), d = d, x = x, slope = 1.5 / root)
  },
  tails = function(n) {
    x <- normal_matrix(n, 6)
    d <- x[, 1] / 2 + stats::rt(n, 3)
    list(y = 2 * tanh(d / 2) + x[, 1] + stats::rt(n, 3), d = d, x = x, slope = 1 - tanh(d / 2)^2)
  },
  product = function(n) {
    x <- normal_matrix(n, 6)
    index <- x[, 1] * x[, 2] + abs(x[, 3])
    confounded(x, index / 2, index, slope = 0.5 + 0.3 * x[, 4], spread = exp(0.3 * x[, 4]))
  },
  panel5 = function(n) panel_design(n, 5),
  panel2 = function(n) panel_design(n, 2),
  tangle = function(n) {
    x <- normal_matrix(n, 5)
    regions <- 2 * (x[, 1] > 0.5 & x[, 2] < 0) + 1.5 * (abs(x[, 3]) > 1) * sign(x[, 4])
    confounded(x, 0.7 * regions, regions)
  }
)

# A linear effect, where the controls add `to_treatment` and `to_outcome`.
confounded <- function(x, to_treatment, to_outcome, slope = 0.5, spread = 1) {
  d <- stats::rnorm(nrow(x), to_treatment, spread)
  list(y = stats::rnorm(nrow(x), slope * d + to_outcome), d = d, x = x, slope = slope + 0 * d)
}

# `rows` have the columns of `births_sim`, and get a new outcome.
births_outcome <- function(rows) {
  level <- 3300 - 90 * log(1 + rows$cigs) + 130 * (pmin(rows$gestation, 40) - 39) +
    300 * log(rows$bmi / 26) + 110 * rows$boy
  x <- data.matrix(rows[!names(rows) %in% c("bw", "cigs")], rownames.force = FALSE)
  colnames(x) <- paste0("x", seq_len(ncol(x)))
  list(y = stats::rnorm(nrow(rows), level, 400), d = rows$cigs, x = x,
       slope = -90 / (1 + rows$cigs))
}

panel_design <- function(n, periods) {
  unit <- (seq_len(n) - 1) %/% periods + 1
  own <- stats::rnorm(max(unit))[unit]
  x <- normal_matrix(n, 3)
  c(confounded(x, 0.7 * own + 0.3 * x[, 1], 1.5 * own + x[, 1] / 2), list(g = factor(unit)))
}

truth_rows <- 2e5

# Each design's latest true effects, so that a loop over data sets computes them once.
known_truths <- new.env()

# As `built_in_design()`, for one of those above. Its true effects are the mean slopes in
# each range of a million rows, from a random stream of their own.
sampled_design <- function(name) {
  draw <- ordinary_designs[[name]]
  panel <- !is.null(with_random_state(NULL, draw(20))$g)
  list(
    n = 3000, intervention = nudge_shift(), formula = if (panel) "y ~ d | . | g" else "y ~ d | .",
    cluster = if (panel) "g",
    generate = function(n) {
      drawn <- draw(n)
      data <- data.frame(y = drawn$y, d = drawn$d, drawn$x)
      data$g <- drawn$g
      data
    },
    truth = function(ranges) {
      if (!identical(known_truths[[name]]$ranges, ranges)) {
        means <- lapply(random_streams(1, 5), function(stream) {
          with_random_state(stream, mean_slopes(draw(truth_rows), ranges))
        })
        known_truths[[name]] <- list(ranges = ranges, values = Reduce(`+`, means) / length(means))
      }
      known_truths[[name]]$values
    }
  )
}

mean_slopes <- function(drawn, ranges) {
  place <- if (ranges$scale == "quantile") order(order(drawn$y)) / length(drawn$y) else drawn$y
  mapply(function(lower, upper) mean(drawn$slope[place > lower & place <= upper]),
         ranges$lower, ranges$upper)
}
