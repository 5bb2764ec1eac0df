# Another covariance after the fit. The estimates stay, and bands follow from normal draws.

# `vcov` is NULL for the fit's own, a formula of clusters, "hetero", a matrix or a function.
with_vcov <- function(fit, vcov, env) {
  if (is.null(vcov)) {
    return(fit)
  }
  if (is.function(vcov)) {
    vcov <- vcov(fit)
  }
  if (is.matrix(vcov)) {
    dependence <- fit$sample$dependence
    dependence[c("errors", "lines", "is_given")] <- list(", from a given covariance,",
                                                         list(Errors = "as given"), TRUE)
    return(with_covariance(fit, dependence, given_covariance(vcov, fit)))
  }
  if (is_string(vcov) && vcov %in% c("hetero", "robust")) {
    return(with_clusters(fit, list()))
  }
  if (!is_one_sided(vcov)) {
    bad_argument("vcov", paste("a formula of clusters such as `~ id`, \"hetero\" for none, a",
                               "matrix, or a function of the fit"), vcov)
  }
  with_clusters(fit, find_clusters(fit, written_argument(vcov, env)))
}

# `argument` is as `cluster` in ocppe(). It may also be a vector for the fit's rows alone.
find_clusters <- function(fit, argument) {
  names <- argument_names(list(argument))
  # The fit's own clusters stand in for their columns, which it does not keep.
  own <- c(sample_columns(fit$sample), cluster_ids(fit$sample$dependence))
  own <- own[intersect(names, names(own))]
  is_kept <- length(own) > 0 && all(intersect(names, fit$sample$data_names) %in% names(own))
  home <- if (is_kept) list(data = own, total = nobs(fit)) else
    data_for(fit, names, argument$env, TRUE)
  columns <- read_row_argument(argument, "cluster", home$data)$columns
  columns <- Map(function(column, name) {
    if (NROW(column) != nobs(fit)) {
      check_row_argument(column, name, "cluster", home$total)
    }
    column <- exact_ids(column, if (NROW(column) == home$total) home$positions)
    if (anyNA(column)) {
      abort("cluster", ticks(name), " is missing in ", counted(sum(is.na(column)), "row"), " of ",
            "the fit. Give it to ocppe() as `cluster`, which drops them.")
    }
    column
  }, columns, names(columns))
  way_codes(columns, NULL)
}

# The leverage of a fixed effect depends on the clusters, so the influences are computed afresh.
with_clusters <- function(fit, clusters) {
  dependence <- clustered(clusters)
  regrouped <- replace(fit, "sample", list(revised_sample(fit$sample, dependence = dependence)))
  fit_procedure(fit$request)$check_clusters(regrouped$sample)
  scored <- score_effects(fit_estimators(regrouped), fit$estimates$interventions)
  with_covariance(fit, dependence, scored$covariance)
}

# modelsummary(vcov = ~ state) has sandwich compute a matrix, and hands tidy() nothing else. It
# hides warnings, so this is a note.
note_bare_matrix <- function(fit, matrix) {
  is_own <- isTRUE(all.equal(given_covariance(matrix, fit), result_covariance(fit$estimates),
                             check.attributes = FALSE))
  if (!is_own && inherits(fit$basis[[1]], "ocppe_adaptive_basis")) {
    note("bare_vcov", "`vcov` came as a bare matrix, as modelsummary passes it. If it is for ",
         "other clusters, the intervals lack their jackknife and degrees of freedom, and are too ",
         "short with few of them. Tabulate `update(fit, cluster = ~ state)` instead, or use ",
         "`ocppe_table(fit, vcov = ~ state)`.")
  }
}

# sandwich leaves out the estimates that are NA.
given_covariance <- function(matrix, fit) {
  names <- names(fit$coefficients)
  covered <- if (nrow(matrix) == length(names)) names else names[!is.na(fit$coefficients)]
  order <- rownames(matrix) %||% covered
  valid <- is.numeric(matrix) && all(dim(matrix) == length(covered)) && setequal(order, covered)
  if (valid) {
    covariance <- result_covariance(fit$estimates)
    dimnames(covariance) <- list(names, names)
    covariance[order, order] <- matrix
    known <- covariance[!is.na(fit$coefficients), !is.na(fit$coefficients), drop = FALSE]
    valid <- all(is.finite(known), diag(known) >= 0) && isSymmetric(known, tol = 1e-6)
  }
  if (!valid) {
    abort("argument", "`vcov` must be a covariance matrix with a row and a column for each of the ",
          counted(length(covered), "estimate"), ", named as in coef() or not at all.")
  }
  covariance
}

with_normal_draws <- function(request) {
  revised_request(request, control = replace(request$control, "multiplier", "normal"))
}

# A fit like `fit`, for reporting only.
with_covariance <- function(fit, dependence, covariance) {
  request <- with_normal_draws(fit$request)
  old <- fit$estimates
  scored <- list(estimate = old$values, plugin = old$plugin, covariance = covariance)
  sample <- revised_sample(fit$sample, dependence = dependence)
  estimates <- range_result("ranges", request, sample, old$about$remark, old$readings,
                            old$interventions, scored, is.na(old$values),
                            freedom = change_freedom(fit_estimators(fit), old$interventions,
                                                     old$readings))
  open_fit(new_fit(fit$call, request, sample, fit$basis, fit$nuisances, estimates, fit$notes))
}
