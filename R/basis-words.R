# What the adaptive basis adjusted for, in words, by heading.

adjustment_lines <- function(sample, knots, controls, choices, left, learned) {
  names <- names(controls$columns)
  is_own <- function(positions) all(positions <= controls$own)
  pairs <- Filter(function(term) length(term) == 2 && is_own(term), choices$selected)
  products <- unique(vapply(pairs, function(pair) paste(names[pair], collapse = " * "), ""))
  list(
    Response = describe_knots(knots, treatment_name(sample)),
    Controls = describe_controls(controls, choices),
    Bends = if (controls$own > 0) none_or(names[Filter(is_own, choices$bends)], ", found to bend"),
    Products = if (controls$own > 1) none_or(products, ", added"),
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
    alone <- unlist(choices$selected[lengths(choices$selected) == 1])
    return(paste(big(sum(alone %in% own)), "chosen out of", counted(controls$own, "column")))
  }
  curved <- sum(choices$pieces[own] > 1)
  paste0(counted(controls$own, "column"), ", none selected away",
         if (curved > 0) paste0("; ", big(curved), " allowed a mild curve"))
}

describe_scores <- function(scores, sample) {
  if (!is.null(scores)) {
    c(paste0("held-out R2 for ", treatment_name(sample), " and for ", sample$outcome, ", in ranks"),
      paste0(rownames(scores), ": ", fixed(scores[, 1], 3), " and ", fixed(scores[, 2], 3)))
  }
}
