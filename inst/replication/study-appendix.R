# Tables B.1 to B.3 of the paper, and the designs on which its recipe fails.

monte_carlo_table <- function(design, runs, seed, method, ...) {
  study <- ocppe::ocppe_monte_carlo(design, runs, seed = seed, method = method, ...)
  warned <- sum(study$problems$runs[study$problems$kind == "warned"])
  cbind(design, method, ocppe::tidy(study), warned, seed)
}

# `runs` is named by method.
study_appendix <- function(runs, seed) {
  r2 <- c(0.2, 0.3, 0.4)
  tables <- lapply(names(runs), function(method) {
    monte_carlo_table("appendix", runs[[method]], seed, method, r2_d = r2, r2_y = r2)
  })
  list(appendix = do.call(rbind, tables))
}

study_designs <- function(runs, seed) {
  cases <- expand.grid(design = c("units", "heaped"), case = 1:3, stringsAsFactors = FALSE)
  tables <- Map(function(design, method, folds) {
    table <- monte_carlo_table(design, runs, seed, method, folds = folds)
    cbind(folds, table[table$estimator == "debiased", !startsWith(names(table), "r2_")])
  }, cases$design, c("pooled", "paper", "pooled")[cases$case], c(1, 1, 5)[cases$case])
  list(designs = do.call(rbind, tables))
}

# All cells again, with the lighter penalty that study-mse.R points to.
study_lighter <- function(runs, seed) {
  r2 <- c(0.2, 0.3, 0.4)
  control <- ocppe::ocppe_control(bootstrap = 0, penalty_factor = 0.8)
  table <- monte_carlo_table(
    "appendix", runs, seed, "pooled", r2_d = r2, r2_y = r2, control = control
  )
  list(lighter = table[table$estimator == "debiased", ])
}
