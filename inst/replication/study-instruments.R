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
        cbind(data, after = data$y + data$slope * pmax(-data$d / 2, 0))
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

# Without the instrument, these would miss by several standard errors.
weak_cases <- function(strengths = c(5, 10, 25, 50, 130)) {
  stats::setNames(nm = paste("F near", strengths), lapply(strengths, function(strength) {
    ability_case(function(x, v) sqrt((strength - 1) / 3000), confounding = 2.5)
  }))
}

study_instruments <- function(runs, seed) {
  exogenous <- ability_case(confounding = 0, gain = 0)
  failing <- instrument_cases()[["responses differ by the hidden cause"]]
  flags <- function(case) {
    any(grepl("first stage", ocppe::ocppe_diagnose(quiet(fit_case(case)))$advice))
  }
  checks <- repeat_runs(runs, seed, function() {
    data.frame(all = TRUE, flags_failing = flags(failing), flags_sound = flags(ability_case()),
               rejects = ocppe::glance(quiet(fit_case(exogenous)))$exogeneity.p.value <= 0.05)
  })
  list(
    instruments = cover_cases(c(instrument_cases(), weak_cases()), runs, seed,
                              warning = "weak_instrument"),
    `instrument-checks` = average_runs(checks, "all", runs, seed)[-1]
  )
}
