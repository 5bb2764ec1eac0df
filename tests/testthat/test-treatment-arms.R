# Three arms, each chosen for other reasons. `a`, `b` and `c` are the outcomes under each.
arms_data <- function(n = 1500, seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(x1 = rnorm(n), x2 = rnorm(n), flag = rbinom(n, 1, 0.5),
                     id = rep_len(seq_len(n / 5), n), w = runif(n, 0.5, 2))
  arm <- max.col(cbind(0, 0.7 * data$x1, 0.7 * data$x2 - 0.4) - log(rexp(3 * n)))
  u <- rnorm(n)
  outcomes <- 10 + data$x1 + data$x2 + cbind(a = u, b = 1 + data$flag + u, c = 1.3 * u - 0.5)
  cbind(data, outcomes, arm = factor(letters[arm]), y = outcomes[cbind(seq_len(n), arm)])
}
model <- y ~ arm | x1 + x2 + flag
halves <- c(0, 0.5, 1)
everyone <- arms_data(4e5, 0)

test_that("each level is compared with the first, with honest errors", {
  means <- lapply(everyone[c("a", "b", "c")], trimmed_means, halves)
  expect_honest(function(seed) {
    ocppe(model, arms_data(1000, seed), ranges = halves, weights = w, cluster = id)
  }, c(means$b - means$a, means$c - means$a))
})

test_that("with no controls, arms are differences of means with their errors", {
  data <- arms_data()
  fit <- ocppe(y ~ arm, data, ranges = 0:1)
  arms <- split(data$y, data$arm)
  variances <- sapply(arms, var) / lengths(arms)
  expect_identical(names(coef(fit)), c("b vs a:0-1", "c vs a:0-1"))
  expect_near(fit, sapply(arms, mean)[-1] - mean(arms$a), errors = 0.1)
  expect_equal(unname(vcov(fit)), diag(variances[-1]) + variances[[1]], tolerance = 0.02)
})

test_that("a range of a small arm has the degrees of freedom of its width", {
  data <- arms_data(6000)
  data <- data[data$arm != "c" | cumsum(data$arm == "c") <= 80, ]
  table <- tidy(ocppe(y ~ arm, data, ranges = c(0.3, 0.5)))
  rows <- as.vector(table(data$arm)[c("a", "c")])
  welch <- sum(1 / rows)^2 / sum(1 / rows^3) * 0.2 / (2 * 0.8)
  expect_equal((table$conf.high - table$estimate) / table$std.error,
               qt(0.975, c(Inf, round(welch))))
  two <- quietly(ocppe(y ~ arm, data, ranges = c(0.3, 0.5), subset = arm != "b"))
  expect_identical(two$estimates$freedom, Inf)
})

test_that("the order and the names of the levels change nothing", {
  data <- arms_data()
  fit <- toy_fit(model, data, weights = w, cluster = id)
  data$arm <- c(a = "z", b = "y", c = "x")[data$arm]
  expect_same_fit(toy_fit(model, data, change_to(c("y", "x"), "z"), weights = w, cluster = id), fit)
  reversed <- toy_fit(model, data, weights = w, cluster = id)
  expect_equal(ocppe_test(reversed, "equal_levels")$statistic,
               ocppe_test(fit, "equal_levels")$statistic, tolerance = 1e-6)
})

test_that("the test of equal levels counts the first, and is printed", {
  data <- transform(arms_data(), y = a + (arm != "a"))
  fit <- toy_fit(model, data)
  expect_lt(ocppe_test(fit, "equal_levels")$p.value, 0.01)
  expect_gt(ocppe_test(fit, "equal_interventions")$p.value, 0.01)
  expect_output(print(fit), "all 3 levels are equal in every range: p = 0.001")
  expect_refused(ocppe_test(update(fit, intervention = change_to(c("a", "b"))), "equal_levels"),
                 "argument", "from one other")
})

test_that("rules, following, `among`, measures, ratios, groups and bounds take arms", {
  data <- arms_data(6000)
  fit <- function(...) toy_fit(model, data, ..., ranges = halves)
  ruled <- with(data, ifelse(x1 > 0, b, y))
  expect_near(fit(change_to(~ ifelse(x1 > 0, "b", arm))),
              trimmed_means(ruled, halves) - trimmed_means(data$y, halves))
  expect_near(fit(change_to("a", follow = TRUE)), followed_means(data$a - data$y, data$y, halves))
  in_c <- data[data$arm == "c", ]
  expect_near(fit(change_to("c", "a"), among = ~ arm == "c"),
              trimmed_means(in_c$c, halves) - trimmed_means(in_c$a, halves))
  risks <- ocppe_measures(fit(), measure_below(9))
  truth <- colMeans(everyone[c("a", "b", "c")] <= 9)
  expect_near(ocppe_levels(risks), truth[c(1, 2, 1, 3)])
  expect_near(ocppe_ratio(risks), truth[-1] / truth[1])
  means <- update(fit(), ranges = 0:1)
  expect_near(ocppe_groups(means, ~flag), c(1, 2, -0.5, -0.5))
  alone <- update(means, intervention = change_to("c", "a"))
  expect_equal(tidy(ocppe_sensitivity(means))$scale[2], tidy(ocppe_sensitivity(alone))$scale)
  expect_identical(ocppe_policy(means, ~flag, intervention = 1, cost = 1.5)$groups$nudge,
                   c(TRUE, FALSE))
})

test_that("arms work with fixed effects, a design, folds, a learner and imputations", {
  skip_if_not_installed("survey")
  data <- arms_data(2500)
  fit <- function(formula = model, source = data, ...) {
    quietly(toy_fit(formula, source, ..., ranges = 0:1))
  }
  truth <- c(1.5, -0.5)
  expect_near(fit(y ~ arm | x1 + x2 + flag | id, cluster = ~id), truth)
  expect_near(fit(folds = 3), truth)
  expect_near(fit(learner = function(x, y, weights) function(x) x[, 1]^3), truth)
  expect_same_fit(fit(source = survey::svydesign(~id, weights = ~w, data = data)),
                  fit(weights = ~w, cluster = ~id), tolerance = 1e-4)
  expect_near(ocppe_pool(list(fit(), fit(source = transform(data, flag = rev(flag))))), truth)
})

test_that("levels that are rare, alike, out of order or lacking in a group are named", {
  data <- arms_data(600)
  with_level <- function(level, rows) transform(data, arm = replace(as.character(arm), rows, level))
  fit <- function(data, ...) ocppe(y ~ arm | flag, data, ..., ranges = 0:1)
  expect_warning(fit(with_level("d", 1:20)), "\"d\" in only 20 rows",
                 class = "ocppe_warning_rare_level")
  expect_refused(fit(with_level("d", 1:3)), "treatment", "\"d\" in only 3 rows")
  expect_message(fit(with_level("A", 1:60)), "differ only in case")
  placebo <- with_level("placebo", 1:100)
  advice <- sub(".*`intervention = (.*)`.*", "\\1", quietly(fit(placebo))$notes$message)
  expect_match(names(coef(fit(placebo, eval(str2lang(advice))))), "vs placebo")
  lacking <- quietly(fit(data[data$flag == 0 | data$arm != "c", ]))
  expect_match(lacking$notes$message, "like controls and `arm` = \"c\"", all = FALSE)
  expect_match(tidy(quietly(ocppe_groups(lacking, ~flag)))$reason[2], "lacks a level")
})

test_that("what arms cannot do is refused", {
  data <- arms_data(300)
  expect_refused(ocppe(model, data, nudge_shift()), "treatment", "has 3 levels")
  expect_refused(ocppe(model, data, basis = "linear"), "treatment", "this basis cannot")
  expect_refused(ocppe(model, data, instrument = w), "instrument", "several levels")
  expect_refused(ocppe(y ~ arm + x1, data), "treatment", "must be the only one")
  expect_refused(ocppe(model, data, change_to("d")), "nudge", "\"a\", \"b\" or \"c\"")
  expect_refused(ocppe(y ~ factor(id), data), "treatment", "60 levels.*2 to 20")
})

test_that("dummies of one treatment, and codes of categories, get a call that works", {
  data <- transform(arms_data(), in_b = arm == "b", in_c = ifelse(arm == "c", "yes", "no"))
  right <- toy_fit(y ~ arm | x1 + x2, data)
  follows <- function(message) {
    treatment <- sub(".*`((factor|haven)[^`]*)`[.]$", "\\1", message)
    expect_same_fit(toy_fit(as.formula(paste("y ~", treatment, "| x1 + x2")), data), right)
  }
  first_note <- function(formula) quietly(toy_fit(formula, data))$notes$message[1]
  follows(tryCatch(ocppe(y ~ in_b + in_c | x1 + x2, data), ocppe_error = conditionMessage))
  follows(first_note(y ~ in_b | in_c + x1 + x2))
  data$code <- as.integer(data$arm)
  follows(first_note(y ~ code | x1 + x2))
  skip_if_not_installed("haven")
  data$code <- haven::labelled(data$code, c(a = 1L, b = 2L, c = 3L))
  expect_match(first_note(y ~ code | x1 + x2), "has a label")
  follows(first_note(y ~ code | x1 + x2))
})

test_that("small classes raise reading scores as least squares finds, and lost scores are counted",
          {
  skip_if_not_installed("AER")
  star <- get(utils::data("STAR", package = "AER", envir = environment()))
  expect_silent(fit <- ocppe(readk ~ stark | 1 | schoolidk, star, ranges = 0:1))
  expect_near(fit, coef(lm(readk ~ stark + schoolidk, star))[2:3], errors = 0.5)
  expect_output(print(fit), "after 5,809 were dropped for a missing outcome")
})

test_that("a level whose bytes are no text is printed all the same", {
  data <- transform(toy_data(), d = c("a", "b", "\xe9")[as.integer(group)])
  expect_output(print(summary(quietly(toy_fit(y ~ d | x1, data)))), "set d to b")
})
