# Numbers and plain columns for the console.

# Estimates in the decimal places that give the typical standard error three or four digits.
number_formatter <- function(errors, digits = NULL) {
  errors <- errors[is.finite(errors) & errors > 0]
  size <- if (length(errors) > 0) floor(log10(stats::median(errors))) else 0
  decimals <- if (is.null(digits)) max(0, if (size < 0) 2 - size else 3 - size) else
    check_count(digits, "digits", 0, 15)
  scientific <- is.null(digits) && (size < -6 || size > 8)
  function(values) {
    text <- if (scientific) sprintf("%.3e", values) else sprintf("%.*f", decimals, values)
    sub("^-([0.]+)$", "\\1", replace(text, is.na(values), "NA"))
  }
}

fixed <- function(values, decimals) {
  number_formatter(1, decimals)(values)
}

interval_columns <- function(estimates, level, digits = NULL) {
  show <- number_formatter(estimates$std.error, digits)
  interval <- paste0("[", pad(show(estimates$conf.low)), ", ", pad(show(estimates$conf.high)), "]")
  columns <- list(show(estimates$estimate), show(estimates$std.error), interval)
  stats::setNames(columns, c("Estimate", "Std. error", paste(percent(level), "interval")))
}

pad <- function(text, width = max(text_width(text)), left = FALSE) {
  spaces <- strrep(" ", pmax(0, width - text_width(text)))
  if (left) paste0(text, spaces) else paste0(spaces, text)
}

text_width <- function(text) {
  width <- nchar(text, "width", allowNA = TRUE)
  ifelse(is.na(width), nchar(text, "bytes"), width)
}

# Named columns of text under their names; the first `left` are aligned left.
print_columns <- function(columns, left = 1) {
  padded <- lapply(seq_along(columns), function(j) {
    pad(c(names(columns)[j], as.character(columns[[j]])), left = j <= left)
  })
  writeLines(trimws(paste0("  ", do.call(paste, c(padded, sep = "  "))), "right"))
}

# Lines of the form "Name:  value", wrapped to 80 columns.
fields <- function(values) {
  values <- Filter(length, values)
  width <- max(nchar(names(values))) + 2
  unlist(use.names = FALSE, Map(function(name, value) {
    lines <- strwrap(value, 80 - width, exdent = 2)
    paste0(pad(c(paste0(name, ":"), character(length(lines) - 1)), width, left = TRUE), lines)
  }, names(values), values))
}

print_notes <- function(notes) {
  for (note in notes) {
    cat("\n")
    say(note, exdent = 0)
  }
}
