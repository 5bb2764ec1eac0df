# Joint nudges and effects by group.

# A skewed price and an income that moves with it. A tenth of the rows, `few`, has a price that is
# spread twice as widely, and a slope that is larger by `gap`.
market_data <- function(n, gap) {
  x1 <- stats::rnorm(n)
  few <- stats::runif(n) < 0.1
  price <- exp(0.2 * x1 + ifelse(few, 0.6, 0.3) * stats::rnorm(n))
  income <- 0.5 * x1 + 0.3 * price + stats::rnorm(n)
  slope <- gap * few - 1
  y <- slope * price + 0.5 * income + 0.1 * income^2 + 0.5 * x1 - 0.5 * few + stats::rnorm(n)
  data.frame(y, price, income, x1, x2 = stats::rnorm(n), few, slope)
}

study_groups <- function(runs, seed, population_rows = 4e6) {
  set.seed(seed)
  population <- market_data(population_rows, 0.5)
  ends <- stats::quantile(population$y, four_ranges)
  within <- function(values, rows = TRUE) range_means(values[rows], population$y[rows], ends)
  joint_truth <- within(population$slope * population$price + 2 * (0.5 + 0.2 * population$income))
  group_truth <- lapply(c(FALSE, TRUE),
                        function(few) within(population$slope, population$few == few))
  rm(population)
  both <- ocppe::nudge_joint(price = ocppe::nudge_scale(1), income = ocppe::nudge_shift(2))
  by_group <- function(data, by) {
    ocppe::ocppe_groups(ocppe::ocppe(y ~ price | income + x1 + x2 + few, data,
                                     ranges = four_ranges), by)
  }
  results <- repeat_runs(runs, seed, function() {
    data <- market_data(3000, 0.5)
    joint <- quiet(ocppe::ocppe(y ~ price + income | x1 + x2 + few, data, both, four_ranges))
    groups <- quiet(by_group(data, ~few))
    judged <- judge_fit("groups", unlist(group_truth), groups)
    judged$case <- rep(c("the group of 90%", "the group of 10%"), each = 4)
    equal <- quiet(by_group(market_data(3000, 0), ~few))
    cbind(rbind(judge_fit("joint nudge", joint_truth, joint), judged),
          rejects_equal = equal$test$p.value <= 0.05, rejects_unequal = groups$test$p.value <= 0.05)
  })
  list(groups = average_runs(results, c("case", "term"), runs, seed))
}
