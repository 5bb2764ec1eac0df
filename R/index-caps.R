# Indices are capped where they enter products.

# The broken line that caps `values` at the `rows`-th lowest and highest of them, as the core's
# does.
capping_line <- function(values, rows) {
  inward <- max(min(ceiling(rows), length(values) %/% 2), 1)
  ranks <- c(inward, length(values) + 1 - inward)
  ends <- sort(values, partial = unique(ranks))[ranks]
  if (ends[1] == ends[2]) list(knots = ends[1] + 0:1, values = ends) else
    list(knots = c(ends[1] - 1, ends, ends[2] + 1), values = rep(ends, each = 2))
}

capped_at <- function(values, line) {
  pmin(pmax(values, line$values[1]), max(line$values))
}

# The square of an index between its caps, from 1 through 0 to 1. A term has three factors at most,
# so this stands for two of them.
square_line <- function(cap) {
  steps <- seq(-1, 1, length.out = 33)
  ends <- range(cap$values)
  list(knots = c(ends[1] - 1, mean(ends) + steps * max(diff(ends), 1e-7) / 2, ends[2] + 1),
       values = c(1, steps^2, 1))
}

# The capping `lines` of some `indices`, with the `moments` of what they leave.
capped_indices <- function(indices, lines, sample, control) {
  list(lines = unname(lines),
       moments = summarize_columns(Map(capped_at, indices, lines), sample, control))
}

# Past either share, fixed effects leave the chance of treatment no room for powers and products.
rebuilding_shares <- list(never_changing = 0.1, explained = 0.05)

# With fixed effects, that `chance` is made of the rows' own treatments. Where many groups never
# change, or adoption follows the calendar, a curve in it would rebuild who `is_treated`, and take
# the treatment's effect.
needs_straight_chance <- function(is_treated, chance, sample) {
  groups <- effect_groups(sample)
  if (length(groups) == 0) {
    return(FALSE)
  }
  weights <- sample_weights(sample)
  never <- vapply(groups, function(own) mean(weights * is_constant_within(is_treated, own)[own]), 0)
  powers <- outer(chance - mean(chance), 0:3, `^`)
  left <- vapply(c(2, 4), function(count) {
    sum(weights * stats::lm.wfit(powers[, seq_len(count)], is_treated, weights)$residuals^2)
  }, 0)
  max(never) > rebuilding_shares$never_changing ||
    left[2] < (1 - rebuilding_shares$explained) * left[1]
}
