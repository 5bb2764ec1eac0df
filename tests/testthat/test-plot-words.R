# The strings that base graphics write for `code`.
drawn_text <- function(code) {
  file <- withr::local_tempfile(fileext = ".pdf")
  grDevices::pdf(file, 12, 9, compress = FALSE, useKerning = FALSE)
  tryCatch(code, finally = grDevices::dev.off())
  lines <- grep("[)] Tj$", readLines(file, warn = FALSE), value = TRUE, useBytes = TRUE)
  gsub("\\\\", "", sub("^[^(]*[(](.*)[)] Tj$", "\\1", lines))
}

riches_fit <- function(spread = 1.5) {
  data <- toy_data(2000)
  data$y <- 1e5 * exp(data$flag / 2 + spread * data$x2)
  attr(data$y, "label") <- "Wealth"
  attr(data$flag, "labels") <- c(renter = 0, owner = 1)
  quietly(toy_fit(y ~ flag | x1, data, ranges = 0:3 / 3))
}

test_that("plots name the sides of a contrast, and write large numbers in full", {
  fit <- riches_fit()
  text <- drawn_text(plot(fit))
  expect_true(all(c("flag: owner vs renter", "Effect on Wealth", "200,000") %in% text))
  expect_match(drawn_text(plot(ocppe_levels(fit))), "before [(]renter[)]$", all = FALSE)
  expect_true("after (owner)" %in% drawn_text(plot(fit, type = "distribution")))
  expect_false("200,000" %in% drawn_text(plot(fit, yaxt = "n")))
  skip_if_not_installed("ggplot2")
  expect_true("200,000" %in% drawn_text(print(ggplot2::autoplot(fit))))
})

test_that("a long tail is cut short, and the axis says so", {
  label <- "Wealth (long tail cut short)"
  fit <- riches_fit()
  expect_true(label %in% drawn_text(drawn <- plot(fit, axis = "outcome")))
  expect_equal((drawn$to[3] - drawn$from[3]) / (drawn$to[3] - drawn$from[1]), 1 / 3)
  expect_equal(drawn$from[2:3], tidy(fit)$lower[2:3])
  expect_true(label %in% drawn_text(plot(fit, type = "distribution")))
  even <- riches_fit(0.1)
  expect_false(label %in% drawn_text(plot(even, axis = "outcome")))
  expect_false(label %in% drawn_text(plot(even, type = "distribution")))
})

test_that("labels round their limits, unless two would become one", {
  titles <- function(ranges) {
    levels(draws_quietly(plot(quietly(toy_fit(ranges = ranges)), along = "parameter"))$panel)
  }
  expect_equal(titles(0:2 / 3), c("y quantiles 0-0.333", "y quantiles 0.333-0.667"))
  expect_equal(titles(outcome_between(-4 / 3, 200 / 3)), "y -1.333 to 66.67")
  expect_equal(titles(list(c(0, 0.333331), c(0.333332, 1)))[1], "y quantiles 0-0.333331")
})

test_that("any number of results are overlaid in the order written, whatever their names", {
  fits <- lapply(1:9, function(size) toy_fit(intervention = nudge_shift(size), ranges = 0:1))
  # Several of these would pass for an argument of the method.
  names(fits) <- c("one", "l", "ax", "u", "range", "six", "i", "level", "nine")
  drawn <- draws_quietly(do.call(plot, c(fits, main = "Sizes")))
  expect_equal(levels(drawn$fit), names(fits))
  expect_equal(drawn$estimate, 1:9 * coef(fits[[1]])[[1]], tolerance = 1e-6)
  narrow <- draws_quietly(plot(A = fits[[1]], level = 0.5, B = fits[[2]]))
  expect_equal(narrow$conf.low[2], confint(fits[[2]], level = 0.5)[[1]])
})

test_that("other results are overlaid too, if they are of one kind", {
  fit <- toy_fit(intervention = change_to(~ d + 1))
  other <- toy_fit(intervention = change_to(~ d - 1), subset = x1 < 2)
  measures <- lapply(list(fit, other), ocppe_measures, list(measure_sd(), measure_below(0)))
  drawn <- draws_quietly(plot(Up = measures[[1]], Down = measures[[2]]))
  expect_equal(nlevels(drawn$panel), 2)
  expect_equal(round(drawn$x), c(1, 1, 2, 2))
  expect_equal(levels(draws_quietly(plot(A = ocppe_uqpe(fit), B = ocppe_uqpe(other)))$fit),
               c("A", "B"))
  expect_equal(nrow(draws_quietly(plot(Gap = ocppe_difference(fit, other), Up = fit))), 8)
  expect_refused(plot(measures[[1]], fit), "argument", "of one kind")
  expect_refused(plot(measures[[1]], ocppe_levels(measures[[1]])), "argument", "of one kind")
  skip_if_not_installed("ggplot2")
  expect_equal(ggplot2::autoplot(Up = measures[[1]], Down = measures[[2]])$data, drawn)
})

test_that("policies are overlaid only where a rule's label stands for the same people", {
  fit <- toy_fit(ranges = 0:1)
  lower <- ocppe_policy(fit, ~flag, goal = "lower")
  expect_refused(plot(lower, ocppe_policy(fit, ~ (x1 > 0))), "argument", "different groups")
  expect_equal(nrow(draws_quietly(plot(lower, ocppe_policy(fit, ~x1, "tree", 1)))), 7)
  skip_if_not_installed("ggplot2")
  titles <- function(...) unlist(ggplot2::autoplot(...)$labels[c("x", "y")])
  expect_equal(titles(lower),
               c(x = "Rule (a 1 nudges the group in that position)", y = "Fall in y"))
  expect_equal(titles(A = lower, B = lower), titles(lower))
  expect_equal(titles(lower, ocppe_policy(fit, ~flag))[["y"]], "Estimate for y")
})

test_that("overlaid points stay within their own ranges, whichever result has the finest", {
  drawn <- draws_quietly(plot(toy_fit(ranges = 0:1), toy_fit(ranges = 0:5 / 5)))
  expect_true(all(drawn$from < drawn$x & drawn$x < drawn$to))
})
