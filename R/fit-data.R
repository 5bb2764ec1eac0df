# Reading a fit's data. `.subset2()` is `[[` without the data frame method, which is slow.

fit_outcome <- function(fit) {
  .subset2(fit$model, 1)
}

fit_treatment <- function(fit) {
  .subset2(fit$model, 2)
}

count_rows <- function(fit) {
  length(.subset2(fit$model, 1))
}

fit_weights <- function(fit) {
  fit$weights %||% rep(1, count_rows(fit))
}

# The data's own columns that the fit uses, on its rows.
fit_columns <- function(fit) {
  c(fit$model, fit$raw)
}

treatment_sources <- function(fit) {
  intersect(all.vars(fit$treatment_expression), names(fit_columns(fit)))
}

control_sources <- function(fit) {
  unique(unlist(fit$control_sources, use.names = FALSE))
}
