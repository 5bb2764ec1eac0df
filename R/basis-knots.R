# Where the treatment's spline has its knots. They mirror exactly when the treatment changes sign.

most_knots <- 50

# With fewer values, a bend and the indices together would use up nearly all of them.
fewest_curved_values <- 15

check_knots <- function(knots) {
  if (is.null(knots)) {
    return(NULL)
  }
  if (length(knots) == 1) {
    return(check_count(knots, "knots", 0, most_knots))
  }
  knots <- sort(unique(check_numbers(knots, "knots")))
  if (!length(knots) %in% 2:most_knots) {
    bad_argument("knots", paste("a count, or from 2 to", most_knots, "different values"), knots)
  }
  knots
}

# For a treatment that really varies this often; see `count_values()`.
default_knots <- function(values) {
  if (values < fewest_curved_values) 2 else min(max(round(1.2 * values^(1 / 5)), 3), 10)
}

most_levels <- 20

# A whole change among a few values needs a knot at each, which gives each a level of its own: a
# diploma is no smooth function of the years of school. These are the common values, or NULL if the
# treatment needs a curve.
few_levels <- function(sample, floor, moves, control) {
  dose <- sample_treatment(sample)
  changes <- Filter(is_whole, moves)
  if (length(changes) == 0 || !is.null(control$knots) || has_more_values(dose, most_levels)) {
    return(NULL)
  }
  values <- sort(unique(dose))
  common <- values[tabulate(match(dose, values)) >= control$sparse_rows]
  is_among <- function(move) all(move$doses %in% c(floor, values))
  is_few <- length(common) > 2 && count_values(list(dose), sample, control) >= 3 * length(common)
  if (is_few && any(vapply(changes, is_among, NA))) common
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

# The natural spline through `values` at the `knots`.
curve_values <- function(knots, values, points) {
  unit <- function(x) (x - knots[1]) / diff(range(knots))
  stats::splinefun(unit(knots), values, "natural")(unit(points))
}

# Those that are one at a knot and zero at the others, without the first.
spline_columns <- function(knots, points) {
  vapply(seq_along(knots)[-1], function(j) {
    curve_values(knots, as.double(seq_along(knots) == j), points)
  }, points)
}
