#' Pool imputations
#'
#' Makes one result of those from multiply imputed data, by Rubin's rules for the whole covariance.
#' So it has bands, tests, tables and plots. Its estimates and standard errors are those of
#' `mice::pool()`, and its degrees of freedom those of Barnard and Rubin.
#'
#' [ocppe_measures()], [ocppe_groups()], [ocppe_uqpe()] and `predict()` take pooled fits: they ask
#' each fit, and pool the answers. [ocppe_difference()] and [ocppe_join()] go through the
#' imputations in the same way.
#'
#' @param x What `with()` gives on imputations from mice or mitools, or on an imputed survey design.
#'   Or a list of [results][ocppe-derived] of one kind, one for each imputation.
#' @return A [result][ocppe-derived] of class `ocppe_pooled`. `tidy()` gives the columns of one
#'   imputation's result, the band `band.low` to `band.high`, each estimate's degrees of freedom
#'   `df`, and its fraction of missing information `fmi`.
#' @seealso `vignette("panels")`
#' @examples
#' if (requireNamespace("mice", quietly = TRUE)) {
#'   births <- births_sim[1:1000, c("bw", "cigs", "age", "bmi")]
#'   births$bmi[1:200] <- NA
#'   imputed <- mice::mice(births, m = 3, maxit = 2, seed = 1, printFlag = FALSE)
#'   pooled <- ocppe_pool(with(imputed, ocppe(bw ~ cigs | age + bmi, ranges = 0:2 / 2)))
#'   ocppe_measures(pooled, measure_below(2500))
#' }
#' @export
ocppe_pool <- function(x) {
  objects <- if (inherits(x, "mira")) x$analyses else x
  is_list <- is.list(objects) &&
    (!is.object(objects) || inherits(objects, c("list", "imputationResultList")))
  if (!is_list || length(objects) < 2) {
    bad_argument("x", paste("the results from two or more imputations, as",
                            "with(imputed, ocppe(...)) gives them"), x)
  }
  once_each(pooled(lapply(seq_along(objects), function(j) objects[[j]])))
}

# `ask(fit, ...)` of each of the fits that `x` pools, pooled.
pool_each <- function(x, ask, ...) {
  once_each(pooled(lapply(imputed_results(x), ask, ...)))
}

pooled <- function(objects) {
  names <- paste("imputation", seq_along(objects))
  results <- Map(open_result, objects, names)
  check_imputations(results, names)
  first <- objects[[1]]
  kinds <- c("measures", "groups", "difference", "join", "levels", "ratio", "events")
  kind <- intersect(class(first), paste0("ocppe_", kinds))
  derived <- new_derived(c("pooled", sub("ocppe_", "", kind)), pooled_result(results),
                         imputed = objects)
  derived$groups <- if (inherits(first, "ocppe_groups")) first$groups
  if (inherits(first, c("ocppe_groups", "ocppe_difference"))) with_test(derived) else derived
}

check_imputations <- function(results, names) {
  describe <- function(result) {
    c(result_title(result), names(result$values), result$readings$words,
      entries_of(result$interventions, "words"), result$interventions[[1]][["asked"]]$words)
  }
  first <- describe(results[[1]])
  for (j in seq_along(results)) {
    about <- results[[j]]$about
    if (!is.null(results[[j]]$imputation) || about$kind == "rules") {
      abort("imputations", "Pooled results and policies cannot be pooled. Pool the fits of all ",
            "imputations at once, or learn a policy on each.")
    }
    own <- describe(results[[j]])
    if (!identical(own, first)) {
      at <- Position(isFALSE, Map(identical, own[seq_len(max(length(own), length(first)))],
                                  first[seq_len(max(length(own), length(first)))]))
      abort("imputations", "Imputation ", j, " has ", quotes(own[at]), " where the first has ",
            quotes(first[at]), ", so they do not estimate the same things. Make the same call on ",
            "each, with numbers in the place of anything computed from the data, such as a median.")
    }
    Map(check_meanings, compared_interventions(results[[1]], names[1]),
        compared_interventions(results[[j]], names[j]))
  }
}

pooled_result <- function(results) {
  count <- length(results)
  first <- results[[1]]
  average <- function(read) Reduce(`+`, lapply(results, read)) / count
  values <- do.call(rbind, lapply(results, function(result) unname(result$values)))
  estimates <- colMeans(values)
  values[, is.na(estimates)] <- 0
  between <- (1 + 1 / count) * stats::cov(values)
  covariance <- average(result_covariance) + between
  shares <- ifelse(diag(covariance) > 0, diag(between) / diag(covariance), 0)
  own_freedom <- function(result) pmin(result$freedom, result$about$rows - 1)
  complete <- Reduce(pmin, lapply(results, own_freedom))
  freedom <- imputed_freedom(shares, count, complete)
  about <- first$about
  about$control$multiplier <- "normal"
  about$rows <- as.integer(round(average(function(result) result$about$rows)))
  about$remark <- unique(unlist(lapply(results, function(result) result$about$remark)))
  details <- c(pooled_columns(lapply(results, `[[`, "details")), list(
    df = replace(freedom, is.na(estimates), NA),
    fmi = replace(shares + (1 - shares) * 2 / (freedom + 3), is.na(estimates), NA)
  ))
  interventions <- lapply(seq_along(first$interventions), function(j) {
    each <- unique(lapply(results, function(result) result$interventions[[j]]))
    if (length(each) == 1) first$interventions[[j]] else for_any_rows(first$interventions[[j]])
  })
  result <- make_result(
    about, list2DF(pooled_columns(lapply(results, `[[`, "readings"))), interventions, estimates,
    list(covariance = covariance), plugin = average(function(result) result$plugin),
    freedom = freedom, skews = average(function(result) result$skews) * (1 - shares),
    details = details, index = first$index, names = names(first$values)
  )
  revised_result(result, imputation = list(count = count, between = between, freedom = complete))
}

# The same columns from each imputation as one: the mean of numbers that differ, and else the first
# that is not NA.
pooled_columns <- function(tables) {
  lapply(stats::setNames(nm = names(tables[[1]])), function(name) {
    columns <- lapply(tables, `[[`, name)
    if (is.numeric(columns[[1]]) && length(unique(columns)) > 1) {
      return(rowMeans(do.call(cbind, columns)))
    }
    Reduce(function(known, more) replace(known, is.na(known), more[is.na(known)]), columns)
  })
}
