test_that("a change to several doses is the changes to each, which share their start", {
  data <- smokers_data()
  fit <- function(changes) toy_fit(y ~ d | x1 + x2, data, changes, ranges = c(0, 0.5, 1))
  curve <- fit(change_to(c(3, 6, 12), from = 0))
  expect_same_fit(curve, fit(lapply(c(3, 6, 12), change_to, from = 0)))
  expect_equal(coef(curve)[3:4], coef(fit(change_to(6, from = 0))), ignore_attr = TRUE)
  expect_length(curve$nuisances[[1]]$moves, 4)
  expect_identical(unique(tidy(fit(list(all = change_to(3:4))))$intervention),
                   c("all(3)", "all(4)"))
  expect_output(print(change_to(3:4)), "2 interventions.*to 3.*to 4")
})

test_that("it is drawn over the dose's own axis, above the doses that people have", {
  curve <- toy_fit(y ~ d | x1 + x2, smokers_data(), change_to(c(3, 6, 12), from = 0), ranges = 0:1)
  expect_equal(draws_quietly(plot(curve))$x, c(3, 6, 12))
  levels <- ocppe_levels(curve)
  expect_equal(draws_quietly(plot(levels))$estimate, unname(coef(levels))[c(2, 4, 6)])
  spread <- effect_plot(open_result(ocppe_measures(curve, measure_mean())))$spread
  expect_equal(sum(spread$share),
               mean(curve$model$d >= min(spread$from) & curve$model$d <= max(spread$to)))
  skip_if_not_installed("ggplot2")
  draws_quietly(print(ggplot2::autoplot(curve)))
})

test_that("doses outside the data are named in one warning, and a column of doses is refused", {
  fit <- quietly(toy_fit(y ~ d | x1, intervention = change_to(c(5, 20, 30))))
  expect_match(fit$notes$message[fit$notes$class == "ocppe_warning_overlap"],
               "effect of \"to\\(20\\)\" and \"to\\(30\\)\" is")
  expect_refused(change_to(c(1, 0, 1)), "argument", "give a formula")
  few <- toy_data(100)
  expect_refused(toy_fit(y ~ d, few, change_to(few$d / 2)), "nudge", "as many values")
  expect_refused(change_to(1, from = 2:3), "argument", "one value or level")
  expect_refused(toy_fit(intervention = change_to(1:501)), "too_large", "501 whole changes")
})

test_that("the diagnosis's curve has the error of a prediction, and levels have a point each", {
  data <- toy_data(2000)
  data$y <- data$d + withr::with_seed(2, rnorm(2000))
  response <- ocppe_diagnose(toy_fit(y ~ d, data, control = ocppe_control(knots = 0)))$response
  by_hand <- predict(lm(y ~ d, data), data.frame(d = response$treatment), se.fit = TRUE)
  expect_equal(response$response, unname(by_hand$fit))
  expect_equal(response$std.error, unname(by_hand$se.fit), tolerance = 0.05)
  diagnosis <- ocppe_diagnose(toy_fit(y ~ group, data))
  expect_identical(diagnosis$response$label, c("a", "b", "c"))
  expect_equal(diagnosis$response$std.error,
               as.vector(tapply(data$y, data$group,
                                function(y) sd(y) / sqrt(length(y)))), tolerance = 0.01)
  draws_quietly(plot(diagnosis))
})

test_that("labels that would touch are wrapped between their parts, and shrunk", {
  withr::local_pdf(NULL, width = 3, height = 3)
  labels <- fitted_labels(paste0("married = ", 0:3, " & age > 25"), c(0.7, 4.3))
  expect_identical(labels$text[1], "married = 0 &\nage > 25")
  expect_lt(4 * max(strwidth(labels$text, "inches")) * labels$size, par("pin")[1] * 4 / 3.6)
  expect_identical(fitted_labels(c("a", "b"), c(0.7, 2.3))$size, 1)
})
