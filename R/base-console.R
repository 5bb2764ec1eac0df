# Lines and columns for the console.

line_width <- function() {
  min(max(getOption("width"), 30), 80)
}

say <- function(..., indent = 0, exdent = 2) {
  writeLines(strwrap(paste0(...), width = line_width(), indent = indent, exdent = exdent))
}

pad <- function(text, width = max(text_width(text)), left = FALSE) {
  spaces <- strrep(" ", pmax(0, width - text_width(text)))
  if (left) paste0(text, spaces) else paste0(spaces, text)
}

text_width <- function(text) {
  width <- nchar(text, "width", allowNA = TRUE)
  ifelse(is.na(width), nchar(text, "bytes"), width)
}

# Named columns of text under their names. The first `left` are aligned left, and are repeated if
# the console is so narrow that the others need several panels.
print_columns <- function(columns, left = 1) {
  padded <- lapply(seq_along(columns), function(j) {
    pad(c(names(columns)[j], as.character(columns[[j]])), left = j <= left)
  })
  widths <- vapply(padded, function(column) text_width(column[1]) + 2, 0)
  room <- getOption("width") - sum(widths[seq_len(left)])
  rest <- seq_along(columns)[-seq_len(left)]
  while (length(rest) > 0) {
    panel <- rest[cumsum(widths[rest]) <= room | rest == rest[1]]
    lines <- do.call(paste, c(padded[c(seq_len(left), panel)], sep = "  "))
    rest <- setdiff(rest, panel)
    writeLines(c(trimws(paste0("  ", lines), "right"), if (length(rest) > 0) ""))
  }
}

# Lines of the form "Name:  value", wrapped.
fields <- function(values) {
  values <- Filter(length, values)
  width <- max(nchar(names(values))) + 2
  unlist(use.names = FALSE, Map(function(name, value) {
    lines <- strwrap(value, max(line_width() - width, 10), exdent = 2)
    paste0(pad(c(paste0(name, ":"), character(length(lines) - 1)), width, left = TRUE), lines)
  }, names(values), values))
}

print_notes <- function(notes) {
  for (note in notes) {
    cat("\n")
    say(note, exdent = 0)
  }
}
