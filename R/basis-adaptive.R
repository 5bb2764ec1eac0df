# The adaptive basis. The core boils all controls down to three indices: m and m_D, what they say of
# the treatment, and g, what they say of the outcome. The terms let the treatment bend, and no lasso
# may drop it or the indices. vignette("method") has the formulas.

adaptive_recipe <- function() {
  new_recipe("adaptive", "adaptive")
}

#' @export
check_settings.ocppe_adaptive_recipe <- function(recipe, settings) {
  if (!is.null(settings$control$bandwidth)) {
    note("unused_bandwidth", "The adaptive basis estimates no density, and ignores `bandwidth`.")
  }
}

#' @export
build_basis.ocppe_adaptive_recipe <- function(recipe, request, sample, learned, moves) {
  control <- request$control
  screened <- screen_variables(sample, control)
  kind <- treatment_kind(sample)
  dosed <- takers_sample(sample)
  count <- count_values(list(sample_treatment(dosed)), dosed, control)
  levels <- kind$values %||% few_levels(dosed, kind$floor, moves, control)
  knots <- levels %||% treatment_knots(dosed, control, count)
  if (is.null(learned) && length(request$learners) > 0) {
    learned <- learn_controls(request, sample, knots, screened)
  }
  controls <- adaptive_controls(request, sample, learned, screened)
  found <- treatment_indices(kind, request, sample, knots, controls)
  indices <- summarize_columns(found$indices, sample, control)
  variables <- adaptive_variables(sample, screened, controls, found, indices, control, count)
  centered <- sample_treatment(sample) - screened$center[1]
  residual <- (centered - (found$all_doses %||% found$indices$m_d)) / screened$scale[1]
  left <- root_mean_square(residual, sample_weights(sample))^2
  check_adjustment(sample, found, controls$own)
  check_left(sample, left, attr(screened, "unexplained"))
  check_strength(found$first_stage, sample)
  check_missed(missed_confounding(found, controls), request)
  terms <- adaptive_terms(variables, controls, found$choices$multiplied, is_scarce(count, sample),
                          function(of) treatment_terms(kind, of))
  new_basis(
    "adaptive", "adaptive", "Adaptive", variables, cbind(terms$kept, terms$offered),
    kept = seq_len(ncol(terms$kept)),
    moving = which(variables$role %in% kind$moving),
    spread = variables$scale[1] *
      penalty_spread(found$first_stage$explains %||% left, ncol(terms$offered), sample),
    lines = c(list(Response = describe_response(sample, knots, !is.null(levels))),
              adjustment_lines(sample, controls, found$choices, left, learned),
              first_stage_lines(found$first_stage, sample)),
    first_stage = found$first_stage,
    has_levels = !is.null(levels), square = found$square,
    knots = knots, curve = found$curve, indices = found$indices, positions = screened$position[-1],
    learned = learned, scores = found$scores$lines, caps = found$caps$lines,
    leverage = found$leverage
  )
}

# The representer's penalty is divided by this, in standard deviations of the treatment. Its noise
# grows as the controls leave less of the treatment. Half the penalty that covers the noise gives
# better balance, but with many more terms than rows that lasso would have no minimum.
penalty_spread <- function(left, terms, sample) {
  slack <- min(2, max(1, 3 * count_rows(sample) / terms))
  min(1, slack * sqrt(left))
}

# The `columns` of the sample's `own` controls and then of any predictions, with their summaries.
adaptive_controls <- function(request, sample, learned,
                              screened = screen_variables(sample, request$control)) {
  fields <- c("center", "scale", "is_dummy", "minority_rows", "unit", "group")
  controls <- lapply(screened[fields], `[`, -1)
  columns <- attr(screened, "columns")[-1]
  own <- length(columns)
  if (length(learned$columns) > 0) {
    added <- summarize_columns(learned$columns, sample, request$control)
    added$group <- length(screened$group) + seq_along(learned$columns)
    added$unit <- names(learned$columns)
    controls <- Map(c, controls, added[fields])
    columns <- c(columns, learned$columns)
  }
  counts <- count_values(columns, sample, request$control)
  c(controls, list(columns = columns, own = own, count = counts))
}

observed_columns <- function(sample, knots) {
  list(outcome = sample_outcome(sample), treatment = sample_treatment(sample), knots = knots,
       floor = treatment_kind(sample)$floor, weights = sample_weights(sample))
}

# t(D) and z(Y).
adaptive_responses <- function(request, sample, knots) {
  found <- call_core(core_responses, observed_columns(sample, knots), request$control)
  found[c("treatment", "outcome")]
}

# The regression on the controls, with the `residuals` in it of any `extras`.
fit_indices <- function(request, sample, knots, controls, extras = list()) {
  control <- request$control
  each <- lapply(seq_along(controls$columns), function(j) {
    list(values = controls$columns[[j]], center = controls$center[j], scale = controls$scale[j],
         is_dummy = controls$is_dummy[j], group = controls$group[j], count = controls$count[j],
         is_common = controls$minority_rows[j] >= control$sparse_rows)
  })
  effects <- effect_groups(sample)
  input <- list(
    observed = observed_columns(sample, knots), controls = each, effects = effects, extras = extras,
    clusters = testing_clusters(c(list(sample_treatment(sample)), controls$columns), sample,
                                control),
    capped_rows = count_capped(effects, count_rows(sample), control),
    max_iterations = cells(10, control$max_iterations)
  )
  call_core(core_indices, input, control, "Adjusting for the controls")
}

# The indices are capped in 1% of the rows at each end, or in about three groups, up to 10%.
count_capped <- function(effects, rows, control) {
  share <- if (length(effects) > 0) min(3 / max(vapply(effects, max, 0L)), 0.1)
  max(control$sparse_rows, ceiling(max(0.01, share) * rows))
}

#' @export
basis_leverage.ocppe_adaptive_basis <- function(basis, sample) {
  basis$leverage + effect_leverage(sample)
}

check_adjustment <- function(sample, found, count) {
  if (found$choices$is_wide) {
    note("many_controls", "The ", counted(count, "control"), " are over half as many as ",
         "the rows", if (length(sample$effects) > 0) " less the fixed effects", ", so only those ",
         "that predict the treatment or the outcome are adjusted for. The estimates rely on few ",
         "controls mattering.")
  }
  if (!found$converged) {
    warn("convergence", "Removing the fixed effects ", listing(ticks(names(sample$effects))),
         " did not converge, so the estimates may be wrong. Few rows link their groups. Raise ",
         "`max_iterations` in ocppe_control(), or keep the groups that are best connected.")
  }
}
