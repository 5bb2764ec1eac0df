# A hidden `v` moves the treatment and the outcome, and `z` is an instrument.

# `response(x, v)` is how far a unit of `z` moves the treatment. Those with a high `v` gain more
# from it, by `gain`.
ability_data <- function(n, response = function(x, v) 0.5, confounding = 0.7, gain = 0.2) {
  x <- controls(n, 4)
  z <- 0.3 * x$x1 + noise(x)
  v <- noise(x)
  d <- response(x, v) * z + x$x1 / 2 + v
  slope <- 0.5 + gain * v
  cbind(y = slope * d + x$x1 + confounding * v + 0.7 * noise(x), d, slope, x, z)
}

ability_case <- function(...) {
  new_case(function(n) ability_data(n, ...), instrument = ~z)
}

instrument_cases <- function() {
  list(
    ability = ability_case(),
    lottery = new_case(intervention = ocppe::nudge_scale(1), instrument = ~z, function(n) {
      x <- controls(n, 4)
      z <- stats::rbinom(n, 1, 0.5)
      v <- noise(x)
      d <- exp(2 + 0.3 * z + 0.2 * x$x1 + 0.6 * v)
      cbind(y = log(d) + x$x1 / 2 - 0.6 * v + 0.7 * noise(x), d, slope = 1, x, z)
    }),
    `a whole change` = new_case(
      intervention = ocppe::change_to(~ pmax(d, d / 2)), instrument = ~z, function(n) {
        data <- ability_data(n)
        cbind(data[names(data) != "slope"], after = data$y + data$slope * pmax(-data$d / 2, 0))
      }
    ),
    `a clustered panel` = new_case(effects = "g", cluster = ~g, instrument = ~z, function(n) {
      g <- rep(seq_len(n / 5), each = 5)
      level <- shared_by(g)
      data <- ability_data(n, gain = 0)
      transform(data, g = g, z = data$z + level / 2, d = data$d + 0.7 * level,
                y = data$y + 1.35 * level)
    }),
    `responses differ by a control` = ability_case(function(x, v) 0.5 + 0.25 * x$x2),
    `responses differ by the hidden cause` = ability_case(function(x, v) 0.5 + 0.25 * v)
  )
}

# Units `g` in `periods` years, each with a `level` of its own.
unit_years <- function(n, periods) {
  g <- rep(seq_len(n %/% periods), each = periods)
  x <- controls(length(g), 1)
  data.frame(x, g, year = seq_len(periods), level = shared_by(g), v = noise(x))
}

# `draw(rows)` adds the instrument, the treatment, the outcome and the slope to `unit_years()`.
panel_case <- function(periods, draw, ...) {
  new_case(function(n) draw(unit_years(n, periods))[c("y", "d", "slope", "x1", "z", "g", "year")],
           effects = "g + year", cluster = ~g, instrument = ~z, ...)
}

# A unit of `d` adds `slope` to the outcome, of which `rest` is all else.
on_line <- function(rows, z, d, slope, rest) {
  cbind(rows, z, d, slope, y = slope * d + rows$x1 + rest + noise(rows))
}

line_cases <- function() {
  list(
    shift_share = panel_case(10, n = 2000, function(rows) {
      z <- stats::runif(max(rows$g))[rows$g] * shared_by(rows$year)
      on_line(rows, z, 10 + 4 * z + rows$x1 / 2 + rows$v + rows$level, 1,
              1.5 * rows$v + 2 * rows$level)
    }),
    skewed = new_case(n = 2000, instrument = ~z, function(n) {
      rows <- controls(n, 1)
      z <- stats::rlnorm(n, 0, 0.7)
      v <- noise(rows)
      on_line(rows, z, 10 + 1.5 * z + rows$x1 / 2 + v, 1, 1.5 * v)
    }),
    imports = panel_case(6, function(rows) {
      z <- stats::rexp(max(rows$g))[rows$g] * rows$year / 3
      on_line(rows, z, 1.5 * z + rows$x1 / 2 + rows$v + rows$level, -0.5,
              rows$v + rows$level + sin(rows$year))
    })
  )
}

further_panels <- function() {
  list(
    `a tax that drifts, with unequal gains` = panel_case(5, function(rows) {
      z <- stats::ave(noise(rows), rows$g, FUN = cumsum) + rows$level / 2
      on_line(rows, z, 5 - 0.7 * z + rows$x1 / 2 + rows$v + rows$level, 0.5 + 0.15 * rows$v,
              rows$v / 2 + rows$level + rows$year / 4)
    }),
    `grants and skewed spending` = panel_case(
      4, intervention = ocppe::nudge_scale(1), function(rows) {
        z <- stats::rgamma(nrow(rows), 2) + rows$level / 3
        d <- exp(0.2 * z + 0.3 * rows$level + 0.1 * rows$year + 0.4 * rows$v)
        cbind(rows, z, d, slope = 1, y = log(d) + (rows$x1 - rows$v + rows$level + noise(rows)) / 2)
      }
    ),
    `a staggered reform and skewed pay` = panel_case(8, function(rows) {
      z <- 1 * (rows$year >= sample(2:11, max(rows$g), TRUE)[rows$g])
      d <- 1.5 * z + rows$x1 / 2 + rows$v + rows$level
      y <- exp((d + rows$x1 + rows$v + rows$level + rows$year / 4 + noise(rows)) / 8)
      cbind(rows, z, d, y, slope = y / 8)
    })
  )
}

# Without the instrument, these would miss by several standard errors.
weak_cases <- function(strengths = c(5, 10, 25, 50, 130)) {
  stats::setNames(nm = paste("F near", strengths), lapply(strengths, function(strength) {
    ability_case(function(x, v) sqrt((strength - 1) / 3000), confounding = 2.5)
  }))
}

# Our standard error of the effect on the mean, over that of two-stage least squares.
relative_error <- function(case) {
  data <- case$draw(case$n)
  effects <- if (!is.null(case$effects)) "| g + year"
  fit <- do.call(ocppe::ocppe, c(list(stats::as.formula(paste("y ~ d | x1", effects)), data),
                                 replace(case$arguments, "ranges", list(0:1))))
  within <- function(x) {
    if (is.null(effects)) x else x - stats::ave(x, data$g) - stats::ave(x, data$year)
  }
  line <- AER::ivreg(y ~ d + x1 | z + x1,
                     data = list2DF(lapply(data[c("y", "d", "x1", "z")], within)))
  sqrt(stats::vcov(fit)[1] / sandwich::vcovCL(line, data$g)["d", "d"])
}

study_instruments <- function(runs, seed) {
  exogenous <- ability_case(confounding = 0, gain = 0)
  checks <- repeat_runs(runs, seed, function() {
    data.frame(all = TRUE, lapply(line_cases(), function(case) quiet(relative_error(case))),
               rejects = ocppe::glance(quiet(fit_case(exogenous)))$exogeneity.p.value <= 0.05)
  })
  list(
    instruments = cover_cases(c(instrument_cases(), line_cases(), further_panels(), weak_cases()),
                              runs, seed),
    `instrument-checks` = average_runs(checks, "all", runs, seed)[-1]
  )
}
