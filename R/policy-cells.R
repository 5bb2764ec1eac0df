# Rules that nudge any set of the groups formed by a few discrete variables.

most_listed_groups <- 6

cell_learner <- function(features, values, budget, control) {
  found <- find_cells(features, values)
  all <- seq_len(max(found$groups))
  check_limit(length(all), "groups", "groups",
              "Use fewer variables in `by`, or `rules = \"tree\"`.")
  list(
    learn = function(rows, rewards, weights) {
      totals <- rowsum(cbind(c(rewards, 0 * all), c(weights, 0 * all)), c(found$groups[rows], all))
      input <- list(rewards = totals[, 1], weights = totals[, 2],
                    capacity = budget_capacity(budget, weights))
      list(c(found, list(nudge = call_core(core_best_cells, input, control))))
    },
    describe = function(rule) describe_cells(found$cells, found$words),
    list_rules = function(rule) cell_rules(rule$nudge),
    empty = empty_cells(found$cells, found$words)
  )
}

cell_keys <- function(codes) {
  do.call(paste, unname(codes))
}

empty_cells <- function(cells, words) {
  count <- prod(lengths(words)) - length(cells[[1]])
  if (count == 0) {
    return(NULL)
  }
  examples <- if (count <= 1e4) {
    all <- expand.grid(lapply(words, seq_along))
    empty <- all[!cell_keys(all) %in% cell_keys(cells), , drop = FALSE]
    paste0(": ", listing(describe_cells(empty, words), most = 4))
  }
  text <- paste0("No row falls in ", counted(count, "group"), examples, ". Rules leave ",
                 if (count > 1) "them" else "it", " out.")
  note("empty_group", text)
  text
}

# Every rule for a few groups, by the number of groups nudged; for many, only the landmarks.
cell_rules <- function(nudge) {
  if (length(nudge) > most_listed_groups) {
    return(landmark_rules(nudge))
  }
  rules <- as.matrix(rev(expand.grid(rep(list(c(1, 0)), length(nudge)))))
  rules <- rules[order(rowSums(rules)), , drop = FALSE]
  dimnames(rules) <- list(paste0("(", join_cells(ifelse(rules == 1, "1", "0"), ","), ")"), NULL)
  rules
}

predict_cells <- function(rule, values) {
  codes <- Map(function(value, known, name) {
    check_known_values(value, known, name)
    match(level_text(value), known)
  }, values, rule$levels, names(values))
  nudge <- rule$nudge[match(cell_keys(codes), cell_keys(rule$cells))]
  unseen <- is.na(nudge) & !Reduce(`|`, lapply(codes, is.na))
  if (any(unseen)) {
    warn("empty_group", "The fit had no row in the groups of ", counted(sum(unseen), "row"),
         " of `newdata`, so the rule does not nudge them. Use coarser groups in `by`.")
  }
  replace(nudge, unseen, FALSE)
}
