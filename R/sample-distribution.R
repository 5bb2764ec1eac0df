# A variable's distribution in a sample.

# A variable's weighted distribution: its distinct values, with the share of the weight and the
# number of rows at or below each, its standard deviation as `scale`, and its `iqr`.
weighted_distribution <- function(values, sample, control) {
  make_room(length(values))
  call_core(core_distribution, list(values = values, weights = sample_weights(sample)), control)
}

# Adds the standard deviation and the kernel's bandwidth, by Silverman's rule unless given.
smoothed_distribution <- function(values, sample, control, bandwidth = NULL) {
  distribution <- weighted_distribution(values, sample, control)
  n <- length(values)
  distribution$sd <- distribution$scale * sqrt(n / (n - 1))
  robust <- distribution$iqr / 1.34
  spread <- if (robust > 0) min(distribution$sd, robust) else distribution$sd
  distribution$bandwidth <- bandwidth %||% (0.9 * spread * n^(-1 / 5))
  distribution
}

quantiles <- function(distribution, levels) {
  input <- c(distribution[c("values", "cumulative")], list(levels = as.double(levels)))
  call_core(core_quantiles, input)
}

densities <- function(distribution, points, control) {
  input <- c(distribution[c("values", "cumulative")],
             list(points = as.double(points), bandwidths = bandwidths(distribution, points)))
  call_core(core_density, input, control)
}

# The `field` ("cumulative" or "rows") up to each point, with ties at the point counting `tie`.
up_to <- function(distribution, points, tie, field = "cumulative") {
  total <- function(open) {
    positions <- findInterval(points, distribution$values, left.open = open)
    distribution[[field]][pmax.int(positions, 1L)] * (positions > 0)
  }
  (if (tie > 0) tie * total(FALSE) else 0) + (if (tie < 1) (1 - tie) * total(TRUE) else 0)
}

# The `value`, `share` and `rows` of the distinct values at `positions`.
values_at <- function(distribution, positions) {
  before <- pmax.int(positions - 1, 1)
  jumps <- function(totals) totals[positions] - totals[before] * (positions > 1)
  list(value = distribution$values[positions], share = jumps(distribution$cumulative),
       rows = jumps(distribution$rows))
}

mass_points <- function(distribution, least_share) {
  # A value that holds over that share of the weight is a quantile on a grid that fine.
  positions <- if (least_share * length(distribution$values) < 2) {
    seq_along(distribution$values)
  } else {
    unique(findInterval(seq(0, 1, least_share / 2), distribution$cumulative, left.open = TRUE) + 1L)
  }
  points <- values_at(distribution, positions)
  as_frame(lapply(points, `[`, points$share > least_share + 1e-12 & points$rows > 1))
}

fewest_capped_rows <- 5

# The lowest and the highest value, where far more rows sit there than at the values next to it.
caps_of <- function(distribution) {
  count <- length(distribution$values)
  inward <- seq_len(min(3, count - 1))
  ends <- values_at(distribution, c(1, count))
  nearby <- c(max(0, values_at(distribution, 1 + inward)$rows),
              max(0, values_at(distribution, count - inward)$rows))
  as_frame(lapply(ends, `[`, ends$rows >= fewest_capped_rows & ends$rows > 2 * nearby))
}

# Mass points and caps, each once.
sticky_values <- function(distribution) {
  points <- Map(c, distribution$heavy, distribution$caps)
  as_frame(lapply(points, `[`, match(sort(unique(points$value)), points$value)))
}

# The kernel's bandwidth at each point. Near a cap it narrows, so as not to count the rows there.
bandwidths <- function(distribution, points, widths = distribution$bandwidth) {
  narrow <- function(widths, cap) ifelse(points == cap, widths, pmin(widths, abs(points - cap) / 4))
  as.double(Reduce(narrow, distribution$caps$value, rep_len(widths, length(points))))
}

describe_mass_points <- function(points) {
  listing(paste0(number(points$value, 7), " (", counted(points$rows, "row"), ", ",
                 percent(points$share), ")"))
}

is_binary <- function(distribution) {
  length(distribution$values) == 2
}

# The share of the weight in each of some bins over `span`.
spread_table <- function(sample, span, dose = sample_treatment(sample)) {
  breaks <- seq(span[1], span[2], length.out = 41)
  bins <- findInterval(dose, breaks, rightmost.closed = TRUE)
  shares <- tapply(sample_weights(sample), factor(bins, 1:40), sum, default = 0) / length(bins)
  list2DF(list(from = breaks[-41], to = breaks[-1], share = as.vector(shares)))
}
