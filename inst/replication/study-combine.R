# Differences between two fits, and fits that are pooled over imputations.

# Each gives its `result` and the `truth`. Slopes are the same in every range.
combine_cases <- list(
  `disjoint subsets of a score` = function(n) {
    data <- data.frame(boy = stats::rbinom(n, 1, 0.5), d = stats::rbinom(n, 1, 0.3))
    data$y <- round(2 * data$d + stats::rnorm(n, sd = 6))
    fit <- function(sex) {
      ocppe::ocppe(y ~ d | 1, data, ranges = four_ranges, subset = data$boy == sex)
    }
    list(result = ocppe::ocppe_difference(fit(1), fit(0)), truth = 0)
  },
  `nested samples` = function(n) {
    data <- linear_data(n)
    fit <- function(data) ocppe::ocppe(y ~ d | ., data, ranges = four_ranges)
    # Without row names, only their values tell who is who.
    part <- data.frame(data[data$x3 < 0.7, ], row.names = NULL)
    list(result = ocppe::ocppe_difference(fit(data), fit(part)), truth = 0)
  },
  `two outcomes` = function(n) {
    data <- linear_data(n)
    data$other <- data$y - data$d / 2 + stats::rnorm(n, sd = 0.5)
    fit <- function(formula) ocppe::ocppe(formula, data, ranges = four_ranges)
    list(result = ocppe::ocppe_difference(fit(y ~ d | x1 + x2), fit(other ~ d | x1 + x2)),
         truth = 0.5)
  },
  `shared clusters` = function(n) {
    data <- cbind(linear_data(n), g = sample(50, n, replace = TRUE), half = 0:1)
    data$y <- data$y + stats::rnorm(50, sd = 0.4)[data$g] * data$d
    fit <- function(own) {
      ocppe::ocppe(y ~ d | x1 + x2, data, ranges = four_ranges, cluster = ~g,
                   subset = data$half == own)
    }
    list(result = ocppe::ocppe_difference(fit(0), fit(1)), truth = 0)
  },
  `a control missing at random` = function(n) {
    data <- linear_data(n)[c("y", "d", "x1", "x2")]
    data$x1[stats::runif(n) < stats::plogis(data$y / 2 - 0.7)] <- NA
    imputed <- mice::mice(data, m = 5, method = "norm", maxit = 1, printFlag = FALSE)
    fits <- with(imputed, ocppe::ocppe(y ~ d | x1 + x2, ranges = four_ranges))
    list(result = ocppe::ocppe_pool(fits), truth = 1)
  }
)

study_combine <- function(runs, seed, n = 3000) {
  results <- repeat_runs(runs, seed, function() {
    do.call(rbind, lapply(names(combine_cases), function(case) {
      made <- quiet(combine_cases[[case]](n))
      judge_fit(case, rep(made$truth, length(four_ranges) - 1), made$result)
    }))
  })
  list(combine = average_runs(results, c("case", "term"), runs, seed))
}
