# What a result is, in words.

outcome_title <- function(result) {
  titled(result$about$outcome, result$about[["titles"]])
}

treatment_title <- function(result) {
  listing(titled(result$about$treatments, result$about[["titles"]]))
}

result_title <- function(result) {
  about <- result$about
  outcome <- outcome_title(result)
  treatment <- treatment_title(result)
  effects <- paste("Effects of", treatment, "on")
  title <- switch(held_kind(result),
    measures = paste(effects, "the distribution of", outcome),
    quantiles = paste(effects, "the quantiles of", outcome),
    predictions = paste("Means of", outcome, "after a change in", treatment),
    levels = paste("Levels of", outcome, "before and after a change in", treatment),
    ratios = paste("Ratios of", outcome, "after a change in", treatment, "to before"),
    rules = paste("Gains in", outcome, "from rules for", treatment),
    mixed = paste("Estimates for", outcome, "from a change in", treatment),
    paste(effects, outcome)
  )
  paste0(title, if (!is.null(about$less)) paste0(": ", about$less[1], " less ", about$less[2]))
}

# The sentences that say how to read it. `test` is that of `with_test()`.
result_remarks <- function(result, test = NULL) {
  about <- result$about
  c(
    describe_units(result),
    if (!is.null(test)) {
      paste0("Test that ", if (is.null(about$less)) "the groups' effects" else "the two",
             " are equal ", if (has_ranges(result)) "in every range" else "throughout",
             ": ", p_words(test$p.value), ".")
    },
    describe_shared(about[["shared"]]),
    if (!is.null(result$imputation)) {
      paste0("Pooled over ", counted(result$imputation$count, "imputation"), " by Rubin's rules. ",
             "They make up to ",
             percent(max(0, diag(result$imputation$between) / result$errors^2, na.rm = TRUE)),
             " of an estimate's variance.")
    }
  )
}

describe_units <- function(result) {
  is_share <- result$readings$is_share[result$index$reading]
  nulls <- null_values(result)
  c(if (any(is_share & nulls %in% 0) && result$about$kind != "ratios") {
    "Changes in a share are in percentage points."
  }, if (any(is_share & is.na(nulls))) "Shares are in percent.",
  if (any(nulls %in% 1)) "A ratio is tested against 1, and its interval is made on the log scale.")
}

# `shared` has an entry for each pair of results; see `joint_scores()`.
describe_shared <- function(shared) {
  if (length(shared) == 0) {
    return(NULL)
  }
  each <- vapply(shared, function(pair) {
    paste(collapse = "; ", c(
      if (pair$rows > 0) paste0(counted(pair$rows, "row"), ", ", listing(pair$how)),
      if (pair$clusters > 0) paste0(counted(pair$clusters, "cluster"), ", by their ids"),
      if (pair$has_replicates) "the replicate weights"
    ))
  }, "")
  if (all(each == each[1])) {
    return(paste0("Taken as shared", if (length(each) > 1) " by any two", ": ",
                  if (nzchar(each[1])) each[1] else "0 rows and 0 clusters", "."))
  }
  pairs <- vapply(shared, function(pair) listing(pair$names), "")
  sentences <- paste0("Taken as shared by ", pairs, ": ", each, ".")[nzchar(each)]
  paste(c(shortened(sentences, 6), if (!all(nzchar(each))) "The others share nothing."),
        collapse = " ")
}

describe_missing_estimates <- function(result) {
  reasons <- as.character(result$details[["reason"]] %||% NA)
  is_own <- !is.na(reasons) & is.na(result$readings$reason[result$index$reading])
  describe_absent(list2DF(list(label = c(result$readings$label, names(result$values)[is_own]),
                               reason = c(result$readings$reason, reasons[is_own]))))
}

# The readings at `rows` as columns of text: their labels, and what else is known of them all
# under the interventions that are `shown`.
reading_columns <- function(result, rows = seq_len(nrow(result$readings)),
                            shown = seq_along(result$interventions)) {
  readings <- result$readings[rows, ]
  scale <- unique(readings$scale)
  outcome <- outcome_title(result)
  labels <- short_labels(result$readings)[rows]
  columns <- switch(if (length(scale) == 1) scale else "mixed",
    quantile = stats::setNames(nm = c("Quantiles", outcome), list(
      labels, if (!anyNA(readings[c("lower", "upper")])) {
        describe_span(readings$lower, readings$upper, end_digits(readings))
      }
    )),
    outcome = stats::setNames(nm = c(outcome, "Quantiles"), list(
      labels, if (!anyNA(readings[c("tau1", "tau2")])) {
        paste0(number(round(readings$tau1, 3)), "-", number(round(readings$tau2, 3)))
      }
    )),
    level = list(Level = labels, Quantile = if (!anyNA(readings$lower)) number(readings$lower)),
    measure = c(list(Measure = labels), lapply(baseline_column(result, shown), `[`, rows)),
    mixed = list(`Effect on` = reading_names(readings))
  )
  Filter(length, columns)
}

# Labels that can stand among readings of other kinds. `outcomes` name what their ranges are of.
reading_names <- function(readings, outcomes = "outcomes") {
  prefixes <- c(quantile = "quantiles ", level = "quantile ", measure = "")
  paste0(ifelse(readings$scale == "outcome", paste0(outcomes, " "), prefixes[readings$scale]),
         short_labels(readings))
}

present_values <- function(readings, values = readings$now) {
  ifelse(readings$is_share, paste0(number(100 * values, 3), "%"), number(values, 4))
}

# The measures' values that the interventions `shown` start from, as a list of one named column or
# none. Beside contrasts alone, the present values would pass for that.
baseline_column <- function(result, shown = seq_along(result$interventions)) {
  readings <- result$readings
  interventions <- result$interventions[shown]
  if (anyNA(readings$now)) {
    return(list())
  }
  if (!all(vapply(interventions, has_start, NA))) {
    return(list(Now = present_values(readings)))
  }
  columns <- unique(lapply(shown, start_column, result))
  if (length(columns) == 1) columns[[1]] else list()
}

# The same for the contrast at the position `j`, if its result has kept them.
start_column <- function(j, result) {
  values <- result$details[["baseline"]][result$index$intervention == j]
  start <- marked(result$interventions[[j]][["doses"]][1] %||% "first")
  if (length(values) == 0) list() else
    stats::setNames(list(present_values(result$readings, values)), paste("At", start))
}

describe_intervention <- function(intervention) {
  outcome <- intervention[["effect_on"]]
  moved <- describe_moved(intervention)
  paste0(shown_label(intervention), ": ", marked(intervention$words),
         marked(describe_changed(intervention) %||% ""),
         if (is_following(intervention)) ", following the people now in each range",
         if (!is.null(moved)) paste0(", for ", marked(moved)),
         if (!is.null(outcome)) paste0("; the outcome is ", outcome))
}

# Those of a whole change, with the doses of a contrast.
side_names <- function(intervention) {
  sides <- c(before = "before", after = "after")
  doses <- intervention[["doses"]]
  if (is.null(doses)) sides else replace(sides, 1:2, paste0(sides, " (", doses, ")"))
}

# The `label` of an intervention, in which a contrast's sides go by their doses, levels or value
# labels. A prediction's names its size.
sided_label <- function(intervention, label = intervention$label) {
  doses <- intervention[["doses"]]
  side <- intervention[["side"]]
  if (!is.null(side)) {
    return(paste0(sub(paste0(side, "$"), "", label), side_names(intervention)[[side]]))
  }
  is_coded <- !is.null(doses) && grepl("^-?[0-9]+ vs -?[0-9]+$", label)
  if (is_coded) paste(doses[2], "vs", doses[1]) else sized_label(intervention, label)
}

# The `label` of a prediction's intervention has its size only where that tells it from others.
sized_label <- function(intervention, label = intervention$label) {
  is_unsaid <- is_resized(intervention) && intervention$label == intervention$name
  if (is_unsaid) paste0(label, ", delta = ", number(intervention$delta, 7)) else label
}

# Whether its words alone would misstate how far a prediction moves the treatment.
is_resized <- function(intervention) {
  isTRUE(intervention[["delta"]] != 1)
}

# A name that the user gave stays as it is.
shown_label <- function(intervention) {
  stem <- intervention$family_name %||% ""
  if (!startsWith(intervention$label, stem)) stem <- ""
  paste0(stem, marked(substring(intervention$label, nchar(stem) + 1)))
}

describe_absent <- function(ranges) {
  absent <- ranges[!is.na(ranges$reason), ]
  if (nrow(absent) > 0) {
    paste0("No estimate for ", marked(listing(paste0(absent$label, " (", absent$reason, ")"))), ".")
  }
}

# The readings' labels with their limits rounded, as a third is to 0.333, unless that would make two
# limits one. A name that the user gave stays as it is.
short_labels <- function(readings) {
  labels <- readings$label
  is_own <- readings$scale != "measure" | labels == readings$words
  found <- gregexpr("[0-9]+[.][0-9]{5,}(?![0-9]*e)", labels[is_own], perl = TRUE)
  long <- regmatches(labels[is_own], found)
  rounded <- lapply(long, function(limits) {
    values <- as.double(limits)
    with_plain_numbers(ifelse(values < 1, number(values, 3), number(values, 4)))
  })
  regmatches(labels[is_own], found) <- rounded
  count_limits <- function(text) {
    length(unique(unlist(regmatches(text, gregexpr("[0-9]+([.][0-9]+)?", text)))))
  }
  marked(if (count_limits(labels) < count_limits(readings$label)) readings$label else labels)
}

# Enough significant digits to tell the ends of the ranges apart.
end_digits <- function(ranges) {
  ends <- unique(c(ranges$lower, ranges$upper))
  Find(function(digits) !anyDuplicated(signif(ends, digits)), 3:14, nomatch = 15)
}
