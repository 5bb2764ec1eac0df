# What the foot of a journal's table says of each column's sample.

# A matrix of text, with a named row for each fact that some column has.
journal_foot <- function(objects, results, columns, style) {
  foot <- mapply(function(k, j) {
    # Imputations differ in their values, and perhaps in their rows.
    own <- lapply(imputed_results(objects[[k]]) %||% objects[k], open_result)
    facts <- rowMeans(vapply(own, sample_facts, numeric(3), j))
    is_fit <- inherits(objects[[k]], "ocppe")
    strength <- if (is_fit) glance(objects[[k]])$first.stage.f else NA
    mean <- function(value) number_formatter(abs(value), style$digits)(value)
    known <- function(value, show) if (is.na(value)) "" else show(value)
    c(`Control mean` = known(facts[["control"]], mean),
      `Outcome mean` = known(facts[["outcome"]], mean),
      `First-stage F` = known(strength, function(value) fixed(value, 1)),
      Rows = big(results[[k]]$about$rows), Clusters = known(facts[["clusters"]], big))
  }, columns$result, columns$intervention)
  foot[rowSums(foot != "") > 0, , drop = FALSE]
}

# Under the intervention `j`: the outcome's mean among the `control` rows or else among all, and the
# `clusters`. A result of several samples has none of these. Under a group or other measures, the
# mean would pass for theirs.
sample_facts <- function(result, j) {
  facts <- c(control = NA, outcome = NA, clusters = NA)
  is_single <- length(result$sources) == 1 && is.null(result$about$less) &&
    result$about$kind != "joined"
  sample <- if (is_single) source_sample(result$sources[[1]])
  if (is.null(sample)) {
    return(facts)
  }
  clusters <- sample$dependence$clusters
  if (length(clusters) > 0) facts[["clusters"]] <- min(vapply(clusters, max, 0))
  intervention <- result$interventions[[j]]
  is_in_units <- any(result$readings$scale != "measure" | result$readings$words == "mean")
  if (is.null(intervention[["group"]]) && is_in_units) {
    is_control <- is_asked(sample) & is_at_start(sample, intervention)
    rows <- if (any(is_control)) is_control else is_asked(sample)
    facts[[if (any(is_control)) "control" else "outcome"]] <-
      stats::weighted.mean(sample_outcome(sample)[rows], sample_weights(sample)[rows])
  }
  facts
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
