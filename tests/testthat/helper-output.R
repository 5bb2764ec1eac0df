births_fit <- function(..., ranges = c(0.05, 0.25, 0.5, 0.95)) {
  withr::with_seed(
    1, ocppe(bw ~ cigs | visits + bmi + gestation + educ, births_sim, ..., ranges = ranges)
  )
}

two_nudges <- list(fewer = nudge_shift(-1), tax = nudge_scale(-1))
low_births <- function() births_fit(nudge_scale(-1), ranges = outcome_between(-Inf, 2500))
four_cells <- ~ (visits > 0) + (bmi > median(bmi))

awkward_label <- "[a_b] 5% & $x$ <i>|</i> \\b #{}~^*"

awkward_fit <- function() {
  data <- toy_data()
  names(data)[names(data) == "y"] <- "y_1 & 5%"
  toy_fit(
    `y_1 & 5%` ~ d | x1, data, setNames(list(nudge_shift(), nudge_scale()), c(awkward_label, "b"))
  )
}

# Every method that a result takes, with the answers held against each other.
expect_result <- function(x) {
  table <- tidy(x)
  testthat::expect_equal(unname(coef(x)), table$estimate)
  testthat::expect_equal(unname(sqrt(diag(vcov(x)))), table$std.error)
  testthat::expect_equal(unname(confint(x, level = 0.9)[, 2]), tidy(x, conf.level = 0.9)$conf.high)
  testthat::expect_equal(glance(x)[c("nobs", "df.residual")],
                         data.frame(nobs = nobs(x), df.residual = df.residual(x)))
  testthat::expect_equal(unname(ocppe_test(x, "no_effect")$statistic),
                         max(abs(table$statistic), na.rm = TRUE))
  testthat::expect_match(ocppe_table(x, format = "latex"), "tabular", all = FALSE)
  testthat::expect_output(print(x))
  testthat::expect_output(print(summary(x)))
  testthat::expect_match(ocppe_table(A = x, B = x, intervals = "inline"), "^Rows", all = FALSE)
  draws_quietly(plot(x))
  draws_quietly(plot(A = x, B = x))
  if (requireNamespace("ggplot2", quietly = TRUE)) draws_quietly(print(ggplot2::autoplot(x)))
}
