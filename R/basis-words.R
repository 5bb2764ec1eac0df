# What the adaptive basis adjusted for, in words, by heading.

adjustment_lines <- function(sample, controls, found, left, learned) {
  choices <- found$choices
  names <- names(controls$columns)
  is_own <- function(positions) all(positions <= controls$own)
  added <- function(kind) {
    unique(Filter(function(term) length(term) > 1 && is_own(term),
                  lapply(choices$selected[choices$kinds == kind], sort)))
  }
  products <- vapply(added("product"), function(term) paste(names[term], collapse = " * "), "")
  surfaces <- added("surface")
  together <- c(vapply(surfaces, describe_surface, "", controls),
                vapply(setdiff(added("region"), surfaces), describe_region, "", controls))
  list(
    Controls = describe_controls(controls, choices),
    Bends = if (controls$own > 0) none_or(names[Filter(is_own, choices$bends)], ", found to bend"),
    Products = if (controls$own > 1) none_or(products, ", added"),
    Together = if (length(together) > 0) shortened(together, 12),
    Modifiers = if (length(found$modifiers) > 0) {
      paste0(listing(names[sort(found$modifiers)]), ", found to change the response to ",
             treatment_name(sample), " or its spread")
    },
    `Fixed effects` = if (length(sample$effects) > 0) {
      listing(paste0(names(sample$effects), " (", big(vapply(effect_groups(sample), max, 0L)),
                     " groups)"), most = 12)
    },
    Variation = if (controls$own + length(sample$effects) > 0) {
      paste0(percent(left), " of the variance of ", treatment_name(sample), " is left after these")
    },
    Learners = describe_scores(learned$scores, sample)
  )
}

none_or <- function(names, done) {
  if (length(names) == 0) "none needed" else paste0(listing(names, most = 12), done)
}

describe_surface <- function(pair, controls) {
  is_level <- controls$is_dummy[pair]
  names <- ifelse(is_level, controls$unit[pair], names(controls$columns)[pair])
  switch(sum(is_level) + 1,
    paste("a surface in", names[1], "and", names[2]),
    paste0(names[!is_level], ", with its own curve for each ", names[is_level]),
    paste("a level for each combination of", names[1], "and", names[2])
  )
}

describe_region <- function(pair, controls) {
  names <- names(controls$columns)[pair]
  paste("a step in", names[1], "that depends on", names[2])
}

describe_response <- function(sample, knots, has_levels) {
  kind <- treatment_kind(sample)
  name <- treatment_name(sample)
  steps <- sort(c(span_values(kind$heap), kind$steps))
  paste0(if (length(steps) > 0) paste0("a step at ", listing(number(steps, 7)), ", and "),
         if (has_levels) paste("a level for each of", length(knots), "values of", name) else
           describe_knots(knots, name))
}

describe_knots <- function(knots, name) {
  if (length(knots) == 2) {
    return(paste("a straight line in", name))
  }
  paste0("a curve in ", name, " with ", length(knots), " knots, from ",
         describe_span(knots[1], max(knots), 3))
}

describe_controls <- function(controls, choices) {
  own <- seq_len(controls$own)
  if (controls$own == 0) {
    return("none")
  }
  if (choices$is_wide) {
    alone <- unique(unlist(choices$selected[lengths(choices$selected) == 1]))
    return(paste(big(sum(alone %in% own)), "chosen out of", counted(controls$own, "column")))
  }
  curved <- sum(choices$pieces[own] > 1)
  c(listing(unique(controls$unit[own]), most = 30),
    paste0(counted(controls$own, "column"), ", none selected away",
           if (curved > 0) paste0("; ", big(curved), " allowed a mild curve")))
}

describe_scores <- function(scores, sample) {
  if (!is.null(scores)) {
    c(paste0("held-out R2 for ", treatment_name(sample), " and for ", sample$outcome, ", in ranks"),
      paste0(rownames(scores), ": ", fixed(scores[, 1], 3), " and ", fixed(scores[, 2], 3)))
  }
}
