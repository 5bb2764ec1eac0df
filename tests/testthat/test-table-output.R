test_that("printouts are stable and fit 80 columns", {
  fit <- births_fit(nudge_shift(-1), ranges = seq(0.05, 0.95, 0.1))
  printouts <- list(
    fit, summary(fit),
    summary(
      births_fit(two_nudges, weights = 1 + boy, cluster = father_age), alternative = "greater"
    ),
    nudge_scale(c(-1, 2)), ocppe_test(births_fit(two_nudges), "best_intervention", best = 1),
    summary(ocppe_policy(low_births(), four_cells)),
    ocppe_policy(low_births(), ~ visits + bmi, "tree", 1, budget = 0.2),
    ocppe_diagnose(fit), ocppe_sensitivity(births_fit(), benchmark = "educ"),
    ocppe_monte_carlo(runs = 10, seed = 1)
  )
  lines <- unlist(lapply(printouts, function(printout) c(capture.output(print(printout)), "", "")))
  expect_lte(max(nchar(lines)), 80)
  expect_snapshot(writeLines(lines))
})

test_that("tables are stable in every format", {
  skip_if_not_installed("knitr")
  comparison <- withr::with_seed(
    1, ocppe_compare(bw ~ cigs | visits + gestation, births_sim, c("linear", "cubic"))
  )
  tails <- births_fit(two_nudges, ranges = cbind(0.01, c(0.1, 0.2)))
  expect_snapshot(comparison)
  expect_snapshot(ocppe_table(ocppe_policy(low_births(), four_cells)))
  for (format in names(renderers)) {
    expect_snapshot(ocppe_table(tails, format = format, caption = "Low births"))
  }
})

test_that("cells hold the estimates, with stars and both errors", {
  fit <- toy_fit()
  table <- tidy(fit)
  cells <- ocppe_table(fit, format = "data.frame", digits = 2)[["0.1-0.3"]]
  expect_equal(cells[-1], sprintf(c("%.2f***", "(%.2f)", "{%.2f}"),
                                  unlist(table[1, c("estimate", "std.error", "boot.error")])))
  expect_equal(stars(c(0.009, 0.01, 0.05, 0.1, NA)), c("***", "**", "*", "", ""))
  expect_equal(sum(grepl("^Quantiles", ocppe_table(fit, columns = 1))), 4)
})

test_that("labels stay text in Markdown and HTML", {
  skip_if_not_installed("rmarkdown")
  skip_if_not(rmarkdown::pandoc_available())
  for (format in c("markdown", "html")) {
    file <- withr::local_tempfile(
      lines = ocppe_table(awkward_fit(), format = format, layout = "wide")
    )
    text <- system2(rmarkdown::pandoc_exec(),
                    c("-f", format, "-t plain --wrap=none --columns=400", file), stdout = TRUE)
    expect_match(
      text, paste0("^[| ]*\\Q", awkward_label, "\\E[| ]+[0-9]"), perl = TRUE, all = FALSE
    )
  }
})

test_that("LaTeX tables compile, with labels as text", {
  skip_on_cran()
  skip_if(any(Sys.which(c("pdflatex", "pdftotext")) == ""))
  withr::local_dir(withr::local_tempdir())
  tables <- c(
    ocppe_table(awkward_fit(), format = "latex", layout = "wide", caption = awkward_label),
    ocppe_table(ocppe_policy(low_births(), four_cells), format = "latex"),
    ocppe_table(births_fit(two_nudges, ranges = 1:19 / 20), format = "latex", caption = "Tall")
  )
  writeLines(c("\\documentclass{article}\\usepackage{booktabs}\\begin{document}", tables,
               "\\end{document}"), "t.tex")
  expect_equal(system2("pdflatex", "-halt-on-error t.tex", stdout = FALSE, stderr = FALSE), 0)
  expect_false(any(grepl("too large|Overfull .vbox", readLines("t.log"))))
  expect_match(system2("pdftotext", "t.pdf -", stdout = TRUE), "5% & $x$ <i>|</i> \\b #{}",
               fixed = TRUE, all = FALSE)
})

test_that("in a document, a table takes the document's format", {
  skip_if_not_installed("knitr")
  fit <- toy_fit()
  knit_to <- function(target) {
    old <- knitr::opts_knit$get("rmarkdown.pandoc.to")
    knitr::opts_knit$set(rmarkdown.pandoc.to = target)
    on.exit(knitr::opts_knit$set(rmarkdown.pandoc.to = old))
    knitr::knit(text = c("```{r, echo = FALSE}", "ocppe_table(fit)", "```"), quiet = TRUE,
                envir = environment())
  }
  expect_match(knit_to("latex"), "\\toprule", fixed = TRUE)
  expect_match(knit_to("html"), "<table", fixed = TRUE)
  expect_match(knit_to("docx"), "|Quantiles", fixed = TRUE)
})
