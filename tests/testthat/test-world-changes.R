smokers <- smokers_data()
population <- smokers_data(4e5, 2)
breaks <- c(0, 0.137, 0.5, 0.9)
truth <- function(after, at = breaks) {
  trimmed_means(population[[after]], at) - trimmed_means(population$y, at)
}
quit_fit <- function(..., data = smokers, intervention = change_to(0), ranges = breaks) {
  withr::with_seed(1, ocppe(y ~ d | x1 + x2, data, intervention, ranges, ...))
}

test_that("quitting and halving have honest errors, in quantiles and in the outcome's units", {
  skip_on_cran()
  changes <- list(change_to(0), change_to(~ d / 2))
  expect_honest(function(seed) quit_fit(data = smokers_data(seed = seed), intervention = changes),
                c(truth("none"), truth("half")))
  ranges <- outcome_between(c(-Inf, 27), c(27, 31))
  expect_honest(function(seed) quit_fit(data = smokers_data(seed = seed), ranges = ranges),
                truth("none", c(0, ecdf(population$y)(c(27, 31)))))
})

test_that("a tiny change is a nudge, and no change is zero", {
  for (data in list(toy_data(2000), smokers, transform(toy_data(2000), y = round(y)))) {
    for (ranges in list(breaks, outcome_between(min(data$y), median(data$y)))) {
      fit <- function(...) quietly(toy_fit(y ~ d | x1 + x2, data, ..., ranges = ranges))
      expect_same_fit(fit(change_to(~ d * (1 + 1e-6))), fit(nudge_scale()), 1e-6, 0.005)
      expect_true(all(tidy(fit(change_to(~d)))[c("estimate", "std.error")] == 0))
    }
  }
})

test_that("in an experiment, all against none is the difference of the arms' trimmed means", {
  data <- withr::with_seed(1, data.frame(d = rbinom(3000, 1, 0.4), u = rnorm(3000)))
  data$y <- exp(0.5 * data$d + (0.7 - 0.2 * data$d) * data$u)
  ranges <- c(breaks, 1)
  by_hand <- with(data, trimmed_means(y[d == 1], ranges) - trimmed_means(y[d == 0], ranges))
  expect_near(ocppe(y ~ d, data, ranges = ranges), by_hand, errors = 0.25)
  mean <- ocppe(y ~ d, data, ranges = 0:1)
  expect_equal(tidy(mean)$std.error, t.test(y ~ d, data)$stderr, tolerance = 0.02)
})

test_that("two values may be of any type, and the output names both", {
  fit <- function(d, ...) toy_fit(y ~ d | x1 + x2, replace(smokers, "d", list(d)), ...)
  takes <- smokers$d > 0
  plain <- fit(as.numeric(takes))
  words <- ifelse(takes, "yes", "no")
  for (d in list(takes, words, factor(words), 3 + 4 * takes)) expect_same_fit(fit(d), plain)
  expect_same_fit(suppressMessages(fit(factor(words, c("yes", "no")))), plain, -1)
  expect_same_fit(update(fit(words)), fit(words, change_to("yes", from = "no")))
  expect_same_fit(fit(words, change_to(~ ifelse(x1 > 0, "no", as.character(d)))),
                  fit(takes, change_to(~ d & x1 <= 0)))
  expect_output(print(fit(words)), "yes vs no: set d to yes, against no")
  expect_refused(fit(words, change_to("maybe")), "nudge", "\"no\" or \"yes\"")
  expect_refused(fit(takes, nudge_shift()), "treatment", "change_to")
})

test_that("a change is the same alone and among others, and a comparison is a difference", {
  changes <- list(nudge_spread(), change_to(0), change_to(~ d / 2, from = 0), nudge_shift(),
                  change_to(~ d / 2))
  for (folds in c(1, 3)) {
    all <- quit_fit(intervention = changes, folds = folds, cluster = id)
    for (j in seq_along(changes)) {
      alone <- quit_fit(intervention = changes[j], folds = folds, cluster = id)
      expect_equal(tidy(all)[3 * j - 2:0, 5:6], tidy(alone)[5:6], tolerance = 1e-6,
                   ignore_attr = TRUE)
    }
    expect_equal(coef(all)[7:9], coef(all)[13:15] - coef(all)[4:6], ignore_attr = TRUE)
  }
})

test_that("a whole change works with weights, effects, designs, learners and other draws", {
  skip_if_not_installed("survey")
  smokers$stratum <- smokers$id %% 4
  design <- survey::svydesign(~id, strata = ~stratum, weights = ~w, data = smokers)
  expect_same_fit(quit_fit(data = design),
                  quit_fit(data = smokers, weights = w, cluster = id, strata = stratum))
  line <- function(x, y, weights) function(new) drop(new %*% lm.fit(x, y)$coefficients)
  fits <- list(quit_fit(data = design), quit_fit(learner = line), quit_fit(folds = 3, repeats = 2),
               quietly(toy_fit(y ~ d | x1 + x2 | id, smokers, change_to(0), breaks, cluster = id)))
  for (fit in fits) expect_near(fit, truth("none"))
  drawn <- tidy(quit_fit(intervention = change_to(0, from = ~ d / 2),
                         control = ocppe_control(multiplier = "rademacher")))
  expect_equal(drawn$boot.error, drawn$std.error, tolerance = 0.1)
  expect_equal(vcov(quit_fit(), cluster = smokers$id), vcov(quit_fit(cluster = id)),
               tolerance = 0.02)
})

test_that("groups and policies take a change's effect on the mean, and say why no other", {
  expect_refused(ocppe_groups(quit_fit(), ~ I(x1 > 0)), "not_additive", "ranges = 0:1")
  expect_refused(ocppe_policy(quit_fit(), ~ I(x1 > 0), range = 1), "not_additive", "follow = TRUE")
  fit <- update(quit_fit(), ranges = 0:1)
  gains <- with(population, tapply(none - y, x1 > 0, mean))
  expect_near(ocppe_groups(fit, ~ I(x1 > 0)), gains)
  expect_near(ocppe_policy(fit, ~ I(x1 > 0))$groups, rev(gains) / 2)
  arms <- update(fit, intervention = change_to(0, from = ~ d / 2))
  costly <- lapply(0:1, function(cost) ocppe_policy(arms, ~ I(x1 > 0), cost = cost)$groups)
  expect_equal(costly[[1]]$estimate - costly[[2]]$estimate, costly[[1]]$share)
  expect_refused(ocppe_groups(fit, ~ I(d > 5)), "not_a_control", "change_to")
})

test_that("a nudge moves only those who take some", {
  effects <- function(velocity) {
    with(population, tapply((d > 0) * -velocity / (1 + d), cut(rank(y) / length(y), breaks), mean))
  }
  nudges <- list(nudge_shift(), nudge_scale(), nudge_spread())
  expect_honest(function(seed) quit_fit(data = smokers_data(seed = seed), intervention = nudges),
                with(population, c(effects(1), effects(d), effects(d - mean(d)))))
  expect_output(print(expect_silent(quit_fit(intervention = nudge_shift()))), "only those whose d")
  # Toward the same distribution with more zeros, nobody who takes some has to move.
  same <- quit_fit(intervention = nudge_distribution(c(smokers$d, rep(0, 500))))
  expect_lt(max(abs(coef(same))), 1e-8)
})

test_that("few values get a level each, so that a diploma is not smoothed away", {
  data <- withr::with_seed(1, data.frame(d = sample(8:18, 4000, TRUE), u = rnorm(4000) / 10))
  data$y <- (data$d >= 12) + data$u
  fit <- toy_fit(y ~ d, data, change_to(~ ifelse(d == 11, 12, d)), ranges = 0:1)
  expect_near(fit, mean(data$d == 11), errors = 1)
  expect_output(print(summary(fit)), "a level for each of 11 values")
})

test_that("the sensitivity of all against none has the scale of an experiment", {
  data <- withr::with_seed(1, data.frame(d = rbinom(4000, 1, 0.3), y = rnorm(4000)))
  bounds <- tidy(ocppe_sensitivity(ocppe(y ~ d, data, ranges = 0:1)))
  expect_equal(bounds$scale, 1 / sqrt(0.3 * 0.7), tolerance = 0.05)
  mixed <- quit_fit(intervention = list(change_to(0), nudge_scale()))
  expect_equal(tidy(ocppe_sensitivity(mixed, benchmark = "x1"))$scale[1:3],
               tidy(ocppe_sensitivity(quit_fit()))$scale, tolerance = 1e-6)
})

test_that("a change may use any column but the outcome, which the fit then keeps", {
  smokers$plan <- smokers$d / 2
  expect_message(fit <- quit_fit(data = smokers, intervention = change_to(~plan)), "not a control")
  expect_same_fit(fit, quit_fit(intervention = change_to(~ d / 2)))
  expect_same_fit(quietly(update(unserialize(serialize(fit, NULL)))), fit)
  expect_refused(quit_fit(intervention = change_to(~ d * (y > 30))), "not_a_control", "outcome")
  expect_refused(toy_fit(y ~ log(d) | x1, intervention = change_to(~ d / 2)), "nudge",
                 "~ log\\(d/2\\)")
  expect_refused(quit_fit(basis = "cubic"), "basis", "adaptive")
  expect_refused(predict(quit_fit(), 2), "argument", "size of its own")
  expect_equal(with(predict(quit_fit()), estimate - baseline), unname(coef(quit_fit())))
})

test_that("a treatment of two values may be text as read from a file, but has no level NA", {
  data <- transform(toy_data(), d = d > 5)
  words <- c("fum\u00e9", "non")
  Encoding(words) <- "unknown"
  data$smokes <- words[data$d + 1]
  expect_same_fit(suppressMessages(toy_fit(y ~ smokes | x1, data)), toy_fit(y ~ d | x1, data))
  data$d <- addNA(factor(ifelse(data$d, "yes", NA)))
  expect_refused(toy_fit(y ~ d | x1, data), "treatment", "`d` has NA as a level")
})

test_that("a world whose mass lies in a few slices gets more", {
  data <- withr::with_seed(1, data.frame(d = rbinom(20000, 1, 0.05), u = rnorm(20000)))
  for (effect in c(8, -8, 3)) {
    data$y <- effect * data$d + data$u
    fit <- quietly(ocppe(y ~ d, data, ranges = c(0, 0.1, 0.9, 1)))
    arms <- split(data$y, data$d)
    by_hand <- function(read, levels) read(arms[[2]], levels) - read(arms[[1]], levels)
    expect_near(fit, by_hand(trimmed_means, c(0, 0.1, 0.9, 1)), errors = 1)
    expect_near(ocppe_measures(fit, lapply(c(0.1, 0.9), measure_quantile)),
                by_hand(quantile, c(0.1, 0.9)), errors = 1)
  }
  expect_null(quit_fit()$nuisances[[1]]$plan$whole$further)
})
