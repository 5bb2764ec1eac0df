# The adaptive basis. The core boils all controls down to three indices: m and m_D, what they say of
# the treatment, and g, what they say of the outcome. The terms let the treatment bend, and no lasso
# may drop it or the indices. vignette("reference") has the formulas.

#' @export
build_basis.ocppe_adaptive_recipe <- function(recipe, request, sample, learned, moves) {
  if (is_arms(treatment_kind(sample))) {
    return(arms_basis(request, sample, learned))
  }
  control <- request$control
  screened <- screen_variables(sample, control)
  kind <- treatment_kind(sample)
  dosed <- takers_sample(sample)
  count <- count_values(list(sample_treatment(dosed)), dosed, control)
  levels <- kind$values %||% few_levels(dosed, kind$heap, moves, control)
  knots <- levels %||% treatment_knots(dosed, control, count)
  if (is.null(learned) && length(request$learners) > 0) {
    learned <- learn_controls(request, sample, knots, screened)
  }
  controls <- adaptive_controls(request, sample, learned, screened)
  found <- treatment_indices(kind, request, sample, knots, controls)
  indices <- summarize_columns(found$indices, sample, control)
  variables <- adaptive_variables(sample, screened, controls, found, indices, control, count)
  expected <- found$all_doses %||% found$indices$m_d
  residual <- (sample_treatment(sample) - screened$center[1] - expected) / screened$scale[1]
  left <- root_mean_square(residual, sample_weights(sample))^2
  check_adjustment(sample, found, controls$own)
  check_left(sample, left, attr(screened, "unexplained"))
  check_first_stage(found$first_stage, sample)
  check_missed(missed_confounding(found, controls), request)
  terms <- adaptive_terms(variables, controls, found, is_scarce(count, sample), kind)
  new_basis(
    "adaptive", "adaptive", "Adaptive", variables, cbind(terms$kept, terms$offered),
    kept = seq_len(ncol(terms$kept)),
    moving = which(variables$role %in% kind$moving),
    spread = variables$scale[1] *
      penalty_spread(found$first_stage$explains %||% left, ncol(terms$offered), sample),
    lines = c(list(Response = describe_response(sample, knots, !is.null(levels))),
              adjustment_lines(sample, controls, found, left, learned),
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

#' @export
basis_leverage.ocppe_adaptive_basis <- function(basis, sample) {
  basis$leverage + effect_leverage(sample)
}

# A whole change among a few values needs a knot at each, which gives each a level of its own: a
# diploma is no smooth function of the years of school. These are the common values, or NULL if the
# treatment needs a curve.
few_levels <- function(sample, heap, moves, control) {
  dose <- sample_treatment(sample)
  changes <- Filter(is_whole, moves)
  if (length(changes) == 0 || !is.null(control$knots) || has_more_values(dose, most_levels)) {
    return(NULL)
  }
  values <- sort(unique(dose))
  common <- values[tabulate(match(dose, values)) >= control$sparse_rows]
  is_among <- function(move) all(move$doses %in% values | is_within(move$doses, heap))
  is_few <- length(common) > 2 && count_values(list(dose), sample, control) >= 3 * length(common)
  if (is_few && any(vapply(changes, is_among, NA))) common
}
