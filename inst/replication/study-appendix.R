# Tables B.1 to B.3 of the paper.

# `runs` is named by version.
study_appendix <- function(runs, seed) {
  old <- future::plan("multisession")
  on.exit(future::plan(old))
  r2 <- c(0.2, 0.3, 0.4)
  tables <- lapply(names(runs), function(version) {
    arguments <- list("appendix", runs[[version]], r2_d = r2, r2_y = r2, seed = seed)
    study <- do.call(ocppe::ocppe_monte_carlo, c(arguments, versions[[version]]))
    warned <- sum(study$problems$runs[study$problems$kind == "warned"])
    cbind(version, ocppe::tidy(study), warned, seed)
  })
  list(appendix = do.call(rbind, tables))
}
