# What the foot of a journal's table says of each column's sample.

# A matrix of text, with a named row for each fact that some column has.
journal_foot <- function(objects, results, columns, style) {
  foot <- mapply(function(k, j) {
    # Imputations differ in their values, and perhaps in their rows.
    own <- lapply(imputed_results(objects[[k]]) %||% objects[k], open_result)
    means <- rowMeans(vapply(own, outcome_means, numeric(2), j))
    members <- mean(vapply(own, count_group_rows, 0, j))
    clusters <- vapply(single_sample(own[[1]])$dependence$clusters, max, 0)
    is_fit <- inherits(objects[[k]], "ocppe")
    strength <- if (is_fit) glance(objects[[k]])$first.stage.f else NA
    mean <- function(value) number_formatter(abs(value), style$digits)(value)
    known <- function(value, show) if (is.na(value)) "" else show(value)
    c(`Control mean` = known(means[["control"]], mean),
      `Outcome mean` = known(means[["outcome"]], mean),
      `First-stage F` = known(strength, function(value) fixed(value, 1)),
      `Rows in the group` = known(members, big),
      Rows = big(results[[k]]$about$rows), Clusters = listing(big(unname(clusters))))
  }, columns$result, columns$intervention)
  foot[rowSums(foot != "") > 0, , drop = FALSE]
}

# NULL for a difference or a join, which has several.
single_sample <- function(result) {
  if (length(result$sources) == 1) source_sample(result$sources[[1]])
}

# The rows asked about in the group of the intervention `j`, or NA.
count_group_rows <- function(result, j) {
  sample <- single_sample(result)
  groups <- if (!is.null(sample) && result$about$kind == "groups") result$sources[[1]][["groups"]]
  if (is.null(groups)) {
    return(NA_real_)
  }
  sum(is_asked(sample) & groups$labels[[1]] == (j - 1) %% groups$count + 1)
}

# Under the intervention `j`, that of the `control` rows, or else that of the `outcome` in all.
# Under a group or other measures there is none, since it would pass for theirs.
outcome_means <- function(result, j) {
  means <- c(control = NA_real_, outcome = NA_real_)
  sample <- single_sample(result)
  intervention <- result$interventions[[j]]
  is_in_units <- any(result$readings$scale != "measure" | result$readings$words == "mean")
  if (!is.null(sample) && is.null(intervention[["group"]]) && is_in_units) {
    is_control <- is_asked(sample) & is_at_start(sample, intervention)
    rows <- if (any(is_control)) is_control else is_asked(sample)
    means[[if (any(is_control)) "control" else "outcome"]] <-
      stats::weighted.mean(sample_outcome(sample)[rows], sample_weights(sample)[rows])
  }
  means
}

# Whether each row has the dose or the level that a contrast starts from.
is_at_start <- function(sample, intervention) {
  start <- intervention[["doses"]][1]
  if (is.null(start)) {
    return(FALSE)
  }
  column <- sample$model[[intervention$treatment]]
  if (is.factor(column) || is.character(column)) {
    return(column == start)
  }
  codes <- c(value_labels(column), `FALSE` = 0, `TRUE` = 1)
  dose <- if (start %in% names(codes)) codes[[start]] else suppressWarnings(as.double(start))
  signif(as.double(column), 7) %in% dose
}

describe_foot <- function(facts) {
  if ("Control mean" %in% facts) {
    paste("The control mean is the outcome's mean, unadjusted, in the rows that have the",
          "treatment which the change starts from.")
  }
}
