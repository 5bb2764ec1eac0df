# Whether the rarer of two values has the rows and the clusters that a change needs.

# Where a few rows must stand for many, intervals cover under 90% of the time: with 100 of 3,000, or
# with 50 of 600. With 150 of 3,000, 100 of 600 or 25 of 50 they cover 93% to 95%.
rare_side <- list(rows = 150, share = 1 / 8)

# Compliers and arms have checks of their own.
check_rarer_side <- function(sample, moves) {
  kind <- treatment_kind(sample)
  if (class(kind)[1] != "ocppe_level_treatment") {
    return(invisible())
  }
  sides <- match(sample_treatment(sample), kind$values)
  column <- treatment_column(sample)
  describe <- function(counts, noun) {
    value <- labelled_values(column[match(which.min(counts), sides)], column)
    paste("The treatment", ticks(treatment_name(sample)), "is", quotes(value), "in only",
          counted(min(counts), noun))
  }
  rows <- tabulate(sides, 2)
  rare <- which.min(rows)
  adds_to_it <- function(move) any(move$doses == kind$values[rare] & sides != rare)
  clusters <- count_group_clusters(sample$dependence, sides, 2)
  if (min(clusters) < fewest_cell_clusters) {
    warn("rare_level", describe(clusters, "cluster"), ", too few for a standard error. Use a ",
         "finer `cluster` if the design allows it, or do not rely on the intervals.")
  } else if (rows[rare] < min(rare_side$rows, rare_side$share * sum(rows)) &&
               any(vapply(moves, adds_to_it, NA))) {
    warn("rare_level", describe(rows, "row"), " of ", big(sum(rows)), ". They must stand for all ",
         "who are changed to it, so estimates can be far off and their intervals too short. Ask ",
         "for the effect on those rows themselves, with `among`.")
  }
}
