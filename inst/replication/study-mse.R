# Where the default's bias and mean squared error come from, in the design of Appendix B in which
# both are largest. All variants see the same data sets.

mse_variants <- list(
  default = list(),
  `riesz_factor = 0.5` = list(control = list(riesz_factor = 0.5)),
  `penalty_factor = 0.8` = list(control = list(penalty_factor = 0.8)),
  `penalty_factor = 0.6` = list(control = list(penalty_factor = 0.6)),
  `true terms, no selection` = list(
    formula = y ~ d | x1 + x2 + x3, basis = ~ d * x1 + x2 + x3, method = "unpenalized"
  )
)

study_mse <- function(runs, seed) {
  simulate <- function(...) ocppe::ocppe_simulate(r2_d = 0.2, r2_y = 0.4, ...)
  truth <- attr(simulate(), "truth")
  results <- repeat_runs(runs, seed, function() {
    data <- simulate(ranges = 0:1)
    standard <- list(
      formula = y ~ d | ., data = data, intervention = attr(data, "intervention"),
      ranges = 1:9 / 10, control = list(bootstrap = 0)
    )
    rows <- lapply(mse_variants, function(variant) {
      fit <- do.call(ocppe::ocppe, utils::modifyList(standard, variant))
      table <- ocppe::tidy(fit)
      terms <- ocppe::ocppe_diagnose(fit)$terms$cdf
      data.frame(
        term = table$term, bias_ratio = table$estimate / truth - 1,
        mse = (table$estimate - truth)^2,
        coverage = covers(table, truth), has_x1 = "x1" %in% terms, has_product = "d:x1" %in% terms
      )
    })
    cbind(variant = rep(names(rows), each = length(truth)), do.call(rbind, rows))
  })
  default <- results[results$variant == "default", ]
  found <- ifelse(default$has_x1 & default$has_product, "both terms found", "a term missed")
  default$variant <- paste0("default, ", found)
  list(mse = average_runs(rbind(results, default), c("variant", "term"), runs, seed))
}
