# What a diagnosis advises.

failure_advice <- function(failure) {
  if (!is.null(failure)) paste("The fit could not be compared with a richer basis:", failure)
}

basis_advice <- function(basis, diagnosis, fit) {
  UseMethod("basis_advice")
}

# The debiasing weights make up for a CDF that misses, so its calibration calls for no change. The
# fit's own warnings are part of the advice already.
#' @export
basis_advice.ocppe_adaptive_basis <- function(basis, diagnosis, fit) {
  richer <- diagnosis$richer
  is_new <- function(kind) !paste0("ocppe_warning_", kind) %in% fit$notes$class
  c(
    if (is_new("more_knots")) {
      moved_advice(diagnosis, richer$move > 1 & (richer$z > 3 | richer$move > 2),
                   "Report it with more `knots` in ocppe_control() too.")
    },
    if (is_new("confounding_left")) missed_advice(diagnosis$missed, missed_remedy(fit$request))
  )
}

#' @export
basis_advice.ocppe_basis <- function(basis, diagnosis, fit) {
  gaps <- abs(diagnosis$calibration$fitted - diagnosis$calibration$observed)
  c(
    moved_advice(diagnosis, diagnosis$richer$move > 1, "Use `basis = \"adaptive\"`."),
    missed_advice(diagnosis$missed, "Use `learner = learner_boost()` on the adaptive basis."),
    if (any(gaps > pmax(0.05, 4 * diagnosis$calibration$std.error))) {
      "The fitted CDFs miss the observed shares by more than chance. Use `basis = \"adaptive\"`."
    },
    if (any(debiasing_moves(diagnosis$estimates) > 3)) {
      paste("Debiasing moves some estimate by over 3 standard errors, so the CDF alone misses part",
            "of the effect. Compare richer bases with ocppe_compare().")
    }
  )
}

#' @export
basis_advice.ocppe_polynomial_basis <- function(basis, diagnosis, fit) {
  c(NextMethod(), curvature_advice(fit))
}

moved_advice <- function(diagnosis, moved, remedy) {
  if (any(moved, na.rm = TRUE)) {
    paste0("With ", diagnosis$richer_words, ", an estimate moves by ",
           fixed(max(diagnosis$richer$move, na.rm = TRUE), 1), " standard errors, so the result ",
           "depends on the basis more than the intervals show. ", remedy)
  }
}

missed_advice <- function(missed, remedy) {
  if (is_missed(missed)) paste(describe_missed(missed), remedy)
}

weights_advice <- function(diagnosis, fit) {
  representer <- diagnosis$representer
  treatment <- ticks(diagnosis$treatment)
  rows <- effective_rows(fit$sample)
  # The lasso leaves gaps up to its penalty by design, so only clearly larger ones count.
  allowed <- max(0.1, 2 * log(log(rows)) * sqrt(log(max(count_offered(fit), rows)) / rows))
  unbalanced <- unique(diagnosis$balance$term[abs(diagnosis$balance$after) > allowed])
  dominated <- representer$intervention[which(representer$top_share > max(0.1, 25 / rows))]
  inflated <- representer$intervention[which(representer$inflation > 50 &
                                               is.null(fit$sample$instruments))]
  c(
    if (length(unbalanced) > 0) {
      paste0("The debiasing leaves ", listing(ticks(unbalanced)), " unbalanced, so some bias may ",
             "remain. Use method \"pooled\", with a smaller `riesz_factor` in ocppe_control().")
    },
    if (length(dominated) > 0) {
      paste0("One row holds over a tenth of the squared debiasing weights for ",
             listing(quotes(dominated)),
             ". Look for outliers in ", treatment, " and the weights, merge ",
             "rare categories, or use a smaller basis or fewer `knots`.")
    },
    if (length(inflated) > 0) {
      paste0("The basis leaves little independent variation in ", treatment,
             " for ", listing(quotes(inflated)), ", so the estimates rest on little. ",
             "Check that no control measures the treatment itself.")
    }
  )
}

# The representer involves the velocity's own slope. If the velocity bends in the treatment, the
# built-in bases cannot follow it, and their balance does not show that.
curvature_advice <- function(fit) {
  treatment <- drop(scale(sample_treatment(fit$sample)))
  bends <- function(intervention) {
    velocity <- intervention$velocity
    if (is.null(velocity) || !is.null(intervention$spline)) {
      return(FALSE)
    }
    left <- function(degree) sum(qr.resid(qr(outer(treatment, 0:degree, `^`)), velocity)^2)
    left(1) - left(4) > 0.05 * sum(velocity^2)
  }
  curved <- fit$estimates$interventions[vapply(fit$nuisances[[1]]$moves, bends, NA)]
  if (length(curved) > 0) {
    paste0("The velocity of ", listing(quotes(vapply(curved, `[[`, "", "label"))), " bends in ",
           ticks(treatment_name(fit$sample)), ", which this basis may not follow. Use ",
           "`basis = \"adaptive\"`.")
  }
}
