# The forms of a treatment: levels of any type, or a dose.

# Logical values stay as they are, and text of a few values becomes a factor.
as_treatment_column <- function(column, name) {
  if (NCOL(column) == 1 && is.logical(column)) {
    return(as.vector(column))
  }
  is_levelled <- NCOL(column) == 1 && (is.factor(column) || is.character(column))
  levelled <- if (is_levelled) as_levels(column, name)
  levelled %||% structure(without_rounding(as_numbers(column, name, "treatment")),
                          labels = value_labels(column))
}

most_levels <- 20

# NULL if it has one level, or too many.
as_levels <- function(column, name) {
  levels <- if (is.factor(column)) levels(droplevels(column)) else sorted_text(unique(column))
  if (anyNA(levels)) {
    abort("treatment", "The treatment ", ticks(name), " has NA as a level. Give that level a ",
          "name, or drop its rows by using `factor(", as_code(name), ")`.")
  }
  if (length(levels) > 2 && !is.factor(column)) check_not_numbers(column, name, strict = TRUE)
  if (length(levels) %in% 2:most_levels) {
    structure(factor(as.character(column), levels),
              is_text = if (!is.factor(column) || is_text(column)) TRUE)
  }
}

# The `values` of a treatment's `column`, with their labels if it has any.
labelled_values <- function(values, column) {
  labels <- names(value_labels(column))[match(values, value_labels(column))]
  if (is.null(labels)) as.character(values) else ifelse(is.na(labels), values, labels)
}

# In the same order in every locale. A radix sort refuses text whose encoding is not declared.
sorted_text <- function(text) {
  text <- as.vector(text)
  text[order(enc2utf8(text), method = "radix")]
}

# A treatment's column as numbers. Levels count from 0.
as_dose <- function(column) {
  if (is.factor(column)) as.double(column) - 1 else as.double(column)
}

has_two_values <- function(dose) {
  !has_more_values(dose, 2)
}

has_arms <- function(column) {
  nlevels(column) > 2
}
