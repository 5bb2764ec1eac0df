#' Unconditional quantile partial effects
#'
#' How much a quantile of the outcome moves under the fit's interventions. It is the limit of the
#' outcome conditioned effect as the range shrinks to a point, and so it is noisier. On the adaptive
#' basis it is the effect in a range that narrows as the rows grow. The other bases divide by a
#' kernel density, and warn where that misses, as it does at a low quantile of a skewed outcome. The
#' effect is debiased under every method.
#'
#' @param fit A fit from [ocppe()], or fits pooled by [ocppe_pool()].
#' @param tau Quantile levels between 0 and 1. By default the middles of the fit's ranges.
#' @param level The confidence level.
#' @param uniform If `TRUE`, the intervals cover all rows of the result at once.
#' @return A data frame with a row per level within each intervention: `intervention`, `tau`, the
#'   outcome's `quantile`, `estimate`, `std.error`, `statistic`, `p.value`, `conf.low` and
#'   `conf.high`. At a mass point, a cap or the very end of the sample, the estimate is `NA`, with a
#'   warning. Until it is changed, the data frame is also a [result][ocppe-derived].
#' @examples
#' fit <- ocppe(bw ~ cigs | ., births_sim, nudge_shift(-1))
#' ocppe_uqpe(fit, tau = c(0.1, 0.5, 0.9))
#' @export
ocppe_uqpe <- function(fit, tau = NULL, level = 0.95, uniform = FALSE) {
  ranges <- (if (is_pooled(fit)) open_result(fit) else open_fit(fit)$estimates)$readings
  middles <- pmin(pmax(unique(ranges$tau1 + ranges$tau2) / 2, 1e-6), 1 - 1e-6)
  tau <- check_numbers(tau %||% middles, "tau", 0, 1)
  if (is_pooled(fit)) {
    return(new_frame(pool_each(fit, ocppe_uqpe, tau), level, uniform))
  }
  fit <- open_fit(fit)
  fit$estimates$interventions <- interventions <- unfollowed(fit$estimates$interventions)
  check_limit(cells(3, length(tau), length(interventions)), "estimates", "estimates",
              "Use fewer levels in `tau`.")
  distribution <- fit_outcome(fit)
  need_quantiles(fit, distribution)
  values <- quantiles(distribution, tau)
  way <- fit_procedure(fit$request)$quantiles
  effects <- switch(way$kind, narrow = narrow_effects, kernel = kernel_effects)
  found <- effects(fit, tau, distribution, way$plan)
  check_quantiles(fit, tau[found$absent])
  if (has_compliers(fit$sample)) {
    values <- complier_quantiles(fit_estimators(fit), interventions[[1]], tau)
  }
  readings <- as_readings(scale = "level", list(
    label = make.unique(with_plain_numbers(number(tau, 10)), " #"), tau1 = tau, tau2 = tau,
    lower = values, upper = values, from = values, to = values,
    reason = ifelse(found$absent, "the outcome has no density there", NA_character_)
  ))
  result <- make_result(
    about_fit("quantiles", fit$request, fit$sample,
              setdiff(fit$estimates$about$remark, change_remarks)),
    readings, interventions,
    replace(found$values, rep(found$absent, length(interventions)), NA),
    kept_scores(found$scored), found$map, mapped_errors(found$scored, found$map)
  )
  new_frame(new_derived("quantiles", result), level, uniform)
}

check_quantiles <- function(fit, absent) {
  if (length(absent) > 0) {
    warn("outcome_mass", "The outcome ", ticks(fit$sample$outcome),
         " has a mass point or an extreme at ", counted(length(absent), "level"), " (",
         listing(number(absent)), "), so it has no density there and the effect is NA. Choose ",
         "other levels in `tau`.")
  }
}

# The effects in a narrow range around each level: their `values`, the `map` to them from what was
# `scored`, and which levels are `absent`. `make_plan()` is the procedure's.
narrow_effects <- function(fit, tau, distribution, make_plan) {
  narrow <- narrow_ranges(fit, tau, distribution)
  interventions <- fit$estimates$interventions
  plan <- make_plan(narrow$table, distribution, interventions)
  scored <- score_effects(estimators_for(fit, plan), interventions)
  list(values = scored$estimate, absent = narrow$absent, scored = scored,
       map = linearized(scored, effect = along(seq_along(scored$estimate))))
}

# The effects from -a(q) / f(q), with a kernel density.
kernel_effects <- function(fit, tau, distribution, make_plan) {
  interventions <- fit$estimates$interventions
  # The effect's slope in the quantile, from two neighbours, carries the quantile's own error.
  reach <- pmin(0.1, tau / 2, (1 - tau) / 2)
  points <- lapply(list(own = tau, below = tau - reach, above = tau + reach), quantiles,
                   distribution = distribution)
  points <- lapply(points,
                   function(each) ifelse(each %in% distribution$caps$value, points$own, each))
  density <- densities(distribution, points$own, fit$request$control)
  influences <- Map(function(value, level, density) {
    (level - (sign(value - sample_outcome(fit$sample)) + 1) / 2) / density
  }, points$own, up_to(distribution, points$own, 0.5), density)
  plan <- make_plan(unlist(points, use.names = FALSE), distribution)
  scored <- score_effects(retrained(fit, plan), interventions, list(quantile = influences))
  at <- rep(seq_along(tau), length(interventions))
  position <- array(seq_along(scored$estimate), c(length(tau), 3, length(interventions)),
                    list(NULL, names(points), NULL))
  own <- c(position[, "own", ])
  rise <- scored$estimate[position[, "above", ]] - scored$estimate[position[, "below", ]]
  run <- (points$above - points$below)[at]
  absent <- points$own %in% c(sticky_values(distribution)$value, max(distribution$values))
  check_kernel(fit, tau[!absent], density[!absent], distribution)
  list(values = scored$estimate[own], absent = absent, scored = scored,
       map = linearized(scored, effect = along(own),
                           quantile = along(at, ifelse(run > 0, rise / run, 0))))
}

# A kernel misleads if it misses the density by this factor, and by this many standard errors.
kernel_miss <- list(factor = 1.2, errors = 3)

# Compares the kernel's `density` with the share of a narrow range over its length.
check_kernel <- function(fit, tau, density, distribution) {
  control <- fit$request$control
  distribution <- with_spread_ties(distribution, control)
  ends <- spread_quantiles(distribution$spread,
                           narrow_levels(tau, distribution, fit$sample, control))
  by_end <- function(values) drop(matrix(values, ncol = 2) %*% c(-1, 1))
  shares <- by_end(spread_levels(distribution$spread, ends))
  ratio <- density * by_end(ends) / shares
  noise <- 1 / sqrt(shares * effective_rows(fit$sample))
  off <- which(abs(log(ratio)) > pmax(log(kernel_miss$factor), kernel_miss$errors * noise))
  if (length(off) > 0) {
    warn("kernel", "At ", counted(length(off), "level"), " (", listing(number(tau[off])), "), the ",
         "kernel density of ", ticks(fit$sample$outcome), " is ", listing(number(ratio[off], 2)),
         " times what the rows nearby show, as with a skewed or rounded outcome. The effects are ",
         "divided by it. Use the default, `basis = \"adaptive\"`, which needs no density.")
  }
}
