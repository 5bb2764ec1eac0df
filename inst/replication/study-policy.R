# Policy learning: the interval of a fixed rule, the held-out value, and regret.

study_policy <- function(runs, seed, population_rows = 4e6, designs = inference_designs(),
                         held_out_runs = runs) {
  rules <- lapply(designs, study_fixed_rules, runs, seed, population_rows)
  list(
    `policy-rules` = do.call(rbind, Map(cbind, design = names(designs), rules)),
    `policy-held-out` = study_held_out(held_out_runs, seed),
    `policy-regret` = study_regret(ceiling(runs / 20), seed)
  )
}

# All rules on the sign of x1, for a shift and the range (0.1, 0.4).
study_fixed_rules <- function(design, runs, seed, population_rows) {
  set.seed(seed)
  population <- design$draw(population_rows)
  ends <- stats::quantile(population$y, c(0.1, 0.4))
  gain <- function(nudged) range_means(nudged * design$slope(population), population$y, ends)
  truth <- c(gain(population$x1 > 0), gain(population$x1 <= 0), gain(TRUE))
  rm(population)
  results <- repeat_runs(runs, seed, function() {
    fit <- quiet(ocppe::ocppe(y ~ d | ., design$draw(), ranges = c(0.1, 0.4)))
    policy <- ocppe::ocppe_policy(fit, ~ (x1 > 0))
    rules <- ocppe::tidy(policy)[-1, ]
    data.frame(
      rule = c("x1 > 0", "x1 <= 0", "everyone"), truth, estimate = rules$estimate,
      pointwise = covers(rules, truth),
      uniform = all(covers(ocppe::tidy(policy, uniform = TRUE)[-1, ], truth))
    )
  })
  average_runs(results, "rule", runs, seed)
}

learn_both <- function(data) {
  fit <- ocppe::ocppe(y ~ d | ., data, ranges = c(0.1, 0.9))
  list(
    cells = ocppe::ocppe_policy(fit, ~ (x3 > 0) + (x4 > 0) + (x5 > 0)),
    tree = ocppe::ocppe_policy(fit, ~ x3 + x4 + x5, "tree", min_leaf = 50)
  )
}

# No one gains, so every rule is worth zero.
study_held_out <- function(runs, seed) {
  results <- repeat_runs(runs, seed, function() {
    policies <- learn_both(linear_data(2000, function(x) 0))
    held_out <- do.call(rbind, lapply(policies, function(policy) policy$held_out[1, ]))
    data.frame(
      rules = names(policies), held_out = held_out$estimate, square = held_out$estimate^2,
      in_sample = vapply(policies, function(policy) policy$rules$estimate[policy$rules$best], 0),
      covers_zero = covers(held_out, 0)
    )
  })
  table <- average_runs(results, "rules", runs, seed)
  table$held_out_error <- sqrt((table$square - table$held_out^2) / runs)
  table[names(table) != "square"]
}

# The slope is 0.2 x3, so the best rule nudges those with x3 > 0.
study_regret <- function(runs, seed) {
  slope <- function(x) 0.2 * x$x3
  set.seed(seed)
  population <- linear_data(1e5, slope)
  ends <- stats::quantile(population$y, c(0.1, 0.9))
  population <- population[population$y > ends[1] & population$y < ends[2], ]
  regret <- function(policy) {
    mean(slope(population) * ((population$x3 > 0) - stats::predict(policy, population)))
  }
  results <- repeat_runs(runs, seed, function() {
    do.call(rbind, lapply(c(1000, 10000), function(n) {
      policies <- learn_both(linear_data(n, slope))
      data.frame(rules = names(policies), n, regret = vapply(policies, regret, 0))
    }))
  })
  average_runs(results, c("rules", "n"), runs, seed)
}
