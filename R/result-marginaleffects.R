# What marginaleffects::hypotheses() needs of a result. It finds standard errors by moving the
# estimates, so a result may carry moved ones as an attribute. Data frames work as they are.

tested_classes <- c("ocppe", "ocppe_derived", "ocppe_groups", "ocppe_policy")

#' @evalNamespace hypothesis_methods()
NULL

hypothesis_methods <- function() {
  methods <- c(`marginaleffects::get_coef` = "moved_estimates",
               `marginaleffects::set_coef` = "with_moved_estimates",
               `marginaleffects::get_vcov` = "tested_covariance",
               `insight::get_parameters` = "moved_parameters")
  sprintf("S3method(%s,%s,%s)", names(methods), rep(tested_classes, each = length(methods)),
          methods)
}

moved_estimates <- function(model, ...) {
  attr(model, "moved", exact = TRUE) %||% stats::coef(model)
}

with_moved_estimates <- function(model, coefs, ...) {
  structure(model, moved = stats::setNames(coefs, names(stats::coef(model))))
}

moved_parameters <- function(x, ...) {
  estimates <- moved_estimates(x)
  list2DF(list(Parameter = names(estimates), Estimate = unname(estimates)))
}

tested_covariance <- function(model, vcov = NULL, ...) {
  if (is.matrix(vcov)) {
    return(vcov)
  }
  if (!is.null(vcov) && !is.logical(vcov)) {
    abort("argument", "Here `vcov` must be a matrix, such as `vcov(fit, cluster = state)`.")
  }
  if (!isFALSE(vcov)) stats::vcov(model)
}

# marginaleffects takes only the classes that this option names.
.onLoad <- function(libname, pkgname) {
  named <- getOption("marginaleffects_model_classes")
  options(marginaleffects_model_classes = union(named, tested_classes))
}
