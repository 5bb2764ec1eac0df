# Two values of any type, each a level of its own. The index m is the chance of the second.

level_treatment <- function(values) {
  new_treatment("level", moving = "d", values = values, none = new_spans(-Inf, values[1]),
                chance = "m")
}

#' @export
treatment_indices.ocppe_level_treatment <- function(kind, request, sample, knots, controls) {
  with_chance(fit_indices(request, sample, knots, controls), kind, sample)
}

with_chance <- function(found, kind, sample) {
  found$modifiers <- NULL
  dose <- sample_treatment(sample) == kind$values[2]
  c(found, list(square = square_line(found$caps$lines[[1]]),
                has_straight_chance = needs_straight_chance(dose, found$indices$m, sample)))
}

#' @export
treatment_terms.ocppe_level_treatment <- function(kind, of) {
  g <- of("capped_g")
  list(kept = of("d", "m", "g"), products = status_terms(of("d"), of("capped_m"), of("square"), g),
       offered = times_terms(of("d"), squares(g)), times = c(of("d", "capped_m"), g))
}

#' @export
default_change.ocppe_level_treatment <- function(kind, sample) {
  own <- treatment_column(sample)[match(kind$values, sample_treatment(sample))]
  note_reversed(labelled_values(own, treatment_column(sample)), sample)
  change_to(own[2], from = own[1])
}

untreated_words <- paste0("^(no|not|non|none|never|false|control|comparison|placebo|reference|",
                          "untreated|unexposed|baseline|usual|standard|pre|before|off)\\b")
treated_words <- "^(yes|true|treat|exposed|intervention|program|active|post|after|on\\b)"

# The order of two `levels` is their factor's, their codes', or that of their characters, in which
# capitals come first. It decides the sign, and may not be the one that their words suggest.
note_reversed <- function(levels, sample) {
  words <- folded_text(levels)
  scores <- grepl(treated_words, words) - grepl(untreated_words, words)
  is_by_case <- is_text(treatment_column(sample)) && !identical(sorted_text(words), words)
  if (scores[1] > scores[2] || is_by_case && scores[1] == scores[2]) {
    note("level_order", "The effect is that of ", quotes(levels[2]), " against ", quotes(levels[1]),
         ", which comes first in ", ticks(treatment_name(sample)), ". For the reverse, use ",
         "`intervention = change_to(", deparse1(levels[1]), ", from = ", deparse1(levels[2]), ")`.")
  }
}

#' @export
check_treatment.ocppe_level_treatment <- function(kind, sample, control, is_nudged) {
  if (summarize_columns(list(sample_treatment(sample)), sample, control)$scale == 0) {
    refuse_constant_treatment(sample)
  }
  if (is_nudged) {
    abort("treatment", "The treatment ", ticks(treatment_name(sample)), " has only 2 values, but ",
          "a nudge is a small change in a continuous one. Leave out `intervention` to compare the ",
          "two, or use change_to(). If it is a control, put it after the `|`.")
  }
}

# A treatment that is adopted and stays, under unit and period effects, calls for another estimator.
note_adoption <- function(sample) {
  if (length(treatment_kind(sample)$values) != 2 || length(sample$treatments) > 1 ||
        !is.null(sample$instruments) || !identical(unname(lengths(sample$effects)), c(1L, 1L))) {
    return(invisible())
  }
  is_treated <- sample_treatment(sample) == treatment_kind(sample)$values[2]
  stays <- function(names) {
    unit <- group_codes(sample$model[[names[1]]])
    period <- sample$model[[names[2]]]
    order <- order(unit, xtfrm(period), !is_treated)
    !any(diff(is_treated[order]) < 0 & diff(unit[order]) == 0)
  }
  names <- unlist(sample$effects, use.names = FALSE)
  # Where both orders would do, the unit is what has more groups.
  names <- names[order(-vapply(effect_groups(sample), max, 0L))]
  names <- Find(stays, list(names, rev(names)))
  if (!is.null(names)) {
    controls <- vapply(sample$control_terms, function(term) {
      paste(vapply(term, as_code, ""), collapse = ":")
    }, "")
    note("adoption", ticks(treatment_name(sample)), " is adopted by units of ", ticks(names[1]),
         " and then stays. Fixed effects compare late adopters with early ones too, which ",
         "misleads if the effect changes over time. For differences in differences, use ",
         "`ocppe_did(", as_code(sample$outcome), " ~ ", treatment_code(sample), " | ",
         if (length(controls) == 0) "1" else paste(controls, collapse = " + "), " | ",
         as_code(names[1]), " + ", as_code(names[2]), ", data)`.")
  }
}
