#' Predict the outcome after a finite change
#'
#' Gives each range's mean outcome after an intervention of size `delta`: its present mean plus
#' `delta` times the effect. This is a first-order approximation, so keep `delta` small, and use
#' [change_to()] for a large change. The people in a range are those who are in it now. The standard
#' error covers both the mean and the effect.
#'
#' @param object A fit from [ocppe()], or fits pooled by [ocppe_pool()].
#' @param delta One or more sizes of the change. For `nudge_scale(-1)`, 0.1 is a cut of 10%. A
#'   whole change takes only 1.
#' @param level The confidence level.
#' @param uniform If `TRUE`, the intervals cover all rows of the result at once.
#' @param ... Not used. There is no `newdata`: the effects are averages over the fitted rows.
#' @return A data frame with a row per estimate and `delta`: `term`, `intervention`, `tau1`, `tau2`,
#'   `delta`, the present mean `baseline`, and the prediction's `estimate`, `std.error`, `conf.low`
#'   and `conf.high`. Until it is changed, it is also a [result][ocppe-derived].
#' @examples
#' fit <- ocppe(bw ~ cigs | ., births_sim, nudge_scale(-1), ranges = c(0.05, 0.5, 0.95))
#' predict(fit, delta = c(0, 0.1))
#' @export
predict.ocppe <- function(object, delta = 1, level = 0.95, uniform = FALSE, ...) {
  if (...length() > 0 || is.list(delta)) {
    abort("argument", "predict() on a fit takes `delta`, the size of the change, and no new data. ",
          "To say whom to nudge in new data, use ocppe_policy().")
  }
  if (is_pooled(object)) {
    return(new_frame(pool_each(object, stats::predict, delta), level, uniform))
  }
  fit <- open_fit(object)
  need_known_people(fit, "predict()", "For their means under each treatment, use ocppe_levels().")
  delta <- check_numbers(delta, "delta")
  check_predicted_changes(fit$estimates$interventions, delta)
  check_predicted_doses(fit, delta)
  effects <- fit$estimates
  means <- present_means(effects$readings, fit$sample)
  scored <- score_effects(fit_estimators(fit), effects$interventions, list(mean = means$influences))
  effect <- rep(seq_along(effects$values), length(delta))
  range <- effects$index$reading[effect]
  size <- rep(delta, each = length(effects$values))
  baseline <- means$values[range]
  map <- linearized(scored, mean = along(range), effect = along(effect, size))
  result <- make_result(
    about_fit("predictions", fit$request, fit$sample, effects$about$remark), effects$readings,
    sized_interventions(effects$interventions, delta), baseline + size * effects$values[effect],
    kept_scores(scored), map, mapped_errors(scored, map),
    details = list(baseline = baseline, effect = names(effects$values)[effect])
  )
  new_frame(new_derived("predictions", result), level, uniform)
}

#' @export
predict.ocppe_pooled <- predict.ocppe

# The interventions at each size in turn.
sized_interventions <- function(interventions, delta) {
  sizes <- make.unique(with_plain_numbers(number(delta, 7)), " #")
  do.call(c, Map(function(delta, size) {
    lapply(interventions, function(intervention) {
      intervention$name <- intervention$label
      if (length(sizes) > 1) intervention$label <- paste0(intervention$label, ", delta = ", size)
      c(intervention, delta = delta)
    })
  }, delta, sizes))
}

most_outside_share <- 0.1

# A straight line through the derivative says little of doses that nobody has.
check_predicted_doses <- function(fit, delta) {
  shares <- Map(function(sample, nuisances) {
    treatment <- sample_treatment(sample)
    nudges <- Filter(Negate(is_whole), nuisances$moves)
    vapply(delta, function(size) {
      max(0, vapply(nudges, function(move) {
        after <- treatment + size * move_velocity(move, sample)
        mean(asked_weights(sample) * (after < min(treatment) | after > max(treatment)))
      }, 0))
    }, 0)
  }, treatment_samples(fit$sample), fit$nuisances)
  shares <- Reduce(pmax, shares)
  if (max(shares) > most_outside_share) {
    warn("overlap", "`delta = ", number(delta[which.max(shares)]), "` moves ", percent(max(shares)),
         " of the rows outside the observed treatments, where a straight line can be far off. Use ",
         "a smaller `delta`, or fit the whole change with change_to().")
  }
}

check_predicted_changes <- function(interventions, delta) {
  if (any(vapply(interventions, has_start, NA))) {
    abort("argument", "This fit compares two treatments that the data do not have, so there is no ",
          "present mean to add to. For the mean under each, use ocppe_levels().")
  }
  if (has_changes(interventions) && any(delta != 1)) {
    abort("argument", "A whole change has a size of its own, so leave out `delta`. For another ",
          "size, fit another change_to().")
  }
}
