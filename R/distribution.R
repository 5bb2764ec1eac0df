# A variable's weighted distribution: its distinct values, with the share of the weight and the
# number of rows at or below each, and its standard deviation as `scale`.
weighted_distribution <- function(values, fit) {
  call_core(core_distribution, list(values = values, weights = fit_weights(fit)), fit$control)
}

# Adds the standard deviation and the kernel's bandwidth, by Silverman's rule unless given.
smoothed_distribution <- function(values, fit, bandwidth = NULL) {
  distribution <- weighted_distribution(values, fit)
  n <- length(values)
  distribution$sd <- distribution$scale * sqrt(n / (n - 1))
  robust <- diff(quantiles(distribution, c(0.25, 0.75), fit)) / 1.34
  spread <- if (robust > 0) min(distribution$sd, robust) else distribution$sd
  distribution$bandwidth <- bandwidth %||% (0.9 * spread * n^(-1 / 5))
  distribution
}

outcome_distribution <- function(fit) {
  smoothed_distribution(fit$model[[1]], fit, fit$control$bandwidth)
}

quantiles <- function(distribution, levels, fit) {
  call_core(core_quantiles, c(distribution, list(levels = as.double(levels))), fit$control)
}

densities <- function(distribution, points, fit) {
  call_core(core_density, c(distribution, list(points = as.double(points))), fit$control)
}

# The `field` ("cumulative" or "rows") up to each point, with ties at the point counting `tie`.
up_to <- function(distribution, points, tie, field = "cumulative") {
  total <- function(open) {
    position <- findInterval(points, distribution$values, left.open = open)
    (position > 0) * distribution[[field]][pmax(position, 1)]
  }
  tie * total(FALSE) + (1 - tie) * total(TRUE)
}

mass_points <- function(distribution, least_share) {
  shares <- diff(c(0, distribution$cumulative))
  heavy <- which(shares > least_share + 1e-12)
  rows <- distribution$rows[heavy] - c(0, distribution$rows)[heavy]
  tied <- heavy[rows > 1]
  list2DF(list(value = distribution$values[tied], share = shares[tied], rows = rows[rows > 1]))
}

describe_mass_points <- function(points) {
  listing(paste0(number(points$value, 7), " (", counted(points$rows, "row"), ", ",
                 percent(points$share), ")"))
}
