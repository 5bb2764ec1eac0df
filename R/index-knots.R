# Where the treatment's spline has its knots. They mirror exactly when the treatment changes sign.

# With fewer values, a bend and the indices together would use up nearly all of them.
fewest_curved_values <- 15

# For a treatment that really varies this often; see `count_values()`.
default_knots <- function(values) {
  if (values < fewest_curved_values) 2 else min(max(round(1.2 * values^(1 / 5)), 3), 10)
}

# The spline is straight beyond the outer knots, so two of them give a line.
treatment_knots <- function(sample, control, values) {
  if (length(control$knots) > 1) {
    return(given_knots(control$knots, range(sample_treatment(sample)), sample))
  }
  placed_knots(control$knots %||% default_knots(values), knot_distribution(sample, control))
}

# The distribution that knots are quantiles of.
knot_distribution <- function(sample, control) {
  without_heaps(weighted_distribution(sample_treatment(sample), sample, control))
}

placed_knots <- function(count, distribution) {
  ends <- distribution$values[c(1, length(distribution$values))]
  if (count < 3) {
    return(ends)
  }
  levels <- seq(0.15 / count, 1 - 0.15 / count, length.out = count)
  knots <- unique(middle_quantiles(distribution, levels))
  if (length(knots) < 3) unique(c(ends[1], knots, ends[2])) else knots
}

# The count of knots that a fit's own are checked against. Some may fall on one value, so it is the
# least that gives two more, or else the most.
richer_count <- function(basis, distribution) {
  least <- max(length(basis$knots), default_knots(treatment_values(basis))) + 2L
  counts <- min(least, most_knots):most_knots
  found <- 0
  for (count in counts) {
    found[count] <- length(placed_knots(count, distribution))
    if (found[count] >= length(basis$knots) + 2) break
  }
  which.max(found)
}

treatment_values <- function(basis) {
  length(basis$leverage) * (basis$variables[["variation"]][1] %||% 1)
}

most_heaped_share <- 0.1

# Knots would collapse onto a heap, such as 40 hours, so its weight is cut to the share above.
without_heaps <- function(distribution) {
  cumulative <- distribution$cumulative
  # Any heap holds one of these levels.
  held <- findInterval(seq(0, 0.99, most_heaped_share / 2), cumulative) + 1
  if (max(cumulative[held] - (held > 1) * cumulative[pmax(held - 1, 1)]) <= most_heaped_share) {
    return(distribution)
  }
  shares <- diff(c(0, cumulative))
  # The cap at which the j heaviest values hold that share each of what is then left.
  heaviest <- utils::head(sort(shares, decreasing = TRUE), 1 / most_heaped_share - 1)
  caps <- (1 - cumsum(heaviest)) / (1 / most_heaped_share - seq_along(heaviest))
  shares <- pmin(shares, max(min(caps), min(shares)))
  replace(distribution, "cumulative", list(c(utils::head(cumsum(shares), -1) / sum(shares), 1)))
}

given_knots <- function(knots, ends, sample) {
  if (knots[1] < ends[1] || max(knots) > ends[2]) {
    abort("argument", "`knots` run from ", describe_span(knots[1], max(knots)), ", but the ",
          "treatment ", ticks(treatment_name(sample)), " only from ",
          describe_span(ends[1], ends[2]), ". Give values within that, or a count.")
  }
  knots
}

# Where a level falls exactly between two values, their midpoint.
middle_quantiles <- function(distribution, levels) {
  quantiles(distribution, levels) / 2 + quantiles(distribution, levels + 3e-10) / 2
}

# The natural spline through `values` at the `knots`, or its `derivative` per span of the knots.
curve_values <- function(knots, values, points, derivative = 0) {
  unit <- function(x) (x - knots[1]) / diff(range(knots))
  stats::splinefun(unit(knots), values, "natural")(unit(points), derivative)
}

# Those that are one at a knot and zero at the others, without the first.
spline_columns <- function(knots, points, derivative = 0) {
  vapply(seq_along(knots)[-1], function(j) {
    curve_values(knots, as.double(seq_along(knots) == j), points, derivative)
  }, points)
}
