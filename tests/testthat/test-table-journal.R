trial <- function() {
  data <- toy_data()
  data$y <- data$y + data$flag + 10
  cbind(data, id = rep(1:60, 10), w = 1 + (data$x2 > 0), z = data$x1 + data$flag)
}

trial_fit <- function(formula = y ~ flag | x1, data = trial(), ...) {
  quietly(withr::with_seed(1, ocppe(formula, data, ranges = 0:3 / 3, ...)))
}

cells_of <- function(...) ocppe_table(..., format = "data.frame")

# The cells in the row with this `label`, or in one `below` it.
row_of <- function(cells, label, below = 0) {
  unlist(cells[match(label, cells[[1]]) + below, -1], use.names = FALSE)
}

notes_of <- function(...) paste(ocppe_table(...), collapse = " ")

test_that("each result is a column and each range a row, with its sample at the foot", {
  data <- trial()
  a <- ocppe(y ~ flag | x1, data, ranges = 0:3 / 3)
  b <- ocppe(y ~ flag | x1, data, ranges = 0:3 / 3, weights = w, cluster = id, subset = x1 > -1)
  cells <- cells_of(All = a, Some = b, digits = 3, stars = FALSE)
  expect_named(cells[-1], c("All", "Some"))
  expect_equal(row_of(cells, "Quantiles 0.333-0.667"), sprintf("%.3f", c(coef(a)[2], coef(b)[2])))
  expect_equal(row_of(cells, "Quantiles 0.667-1", 1),
               sprintf("(%.3f)", sqrt(c(vcov(a)[3, 3], vcov(b)[3, 3]))))
  some <- subset(data, x1 > -1 & flag == 0)
  expect_equal(row_of(cells, "Control mean"),
               sprintf("%.3f", c(mean(data$y[data$flag == 0]), weighted.mean(some$y, some$w))))
  expect_equal(row_of(cells, "Rows"), as.character(c(600, sum(data$x1 > -1))))
  expect_equal(row_of(cells, "Clusters"), c("", "60"))
  two_ways <- quietly(ocppe_table(a, b, vcov = ~ id + group, format = "data.frame"))
  expect_equal(row_of(two_ways, "Clusters"), rep("60 and 3", 2))
  notes <- notes_of(a, b)
  expect_match(notes, "Column 2: The errors are clustered by id.", fixed = TRUE)
  expect_false(grepl("Dimension|Selection|braces|change_to", notes))
  expect_identical(ocppe_table(list(All = a, Some = b)), ocppe_table(All = a, Some = b))
  expect_match(notes_of(a, b, bootstrap = TRUE), "braces")
})

test_that("the control rows are found however the treatment is coded", {
  data <- trial()
  expected <- sprintf("%.3f", mean(data$y[data$flag == 0]))
  codings <- list(data$flag == 1, data$flag / 3 + 1 / 3, c("placebo", "pill")[data$flag + 1],
                  structure(data$flag + 1, labels = c(no = 1, yes = 2)))
  codings[[3]] <- factor(codings[[3]], c("placebo", "pill"))
  for (coding in codings) {
    fit <- trial_fit(data = replace(data, "flag", list(coding)))
    expect_equal(row_of(cells_of(fit, layout = "journal", digits = 3), "Control mean"), expected)
  }
  pooled <- ocppe_pool(list(trial_fit(), trial_fit(data = transform(data, y = y + 1))))
  expect_equal(row_of(cells_of(pooled, layout = "journal", digits = 3), "Control mean"),
               sprintf("%.3f", mean(data$y[data$flag == 0]) + 0.5))
})

test_that("no mean at the foot passes for that of other people, or of another measure", {
  data <- trial()
  fit <- trial_fit()
  treated <- ocppe(y ~ flag | x1, data, ranges = 0:3 / 3, among = flag == 1)
  whole <- update(fit, ranges = 0:1)
  cells <- cells_of(trial_fit(y ~ d | x1), treated, ocppe_measures(fit, measure_sd()),
                    ocppe_groups(whole, ~ (x1 > 0)), ocppe_difference(fit, treated), digits = 3)
  expect_false("Control mean" %in% cells[[1]])
  expect_equal(row_of(cells, "Outcome mean"),
               c(sprintf("%.3f", c(mean(data$y), mean(data$y[data$flag == 1]))), rep("", 4)))
})

test_that("results of one name share a column, unless they would share a cell", {
  fit <- trial_fit()
  low <- ocppe_measures(fit, list(Low = measure_below(9)))
  cells <- cells_of(A = fit, A = low, B = ocppe_ratio(low), digits = 2, stars = FALSE)
  expect_named(cells[-1], c("A", "B"))
  expect_equal(row_of(cells, "Low"), sprintf("%.2f", c(100 * coef(low), coef(ocppe_ratio(low)))))
  expect_equal(row_of(cells, "Quantiles 0-0.333"), c(sprintf("%.2f", coef(fit)[1]), ""))
  expect_length(cells_of(A = fit, A = trial_fit(y ~ flag)), 3)
  expect_length(cells_of(A = fit, A = ocppe_measures(trial_fit(z ~ flag), measure_sd())), 3)
  expect_length(cells_of(fit, low), 3)
})

test_that("rows are shared only by what is defined alike", {
  fit <- update(trial_fit(), ranges = 0:1)
  named <- function(line) ocppe_measures(fit, list(Low = measure_below(line)))
  labels <- cells_of(fit, ocppe_measures(fit, measure_mean()), named(9), named(10))[[1]]
  expect_equal(labels[nzchar(labels)], c("Mean", "Low", "Low #1", "Control mean", "Rows"))
  under <- function(formula) {
    quietly(ocppe(formula, trial(), ranges = outcome_between(-Inf, 10 / 3)))
  }
  expect_true(all(c("z under 3.333", "d under 3.333") %in%
                    cells_of(under(z ~ x2), under(d ~ x2))[[1]]))
})

test_that("an interval can share its estimate's cell", {
  fit <- trial_fit()
  cells <- cells_of(fit, fit, intervals = "inline", level = 0.9, digits = 2, stars = FALSE)
  limits <- confint(fit, level = 0.9)
  expect_equal(cells[1:3, 2], sprintf("%.2f [%.2f, %.2f]", coef(fit), limits[, 1], limits[, 2]))
  expect_match(ocppe_table(fit, intervals = "inline", format = "latex"), "{]}\\rlap{$^{*",
               fixed = TRUE, all = FALSE)
})

test_that("the foot has its rule, and many columns stay in one panel", {
  fits <- rep(list(trial_fit()), 8)
  text <- ocppe_table(fits)
  expect_length(grep("^Rows", text), 1)
  expect_match(text[grep("^Control mean", text) - 1], "^-+$")
  latex <- ocppe_table(fits[1:2], format = "latex")
  expect_equal(latex[grep("^Control mean", latex) - 1], "\\midrule")
  html <- ocppe_table(fits, format = "html")
  expect_match(html[grep(">Control mean<", html) - 1], "^<tbody")
})

test_that("variable labels stand for their variables, and stay text", {
  data <- trial()
  attr(data$y, "label") <- "Pay <b> & 5%\n"
  attr(data$flag, "label") <- "Offer"
  attr(data$x1, "label") <- "Age"
  attr(data$z, "label") <- " "
  fit <- ocppe(y ~ flag | x1, data, ranges = 0:2 / 2)
  other <- ocppe(z ~ flag | x2, data, ranges = 0:2 / 2)
  expect_named(cells_of(fit, other)[-1], c("Pay <b> & 5%", "z"))
  expect_match(notes_of(fit, other, format = "html"), "Offer on Pay &lt;b&gt; &amp; 5%")
  expect_match(notes_of(fit, format = "latex"), "Quantiles & .*Pay \\\\textless")
  expect_true("Age" %in% cells_of(ocppe_balance(fit))[[1]])
  expect_named(cells_of(fit, layout = "long")[1:2], c("Quantiles", "y"))
  rm(data)
  expect_match(notes_of(update(fit, ranges = 0:1)), "Effects of Offer on Pay")
  expect_match(notes_of(ocppe_difference(fit, update(fit, . ~ . | 1))), "Offer on Pay")
})

test_that("what has no place among other results is refused", {
  fit <- trial_fit()
  low <- ocppe_measures(fit, measure_sd())
  expect_refused(ocppe_table(fit, ocppe_balance(fit)), "argument", "a table of their own")
  expect_refused(ocppe_table(fit, low, layout = "wide"), "argument", "Leave out `layout`")
  expect_refused(ocppe_table(fit, low, vcov = ~id), "argument", "is for tables of fits")
})

test_that("beside others, a policy still says what its rules and their gains are", {
  fit <- toy_fit(ranges = 0:1, intervention = nudge_shift(-1))
  lower <- ocppe_policy(fit, ~flag, goal = "lower", cost = 0.1, budget = 0.7)
  notes <- gsub(" +", " ", notes_of(lower, ocppe_policy(fit, ~ (x1 > 0))))
  said <- strsplit(notes, "Columns ")[[1]][-1]
  expect_match(said[1], "^1 to 4: Fall in the mean of y .*, net of a cost of 0.1 a person")
  expect_match(said[1], "in that position: 1. flag", fixed = TRUE)
  expect_match(said[2], "^5 to 8: Gain .* lower d by 1. A 1 nudges .* position: 1. x1 > 0")
  rules <- tidy(lower)
  expect_match(said[1], fixed = TRUE,
               paste0("The best rule is ", rules$rule[rules$best], ". Over budget: (1,1)."))
  expect_false(grepl("Gains in|[(]0,1[)]: lower", notes))
})

test_that("a prediction's column names the size of its change", {
  fit <- toy_fit(ranges = 0:1)
  sizes <- quietly(lapply(c(1, 0.25, 0.5), predict, object = fit))
  header <- gsub(" +", " ", ocppe_table(sizes, format = "markdown"))
  expect_match(header, "delta = 0.25.*delta = 0.5", all = FALSE)
  expect_match(notes_of(sizes), "Columns 2 and 3: The change is delta times the nudge.")
  halves <- quietly(predict(toy_fit(ranges = 0:2 / 2), 0.5))
  expect_equal(ncol(cells_of(A = sizes[[2]], A = halves)), 3)
  expect_equal(ncol(cells_of(A = sizes[[3]], A = halves)), 2)
  expect_equal(levels(draws_quietly(plot(halves))$panel), "d: shift(1), delta = 0.5")
})

test_that("a predicted mean has no stars, also beside an effect", {
  fit <- trial_fit(y ~ d | x1)
  expect_equal(grepl("*", row_of(cells_of(quietly(predict(fit)), fit), "Quantiles 0.667-1"),
                     fixed = TRUE), c(FALSE, TRUE))
})

test_that("no note gives a p-value of zero", {
  data <- transform(trial(), offer = sin(1:600), hidden = qnorm(ppoints(600)))
  data <- transform(data, d = 2 * offer + hidden, y = y + 3 * hidden)
  fit <- trial_fit(y ~ d | x1, data, instrument = ~offer)
  expect_match(gsub(" +", " ", notes_of(fit, fit)), "exogeneity: p < 0.001, that")
  expect_equal(p_words(0.0006), "p = 0.001")
})

test_that("a group's column counts its own rows", {
  data <- trial()
  fit <- trial_fit(y ~ d | x1, intervention = list(nudge_shift(), nudge_shift(2)), among = x1 < 2)
  cells <- cells_of(quietly(ocppe_groups(fit, ~ (x1 > 0.5))), fit)
  sizes <- as.character(table(data$x1[data$x1 < 2] > 0.5))
  expect_equal(row_of(cells, "Rows in the group"), c(sizes, sizes, "", ""))
})
