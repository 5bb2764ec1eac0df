# Moving the treatment's distribution toward a target. The velocity is estimated, which the score
# allows for through a spline regression on the treatment; see vignette("reference").

outside_share <- 0.01
grid_points <- 1024

# Those whom a nudge moves go toward the part of the target that is off the heaps too.
distribution_move <- function(target, sample, control) {
  cdf <- target_cdf(target)
  still <- treatment_kind(sample)$still
  is_moved <- is_in_reach(sample, still)
  if (all(is_moved)) {
    return(move_toward(cdf, sample, control))
  }
  level <- function(point, tie) if (is.finite(point)) cdf(point, tie) else as.double(point > 0)
  ends <- Map(function(lower, upper) c(level(lower, 0), level(upper, 1)), still$lower, still$upper)
  # How much of the target up to each of `levels` is off the heaps.
  off <- function(levels) {
    levels - Reduce(`+`, lapply(ends, function(end) pmax(pmin(levels, end[2]) - end[1], 0)), 0)
  }
  if (off(1) < 1e-9) {
    abort("nudge", "The target of nudge_distribution() has no mass ", describe_others(still),
          ", but a nudge cannot take anyone to such a heap. Use change_to().")
  }
  if (!has_more_values(sample_treatment(sample)[is_moved], 2)) {
    abort("nudge", "Those whom nudge_distribution() would move have at most two doses of ",
          ticks(treatment_name(sample)), ", so there is no distribution to move. Use change_to().")
  }
  move <- move_toward(function(points, tie) off(cdf(points, tie)) / off(1),
                      sample_of_rows(sample, which(is_moved)), control)
  velocity_move(replace(0 * is_moved, is_moved, move$velocity), move$spline)
}

move_toward <- function(cdf, sample, control) {
  treatment <- sample_treatment(sample)
  observed <- smoothed_distribution(treatment, sample, control)
  grid <- treatment_grid(observed)
  on_grid <- cdf(grid, 1)
  outside <- cdf(grid[1], 0) + 1 - on_grid[length(grid)]
  if (outside > outside_share) {
    warn("overlap", "The target distribution puts ", percent(outside), " of its mass outside the ",
         "observed range of ", ticks(treatment_name(sample)), " (",
         describe_span(grid[1], max(grid)),
         "), where the effect is not identified from the data. The estimate is for the target ",
         "with that mass moved to the ends. Choose a target inside the range.")
  }
  # The density is smooth, so interpolating spares a sum over all rows for every row.
  points <- if (length(observed$values) <= grid_points) observed$values else grid
  density <- stats::approx(points, densities(observed, points, control), treatment)$y
  df <- control$spline_df
  knots <- setdiff(quantiles(observed, seq_len(df - 1) / df), range(grid))
  spline <- list(knots = knots, grid = grid)
  # By parts, the target's mean of an antiderivative is the integral of the spline times 1 - G0.
  middles <- (grid[-1] + grid[-length(grid)]) / 2
  spline$target_means <- colSums(spline_at(spline, middles) * (1 - cdf(middles, 1)) * diff(grid))
  velocity_move((up_to(observed, treatment, 0.5) - cdf(treatment, 0.5)) / density, spline)
}

# Points that are dense both where the data are and across the gaps between them.
treatment_grid <- function(observed) {
  levels <- seq(0, 1, length.out = grid_points)
  even <- min(observed$values) + levels[-grid_points] * diff(range(observed$values))
  sort(unique(c(even, quantiles(observed, levels))))
}

# A function of points and of how much ties count.
target_cdf <- function(target) {
  if (!is.function(target)) {
    values <- sort(unique(target))
    sample <- list(
      values = values, cumulative = findInterval(values, sort(target)) / length(target)
    )
    return(function(points, tie) up_to(sample, points, tie))
  }
  at <- function(points) {
    values <- call_target(target, points, "the target of nudge_distribution()")
    valid <- is.numeric(values) && length(values) == length(points) && !anyNA(values)
    if (!valid || any(values < 0 | values > 1 + 1e-9) || any(diff(values[order(points)]) < -1e-9)) {
      abort("nudge",
            "The target of nudge_distribution() must be a CDF: given a vector, it returns ",
            "as many values, rising from 0 to 1. Use a function such as pnorm(), not dnorm().")
    }
    values
  }
  function(points, tie) {
    tie * at(points) + (1 - tie) * at(points - pmax(1e-12 * abs(points), 1e-300))
  }
}

spline_at <- function(spline, points) {
  cbind(1, splines::ns(points, knots = spline$knots, Boundary.knots = range(spline$grid)))
}

distribution_projections <- function(move, sample) {
  treatment <- sample_treatment(sample)
  spline <- move$spline
  grid <- spline$grid
  is_moved <- is_in_reach(sample, move$still)
  basis <- spline_at(spline, treatment) * is_moved
  pieces <- spline_at(spline, (grid[-1] + grid[-length(grid)]) / 2) * diff(grid)
  roots <- sqrt(sample_weights(sample))
  decomposition <- qr(basis * roots)
  kept <- decomposition$pivot[seq_len(decomposition$rank)]
  inverse <- chol2inv(qr.R(decomposition)[seq_along(kept), seq_along(kept), drop = FALSE])
  projectors <- basis[, kept, drop = FALSE] %*% inverse * length(treatment)
  Map(function(m, projector) {
    antiderivative <- stats::approx(grid, c(0, cumsum(pieces[, m])), treatment, rule = 2)$y
    offset <- antiderivative - spline$target_means[m] + move$velocity * basis[, m]
    list(projector = projectors[, projector], offset = is_moved * offset)
  }, kept, seq_along(kept))
}
