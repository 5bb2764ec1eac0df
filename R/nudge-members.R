# From nudges to the members of a fit, and from those to velocities. A member is one intervention
# as it is reported. Its move is how it changes a treatment, as plain data: the velocity
# is `intercept + slope * (D - center)`, or else stored row by row. It is zero at any `floor`. A
# whole change has each row's new dose instead.

affine <- function(intercept = 0, slope = 0, center = 0) {
  list(intercept = intercept, slope = slope, center = center)
}

direction <- function(value, up, down) {
  if (value < 0) down else up
}

nudge_kinds <- list(
  shift = list(
    move = function(nudge, values, sample, control) affine(intercept = values$by),
    words = function(nudge, values, name) {
      paste(direction(values$by, "raise", "lower"), name, "by", number(abs(values$by)))
    }
  ),
  scale = list(
    move = function(nudge, values, sample, control) affine(slope = values$by),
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
      center <- stats::weighted.mean(sample_treatment(sample), sample_weights(sample))
      c(affine(slope = values$by, center = center), estimated_center = TRUE)
    },
    words = function(nudge, values, name) {
      paste("move", name, direction(values$by, "away from", "toward"), "its mean, at",
            number(abs(values$by)), "times its distance from it")
    }
  ),
  location_scale = list(
    move = function(nudge, values, sample, control) {
      affine(values$shift, values$scale, values$center)
    },
    words = function(nudge, values, name) {
      paste("shift", name, "by", number(values$shift), "and stretch it by", number(values$scale),
            "around", number(values$center))
    }
  ),
  toward = list(
    move = function(nudge, values, sample, control) {
      if (is.null(nudge$target)) {
        return(affine(slope = -1, center = values$target))
      }
      list(velocity = toward_velocity(nudge$target, sample))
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
      list(velocity = formula_velocity(nudge$formula, values, sample))
    },
    words = function(nudge, values, name) {
      paste0("set ", name, " to ", deparse1(nudge$formula[[2]]),
             if (length(values) > 0) paste0(", with ", describe_parameters(values, TRUE)))
    }
  ),
  change = list(
    move = function(nudge, values, sample, control) change_move(nudge, sample),
    words = function(nudge, values, name) change_words(nudge, name)
  )
)

describe_parameters <- function(values, named) {
  paste0(if (named) paste(names(values), "= "), number(unlist(values), 7), collapse = ", ")
}

count_members <- function(nudges, treatments = 1) {
  sum(vapply(nudges, count_nudge, 0, treatments))
}

count_nudge <- function(nudge, treatments) {
  UseMethod("count_nudge")
}

#' @export
count_nudge.ocppe_nudge <- function(nudge, treatments) {
  cells(lengths(nudge$parameters), treatments)
}

# label, words         its name, and what it does
# family, family_name  the nudge that it came from, and `parameters` its place in that nudge's class
member_fields <- c("label", "words", "family", "family_name", "parameters")

# The `members`, and for each treatment its `moves`. A member's `treatment` names those that it
# moves, and its own `moves` give its position among those of each treatment, or 0 for none. Its
# `starts` do the same for the moves that it is compared with, which come after all others. Each of
# the `samples` has the `floor` that its nudges respect.
resolve_nudges <- function(nudges, samples, control) {
  names <- names(nudges) %||% character(length(nudges))
  families <- Map(nudge_members, nudges, replace(names, is.na(names), ""), list(samples),
                  list(control))
  found <- do.call(c, unname(families))
  family <- rep(seq_along(families), lengths(families))
  treatments <- vapply(samples, treatment_name, "")
  moves <- lapply(treatments, function(name) lapply(found, function(member) member$moves[[name]]))
  starts <- lapply(moves, function(moves) lapply(moves, `[[`, "start"))
  moves <- unname(Map(c, moves, starts))
  places <- lapply(moves, function(moves) cumsum(lengths(moves) > 0) * (lengths(moves) > 0))
  labels <- make.unique(member_labels(found), " #")
  members <- lapply(seq_along(found), function(j) {
    member <- replace(found[[j]], c("label", "family"), list(labels[j], family[j]))
    c(member[c(member_fields, "treatment")], list(moves = vapply(places, `[`, 0L, j)),
      if (is_whole(member$moves[[1]])) {
        list(is_whole = TRUE, starts = vapply(places, `[`, 0L, length(found) + j))
      })
  })
  moves <- lapply(moves, function(moves) {
    lapply(Filter(length, moves), function(move) move[names(move) != "start"])
  })
  # A treatment that nothing moves still has its models, so that all treatments are alike.
  idle <- c(affine(), is_idle = TRUE)
  list(members = members, moves = replace(moves, lengths(moves) == 0, list(list(idle))))
}

# A nudge's members, each with its `moves` by the name of the treatment.
nudge_members <- function(nudge, name, samples, control) {
  UseMethod("nudge_members")
}

#' @export
nudge_members.ocppe_nudge <- function(nudge, name, samples, control) {
  if (length(samples) == 1) {
    return(class_members(nudge, name, samples[[1]], control))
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
  members <- lapply(samples, class_members, nudge = nudge, name = name, control = control)
  members <- do.call(c, members)
  lapply(members, function(member) replace(member, "label", paste(member$treatment, member$label)))
}

class_members <- function(nudge, name, sample, control) {
  if (isTRUE(nudge$is_default) && sample$takes_changes) nudge <- default_change(sample) %||% nudge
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
    words <- paste0(kind$words(nudge, values, treatment_name(sample)),
                    if (is_whole(move)) describe_moved(move, sample))
    move$floor <- sample$floor
    list(label = paste0(stem, detail), words = words, family_name = stem,
         parameters = unlist(values[varying]), treatment = treatment_name(sample),
         moves = stats::setNames(list(move), treatment_name(sample)))
  })
}

member_labels <- function(members) {
  vapply(members, `[[`, "", "label")
}

# M D for each row.
move_velocity <- function(move, sample) {
  treatment <- sample_treatment(sample)
  if (is_whole(move)) {
    return(move$to - treatment)
  }
  velocity <- move$velocity %||% (move$intercept + move$slope * (treatment - move$center))
  if (is.null(move$floor)) velocity else velocity * (treatment > move$floor)
}

# What the core needs of each move. An estimated centre needs the effect of a unit shift, which is
# added after the moves and not reported.
core_interventions <- function(moves, sample, design) {
  shift <- length(moves) + 1L
  centred <- vapply(moves, function(move) isTRUE(move$estimated_center), NA)
  lapply(c(moves, if (any(centred)) list(affine(intercept = 1))), function(move) {
    correction <- if (isTRUE(move$estimated_center)) {
      direction <- -move$slope * (sample_treatment(sample) - move$center)
      list(center = list(direction = direction, shift = shift))
    } else if (!is.null(move$spline)) {
      list(projections = distribution_projections(move, sample))
    } else {
      list(none = NULL)
    }
    to <- if (is_whole(move)) design_at(design, rep_len(move$to, count_rows(sample)))
    list(movement = list(velocity = move_velocity(move, sample), to = to), correction = correction)
  })
}

portable_nudge <- function(nudge, columns) {
  UseMethod("portable_nudge")
}

#' @export
portable_nudge.ocppe_nudge <- function(nudge, columns) {
  exclude <- c(columns, names(nudge$parameters), "delta")
  for (part in intersect(c("target", "formula", "to", "from"), names(nudge))) {
    nudge[part] <- list(portable(nudge[[part]], exclude))
  }
  nudge
}
