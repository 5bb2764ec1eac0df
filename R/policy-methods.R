#' Working with a learned rule
#'
#' @param object,x The result of [ocppe_policy()].
#' @param newdata A data frame with the columns that the rule uses, in any order. Cut points such
#'   as a median, and factor levels, are those of the training data. By default the fitted rows.
#' @inheritParams ocppe-methods
#' @param conf.level The confidence level; by default the policy's own.
#' @param uniform If `TRUE`, `conf.low` and `conf.high` cover all listed rules at once.
#' @param ... Ignored, with a warning from `predict()`, `summary()` and `tidy()`.
#' @return `predict()` gives `TRUE` for each row to nudge, and `NA` where a value that the rule
#'   needs is missing. `tidy()` gives a row per listed rule: all of them for up to six cells, and
#'   otherwise the best rule, everyone and nobody. A cell rule reads `"(0,0,1,1)"`, with a position
#'   per group. Beside the usual columns are `boot.error`, the band `band.low` and `band.high` that
#'   is uniform over the listed rules, the `share` nudged, whether the rule is `feasible` within the
#'   budget, and whether it is the `best`. `summary()` prints those rules too. `plot()` shows the
#'   tree, or for cells who is nudged and what each rule gains. The listed rules' gains are also a
#'   [result][ocppe-derived].
#' @examples
#' fit <- ocppe(bw ~ cigs | ., births_sim, nudge_scale(-1), outcome_between(-Inf, 2500))
#' policy <- ocppe_policy(fit, ~ (visits > 0) + (bmi > median(bmi)))
#' summary(policy)
#' predict(policy, data.frame(bmi = c(22, 35), visits = c(0, 9)))
#' plot(policy)
#' @name ocppe_policy-methods
#' @order 1
NULL

#' @rdname ocppe_policy-methods
#' @export
predict.ocppe_policy <- function(object, newdata, ...) {
  warn_unused(...)
  policy <- open_policy(object, "object")
  if (missing(newdata)) {
    return(policy$nudged)
  }
  values <- new_feature_values(policy$features, newdata)
  apply_rule <- if (policy$kind == "cells") predict_cells else predict_tree
  apply_rule(policy$rule, values)
}

#' @rdname ocppe_policy-methods
#' @export
tidy.ocppe_policy <- function(x, conf.level = x$level, # nolint: object_name_linter.
                              uniform = FALSE, alternative = "two.sided", ...) {
  warn_unused(..., .harmless = "conf.int")
  policy <- open_policy(x)
  table <- result_table(policy$estimates, check_level(conf.level, "conf.level"), uniform,
                        alternative)
  cbind(policy$rules["rule"], table[c(inference_names, "boot.error", band_names)],
        policy$rules[c("share", "feasible", "best")])
}

#' @rdname ocppe_policy-methods
#' @export
summary.ocppe_policy <- function(object, ...) {
  warn_unused(...)
  structure(
    list(policy = open_policy(object, "object")), class = "summary.ocppe_policy"
  )
}

#' @export
print.summary.ocppe_policy <- function(x, ...) {
  print_policy(x$policy, with_rules = TRUE)
  invisible(x)
}

#' @rdname ocppe_policy-methods
#' @export
print.ocppe_policy <- function(x, ...) {
  print_policy(open_policy(x), with_rules = FALSE)
  invisible(x)
}

policy_target <- function(policy) {
  range <- policy$range
  if (policy$range_scale == "outcome") {
    return(paste(policy$outcome, marked(range$label)))
  }
  paste0("quantiles ", marked(range$label), " of ", policy$outcome, " (",
         describe_span(range$lower, range$upper), ")")
}

gain_word <- function(policy) {
  if (policy$goal == "raise") "Gain" else "Fall"
}

policy_goal <- function(policy) {
  paste0(gain_word(policy), " in the mean of ", policy$outcome, " for ", policy_target(policy),
         if (policy$cost != 0) paste0(", net of a cost of ", number(policy$cost), " a person"), ".")
}

lists_every_rule <- function(policy) {
  policy$kind == "cells" && nrow(policy$groups) <= most_listed_groups
}

policy_legend <- function(policy) {
  groups <- policy$groups
  if (lists_every_rule(policy)) {
    return(paste0("A 1 nudges the group in that position: ",
                  paste0(seq_len(nrow(groups)), ". ", groups$group, collapse = "; "), "."))
  }
  nudged <- if (any(groups$nudge)) listing(groups$group[groups$nudge], most = 8) else "nobody"
  paste0("The best rule nudges ", nudged, ".")
}

most_printed_groups <- 20

print_policy <- function(policy, with_rules) {
  rules <- tidy(policy)
  best <- rules[rules$best, ]
  show <- number_formatter(rules$std.error)
  writeLines(c("Whom to nudge", "", fields(list(
    Intervention = describe_intervention(policy$intervention),
    Goal = paste(policy$goal, "the mean for", policy_target(policy)),
    Cost = if (policy$cost != 0) paste(number(policy$cost), "a person; gains are net of it"),
    Budget = if (policy$budget < 1) paste("at most", percent(policy$budget), "nudged"),
    Rows = paste0(big(policy$rows), describe_folds(policy)),
    `Best rule` = paste0(
      if (lists_every_rule(policy)) paste0(best$rule, ", which "), "nudges ", percent(policy$share),
      " and gains ", show(best$estimate), " (standard error ", show(best$std.error),
      ") on the rows that chose it"
    )
  )), ""))
  print_groups(policy$groups, show)
  absent <- describe_absent(list2DF(list(label = policy$groups$group,
                                         reason = policy$groups$reason)))
  print_notes(c(policy$empty, absent, if (isTRUE(policy$is_pruned)) {
    "Splits that gain nothing on held-out rows were pruned; `prune = FALSE` keeps them."
  }))
  if (with_rules) {
    print_rules(rules, policy$level, show)
  }
  cat("\n")
  say("Held out: each fold follows the rule learned on the others (",
      percent(policy$held_out_share),
      " nudged).")
  held_out <- open_alternatives(policy)
  print_columns(c(list(`Gain over` = held_out$versus), interval_columns(held_out, policy$level)))
  print_notes(policy_verdict(policy))
}

print_groups <- function(groups, show) {
  shown <- utils::head(groups, most_printed_groups)
  names <- paste0(pad(seq_len(nrow(shown))), ". ", marked(shown$group))
  long <- max(text_width(names)) > 34
  if (long) {
    writeLines(c(strwrap(names, line_width(), indent = 2, exdent = 5), ""))
  }
  print_columns(list(
    Group = if (long) seq_along(names) else names, Rows = big(shown$rows),
    Gain = show(shown$estimate), `Std. error` = show(shown$std.error),
    Nudge = ifelse(shown$nudge, "yes", "no"), Votes = paste0(fixed(100 * shown$votes, 0), "%")
  ))
  if (nrow(groups) > nrow(shown)) {
    say("... and ", big(nrow(groups) - nrow(shown)), " more in `$groups`.", indent = 2)
  }
  say("Votes: the share of folds whose own best rule nudges the group.", indent = 2)
}

rule_marks <- function(rules) {
  ifelse(rules$best & rules$rule != "best rule", "best", ifelse(rules$feasible, "", "over"))
}

print_rules <- function(rules, level, show) {
  cat("\n")
  wrap <- function(values, open, close) paste0(open, show(values), close)
  columns <- list(
    Rule = rules$rule, Nudged = paste0(fixed(100 * rules$share, 1), "%"),
    Gain = paste0(show(rules$estimate), pad(stars(rules$p.value), 3, left = TRUE)),
    Analytic = wrap(rules$std.error, "(", ")"), Bootstrap = wrap(rules$boot.error, "{", "}"),
    band = bracketed(rules$band.low, rules$band.high, show),
    ` ` = rule_marks(rules)
  )
  names(columns)[6] <- paste(percent(level), "uniform band")
  print_columns(columns)
  say("Analytic and bootstrap standard errors; ", star_key(), ".",
      if (!all(rules$feasible)) " \"over\" marks a rule over budget.", indent = 2)
}

# The held-out comparisons with what could be done instead. A budget rules out nudging everyone.
open_alternatives <- function(policy) {
  held_out <- policy$held_out
  if (!"random" %in% held_out$versus) {
    return(held_out)
  }
  held_out$versus[3] <- paste("a random", percent(policy$held_out_share))
  held_out[if (policy$held_out_share > 0) c(1, 3) else 1, ]
}

policy_verdict <- function(policy) {
  held_out <- open_alternatives(policy)
  nudge <- policy$groups$nudge
  same <- held_out$versus %in% c(if (!any(nudge)) "nobody", if (all(nudge)) "everyone")
  better <- held_out$versus[!same & held_out$conf.low > 0]
  worse <- held_out$versus[!same & held_out$conf.high < 0]
  unclear <- setdiff(held_out$versus[!same], c(better, worse))
  paste(c(
    if (any(same)) paste0("The best rule is to nudge ", held_out$versus[same], "."),
    if (length(better) > 0) paste0("Held out, the rule beats nudging ", listing(better), "."),
    if (length(worse) > 0) paste0(
      "Held out, the rule does worse than nudging ", listing(worse), "."
    ),
    if (length(unclear) > 0) {
      paste0("The data cannot tell the best rule from nudging ", listing(unclear, last = "or"), ".")
    }
  ), collapse = " ")
}
