# The plan for one of the compliers' worlds. The rows with the other treatment lie beyond all its
# slices, so that a slice's response is the usual one times whether the row has this treatment.

# `plan` is one for changes. The new one reports the share at or under each of `lines`, each slice
# of the lattice, and last the share under a threshold above all outcomes: that with this treatment.
complier_plan <- function(plan, lines = numeric()) {
  breaks <- plan$whole$curve$lattice$breaks
  top <- max(breaks) + diff(range(breaks))
  lines <- lines - plan$origin
  slices <- list(lower = c(lines, utils::head(breaks, -1), top), upper = c(lines, breaks[-1], top))
  order <- order(slices$lower / 2 + slices$upper / 2)
  revised_plan(plan, anchors = lapply(plan$anchors, c, top), slices = lapply(slices, `[`, order),
               targets = lapply(order(order), new_target, weights = 1), reported = length(order))
}

# Where the outcomes that do not count are put.
beyond_slices <- function(plan) {
  2 * max(plan$slices$upper) - min(plan$slices$lower)
}
