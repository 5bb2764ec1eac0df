# From nudges to the interventions of a fit. An intervention is what is reported under one label,
# and has a move for each treatment that it changes.

direction <- function(value, up, down) {
  if (value < 0) down else up
}

nudge_kinds <- list(
  shift = list(
    move = function(nudge, values, sample, control) affine_move(values$by),
    words = function(nudge, values, name) {
      paste(direction(values$by, "raise", "lower"), name, "by", number(abs(values$by)))
    }
  ),
  scale = list(
    move = function(nudge, values, sample, control) affine_move(slope = values$by),
    words = function(nudge, values, name) {
      action <- paste(direction(values$by, "raise", "lower"), name)
      # An effect is a rate. Read as a change of 100% or more, it would be far from the data.
      if (abs(values$by) < 1) {
        return(paste0(action, " by ", number(100 * abs(values$by)), "%"))
      }
      paste0(action, " in proportion (divide by 100 for a ", direction(values$by, "rise", "cut"),
             " of ", percent(abs(values$by) / 100), ")")
    }
  ),
  spread = list(
    move = function(nudge, values, sample, control) {
      center <- stats::weighted.mean(sample_treatment(sample), asked_weights(sample))
      affine_move(slope = values$by, center = center, is_estimated = TRUE)
    },
    words = function(nudge, values, name) {
      paste("move", name, direction(values$by, "away from", "toward"), "its mean, at",
            number(abs(values$by)), "times its distance from it")
    }
  ),
  location_scale = list(
    move = function(nudge, values, sample, control) {
      affine_move(values$shift, values$scale, values$center)
    },
    words = function(nudge, values, name) {
      paste("shift", name, "by", number(values$shift), "and stretch it by", number(values$scale),
            "around", number(values$center))
    }
  ),
  toward = list(
    move = function(nudge, values, sample, control) {
      if (is.null(nudge$target)) {
        return(affine_move(slope = -1, center = values$target))
      }
      velocity_move(toward_velocity(nudge$target, sample))
    },
    words = function(nudge, values, name) {
      target <- nudge$target
      paste("move", name, "toward", if (is.null(target)) number(values$target) else
        if (is.function(target)) "a function of itself" else deparse1(target[[2]]))
    }
  ),
  distribution = list(
    move = function(nudge, values, sample, control) {
      distribution_move(nudge$target, sample, control)
    },
    words = function(nudge, values, name) {
      paste("move the distribution of", name, "toward a target, keeping ranks")
    }
  ),
  nudge = list(
    move = function(nudge, values, sample, control) {
      velocity_move(formula_velocity(nudge$formula, values, sample))
    },
    words = function(nudge, values, name) {
      paste0("set ", name, " to ", deparse1(nudge$formula[[2]]),
             if (length(values) > 0) paste0(", with ", describe_parameters(values, TRUE)))
    }
  ),
  change = list(
    move = function(nudge, values, sample, control) {
      whole_move(new_doses(nudge$to, sample), is_following(nudge))
    },
    words = function(nudge, values, name) change_words(nudge, name, nudge[["labels"]])
  )
)

describe_parameters <- function(values, named) {
  paste0(if (named) paste(names(values), "= "), number(unlist(values), 7), collapse = ", ")
}

# label, words         its name, and what it does
# family, family_name  the nudge that it came from, and `parameters` its place in that nudge's class
intervention_fields <- c("label", "words", "family", "family_name", "parameters")

# The `interventions`, and for each treatment its `moves`. An intervention's `treatment` names those
# that it moves, and its own `moves` give its position among those of each treatment, or 0 for none.
# Its `starts` do the same for the moves that it is compared with, and
# such a contrast names its two `doses`. One
# that `is_whole` has the rows that it `changed` and whether it `follows` people, and a nudge by
# treatment the spans that stay `still`. One for some people only says who is `asked` about.
resolve_nudges <- function(nudges, samples, control) {
  names <- names(nudges) %||% character(length(nudges))
  families <- Map(nudge_interventions, nudges, replace(names, is.na(names), ""), list(samples),
                  list(control))
  found <- do.call(c, unname(families))
  family <- rep(seq_along(families), lengths(families))
  treatments <- vapply(samples, treatment_name, "")
  sides <- c(lapply(found, `[[`, "moves"), lapply(found, `[[`, "starts"))
  moves <- lapply(treatments, function(name) lapply(sides, `[[`, name))
  places <- lapply(moves, move_places)
  labels <- make.unique(intervention_labels(found), " #")
  interventions <- lapply(seq_along(found), function(j) {
    intervention <- replace(found[[j]], c("label", "family"), list(labels[j], family[j]))
    c(intervention[c(intervention_fields, "treatment")], list(
      moves = vapply(places, `[`, 0L, j), starts = vapply(places, `[`, 0L, length(found) + j),
      is_whole = is_whole(intervention$moves[[1]]), changed = intervention$changed,
      follows = is_following(intervention$moves[[1]]), doses = intervention[["doses"]],
      still = still_spans(intervention$moves), asked = count_asked(samples[[1]])
    ))
  })
  moves <- Map(function(moves, places) moves[places > 0 & !duplicated(places)], moves, places)
  list(interventions = interventions,
       moves = replace(moves, lengths(moves) == 0, list(list(idle_move()))))
}

# Each one's position among those that are fitted, or 0 for NULL. Equal whole changes share one, as
# do contrasts that start from one dose.
move_places <- function(moves) {
  is_repeated <- duplicated(moves) & vapply(moves, is_whole, NA)
  is_new <- lengths(moves) > 0 & !is_repeated
  places <- cumsum(is_new) * is_new
  for (j in which(is_repeated)) {
    places[j] <- places[Position(function(move) identical(move, moves[[j]]), moves)]
  }
  places
}

# `moves` are by the name of their treatment.
still_spans <- function(moves) {
  spans <- Filter(length, lapply(moves, `[[`, "still"))
  if (length(spans) > 0) spans
}

# Who a nudge moves, as in "those whose cigs is above 0", or NULL for everyone.
describe_moved <- function(intervention) {
  still <- intervention[["still"]]
  if (!is.null(still)) {
    paste("those whose", listing(paste(names(still), "is", vapply(still, describe_others, ""))))
  }
}

# A nudge's interventions, each with its `moves` by the name of the treatment.
nudge_interventions <- function(nudge, name, samples, control) {
  UseMethod("nudge_interventions")
}

#' @export
nudge_interventions.ocppe_nudge <- function(nudge, name, samples, control) {
  if (length(samples) == 1) {
    return(class_interventions(nudge, name, samples[[1]], control))
  }
  if (is_change(nudge)) {
    abort("nudge", "change_to() is for one treatment, but the fit has several. Fit one of them, ",
          "with the others among the controls.")
  }
  if (nudge$kind == "nudge") {
    abort("nudge", "The nudge ", ticks(deparse1(nudge$formula)), " is for one treatment, but the ",
          "fit has several. Say which, as in nudge_joint(",
          deparse1(as.name(treatment_name(samples[[1]])), backtick = TRUE), " = nudge(...)).")
  }
  interventions <- lapply(samples, class_interventions, nudge = nudge, name = name,
                          control = control)
  interventions <- do.call(c, interventions)
  lapply(interventions, function(intervention) {
    intervention$label <- paste(intervention$treatment, intervention$label)
    intervention
  })
}

class_interventions <- function(nudge, name, sample, control) {
  if (isTRUE(nudge$is_default)) nudge <- default_change(treatment_kind(sample), sample) %||% nudge
  if (is_change(nudge) && length(single_changes(nudge)) > 1) {
    check_not_by_row(nudge, sample)
    return(lapply(single_changes(nudge), curve_intervention, name, sample, control))
  }
  nudge$labels <- value_labels(treatment_column(sample))
  kind <- nudge_kinds[[nudge$kind]]
  named <- nzchar(name)
  varying <- lengths(nudge$parameters) > 1
  shown <- if (named) varying else varying | names(nudge$parameters) != "center" |
    vapply(nudge$parameters, function(values) any(values != 0), NA)
  stem <- if (named) name else if (is_change(nudge)) change_stem(nudge) else nudge$kind
  lapply(parameter_grid(nudge), function(values) {
    detail <- if (any(shown)) {
      paste0("(", describe_parameters(values[shown], nudge$kind == "nudge"), ")")
    }
    move <- kind$move(nudge, values, sample, control)
    if (!is_whole(move)) move$still <- treatment_kind(sample)$still
    start <- if (!is.null(nudge[["from"]])) whole_move(new_doses(nudge$from, sample))
    by_treatment <- function(move) stats::setNames(list(move), treatment_name(sample))
    words <- kind$words(nudge, values, treatment_name(sample))
    list(label = paste0(stem, detail), words = paste0(words, describe_outside(nudge)),
         family_name = stem, parameters = unlist(values[varying]),
         treatment = treatment_name(sample), moves = by_treatment(move),
         starts = by_treatment(start),
         doses = if (!is.null(start)) vapply(list(nudge$from, nudge$to), side_words, "", sample),
         changed = if (is_whole(move)) count_changed(move, start, sample))
  })
}

# A code goes by its value label.
side_words <- function(dose, sample) {
  labels <- value_labels(treatment_column(sample))
  known <- if (is.numeric(dose) && length(dose) == 1) match(dose, labels, 0L) else 0L
  if (known > 0) as_utf8(names(labels)[known]) else dose_words(dose)[1]
}

# One of the changes that a change to several values stands for. Doses lie along a curve.
curve_intervention <- function(change, name, sample, control) {
  intervention <- class_interventions(change, name, sample, control)[[1]]
  if (nzchar(name)) intervention$label <- paste0(name, "(", dose_words(change$to), ")")
  if (is.numeric(change$to) && is.null(treatment_kind(sample)$values)) {
    intervention$parameters <- c(dose = change$to)
  }
  intervention
}

is_on_curve <- function(intervention) {
  is_whole_change(intervention) && !is.null(intervention$parameters)
}

intervention_labels <- function(interventions) {
  vapply(interventions, `[[`, "", "label")
}

#' @export
print.ocppe_nudge <- function(x, ...) {
  say(counted(count_nudge(x, 1), "intervention"), " on a treatment D:")
  print_nudge(x, "D")
  invisible(x)
}

print_nudge <- function(nudge, name) {
  each <- if (is_change(nudge)) single_changes(nudge) else list(nudge)
  words <- unlist(Map(nudge_kinds[[nudge$kind]]$words, each, parameter_grid(nudge), name))
  for (line in shortened(words, 11)) say(line, indent = 2, exdent = 4)
}
