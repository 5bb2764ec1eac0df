#' Effects on poverty, inequality and other measures
#'
#' How many fewer babies would weigh under 2,500 g, and what happens to the Gini index? A fit knows
#' how its interventions change the outcome's whole distribution, and so any [measure][measures] of
#' it. For a whole change the estimate is the measure after it less that before. For a nudge it is
#' a rate, as the fit's own effects are.
#'
#' It needs a fit on the default basis, and nothing else. The controls are not adjusted for again,
#' though a quantile or a line fits the logits anew. A share under a line is exact on a count, too.
#' The estimates share one covariance and band, and follow the fit's weights, clusters and design.
#'
#' The mean, the standard deviation, the Gini index and shares of the total depend on the largest
#' outcomes. If a few rows hold much of the variance, they get a warning. The standard deviation is
#' the first to suffer: its interval has fewer degrees of freedom the fewer rows its error rests on,
#' and can still be too short. For wages or wealth prefer the Gini index or a ratio of quantiles.
#'
#' @param fit A fit from [ocppe()] or [ocppe_did()], or fits pooled by [ocppe_pool()].
#' @param measures A [measure][measures], or a list of them, whose names become their labels.
#' @return An object of class `ocppe_measures`; see [ocppe-derived]. `tidy()` gives a row per
#'   `measure` within each `intervention`: its `baseline`, the `estimate` of its change
#'   with the usual columns, and the band `band.low` to `band.high`. There shares run from 0
#'   to 1, while printouts, tables and plots show percentages and points. The baseline is
#'   the present value, or for a contrast that under its `from`.
#' @seealso [ocppe_levels()] and [ocppe_ratio()]. [ocppe_groups()] and [ocppe_sensitivity()] take
#'   the mean, and shares and gaps at a fixed line.
#' @examples
#' fit <- ocppe(bw ~ cigs | ., mothers_sim, list(quit = change_to(0), half = change_to(~ cigs / 2)))
#' measures <- ocppe_measures(fit, list(measure_below(2500), measure_mean(), measure_sd()))
#' measures
#' plot(measures)
#' @export
ocppe_measures <- function(fit, measures) {
  measures <- as_measures(if (!missing(measures)) measures)
  if (is_pooled(fit)) {
    return(pool_each(fit, ocppe_measures, measures))
  }
  if (inherits(fit, "ocppe_did")) {
    return(adoption_measures(open_derived(fit, "fit"), measures))
  }
  fit <- open_fit(fit)
  measured <- read_measures(fit, measures)
  interventions <- unfollowed(fit$estimates$interventions)
  readings <- measured$readings
  scored <- score_readings(measured$worlds, interventions)
  starts <- reading_contrasts(measured$worlds, lapply(interventions, change_side, "before"))
  about <- about_fit("measures", fit$request, fit$sample,
                     setdiff(fit$estimates$about$remark, change_remarks))
  freedom <- vapply(kinds_of(measures), function(kind) {
    min(about$freedom, if (!is.null(kind$freedom)) kind$freedom(asked_sample(fit$sample)))
  }, 0, USE.NAMES = FALSE)
  values <- replace(scored$estimate, rep(!is.na(readings$reason), length(interventions)), NA)
  baseline <- readings$now + map_values(starts, measured$worlds$values)
  new_derived("measures", measures = measures, make_result(
    about, readings, interventions, values, kept_scores(scored), freedom = freedom,
    details = list(baseline = baseline)
  ))
}

kinds_of <- function(measures) {
  measure_kinds[vapply(measures, `[[`, "", "kind")]
}

# Whether each is a mean over people.
are_additive <- function(measures) {
  unlist(Map(function(kind, m) isTRUE(kind$adds_up) && !isTRUE(m[["relative"]]), kinds_of(measures),
             measures))
}

# The `readings` that stand for the `measures`, and those of each move's `worlds`.
read_measures <- function(fit, measures) {
  distribution <- fit_outcome(fit)
  kinds <- kinds_of(measures)
  present <- present_distribution(distribution, fit$sample$outcome)
  once_each(Map(function(kind, m) (kind$check %||% nothing)(m, present), kinds, measures))
  parts <- needed_parts(kinds, measures, fit, distribution)
  lines <- needed_lines(measures, distribution, fit$estimates$interventions)
  estimators <- world_estimators(fit, parts$range, distribution, "ocppe_measures()", lines)
  check_tail(kinds, measures, asked_sample(fit$sample))
  note_steps(parts$lower[parts$lower == parts$upper], measures, distribution, present$name)
  at <- moved_distribution(present, parts, estimators[[1]]$nuisances$plan$whole$curve, distribution,
                           lines)
  read <- function(x) {
    of <- at(x)
    unlist(Map(function(kind, m) kind$value(m, of), kinds, measures), use.names = FALSE)
  }
  list(worlds = read_worlds(estimators, read, parts$range, distribution, lines),
       readings = measure_readings(kinds, measures, present, parts))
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

measure_readings <- function(kinds, measures, present, parts) {
  words <- unlist(Map(function(kind, m) with_plain_numbers(kind$words(m)), kinds, measures))
  names <- names(measures) %||% character(length(measures))
  is_absent <- vapply(attr(parts, "uses"), function(used) any(parts$is_absent[used]), NA)
  readings <- as_readings(scale = "measure", lapply(list(
    words = words,
    label = make.unique(ifelse(nzchar(names) & !is.na(names), names, words), " #"),
    now = unlist(Map(function(kind, m) kind$value(m, present), kinds, measures)),
    is_share = vapply(kinds, function(kind) isTRUE(kind$is_share), NA),
    reason = ifelse(is_absent, "its quantile lies on a mass point", NA_character_)
  ), unname))
  if (any(is_absent)) {
    warn("outcome_mass", describe_absent(readings), " Choose other levels of ", present$name, ".")
  }
  readings
}
