# The regression on the controls, which the core boils down to indices.

# An index that varies by less than this share of what it predicts is constant, up to rounding.
# Standardising it would make a variable of that error.
least_index_spread <- 1e-7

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
  kind <- treatment_kind(sample)
  list(outcome = sample_outcome(sample), knots = knots, weights = sample_weights(sample),
       treatment = list(doses = sample_treatment(sample), heap = kind$heap,
                        steps = as.double(kind$steps)))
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
  make_room(count_rows(sample))
  call_core(core_indices, input, control, "Adjusting for the controls")
}

# The indices are capped in 1% of the rows at each end, or in about three groups, up to 10%.
count_capped <- function(effects, rows, control) {
  share <- if (length(effects) > 0) min(3 / max(vapply(effects, max, 0L)), 0.1)
  max(control$sparse_rows, ceiling(max(0.01, share) * rows))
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
