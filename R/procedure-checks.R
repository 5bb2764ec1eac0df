# What a method refuses, or is known to get wrong.

all_models <- function(nuisances) {
  do.call(c, lapply(nuisances$splits, `[[`, "models"))
}

check_term_rows <- function(rows, terms) {
  remedy <- "Use `method = \"pooled\"`, a smaller `basis` or fewer controls."
  if (terms + 1 >= rows) {
    abort("too_many_terms", "Method \"unpenalized\" needs more rows than terms, but there are ",
          counted(terms + 1, "term"), " with the intercept and ", counted(rows, "row"), ". ",
          remedy)
  }
  check_limit(terms, "unpenalized_terms", "terms without a penalty", remedy)
}

# Past this share of terms in the rows, leverage no longer makes up for the fit to noise.
most_unpenalized_share <- 1 / 3

check_term_share <- function(estimator) {
  terms <- ncol(all_models(estimator$nuisances)[[1]]$terms)
  if (terms > most_unpenalized_share * count_rows(estimator$sample)) {
    warn("many_terms", "Method \"unpenalized\" fits ", counted(terms, "term"), " to ",
         counted(count_rows(estimator$sample), "row"), ", and with so many its intervals can be ",
         "too short. Use the default method and basis, which absorb factors of many levels.")
  }
}

check_representers <- function(estimators, interventions) {
  for (j in seq_along(estimators)) {
    estimator <- estimators[[j]]
    moves <- vapply(estimator$moves, function(move) any(move$movement$along != 0), NA)
    empty <- Reduce(`|`, lapply(all_models(estimator$nuisances), function(model) {
      colSums(model$riesz[-1, , drop = FALSE] != 0) == 0
    }))
    empty <- Filter(function(intervention) intervention$moves[j] %in% which(moves & empty),
                    interventions)
    if (length(empty) > 0) {
      warn("empty_representer", "With method \"paper\", the lasso kept no term of the debiasing ",
           "weights for ", listing(quotes(intervention_labels(empty))), ". The estimate is then ",
           "not debiased and its standard error is too small. That method depends on the unit of ",
           ticks(treatment_name(estimator$sample)), "; use \"pooled\".")
    }
  }
}
