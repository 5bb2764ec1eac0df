# The scale on which a variable's causes add. The normal score of its own distribution need not be
# that scale, since a skewed instrument or skewed fixed effects bend that distribution.

# The chance that a straight scale is left by accident.
bent_scale_level <- 0.001

# A variable's `values`, with the `columns` of a spline in them.
splined <- function(values, knots) {
  list(values = values, knots = knots, columns = spline_columns(knots, values))
}

splined_outcome <- function(sample, control) {
  values <- sample_outcome(sample)
  distribution <- without_heaps(weighted_distribution(values, sample, control))
  count <- if (length(distribution$values) < fewest_curved_values) 2 else
    default_knots(count_rows(sample))
  splined(values, placed_knots(count, distribution))
}

# A curve is the coefficients of those columns. This one is the variable itself, up to a constant.
straight_curve <- function(variable) {
  variable$knots[-1] - variable$knots[1]
}

# The rising curve under which the residuals are likeliest, if they are normal, or NULL unless it is
# clearly likelier than a line. `left` is what a regression leaves of each column.
bent_curve <- function(variable, left, sample) {
  weights <- sample_weights(sample) / count_rows(sample)
  squares <- crossprod(left, weights * left)
  bends <- ncol(left) - 1
  if (bends == 0 || rcond(squares) < 1e-10) {
    return(NULL)
  }
  slopes <- spline_columns(variable$knots, variable$values, derivative = 1)
  # Less the log-likelihood, with the curve's slope as its Jacobian. It is convex.
  loss <- function(curve) {
    rises <- drop(slopes %*% curve)
    if (min(rises) <= 0) Inf else sum(curve * squares %*% curve) / 2 - sum(weights * log(rises))
  }
  line <- straight_curve(variable) / diff(range(variable$knots))
  curve <- line <- line / sqrt(sum(line * squares %*% line))
  repeat {
    shares <- slopes / drop(slopes %*% curve)
    step <- qr.coef(qr(squares + crossprod(shares, weights * shares), tol = 1e-12),
                    colSums(weights * shares) - drop(squares %*% curve))
    enough <- loss(curve) - 1e-13
    size <- if (!anyNA(step)) Find(function(size) loss(curve + size * step) < enough, 2^-(0:20))
    if (is.null(size)) break
    curve <- curve + size * step
  }
  gain <- 2 * effective_rows(sample) * (loss(line) - loss(curve))
  if (gain > stats::qchisq(1 - bent_scale_level, bends)) curve
}

# The variable on a `curve`, standardised: its `values`, what the controls have `left` of them, and
# the standardised `curve` at all knots.
on_curve <- function(variable, curve, sample) {
  weights <- sample_weights(sample)
  curve <- curve / max(abs(curve))
  values <- drop(variable$columns %*% curve)
  center <- mean(weights * values)
  scale <- root_mean_square(values - center, weights)
  list(values = (values - center) / scale, left = drop(variable$left %*% curve) / scale,
       curve = (c(0, curve) - center) / scale)
}
