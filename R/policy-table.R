# A policy's table.

# Rules run down and then across, each beside its gain.
#' @export
own_table.ocppe_policy <- function(x, style, layout, has_level) {
  policy <- open_policy(x)
  if (!has_level) style$level <- policy$level
  rules <- tidy(policy, style$level, alternative = style$alternative)
  cells <- estimate_cells(rules, number_formatter(rules$std.error, style$digits), style)
  marks <- rule_marks(rules)
  if (!lists_every_rule(policy)) {
    marks <- ifelse(rules$feasible, "", "(over budget)")
  }
  labels <- trimws(paste(rules$rule, marks))
  across <- if (nrow(rules) > 4) 4 else 1
  down <- ceiling(nrow(rules) / across)
  blocks <- lapply(seq_len(down), function(row) {
    do.call(cbind, lapply(row + down * (seq_len(across) - 1), function(j) {
      cbind(block_stub(labels[j], cells), cells[, j])
    }))
  })
  body <- do.call(rbind, blocks)
  list(
    corner = matrix("", 1, 0), stub = matrix("", nrow(body), 0), body = body,
    header = rbind(rep(c("Rule", "Gain"), across)), together = 2,
    lead = c(policy_lead(policy), if ("over" %in% marks) "\"over\" marks a rule over budget."),
    notes = c(inference_notes(list(policy$control), policy$errors, style),
              describe_freedom(policy$estimates$freedom, style))
  )
}

policy_lead <- function(policy) {
  c(paste0(policy_goal(policy), " ", describe_intervention(policy$intervention), "."),
    policy_legend(policy))
}

#' @export
own_lead.ocppe_policy <- function(x) {
  policy <- open_policy(x)
  rules <- policy$rules
  best <- if (lists_every_rule(policy)) paste0("The best rule is ", rules$rule[rules$best], ".")
  over <- rules$rule[!rules$feasible]
  paste(c(policy_lead(policy), best,
          if (length(over) > 0) paste0("Over budget: ", listing(over, Inf), ".")), collapse = " ")
}
