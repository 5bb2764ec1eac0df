# A fit is five records: request, sample, basis, nuisances and estimates. Each has one constructor,
# which documents its fields, and is never changed once it is made.

# R's generics read these from the top of a fit, so they are saved there and not in the sample too.
shared_components <- c("model", "weights", "na.action")

# call       as it was typed
# basis      a basis per treatment
# nuisances  the same
# estimates  a result, whose sources are the fit itself and are not saved twice
# notes      the warnings and notes that were raised, from `record_conditions()`
new_fit <- function(call, request, sample, basis, nuisances, estimates, notes) {
  shared <- unclass(sample)[shared_components]
  sample[shared_components] <- NULL
  estimates$sources <- list()
  fit <- c(
    list(format = fit_format, call = call, formula = request$formula,
         coefficients = estimates$values),
    shared,
    list(request = request, sample = sample, basis = basis, nuisances = nuisances,
         estimates = estimates, notes = notes)
  )
  # sandwich looks for this attribute when it is given no clusters.
  structure(fit, class = "ocppe", cluster = sandwich_clusters(sample$dependence))
}

# Every function that takes a fit starts here. It gives the present format, with the sample whole.
open_fit <- function(fit, name = "fit") {
  fit <- current_format(fit, "ocppe", name)
  fit$sample[shared_components] <- unclass(fit)[shared_components]
  fit
}

#' @export
open_result.ocppe <- function(x, name = "x") {
  fit <- open_fit(x, name)
  estimators <- Map(list, request = list(fit$request), sample = estimator_samples(fit$sample),
                    basis = fit$basis, nuisances = fit$nuisances)
  revised_result(fit$estimates,
                 sources = list(effect_statistics(estimators, fit$estimates$interventions)))
}

#' @export
open_result.ocppe_derived <- function(x, name = "x") {
  open_derived(x, name)$estimates
}

#' @export
open_result.ocppe_groups <- open_result.ocppe_derived

#' @export
open_result.ocppe_policy <- function(x, name = "x") {
  open_policy(x, name)$estimates
}

# Groups of an older format are not of the class "ocppe_derived".
open_derived <- function(x, name = "x") {
  current_format(x, if (inherits(x, "ocppe_groups")) "ocppe_groups" else "ocppe_derived", name)
}

open_policy <- function(policy, name = "x") {
  current_format(policy, "ocppe_policy", name)
}

current_format <- function(object, class, name) {
  if (class == "ocppe" && inherits(object, "ocppe_pooled")) refuse_pooled(name)
  if (!inherits(object, class)) {
    bad_argument(name, paste0("the result of ", class, "()"), object)
  }
  if (!isTRUE(object[["format"]] %in% seq_len(fit_format))) {
    abort("format", "This object was saved in format ", object[["format"]], " by a newer version ",
          "of ocppe; this one reads up to format ", fit_format, ". Update the package.")
  }
  migrate(object, class)
}

is_pooled <- function(x) {
  inherits(x, "ocppe_pooled")
}

# The objects that were pooled, or NULL.
imputed_results <- function(x) {
  if (inherits(x, "ocppe_frame")) x <- carried(x)
  if (is_pooled(x)) open_derived(x)$imputed
}

refuse_pooled <- function(name) {
  abort("argument", ticks(name), " is pooled over imputations, but this takes one fit at a time. ",
        "Use it on each of the fits that were pooled.")
}

# Each older format is converted straight to the present one.
migrate <- function(object, class) {
  steps <- switch(class,
    ocppe = list(fit_from_1, fit_from_2, fit_from_3, from_4, from_4, from_4),
    ocppe_policy = list(policy_from_1, policy_from_2, policy_from_3, from_4, from_4, from_4),
    ocppe_groups = list(NULL, groups_from_2, groups_from_3, from_4, from_4, from_4),
    ocppe_derived = list(NULL, NULL, derived_from_3, from_4, from_4, from_4)
  )
  if (object$format < fit_format) with_present_remarks(steps[[object$format]](object)) else object
}

basis_label <- function(fit) {
  fit$basis[[1]]$label
}

# The outcome's distribution, as the fit's procedure reads it.
fit_outcome <- function(fit) {
  distribution <- fit_procedure(fit$request)$read_outcome(fit$sample)
  distribution$further <- fit$nuisances[[1]]$plan$whole$further
  distribution
}
