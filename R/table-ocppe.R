#' Tables for a paper
#'
#' Lays out fits and other results as text, Markdown, LaTeX, HTML or a data frame. Each estimate
#' has its stars, and its standard error in parentheses. Wide tables wrap into panels, and tall
#' LaTeX tables over pages. Variable labels, such as those from Stata, stand for their variables.
#'
#' @section Several results:
#' Results of any kinds go in one table as journals set it: a numbered column for each, or for each
#' of its interventions, groups or sides, and a row for each range or measure. Results that are
#' given one name share a column, as a fit and its measures can. At the foot are the rows, the
#' clusters, any first-stage F, and a mean of the outcome. For a contrast that is the control mean:
#' that of the rows at the treatment which it starts from, weighted but not adjusted.
#'
#' @param ... [Results][ocppe-derived] or one list of them, whose names head their columns. Or by
#'   itself the result of [ocppe_compare()], sensitivity bounds, a balance or a test.
#' @param format `"text"`, `"markdown"`, `"latex"`, `"html"` or `"data.frame"`. By default text, or
#'   in a knitr document that document's format. LaTeX needs `\usepackage{booktabs}`, and Markdown
#'   the knitr package.
#' @param layout `"journal"` is that of several results, and suits one too. For one result, `"wide"`
#'   puts the ranges across, and `"long"` puts them down with the interventions across; by default
#'   long if there are several. For several fits, `"wide"` gives each a row.
#' @param digits Decimal places. By default they follow the size of the standard errors.
#' @param alternative `"two.sided"`, or `"greater"` or `"less"` for one-sided stars.
#' @param columns The most columns of estimates in one panel. By default what fits a page.
#' @param caption A caption, as plain text. In LaTeX it makes the table a float. In a Quarto
#'   chunk labelled `tbl-`, use its `tbl-cap`: this one then goes among the notes.
#' @param intervals If `TRUE`, confidence intervals take the place of the standard errors. With
#'   `"inline"` each shares its estimate's cell.
#' @param level Their level. By default, policies, quantile effects and predictions keep their own,
#'   as bounds always do.
#' @param stars,bootstrap `FALSE` leaves out the stars, or the bootstrap standard errors in
#'   braces. The journal's layout has those only if asked.
#' @inheritParams ocppe-methods
#' @return Lines of text of class `ocppe_table`, which print as they are and can be saved with
#'   [writeLines()]. With `"data.frame"`, the same cells as a data frame of text; for numbers, use
#'   [tidy()][ocppe-methods].
#' @examples
#' nudges <- list(fewer = nudge_shift(-1), tax = nudge_scale(-1))
#' tails <- cbind(0.01, c(0.05, 0.1, 0.2))
#' fit <- ocppe(bw ~ cigs | ., births_sim, nudges, tails)
#' ocppe_table(fit)
#' ocppe_table(fit, format = "latex", caption = "Effects on the lightest 20% of births")
#'
#' quit <- ocppe(bw ~ cigs | ., mothers_sim, change_to(0), c(0, 0.1, 1))
#' low <- ocppe_measures(quit, measure_below(2500))
#' ocppe_table(Change = quit, Change = low, Ratio = ocppe_ratio(low), intervals = "inline")
#' @export
ocppe_table <- function(..., format = NULL, layout = NULL, digits = NULL,
                        alternative = "two.sided", columns = NULL, caption = NULL, vcov = NULL,
                        intervals = FALSE, level = 0.95, stars = TRUE, bootstrap = TRUE) {
  format <- check_choice(format %||% document_format(), "format", names(renderers))
  objects <- list(...)
  if (length(objects) == 1 && is_plain_list(objects[[1]])) objects <- objects[[1]]
  layout <- if (!is.null(layout)) check_choice(layout, "layout", c("wide", "long", "journal"))
  if (length(objects) > 1) layout <- layout %||% "journal"
  if (missing(bootstrap)) bootstrap <- !identical(layout, "journal")
  style <- c(table_style(digits, alternative, intervals, level, stars, bootstrap), format = format)
  table <- build_table(objects, style, layout, vcov, parent.frame(), !missing(level))
  if (!is.null(caption) && !(is.character(caption) && length(caption) == 1)) {
    bad_argument("caption", "one string", caption)
  }
  table <- with_caption(table, caption)
  table$columns <- if (!is.null(columns)) check_count(columns, "columns")
  rendered <- renderers[[format]](table)
  if (format == "data.frame") {
    return(rendered)
  }
  structure(rendered, class = "ocppe_table", format = format)
}

renderers <- list(
  text = function(table) render_text(table),
  markdown = function(table) render_markdown(table),
  latex = function(table) render_latex(table),
  html = function(table) render_html(table),
  data.frame = function(table) render_data_frame(table)
)

# Quarto makes the float and the caption of a chunk whose label starts with "tbl-".
with_caption <- function(table, caption) {
  is_quartos <- isTRUE(getOption("knitr.in.progress")) &&
    !is.null(knitr::opts_knit$get("quarto.version")) &&
    startsWith(knitr::opts_current$get("label") %||% "", "tbl-")
  if (!is_quartos) {
    table$caption <- caption
  } else if (!identical(caption, knitr::opts_current$get("tbl-cap"))) {
    table$lead <- c(caption, table$lead)
  }
  table
}

document_format <- function() {
  if (!isTRUE(getOption("knitr.in.progress"))) {
    return("text")
  }
  if (knitr::is_latex_output()) {
    return("latex")
  }
  if (knitr::is_html_output(excludes = c("markdown", "gfm"))) "html" else "markdown"
}

is_plain_list <- function(x) {
  is.list(x) && !is.object(x)
}

# `has_level` says whether the user gave one.
build_table <- function(objects, style, layout, vcov, env, has_level) {
  is_compared <- length(objects) == 1 && inherits(objects[[1]], "ocppe_compare")
  if (is_compared) objects <- unclass(objects[[1]])
  are_fits <- is_list_of(objects, "ocppe")
  if (are_fits) {
    objects <- lapply(objects, function(fit) with_vcov(open_fit(fit), vcov, env))
  } else if (!is.null(vcov)) {
    abort("argument", "`vcov` is for tables of fits. Give the clusters to ocppe() or update().")
  }
  table <- if (identical(layout, "journal")) {
    if (is_list_of(objects, result_classes)) journal_table(objects, style)
  } else if (length(objects) == 1 && !is_compared) {
    own_table(objects[[1]], style, layout, has_level)
  } else if (are_fits) {
    comparison_table(objects, style, named = !is_compared)
  }
  table %||% refuse_table(objects, layout)
}

refuse_table <- function(objects, layout) {
  if (is_list_of(objects, result_classes)) {
    abort("argument", "Several results that are not all fits have only the journal's layout. ",
          "Leave out `layout`.")
  }
  abort("argument", "ocppe_table() takes fits from ocppe() and other results of this package. ",
        "Bounds, a balance, a test and a comparison each need a table of their own. Give other ",
        "arguments by their full names.")
}

laid_out <- function(result, style, layout, test = NULL) {
  is_long <- length(result$interventions) > 1 || result_scale(result) %in% c("measure", "mixed")
  # A data frame's columns go by the variables' names.
  if (style$format == "data.frame") result$about$titles <- NULL
  result_layout(result, style, layout %||% if (is_long) "long" else "wide", test)
}

# The table of one object, or NULL.
own_table <- function(x, style, layout, has_level) {
  UseMethod("own_table")
}

#' @export
own_table.default <- function(x, style, layout, has_level) {
  NULL
}

#' @export
own_table.ocppe <- function(x, style, layout, has_level) {
  laid_out(x$estimates, style, layout)
}

#' @export
own_table.ocppe_derived <- function(x, style, layout, has_level) {
  laid_out(open_result(x), style, layout, x[["test"]])
}

#' @export
own_table.ocppe_groups <- own_table.ocppe_derived

#' @export
print.ocppe_table <- function(x, ...) {
  writeLines(x)
  invisible(x)
}

#' @exportS3Method knitr::knit_print
knit_print.ocppe_table <- function(x, ...) { # nolint: object_name_linter.
  format <- attr(x, "format")
  if (format == "text") {
    return(knitr::normal_print(x))
  }
  # A raw block keeps pandoc from reading the cells as Markdown.
  if (format != "markdown" && !is.null(knitr::pandoc_to())) {
    x <- c(paste0("```{=", format, "}"), x, "```")
  }
  booktabs <- list(structure(list(name = "booktabs"), class = "latex_dependency"))
  knitr::asis_output(paste(c("", x, ""), collapse = "\n"), meta = if (format == "latex") booktabs)
}

#' @export
own_table.ocppe_test <- function(x, style, layout, has_level) {
  list(corner = rbind("Test"), header = rbind(c(names(x$statistic), "Contrasts", "p-value")),
       stub = rbind(sub("^Bootstrap test of ", "", x$method)),
       body = rbind(c(number(x$statistic), big(x$parameter), fixed(x$p.value, 3))),
       lead = paste0("Bootstrap test for ", x$data.name, "."))
}
