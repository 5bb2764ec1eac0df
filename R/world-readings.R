# Readings that are any smooth function of a world, such as measures.

# For each move, `read()` of its world less that of the world as it is: the `values`, and the
# `statistics` that they are to first order. The map `present` gives the reading as it is from their
# columns, and `slopes` are its derivatives in the plan's targets. `read()` takes one vector: the
# world's ranges, its shares over the `lines`, its slices, and the rise in the centres of its two
# tails, which no move changes.
read_worlds <- function(estimators, read, table, distribution, lines = numeric()) {
  plan <- estimators[[1]]$nuisances$plan
  sample <- estimators[[1]]$sample
  curve <- plan$whole$curve
  unit <- min(distribution$sd, Filter(function(x) x > 0, distribution$iqr))
  units <- rep(c(unit, 1, unit), c(nrow(table), length(lines) + length(curve$means), 2))
  if (has_offers(estimators)) {
    return(read_compliers(estimators, read, table, distribution, lines, units))
  }
  present <- c(
    lapply(seq_len(nrow(table)), function(j) range_mean(table[j, ], "quantile", sample)$influence),
    lapply(lines, function(line) {
      asked_factor(sample) * (up_to(distribution, line, 1) - (sample_outcome(sample) <= line))
    }),
    slice_influences(plan, curve, sample), tail_influences(plan, curve, sample)
  )
  signs <- rep(c(1, -1), c(nrow(table) + length(lines), length(curve$means)))
  worlds <- do.call(c, lapply(estimators, move_worlds))
  moves <- do.call(c, lapply(estimators, function(estimator) estimator$nuisances$moves))
  now <- jacobian(read, 0 * units, 1e-4 * units)
  readings <- Map(function(world, move, j) {
    reading <- read_world(c(world$ranges, world$slices, 0, 0), is_whole(move), read, now, units)
    slopes <- cbind(sweep(reading$slopes[, seq_along(signs), drop = FALSE], 2, signs, `*`),
                    reading$present)
    columns <- c((j - 1) * length(signs) + seq_along(signs),
                 extras_offset(estimators) + seq_along(present))
    list(values = reading$values, map = dense_map(slopes, columns))
  }, worlds, moves, seq_along(moves))
  list(values = entries_of(readings, "values"), worlds = worlds, counts = count_moves(estimators),
       slopes = sweep(now[, seq_along(signs), drop = FALSE], 2, signs, `*`),
       present = dense_map(now, extras_offset(estimators) + seq_along(present)),
       statistics = new_statistics(estimators, stacked_maps(lapply(readings, `[[`, "map")),
                                   present))
}

# The change of `read()` from zero to `x`, or for a nudge its derivative along `x`, with the
# `slopes` of that in `x` and in the `present` distribution. `now` are the slopes of `read()` at
# zero.
read_world <- function(x, is_whole, read, now, units) {
  slopes_at <- function(x) jacobian(read, x, 1e-4 * units)
  if (is_whole) {
    after <- slopes_at(x)
    return(list(values = read(x) - read(0 * x), slopes = after, present = after - now))
  }
  reach <- 1e-3 / max(abs(x) / units, 1e-300)
  list(values = drop(now %*% x), slopes = now,
       present = central_difference(function(size) slopes_at(size * x), reach))
}

# The effects of `interventions` on such readings, as `score_covariance()` gives them. With the
# readings' values `now`, they are added to those.
score_readings <- function(readings, interventions, now = NULL) {
  statistics <- readings$statistics
  contrasts <- reading_contrasts(readings, interventions)
  statistics$map <- composed_map(contrasts, statistics$map)
  if (!is.null(now)) {
    present <- stacked_maps(rep(list(readings$present), length(interventions)))
    statistics$map <- added_maps(list(statistics$map, present))
  }
  scored <- score_covariance(with_fewer_extras(statistics))
  scored$estimate <- (now %||% 0) + map_values(contrasts, readings$values)
  scored
}

reading_contrasts <- function(readings, interventions) {
  contrast_map(interventions, readings$counts, length(readings$values) / sum(readings$counts))
}

# A range's present mean outcome, and each row's influence on it.
range_mean <- function(range, scale, sample) {
  outcome <- sample_outcome(sample)
  y <- outcome - range$from
  weights <- asked_weights(sample)
  if (!is.na(range$reason)) {
    return(list(value = if (range$rows > 0) range$from else NA_real_, influence = 0 * y))
  }
  if (scale == "outcome") {
    inside <- (sign(range$upper - outcome) + sign(outcome - range$lower)) / 2
    value <- sum(weights * inside * y) / sum(weights * inside)
    influence <- inside * (y - value) / mean(weights * inside)
  } else {
    span <- range$to - range$from
    winsorised <- pmin(pmax(y, 0), span)
    average <- mean(weights * winsorised)
    value <- (average - (1 - range$tau2) * span) / (range$tau2 - range$tau1)
    influence <- (winsorised - average) / (range$tau2 - range$tau1)
  }
  list(value = range$from + value, influence = asked_factor(sample) * influence)
}

# Those of all the `readings`: their `values`, and a list of `influences`.
present_means <- function(readings, sample) {
  means <- lapply(seq_len(nrow(readings)), function(j) {
    range_mean(readings[j, ], readings$scale[j], sample)
  })
  list(values = entries_of(means, "value"), influences = lapply(means, `[[`, "influence"))
}

# Each row's response in each slice of the lattice, less its mean.
slice_influences <- function(plan, curve, sample) {
  outcome <- core_outcome(plan, sample)
  breaks <- curve$lattice$breaks
  rounding <- function(point) {
    if (is.null(outcome$steps)) 0 else
      pmax(outcome$steps / 2 - abs(point - outcome$values), 0)^2 / pmax(2 * outcome$steps, 1e-300)
  }
  lapply(seq_along(curve$means), function(k) {
    width <- breaks[k + 1] - breaks[k]
    within <- pmin(pmax(breaks[k + 1] - outcome$values, 0), width)
    response <- (within + rounding(breaks[k + 1]) - rounding(breaks[k])) / width
    asked_factor(sample) * (response - curve$means[k])
  })
}

# Within the outer slices, a change of the CDF is taken to have the shape of the sample's own tail.
# These are the influences on the centre of each tail's area, which a few rows can decide.
tail_influences <- function(plan, curve, sample) {
  values <- core_outcome(plan, sample)$values
  breaks <- curve$lattice$breaks
  counted <- mixture_factor(sample)
  weights <- sample_weights(sample) * counted
  Map(function(side, from) {
    beyond <- pmax(side * (values - from), 0)
    area <- mean(weights * beyond)
    if (area == 0 || length(breaks) < 3) {
      return(0 * beyond)
    }
    counted * side * beyond / area * (beyond - mean(weights * beyond / area * beyond)) / 2
  }, c(-1, 1), breaks[c(2, length(breaks) - 1)])
}
