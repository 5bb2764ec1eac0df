# The forms of a treatment: two values of any type, a dose that many do not take, or a few values.

# Logical values stay as they are, and text of two values becomes a factor.
as_treatment_column <- function(column, name) {
  if (NCOL(column) == 1 && is.logical(column)) {
    return(as.vector(column))
  }
  if (NCOL(column) == 1 && (is.factor(column) || is.character(column))) {
    levels <- if (is.factor(column)) levels(droplevels(column)) else sorted_text(unique(column))
    if (anyNA(levels)) {
      abort("treatment", "The treatment ", ticks(name), " has NA as a level. Give that level a ",
            "name, or drop its rows by using `factor(", as_code(name), ")`.")
    }
    if (length(levels) == 2) {
      return(factor(as.character(column), levels))
    }
  }
  as_numbers(column, name, "treatment")
}

# In the same order in every locale. A radix sort refuses text whose encoding is not declared.
sorted_text <- function(text) {
  text <- as.vector(text)
  text[order(enc2utf8(text), method = "radix")]
}

# A treatment's column as numbers. Two levels count as 0 and 1.
as_dose <- function(column) {
  if (is.factor(column)) as.double(column) - 1 else as.double(column)
}

has_two_values <- function(dose) {
  !has_more_values(dose, 2)
}

# The lowest dose, if so many have it that taking any more is a matter of its own; or else NULL. Of
# a few values each holds many, so there it must be zero.
treatment_floor <- function(sample) {
  dose <- sample_treatment(sample)
  is_lowest <- dose == min(dose)
  is_heap <- sum(is_lowest) > 5 && mean(sample_weights(sample) * is_lowest) > end_value_share
  # One large state with the lowest tax is no heap.
  is_floor <- is_heap && !has_two_values(dose) && count_clusters_in(sample, is_lowest) > 1 &&
    (min(dose) == 0 || length(unique(dose)) >= few_treatment_values)
  if (is_floor) min(dose)
}

count_clusters_in <- function(sample, rows) {
  count_group_clusters(sample$dependence, rep(1L, count_rows(sample)), 1, rows)
}

# The rows above the `floor`, as far as a curve in the treatment needs them.
takers_sample <- function(sample, floor) {
  if (is.null(floor)) {
    return(sample)
  }
  rows <- which(sample_treatment(sample) > floor)
  weights <- sample$weights[rows]
  revised_sample(
    sample, model = as_frame(lapply(sample$model[c(sample$outcome, treatment_name(sample))],
                                    take_rows, rows)),
    raw = list(), control_terms = list(), effects = list(), positions = NULL,
    weights = if (!is.null(weights)) weights / mean(weights),
    dependence = clustered(lapply(sample$dependence$clusters, group_codes, rows))
  )
}

describe_floor <- function(floor, sample) {
  paste0("A nudge moves only those whose ", treatment_name(sample), " is above ", number(floor, 7),
         ". Its effect is averaged over everyone, moved or not.")
}
