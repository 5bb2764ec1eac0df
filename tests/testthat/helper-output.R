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
