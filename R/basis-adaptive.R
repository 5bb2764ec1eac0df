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
build_basis.ocppe_adaptive_recipe <- function(recipe, request, sample, learned = NULL) {
  control <- request$control
  screened <- screen_variables(sample, control)
  count <- count_values(list(sample_treatment(sample)), sample, control)
  knots <- treatment_knots(sample, control, count)
  if (is.null(learned) && length(request$learners) > 0) {
    learned <- learn_controls(request, sample, knots, screened)
  }
  controls <- adaptive_controls(request, sample, learned, screened)
  found <- fit_indices(request, sample, knots, controls)
  indices <- summarize_columns(found$indices, sample, control)
  variables <- adaptive_variables(sample, screened, controls, found, indices, control, count)
  centered <- sample_treatment(sample) - screened$center[1]
  residual <- (centered - found$indices$m_d) / screened$scale[1]
  left <- root_mean_square(residual, sample_weights(sample))^2
  check_adjustment(sample, found, controls$own)
  check_left(sample, left, attr(screened, "unexplained"))
  check_missed(missed_confounding(found, controls), request)
  terms <- adaptive_terms(variables, controls, found$choices$multiplied,
                          is_scarce(count, sample))
  new_basis(
    "adaptive", "adaptive", "Adaptive", variables, cbind(terms$kept, terms$offered),
    kept = seq_len(ncol(terms$kept)), moving = which(variables$role %in% c("d", "t", "u")),
    spread = screened$scale[1] * penalty_spread(left, ncol(terms$offered), sample),
    lines = adjustment_lines(sample, knots, controls, found$choices, left, learned),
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
  columns <- model_columns(sample)$columns[screened$position[-1]]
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
       weights = sample_weights(sample))
}

# t(D) and z(Y).
adaptive_responses <- function(request, sample, knots) {
  call_core(core_responses, observed_columns(sample, knots), request$control)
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
  # The indices are capped in 1% of the rows at each end, or in about three groups, up to 10%.
  share <- if (length(effects) > 0) min(3 / max(vapply(effects, max, 0L)), 0.1)
  input <- list(
    observed = observed_columns(sample, knots), controls = each, effects = effects, extras = extras,
    clusters = testing_clusters(c(list(sample_treatment(sample)), controls$columns), sample,
                                control),
    capped_rows = max(control$sparse_rows, ceiling(max(0.01, share) * count_rows(sample))),
    max_iterations = cells(10, control$max_iterations)
  )
  call_core(core_indices, input, control, "Adjusting for the controls")
}

# Each variable has a `role`, and a `source`: its position among the variables of that role. In
# products m and g are capped, or a few rows with extreme values would carry slopes of their own.
# Scarce controls are variables as they are too. `count` is the treatment's; see `count_values()`.
adaptive_variables <- function(sample, screened, controls, found, indices, control, count) {
  scarce <- which(is_scarce(controls$count, sample))
  name <- treatment_name(sample)
  inner <- seq_len(length(found$curve) - 2)
  counts <- c(d = 1, s = length(inner), t = 1, u = 1, m = 1, m_d = 1, g = 1, capped_m = 1,
              capped_g = 1, z = length(controls$columns), x = length(scarce))
  moments <- list(lapply(screened, `[`, 1), lapply(found$curve_moments, `[`, -1), indices,
                  found$caps$moments, found$scores$moments,
                  lapply(controls[c("center", "scale")], `[`, scarce))
  variables <- list(
    name = c(name, sprintf("spline(%s)[%d]", name, inner), "[t]", "[u]", "[m]", "[m_D]", "[g]",
             "[m]", "[g]", sprintf("z(%s)", names(controls$columns)),
             names(controls$columns)[scarce]),
    role = rep(names(counts), counts),
    source = c(sequence(counts[names(counts) != "x"]), scarce),
    center = unlist(lapply(moments, `[[`, "center")), scale = unlist(lapply(moments, `[[`, "scale"))
  )
  of_control <- variables$role %in% c("z", "x")
  values <- ifelse(variables$role %in% c("g", "capped_g"), count_rows(sample), count)
  values[of_control] <- controls$count[variables$source[of_control]]
  variables$variation <- values / count_rows(sample)
  # Without controls the indices are constant, up to rounding.
  units <- ifelse(variables$role %in% c("d", "m_d"), screened$scale[1], 1)
  varies <- variables$scale > 1e-7 * units
  if (all(varies[variables$role %in% c("capped_m", "capped_g")])) {
    varies[variables$role == "capped_g"] <- rows_apart(found) >= control$sparse_rows
  }
  lapply(variables, `[`, varies)
}

# With a few discrete controls, the capped g may be a line in the capped m but for a rare level.
# This is the effective number of rows in which it is not.
rows_apart <- function(found) {
  rows <- thinned(length(found$indices$m), 20000)
  capped <- Map(function(index, line) pmin(pmax(index[rows], line$values[1]), max(line$values)),
                found$indices[c("m", "g")], found$caps$lines)
  apart <- stats::.lm.fit(cbind(1, capped$m), capped$g)$residuals
  if (sum(apart^2) <= 1e-12 * sum(capped$g^2)) 0 else effective_size(apart^2)
}

# A scarce treatment cannot spare its few values for products of the indices. Scarce controls are
# kept, so that the jackknife sees how many clusters they use up. No term bends in the treatment
# apart from its spline: at a heap, one that did would carry the tails' misfit into the slope there.
adaptive_terms <- function(variables, controls, multiplied, has_scarce_treatment) {
  of <- function(...) which(variables$role %in% c(...))
  scores <- of("z")
  source <- replace(rep(NA_integer_, length(variables$role)), scores, variables$source[scores])
  paired <- which(source %in% multiplied)
  curved <- paired[!controls$is_dummy[source[paired]]]
  spline <- of("d", "s")
  m <- of("capped_m")
  g <- of("capped_g")
  products <- cbind(term_products(c(m, g), c(m, g)), crossed_terms(m, c(g, spline)),
                    crossed_terms(of("t"), g))
  list(
    kept = cbind(term_products(c(0, spline, of("m", "m_d", "g", "x"))),
                 if (!has_scarce_treatment) products),
    offered = cbind(
      if (has_scarce_treatment) products,
      term_products(scores), term_products(curved, curved),
      extend_products(term_products(paired), 2, paired, controls$group[source]),
      crossed_terms(of("d"), g), crossed_terms(c(of("d", "u"), m, g), paired),
      term_products(c(m, g), c(m, g), c(m, g))
    )
  )
}

#' @export
basis_design.ocppe_adaptive_basis <- function(basis, sample) {
  treatment <- sample_treatment(sample)
  controls <- c(model_columns(sample)$columns[basis$positions], basis$learned$columns)
  curve <- function(...) list(treatment, curve_shape(basis$knots, ...))
  variables <- Map(function(role, j) {
    switch(role,
      d = list(treatment, list(sloped = 1)),
      s = curve(as.double(seq_along(basis$knots) == j + 1)),
      t = curve(basis$curve),
      u = curve(basis$curve, less = basis$indices$m),
      capped_m = list(basis$indices$m, list(scores = basis$caps[[1]])),
      capped_g = list(basis$indices$g, list(scores = basis$caps[[2]])),
      x = list(controls[[j]], list(fixed = NULL)),
      z = list(controls[[j]], list(scores = basis$scores[[j]])),
      list(basis$indices[[role]], list(fixed = NULL))
    )
  }, basis$variables$role, basis$variables$source)
  new_design(lapply(variables, `[[`, 1), lapply(variables, `[[`, 2), basis$variables)
}

curve_shape <- function(knots, values, less = NULL) {
  list(curve = list(knots = knots, values = values, less = less))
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
