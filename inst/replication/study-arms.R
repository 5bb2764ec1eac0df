# Treatments of several levels, and dose-response curves.

# `arm(x)` draws each row's level, and the others are compared with the first.
arms_case <- function(arm, outcome, count, prepare = identity, ...) {
  people <- function(n) {
    x <- prepare(controls(n, 5))
    list(x = x, d = arm(x), u = noise(x))
  }
  case <- new_case(function(n) observed(people(n), outcome, factor), ...)
  c(case, list(truth = true_contrasts(people, outcome, seq_len(count)[-1], 1)))
}

observed <- function(people, outcome, code = identity) {
  cbind(y = outcome(people$d, people$x, people$u), d = code(people$d), people$x)
}

# The ranges' means with everyone at each dose `to`, less those at `from` or else as they are.
true_contrasts <- function(people, outcome, to, from) {
  in_populations(people, function(all) {
    means <- function(d) quantile_means(outcome(d, all$x, all$u), four_ranges)
    c(sapply(to, means) - means(if (is.null(from)) all$d else from))
  })
}

# The level whose appeal, with Gumbel noise, is the greatest.
best_arm <- function(appeal) {
  max.col(appeal - log(stats::rexp(length(appeal))))
}

three_arms <- function(x) best_arm(cbind(0, 0.7 * x$x1, 0.7 * x$x2 - 0.4 * x$x1 - 0.5))

arm_outcome <- function(gains, spreads) {
  function(d, x, u) 0.6 * (x$x1 + x$x2) + gains[d] + spreads[d] * u
}

arms_cases <- function() {
  three <- arm_outcome(c(0, 0.5, 0.2), c(1, 0.8, 1.2))
  list(
    arms = arms_case(three_arms, three, 3),
    `five arms, one of 3%` = arms_case(
      function(x) best_arm(cbind(0, x$x1 / 2, x$x2 / 2, -x$x1 / 2 - 0.3, 0.4 * x$x2 - 2.1)),
      arm_outcome(c(0, 0.5, 0.2, -0.3, 0.6), c(1, 0.8, 1.2, 1, 1)), 5
    ),
    `three arms, by 60 clusters` = arms_case(
      function(x) x$g %% 3 + 1, function(d, x, u) three(d, x, u) + 0.4 * x$shared, 3, cluster = ~g,
      prepare = function(x) {
        g <- ceiling(seq_len(nrow(x)) / 50)
        cbind(transform(x, x1 = x$x1 + shared_by(g) / 2), g, shared = shared_by(g))
      }
    )
  )
}

# Ten doses from the 10th to the 90th percentile of those who take any.
curve_case <- function(dose, outcome, from = NULL, k = 6) {
  people <- function(n) {
    x <- controls(n, k)
    list(x = x, d = dose(x), u = noise(x))
  }
  ends <- in_populations(people, times = 1, function(all) {
    stats::quantile(all$d[all$d != 0], c(0.1, 0.9), names = FALSE)
  })
  doses <- seq(ends[1], ends[2], length.out = 10)
  case <- new_case(function(n) observed(people(n), outcome),
                   intervention = ocppe::change_to(doses, from))
  c(case, list(truth = true_contrasts(people, outcome, doses, from)))
}

curve_cases <- function() {
  list(
    `a curve in a wave` = curve_case(function(x) 0.4 * x$x1 + noise(x),
                                     function(d, x, u) sin(1.5 * d) + x$x1 + u, k = 4),
    `a curve in halve` = curve_case(skewed_dose, levelling_weight),
    `a curve in quit, against 0` = curve_case(takers_dose, birth_weight, from = 0)
  )
}

study_arms <- function(runs, seed) {
  alike <- arms_case(three_arms, arm_outcome(rep(0, 3), rep(1, 3)), 3)
  tests <- repeat_runs(runs, seed, function() {
    test <- ocppe::ocppe_test(quiet(fit_case(alike)), "equal_levels")
    data.frame(case = "equal arms", rejects = test$p.value <= 0.05)
  })
  list(arms = cover_cases(c(arms_cases(), curve_cases()), runs, seed),
       `arms-test` = average_runs(tests, "case", runs, seed))
}
