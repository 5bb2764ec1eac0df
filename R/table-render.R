# A table in each format. All text passes through the format's escape.

# In characters, for a typeset page, and for one in Word's larger type.
wide_page_width <- 100
word_page_width <- 72

table_notes <- function(table) {
  paste(c(table$lead, table$notes), collapse = " ")
}

# Which of the table's columns hold labels, in the order they are written.
is_label_column <- function(table, columns = seq_len(ncol(table$body))) {
  c(rep(TRUE, ncol(table$stub)),
    (columns - 1) %% (table$together %||% 1) == 0 & !is.null(table$together))
}

# Splits the estimate columns evenly into the fewest panels that fit the page.
panel_columns <- function(table, width = line_width()) {
  widths <- function(head, body) {
    vapply(seq_len(ncol(body)), function(j) max(text_width(c(head[, j], body[, j]))) + 2, 0)
  }
  together <- table$together %||% 1
  estimates <- seq_len(ncol(table$body) - (table$trailing %||% 0))
  units <- ceiling(pmin(seq_len(ncol(table$body)), length(estimates)) / together)
  needed <- widths(table$header, align_decimals(table))
  room <- max(width, table[["width"]]) + 2 - sum(widths(table$corner, table$stub))
  for (panels in seq_len(max(units))) {
    panel <- ceiling(units / ceiling(max(units) / panels))
    fits <- if (is.null(table$columns)) all(rowsum(needed, panel) <= room) else
      max(tabulate(panel[estimates])) <= table$columns * together
    if (fits) break
  }
  if (!fits && !is.null(table$trailing)) {
    return(panel_columns(replace(table, "trailing", list(NULL)), width))
  }
  unname(split(seq_along(panel), panel))
}

# Stars and closing brackets hang to the right, so that the digits line up.
align_decimals <- function(table) {
  cells <- table$body
  numeric <- !is_label_column(table)[ncol(table$stub) + col(cells)]
  hanging <- nchar(cells) - nchar(sub("[]*)}]+$", "", cells))
  cells[numeric] <- paste0(cells, strrep(" ", max(hanging[numeric]) - hanging))[numeric]
  cells
}

# Each panel's `head` and `body` as matrices, with `left` marking the label columns.
panels <- function(table, escape, escape_number = escape, body = table$body, width = line_width()) {
  lapply(panel_columns(table, width), function(columns) {
    head <- cbind(table$corner, table$header[, columns, drop = FALSE])
    cells <- cbind(table$stub, body[, columns, drop = FALSE])
    left <- is_label_column(table, columns)
    head[] <- escape(head)
    cells[, left] <- escape(cells[, left])
    cells[, !left] <- escape_number(cells[, !left])
    list(head = head, body = cells, left = left)
  })
}

widest <- function(panels) {
  panels[[which.max(vapply(panels, function(panel) length(panel$left), 0L))]]
}

join_cells <- function(cells, separator) {
  apply(cells, 1, paste, collapse = separator)
}

# Replaces single characters all at once, so that no replacement is itself replaced.
replace_characters <- function(text, replacements) {
  vapply(strsplit(enc2utf8(one_line(text)), ""), function(characters) {
    special <- characters %in% names(replacements)
    characters[special] <- replacements[characters[special]]
    paste(characters, collapse = "")
  }, "")
}

# The `lines` of a body, with the `rule` above the table's foot.
ruled <- function(lines, rule, table) {
  if (is.null(table[["foot"]])) lines else append(lines, rule, length(lines) - table$foot)
}

render_text <- function(table) {
  blocks <- lapply(panels(table, one_line, body = align_decimals(table)), function(panel) {
    cells <- rbind(panel$head, panel$body)
    for (j in seq_len(ncol(cells))) {
      cells[, j] <- pad(cells[, j], left = panel$left[j])
    }
    join_cells(cells, "  ")
  })
  rule <- strrep("-", max(text_width(unlist(blocks))))
  heading <- seq_len(nrow(table$header))
  lines <- lapply(blocks, function(lines) {
    c(rule, lines[heading], rule, ruled(lines[-heading], rule, table))
  })
  notes <- strwrap(
    c(if (length(table$lead) > 0) paste(table$lead, collapse = " "), table$notes), line_width()
  )
  trimws(c(strwrap(table$caption, line_width()), unlist(lines), rule, notes), "right")
}

render_data_frame <- function(table) {
  head <- cbind(table$corner, table$header)
  cells <- rbind(head[-1, , drop = FALSE], cbind(table$stub, table$body))
  stats::setNames(as.data.frame(cells), make.unique(head[1, ], " "))
}

# R Markdown reads a backslash before a bracket as mathematics, so those are written as entities.
escape_markdown <- function(text) {
  marks <- c("`", "*", "_", "$", "#", "~", "^", "@", "{", "}")
  entities <- c("&" = "&amp;", "<" = "&lt;", ">" = "&gt;", "|" = "&#124;", "[" = "&#91;",
                "]" = "&#93;", "\\" = "&#92;", "\"" = "&quot;", "'" = "&#39;")
  text <- replace_characters(text, c(stats::setNames(paste0("\\", marks), marks), entities))
  # Runs of these would become dashes and an ellipsis.
  gsub("(?<=-)(-)|(?<=[.])([.])", "\\\\\\1\\2", text, perl = TRUE)
}

render_markdown <- function(table) {
  need_package("knitr", "A Markdown table")
  is_word <- knitr::pandoc_to("docx")
  width <- if (is_word) word_page_width else wide_page_width
  blocks <- Map(function(panel, plain) {
    cells <- rbind(panel$head[-1, , drop = FALSE], panel$body)
    align <- ifelse(panel$left, "l", "c")
    lines <- knitr::kable(cells, "pipe", col.names = panel$head[1, ], align = align)
    if (is_word) lines[2] <- word_rule(plain)
    c(lines, "")
  }, panels(table, escape_markdown, width = width), panels(table, one_line, width = width))
  caption <- trimws(escape_markdown(table$caption %||% ""))
  # Blank lines keep the table apart from whatever is printed before and after it.
  c("", if (nzchar(caption)) c(paste0("**", caption, "**"), ""), unlist(blocks),
    escape_markdown(table_notes(table)), "")
}

# Word's columns are as wide as their parts of this line, so it must not count the escapes.
word_rule <- function(panel) {
  # A heading may break between its words, but a number must not break after its sign.
  widths <- vapply(seq_along(panel$left), function(j) {
    max(text_width(c(unlist(strsplit(panel$head[, j], " ")), panel$body[, j])))
  }, 0)
  paste0("|",
         paste0(":", strrep("-", widths + 1), ifelse(panel$left, "-", ":"), "|", collapse = ""))
}

escape_latex <- function(text) {
  marks <- c("&", "%", "$", "#", "_", "{", "}")
  replace_characters(text, c(
    stats::setNames(paste0("\\", marks), marks),
    "\\" = "\\textbackslash{}", "~" = "\\textasciitilde{}", "^" = "\\textasciicircum{}",
    "<" = "\\textless{}", ">" = "\\textgreater{}", "|" = "\\textbar{}", "`" = "\\textasciigrave{}",
    "\"" = "\\texttt{\"}",
    # After the end of a row, a bare bracket or star would be read as its argument.
    "[" = "{[}", "]" = "{]}", "*" = "{*}"
  ))
}

latex_number <- function(text) {
  digits <- gsub("-", "$-$", escape_latex(sub("[*]+$", "", text)), fixed = TRUE)
  stars <- sub("^[^*]*", "", text)
  paste0(digits, ifelse(nzchar(stars), paste0("\\rlap{$^{", stars, "}$}"), ""))
}

# The rows that fit on a page. It is a multiple of both heights that an estimate's cells can have.
page_rows <- 42

# knitr's writer makes one tabular per call, so panels would not share their column widths.
render_latex <- function(table) {
  blocks <- panels(table, escape_latex, latex_number, width = wide_page_width)
  left <- widest(blocks)$left
  rows <- function(cells) {
    blank <- matrix("", nrow(cells), length(left) - ncol(cells))
    paste(join_cells(cbind(cells, blank), " & "), "\\\\")
  }
  pieces <- do.call(c, lapply(blocks, function(panel) {
    body <- ruled(rows(panel$body), "\\midrule", table)
    lapply(unname(split(body, (seq_along(body) - 1) %/% page_rows)), function(part) {
      c("\\midrule", rows(panel$head), "\\midrule", part)
    })
  }))
  # A tabular cannot break, so a tall table continues in another.
  per_page <- max(1, (page_rows + 6) %/% max(lengths(pieces)))
  pages <- split(pieces, (seq_along(pieces) - 1) %/% per_page)
  unlist(lapply(seq_along(pages), function(page) {
    notes <- if (page == length(pages)) table_notes(table) else "Continued below."
    latex_float(latex_tabular(unlist(pages[[page]])[-1], left, notes), table$caption, page > 1)
  }))
}

# The notes take the table's width, which is measured in a box.
latex_tabular <- function(lines, left, notes) {
  columns <- paste(ifelse(left, "l", "c@{\\hspace{1.7em}}"), collapse = "")
  c(
    "\\begingroup\\small", paste0("\\sbox0{\\begin{tabular}{", columns, "}"),
    "\\toprule", lines, "\\bottomrule", "\\end{tabular}}",
    "\\noindent\\begin{minipage}{\\wd0}\\usebox0\\par\\smallskip\\footnotesize\\raggedright",
    escape_latex(notes), "\\end{minipage}\\endgroup\\par"
  )
}

latex_float <- function(tabular, caption, continued) {
  if (is.null(caption)) {
    return(tabular)
  }
  c(
    "\\begin{table}[htbp]", "\\centering", if (continued) "\\addtocounter{table}{-1}",
    paste0("\\caption{", escape_latex(caption), if (continued) " (continued)", "}\\smallskip"),
    tabular, "\\end{table}"
  )
}

escape_html <- function(text) {
  replace_characters(text, c("&" = "&amp;", "<" = "&lt;", ">" = "&gt;", "\"" = "&quot;"))
}

html_number <- function(text) {
  hanging <- "<span style=\"display:inline-block;width:0;white-space:nowrap\">\\1</span>"
  sub("([*]+)$", hanging, replace_characters(text, c(`-` = "&minus;", ` ` = "&nbsp;")))
}

render_html <- function(table) {
  blocks <- panels(table, escape_html, html_number, width = wide_page_width)
  left <- widest(blocks)$left
  rows <- function(cells, tag) {
    cells <- cbind(cells, matrix("", nrow(cells), length(left) - ncol(cells)))
    style <- ifelse(left, "text-align:left;padding:1px 8px", "text-align:center;padding:1px 20px")
    cells[] <- paste0("<", tag, " style=\"", style[col(cells)], "\">", cells, "</", tag, ">")
    opening <- "<tbody style=\"border-top:1px solid\">"
    lines <- paste0("<tr>", join_cells(cells, ""), "</tr>")
    c(opening, if (tag == "td") ruled(lines, c("</tbody>", opening), table) else lines, "</tbody>")
  }
  c(
    "<table class=\"ocppe-table\" style=\"border-collapse:collapse\">",
    if (!is.null(table$caption)) paste0("<caption>", escape_html(table$caption), "</caption>"),
    unlist(lapply(blocks, function(panel) c(rows(panel$head, "th"), rows(panel$body, "td")))),
    # A zero width keeps the notes from widening the table.
    paste0("<tfoot style=\"border-top:1px solid\"><tr><td colspan=\"", length(left), "\">",
           "<div style=\"width:0;min-width:100%;font-size:85%;text-align:left\">",
           escape_html(table_notes(table)), "</div></td></tr></tfoot>"),
    "</table>"
  )
}
