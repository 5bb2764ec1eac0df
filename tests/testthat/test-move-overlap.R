advised <- function(code) {
  message <- tryCatch(code, ocppe_warning_overlap = conditionMessage)
  eval(str2lang(sub(".*`(change_to.*)`[.]$", "\\1", message)))
}

test_that("a change that leaves the data gets a warning, and a smaller one that does not", {
  data <- transform(toy_data(2000), d = d + 3 * x1)
  fit <- function(change) toy_fit(y ~ d | x1 + x2 + flag, data, change)
  expect_silent(fit(change_to(~ d + 0.5)))
  expect_warning(fit(change_to(~ d + 3)), "[0-9]% of the rows .* hardly anyone with their controls")
  expect_match(quietly(fit(change_to(40)))$notes$message[1], "100% of the rows .* nobody has")
  expect_silent(fit(advised(fit(change_to(~ d + 3)))))
  expect_warning(predict(fit(nudge_shift()), 10), "change_to", class = "ocppe_warning_overlap")
})

test_that("so does a treatment that some rows never get", {
  data <- withr::with_seed(1, transform(toy_data(3000), d = x1 + rnorm(3000) / 2 > 1))
  fit <- function(...) toy_fit(y ~ d | x1 + x2, data, ..., ranges = 0:1)
  expect_true("ocppe_warning_overlap" %in% quietly(fit(change_to(TRUE)))$notes$class)
  smaller <- advised(fit(change_to(TRUE)))
  expect_match(deparse1(smaller$to), "ifelse(x1 >=", fixed = TRUE)
  expect_false("ocppe_warning_overlap" %in% quietly(fit(smaller))$notes$class)
})

test_that("the effective rows of an experiment are its arms, and the diagnosis shows the doses", {
  data <- withr::with_seed(1, data.frame(d = rep(0:1, c(700, 300)), y = rnorm(1000)))
  expect_output(print(summary(ocppe(y ~ d, data))),
                "rests on 30[01] effective rows, against 70[01]")
  smokers <- smokers_data()
  diagnosis <- ocppe_diagnose(toy_fit(y ~ d | x1 + x2, smokers, change_to(0)))
  expect_equal(diagnosis$doses[[1]]$after[1], 1)
  expect_equal(diagnosis$doses[[1]]$before[1], mean(smokers$d < diagnosis$doses[[1]]$to[1]))
  draws_quietly(plot(diagnosis))
})
