# Numbers as text. They follow R's decimal mark, and no other option. Labels that a fit stores, and
# messages, which may hold code, are made `with_plain_numbers()`. Labels are `marked()` when shown.

with_plain_numbers <- function(code) {
  old <- options(OutDec = ".", scipen = 0, digits = 7)
  on.exit(options(old))
  code
}

has_point <- function() {
  getOption("OutDec") == "."
}

# The package's own `text` with R's decimal mark. A name such as pm2.5 stays as it is.
marked <- function(text) {
  if (has_point() || length(text) == 0) {
    return(text)
  }
  text <- gsub("(?<=[0-9]),(?=[0-9]{3}\\b)", "", text, perl = TRUE)
  mark <- paste0("\\1", getOption("OutDec"))
  gsub("(?<![[:alnum:]_.])([0-9]+)[.](?=[0-9])", mark, text, perl = TRUE)
}

big <- function(count) {
  formatC(count, format = "f", digits = 0, big.mark = if (has_point()) "," else "",
          decimal.mark = ".")
}

counted <- function(count, noun) {
  paste(big(count), ifelse(count == 1, noun, paste0(noun, "s")))
}

percent <- function(share) {
  paste0(number(100 * share, 3), "%")
}

# Each value by itself, to `digits` significant digits but without losing whole ones.
number <- function(values, digits = 4) {
  plain <- !is.finite(values) | values == 0 | (abs(values) >= 1e-4 & abs(values) < 1e15)
  whole <- which(plain & abs(values) >= 10^digits)
  rounded <- signif(values, digits)
  rounded[whole] <- round(values[whole])
  marked(sprintf("%.*g", c(as.integer(digits), 15L)[plain + 1], rounded + 0))
}

# Estimates in the decimal places that give the typical standard error three or four digits.
number_formatter <- function(errors, digits = NULL) {
  errors <- errors[is.finite(errors) & errors > 0]
  size <- if (length(errors) > 0) floor(log10(stats::median(errors))) else 0
  decimals <- if (is.null(digits)) max(0, if (size < 0) 2 - size else 3 - size) else
    check_count(digits, "digits", 0, 15)
  scientific <- is.null(digits) && (size < -6 || size > 8)
  function(values) {
    text <- if (scientific) sprintf("%.3e", values) else sprintf("%.*f", decimals, values)
    marked(sub("^-([0.]+)$", "\\1", replace(text, is.na(values), "NA")))
  }
}

fixed <- function(values, decimals) {
  number_formatter(1, decimals)(values)
}

bracketed <- function(low, high, show) {
  paste0("[", pad(show(low)), if (has_point()) ", " else "; ", pad(show(high)), "]")
}

interval_columns <- function(estimates, level, digits = NULL) {
  show <- number_formatter(estimates$std.error, digits)
  interval <- bracketed(estimates$conf.low, estimates$conf.high, show)
  columns <- list(show(estimates$estimate), show(estimates$std.error), interval)
  stats::setNames(columns, c("Estimate", "Std. error", paste(percent(level), "interval")))
}

describe_span <- function(lower, upper, digits = 4) {
  text <- paste(number(lower, digits), "to", number(upper, digits))
  text[lower == -Inf] <- paste("under", number(upper[lower == -Inf], digits))
  text[upper == Inf] <- paste("over", number(lower[upper == Inf], digits))
  replace(text, lower == -Inf & upper == Inf, "all")
}

stars <- function(p_values) {
  replace(
    strrep("*", (p_values < 0.1) + (p_values < 0.05) + (p_values < 0.01)), is.na(p_values), ""
  )
}

p_words <- function(p_value) {
  if (isTRUE(p_value < 0.0005)) marked("p < 0.001") else paste("p =", fixed(p_value, 3))
}

star_key <- function() {
  marked("* p < 0.1, ** p < 0.05, *** p < 0.01")
}

# The text of a value, whatever the options for printing numbers.
level_text <- function(values) {
  with_plain_numbers(as.character(values))
}

# In UTF-8, whatever it came in. Bytes that are not valid there are taken as Latin-1.
as_utf8 <- function(text) {
  text <- as.character(text)
  if (length(text) > 0) {
    Encoding(text) <- ifelse(Encoding(text) != "latin1" & validUTF8(text), "UTF-8", "latin1")
  }
  enc2utf8(text)
}

one_line <- function(text) {
  gsub("[[:cntrl:]]+", " ", text)
}

# The `names` of variables, or the `titles` of those that have one.
titled <- function(names, titles) {
  known <- match(names, names(titles))
  replace(names, !is.na(known), titles[known[!is.na(known)]])
}

capitalized <- function(text) {
  paste0(toupper(substring(text, 1, 1)), substring(text, 2))
}
