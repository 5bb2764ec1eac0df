# A variable's weighted distribution: its distinct values, with the share of the weight and the
# number of rows at or below each, its standard deviation as `scale`, and its `iqr`.
weighted_distribution <- function(values, sample, control) {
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

outcome_distribution <- function(sample, control) {
  distribution <- smoothed_distribution(sample_outcome(sample), sample, control, control$bandwidth)
  distribution$heavy <- mass_points(distribution, control$mass_share)
  distribution
}

quantiles <- function(distribution, levels) {
  input <- c(distribution[c("values", "cumulative")], list(levels = as.double(levels)))
  call_core(core_quantiles, input)
}

densities <- function(distribution, points, control) {
  input <- c(distribution[c("values", "cumulative", "bandwidth")], list(points = as.double(points)))
  call_core(core_density, input, control)
}

# The `field` ("cumulative" or "rows") up to each point, with ties at the point counting `tie`.
up_to <- function(distribution, points, tie, field = "cumulative") {
  totals <- c(0, distribution[[field]])
  total <- function(open) totals[findInterval(points, distribution$values, left.open = open) + 1L]
  (if (tie > 0) tie * total(FALSE) else 0) + (if (tie < 1) (1 - tie) * total(TRUE) else 0)
}

mass_points <- function(distribution, least_share) {
  jumps <- function(totals) totals - c(0, totals[-length(totals)])
  shares <- jumps(distribution$cumulative)
  rows <- jumps(distribution$rows)
  heavy <- shares > least_share + 1e-12 & rows > 1
  as_frame(list(value = distribution$values[heavy], share = shares[heavy], rows = rows[heavy]))
}

describe_mass_points <- function(points) {
  listing(paste0(number(points$value, 7), " (", counted(points$rows, "row"), ", ",
                 percent(points$share), ")"))
}
