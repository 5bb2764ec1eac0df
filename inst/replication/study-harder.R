# Short panels, awkward outcomes and doses, few clusters, and controls that act together.

# A constant slope of 0.5, where `index` moves both the treatment and the outcome.
confounded_case <- function(index, prepare = identity, strength = 0.7) {
  new_case(function(n) {
    x <- prepare(controls(n, 5))
    d <- strength * index(x) + noise(x)
    cbind(y = d / 2 + index(x) + noise(x), d, slope = 0.5, x)
  })
}

# Each row's draw from its cluster `g`. A population has as many clusters as a sample for its size.
shared_by <- function(g) stats::rnorm(max(g))[g]

clusters_of <- function(n, sizes) {
  times <- if (n > 1e5) 1000 else 1
  sample(length(sizes) * times, n, TRUE, rep(sizes, times))
}

# Two thirds take none, and the first dose has an effect of its own.
takers_dose <- function(x) {
  stats::rbinom(nrow(x), 1, stats::plogis(0.6 * x$x1 - 0.8)) *
    stats::rlnorm(nrow(x), 1.8 + 0.3 * x$x2, 0.7)
}

harder_cases <- function() {
  list(
    steady = new_case(effects = "g", function(n) {
      x <- controls(n, 2)
      g <- rep(seq_len(n / 2), each = 2)
      level <- shared_by(g)
      d <- shared_by(g) + (level + noise(x)) / 2
      cbind(y = 3 * level - d + x$x1 / 10 + noise(x) / 5, d, slope = -1, x, g)
    }),
    riches = new_case(riches_data),
    score = new_case(function(n) {
      x <- controls(n, 4)
      d <- x$x1 / 2 + noise(x)
      unrounded <- 1.2 * (d + x$x1 + 3 * noise(x))
      cbind(y = round(unrounded), d, slope = 1.2, unrounded, x)
    }),
    hours = new_case(function(n) {
      x <- controls(n, 6)
      d <- pmin(pmax(round(stats::rnorm(n, 36 + 4 * x$x1, 12)), 2), 80)
      d[stats::runif(n) < stats::plogis(0.2 + x$x1 / 2)] <- 40
      cbind(y = 0.9 * log(d) + 0.3 * x$x1 + 0.2 * x$x2 + noise(x) / 2, d, slope = 0.9 / d, x)
    }),
    map = new_case(function(n) {
      x <- transform(controls(n, 5), x1 = stats::runif(n), x2 = stats::runif(n))
      towns <- data.frame(east = c(0.25, 0.7, 0.7), north = c(0.3, 0.75, 0.2),
                          radius = c(0.18, 0.15, 0.2), height = c(2, 2.5, -1.5))
      distances <- outer(towns$east, x$x1, "-")^2 + outer(towns$north, x$x2, "-")^2
      place <- colSums(towns$height * exp(-distances / towns$radius^2))
      d <- place + 0.8 * noise(x)
      cbind(y = (d + x$x3) / 2 + place + noise(x), d, slope = 0.5, x)
    }),
    age_by_sex = confounded_case(
      function(x) (1 - x$x2) * 2 * stats::plogis(x$x1, 50, 4) - x$x2 * (x$x1 - 45)^2 / 400,
      function(x) transform(x, x1 = stats::runif(nrow(x), 18, 80), x2 = 1 * (x$x2 > 0))
    ),
    states = new_case(cluster = ~g, function(n) {
      g <- clusters_of(n, stats::qlnorm(stats::ppoints(50)))
      x <- transform(controls(n, 4), x4 = shared_by(g))
      d <- x$x4 / 2 + shared_by(g)
      cbind(y = 0.3 * (d + x$x4 + shared_by(g)) + x$x1 / 2 + noise(x), d, slope = 0.3, x, g)
    }),
    schools = new_case(cluster = ~g, function(n) {
      g <- clusters_of(n, rep(1, 15))
      x <- controls(n, 4)
      d <- x$x1 / 2 + 0.6 * shared_by(g) + 0.8 * noise(x)
      cbind(y = (d + shared_by(g)) / 2 + x$x1 + noise(x), d, slope = 0.5, x, g)
    }),
    zeros = new_case(intervention = ocppe::nudge_scale(1), function(n) {
      x <- controls(n, 6)
      d <- takers_dose(x)
      level <- 3400 + 100 * x$x1 + 150 * x$x2 - 120 * (d > 0) - 60 * log1p(d)
      cbind(y = stats::rnorm(n, level, 400), d, slope = -60 * d / (1 + d), x)
    })
  )
}

# As skewed as wealth.
riches_data <- function(n) {
  x <- controls(n, 4)
  d <- x$x1 / 2 + noise(x)
  y <- stats::rlnorm(n, 0.3 * d + x$x1 / 2, 1.85)
  cbind(y, d, slope = 0.3 * y, x)
}
