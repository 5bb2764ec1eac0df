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
#' | `"best_intervention"` | the amounts by which another intervention beats `best` |
#' | `"equal_groups"` | the gaps to their average, over the groups within each range |
#'
#' The best intervention is the one with the largest effect, in every range tested. Ranges without
#' an estimate, and contrasts that are zero by construction, are left out.
#'
#' @param fit A fit from [ocppe()], or the result of [ocppe_groups()], for which the null is
#'   `"equal_groups"` or `"no_effect"`. The results of [ocppe_difference()] and [ocppe_measures()]
#'   work too; for the latter, `range` picks measures.
#' @param null The hypothesis; see Details.
#' @param best For `"best_intervention"`, the candidate, by position or label.
#' @param intervention,range The interventions and ranges to test, by position or label. All by
#'   default.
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
  if (inherits(fit, "ocppe_groups")) {
    null <- check_choice(if (missing(null)) "equal_groups" else null, "null",
                         c("equal_groups", "no_effect"))
    setup <- group_setup(open_groups(fit), intervention, range, scaled)
  } else if (inherits(fit, "ocppe_derived")) {
    null <- check_choice(null, "null", c("no_effect", "equal_interventions",
                                         if (inherits(fit, "ocppe_difference")) "equal_ranges"))
    setup <- test_setup(derived_result(fit), result_draws(fit$estimates), intervention, range,
                        scaled)
  } else {
    null <- check_choice(null, "null", setdiff(names(null_titles), "equal_groups"))
    setup <- fit_setup(open_fit(fit), intervention, range, scaled)
  }
  result <- if (null == "best_intervention") {
    test_best(setup, best, check_level(level))
  } else {
    maximum_test(setup, null_contrasts[[null]](setup))
  }
  test <- list(
    statistic = stats::setNames(result$statistic, if (scaled) "max z" else "max contrast"),
    parameter = c(contrasts = result$contrasts),
    p.value = result$p.value,
    alternative = result$alternative %||% null_alternatives[[null]],
    method = paste("Bootstrap test of", null_titles[[null]]),
    data.name = paste0(treatment_words(setup$result), " on ", setup$result$about$outcome, ", ",
                       counted(nrow(setup$cells), "range"),
                       " and ", setup$compared)
  )
  structure(c(test, result$set), class = c("ocppe_test", "htest"))
}

#' @rdname ocppe_test
#' @export
ocppe_best <- function(fit, intervention = NULL, range = NULL, scaled = TRUE, level = 0.95) {
  best_table(fit_setup(open_fit(fit), intervention, range, scaled), check_level(level))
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
  best_intervention = "the best intervention", equal_groups = "equal effects across groups"
)

null_alternatives <- c(
  no_effect = "some effect is not zero", equal_ranges = "the effect differs between ranges",
  equal_interventions = "the effect differs between interventions",
  equal_groups = "the effect differs between groups"
)

fit_setup <- function(fit, intervention, range, scaled) {
  test_setup(fit$estimates, fit_draws(fit), intervention, range, scaled)
}

# `cells` holds the positions of the estimates, a row per range and a column per intervention.
test_setup <- function(result, draws, intervention, range, scaled) {
  need_bootstrap(result$about$control)
  labels <- intervention_labels(result$interventions)
  interventions <- pick(intervention, labels, "intervention")
  table <- result$ranges
  ranges <- pick(range, table$label, "range")
  ranges <- ranges[is.na(table$reason[ranges])]
  if (length(ranges) == 0) {
    abort("nothing_to_test", "None of these ranges has an estimate. Test other ranges.")
  }
  list(
    result = result, ranges = table[ranges, ], interventions = interventions, labels = labels[interventions],
    compared = counted(length(interventions), "intervention"),
    cells = outer(ranges, (interventions - 1) * nrow(table), `+`),
    scaled = check_flag(scaled, "scaled"), draws = draws
  )
}

# The result for groups has an intervention for each intervention and group.
group_setup <- function(groups, intervention, range, scaled) {
  interventions <- pick(intervention, intervention_labels(groups$interventions), "intervention")
  count <- length(groups$groups)
  result <- groups$estimates
  rows <- ifelse(is.finite(result$freedom), Inf, groups$cells$rows)
  setup <- test_setup(result, with_small_cells(result_draws(result), result$errors, rows),
                      c(outer(seq_len(count), (interventions - 1) * count, `+`)), range, scaled)
  replace(setup, c("groups", "compared"), list(count, counted(count, "group")))
}

# A small cell's standard error is noisy, so as in Welch's test its draws get Student's tails. With
# clusters, its degrees of freedom do that instead.
with_small_cells <- function(draws, errors, rows) {
  for (j in which(errors > 0 & is.finite(rows))) {
    draws[, j] <- errors[j] * as_student(draws[, j] / errors[j], rows[j] - 1)
  }
  draws
}

need_several <- function(count, what) {
  if (count < 2) {
    abort("nothing_to_test", "This test compares ", what, "s, but it has only one with an ",
          "estimate. Fit and pick at least two.")
  }
}

# Contrasts come in blocks, each a matrix of `weights` for the estimates at its `cells`.
contrast_blocks <- function(weights, cells) {
  lapply(asplit(cells, 2), function(cells) list(weights = weights, cells = c(cells)))
}

# A block for each column of `cells`, of those that have an estimate.
known_blocks <- function(setup, cells, weigh) {
  known <- lapply(asplit(cells, 2), function(cells) cells[!is.na(setup$result$values[cells])])
  lapply(Filter(length, known),
         function(cells) list(weights = weigh(diag(length(cells))), cells = cells))
}

null_contrasts <- list(
  no_effect = function(setup) known_blocks(setup, setup$cells, identity),
  equal_ranges = function(setup) {
    need_several(nrow(setup$cells), "range")
    contrast_blocks(less_average(run_weights(setup$ranges)), setup$cells)
  },
  equal_interventions = function(setup) {
    need_several(ncol(setup$cells), "intervention")
    known_blocks(setup, t(setup$cells), less_average)
  },
  equal_groups = function(setup) {
    blocks <- known_blocks(setup, matrix(t(setup$cells), nrow = setup$groups), less_average)
    need_several(max(0, lengths(lapply(blocks, `[[`, "cells"))), "group")
    blocks
  }
)

less_average <- function(weights) {
  sweep(weights, 2, colMeans(weights))
}

# A row per range and per run of adjacent ranges, whose effect is their average by width.
run_weights <- function(ranges) {
  following <- match(ranges$tau2, ranges$tau1)
  following[which(ranges$tau2 == ranges$tau1)] <- NA
  check_limit(sum(!is.na(following)) + 1, "adjacent_ranges", "adjacent ranges",
              "Pick fewer with `range`.")
  rows <- list()
  for (current in seq_len(nrow(ranges))) {
    widths <- numeric(nrow(ranges))
    while (!is.na(current)) {
      widths[current] <- ranges$tau2[current] - ranges$tau1[current]
      rows[[length(rows) + 1]] <- widths / sum(widths)
      current <- following[current]
    }
  }
  do.call(rbind, rows)
}

maximum_test <- function(setup, contrasts, size = abs) {
  result <- setup$result
  statistic <- observed <- 0
  count <- 0
  largest <- numeric(nrow(setup$draws))
  for (block in contrasts) {
    cells <- block$cells
    errors <- contrast_errors(block$weights, result$vcov[cells, cells, drop = FALSE])
    usable <- errors > 0
    weights <- block$weights[usable, , drop = FALSE] / if (setup$scaled) errors[usable] else 1
    values <- drop(weights %*% result$values[cells])
    statistic <- max(statistic, size(values))
    # The draws are normal, so each contrast is judged by the normal value that is as unlikely.
    units <- if (setup$scaled) 1 else errors[usable]
    freedom <- contrast_freedom(weights, result$errors[cells], result$freedom[cells],
                                result$about$freedom)
    observed <- max(observed, size(units * as_normal(values / units, freedom)))
    # Draws go in batches, so that many contrasts by many draws never exist at once.
    batch <- ceiling(2e5 / max(nrow(weights), 1))
    for (first in seq.int(1, length(largest), batch)) {
      rows <- first:min(first + batch - 1, length(largest))
      drawn <- tcrossprod(setup$draws[rows, cells, drop = FALSE], weights)
      largest[rows] <- pmax.int(largest[rows], row_maxima(size(drawn)))
    }
    count <- count + sum(usable)
  }
  list(statistic = statistic, contrasts = count,
       p.value = (1 + sum(largest >= observed)) / (1 + length(largest)))
}

test_candidate <- function(candidate, setup) {
  weights <- diag(ncol(setup$cells))
  weights[, candidate] <- weights[, candidate] - 1
  maximum_test(setup, contrast_blocks(weights, t(setup$cells)), identity)
}

test_candidates <- function(setup) {
  need_several(ncol(setup$cells), "intervention")
  lapply(seq_along(setup$labels), test_candidate, setup)
}

best_table <- function(setup, level, tests = test_candidates(setup)) {
  p_values <- vapply(tests, `[[`, 0, "p.value")
  list2DF(list(
    intervention = setup$labels, statistic = vapply(tests, `[[`, 0, "statistic"),
    p.value = p_values, in.set = p_values > 1 - level
  ))
}

test_best <- function(setup, best, level) {
  tests <- test_candidates(setup)
  table <- best_table(setup, level, tests)
  candidate <- match(pick_one(best, intervention_labels(setup$result$interventions), "best"), setup$interventions)
  if (is.na(candidate)) {
    abort("argument", "`best` must be one of the interventions picked by `intervention`.")
  }
  c(tests[[candidate]], list(
    alternative = paste("another intervention beats", setup$labels[candidate]),
    set = list(confidence.set = table$intervention[table$in.set], level = level)
  ))
}

row_maxima <- function(values) {
  if (ncol(values) == 0) {
    return(numeric(nrow(values)))
  }
  values[cbind(seq_len(nrow(values)), max.col(values, "first"))]
}
