# Objects saved in format 2. There a recipe carried flags, estimates did not describe their fit, and
# groups held a whole fit.

fit_from_2 <- function(old) {
  sample <- old$sample
  sample[shared_components] <- unclass(old)[shared_components]
  recipe <- old$request$basis
  recipe[c("absorbs", "tuning")] <- NULL
  request <- revised_request(old$request, basis = recipe)
  new_fit(old$call, request, sample, lapply(old$basis, basis_from_2), old$nuisances,
          result_from_2(old$estimates, request, sample), old$notes)
}

basis_from_2 <- function(basis) {
  names(basis)[names(basis) == "levers"] <- "moving"
  basis
}

result_from_2 <- function(old, request, sample) {
  new_result(about_fit(request, sample), old$ranges, old$members, old$values, old$plugin,
             sqrt(diag(old$vcov)), old$vcov, freedom = rep(Inf, length(old$values)), old$bootstrap)
}

groups_from_2 <- function(groups) {
  groups$format <- fit_format
  groups$estimates <- fit_from_2(groups$fit)$estimates
  groups$fit <- NULL
  groups
}

policy_from_2 <- function(policy) {
  replace(policy, "format", fit_format)
}
