#' Estimate outcome conditioned partial policy effects
#'
#' If a treatment is changed, how much does the outcome change on average for the people in a given
#' range of it? `ocppe()` answers with a debiased lasso estimate for every range and intervention,
#' and their joint covariance. The effects are causal if, given the controls, the treatment is
#' independent of the outcome's other causes, or else with a valid `instrument`.
#'
#' @param formula `outcome ~ treatment | controls | fixed effects`, where the last one or two parts
#'   may be left out. Transformations, factors and splines work as in [lm()]. Among the controls,
#'   `1` is none, and `.` is every column that has no other role. In the fixed effects, `a^b` has a
#'   group for each combination. Several treatments are joined by `+`; see [nudge_joint()]. On
#'   the default basis a treatment may be mostly zero, have two values of any type, or be a factor
#'   or text of up to 20 levels.
#' @param data A data frame, or a design from the survey package. It is never modified. For imputed
#'   data, use `ocppe_pool(with(imputed, ocppe(...)))`. See `vignette("panels")`.
#' @param intervention A [nudge][nudges] for a small change, [change_to()] for a whole one, or a
#'   list of them, whose names become their labels. By default a shift by one unit, or for a
#'   treatment of levels each against the first.
#' @param ranges Ranges of the outcome. In quantile levels from 0 to 1: a vector of breaks, or a
#'   two-column matrix or list of pairs, which may overlap. In the outcome's units:
#'   [outcome_between()]. On the adaptive basis, the ties of a count or a rounded outcome are
#'   spread evenly over their step, and a binary outcome has the one range `0:1`.
#' @param basis How the outcome may depend on the treatment and the controls. `"adaptive"` lets the
#'   treatment and each control bend, adds the products and surfaces that matter, and absorbs
#'   factors of over 20 levels as fixed effects.
#'   It selects no control away, unless they are over half as many as the
#'   rows. The others give shorter intervals, but are right only if a few of their terms describe
#'   the truth. `"linear"`: the treatment and the controls.
#'   `"quadratic"`: also their squares and all products of two. `"cubic"`: also their cubes and all
#'   products of three controls. Or a one-sided formula such as
#'   `~ splines::ns(cigs, 4) * bmi + age`, which is then all that is adjusted for. There, `.` is
#'   the treatment and all controls. The treatment is always a term.
#' @param method `"pooled"` selects one set of terms for all ranges, and does not depend on any
#'   variable's unit. `"paper"` is the published recipe, kept for comparison: its answer changes
#'   with the treatment's unit, and its intervals can be far too short. `"unpenalized"` uses every
#'   term. With no `basis` given, those two use `"quadratic"`. See `vignette("method")`.
#' @param weights,cluster,strata Sampling weights, the units that are independent of each other, and
#'   the strata in which those were drawn: each a bare column name, `~column` or a vector. Only the
#'   ratios of the weights matter, and rows of weight zero are dropped. `firm + year` clusters in
#'   two ways. On the adaptive basis a few clusters are enough; see `vignette("panels")`.
#' @param subset A condition on the columns of `data`, or row numbers.
#' @param na.action [na.omit()] drops rows with a missing value in any variable used, weights and
#'   cluster included. [na.fail()] refuses them.
#' @param folds,repeats With `folds` above 1, each row's logits and debiasing weights are fitted
#'   without its fold (cross-fitting), and its score is averaged over `repeats` random splits.
#'   Clusters stay whole. The adaptive basis's regression on the controls still uses all rows.
#'   Repeats run in parallel if a [future::plan()] is set.
#' @param control Tuning constants, from [ocppe_control()].
#' @param learner A [learner][learners] such as `learner_boost()`, or a list of them, for
#'   confounding that the adaptive basis cannot follow.
#' @param instrument Variables that move the treatment, and the outcome only through it: bare names
#'   joined by `+`, or a one-sided formula. A treatment of many values must rise in one hidden
#'   cause. One of two values needs one instrument of two values, and its effects and ranges are
#'   those of the compliers. See `vignette("wages")`.
#' @param design Another name for `data`, which `with()` uses on imputed survey designs.
#' @param among Whom to ask about, as a condition on the treatment and the controls: `treat == 1`
#'   gives the effect on the treated. Only they are moved, and the ranges and measures are those of
#'   their own outcomes. Unlike with `subset`, the other rows stay to be compared with. It needs the
#'   default basis.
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
#'   each intervention. A range that lies within a mass point has the estimate `NA`. These
#'   components are public:
#'   * `coefficients`, `call` and `formula`, in which `.` is written out.
#'   * `model`, the variables on the rows used, and their `weights`, scaled to average one.
#'   * `na.action`, the rows that were dropped from the subset.
#'   * `notes`, the `class` and `message` of each warning and note.
#'   * `format`, the version of the layout. The other components may change with it.
#'
#'   A fit holds the columns it used and nothing else of the caller's, so [saveRDS()] works, and
#'   later versions of the package read it.
#' @references Zhang, Z., Jin, Z. and Lin, L. Identification and inference of outcome conditioned
#'   partial effects of general interventions.
#' @seealso [ocppe_test()], [ocppe_groups()], [ocppe_policy()], [ocppe_diagnose()], [ocppe_table()],
#'   [plot.ocppe()].
#' @examples
#' fit <- ocppe(bw ~ cigs | ., births_sim, nudge_shift(-1))
#' summary(fit)
#' confint(fit, uniform = TRUE)
#' @export
ocppe <- function(formula, data, intervention = nudge_shift(), ranges = seq(0.05, 0.95, 0.1),
                  basis = "adaptive", method = "pooled", weights, cluster, subset,
                  na.action, folds = 1, repeats = 1, control = ocppe_control(), # nolint
                  strata, learner = NULL, instrument, design, among = NULL) {
  call <- portable_call(with_design_as_data(match.call()), "ocppe")
  env <- parent.frame()
  if (missing(formula)) {
    abort("formula", "`formula` is missing. ", formula_shape)
  }
  if (missing(intervention)) intervention <- default_intervention()
  settings <- fit_settings(intervention, ranges, if (!missing(basis)) basis, method, folds, repeats,
                           control, learner)
  data <- as_data(if (!missing(design)) design else if (!missing(data)) data)
  na_action <- if (missing(na.action)) default_na_action() else na.action
  arguments <- row_arguments(environment(), env)
  condition <- among_argument(environment(), env)
  finish_fit(call, record_conditions({
    data <- open_data(data, arguments)
    settings$among <- read_among(condition, names(data$columns))
    given <- read_call(formula, data$columns, data$arguments, env, settings$basis$names,
                       also = change_names(settings$nudges))
    sample <- make_sample(given, na_action, settings$basis)
    request <- make_request(settings, given, draw_seed())
    # It holds the rows that were dropped, and other forms of some columns.
    rm(given)
    run_stages(request, sample)
  }))
}

with_design_as_data <- function(call) {
  if (all(c("data", "design") %in% names(call))) {
    abort("argument", "`design` is another name for `data`. Give one of them.")
  }
  if ("design" %in% names(call)) names(call)[names(call) == "design"] <- "data"
  call
}

# From a request and a sample to the other three records.
run_stages <- function(request, sample, learned = NULL) {
  with_plain_numbers(make_stages(request, sample, learned))
}

make_stages <- function(request, sample, learned) {
  control <- request$control
  procedure <- fit_procedure(request)
  sample <- revised_sample(sample, among = procedure$read_among(sample))
  samples <- treatment_samples(sample)
  interventions <- count_interventions(request$nudges, length(samples))
  check_estimate_count(cells(interventions, length(request$ranges$lower)), control)
  check_limit(cells(count_rows(sample), max(interventions, request$repeats)), "data_cells",
              "values (rows times interventions or repeats)", "Use fewer of them in one fit.")
  check_multiplier(sample$dependence, control)
  check_instrumented(sample, request)
  procedure$check_clusters(sample)
  lapply(samples, check_treatment_varies)
  check_several_treatments(sample)
  sample <- without_full_compliance(sample)
  sample <- revised_sample(sample,
                           kinds = lapply(treatment_samples(sample), procedure$read_treatment))
  note_adoption(sample)
  nudged <- resolve_nudges(request$nudges, treatment_samples(sample), control)
  if (has_compliers(sample)) nudged <- complier_changes(nudged, sample)
  outcome <- plan_outcome(request, sample, procedure, nudged$interventions)
  samples <- estimator_samples(sample)
  bases <- build_bases(request, samples[seq_along(sample$treatments)], nudged, learned)
  train <- function(plan) {
    once_each(Map(train_estimator, list(request), samples, bases, list(plan), nudged$moves))
  }
  estimators <- train(outcome$plan)
  further <- crowded_levels(do.call(c, lapply(estimators, `[[`, "worlds")), effective_rows(sample))
  if (length(further) > 0) {
    finer <- quietly(plan_outcome(request, sample, procedure, nudged$interventions, further))
    outcome$mean_plan <- finer$mean_plan
    estimators <- train(finer$plan)
  }
  procedure$check_fit(estimators, nudged$interventions)
  stages <- list(request = request, sample = sample, basis = bases,
                 nuisances = lapply(estimators, `[[`, "nuisances"),
                 estimates = make_estimates(estimators, sample, outcome, nudged$interventions))
  if (!is.null(sample$instruments)) {
    stages$estimates$about$instrument <- check_instrument(stages, estimators, outcome$mean_plan)
  }
  stages
}

# One for each of the `samples`, with the checks of its moves.
build_bases <- function(request, samples, nudged, learned) {
  moves <- nudged$moves[seq_along(samples)]
  bases <- once_each(Map(function(own, moves) {
    check_treatment(treatment_kind(own), own, request$control, any(vapply(moves, is_nudging, NA)))
    check_within_variation(own)
    check_constant_levels(own, moves)
    check_rarer_side(own, moves)
    build_basis(request$basis, request, own, learned, moves)
  }, samples, moves))
  check_change_overlap(samples, bases, moves, nudged$interventions)
  bases
}

# The `ranges`, their `plan` and a `remark` on them, and with an instrument the `mean_plan` for the
# whole range. The outcome's distribution takes much memory, and ends here.
plan_outcome <- function(request, sample, procedure, interventions, further = NULL) {
  distribution <- procedure$read_outcome(sample)
  distribution$further <- further
  check_far_codes(distribution, ticks(sample$outcome))
  ranges <- range_table(possible_ranges(request$ranges, sample, distribution), distribution)
  if (has_compliers(sample)) {
    check_complier_ranges(request$ranges)
  } else {
    procedure$check_ties(ranges, ticks(sample$outcome), distribution)
    check_ranges(ranges, request$ranges$scale, asked_sample(sample), distribution)
  }
  list(ranges = ranges,
       plan = procedure$plan_ranges(ranges, distribution, interventions, is_complete = TRUE),
       mean_plan = if (!is.null(sample$instruments) && !has_compliers(sample)) {
         procedure$quantiles$plan(range_table(as_ranges(0:1), distribution), distribution,
                                  interventions)
       },
       remark = describe_spreading(ranges, distribution, sample$outcome, request$control))
}

# `recorded` holds the five records, with the conditions that making them raised.
finish_fit <- function(call, recorded) {
  do.call(new_fit, c(list(call = call, notes = recorded$notes), recorded$value), quote = TRUE)
}
