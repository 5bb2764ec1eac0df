# What a saved fit or policy must go on giving. tools/save-fixture.R stores these beside it.

saved_fit_results <- function(fit) {
  withr::with_seed(1, suppressMessages(suppressWarnings(list(
    table = tidy(fit, uniform = TRUE), covariance = vcov(fit), facts = glance(fit)[1:12],
    prediction = predict(fit, 0.1, uniform = TRUE), quantile = ocppe_uqpe(fit, 0.5),
    test = ocppe_test(fit, "equal_ranges"), cells = ocppe_table(fit, format = "data.frame"),
    bounds = ocppe_sensitivity(fit, benchmark = "bmi")[c("bounds", "benchmarks")],
    diagnosis = ocppe_diagnose(fit)[c("terms", "representer", "convergence")],
    rules = tidy(ocppe_policy(fit, ~wic, range = 1, intervention = 1)),
    refit = tidy(update(fit, ranges = c(0.3, 0.6)))
  ))))
}

# For any other result, or a fit. A data frame is stored as a plain one.
saved_other_results <- function(result) {
  table <- if (is.data.frame(result)) list2DF(as.list(result)[names(result)]) else tidy(result)
  list(table = table, cells = ocppe_table(result, format = "data.frame"))
}

saved_policy_results <- function(policy, data) {
  list(rules = tidy(policy), nudged = predict(policy, data),
       cells = ocppe_table(policy, format = "data.frame"))
}

saved_group_results <- function(groups) {
  list(table = tidy(groups), covariance = vcov(groups), test = ocppe_test(groups)$p.value,
       cells = ocppe_table(groups, format = "data.frame"))
}
