# A rule that nudges the rows where `x2` was positive, learned on `column` in its place.
rule_on <- function(column, by = ~when, ...) {
  data <- toy_data(1500)
  data$y <- data$y + (data$x2 - 1) * data$d
  data$when <- column(round(20 * data$x2))
  list(data = data, rule = ocppe_policy(toy_fit(y ~ d | when + x1, data, ranges = 0:1), by, ...))
}

expect_converted <- function(learned, convert) {
  nudged <- predict(learned$rule, learned$data)
  expect_true(any(nudged) && !all(nudged))
  expect_identical(predict(learned$rule, data.frame(when = convert(learned$data$when))), nudged)
}

test_that("dates, times and durations are brought to the type that the rule was learned on", {
  dated <- rule_on(function(x) as.Date("2021-01-01") + x, rules = "tree", depth = 1)
  expect_converted(dated, as.POSIXct)
  expect_converted(dated, function(day) as.POSIXct(paste(day, "23:30"), tz = "America/Chicago"))
  expect_converted(dated, format)
  expect_refused(predict(dated$rule, data.frame(when = 18000)), "type",
                 "numeric in `newdata`, but was a date")
  expect_refused(predict(dated$rule, data.frame(when = "01/02/2021")), "type", "`when` is text")
  timed <- rule_on(function(x) as.POSIXct(format(as.Date("2021-01-01") + x), "Asia/Tokyo"),
                   rules = "tree", depth = 1)
  expect_converted(timed, function(time) as.Date(format(time)))
  lasting <- rule_on(function(x) as.difftime(x + 100, units = "days"), rules = "tree", depth = 1)
  expect_converted(lasting, function(days) as.difftime(24 * as.double(days), units = "hours"))
})

test_that("logical and numeric flags stand for each other, and nothing else does", {
  flagged <- rule_on(function(x) x > 0)
  expect_converted(flagged, as.double)
  expect_refused(predict(flagged$rule, data.frame(when = 1:2)), "type", "was logical")
  expect_converted(rule_on(function(x) as.double(x > 0)), as.logical)
})

test_that("options for printing numbers change no rule", {
  learned <- rule_on(function(x) ifelse(x > 0, 1e5, 0.5))
  cut <- rule_on(identity, ~ cut(when, c(-Inf, 0.5, Inf)))
  withr::local_options(OutDec = ",", scipen = 100)
  expect_converted(learned, identity)
  expect_converted(cut, identity)
})
