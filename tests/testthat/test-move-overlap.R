overlap_warnings <- function(code) {
  notes <- quietly(code)$notes
  notes$message[notes$class == "ocppe_warning_overlap"]
}

advised <- function(message) {
  as.formula(sub(".*`among = (.*)`[.]$", "~ \\1", message))
}

test_that("a change that leaves the data gets one warning, which says in which direction", {
  data <- transform(toy_data(2000), d = d + x1)
  warned <- function(change, among = NULL) {
    overlap_warnings(toy_fit(y ~ d | x1 + x2 + flag, data, change, among = among))
  }
  expect_length(warned(change_to(~ d + 0.5)), 0)
  expect_match(warned(change_to(~ d + 3)), "hardly anyone with like controls and `d` as high as")
  expect_match(warned(change_to(~ d - 3)), "`d` as low as it")
  expect_match(warned(list(change_to(40), change_to(50))),
               "100% .* nobody .* \"to\\(40\\)\" and \"to\\(50\\)\" .* runs from")
  contrast <- warned(change_to(7, from = 3))
  expect_match(contrast, "^[^%]*%[^%]* as low or as high [^%]*$")
  expect_length(warned(change_to(7, from = 3), advised(contrast)), 0)
  expect_warning(predict(toy_fit(y ~ d | x1, data), 10), "change_to",
                 class = "ocppe_warning_overlap")
})

test_that("so does a treatment that some rows never get, with whom to ask about instead", {
  data <- withr::with_seed(2, transform(toy_data(3000), d = x1 + rnorm(3000) / 2 > 1))
  warned <- function(..., among = NULL) {
    overlap_warnings(toy_fit(y ~ d | x1 + x2, data, ..., ranges = 0:1, among = among))
  }
  everyone <- warned(change_to(TRUE))
  expect_match(everyone, "like controls and `d` = TRUE[.]")
  expect_length(warned(change_to(TRUE), among = advised(everyone)), 0)
  some <- warned(among = ~ x2 > 0)
  expect_match(some, "rows asked about.*`among = \\(x2 > 0\\) & ")
  expect_length(warned(among = advised(some)), 0)
})

test_that("a rare treatment has overlap where the rows are many, or among the treated", {
  data <- withr::with_seed(1, data.frame(x = rnorm(40000), u = runif(40000), y = rnorm(40000)))
  data$d <- data$u < plogis(data$x / 2 - 4)
  expect_length(overlap_warnings(ocppe(y ~ d | x, data, ranges = 0:1)), 0)
  data$d <- data$u < 0.3 * (data$x > 1)
  message <- overlap_warnings(ocppe(y ~ d | x, data[1:4000, ], ranges = 0:1))
  expect_match(message, "`among = d == TRUE`")
  expect_length(overlap_warnings(ocppe(y ~ d | x, data[1:4000, ], among = d == TRUE)), 0)
})

test_that("an arm that is rare but drawn at random has overlap", {
  data <- withr::with_seed(1, data.frame(x = rnorm(3000), y = rnorm(3000),
                                         arm = sample(rep(c("a", "b", "c"), c(1500, 1460, 40)))))
  expect_length(overlap_warnings(ocppe(y ~ arm | x, data, ranges = 0:1)), 0)
})

test_that("a chance that is low for everyone is no lack of overlap", {
  for (seed in 1:4) {
    data <- withr::with_seed(seed, data.frame(x = runif(10000), u = runif(10000), y = rnorm(10000)))
    expect_length(overlap_warnings(ocppe(y ~ I(u < 0.002 + x / 250) | x, data, ranges = 0:1)), 0)
  }
})

test_that("with more rows, a smaller share of unseen doses warns", {
  data <- withr::with_seed(1, data.frame(d = rnorm(40000), y = rnorm(40000)))
  expect_length(overlap_warnings(ocppe(y ~ d, data, change_to(~ d + 1.2), 0:1)), 1)
})

test_that("a unit that happens to smoke throughout is not taken as one that never could quit", {
  data <- withr::with_seed(1, data.frame(id = rep(1:1500, each = 3), y = rnorm(4500),
                                         d = rbinom(4500, 1, 0.6) * rexp(4500)))
  expect_length(overlap_warnings(ocppe(y ~ d | 1 | id, data, change_to(0), 0:1, cluster = id)), 0)
})

test_that("the effective rows of an experiment are its arms, and the diagnosis shows the doses", {
  data <- withr::with_seed(1, data.frame(d = rep(0:1, c(700, 300)), y = rnorm(1000)))
  expect_output(print(summary(ocppe(y ~ d, data))),
                "rests on 30[01] effective rows, against 70[01]")
  expect_output(print(summary(ocppe(y ~ d, data, among = d == 1))),
                "rests on 300 effective rows, against (699|70[01])")
  smokers <- smokers_data()
  diagnosis <- ocppe_diagnose(toy_fit(y ~ d | x1 + x2, smokers, change_to(0)))
  expect_equal(diagnosis$doses[[1]]$after[1], 1)
  expect_equal(diagnosis$doses[[1]]$before[1], mean(smokers$d < diagnosis$doses[[1]]$to[1]))
  draws_quietly(plot(diagnosis))
})

test_that("the rarer of two values is named if few rows must stand for many", {
  data <- cbind(toy_data(), id = rep(1:60, 10))
  said <- function(is_treated, ..., formula = y ~ arm | x2, source = data) {
    source$arm <- ifelse(is_treated, "pill", "none")
    notes <- quietly(ocppe(formula, source, ..., ranges = 0:1))$notes$message
    paste(grep("in only", notes, value = TRUE), collapse = " ")
  }
  expect_match(said(1:600 <= 74), "`arm` is \"pill\" in only 74 rows of 600. They must stand")
  expect_match(said(1:600 > 20), "\"none\" in only 20 rows")
  expect_match(said(data$id <= 2, formula = y ~ d + arm | x2), "in only 20 rows")
  expect_match(said(data$id <= 30, cluster = ifelse(id <= 30, id %% 3, id)), "in only 3 clusters")
  expect_equal(said(1:600 <= 75), "")
  expect_equal(said(1:1800 <= 150, source = data[rep(1:600, 3), ]), "")
  expect_equal(said(1:600 <= 50, among = arm == "pill"), "")
  expect_equal(said(1:600 <= 50, change_to("none")), "")
})
