# Checks of the fitted models.

# `nuisances` is a list, with those of each treatment.
convergence_table <- function(nuisances) {
  flags <- do.call(c, lapply(nuisances, function(each) lapply(all_models(each), `[[`, "converged")))
  steps <- c(selection = "selection", cdf = "CDF", riesz = "representer")
  each <- lapply(names(steps), function(step) unlist(lapply(flags, `[[`, step)))
  list2DF(list(
    step = unname(steps), fits = lengths(each), failed = vapply(each, function(ok) sum(!ok), 0)
  ))
}

check_convergence <- function(nuisances) {
  table <- convergence_table(list(nuisances))
  failed <- table[table$failed > 0, ]
  if (nrow(failed) > 0) {
    warn("convergence", "Some fits did not converge (",
         listing(paste(failed$failed, "of", failed$fits, "for the", failed$step)),
         "), so the estimates may be wrong. Use a smaller basis, merge rare categories, keep ",
         "`ridge` above 0, or raise `max_iterations` in ocppe_control().")
  }
}
