printouts <- function() {
  fit <- births_fit(nudge_shift(-0.5), ranges = c(0.05, 0.5, 0.95))
  objects <- list(
    fit, summary(fit), ocppe_diagnose(fit), ocppe_sensitivity(fit, benchmark = "educ"),
    ocppe_groups(fit, ~ (bmi > 25.5)), summary(ocppe_policy(fit, ~ (bmi > 25.5), range = 1)),
    ocppe_table(a = fit, b = fit), ocppe_table(fit, format = "html")
  )
  unlist(lapply(objects, function(object) capture.output(print(object))))
}

test_that("output has one decimal mark, and no other option for numbers changes it", {
  usual <- printouts()
  expect_identical(withr::with_options(list(scipen = -5, digits = 2), printouts()), usual)
  expect_identical(withr::with_options(list(scipen = 100, digits = 15), printouts()), usual)
  with_commas <- expect_silent(withr::with_options(list(OutDec = ","), printouts()))
  expect_equal(grep("[0-9][.][0-9]", with_commas, value = TRUE), character())
  expect_match(with_commas, "^10995 rows", all = FALSE)
})

test_that("names and users' text do not follow the decimal mark", {
  withr::local_options(OutDec = ",")
  fit <- toy_fit(pm2.5 ~ d, transform(toy_data(), pm2.5 = y), list(`plan 1.5` = nudge_shift()))
  expect_equal(names(coef(fit))[1], "0.1-0.3")
  text <- paste(ocppe_table(fit, caption = "Table 2.1"), collapse = " ")
  expect_match(text, "Table 2[.]1.*0,1-0,3.*pm2[.]5.*plan 1[.]5")
})

test_that("printouts fit a narrow console", {
  withr::local_options(width = 50)
  lines <- grep("^<", printouts(), value = TRUE, invert = TRUE)
  expect_equal(lines[nchar(lines) > 50], character())
})

test_that("tables in a row stay tables, and their text stays text, in R Markdown's dialect", {
  skip_if_not_installed("rmarkdown")
  skip_if_not(rmarkdown::pandoc_available())
  captions <- c("Weight [grams]", "\\(x\\) -- \"a\"... 'b' @c {{< d >}}", " padded ")
  fit <- toy_fit()
  file <- withr::local_tempfile(lines = capture.output(for (caption in captions) {
    cat("A line of prose.\n")
    print(ocppe_table(fit, format = "markdown", caption = caption))
  }))
  convert <- function(from, to) {
    system2(rmarkdown::pandoc_exec(), c("-f", from, "-t", to, "--wrap=none", file), stdout = TRUE)
  }
  for (from in c("markdown+tex_math_single_backslash+autolink_bare_uris", "gfm")) {
    expect_equal(sum(grepl("^<table", convert(from, "html"))), 3)
    expect_true(all(trimws(captions) %in% convert(from, "plain")))
  }
})

test_that("a tree's table and the plots mark the best rule once", {
  tree <- ocppe_policy(toy_fit(ranges = 0:1), ~x2, "tree", 1, budget = 0.4)
  cells <- ocppe_table(tree, format = "data.frame")$Rule
  expect_equal(cells[nzchar(cells)], c("best rule", "everyone (over budget)", "nobody"))
  rules <- tidy(ocppe_policy(toy_fit(ranges = 0:1, intervention = nudge_shift(-1)), ~flag))
  expect_equal(rule_colours(rules) == colours$accent, rules$best)
  expect_false(colours$loss %in% rule_colours(rules))
})

test_that("labels that would overprint are moved apart, and others stay", {
  heights <- label_heights(c(0, 0, 0.5, 5), c(1, 1, 2, 6), c(1, 1, 1.1, 1), 0.5)
  expect_equal(heights, c(1, 1.5, 2, 1))
})

test_that("thirds are printed short, and keep their full names", {
  fit <- toy_fit(ranges = 0:3 / 3)
  expect_output(print(fit), " 0.333-0.667 ", fixed = TRUE)
  expect_equal(names(coef(fit))[1], "0-0.3333333333")
})

test_that("a table can show intervals, and drop its stars or its bootstrap row", {
  fit <- toy_fit(cluster = rep(1:60, 10))
  cells <- function(...) ocppe_table(fit, format = "data.frame", digits = 2, ...)[-1, 2]
  row <- tidy(fit, conf.level = 0.9)[1, ]
  expect_equal(cells(intervals = TRUE, level = 0.9, stars = FALSE),
               with(row,
                    c(sprintf("%.2f", estimate), sprintf("[%.2f, %.2f]", conf.low, conf.high))))
  expect_equal(cells(bootstrap = FALSE), cells()[1:2])
  expect_false(any(grepl("braces|p < 0.1|Stars",
                         ocppe_table(fit, bootstrap = FALSE, stars = FALSE))))
})

test_that("a wide table of several fits gives each one's rows and clusters", {
  cells <- ocppe_table(toy_fit(), toy_fit(data = toy_data(1000), cluster = rep(1:50, 20)),
                       format = "data.frame", layout = "wide")
  expect_equal(c(cells$Rows[c(1, 4)], cells$Clusters[c(1, 4)]), c("600", "1,000", "", "50"))
  fit <- toy_fit(ranges = 0:2 / 2)
  expect_match(ocppe_table(fit, fit, layout = "wide", columns = 2)[2], "0-0.5 +0.5-1 +Rows")
  expect_match(ocppe_table(fit, fit, layout = "wide", columns = 1), "0.5-1 +Rows", all = FALSE)
  for (format in c("latex", "html")) {
    expect_match(ocppe_table(fit, fit, layout = "wide", columns = 1, format = format), "Rows",
                 all = FALSE)
  }
})

test_that("in Word, a table is narrower and its columns are as wide as their text", {
  skip_if_not_installed("knitr")
  rules <- function() {
    lines <- ocppe_table(toy_fit(ranges = 0:8 / 8), format = "markdown")
    nchar(grep("^[|]:-", lines, value = TRUE))
  }
  elsewhere <- rules()
  knitr::opts_knit$set(rmarkdown.pandoc.to = "docx")
  withr::defer(knitr::opts_knit$set(rmarkdown.pandoc.to = NULL))
  expect_lt(max(rules()), max(elsewhere))
})

test_that("a table of several fits describes each change, and counts no one fit's rows as all's", {
  fit <- function(n, to) quietly(toy_fit(y ~ d | x1, smokers_data(n), list(less = change_to(to))))
  notes <- paste(ocppe_table(fit(600, 0), fit(900, 0), fit(600, ~ d / 2)), collapse = " ")
  expect_match(notes, "and 2: less: set d to 0\\. +Column 3: less: set d to d/2\\.")
})

test_that("a table takes every kind of result, in every format", {
  fit <- toy_fit()
  results <- list(ocppe_uqpe(fit, c(0.2, 0.5)), predict(fit, 0.1), ocppe_test(fit),
                  ocppe_sensitivity(fit, benchmark = "x1"),
                  ocppe_difference(fit, toy_fit(y ~ d | x2)))
  firsts <- c(results[[1]]$estimate[1], results[[2]]$estimate[1], results[[3]]$p.value,
              results[[4]]$bounds$lower[1], coef(results[[5]])[[1]])
  for (j in seq_along(results)) {
    for (format in c("text", "latex", "html", "markdown")) {
      expect_match(ocppe_table(results[[j]], format = format, digits = 3),
                   sprintf("%.3f", abs(firsts[j])), fixed = TRUE, all = FALSE)
    }
  }
  expect_refused(ocppe_table(data.frame(estimate = 1)), "argument", "other results")
})

test_that("a Quarto chunk that makes a table's caption gets no second one", {
  skip_if_not_installed("knitr")
  fit <- toy_fit()
  knitted <- function(label) {
    knitr::knit(quiet = TRUE, text = c(
      "```{r}", "knitr::opts_knit$set(quarto.version = 1)", "```",
      paste0("```{r ", label, ", echo = FALSE}"),
      "ocppe_table(fit, format = 'latex', caption = 'Gains')", "```"
    ))
  }
  withr::defer(knitr::opts_knit$delete("quarto.version"))
  expect_match(knitted("gains"), "\\caption{Gains}", fixed = TRUE)
  expect_no_match(knitted("tbl-gains"), "caption|begin.table")
  expect_match(knitted("tbl-gains"), "Gains")
})
