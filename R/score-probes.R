# Would a wider basis move an estimate? The score is orthogonal, so the change in the representer
# alone gives the change in the estimate, to first order. That costs far less than a refit.

# Past these, the check would cost more than the fit.
most_probed_moves <- 12
most_probed_terms <- 3000

# For each move, those `changes` in its representer, and their `sizes` beside its own.
basis_probes <- function(estimator) {
  basis <- estimator$basis
  used <- distinct_terms(cbind(term_products(0:1), selected_terms(estimator$nuisances, "cdf"),
                               selected_terms(estimator$nuisances, "riesz")))
  wider <- wider_terms(basis, used, estimator)
  terms <- cbind(used, wider$terms)
  if (ncol(terms) == ncol(used) ||
        ncol(terms) > min(most_probed_terms, 0.6 * count_rows(estimator$sample))) {
    return(NULL)
  }
  make_room(count_rows(estimator$sample))
  probed <- utils::head(estimator$moves, min(length(estimator$nuisances$moves), most_probed_moves))
  problem <- core_problem(estimator$request, estimator$sample, basis,
                          c(estimator$design, wider$design), probed)
  problem[c("terms", "kept")] <- list(terms, seq_len(ncol(used)))
  probes <- call_core(core_widen, list(problem = problem, replaced = as.integer(wider$replaced)),
                      estimator$request$control, "Checking the basis")
  # The representer has only one part of a followed effect, which the other can undo.
  is_followed <- vapply(estimator$nuisances$moves[seq_along(probed)], is_following, NA) &
    !is.null(estimator$nuisances[["ranks"]])
  probes$changes[is_followed] <- lapply(probes$changes[is_followed], `*`, 0)
  probes
}

# The `terms` that would join those `used`, the `design` of any new variables in them, and the
# positions of the used terms that are `replaced`.
wider_terms <- function(basis, used, estimator) {
  UseMethod("wider_terms")
}

# The controls that the lasso left out.
#' @export
wider_terms.ocppe_basis <- function(basis, used, estimator) {
  list(terms = basis$terms[, setdiff(basis$plain, 1 + used[1, used[2, ] == 0]), drop = FALSE])
}

# A spline with more knots, wherever the fit's own stands.
#' @export
wider_terms.ocppe_adaptive_basis <- function(basis, used, estimator) {
  sample <- estimator$sample
  if (isTRUE(basis$has_levels)) {
    return(NULL)
  }
  distribution <- knot_distribution(takers_sample(sample), estimator$request$control)
  knots <- placed_knots(richer_count(basis, distribution), distribution)
  if (identical(knots, basis$knots) || length(knots) < 3 ||
        treatment_values(basis) < fewest_curved_values) {
    return(NULL)
  }
  inner <- seq_along(knots)[-c(1, length(knots))]
  shapes <- lapply(inner, function(j) {
    curve_shape(knots, as.double(seq_along(knots) == j), treatment_kind(sample)$heap)
  })
  added <- length(estimator$design) + seq_along(inner)
  role <- function(rows) matrix(c("", basis$variables$role)[used[rows, ] + 1], length(rows))
  with_index <- used[1, role(1) == "capped_m" & used[2, ] == 1]
  list(design = new_design(list(sample_treatment(sample)), shapes,
                           list(center = 1 / length(knots), scale = 1)),
       terms = cbind(term_products(added), crossed_terms(with_index, added)),
       replaced = which(colSums(role(1:3) == "s") > 0))
}

# `changes` are those of the `estimates` under the `probes` of each treatment.
check_probed <- function(changes, probes, estimates, basis, sample) {
  moves <- ifelse(estimates$errors > 0, abs(changes) / estimates$errors, 0)
  if (any(moves > 0, na.rm = TRUE)) {
    warn_moved(basis, moves[which.max(moves)], max(unlist(lapply(probes, `[[`, "sizes"))), sample)
  }
}

# `move` is the largest, and has the name of its estimate. `noise` is about its standard deviation
# by chance. Both are in the estimate's standard errors.
warn_moved <- function(basis, move, noise, sample) {
  UseMethod("warn_moved")
}

#' @export
warn_moved.ocppe_basis <- function(basis, move, noise, sample) {
  if (move > 1) {
    warn("left_out_controls", "The lasso left out controls that matter together: adjusting for ",
         "them would move the estimate for ", names(move), " by about ", fixed(move, 1),
         " standard errors. Use `basis = \"adaptive\"`, which keeps all controls.")
  }
}

# With a heap or few values, more knots add so much noise that chance alone would often do this.
#' @export
warn_moved.ocppe_adaptive_basis <- function(basis, move, noise, sample) {
  if (move > 2 * max(1, noise)) {
    dosed <- takers_sample(treatment_samples(sample)[[1]])
    count <- richer_count(basis, knot_distribution(dosed, brief))
    warn("more_knots", "With more knots in ", listing(ticks(names(sample$treatments))), ", the ",
         "estimate for ", names(move), " would move by about ", fixed(move, 1), " standard ",
         "errors, so it depends on the curve more than its interval shows. Report it with ",
         "`control = ocppe_control(knots = ", count, ")` too.")
  }
}
