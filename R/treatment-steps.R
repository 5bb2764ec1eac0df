# A dose with a floor or a ceiling that many share, and a step from there to the others, who are its
# takers. The index p is the chance of being one, and t, m and m_D describe their doses.

stepped_treatment <- function(heap, steps = numeric(), still = heap) {
  new_treatment(c("stepped", "dose"), moving = c("d", "t", "u", "a", "h"), heap = heap,
                steps = steps, still = still, chance = "p")
}

#' @export
treatment_indices.ocppe_stepped_treatment <- function(kind, request, sample, knots, controls) {
  dosed <- takers_sample(sample)
  control <- request$control
  weights <- sample_weights(sample)
  is_taker <- !is_within(sample_treatment(sample), kind$heap)
  own <- call_core(core_responses, observed_columns(dosed, knots), control)
  among_takers <- function(columns) summarize_columns(columns, dosed, control)[c("center", "scale")]
  taken <- replace(0 * weights, is_taker, own$treatment - among_takers(own["treatment"])$center)
  extras <- list(as.double(is_taker), taken)
  found <- fit_indices(request, sample, knots, controls, extras)
  fitted <- Map(`-`, extras, found$residuals)
  p <- fitted[[1]]
  # The fit of `taken` is p times m. A regression among the takers makes m of it, for every row.
  is_roomy <- length(controls$columns) <= count_rows(dosed) / 10
  dose <- sample_treatment(dosed)
  predictors <- c(list(p, p^2, fitted[[2]], fitted[[2]] / (pmax(p, 0) + mean(weights * p) / 2),
                       found$indices$m_d), if (is_roomy) controls$columns)
  units <- c(1, 1, 1, 1, stats::sd(dose), if (is_roomy) controls$scale)
  takers <- which(is_taker)
  spreads <- vapply(predictors, function(x) stats::sd(x[takers]), 0)
  predictors <- predictors[spreads > least_index_spread * units]
  means <- takers_regression(predictors, cbind(own$treatment, dose - mean(dose)), is_taker, weights)
  indices <- list(m = means[[1]], m_d = means[[2]], g = found$indices$g, p = p)
  capped <- count_capped(effect_groups(sample), count_rows(sample), control)
  caps <- list(capping_line(indices$m[is_taker], max(control$sparse_rows, capped * mean(is_taker))),
               found$caps$lines[[2]], capping_line(p, capped))
  spline <- spline_columns(knots, dose)
  curves <- c(list(dose), lapply(seq_len(ncol(spline) - 1), function(j) spline[, j]),
              list(own$treatment, own$treatment - indices$m[is_taker]))
  found$modifiers <- NULL
  found$all_doses <- found$indices$m_d
  found$indices <- indices
  found$curve <- own$curve
  found$curve_moments <- among_takers(curves)
  found$dose_moments <- among_takers(list(dose))
  found$caps <- capped_indices(indices[c("m", "g", "p")], caps, sample, control)
  found$square <- square_line(caps[[3]])
  found$has_straight_chance <- needs_straight_chance(is_taker, p, sample)
  found$leverage <- found$leverage +
    is_taker * weights * attr(means, "rank") / sum(weights[is_taker])
  found
}

# For each column of `responses`, which the takers have, its fit in all rows.
takers_regression <- function(predictors, responses, is_taker, weights) {
  x <- vapply(predictors, `[`, numeric(sum(is_taker)), which(is_taker))
  centers <- colMeans(x)
  x <- sweep(x, 2, centers)
  model <- stats::lm.wfit(cbind(1, x), responses, weights[is_taker])
  slopes <- replace(model$coefficients, is.na(model$coefficients), 0)
  structure(rank = model$rank, lapply(seq_len(ncol(responses)), function(k) {
    call_core(core_combine, list(columns = unname(predictors), centers = centers,
                                 slopes = slopes[-1, k],
                                 start = rep(slopes[1, k], length(is_taker))))
  }))
}

# The treatment's variables are zero for those who take none, and m is that of the others.
#' @export
treatment_terms.ocppe_stepped_treatment <- function(kind, of) {
  a <- of("a")
  m <- of("capped_m")
  g <- of("capped_g")
  among_takers <- cbind(term_products(of("m", "m_d")), squares(m), crossed_terms(m, g))
  list(kept = of("d", "s", "g", "p", "a", "h"),
       products = cbind(status_terms(a, of("capped_p"), of("square"), g),
                        times_terms(a, among_takers), crossed_terms(m, of("d", "s")),
                        crossed_terms(of("t", "h"), g)),
       offered = cbind(crossed_terms(of("d"), c(g, of("capped_p"))), times_terms(a, squares(g))),
       times = c(of("d", "u", "a", "h", "capped_p"), g))
}

#' @export
check_treatment.ocppe_stepped_treatment <- function(kind, sample, control, is_nudged) {
  takers <- sum(!is_within(sample_treatment(sample), kind$heap))
  if (takers < fewest_rows) {
    abort("treatment", "The treatment ", ticks(treatment_name(sample)), " is ",
          describe_others(kind$heap), " in only ", counted(takers, "row"), ", too few for a ",
          "curve. Compare them with the others, by the treatment `I(", treatment_code(sample),
          if (kind$heap$lower == -Inf) " > " else " < ", typed_number(span_values(kind$heap)),
          ")`.")
  }
  note_strays(kind$heap, sample)
  NextMethod()
}

# The rows outside the heap, as far as a curve in the treatment needs them.
takers_sample <- function(sample) {
  heap <- treatment_kind(sample)$heap
  if (is.null(heap)) {
    return(sample)
  }
  takers <- sample_of_rows(sample, which(!is_within(sample_treatment(sample), heap)))
  revised_sample(takers, kinds = list(dose_treatment()))
}
