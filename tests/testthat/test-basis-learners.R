# Confounding by a ball in three controls, and a learner that knows it.
ball <- function(x) 3 * (x[, "x1"]^2 + x[, "x2"]^2 + x[, "x3"]^2 < 2)
in_ball <- withr::with_seed(1, {
  data <- data.frame(normal_matrix(3000, 4))
  data$d <- ball(data) + rnorm(3000)
  transform(data, y = d / 2 + ball(data) + rnorm(3000))
})

oracle <- function(x, y, weights) {
  model <- lm.wfit(cbind(1, ball(x)), y, weights)
  function(x) drop(cbind(1, ball(x)) %*% model$coefficients)
}

miss <- function(fit) abs(coef(fit)[[1]] - 0.5) / tidy(fit)$std.error

test_that("a learner removes confounding that the basis cannot follow", {
  fit <- function(learner) toy_fit(data = in_ball, ranges = 0:1, learner = learner)
  expect_gt(miss(suppressWarnings(fit(NULL))), 5)
  known <- fit(list(known = oracle))
  expect_lt(miss(known), 3)
  scores <- known$basis[[1]]$learned$scores
  expect_true(all(scores["known", ] > scores["built-in", ] + 0.1))
  expect_match(capture.output(summary(known)), "known: 0[.][0-9]+ and", all = FALSE)
  expect_length(ocppe_diagnose(known)$advice, 0)
})

test_that("trees predict regions as well as a forest does out of bag", {
  skip_if_not_installed("gbm")
  skip_if_not_installed("ranger")
  tangle <- withr::with_seed(1, ocppe_simulate("tangle", 3000, ranges = 0:1))
  fit <- toy_fit(data = tangle, ranges = 0:1, learner = list(learner_boost(), learner_forest(100)))
  expect_lt(miss(fit), 3.3)
  forest <- ranger::ranger(d ~ . - y, tangle, num.trees = 100, min.node.size = 10, seed = 1)
  expect_gt(min(fit$basis[[1]]$learned$scores[, 1]), 0.9 * forest$r.squared)
})

test_that("a learner gets the weights, and never sees the cluster that it predicts", {
  data <- transform(toy_data(), id = rep(1:60, 10), w = 1 + flag)
  data$copy <- data$id / 7
  spy <- function(x, y, weights) {
    unweighted <- !isTRUE(all.equal(weights / min(weights), 1 + x[, "flag"]))
    seen <- x[, "copy"]
    function(x) {
      if (unweighted || any(x[, "copy"] %in% seen)) stop("leak")
      rnorm(nrow(x))
    }
  }
  fit <- function(...) {
    withr::with_seed(1, ocppe(y ~ d | x1 + flag + copy, data, learner = spy, ...))
  }
  expect_silent(first <- fit(weights = w, cluster = id))
  expect_identical(coef(fit(weights = w, cluster = id)), coef(first))
  expect_refused(fit(weights = w), "learner", "leak")
  expect_refused(fit(cluster = id), "learner", "leak")
})

test_that("a fit keeps predictions and not models, and its other functions use them", {
  heavy <- function(x, y, weights) {
    ballast <- numeric(2e6)
    function(x) x[, 1]^3 + ballast[1] + mean(y)
  }
  fit <- toy_fit(learner = heavy)
  expect_lt(length(serialize(fit, NULL)), 1e6)
  expect_equal(predict(fit, 1)$estimate - predict(fit, 0)$estimate, unname(coef(fit)))
  expect_gt(min(ocppe_sensitivity(fit, benchmark = "x1")$benchmarks$c_d), 0.1)
})

test_that("a learner that goes wrong is named", {
  wrong <- function(learner) toy_fit(learner = list(mine = learner))
  expect_refused(wrong(function(x, y, weights) stop("100% %s")), "learner",
                 "\"mine\" failed.*100% %s")
  expect_refused(wrong(function(x, y, weights) y), "learner", "\"mine\" must return a function")
  expect_refused(wrong(function(x, y, weights) function(x) 1:2), "learner",
                 "\"mine\" must give one number")
  expect_refused(wrong(function(x, y, weights) function(x) NA * x[, 1]), "learner",
                 "\"mine\".*missing")
  expect_refused(wrong("forest"), "argument", "`learner`")
  expect_refused(toy_fit(basis = "linear", learner = oracle), "argument", "\"adaptive\"")
  expect_refused(toy_fit(y ~ d, learner = oracle), "learner", "has none")
  expect_refused(need_package("absent.package", "This"), "package",
                 "install.packages\\(\"absent.package\"\\)")
})

test_that("learners give the same on a future plan, whatever the size of the data", {
  skip_if_not_installed("future")
  skip_if_not_installed("ranger")
  fit <- function() coef(toy_fit(learner = learner_forest(20)))
  alone <- fit()
  old <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(old))
  expect_identical(fit(), alone)
  # future refuses globals over 500 MB, and counts this sequence in full though it takes no memory.
  count <- portable(function(item, control, large) length(large))
  expect_equal(map_tasks(list(1, 2), count, ocppe_control(), large = seq_len(2e8)), list(2e8, 2e8))
})

test_that("a learner's other arguments take effect, or are refused when it is made", {
  skip_if_not_installed("gbm")
  skip_if_not_installed("ranger")
  expect_equal(learner_boost(shrinkage = 0.2, n.trees = 30), learner_boost(30, rate = 0.2))
  expect_equal(learner_forest(min.node.size = 50L), learner_forest(min_leaf = 50))
  expect_refused(learner_boost(rate = 0.2, shrinkage = 0.3), "learner", "same setting")
  expect_refused(learner_forest(case.weights = 1), "learner", "cannot pass on `case.weights`")
  expect_refused(learner_boost(eta = 0.3), "learner", "cannot pass on `eta`")
  effect <- function(learner) coef(toy_fit(ranges = 0:1, learner = learner))
  expect_false(effect(learner_boost(20, distribution = "laplace")) == effect(learner_boost(20)))
  expect_false(effect(learner_forest(10, always.split.variables = c("x2", "group"))) ==
                 effect(learner_forest(10)))
  expect_refused(effect(learner_forest(10, always.split.variables = "age")), "argument", "\"x1\"")
})

test_that("a learner finds its packages and methods under any plan", {
  skip_if_not_installed("future")
  withr::local_package("splines")
  predict.mine <- function(object, x, ...) predict(object$model, data.frame(x)) # nolint
  spline <- function(x, y, weights) {
    model <- lm(reformulate(sprintf("ns(%s, 3)", colnames(x)), "y"), data.frame(x, y))
    function(x) predict(structure(list(model = model), class = "mine"), x)
  }
  in_sequence <- toy_fit(y ~ d | x1, learner = spline)
  old <- future::plan("multisession", workers = 2)
  withr::defer(future::plan(old))
  expect_same_fit(toy_fit(y ~ d | x1, learner = spline), in_sequence)
})
