# The result for a fit's ranges.

# `outcome` comes from `plan_outcome()`.
make_estimates <- function(estimators, sample, outcome, interventions) {
  ranges <- outcome$ranges
  if (has_compliers(sample)) ranges <- complier_ranges(ranges, estimators, interventions[[1]])
  request <- estimators[[1]]$request
  probes <- lapply(estimators, if (fit_procedure(request)$is_probed) basis_probes else nothing)
  changes <- lapply(probes, function(probe) as.list(probe$changes))
  scored <- score_effects(estimators, interventions, probes = changes)
  if (!all(is.finite(scored$estimate), is.finite(scored$covariance))) {
    abort("overflow", "The effects are too large to compute. Rescale the outcome ",
          ticks(sample$outcome), ", the treatment ", listing(ticks(names(sample$treatments))),
          " or the nudge.")
  }
  remark <- c(describe_among(sample), outcome$remark,
              if (has_compliers(sample)) describe_compliers(sample) else
                describe_changes(interventions, ranges),
              unlist(lapply(estimators, describe_nudges)), describe_first_stage(estimators[[1]]),
              describe_unmoved(scored, ranges, interventions))
  readings <- as_readings(ranges, request$ranges$scale)
  estimates <- range_result("ranges", request, sample, remark, readings, interventions, scored,
                            rep(!is.na(ranges$reason), length(interventions)),
                            freedom = change_freedom(estimators, interventions, ranges))
  check_probed(scored$probed, probes, estimates, estimators[[1]]$basis, sample)
  lapply(estimators, note_wide_nudges, interventions)
  check_held_out_clusters(estimators, interventions)
  estimates
}

describe_nudges <- function(estimator) {
  sample <- estimator$sample
  still <- treatment_kind(sample)$still
  has_still <- !is.null(still) && any(is_asked(sample) & !is_in_reach(sample, still))
  if (has_still && any(vapply(estimator$nuisances$moves, is_nudging, NA))) {
    paste0("A nudge moves only those whose ", treatment_name(sample), " is ",
           describe_others(still), ". Its effect is averaged over everyone",
           if (!is.null(sample[["among"]])) " asked about", ", moved or not.")
  }
}

describe_among <- function(sample) {
  if (!is.null(sample[["among"]])) {
    paste0("Effects, ranges and measures are those of the people with ", sample$among$words,
           ". The other rows serve as their comparison.")
  }
}

# The effects in ranges that were `scored`, of which the `absent` become NA. An estimate is for all
# of its range, or for a group's `share` of it, with its own `freedom`.
range_result <- function(kind, request, sample, remark, readings, interventions, scored, absent,
                         share = 1, freedom = Inf, details = list()) {
  about <- about_fit(kind, request, sample, remark)
  values <- replace(unname(scored$estimate), absent, NA)
  shares <- share * rep(readings$tau2 - readings$tau1, length(interventions))
  skews <- fit_procedure(request)$band_skews(values, sqrt(diag(scored$covariance)), shares, sample)
  result <- make_result(about, readings, interventions, values, kept_scores(scored),
                        plugin = scored$plugin, freedom = pmin(freedom, about$freedom),
                        skews = skews, details = details)
  check_zero_errors(result$values, result$errors)
  result
}

check_zero_errors <- function(values, errors) {
  exact <- names(which(errors <= 1e-12 * abs(values) & values != 0))
  if (length(exact) > 0) {
    warn("zero_error", "The standard error is zero for ", listing(quotes(exact)), ", as in a ",
         "design that samples its whole population. That is no measure of an effect's ",
         "uncertainty. Leave out `fpc`, and check the clusters and strata.")
  }
}

describe_unmoved <- function(scored, ranges, interventions) {
  is_unmoved <- scored$estimate == 0 & diag(scored$covariance) == 0 | !is.na(ranges$reason)
  unmoved <- interventions[colMeans(matrix(is_unmoved, nrow(ranges))) == 1 & anyNA(ranges$reason)]
  if (length(unmoved) > 0) {
    paste0(listing(quotes(intervention_labels(unmoved))), " moves nobody, so its effects and ",
           "their standard errors are exactly zero.")
  }
}
