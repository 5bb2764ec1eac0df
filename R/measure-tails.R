# What a heavy tail does to the measures that the largest outcomes decide.

# A tail is heavy if the variance rests on fewer `rows` than this, and on less than this `share`.
heavy_tails <- list(
  means = list(rows = 40, share = 0.05), squares = list(rows = 1000, share = 1 / 6)
)

# Squared distances from the mean, over the largest of them.
relative_squares <- function(sample) {
  distances <- sample_outcome(sample) - mean(sample_weights(sample) * sample_outcome(sample))
  (distances / max(abs(distances)))^2
}

# The error of a variance is a sum of fourth powers, which a few rows can decide. These are
# Satterthwaite's degrees of freedom for that sum.
freedom_of_squares <- function(sample) {
  weights <- sample_weights(sample)
  squares <- relative_squares(sample)
  terms <- (weights * (squares - mean(weights * squares)))^2
  if (any(terms > 0)) 2 * effective_size(terms) else Inf
}

check_tail <- function(kinds, measures, sample) {
  weights <- sample_weights(sample)
  rows <- effective_size(weights * relative_squares(sample))
  hurt <- unlist(Map(function(kind, m) {
    tail <- if (!is.null(kind[["tail"]])) heavy_tails[[kind[["tail"]]]]
    if (!is.null(tail) && rows < min(tail$rows, tail$share * effective_size(weights))) kind$words(m)
  }, kinds, measures))
  if (length(hurt) > 0) {
    warn("heavy_tail", ticks(sample$outcome), " has so heavy a tail that its variance rests on ",
         "about ", counted(round(rows), "row"), ". Intervals for its ", listing(unique(hurt)),
         " are then too short. Quantiles, their ratios and shares under a line are safe.")
  }
}
