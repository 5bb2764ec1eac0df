labelled_data <- function() {
  data <- toy_data(1500)
  data$school <- haven::labelled(as.integer(data$group), c(none = 1L, some = 2L, degree = 3L))
  data
}

test_that("labels are there for the subset, the formula, nudges, groups and new data", {
  skip_if_not_installed("haven")
  data <- labelled_data()
  expect_same_fit(toy_fit(y ~ d | x1, data, subset = haven::as_factor(school) != "none"),
                  toy_fit(y ~ d | x1, data, subset = group != "a"))
  expect_same_fit(toy_fit(y ~ d | I(haven::as_factor(school) == "some") + pmin(school, 1.5), data),
                  toy_fit(y ~ d | I(group == "b") + I(group != "a"), data))
  fit <- toy_fit(y ~ d | x1 + school, data, ranges = 0:1, subset = x2 > -2)
  expect_match(ocppe_groups(fit, ~ haven::as_factor(school))$groups[3], "= degree$")
  policy <- ocppe_policy(fit, ~ haven::as_factor(school))
  expect_length(predict(policy, data.frame(school = 1:2)), 2)
  some <- update(fit, intervention = nudge(~ d + delta * (haven::as_factor(school) == "some")))
  expect_same_fit(some, update(fit, intervention = nudge(~ d + delta * (school == 2))))
  expect_refused(toy_fit(y ~ d, data, subset = school != "none"), "labels", "as_factor\\(school\\)")
})

test_that("a value whose label says that it is missing is quoted, in any role", {
  skip_if_not_installed("haven")
  data <- transform(toy_data(), w = 1, id = rep(1:60, 10))
  labels <- c(y = "Don\u2019t know", d = "REFUSED", x1 = "Not applicable", w = "missing",
              id = "unknown")
  for (name in names(labels)) {
    coded <- data
    coded[[name]] <- haven::labelled(replace(as.double(data[[name]]), 1:3, 6),
                                     setNames(6, labels[name]))
    expect_warning(toy_fit(y ~ d | I(x1 > 0), coded, weights = w, cluster = id),
                   paste0("`", name, "` has values whose labels.*6 = .* in [0-9]+ rows"),
                   class = "ocppe_warning_missing_labels")
  }
  data$flag <- haven::labelled(replace(data$flag, 1:3, 9L),
                               c(native = 0L, national = 1L, Refused = 9L))
  expect_silent(toy_fit(y ~ d | flag, data, subset = flag != 9))
})
