halves <- c(0, 0.5, 1)

test_that("with no controls, the effect on the treated compares the two arms by hand", {
  data <- treated_data(3000)
  arms <- split(data$y, data$d)
  fit <- ocppe(y ~ d, data, ranges = list(0:1, c(0, 0.3), c(0.3, 0.8)), among = d == 1)
  by_hand <- function(y) c(mean(y), trimmed_means(y, c(0, 0.3, 0.8)))
  expect_near(fit, by_hand(arms$`1`) - by_hand(arms$`0`), errors = 0.15)
  expect_equal(tidy(fit)$std.error[1], sqrt(sum(sapply(arms, var) / lengths(arms))),
               tolerance = 0.01)
  expect_equal(tidy(fit)$upper[2], unname(quantile(arms$`1`, 0.3, type = 1)))
})

test_that("the mean effect on some is their part of that on all", {
  data <- smokers_data()
  fit <- function(...) toy_fit(y ~ d | x1 + x2, data, ..., ranges = 0:1, weights = w)
  share <- weighted.mean(data$d > 0, data$w)
  for (change in list(change_to(0), nudge_scale())) {
    expect_near(fit(change, among = ~ d > 0), coef(fit(change)) / share, errors = 0.1)
  }
  expect_same_fit(fit(change_to(0), among = ~ d >= 0), fit(change_to(0)))
})

test_that("the treated have honest errors, with weights and clusters", {
  all <- treated_data(4e5, 0)
  treated <- all[all$d == 1, ]
  expect_honest(function(seed) {
    ocppe(y ~ d | x + flag, treated_data(1500, seed), ranges = c(0.05, 0.5, 0.95), weights = w,
          cluster = id, among = d == 1)
  }, trimmed_means(treated$y1, c(0.05, 0.5, 0.95)) - trimmed_means(treated$y0, c(0.05, 0.5, 0.95)))
})

test_that("a nudge of a group has honest errors where its effect differs between outcomes", {
  draw <- function(n, seed) {
    withr::local_seed(seed)
    data <- data.frame(x = rnorm(n), u = rnorm(n))
    data$d <- data$x / 2 + rnorm(n)
    data$slope <- (data$x > 0.5) * (1 + data$u / 3)
    transform(data, y = slope * d + x + u)
  }
  all <- subset(draw(1e6, 0), x > 0.5)
  truth <- function(velocity) followed_means(all$slope * velocity, all$y, halves)
  expect_honest(function(seed) {
    ocppe(y ~ d | x, draw(2000, seed), list(nudge_shift(), nudge_spread()), halves, among = x > 0.5)
  }, c(truth(1), truth(all$d - mean(all$d))))
  toward <- nudge_distribution(function(d) pnorm(d, mean(all$d) + 0.1, sd(all$d)))
  expect_near(ocppe(y ~ d | x, draw(20000, 1), toward, 0:1, among = x > 0.5), 0.1)
})

test_that("measures are those of the people asked about, at a line that divides all rows", {
  data <- treated_data(4000)
  data <- data[data$d == 0 | seq_len(4000) <= 120, ]
  arms <- split(data$y, data$d)
  sorted <- sort(arms$`1`)
  line <- sorted[10 + which.max(diff(sorted)[10:25])] - 1e-6
  found <- tidy(quietly(ocppe_measures(ocppe(y ~ d, data, change_to(0), 0:1, among = d == 1),
                                       list(measure_below(line), measure_sd()))))
  expect_equal(found$baseline, c(mean(arms$`1` <= line), sd(arms$`1`)))
  expect_equal(found$baseline[1] + found$estimate[1], mean(arms$`0` <= line), tolerance = 0.02)
})

test_that("their world may lie outside their own outcomes", {
  data <- treated_data(3000, effect = function(data) 6)
  expect_near(quietly(ocppe(y ~ d | x + flag, data, ranges = 0:4 / 4, among = d == 1)), 6)
})

test_that("groups and policies are within the people asked about", {
  data <- treated_data(6000)
  fit <- toy_fit(y ~ d | x + flag, data, ranges = 0:1, among = d == 1)
  treated <- data[data$d == 1, ]
  truth <- tapply(treated$y1 - treated$y0, treated$x > 0, mean)
  groups <- tidy(ocppe_groups(fit, ~ x > 0))
  expect_near(groups, truth)
  expect_equal(groups$share, as.vector(prop.table(table(treated$x > 0))))
  policy <- ocppe_policy(fit, ~ x > 0, cost = 1)
  expect_equal(policy$groups$share, rev(groups$share))
  expect_near(policy$groups, rev((truth - 1) * groups$share))
  expect_identical(policy$groups$nudge, c(TRUE, FALSE))
})

test_that("bounds scale with the effect", {
  data <- smokers_data()
  bounds <- function(...) {
    tidy(ocppe_sensitivity(toy_fit(y ~ d | x1 + x2, data, change_to(0), ranges = 0:1, ...)))$scale
  }
  expect_equal(bounds(among = ~ d > 0), bounds() / mean(data$d > 0), tolerance = 0.02)
})

test_that("the degrees of freedom are those of their clusters", {
  data <- transform(state_data(30), d = 1 * (g <= 8))
  expect_equal(df.residual(quietly(ocppe(y ~ d | x, data, cluster = g, among = d == 1))), 7)
})

test_that("it is written as `subset` is, and update() keeps, changes or drops it", {
  data <- treated_data(600)
  fit <- function(...) ocppe(y ~ d | x + flag, data, ranges = quartiles, ...)
  treated <- fit(among = d == 1)
  level <- 1
  condition <- ~ d == level
  expect_same_fit(toy_fit(y ~ d | x + flag, data, among = d == level), treated)
  expect_same_fit(fit(among = condition), treated)
  expect_same_fit(fit(among = "d == 1"), treated)
  expect_same_fit(with(data, ocppe(y ~ d | x + flag, ranges = quartiles, among = d == 1)), treated)
  saved <- unserialize(serialize(fit(among = condition), NULL))
  level <- 0
  expect_same_fit(update(saved), treated)
  expect_same_fit(update(treated, among = NULL), fit())
  expect_same_fit(update(fit(), among = d == 1), treated)
  expect_output(print(treated), paste("among the", sum(data$d), "rows with d == 1"))
  expect_output(print(ocppe_difference(treated, fit())), "with d == 1, less everyone")
})

test_that("a condition that cannot be answered is refused", {
  data <- transform(treated_data(600), dose = d * w, few = id %% 30)
  fit <- function(...) ocppe(y ~ d | x + flag, data, ...)
  expect_refused(fit(among = y < 10), "among", "uses the outcome `y`.*`ranges`")
  expect_refused(ocppe(y ~ d | c(0, head(y, -1)), data, among = y < 10), "among", "the outcome `y`")
  expect_refused(fit(among = w > 1), "among", "`w`, which is not in the formula")
  expect_refused(fit(among = data$x > 0 & nrow(data) > 0), "among", "bare names")
  expect_refused(fit(among = 1:100), "among", "bare names, as in `among = d > 0`")
  expect_refused(fit(among = dd == 1), "not_found", "no column `dd`")
  expect_refused(fit(among = d), "among", "TRUE or FALSE in each row")
  expect_refused(fit(among = ifelse(x > 0, TRUE, NA)), "among", "missing in some")
  expect_refused(fit(among = x > 2.3), "among", "holds in [0-9] rows of 600")
  expect_refused(ocppe(y ~ d | x + factor(few), data, cluster = few, among = few < 2), "among",
                 "2 clusters")
  expect_refused(ocppe(y ~ I(dose > 0) | x, data, among = dose > 1), "among", "tells apart rows")
  expect_refused(ocppe(y ~ I(d * flag) | x + flag, data, among = flag == 0), "among",
                 "does not vary")
  expect_refused(ocppe(y ~ w | x, data, basis = "linear", among = x > 0), "basis", "default basis")
})

test_that("it works with fixed effects, a design, folds, a learner and imputations", {
  skip_if_not_installed("survey")
  data <- treated_data(3000)
  truth <- mean((data$y1 - data$y0)[data$d == 1 & data$flag == 1])
  fit <- function(formula = y ~ d | x + flag, source = data, ...) {
    quietly(toy_fit(formula, source, ..., ranges = 0:1, among = d == 1 & flag == 1))
  }
  expect_near(fit(y ~ d | x + flag | id, cluster = ~id), truth)
  expect_near(fit(folds = 3), truth)
  expect_near(fit(learner = function(x, y, weights) function(x) x[, 1]^3), truth)
  expect_same_fit(fit(source = survey::svydesign(~id, weights = ~w, data = data)),
                  fit(weights = ~w, cluster = ~id), tolerance = 1e-4)
  pooled <- ocppe_pool(list(fit(), fit(source = transform(data, flag = rev(flag)))))
  expect_output(print(pooled), "among those with d == 1 & flag == 1")
  expect_refused(ocppe_pool(list(fit(), update(fit(), among = d == 1))), "imputations", "d == 1")
})
