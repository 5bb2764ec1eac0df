#' Effects on poverty, inequality and other measures
#'
#' How many fewer babies would weigh under 2,500 g, and what happens to the Gini index? A fit knows
#' how its interventions change the outcome's whole distribution, and so any [measure][measures] of
#' it. For a whole change the estimate is the measure after it less that before. For a nudge it is
#' a rate, as the fit's own effects are.
#'
#' It needs a fit on the default basis, and nothing else. The controls are not adjusted for again:
#' quantiles, and shares that end between two of the fit's slices, only add a few logits. The
#' estimates share one covariance and band, and follow the fit's weights, clusters and design.
#'
#' The mean, the standard deviation, the Gini index and shares of the total depend on the largest
#' outcomes. If a few rows hold much of the variance, they get a warning. The standard deviation is
#' the first to suffer: its interval has fewer degrees of freedom the fewer rows its error rests on,
#' and can still be too short. For wages or wealth prefer the Gini index or a ratio of quantiles.
#'
#' @param fit A fit from [ocppe()].
#' @param measures A [measure][measures], or a list of them, whose names become their labels.
#' @param x The result of `ocppe_measures()`.
#' @inheritParams ocppe-methods
#' @param ... For `plot()`, arguments of [plot.ocppe()]. Otherwise ignored, with a warning.
#' @return An object of class `ocppe_measures`; see [ocppe-derived]. `tidy()` gives a row per
#'   `measure` within each `intervention`: its present value `baseline`, the `estimate` of its
#'   change with the usual columns, and the band `band.low` to `band.high`. There shares run from 0
#'   to 1, while printouts, tables and plots show percentages and points.
#' @examples
#' fit <- ocppe(bw ~ cigs | ., mothers_sim, list(quit = change_to(0), half = change_to(~ cigs / 2)))
#' measures <- ocppe_measures(fit, list(measure_below(2500), measure_mean(), measure_sd()))
#' measures
#' plot(measures)
#' @order 1
#' @export
ocppe_measures <- function(fit, measures) {
  fit <- open_fit(fit)
  measures <- as_measures(if (!missing(measures)) measures)
  distribution <- fit_outcome(fit)
  kinds <- measure_kinds[vapply(measures, `[[`, "", "kind")]
  present <- present_distribution(distribution, fit$sample$outcome)
  once_each(Map(function(kind, m) (kind$check %||% nothing)(m, present), kinds, measures))
  parts <- needed_parts(kinds, measures, fit, distribution)
  moved <- score_distribution(fit, parts, distribution, "ocppe_measures()")
  check_tail(kinds, measures, fit$sample)
  at <- moved_distribution(present, parts, moved$curve, distribution$spread$origin)
  values_at <- function(x) {
    of <- at(x)
    unlist(Map(function(kind, m) kind$value(m, of), kinds, measures), use.names = FALSE)
  }
  found <- lapply(seq_along(fit$estimates$members), measured_change, moved, values_at)
  places <- measure_places(kinds, measures, present, parts)
  members <- fit$estimates$members
  about <- about_fit(fit$request, fit$sample, setdiff(fit$estimates$about$remark, change_remark))
  values <- unlist(lapply(found, `[[`, "value"))
  linear <- linear_in(moved$scored, do.call(rbind, lapply(found, `[[`, "slopes")))
  freedom <- vapply(kinds, function(kind) {
    min(about$freedom, if (!is.null(kind$freedom)) kind$freedom(fit$sample))
  }, 0, USE.NAMES = FALSE)
  new_derived("measures", joint_result(
    replace(about, "scale", "measure"), places, members,
    replace(values, rep(!is.na(places$reason), length(members)), NA), linear_covariance(linear),
    freedom
  ))
}

as_measures <- function(measures) {
  if (inherits(measures, "ocppe_measure")) measures <- list(measures)
  if (!is_list_of(measures, "ocppe_measure")) {
    bad_argument("measures", "a measure such as measure_gini(), or a list of them", measures)
  }
  check_limit(length(measures), "adjacent_ranges", "measures", "Ask for fewer at once.")
  measures
}

# The parts and quantiles that the measures ask for, with the `range` whose effect stands for each.
# The attribute says which of them each measure `uses`.
needed_parts <- function(kinds, measures, fit, distribution) {
  asked <- Map(function(kind, m) {
    found <- list()
    ask <- function(lower, upper) found[[length(found) + 1]] <<- c(lower, upper)
    kind$value(m, present_distribution(distribution, "", ask))
    found
  }, kinds, measures)
  distinct <- unique(c(list(c(0, 1)), do.call(c, unname(asked))))
  levels <- do.call(rbind, distinct)
  present <- present_distribution(distribution, "")
  is_point <- levels[, 1] == levels[, 2]
  parts <- list2DF(list(lower = levels[, 1], upper = levels[, 2],
                        is_absent = logical(nrow(levels))))
  parts$now <- mapply(function(lower, upper) {
    if (lower == upper) present$quantile(lower) else present$part(lower, upper)
  }, parts$lower, parts$upper)
  if (any(is_point)) {
    narrow <- narrow_ranges(fit, levels[is_point, 1], distribution)
    levels[is_point, ] <- as.matrix(narrow$table[c("tau1", "tau2")])
    parts$is_absent[is_point] <- narrow$absent
  }
  parts$range <- range_table(list(lower = levels[, 1], upper = levels[, 2], scale = "quantile"),
                             distribution)
  parts$is_absent <- parts$is_absent | !is.na(parts$range$reason)
  structure(parts, uses = lapply(asked, match, distinct))
}

measure_places <- function(kinds, measures, present, parts) {
  words <- unlist(Map(function(kind, m) with_plain_numbers(kind$words(m)), kinds, measures))
  names <- names(measures) %||% character(length(measures))
  is_absent <- vapply(attr(parts, "uses"), function(used) any(parts$is_absent[used]), NA)
  places <- list2DF(lapply(list(
    label = make.unique(ifelse(nzchar(names) & !is.na(names), names, words), " #"),
    now = unlist(Map(function(kind, m) kind$value(m, present), kinds, measures)),
    is_share = vapply(kinds, function(kind) isTRUE(kind$is_share), NA),
    reason = ifelse(is_absent, "its quantile lies on a mass point", NA_character_)
  ), unname))
  places[c("tau1", "tau2", "lower", "upper")] <- NA_real_
  if (any(is_absent)) {
    warn("outcome_mass", describe_absent(places), " Choose other levels of ", present$name, ".")
  }
  places
}

# How each member changes the means of the `parts` and the CDF's means over the slices, which
# together are x. `scored` has those `changes`, then those of any `starts`, and then the present x.
# That also has the centres of the two tails, which no member changes.
score_distribution <- function(fit, parts, distribution, what) {
  members <- fit$estimates$members
  plan <- fit_procedure(fit$request)$plan_distribution(parts$range, distribution, members, what)
  curve <- plan$whole$curve
  starts <- Filter(function(member) any(member$starts > 0), members)
  single <- c(lapply(members, `[`, "moves"), lapply(starts, function(m) list(moves = m$starts)))
  present <- c(
    lapply(seq_len(nrow(parts)), function(j) {
      range_mean(parts$range[j, ], "quantile", fit$sample)$influence
    }),
    slice_influences(plan, curve, fit$sample), tail_influences(plan, curve, fit$sample)
  )
  scored <- score_covariance(estimators_for(fit, plan), single, list(present = present))
  # A target's estimate is minus the change of the CDF over it.
  signs <- rep(c(1, -1), c(nrow(parts), length(curve$means)))
  unit <- min(distribution$sd, Filter(function(x) x > 0, distribution$iqr))
  list(
    scored = scored, curve = curve, members = members, signs = signs,
    changes = matrix(scored$estimate, length(signs)) * signs,
    starts = length(members) + match(member_labels(members), member_labels(starts)),
    units = c(rep(unit, nrow(parts)), rep(1, length(curve$means)), unit, unit)
  )
}

# Each row's response in each slice of the lattice, less its mean.
slice_influences <- function(plan, curve, sample) {
  outcome <- core_outcome(plan, sample)
  breaks <- curve$lattice$breaks
  rounding <- function(point) {
    if (is.null(outcome$steps)) 0 else
      pmax(outcome$steps / 2 - abs(point - outcome$values), 0)^2 / pmax(2 * outcome$steps, 1e-300)
  }
  lapply(seq_along(curve$means), function(k) {
    width <- breaks[k + 1] - breaks[k]
    within <- pmin(pmax(breaks[k + 1] - outcome$values, 0), width)
    (within + rounding(breaks[k + 1]) - rounding(breaks[k])) / width - curve$means[k]
  })
}

# Within the outer slices, a change of the CDF is taken to have the shape of the sample's own tail.
# These are the influences on the centre of each tail's area, which a few rows can decide.
tail_influences <- function(plan, curve, sample) {
  values <- core_outcome(plan, sample)$values
  breaks <- curve$lattice$breaks
  weights <- sample_weights(sample)
  Map(function(side, from) {
    beyond <- pmax(side * (values - from), 0)
    area <- mean(weights * beyond)
    if (area == 0 || length(breaks) < 3) {
      return(0 * beyond)
    }
    side * beyond / area * (beyond - mean(weights * beyond / area * beyond)) / 2
  }, c(-1, 1), breaks[c(2, length(breaks) - 1)])
}

# The measures' change for member `j`, and its `slopes` in all that was scored. `values_at(x)` gives
# the measures.
measured_change <- function(j, moved, values_at) {
  size <- length(moved$signs)
  # A column for each element of x.
  gradient <- function(x) {
    do.call(cbind, lapply(seq_along(x), function(k) {
      step <- replace(0 * x, k, 1e-4 * moved$units[k])
      (values_at(x + step) - values_at(x - step)) / (2 * step[k])
    }))
  }
  change <- c(moved$changes[, j], 0, 0)
  start <- if (is.na(moved$starts[j])) 0 * change else c(moved$changes[, moved$starts[j]], 0, 0)
  before <- gradient(start)
  if (isTRUE(moved$members[[j]]$is_whole)) {
    after <- gradient(change)
    found <- list(value = values_at(change) - values_at(start), present = after - before)
  } else {
    after <- before
    reach <- 1e-3 / max(abs(change) / moved$units, 1e-300)
    found <- list(value = drop(before %*% change),
                  present = (gradient(reach * change) - gradient(-reach * change)) / (2 * reach))
  }
  slopes <- matrix(0, nrow(before), length(moved$changes) + length(change))
  block <- function(k) (k - 1) * size + seq_len(size)
  signed <- function(gradient) sweep(gradient[, seq_len(size), drop = FALSE], 2, moved$signs, `*`)
  slopes[, block(j)] <- signed(after)
  if (!is.na(moved$starts[j])) slopes[, block(moved$starts[j])] <- signed(-before)
  slopes[, moved$scored$blocks$present] <- found$present
  list(value = found$value, slopes = slopes)
}
