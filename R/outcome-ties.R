# The outcome with its ties spread over their step; see `Tied` in the core. A heavy value or a cap
# that stands alone is not spread. It is a mass point, whose quantiles do not move with the sample.

# Adds to an outcome's distribution the `ties` that a plan takes, which are no longer mass points,
# and its `spread` CDF: its `knots`, the levels `before` and `after` each, and its `fixed` values.
# That is measured from an `origin`, since a distant one would take the digits of the steps. An
# `other` distribution of some of its values gets a spread on the same knots.
with_spread_ties <- function(distribution, control, other = NULL) {
  values <- distribution$values
  sticky <- if (is_binary(distribution)) values else sticky_values(distribution)$value
  input <- c(distribution[c("values", "cumulative", "rows")], list(
    scale = if (distribution$iqr > 0) distribution$iqr else distribution$scale,
    origin = min(max(0, values[1]), values[length(values)]), sticky = findInterval(sticky, values),
    mass_share = control$mass_share, other = if (!is.null(other)) up_to(other, values, 1)
  ))
  spread <- call_core(core_spread, input, control)
  ties <- if (length(spread$tied) > 0) list(values = spread$tied, steps = spread$steps)
  for (kind in c("heavy", "caps")) {
    points <- distribution[[kind]]
    distribution[[kind]] <- points[!is_binary(distribution) & !points$value %in% ties$values, ]
  }
  distribution$other <- if (!is.null(other)) c(spread$other, input["origin"])
  c(distribution, list(spread = c(spread$cdf, input["origin"]), ties = ties))
}

# That of the people asked about. If there are others, its ties and mass points are those of its
# `mixture` with them, which has all rows' `values` and a `spread` of its own.
asked_outcome <- function(sample, control) {
  own <- outcome_distribution(asked_sample(sample), control)
  if (is.null(sample[["among"]])) {
    return(with_spread_ties(own, control))
  }
  mixed <- revised_sample(sample, weights = sample_weights(sample) * mixture_factor(sample))
  mixture <- with_spread_ties(outcome_distribution(mixed, control), control, own)
  for (kind in c("heavy", "caps")) {
    own[[kind]] <- as_frame(values_at(own, which(own$values %in% mixture[[kind]]$value)))
  }
  c(own, list(spread = mixture$other, ties = mixture$ties,
              mixture = mixture[c("values", "spread")]))
}

# The distribution by which slices are placed.
outcome_mixture <- function(distribution) {
  distribution[["mixture"]] %||% distribution
}

# These mirror when the outcome changes sign, so a level that falls exactly between two values gives
# their midpoint.
spread_quantiles <- function(spread, levels) {
  knots <- spread$knots
  from_side <- function(shift) {
    j <- pmin.int(findInterval(levels + shift, spread$after) + 1, length(knots))
    i <- pmax.int(j - 1, 1)
    share <- (levels - spread$after[i]) / (spread$before[j] - spread$after[i])
    share <- pmin.int(pmax.int(share, 0), 1)
    ifelse(j > 1 & levels + shift < spread$before[j], knots[i] + share * (knots[j] - knots[i]),
           knots[j])
  }
  points <- from_side(-1e-10) / 2 + from_side(1e-10) / 2
  replace(replace(points, levels == 0, knots[1]), levels == 1, knots[length(knots)])
}

# The share of the spread outcome below each point. A mass point there counts `tie`, and a row half.
spread_levels <- function(spread, points, tie = 0.5) {
  knots <- spread$knots
  points <- pmin.int(pmax.int(points, knots[1]), knots[length(knots)])
  i <- findInterval(points, knots)
  j <- pmin.int(i + 1, length(knots))
  at_knot <- spread$before[i] +
    ifelse(points %in% spread$fixed, tie, 0.5) * (spread$after[i] - spread$before[i])
  ifelse(points == knots[i], at_knot, spread$after[i] +
           (points - knots[i]) / (knots[j] - knots[i]) * (spread$before[j] - spread$after[i]))
}

# What a range means where it ends within a value that holds much of the outcome, or NULL.
describe_spreading <- function(ranges, distribution, name, control) {
  levels <- c(ranges$tau1, ranges$tau2)
  values <- quantiles(distribution, levels)
  lower <- up_to(distribution, values, 0)
  upper <- up_to(distribution, values, 1)
  is_split <- values %in% distribution$ties$values & upper - lower > control$mass_share &
    levels > lower + 1e-9 & levels < upper - 1e-9
  if (any(is_split)) {
    value <- values[is_split][1]
    half <- distribution$ties$steps[match(value, distribution$ties$values)] / 2
    paste0("Many rows share a value of ", name, ", so ranges treat each value as spread evenly ",
           "over its step (", number(value), " as ", describe_span(value - half, value + half),
           "), and can hold part of it. The effect on the mean is not changed by that.")
  }
}

outcome_distribution <- function(sample, control) {
  distribution <- smoothed_distribution(sample_outcome(sample), sample, control, control$bandwidth)
  check_outcome(sample, distribution)
  distribution$heavy <- mass_points(distribution, control$mass_share)
  distribution$caps <- caps_of(distribution)
  distribution$mass_share <- control$mass_share
  distribution
}
