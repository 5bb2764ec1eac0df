#' Learn whom to nudge
#'
#' Finds the rule, a function of the controls, that raises the mean outcome in one range the most
#' when only the people it picks are nudged, or lowers it. That change, per unit of `delta`, is
#' the rule's gain. Gains add up over groups, and nudging everyone gives the cross-fitted effect.
#'
#' The best rule's own gain is too optimistic, because the same rows chose it. Judge it by the
#' held-out value: each fold is treated by the rule learned on the other folds. Its standard error
#' takes those rules as given, and is about a fifth too small where they are pure noise.
#'
#' @param fit A fit from [ocppe()].
#' @param by A one-sided formula of functions of the controls. For `"cells"` they must be discrete,
#'   as in `~ (visits > 0) + (bmi > median(bmi))`.
#' @param rules `"cells"` may nudge any set of the groups that `by` forms. `"tree"` finds the exact
#'   best decision tree on the variables in `by`; an unordered factor splits off one level.
#' @param depth The tree's depth, 1 or 2.
#' @param budget The largest share of people that may be nudged. It counts everyone, since who will
#'   fall in the range is not known beforehand.
#' @param cost The cost of nudging a person, in the units of the effect. A rule's gain is then net
#'   of `cost` times the share nudged.
#' @param folds,repeats The cross-fitting. The folds follow from the fit's seed, so they are those
#'   of the same fit with these `folds`. A cross-fitted fit passes on its own numbers by default.
#' @param range,intervention The one range and intervention to use, by position or label, if the
#'   fit has several.
#' @param min_leaf The fewest rows in a leaf of the tree. By default 1% of them, and at least 30.
#' @param max_cuts The most cut points tried per variable, placed at its quantiles. By default all
#'   are tried, and a search that would take very long thins them by itself, with a note.
#' @param level The confidence level of the intervals and of the printed verdict.
#' @param goal `"raise"`, or `"lower"` for an outcome such as blood pressure. A gain is then a fall.
#' @param prune Whether a tree keeps only the splits that gain on held-out rows. Trees of up to
#'   three splits are compared there, and the smallest is taken that no larger one beats at the 5%
#'   level.
#' @return An object of class `ocppe_policy`; see [ocppe_policy-methods]. Its parts include:
#'   * `groups`: per cell or leaf, its `rows`, `share`, gain (`estimate`) and `std.error`, whether
#'     the best rule nudges it (`nudge`), and the share of folds whose own best rule does (`votes`).
#'     A group in fewer than 4 clusters has the gain `NA`, with that `reason`.
#'   * `share`: the share of people that the best rule nudges.
#'   * `held_out`: the held-out gain over nudging `"nobody"` and `"everyone"`, with standard errors.
#'     With a budget, also over nudging the same share at `"random"`.
#' @examples
#' fit <- ocppe(bw ~ cigs | ., births_sim, nudge_scale(-1), outcome_between(-Inf, 2500))
#' ocppe_policy(fit, ~ (visits > 0) + (bmi > median(bmi)))
#' ocppe_policy(fit, ~ visits + bmi + age, rules = "tree", depth = 1, budget = 0.2)
#' @export
ocppe_policy <- function(fit, by, rules = "cells", depth = 2, budget = 1, cost = 0, folds = 5,
                         range = NULL, intervention = NULL, min_leaf = NULL, max_cuts = Inf,
                         repeats = NULL, level = 0.95, goal = "raise", prune = TRUE) {
  fit <- open_fit(fit)
  need_known_people(fit, "ocppe_policy()", offer_remedy(fit))
  need_one_treatment(fit, "ocppe_policy()")
  sample <- fit$sample
  inherited <- missing(folds) && fit$request$folds > 1
  request <- revised_request(
    fit$request, folds = if (inherited) fit$request$folds else check_count(folds, "folds", 2),
    repeats = check_count(repeats %||% fit$request$repeats, "repeats", upper = 1000)
  )
  range <- policy_range(fit, range)
  picked <- pick_one(intervention, intervention_labels(fit$estimates$interventions), "intervention")
  intervention <- fit$estimates$interventions[[picked]]
  check_additive(list(intervention), range, "ocppe_policy()")
  policy <- list(
    format = fit_format, kind = check_choice(rules, "rules", c("cells", "tree")),
    budget = check_number(budget %||% 1, "budget", 0, 1), cost = check_number(cost %||% 0, "cost"),
    goal = check_choice(goal, "goal", c("raise", "lower")),
    level = check_level(level), features = policy_features(by, sample), outcome = sample$outcome,
    range = range, range_scale = request$ranges$scale, intervention = intervention,
    rows = count_rows(sample), folds = request$folds, repeats = request$repeats,
    control = request$control, errors = sample$dependence$errors
  )
  values <- feature_values(policy$features, sample_columns(sample), count_rows(sample))
  learner <- if (policy$kind == "cells") {
    cell_learner(policy$features, values, policy$budget, request$control)
  } else {
    tree_learner(policy, values, depth, min_leaf, max_cuts, check_flag(prune, "prune"))
  }
  plan <- fit_procedure(request)$plan_ranges(range, fit_outcome(fit), list(intervention))
  estimator <- train_estimator(request, sample, fit$basis[[1]], plan,
                               fit$nuisances[[1]]$moves[c(intervention$moves, intervention$starts)])
  check_held_out_clusters(list(estimator), own_intervention(estimator))
  learned <- learn_rules(learner, row_rewards(estimator, policy), estimator)
  results <- c(
    rule_results(learner, learned, estimator, policy),
    held_out_results(learned$held_out, estimator, policy)
  )
  structure(c(policy, results), class = "ocppe_policy")
}

# A policy's estimator has one move, and then any that it starts from.
own_intervention <- function(estimator) {
  list(list(moves = 1L, starts = if (length(estimator$nuisances$moves) > 1) 2L else 0L))
}

policy_range <- function(fit, range) {
  ranges <- fit$estimates$readings
  range <- ranges[pick_one(range, ranges$label, "range"), ]
  if (!is.na(range$reason)) {
    abort("empty_range", describe_absent(range), " Pick another `range`.")
  }
  range
}

# Each row's contribution to the gain if it is nudged: Gamma / Delta, with Gamma = -M F - L R. The
# terms T stay out: they average zero overall but not within a group, so they would bias the search.
row_rewards <- function(estimator, policy) {
  by_move <- average_pieces(estimator, function(pieces) {
    list(vapply(seq_along(estimator$nuisances$moves), function(j) {
      own <- pieces$first[j]
      -moved(pieces$slope[, own], estimator, j) - pieces$representer[, j] * pieces$residual[, own] -
        if (ncol(pieces$followed) > 0) pieces$followed[, own] else 0
    }, pieces$slope[, 1]))
  })[[1]]
  gamma <- drop(map_columns(contrast_map(own_intervention(estimator), ncol(by_move)), by_move))
  width <- policy$range$tau2 - policy$range$tau1
  gains <- goal_sign(policy) * gamma / width / asked_share(estimator$sample) -
    policy$cost * asked_factor(estimator$sample)
  sample_weights(estimator$sample) * gains / length(gamma)
}

goal_sign <- function(policy) {
  if (policy$goal == "raise") 1 else -1
}

# A hair above the budget, so that 29 rows in 100 fit a budget of 0.29.
budget_capacity <- function(budget, weights) {
  if (budget == 1) Inf else budget * sum(weights) * (1 + 1e-13)
}

# The gains of nudging each group alone. `labels` holds the rows' groups, once per repeat.
score_groups <- function(estimator, labels, policy) {
  sign <- goal_sign(policy)
  groups <- list(count = max(unlist(labels), 2), labels = labels)
  scored <- score_effects(list(estimator), own_intervention(estimator), groups = groups,
                          cost = sign * policy$cost)
  scored$estimate <- sign * scored$estimate
  scored
}

few_group_rows <- 30

rule_results <- function(learner, learned, estimator, policy) {
  best <- learned$best
  scored <- score_groups(estimator, rep(list(best$groups), policy$repeats), policy)
  kept <- seq_along(best$nudge)
  weights <- sample_weights(estimator$sample)
  groups <- list2DF(list(
    group = learner$describe(best), rows = tabulate(best$groups), share = scored$shares[kept],
    estimate = scored$estimate[kept], std.error = sqrt(diag(scored$covariance))[kept],
    nudge = best$nudge,
    votes = as.vector(rowsum(weights * learned$votes, best$groups) / rowsum(weights, best$groups))
  ))
  counts <- count_group_clusters(estimator$sample$dependence, best$groups, length(kept))
  unvaried <- describe_unvaried(estimator$sample, best$groups, length(kept))
  groups$reason <- ifelse(is.na(unvaried), describe_few_clusters(counts), unvaried)
  check_group_sizes(groups, best$groups, sample_outcome(estimator$sample), policy$range)
  choices <- learner$list_rules(best)
  estimate <- drop(choices %*% groups$estimate)
  errors <- contrast_errors(choices, scored$covariance[kept, kept, drop = FALSE])
  freedom <- list(groups = own_freedom(estimator, counts))
  freedom$rules <- contrast_freedom(choices, groups$std.error, freedom$groups,
                                    own_freedom(estimator, Inf))
  # A rule that nudges only groups of too few clusters has no standard error either.
  errors[estimate != 0 & drop(choices %*% is.na(groups$reason)) == 0] <- NA
  groups[!is.na(groups$reason), c("estimate", "std.error")] <- NA
  estimates <- make_result(
    about_fit("rules", estimator$request, estimator$sample),
    as_readings(policy$range, policy$range_scale), rule_interventions(rownames(choices), policy),
    unname(estimate), kept_scores(scored), dense_map(goal_sign(policy) * choices), unname(errors),
    freedom = freedom$rules, names = rownames(choices)
  )
  share <- pmin(drop(choices %*% groups$share), 1)
  rules <- data.frame(
    rule = rownames(choices), estimate = estimate, std.error = errors,
    boot.error = estimates$bootstrap$errors %||% NA_real_,
    share = share, feasible = share <= policy$budget + 1e-12,
    best = seq_along(share) == which(colSums(t(choices) != best$nudge) == 0)[1], row.names = NULL
  )
  rules$share[rules$feasible] <- pmin(rules$share[rules$feasible], policy$budget)
  list(rule = best[names(best) != "groups"], groups = groups, rules = rules,
       nudged = best$nudge[best$groups], freedom = freedom["groups"],
       share = rules$share[rules$best], estimates = estimates, empty = learner$empty,
       is_pruned = learned$is_pruned)
}

# The best rule and the two that need no data, as rows of 0 and 1 over the groups.
landmark_rules <- function(nudge) {
  rbind(`best rule` = as.double(nudge), everyone = 1, nobody = 0)
}

check_group_sizes <- function(groups, labels, outcome, range) {
  inside <- tabulate(labels[outcome >= range$from & outcome <= range$to], nrow(groups))
  tiny <- groups$rows < few_group_rows | inside < 5
  if (any(tiny)) {
    sizes <- paste0(groups$group, " (", counted(groups$rows, "row"), ", ", inside, " in the range)")
    warn("tiny_group", "The gains of ", counted(sum(tiny), "group"), " rest on too few rows to ",
         "trust their standard errors: ", listing(sizes[tiny], most = 4), ". Use coarser groups ",
         "in `by`, or a larger `min_leaf`.")
  }
}

# The gain over each alternative is a contrast of the gains of those nudged and of the others.
held_out_results <- function(nudged, estimator, policy) {
  scored <- score_groups(estimator, lapply(nudged, function(each) 2L - each), policy)
  share <- scored$shares[1]
  contrasts <- rbind(nobody = c(1, 0), everyone = c(0, -1),
                     random = if (policy$budget < 1) c(1 - share, -share))
  freedom <- own_freedom(estimator, Inf)
  columns <- inference_columns(drop(contrasts %*% scored$estimate),
                               contrast_errors(contrasts, scored$covariance),
                               pointwise_critical(policy$level, freedom), freedom)
  list(held_out = list2DF(c(list(versus = rownames(contrasts)), columns)), held_out_share = share)
}
