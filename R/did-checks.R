# Whether the cohorts can support their comparisons.

# With fewer treated or compared clusters, their own noise cannot be told.
fewest_treated_clusters <- 3

# A range needs this many rows of each cohort, and a comparison this many effective rows.
fewest_cohort_rows <- c(range = 2, compared = 5)

# `pairs` and the `overall` averages are from `score_adoption()`. `readings` are those that need a
# distribution, or NULL.
check_comparisons <- function(adoption, pairs, overall, readings) {
  after <- pairs[pairs$period >= pairs$cohort, ]
  labels <- function(periods) listing(adoption$labels[sort(unique(periods))])
  if (length(overall) == 0) {
    abort("comparison", "There are no comparison rows for ",
          if (nrow(after) > 0) paste("the cohort of", labels(after$cohort)) else "any cohort",
          ": no other unit of ", ticks(adoption$names[["unit"]]), " is ",
          if (adoption$comparison == "never") "never treated. Use `comparison = \"not yet\"`." else
            "seen untreated both before and after it adopts. Add units that adopt later, or never.")
  }
  alone <- after[after$effective == 0, ]
  if (nrow(alone) > 0) {
    note("no_comparison", "Left out the treated rows in ", ticks(adoption$names[["period"]]), " ",
         labels(alone$period), " of the cohorts of ", labels(alone$cohort), ", which have no ",
         "untreated rows to be compared with, of other units or of their own base period.")
  }
  used <- after[after$effective > 0, ]
  if (!is.null(readings)) check_cohort_sizes(used, readings, labels)
  thin <- used[used$effective < fewest_cohort_rows[["compared"]], ]
  if (nrow(thin) > 0 && length(adoption$controls$position) > 0) {
    warn("overlap", "With the controls balanced, the cohort of ", labels(thin$cohort), " is ",
         "compared with under ", fewest_cohort_rows[["compared"]], " effective rows, so the ",
         "intervals can be too short. Use fewer controls, or drop that cohort with `subset`.")
  }
  check_adoption_clusters(overall[[1]]$clusters, adoption)
}

check_cohort_sizes <- function(pairs, readings, labels) {
  is_measure <- any(readings$scale == "measure")
  # A measure needs about as many rows as quarters do.
  width <- if (is_measure) 1 / 4 else min(readings$tau2 - readings$tau1)
  small <- pairs[width * pairs$rows < fewest_cohort_rows[["range"]], ]
  if (nrow(small) > 0) {
    warn("small_cohort", "The cohort of ", labels(small$cohort), " has as few as ",
         counted(min(small$rows), "row"), " in a period, too few for a distribution of its own. ",
         if (is_measure) "Its measures then say little. Ask for means or fixed lines." else
           "Its ranges then look alike whatever the effect. Use wider `ranges`, or `0:1`.")
  }
}

check_adoption_clusters <- function(clusters, adoption) {
  side <- names(which(clusters < fewest_treated_clusters))[1]
  if (!is.na(side)) {
    name <- names(adoption$sample$dependence$clusters)[1]
    warn("few_clusters", "Only ",
         counted(clusters[[side]], if (is.null(name)) "row" else "cluster"),
         if (!is.null(name)) paste(" of", ticks(name)),
         if (clusters[[side]] == 1) " is " else " are ",
         side, ". With so few, a shock to one cannot be told from the policy, and the intervals ",
         "cannot be trusted. Add more of them, or read the estimates as a description.")
  }
}
