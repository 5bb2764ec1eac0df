#' A policy adopted at different dates
#'
#' Differences in differences, for the mean and for ranges of the outcome: did the policy lift the
#' bottom of the distribution, and was that not moving before? It takes panels, balanced or not, and
#' repeated cross-sections, with two periods or staggered adoption. On the whole range it is the
#' estimator of Callaway and Sant'Anna (2021).
#'
#' A *cohort* is the units that adopt the policy in one period. Its change since the period before
#' is set against that of the cohorts that are still untreated, each in its own distribution. The
#' estimates average all treated rows. They assume that without the policy, each range's mean would
#' have changed alike in the treated and the comparison cohorts. [ocppe_events()] tests that on the
#' earlier periods. Ties in the outcome are taken as they are, and are not spread.
#'
#' The data is a panel if no unit has two rows in a period. A comparison then uses the units that
#' are seen in both periods, with their controls and weights as in the base period. Units that are
#' treated from the start, or whose date of adoption cannot be seen, are dropped with a note.
#'
#' @param formula `outcome ~ treated | controls | unit + period`, with `1` for no controls.
#'   `treated` has two values, and takes the second from the period in which a unit adopts the
#'   policy. In cross-sections the unit is what adopts it, such as a state. Periods are numbers,
#'   dates or a factor, and only their order counts. The comparison rows are weighted to have the
#'   treated rows' means of the controls, which the policy must not move.
#' @inheritParams ocppe
#' @param ranges Quantile levels, as in [ocppe()]. By default the whole and its quarters.
#' @param weights,cluster As in [ocppe()]. The clusters are the units by default, or with only two
#'   units the rows. Intervals use Student's t, on the treated clusters less one, or the
#'   comparison's if those are fewer. A range of a panel holds only some of its units, and may have
#'   fewer still.
#' @param comparison `"not yet"` compares with all units that are still untreated, and `"never"`
#'   with those that stay so throughout.
#' @param anticipation How many periods before adoption the policy may already act. The base period
#'   is the last before those.
#' @param control From [ocppe_control()], of which `bootstrap`, `threads` and `progress` count.
#' @return A [result][ocppe-derived] of class `ocppe_did`, which [ocppe_events()],
#'   [ocppe_measures()], [ocppe_levels()] and [ocppe_ratio()] take too. `tidy()` gives a row for
#'   each range. `summary()` adds the test of earlier trends as `test`, and in `cohorts` each
#'   `cohort` with its `units` and `rows`.
#' @references Callaway, B. and Sant'Anna, P. H. C. (2021). Difference-in-differences with multiple
#'   time periods. *Journal of Econometrics*, 225, 200-230.
#' @seealso `vignette("adoption")`
#' @examples
#' # Simulated people in 30 states. The policy lifts the lowest incomes most.
#' people <- data.frame(state = sample(30, 9000, TRUE), year = sample(2001:2006, 9000, TRUE))
#' people$policy <- people$year >= c(2003, 2005, Inf)[people$state %% 3 + 1]
#' people$income <- with(people, 10 + state / 20 + policy / 2 + rnorm(9000, sd = 1 - policy / 5))
#' fit <- ocppe_did(income ~ policy | 1 | state + year, people)
#' summary(fit)
#' plot(ocppe_events(fit))
#' @export
ocppe_did <- function(formula, data, ranges = NULL, weights, cluster, subset,
                      comparison = "not yet", anticipation = 0, control = ocppe_control(), design) {
  call <- portable_call(with_design_as_data(match.call()), "ocppe_did")
  env <- parent.frame()
  if (missing(formula)) {
    abort("formula", "`formula` is missing. ", adoption_shape)
  }
  request <- list(ranges = if (!is.null(ranges)) adoption_ranges(ranges),
                  control = as_control(control), seed = draw_seed())
  comparison <- check_choice(comparison, "comparison", c("not yet", "never"))
  anticipation <- check_count(anticipation, "anticipation", 0)
  data <- as_data(if (!missing(design)) design else if (!missing(data)) data)
  arguments <- row_arguments(environment(), env, c("weights", "cluster", "subset"))
  recorded <- record_conditions(with_plain_numbers({
    data <- open_data(data, arguments)
    given <- read_call(formula, data$columns, data$arguments, env, NULL)
    adoption <- make_adoption(given, request, comparison, anticipation)
    readings <- adoption_readings(adoption)
    adoption_result("did", adoption, range_reader(readings$tau1, readings$tau2), readings)
  }))
  replace(recorded$value, c("call", "notes"), list(call, recorded$notes))
}

adoption_ranges <- function(ranges) {
  ranges <- as_ranges(ranges)
  if (ranges$scale == "outcome") {
    abort("ranges", "The ranges of ocppe_did() are quantiles of each cohort's own outcomes, and ",
          "cannot be given in its units. Give quantile levels, or use ocppe_measures() with ",
          "measure_below().")
  }
  ranges
}

# The ends of a range differ between cohorts and periods, so only its levels are kept.
adoption_readings <- function(adoption) {
  sample <- adoption$sample
  distribution <- outcome_distribution(sample, adoption$request$control)
  check_far_codes(distribution, ticks(sample$outcome))
  ranges <- adoption$request$ranges %||%
    as_ranges(if (is_binary(distribution)) 0:1 else cbind(c(0, 0:3 / 4), c(1, 1:4 / 4)))
  table <- range_table(possible_ranges(ranges, sample, distribution), distribution)
  as_readings(table[c("label", "tau1", "tau2")], "quantile")
}

#' An event study
#'
#' The effects of [ocppe_did()] by the time since adoption, or by cohort. `plot()` gives a panel for
#' each range, with the base period marked and a band that is uniform over all of them. The times
#' before the base test the assumption, in every range at once: `ocppe_test(x, "no_trend")`.
#'
#' Time counts periods, and not their values. Each time averages the cohorts that are seen at it, so
#' the late times describe only the early adopters.
#'
#' @param x The result of [ocppe_did()], or its [ocppe_measures()]. Either may be pooled.
#' @param by `"time"`, or `"cohort"` for each cohort's average after it adopts.
#' @return A [result][ocppe-derived] of class `ocppe_events`. `tidy()` gives each estimate's `time`
#'   or `cohort`, and names its range or measure as its `reading`. The base period has no row.
#' @inherit ocppe_did examples
#' @export
ocppe_events <- function(x, by = "time") {
  by <- check_choice(by, "by", c("time", "cohort"))
  if (is_pooled(x)) {
    return(pool_each(x, ocppe_events, by))
  }
  if (!is_adoption(x)) bad_argument("x", "the result of ocppe_did(), or its measures", x)
  x <- open_derived(x)
  result <- if (by == "time") x$events else
    events_result(score_adoption(x$adoption, x$reader, by)[[by]], by, x$estimates, x$adoption,
                  x$reader)
  few <- Filter(function(each) each$clusters < fewest_treated_clusters, result$interventions)
  if (length(few) > 0) {
    warn("few_clusters", "The estimates for ", listing(intervention_labels(few)), " rest on one ",
         "or two treated clusters, so their intervals cannot be trusted.")
  }
  new_derived("events", result)
}

#' @export
earlier_periods.ocppe_derived <- function(x) {
  if (is_adoption(imputed_results(x)[[1]] %||% x)) quietly(ocppe_events(x)) else x
}

#' @export
summary.ocppe_did <- function(object, alternative = "two.sided", ...) {
  warn_unused(...)
  did <- open_derived(object, "object")
  result <- did$estimates
  test <- if (!is.null(result$bootstrap)) {
    tryCatch(ocppe_test(did, "no_trend"), ocppe_error_nothing_to_test = nothing)
  }
  heading <- c(strwrap(result_title(result), line_width(), exdent = 2), "",
               fields(adoption_lines(did$adoption, result, test)))
  summary <- summarize_result(result, heading, did$notes$message, NULL, alternative)
  cohorts <- cohort_table(did$adoption)
  columns <- list(Cohort = cohorts$cohort, Units = big(cohorts$units), Rows = big(cohorts$rows))
  replace(summary, c("test", "cohorts", "columns"), list(test, cohorts, columns))
}

adoption_lines <- function(adoption, result, test) {
  sample <- adoption$sample
  names <- adoption$names
  controls <- unique(unlist(sample$control_terms))
  dropped <- count_dropped(sample$dropped)
  c(list(
    Intervention = describe_intervention(result$interventions[[1]]),
    Rows = paste0(big(count_rows(sample)), " used, ", big(dropped), " dropped",
                  if (sample$dropped$missing > 0) {
                    paste0(" (missing: ", describe_missing(sample$dropped$by_variable), ")")
                  }),
    Data = paste(if (adoption$is_panel) "a panel of" else "cross-sections in",
                 counted(length(unique(adoption$unit)), "unit"), "of", names[["unit"]], "and",
                 counted(length(unique(adoption$period)), "period"), "of", names[["period"]]),
    Controls = if (length(controls) == 0) "none" else paste0(listing(controls, 30), ", balanced")
  ), sample$dependence$lines, list(
    `Earlier trends` = if (!is.null(test)) {
      paste0(p_words(test$p.value), ", that they were parallel",
             if (nrow(result$readings) > 1) " in every range")
    } else if (!is.null(result$bootstrap)) {
      "cannot be tested, with no period before the base"
    }
  ))
}

cohort_table <- function(adoption) {
  cohorts <- sort(unique(adoption$cohort))
  count <- function(rows) tabulate(match(adoption$cohort[rows], cohorts), length(cohorts))
  list2DF(list(cohort = replace(adoption$labels[pmin(cohorts, length(adoption$labels))],
                                cohorts == Inf, "never"),
               units = count(!duplicated(adoption$unit)), rows = count(TRUE)))
}
