policy_fit <- function(data = toy_data(1500), ...) {
  withr::with_seed(3, ocppe(y ~ d | x1 + x2 + flag + group, data, ranges = c(0.1, 0.6), ...))
}

test_that("gains add up over groups, and everyone equals the cross-fitted estimate", {
  data <- transform(toy_data(1500), w = 1 + flag, id = rep(1:100, 15))
  for (nudge in list(nudge_shift(), nudge_spread(),
                     nudge_distribution(function(d) pnorm(d, 5.2, 0.9)))) {
    fit <- policy_fit(data, nudge, weights = w, cluster = id, folds = 4, repeats = 2)
    rules <- tidy(ocppe_policy(fit, ~ flag + (x2 > 0)))
    gain <- setNames(rules$estimate, rules$rule)
    expect_equal(gain[["(1,0,0,1)"]], gain[["(1,0,0,0)"]] + gain[["(0,0,0,1)"]], tolerance = 1e-12)
    expect_equal(gain[["(1,1,1,1)"]], coef(fit)[[1]], tolerance = 1e-10)
    expect_equal(rules$std.error[16], tidy(fit)$std.error, tolerance = 1e-10)
  }
  plain <- ocppe_policy(policy_fit(), ~flag)
  expect_equal(tidy(plain)$estimate[4], coef(policy_fit(folds = 5))[[1]], tolerance = 1e-10)
})

test_that("a rule's score has its own slope at each end of the range", {
  data <- toy_data(1500)
  fit <- policy_fit(data, folds = 5, basis = "quadratic")
  nudged <- data$x2 > 0
  estimator <- fit_estimators(open_fit(fit))[[1]]
  pieces <- row_pieces(estimator, plan = fit$nuisances[[1]]$plan)
  parts <- nudged * (moved(pieces$slope, estimator, 1) + pieces$representer[, 1] * pieces$residual)
  bandwidth <- 0.9 * min(sd(data$y), IQR(data$y, type = 1) / 1.34) * 1500^(-1 / 5)
  end <- function(j, level) {
    q <- fit$nuisances[[1]]$plan$targets[[j]]$observed$point
    mean(parts[, j]) / mean(dnorm(data$y, q,
                                  bandwidth)) * ((data$y < q) + (data$y == q) / 2 - level)
  }
  scores <- (-parts[, 1] - end(2, 0.1) + end(3, 0.6)) / 0.5 - 0.3 * nudged
  rule <- tidy(ocppe_policy(fit, ~ (x2 > 0), cost = 0.3))[2, ]
  expect_equal(rule$estimate, mean(scores))
  expect_equal(rule$std.error, sqrt(mean((scores - mean(scores))^2) / 1500))
})

test_that("the learned rule follows the true sign of the effect", {
  # The slope is 1 + x2 / 2, so a cost of half the range's average pays only for high x2.
  data <- transform(toy_data(4000), y = y - d)
  fit <- withr::with_seed(1, ocppe(y ~ d | ., data, ranges = 0:1))
  cells <- ocppe_policy(fit, ~ (x2 > 0))
  expect_equal(cells$groups$nudge, c(TRUE, FALSE))
  expect_equal(cells$groups$votes, c(1, 0))
  expect_true(all(cells$held_out$conf.low > 0))
  tree <- ocppe_policy(fit, ~ x1 + x2 + group, "tree", depth = 1)
  expect_gt(mean(predict(tree, data) == (data$x2 > 0)), 0.85)
  expect_equal(mean(predict(tree, data)), tree$share)
  expect_identical(predict(tree), predict(tree, data))
  expect_false(any(ocppe_policy(fit, ~ (x2 > 0), cost = 5)$groups$nudge))
})

test_that("the budget is never exceeded", {
  data <- transform(toy_data(1500), w = 1 + abs(x1))
  fit <- policy_fit(data, weights = w)
  for (budget in c(0, 0.13, 0.5)) {
    policies <- list(
      ocppe_policy(fit, ~ group + cut(x2, c(-Inf, -0.4, 0.4, Inf)), budget = budget),
      ocppe_policy(fit, ~ x1 + x2, "tree", budget = budget, max_cuts = 30, min_leaf = 100)
    )
    for (policy in policies) {
      expect_lte(policy$share, budget)
      # The budget is used up: no group with a clear gain is left out that would still fit.
      left <- policy$groups[!policy$groups$nudge, ]
      expect_false(any(left$estimate > 2 * left$std.error & policy$share + left$share <= budget))
      expect_equal(policy$share > 0, budget > 0)
      expect_equal(weighted.mean(predict(policy, data), data$w), policy$share)
    }
  }
})

test_that("predictions keep the training cut points and levels, and match columns by name", {
  data <- transform(toy_data(3000), y = y - d)
  fit <- withr::with_seed(1, ocppe(y ~ d | ., data, ranges = 0:1))
  rows <- which(data$x2 > 0.3 & data$group != "a")[1:40]
  fresh <- transform(data[rows, rev(names(data))], group = as.character(group))
  policies <- list(
    ocppe_policy(fit, ~ (x2 > median(x2)) + group), ocppe_policy(fit, ~ cut(x2, 2)),
    ocppe_policy(fit, ~ I(x2 - mean(x2)) + group, "tree", min_leaf = 200)
  )
  for (policy in policies) {
    expect_identical(predict(policy, fresh), predict(policy, data)[rows])
  }
  expect_true(all(predict(policies[[1]], fresh)))
  expect_identical(predict(policies[[1]], data.frame(x2 = NA, group = "a")), NA)
  expect_refused(predict(policies[[1]], data.frame(x2 = 1)), "not_found", "`group`")
  expect_refused(predict(policies[[1]], data.frame(x2 = 1, group = "z")), "new_level", "\"z\"")
  expect_refused(predict(policies[[1]], data.frame(x2 = "1", group = "a")), "type", "`x2`")
})

test_that("thinning cut points keeps a rare dummy's", {
  expect_equal(cut_points(c(rep(0, 999), 1), 3), 0)
  expect_equal(cut_points(1:100, 3), c(25, 50, 75))
})

test_that("a policy says what it cannot do", {
  fit <- policy_fit()
  several <- toy_fit(intervention = nudge_shift(1:2))
  expect_refused(ocppe_policy(several, ~flag), "ambiguous", "`range =`.*0.7-0.9")
  expect_refused(
    ocppe_policy(several, ~flag, range = 1), "ambiguous", "`intervention =`.*shift\\(2\\)"
  )
  expect_refused(ocppe_policy(fit, ~ (d > 5)), "not_a_control", "`d`")
  expect_refused(ocppe_policy(fit, ~ (y > 0)), "not_a_control", "`y`")
  expect_refused(ocppe_policy(toy_fit(y ~ d | I(x1 > 0), ranges = 0:1), ~ (x1 > 1)),
                 "not_a_control", "not a function")
  expect_refused(ocppe_policy(fit, ~x1), "policy", "too many for cells")
  expect_refused(ocppe_policy(fit, ~ (rank(x1) > 700)), "policy", "other rows")
  expect_refused(ocppe_policy(fit, ~x1, "tree", depth = 3), "argument", "`depth`")
  large <- toy_fit(data = toy_data(30000), ranges = c(0.4, 0.5), basis = "linear")
  expect_refused(
    ocppe_policy(large, ~ x1 + x2, "tree", budget = 0.3, max_cuts = 20000), "too_large",
    "max_cuts = 5000"
  )
})

test_that("empty and tiny groups are reported", {
  fit <- policy_fit()
  expect_message(policy <- ocppe_policy(fit, ~ (x1 > 0) + (x1 > 1)), "x1 <= 0 & x1 > 1",
                 class = "ocppe_message_empty_group")
  expect_equal(nrow(tidy(policy)), 8)
  expect_warning(
    ocppe_policy(fit, ~ (x1 > 2.5)), "x1 > 2.5 \\(", class = "ocppe_warning_tiny_group"
  )
})

test_that("the printout says when the data cannot tell the rules apart", {
  policy <- ocppe_policy(policy_fit(), ~flag)
  expect_match(policy_verdict(policy), "best rule is to nudge everyone.*beats nudging nobody")
  policy$groups$nudge <- c(TRUE, FALSE)
  policy$held_out[c("conf.low", "conf.high")] <- list(-1, 1)
  expect_output(print(policy), "cannot tell the best rule from nudging nobody or everyone")
})

test_that("lowering an outcome is raising its negative", {
  fit <- function(nudge) policy_fit(intervention = nudge)
  lower <- ocppe_policy(fit(nudge_shift()), ~ (x2 > -1.5), cost = -0.05, goal = "lower")
  raise <- ocppe_policy(fit(nudge_shift(-1)), ~ (x2 > -1.5), cost = -0.05)
  expect_equal(tidy(lower), tidy(raise))
  expect_equal(lower$held_out, raise$held_out)
  expect_output(print(lower), "lower the mean")
})

test_that("with a budget a tree thins its cuts, is pruned, and is compared with a random share", {
  skip_on_cran()
  data <- withr::with_seed(1, data.frame(x = rnorm(20000), d = rnorm(20000), noise = rnorm(20000)))
  data$y <- data$d * data$x + withr::with_seed(2, rnorm(20000))
  fit <- toy_fit(y ~ d | x + noise, data, ranges = 0:1)
  expect_message(tree <- ocppe_policy(fit, ~ x + noise, "tree", budget = 0.2),
                 class = "ocppe_message_thinned_cuts")
  expect_false(any(grepl("noise", tree$groups$group)))
  # Nudging the top fifth gains the mean of x times its indicator, and a random fifth nothing.
  random <- tree$held_out[tree$held_out$versus == "random", ]
  expect_lt(abs(random$estimate - dnorm(qnorm(0.8))) / random$std.error, 3.5)
  expect_output(print(tree), "beats nudging nobody and a random [0-9.]+%")
  full <- ocppe_policy(fit, ~ x + noise, "tree", budget = 0.2, max_cuts = 100, prune = FALSE)
  expect_gt(nrow(full$groups), nrow(tree$groups))
})

test_that("pruning keeps the splits that gain", {
  data <- transform(toy_data(4000), y = x1 + (d - 5) * sign(x2) * (2 * flag - 1) + sin(1:4000))
  tree <- ocppe_policy(toy_fit(data = data, ranges = 0:1), ~ x2 + flag + x1, "tree", max_cuts = 49)
  expect_equal(nrow(tree$groups), 4)
  expect_gt(mean(predict(tree) == (sign(data$x2) == 2 * data$flag - 1)), 0.95)
})

test_that("a fold's own rewards have no say in whom its held-out rule nudges", {
  withr::local_seed(1)
  cell <- sample(20, 600, replace = TRUE)
  held_out <- function(rewards, folds) {
    nudged_by <- function(rows) {
      cbind(FALSE, tapply(rewards[rows], factor(cell[rows], 1:20), sum, default = 0)[cell] > 0)
    }
    cross_validate(folds, nudged_by, rewards, seq_along(folds))$held_out
  }
  for (count in 2:6) {
    folds <- rep_len(seq_len(count), 600)
    nudges <- replicate(10, {
      rewards <- rnorm(600) + rnorm(20, sd = 0.25)[cell]
      own <- folds == sample(count, 1)
      chosen <- held_out(rewards, folds)[own]
      expect_identical(held_out(ifelse(own, -50 * rewards, rewards), folds)[own], chosen)
      any(chosen)
    })
    expect_true(any(nudges))
  }
})

test_that("a held-out rule gets the size that the other folds favour", {
  withr::local_seed(1)
  cell <- sample(20, 600, replace = TRUE)
  folds <- rep_len(1:5, 600)
  nudges_anyone <- function(signal) {
    rewards <- rnorm(600) + signal * c(-1, 1)[cell %% 2 + 1]
    nudged_by <- function(rows) {
      cbind(FALSE, tapply(rewards[rows], factor(cell[rows], 1:20), sum, default = 0)[cell] > 0)
    }
    mean(tapply(cross_validate(folds, nudged_by, rewards, seq_along(folds))$held_out, folds, any))
  }
  # On noise, the fuller rule passes a test at 5% whose two halves are not independent.
  expect_lt(mean(replicate(40, nudges_anyone(0))), 0.25)
  expect_equal(mean(replicate(5, nudges_anyone(1))), 1)
})

test_that("a leaf leaves out a cut that a later one implies", {
  cut_at <- function(cut, left, right) {
    list(input = 1, cut = cut, words = paste("x", c("<=", ">"), cut), left = left, right = right)
  }
  leaf <- list(nudge = TRUE)
  expect_equal(tree_leaves(cut_at(1, leaf, cut_at(4, leaf, leaf)))$words,
               c("x <= 1", "x > 1 & x <= 4", "x > 4"))
})
