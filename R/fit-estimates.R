# The estimates, with their covariance and bootstrap.

# ranges     from `range_table()`
# members    the interventions; see `resolve_nudges()`
# values     the debiased estimates, named, which run through the ranges within each member
# plugin     the same before debiasing
# vcov       their covariance
# bootstrap  NULL without draws. Else the bootstrap's `errors`, each draw's `largest` studentised
#            error, and the `draws` themselves if they would be slow to redo.
new_estimates <- function(ranges, members, values, plugin, vcov, bootstrap) {
  count <- nrow(ranges) * length(members)
  new_record(
    "estimates",
    list(ranges = ranges, members = members, values = values, plugin = plugin, vcov = vcov,
         bootstrap = bootstrap),
    members = !anyDuplicated(member_labels(members)), values = length(names(values)) == count,
    plugin = length(plugin) == count, vcov = identical(dim(vcov), c(count, count)),
    bootstrap = length(bootstrap$errors) %in% c(0, count)
  )
}

make_estimates <- function(estimators, ranges, members) {
  request <- estimators[[1]]$request
  sample <- estimators[[1]]$sample
  scored <- score_covariance(estimators, members,
                             probes = lapply(estimators, fit_procedure(request)$probes))
  if (!all(is.finite(scored$estimate), is.finite(scored$covariance))) {
    abort("overflow", "The effects are too large to compute. Rescale the outcome ",
          ticks(sample$outcome), ", the treatment ", ticks(treatment_name(sample)),
          " or the nudge.")
  }
  estimates <- assemble_estimates(
    request, sample, ranges, members, scored, absent = rep(!is.na(ranges$reason), length(members)),
    draw = function(covariance) bootstrap_draws(request, covariance, estimators, members)
  )
  check_left_out(scored$probed, estimates)
  check_held_out_clusters(estimators, members)
  estimates
}

# `scored` has an `estimate`, a `plugin` and a `covariance`, of which the `absent` become NA. An
# estimate is for all of its range, or for a group's `share` of it.
assemble_estimates <- function(request, sample, ranges, members, scored, absent, share = 1,
                               draw = function(covariance) normal_draws(request, covariance)) {
  index <- estimate_index(list(ranges = ranges, members = members))
  names <- ranges$label[index$range]
  if (length(members) > 1) {
    names <- paste0(member_labels(members)[index$intervention], ":", names)
  }
  covariance <- structure(scored$covariance, dimnames = list(names, names))
  covariance[absent, ] <- covariance[, absent] <- NA
  values <- stats::setNames(replace(scored$estimate, absent, NA), names)
  skews <- fit_procedure(request)$band_skews(
    values, covariance, share * (ranges$tau2 - ranges$tau1)[index$range], sample
  )
  new_estimates(
    ranges, members, values, replace(scored$plugin, absent, NA), covariance,
    if (request$control$bootstrap > 0) bootstrap_summary(draw(covariance), covariance, skews)
  )
}

# One row per estimate: the positions of its range and its intervention.
estimate_index <- function(estimates) {
  ranges <- nrow(estimates$ranges)
  members <- length(estimates$members)
  list(range = rep(seq_len(ranges), members), intervention = rep(seq_len(members), each = ranges))
}
