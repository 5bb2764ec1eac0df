# A dose of many values, which may bend.

dose_treatment <- function(steps = numeric(), still = NULL) {
  new_treatment("dose", moving = c("d", "t", "u", "h"), steps = steps, still = still)
}

#' @export
treatment_indices.ocppe_dose_treatment <- function(kind, request, sample, knots, controls) {
  fit_indices(request, sample, knots, controls)
}

# No term bends in the treatment apart from its spline: at a heap, one that did would carry the
# tails' misfit into the slope there.
#' @export
treatment_terms.ocppe_dose_treatment <- function(kind, of) {
  m <- of("capped_m")
  g <- of("capped_g")
  list(kept = of("d", "s", "m", "m_d", "g", "h"),
       products = cbind(squares(c(m, g)), crossed_terms(m, c(g, of("d", "s"))),
                        crossed_terms(of("t", "h"), g), term_products(of("modifier")),
                        crossed_terms(c(of("t"), m), of("modifier"))),
       offered = cbind(crossed_terms(of("d"), g), crossed_terms(of("h"), m)),
       times = c(of("d", "u", "h"), m, g))
}

#' @export
check_treatment.ocppe_dose_treatment <- function(kind, sample, control, is_nudged) {
  dose <- sample_treatment(sample)
  if (summarize_columns(list(dose), sample, control)$scale == 0) refuse_constant_treatment(sample)
  if (!is_nudged) {
    return(invisible())
  }
  if (has_more_values(dose, most_levels + most_strays(length(dose)))) {
    return(check_treatment_ends(sample, kind$still))
  }
  check_treatment_values(weighted_distribution(dose, sample, control), sample, kind$still)
}

# For the distribution of a `treatment` whose values may be too few for a slope.
check_treatment_values <- function(treatment, sample, still) {
  name <- ticks(treatment_name(sample))
  count <- length(treatment$values)
  check_labelled_levels(treatment$values, sample)
  if (count == 2) {
    abort("treatment", "The treatment ", name, " has only 2 values, which this basis cannot ",
          "compare. Use the default, `basis = \"adaptive\"`. If it is a control, put it after the ",
          "`|`.")
  }
  rows <- diff(c(0, treatment$rows))
  main <- sort(order(-rows)[1:2])
  if (sum(rows[-main]) <= most_strays(min(rows[main]))) {
    values <- vapply(treatment$values[main], typed_number, "")
    return(warn("few_values", "The treatment ", name, " is ", values[1], " or ", values[2], " in ",
                "all but ", counted(sum(rows[-main]), "row"), ", so its slope cannot be trusted. ",
                "To compare the two, drop the others with `subset = ", treatment_code(sample),
                " %in% c(", toString(values), ")`."))
  }
  if (count >= few_treatment_values) {
    return(check_treatment_ends(sample, still))
  }
  warn("few_values", "The treatment ", name, " has only ", count, " different values, so the ",
       "slope between them comes from the basis, not from the data. Use a finer measure if ",
       "there is one, or change_to() from one of them to another. If they are categories, fit ",
       "the treatment `factor(", treatment_code(sample), ")`.")
}

# Of the ends that a nudge does not leave `still`.
check_treatment_ends <- function(sample, still) {
  dose <- sample_treatment(sample)
  values <- c(min(dose), max(dose))
  harm <- c("The jump from none to some leaks into the slope.",
            "If it is capped there, the effect of what lies beyond leaks into the slope.")
  for (end in which(!is_within(values, still))) {
    rows <- which(dose == values[end])
    share <- sum(sample$weights[rows] %||% length(rows)) / length(dose)
    if (share > end_value_share && length(rows) > 5 && count_clusters_in(sample, rows) > 1) {
      warn("treatment_mass", "The treatment ", ticks(treatment_name(sample)), " is at its ",
           c("lowest", "highest")[end], " value, ", number(values[end], 7), ", in ",
           counted(length(rows), "row"), " (", percent(share), "). ", harm[end], " Fit the others ",
           "only, with `subset = ", treatment_code(sample), c(" > ", " < ")[end],
           typed_number(values[end]), "`.")
    }
  }
}

check_labelled_levels <- function(values, sample) {
  labels <- value_labels(treatment_column(sample))
  if (length(values) %in% 3:most_levels && all(values %in% labels)) {
    warn("labelled_levels", "Each value of the treatment ", ticks(treatment_name(sample)),
         " has a label, but a nudge takes them as amounts. If they are categories, fit the ",
         "treatment `haven::as_factor(", treatment_code(sample), ")`.")
  }
}
