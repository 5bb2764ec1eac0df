#' Tests over ranges and interventions
#'
#' Each test takes the largest of a set of contrasts between estimates, and compares it with the
#' same maximum in the fit's bootstrap draws. It is joint over all the ranges and interventions
#' that are not left out by `range` and `intervention`.
#'
#' | `null` | the largest of |
#' | --- | --- |
#' | `"no_effect"` | the absolute effects |
#' | `"equal_ranges"` | the gaps to their average, over ranges and runs of adjacent ranges |
#' | `"equal_interventions"` | the gaps to their average, over interventions |
#' | `"equal_levels"` | the same over a treatment's levels, with the one that they start from |
#' | `"best_intervention"` | the amounts by which another intervention beats `best` |
#' | `"equal_groups"` | the gaps to their average, over the groups within each range |
#' | `"equal_results"` | the same over the results of [ocppe_join()], intervention by intervention |
#' | `"no_trend"` | the absolute effects before the base period of [ocppe_did()] |
#'
#' The best intervention is the one with the largest effect, in every range tested. Ranges without
#' an estimate, and contrasts that are zero by construction, are left out.
#'
#' @param fit A fit from [ocppe()], or any other [result][ocppe-derived].
#' @param null The hypothesis; see Details. For groups the default is `"equal_groups"`.
#' @param best For `"best_intervention"`, the candidate, by position or label.
#' @param intervention,range The interventions and ranges to test, by position or label. All by
#'   default. `range` also picks measures and quantiles.
#' @param scaled Whether each contrast is divided by its standard error. `FALSE` gives the paper's
#'   form, in which the noisiest contrasts dominate.
#' @param level The confidence level of the set for the best intervention.
#' @return `ocppe_test()` gives an `htest`. For `"best_intervention"` its `confidence.set` holds
#'   the interventions that cannot be rejected as the best. `ocppe_best()` gives that set as a data
#'   frame, with each `intervention`'s `statistic`, `p.value` and `in.set`.
#' @examples
#' nudges <- list(fewer = nudge_shift(-1), tax = nudge_scale(-0.13), level = nudge_spread(-0.5))
#' fit <- ocppe(bw ~ cigs | ., births_sim, nudges)
#' ocppe_test(fit, "equal_ranges", intervention = "fewer")
#' ocppe_test(fit, "best_intervention", best = "level", range = 5:9)
#' ocppe_best(fit, range = 5:9)
#' @export
ocppe_test <- function(fit, null = "no_effect", best = NULL, intervention = NULL, range = NULL,
                       scaled = TRUE, level = 0.95) {
  result <- open_result(if (identical(null, "no_trend")) earlier_periods(fit) else fit, "fit")
  if (missing(null) && result$about$kind == "groups" && is.null(result$about$less)) {
    null <- "equal_groups"
  }
  null <- check_choice(null, "null", names(null_titles))
  setup <- test_setup(result, intervention, range, scaled)
  found <- if (null == "best_intervention") {
    test_best(setup, best, check_level(level))
  } else {
    maximum_test(setup, null_contrasts[[null]](setup))
  }
  test <- list(
    statistic = stats::setNames(found$statistic, if (scaled) "max z" else "max contrast"),
    parameter = c(contrasts = found$contrasts),
    p.value = found$p.value,
    alternative = found$alternative %||% null_alternatives[[null]],
    method = paste("Bootstrap test of", null_titles[[null]]),
    data.name = describe_tested(setup)
  )
  structure(c(test, found$set), class = c("ocppe_test", "htest"))
}

#' @rdname ocppe_test
#' @export
ocppe_best <- function(fit, intervention = NULL, range = NULL, scaled = TRUE, level = 0.95) {
  best_table(test_setup(open_result(fit, "fit"), intervention, range, scaled), check_level(level))
}

#' @export
print.ocppe_test <- function(x, ...) {
  NextMethod()
  if (!is.null(x$confidence.set)) {
    say(percent(x$level), " confidence set for the best intervention: ",
        if (length(x$confidence.set) > 0) listing(x$confidence.set, most = 25) else
          "empty; none is the best in every range")
  }
  invisible(x)
}

null_titles <- c(
  no_effect = "no effect", equal_ranges = "equal effects across ranges",
  equal_interventions = "equal effects across interventions",
  best_intervention = "the best intervention", equal_groups = "equal effects across groups",
  equal_results = "equal effects across results",
  equal_levels = "equal outcomes across the treatment's levels",
  no_trend = "parallel trends before the policy"
)

null_alternatives <- c(
  no_effect = "some effect is not zero", equal_ranges = "the effect differs between ranges",
  equal_interventions = "the effect differs between interventions",
  equal_groups = "the effect differs between groups",
  equal_results = "the effect differs between results",
  equal_levels = "the outcome differs between levels",
  no_trend = "some trend differed before the policy"
)

# The event study of differences in differences. Anything else stays as it is.
earlier_periods <- function(x) {
  UseMethod("earlier_periods")
}

#' @export
earlier_periods.default <- function(x) {
  x
}

# A result of groups or a difference, with its `test`: that the groups, or the two, are equal.
with_test <- function(derived) {
  derived$test <- if (!is.null(derived$estimates$bootstrap)) {
    tryCatch(ocppe_test(derived), ocppe_error_nothing_to_test = nothing)
  }
  derived
}

describe_tested <- function(setup) {
  result <- setup$result
  noun <- switch(result_scale(result), measure = "measure", level = "quantile", mixed = "reading",
                 "range")
  groups <- unique(intervention_field(result, "group"))
  paste0(treatment_words(result), " on ", result$about$outcome, ", ",
         counted(length(unique(setup$cells$reading)), noun), " and ",
         if (anyNA(groups)) counted(length(setup$labels), "intervention") else
           counted(length(groups),
                   if (anyNA(intervention_field(result, "time"))) "group" else "period"))
}
