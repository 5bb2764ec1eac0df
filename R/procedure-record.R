# A procedure is how a basis becomes estimates. There are two: the paper's, on nodes, and ours, on
# slices. It follows from the request, is put together here alone, and is never saved. The stages
# call its parts, and never ask which one they have.

# read_among      (sample): the rows that are asked about
# read_outcome    (sample): the outcome's distribution, checked
# read_treatment  (sample): the kind of its one treatment
# plan_ranges     (table, distribution, interventions, is_complete): the plan for a `range_table()`
# plan_distribution (table, distribution, lines, what): the same, with each line and slice too
# check_ties      (table, name, distribution): warns where ties mislead the ranges
# quantiles       the `kind` of its effects on quantiles, "narrow" or "kernel", and their `plan`
# near_quantile   (level, y, distribution, sample): how much each row counts as lying at a quantile
# fitting         what the core needs to fit the nuisances, beside `ocppe_control()`, and whether
#                 it `centres` held-out representers; see `centred_in_groups()`
# leverage        (estimator): what the influences do about it; see `node_leverage()`
# freedom         (dependence): the degrees of freedom of its intervals
# check_clusters  (sample): warns if there are too few clusters for them
# band_skews      (values, errors, shares, sample): see `band_skews()`
# check_size      (rows, terms): refuses a basis that the method cannot fit
# check_fit       (estimators, interventions): warns of what the method is known to get wrong
# is_probed       whether a fit is checked against a wider basis; see `basis_probes()`
# words           `selection` for tables, and what was done to the `terms` that are used
new_procedure <- function(read_among, read_outcome, read_treatment, plan_ranges, plan_distribution,
                          check_ties, quantiles, near_quantile, fitting, leverage, freedom,
                          check_clusters, band_skews, check_size, check_fit, is_probed, words) {
  parts <- as.list(environment())
  new_record(
    "procedure", parts,
    parts = all(vapply(parts[!names(parts) %in% c("quantiles", "fitting", "is_probed", "words")],
                       is.function, NA)),
    fitting = setequal(names(fitting), c("settings", "wants_leverage", "wants_bounds", "centres")),
    words = setequal(names(words), c("selection", "terms"))
  )
}

fit_procedure <- function(request) {
  method <- lasso_methods[[request$method]]
  compose <- if (inherits(request$basis, "ocppe_adaptive_recipe")) on_slices else on_nodes
  do.call(new_procedure, c(compose(request, method),
                           method[c("check_size", "check_fit", "is_probed", "words")]))
}

# Beside its parts of a procedure, a method says whether it allows for
# `leverage` by default, and how it treats a range's ends: what a `tie` counts, and whether one on a
# mass point `is_fixed`.
lasso_methods <- list(
  pooled = list(
    leverage = FALSE, ends = list(tie = 0.5, is_fixed = TRUE),
    check_size = nothing, check_fit = nothing, is_probed = TRUE,
    words = list(selection = "Yes", terms = "selected")
  ),
  paper = list(
    leverage = FALSE, ends = list(tie = 1, is_fixed = FALSE),
    check_size = nothing, check_fit = function(...) check_representers(...),
    is_probed = TRUE,
    words = list(selection = "Paper", terms = "selected")
  ),
  unpenalized = list(
    leverage = TRUE, ends = list(tie = 0.5, is_fixed = TRUE),
    check_size = function(...) check_term_rows(...),
    check_fit = function(estimators, interventions) lapply(estimators, check_term_share),
    is_probed = FALSE, words = list(selection = "No", terms = "kept")
  )
)

# The quantile levels at which terms are selected, and those of the nodes or between the slices.
node_levels <- list(
  selection = 1:9 / 10, lattice = c(1, 2, 5, 10 * 1:99, 995, 998, 999) / 1000
)
slice_levels <- list(
  selection = c(0.1, 0.3, 0.5, 0.7, 0.9),
  lattice = c(0.01, 0.025, 1:19 / 20, 0.975, 0.99)
)

# See `check_cluster_count()`. With the jackknife and Student's t, a few clusters cover, but one
# giant among many does not.
needed_clusters <- list(
  plain = list(clusters = 30, freedom = 29,
               is_uneven = function(shares) effective_size(shares) < 10),
  jackknifed = list(clusters = 3, freedom = 5,
                    is_uneven = function(shares) max(shares) > max(1 / 4, 3 / length(shares)))
)

loosened <- function(tolerance) {
  min(1000 * tolerance, max(tolerance, 1e-5))
}

chosen_levels <- function(defaults, control) {
  Map(`%||%`, control[names(defaults)], defaults)
}

on_nodes <- function(request, method) {
  control <- request$control
  levels <- chosen_levels(node_levels, control)
  leverage <- control$leverage %||% method$leverage
  list(
    read_among = function(sample) {
      if (!is.null(request[["among"]])) {
        abort("basis", "`among` needs the default basis. Leave out `basis` and `method`.")
      }
    },
    read_outcome = function(sample) {
      distribution <- outcome_distribution(sample, control)
      check_continuous(sample, distribution)
      distribution
    },
    read_treatment = function(sample) {
      if (has_arms(treatment_column(sample))) {
        abort("treatment", "The treatment ", ticks(treatment_name(sample)), " has levels, which ",
              "this basis cannot compare. Use the default, `basis = \"adaptive\"`.")
      }
      dose_treatment()
    },
    plan_ranges = function(table, distribution, interventions, is_complete = FALSE) {
      node_plan(table, request$ranges$scale, distribution, levels, method$ends, control)
    },
    plan_distribution = function(table, distribution, lines, what) {
      abort("basis", what, " needs the whole distribution, which only the default basis fits. Use ",
            "the fit `update(fit, basis = \"adaptive\", method = \"pooled\")`.")
    },
    check_ties = function(table, name, distribution) {
      check_unspread_ties(table, name, distribution, control)
    },
    quantiles = list(kind = "kernel", plan = function(points, distribution) {
      kernel_plan(points, distribution, levels)
    }),
    near_quantile = function(level, y, distribution, sample) {
      stats::dnorm(y, quantiles(distribution, level), distribution$bandwidth)
    },
    fitting = list(
      settings = list(kept_ridge = 0, selection_tolerance = control$tolerance),
      wants_leverage = leverage && request$folds == 1, wants_bounds = FALSE, centres = FALSE
    ),
    leverage = if (leverage) node_leverage else no_leverage,
    freedom = function(dependence) Inf,
    check_clusters = function(sample) check_cluster_count(sample, needed_clusters$plain),
    band_skews = function(...) 0
  )
}

on_slices <- function(request, method) {
  control <- request$control
  levels <- chosen_levels(slice_levels, control)
  leverage <- control$leverage %||% TRUE
  is_crossed <- request$folds > 1
  refit <- list(ridge = control$ridge, leaves_out = TRUE)
  plan <- function(table, scale, distribution, interventions, is_complete) {
    plan <- slice_plan(table, scale, distribution, levels, refit, is_complete,
                       has_changes(interventions))
    is_followed <- any(vapply(interventions, is_following, NA)) && has_inner_ends(table)
    if (distribution$has_compliers) complier_plan(plan) else
      if (is_followed) with_followed(plan, distribution, control$link) else plan
  }
  list(
    read_among = function(sample) find_among(request[["among"]], sample),
    read_outcome = function(sample) {
      c(asked_outcome(sample, control), list(has_compliers = has_compliers(sample)))
    },
    read_treatment = function(sample) choose_treatment(sample, request),
    plan_ranges = function(table, distribution, interventions, is_complete = FALSE) {
      plan(table, request$ranges$scale, distribution, interventions, is_complete)
    },
    plan_distribution = function(table, distribution, lines, what) {
      plan <- slice_plan(table, "quantile", distribution, levels, refit, TRUE, TRUE)
      (if (distribution$has_compliers) complier_plan else with_slice_targets)(plan, lines)
    },
    check_ties = check_mass_points,
    quantiles = list(kind = "narrow", plan = function(table, distribution, interventions) {
      plan(table, "quantile", distribution, interventions, FALSE)
    }),
    near_quantile = function(level, y, distribution, sample) {
      ends <- quantiles(distribution, narrow_levels(level, distribution, sample, control))
      y >= ends[1] & y <= ends[2]
    },
    # The kept terms are many, and could separate the outcome in a lasso. A held-out row may lie
    # outside all that its model saw, so its representer is kept within the range that it had there.
    # The lassos here only name a few more terms, which takes fewer digits.
    fitting = list(
      settings = list(kept_ridge = control$ridge,
                      selection_tolerance = loosened(control$tolerance)),
      wants_leverage = leverage && !is_crossed, wants_bounds = is_crossed, centres = is_crossed
    ),
    leverage = if (leverage) slice_leverage else no_leverage, freedom = count_freedom,
    check_clusters = function(sample) {
      is_jackknifed <- leverage && length(sample$dependence$clusters) == 1
      check_cluster_count(sample, needed_clusters[[if (is_jackknifed) "jackknifed" else "plain"]])
    },
    band_skews = band_skews
  )
}

# The degrees of freedom of cells that lie in `counts` of the fit's clusters.
own_freedom <- function(fit, counts) {
  most <- fit_procedure(fit$request)$freedom(fit$sample$dependence)
  if (is.finite(most)) pmin(pmax(counts - 1, 1), most) else rep(Inf, length(counts))
}

# Those of a fit's own estimates, which rest on the clusters of the people asked about.
asked_freedom <- function(request, sample) {
  clusters <- if (is.null(sample[["among"]])) Inf else count_clusters_in(sample, is_asked(sample))
  own_freedom(list(request = request, sample = sample), clusters)
}
