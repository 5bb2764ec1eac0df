# Columns from Stata and SPSS. Within a fit they are plain vectors with an attribute `labels`.

is_labelled <- function(column) {
  !is.factor(column) &&
    (inherits(column, c("haven_labelled", "labelled")) || !is.null(attr(column, "value.labels")))
}

# Values that SPSS declares missing become NA.
plain_labelled <- function(column) {
  values <- as.vector(unclass(column))
  span <- attr(column, "na_range") %||% c(Inf, -Inf)
  within <- if (is.numeric(values)) values >= span[1] & values <= span[2] else FALSE
  values[values %in% attr(column, "na_values") | within] <- NA
  structure(values, labels = value_labels(column) %||% attr(column, "value.labels"))
}

# As haven has it, so that as_factor() and its like see the labels.
as_labelled <- function(column) {
  if (is.null(value_labels(column)) || is.object(column)) {
    return(column)
  }
  structure(column, class = c("haven_labelled", "vctrs_vctr", typeof(column)))
}

# Many functions refuse haven's class, and get the plain codes instead.
eval_labelled <- function(code, columns, env) {
  labelled <- names(Filter(function(column) !is.null(value_labels(column)), columns))
  labelled <- intersect(labelled, all.vars(code))
  if (length(labelled) == 0 || !is.call(code)) {
    return(eval(code, columns, env))
  }
  lapply(calls_in(code), check_label_comparison, columns[labelled])
  classed <- replace(columns, labelled, lapply(columns[labelled], as_labelled))
  value <- tryCatch(eval(code, classed, env), error = function(error) eval(code, columns, env))
  if (is_labelled(value)) value <- plain_labelled(value)
  if (is.atomic(value) && !is.null(value)) attr(value, "labels") <- NULL
  value
}

# `educ == "none"` compares a code with a label, and is never true.
check_label_comparison <- function(call, columns) {
  if (!called_name(call) %in% c("==", "!=", "%in%")) {
    return(invisible())
  }
  sides <- as.list(call)[-1]
  texts <- unlist(lapply(sides, function(side) Filter(is.character, as.list(side))))
  for (name in intersect(variable_names(Filter(is.name, sides)), names(columns))) {
    if (is.numeric(columns[[name]]) && any(texts %in% names(value_labels(columns[[name]])))) {
      abort("labels", ticks(deparse1(call)), " compares the codes of ", ticks(name), " with a ",
            "label. Write haven::as_factor(", as_code(name), ") there, or compare with the code.")
    }
  }
}

missing_words <- paste0("(^|[^[:alpha:]])(", paste(collapse = "|", c(
  "refus[[:alpha:]]*", "declined?", "unknown", "missing", "do(es)? ?n.{1,3}t know", "dk", "n/?a",
  "niu", "no (answer|response|data)", "non-?response", "inapplicable", "invalid", "prefer not",
  "not (known|applicable|ascertained|available|in universe)",
  "not (asked|answered|stated|reported|recorded)",
  "keine angabe", "wei.{1,2} nicht", "verweigert", "ne sait pas", "no (sabe|contesta)"
)), ")($|[^[:alpha:]])")

# `columns` are on the rows of the fit.
check_missing_labels <- function(columns) {
  for (name in unique(names(Filter(length, lapply(columns, value_labels))))) {
    labels <- value_labels(columns[[name]])
    labels <- labels[!is.na(labels) & grepl(missing_words, folded_text(names(labels)))]
    rows <- vapply(labels, function(code) sum(columns[[name]] == code, na.rm = TRUE), 0)
    if (any(rows > 0)) {
      each <- paste0(labels, " = ", quotes(names(labels)), " in ", counted(rows, "row"))
      warn("missing_labels", ticks(name), " has values whose labels say that they are missing: ",
           listing(each[rows > 0]), ". They count as real values. Set them to NA, unless you mean ",
           "them as categories.")
    }
  }
}

# The variable labels that some `columns` have, by name, or NULL. They title tables and plots.
variable_titles <- function(columns) {
  is_title <- function(label) is.character(label) && length(label) == 1 && !is.na(label)
  titles <- unlist(lapply(Filter(is_title, lapply(columns, attr, "label", exact = TRUE)), as_utf8))
  titles <- titles[grepl("[^[:space:]]", titles)]
  if (length(titles) > 0) trimws(one_line(titles))
}
