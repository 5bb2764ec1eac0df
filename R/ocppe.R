#' Estimate outcome conditioned partial policy effects
#'
#' If a continuous treatment is nudged, how much does the outcome change on average for the people
#' in a given range of it? `ocppe()` answers with a debiased lasso estimate for every range and
#' intervention, and their joint covariance. The effects are causal if, given the controls, the
#' treatment is independent of the outcome's other causes.
#'
#' @param formula `outcome ~ treatment | controls`, or `outcome ~ treatment`. Transformations,
#'   factors and splines work as in [lm()]. After the bar, `.` stands for every column that is not
#'   already the outcome, the treatment, the weights or the cluster.
#' @param data A data frame. It is never modified.
#' @param intervention A [nudge][nudges], or a list of them, whose names become their labels.
#' @param ranges Ranges of the outcome. In quantile levels from 0 to 1: a vector of breaks, or a
#'   two-column matrix or list of pairs, which may overlap. In the outcome's units:
#'   [outcome_between()].
#' @param basis The terms offered to the lasso. `"linear"`: the treatment and the controls.
#'   `"quadratic"`: also their squares and all products of two. `"cubic"`: also their cubes and all
#'   products of three controls. Or a one-sided formula such as
#'   `~ splines::ns(cigs, 4) * bmi + age`, which is then all that is adjusted for. There, `.` is
#'   the treatment and all controls. The treatment is always a term.
#' @param method `"pooled"` selects one set of terms for all ranges, and does not depend on any
#'   variable's unit. `"paper"` is the published recipe, kept for comparison: its answer changes
#'   with the treatment's unit, and its intervals can be far too short. `"unpenalized"` uses every
#'   term. See `vignette("method")`.
#' @param weights,cluster Sampling weights, and the units that are independent of each other: each
#'   a bare column name, `~column` or a vector. Only the ratios of the weights matter, and rows of
#'   weight zero are dropped.
#' @param subset A condition on the columns of `data`, or row numbers.
#' @param na.action [na.omit()] drops rows with a missing value in any variable used, weights and
#'   cluster included. [na.fail()] refuses them.
#' @param folds,repeats With `folds` above 1, each row's score comes from models fitted without its
#'   fold (cross-fitting), and is averaged over `repeats` random splits. Clusters stay whole.
#'   Repeats run in parallel if a [future::plan()] is set.
#' @param control Tuning constants, from [ocppe_control()].
#'
#' @section Random numbers:
#' A fit draws one seed from R's generator, so [set.seed()] reproduces its folds and bootstrap. Its
#' bands, tests and policies all follow from that seed.
#'
#' @section Conditions:
#' Errors have the class `ocppe_error`, warnings `ocppe_warning` and notes `ocppe_message`. Each
#' also has a more specific class, such as `ocppe_warning_treatment_mass`. [summary()] repeats the
#' warnings and notes.
#'
#' @return An object of class `ocppe`; see [ocppe-methods]. Estimates run through the ranges within
#'   each intervention. A range in which the outcome does not vary has the estimate `NA`. The fit
#'   holds the columns it used and nothing else of the caller's, so [saveRDS()] works.
#' @references Zhang, Z., Jin, Z. and Lin, L. Identification and inference of outcome conditioned
#'   partial effects of general interventions.
#' @seealso [ocppe_test()], [ocppe_policy()], [ocppe_diagnose()], [ocppe_table()], [plot.ocppe()].
#' @examples
#' fit <- ocppe(bw ~ cigs | ., births_sim, nudge_shift(-1))
#' summary(fit)
#' confint(fit, uniform = TRUE)
#' @export
ocppe <- function(formula, data, intervention = nudge_shift(), ranges = seq(0.05, 0.95, 0.1),
                  basis = "quadratic", method = "pooled", weights, cluster, subset,
                  na.action, folds = 1, repeats = 1, control = ocppe_control()) { # nolint
  call <- match.call()
  env <- parent.frame()
  if (missing(formula)) {
    abort("formula", "`formula` is missing. ", formula_shape)
  }
  if (!missing(control)) {
    control <- as_control(control)
  }
  settings <- fit_settings(intervention, ranges, basis, method, folds, repeats, control)
  data <- if (!missing(data)) data
  na_action <- if (missing(na.action)) getOption("na.action", "na.omit") else na.action
  rows <- row_arguments(environment())
  recorded <- record_conditions({
    frame <- build_frame(formula, data, rows, env, settings$basis, na_action)
    estimate_frame(frame, settings, draw_seed())
  })
  finish_fit(recorded, portable_call(call, "ocppe"))
}

# The weights, cluster and subset given to the function whose frame is `frame`: each as written,
# and as a function that evaluates it where it was written.
row_arguments <- function(frame) {
  absent <- eval(quote(c(missing(weights), missing(cluster), missing(subset))), frame)
  given <- c("weights", "cluster", "subset")[!absent]
  lapply(`names<-`(given, given), function(name) {
    expression <- eval(call("substitute", as.name(name)), frame)
    list(expression = expression, force = function() frame[[name]])
  })
}

method_names <- c("pooled", "paper", "unpenalized")

fit_settings <- function(intervention, ranges, basis, method, folds, repeats, control) {
  settings <- list(
    nudges = as_nudges(intervention),
    ranges = as_ranges(ranges),
    basis = check_basis(basis),
    method = check_choice(method, "method", method_names),
    folds = check_count(folds, "folds"),
    repeats = check_count(repeats, "repeats", upper = 1000),
    control = control
  )
  if (settings$repeats > 1 && settings$folds == 1) {
    abort("argument", "`repeats` repeats the split into folds, so it needs `folds` of 2 or more.")
  }
  estimates <- count_members(settings$nudges) * length(settings$ranges$lower)
  check_limit(estimates, "estimates", "estimates", "Use fewer ranges or interventions.")
  check_limit(estimates * settings$control$bootstrap, "draw_cells",
              "bootstrap values (draws times estimates)", "Lower `bootstrap`.")
  settings
}

draw_seed <- function() {
  as.double(sample.int(.Machine$integer.max, 1))
}

estimate_frame <- function(frame, settings, seed) {
  fit <- c(frame, settings[c("method", "folds", "repeats", "control")], seed = seed)
  check_limit(count_rows(fit) * max(count_members(settings$nudges), fit$repeats), "data_cells",
              "values (rows times interventions or repeats)", "Use fewer of them in one fit.")
  distribution <- outcome_distribution(fit)
  check_outcome(fit, distribution)
  check_treatment(fit)
  built <- add_basis(fit, settings$basis)
  fit <- built$fit
  fit$range_scale <- settings$ranges$scale
  fit$ranges <- range_table(settings$ranges, distribution, fit)
  check_ranges(fit, distribution)
  fit$plan <- range_plan(fit, distribution)
  fit$interventions <- resolve_nudges(settings$nudges, fit)
  fit$nudges <- lapply(settings$nudges, portable_nudge, fit)
  inputs <- list(design = built$design, interventions = score_interventions(fit))
  fit <- add_models(fit, inputs)
  if (fit$method == "paper") {
    check_representers(fit, inputs$interventions)
  }
  add_estimates(fit, inputs)
}

# Raise this when a saved fit's layout changes, and teach `current_fit()` to read the older ones.
fit_format <- 1L

finish_fit <- function(recorded, call) {
  fit <- c(list(format = fit_format, call = call), recorded$value, list(notes = recorded$notes))
  # sandwich looks for this attribute when it is given no clusters.
  `attributes<-`(fit, list(names = names(fit), class = "ocppe", cluster = fit$cluster))
}

# Every function that takes a fit starts here.
current_fit <- function(fit, class = "ocppe", name = "fit") {
  if (!inherits(fit, class)) {
    bad_argument(name, paste0("the result of ", class, "()"), fit)
  }
  if (!identical(fit$format, fit_format)) {
    abort("format", "This object was saved in format ", fit$format, " by a newer version of ",
          "ocppe; this one reads format ", fit_format, ". Update the package.")
  }
  fit
}
