# Text as categories: numbers that were read as text, blanks, and spellings of one level.

# Without differences of case, spaces and Unicode form.
folded_text <- function(text) {
  text <- as.character(text)
  wide <- grepl("[^\t-~]", text, useBytes = TRUE)
  if (any(wide)) {
    text[wide] <- utf8::utf8_normalize(as_utf8(text[wide]), map_case = TRUE, map_compat = TRUE,
                                       map_quote = TRUE, remove_ignorable = TRUE)
  }
  text <- tolower(text)
  spaced <- grepl("[\t- ]", text, useBytes = TRUE)
  replace(text, spaced, trimws(gsub("[\t- ]+", " ", text[spaced])))
}

# `columns` are on the rows of the fit, and their values are taken as categories.
check_categories <- function(columns) {
  for (name in unique(names(Filter(function(x) is.character(x) || is.factor(x), columns)))) {
    levels <- unique(columns[[name]])
    folded <- folded_text(levels)
    if (!all(nzchar(folded))) {
      note("blank_level", ticks(name), " is blank in ",
           counted(sum(columns[[name]] %in% levels[!nzchar(folded)]), "row"), ", and blanks count ",
           "as a category of their own. If they are missing values, set them to NA.")
    }
    alike <- nzchar(folded) & folded %in% folded[duplicated(folded)]
    if (any(alike)) {
      sets <- vapply(split(quotes(levels[alike]), match(folded, folded)[alike]), paste, "",
                     collapse = " / ")
      note("similar_levels", ticks(name), " has values that differ only in case, spaces or how an ",
           "accent is stored: ", listing(sets, most = 4), ". They count as different categories. ",
           "If they are the same, spell them alike.")
    }
  }
}

missing_marks <- c("", ".", "..", "-", "--", "?", "NA", "N/A", "n/a", "na", "NaN", "NULL", "null",
                   "#N/A", "#NULL!", "missing", paste0(".", letters))

# Numbers come with other spaces, a true minus or a currency. Any other wide character is a label's.
as_ascii_number <- function(text) {
  plain <- c("[\u00a0\u2009\u202f\ufeff]", " ", "[\u20ac\u00a3\u00a5\u0080]", "$", "\u2212", "-",
             "\u2019", "'")
  text <- as_utf8(text)
  for (j in seq(1, length(plain), 2)) {
    text <- gsub(plain[j], plain[j + 1], text)
  }
  trimws(iconv(text, "UTF-8", "ASCII", sub = "x"))
}

# Refuses numbers that were read as text. Clean ones may be codes, and pass unless `strict`.
check_not_numbers <- function(column, name, strict) {
  values <- as.character(unique(column))
  text <- as_ascii_number(values)
  is_readable <- !is.na(suppressWarnings(as.numeric(text)))
  clean <- is_readable & !grepl("[^\t-~]", values, useBytes = TRUE)
  numeric_like <- is_readable | grepl("^[-+($ ]*[0-9.,' ]*[0-9][0-9.,' ]*[%)$]?$", text)
  mostly <- length(values) > 20 && mean(numeric_like) >= 0.8
  wholly <- any(numeric_like) && all(numeric_like | text %in% missing_marks)
  if (!mostly && !wholly) {
    return(invisible())
  }
  if (!all(clean)) {
    abort(
      "text_numbers", ticks(name), " looks like numbers that were read as text, because of values ",
      "such as ", listing(quotes(utils::head(values[!clean], 3))), " (",
      counted(sum(column %in% values[!clean]), "row"), "). Read the file again with `dec` or ",
      "`na.strings` set, or clean the column and use as.numeric(). For a categorical control, ",
      "wrap it in factor()."
    )
  }
  if (strict) {
    abort("text_numbers", ticks(name), " holds ", counted(length(values), "different number"),
          " as text. Use as.numeric(), or for a categorical control, factor().")
  }
}
