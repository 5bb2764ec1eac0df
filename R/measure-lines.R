# Shares under a line come from a fit at that line, since a heap or a count jumps between slices.

# A relative line is fitted for this many of a count's values on either side of its median.
median_reach <- 10

# The highest value of the outcome at or under each line, which divides the rows as the line does.
value_under <- function(distribution, lines) {
  values <- outcome_mixture(distribution)$values
  c(NA, values)[findInterval(lines, values) + 1]
}

# Whether each quantile is a step of a count, or of coarse rounding.
is_on_step <- function(distribution, levels) {
  values <- quantiles(distribution, levels)
  values %in% distribution$ties$values &
    up_to(distribution, values, 1) - up_to(distribution, values, 0) > distribution$mass_share
}

has_stepped_median <- function(distribution) {
  is_on_step(distribution, 0.5)
}

# The lines at which the `measures` need a fit. One that follows a smooth median needs none.
needed_lines <- function(measures, distribution, interventions) {
  lines <- numeric()
  is_stepped <- has_stepped_median(distribution)
  medians <- if (has_changes(interventions)) possible_medians(distribution) else
    quantiles(distribution, 0.5)
  for (m in Filter(function(m) m$kind %in% c("below", "above"), measures)) {
    if (!m$relative) lines <- c(lines, dividing(m, m$line))
    if (m$relative && is_stepped) lines <- c(lines, dividing(m, m$line * medians))
  }
  setdiff(sort(value_under(distribution, lines)), max(outcome_mixture(distribution)$values))
}

possible_medians <- function(distribution) {
  values <- distribution$values
  values[abs(seq_along(values) - match(quantiles(distribution, 0.5), values)) <= median_reach]
}

# A function from the median plus the effect on that of the spread outcome, to the outcome's own
# median. A count's stays where it is until the other leaves its step.
median_mover <- function(distribution) {
  if (!has_stepped_median(distribution)) {
    return(identity)
  }
  median <- quantiles(distribution, 0.5)
  values <- distribution$ties$values
  # Clear of the step's ends, where a derivative would see the jump.
  room <- 0.49 * distribution$ties$steps[match(median, values)]
  spread <- distribution$spread$origin + spread_quantiles(distribution$spread, 0.5)
  offset <- min(max(spread - median, -room), room)
  function(moved) values[which.min(abs(values - moved - offset))]
}

# `levels` are those of the quantiles that `measures` use.
note_steps <- function(levels, measures, distribution, name) {
  stepped <- levels[is_on_step(distribution, levels)]
  is_relative <- vapply(measures, function(m) isTRUE(m[["relative"]]), NA)
  if (any(is_relative) && 0.5 %in% stepped) {
    note("stepped_median", "The median of ", name, " moves only in whole steps, and a relative ",
         "line with it. The interval takes that median as known.")
  }
  is_quantile <- vapply(measures, function(m) m$kind %in% c("quantile", "ratio"), NA)
  if (any(is_quantile) && length(stepped) > 0) {
    note("spread_quantile", "Many rows share the quantile ", listing(number(stepped, 7)), " of ",
         name, ". The effect is that on the outcome with each value spread over its step, whose ",
         "quantiles move smoothly. For the outcome as it is, use measure_below().")
  }
}
