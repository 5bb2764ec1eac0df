test_that("plots place the estimates where they belong", {
  fit <- toy_fit()
  drawn <- draws_quietly(plot(fit, main = "A title"))
  expect_equal(drawn$x, c(0.2, 0.4, 0.6, 0.8))
  expect_equal(drawn$band.low, unname(confint(fit, uniform = TRUE)[, 1]))
  expect_equal(draws_quietly(plot(fit, axis = "outcome"))$to, tidy(fit)$upper)
  expect_equal(draws_quietly(plot(toy_fit(ranges = cbind(0, 1:3 / 10))))$x, 1:3 / 10)
  expect_equal(draws_quietly(plot(toy_fit(ranges = cbind(1:3, 5:7) / 10)))$x, 1:3)
  class <- toy_fit(intervention = nudge_toward(2:7))
  expect_equal(draws_quietly(plot(class, range = 2))$x, 2:7)
  expect_equal(nlevels(draws_quietly(plot(class, along = "range"))$panel), 6)
})

test_that("autoplot draws the same bands", {
  skip_if_not_installed("ggplot2")
  for (fit in list(awkward_fit(), toy_fit(ranges = cbind(0, 1:3 / 10)))) {
    plot <- ggplot2::autoplot(fit)
    expect_equal(ggplot2::layer_data(plot, 1)$ymin, unname(confint(fit, uniform = TRUE)[, 1]))
    expect_equal(plot$labels$y, paste("Effect on", fit$sample$outcome))
    draws_quietly(print(plot))
  }
})

test_that("the other plots draw, and restore the graphics settings", {
  fit <- low_births()
  objects <- list(
    ocppe_policy(fit, four_cells, budget = 0.5), ocppe_policy(fit, ~ educ + (bmi > 28)),
    ocppe_policy(fit, ~ visits + bmi, "tree"), ocppe_policy(fit, ~bmi, "tree", budget = 0),
    ocppe_diagnose(fit), ocppe_sensitivity(fit, benchmark = "educ")
  )
  withr::local_pdf(NULL)
  before <- par(c("mar", "mfrow"))
  for (object in objects) {
    expect_silent(plot(object))
    expect_identical(par(c("mar", "mfrow")), before)
  }
})

test_that("fits are overlaid under their names, and a plot of groups names the nudge", {
  first <- toy_fit()
  second <- toy_fit(y ~ d | x2)
  drawn <- draws_quietly(plot(first, second))
  expect_equal(split(drawn$estimate, drawn$fit),
               list(first = unname(coef(first)), second = unname(coef(second))))
  expect_equal(levels(draws_quietly(plot(A = first, B = second, main = "m"))$fit), c("A", "B"))
  comparison <- quietly(ocppe_compare(y ~ d | x1, toy_data(), c("linear", "adaptive"), "pooled"))
  expect_equal(levels(draws_quietly(plot(comparison))$fit), names(comparison))
  expect_match(levels(draws_quietly(plot(ocppe_groups(first, ~flag)))$panel), "shift(1), flag",
               fixed = TRUE)
  skip_if_not_installed("ggplot2")
  draws_quietly(print(ggplot2::autoplot(first, second)))
})

test_that("panels of whole changes share their scale, and those of nudges do not", {
  last_heights <- function(...) {
    withr::local_pdf(NULL)
    plot(toy_fit(y ~ d | x1, smokers_data(), list(...)))
    par("usr")[3:4]
  }
  expect_equal(last_heights(change_to(0), change_to(~ d * 0.99)),
               last_heights(change_to(~ d * 0.99), change_to(0)), tolerance = 0.05)
  expect_lt(diff(last_heights(nudge_scale(1), nudge_scale(0.01))),
            diff(last_heights(nudge_scale(0.01), nudge_scale(1))) / 50)
})
