# Treatments whose form is awkward: a spread that a control sets, a ceiling, and policies in panels.

fanned_dose <- function(x) stats::rnorm(nrow(x), 10 + x$x1, exp(x$x2 / 2))

fanned_slope <- function(x) 0.4 + x$x2 / 4

fanned_outcome <- function(d, x, u) fanned_slope(x) * (d - 10) + x$x1 + x$x2^2 / 2 + u

# Half the units never adopt. The others are better off, and adopt in any period but the first.
policy_panel <- function(periods) {
  new_case(function(n) {
    x <- controls(n, 1)
    g <- ceiling(seq_len(n) / periods)
    period <- rep_len(seq_len(periods), n)
    level <- shared_by(g)
    start <- 1 + sample.int(periods - 1, max(g), replace = TRUE)
    d <- as.numeric(level + shared_by(g) > 0 & period >= start[g])
    before <- level + period / periods + x$x1 / 2 + noise(x)
    cbind(y = before + d, d, x, g, period, before, after = before + 1)
  }, effects = "g + period", cluster = ~g)
}

form_cases <- function() {
  list(
    `fanned, half a unit more` = change_case(fanned_dose, fanned_outcome, ~ d + 0.5, k = 5),
    `fanned, a shift` = new_case(function(n) {
      x <- controls(n, 5)
      d <- fanned_dose(x)
      cbind(y = fanned_outcome(d, x, noise(x)), d, slope = fanned_slope(x), x)
    }),
    attendance = change_case(
      function(x) pmin(stats::rnorm(nrow(x), 85 + 8 * x$x1, 18), 100),
      function(d, x, u) 0.03 * d + 0.3 * (d == 100) + x$x1 / 2 + u, ~100, k = 4
    ),
    `a policy over 2 periods` = policy_panel(2), `a policy over 4 periods` = policy_panel(4),
    `a policy over 10 periods` = policy_panel(10)
  )
}

study_forms <- function(runs, seed) {
  list(forms = cover_cases(form_cases(), runs, seed))
}
