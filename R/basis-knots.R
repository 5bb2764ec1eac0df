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

# The spline is straight beyond the outer knots, so two of them give a line.
treatment_knots <- function(sample, control, values) {
  distribution <- weighted_distribution(sample_treatment(sample), sample, control)
  ends <- range(distribution$values)
  if (length(control$knots) > 1) {
    return(given_knots(control$knots, ends, sample))
  }
  count <- control$knots %||% default_knots(values)
  if (count < 3) {
    return(ends)
  }
  levels <- seq(0.15 / count, 1 - 0.15 / count, length.out = count)
  knots <- unique(middle_quantiles(distribution, levels))
  if (length(knots) < 3) unique(c(ends[1], knots, ends[2])) else knots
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
