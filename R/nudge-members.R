# From nudges to the members of a fit, and from those to velocities. A member is one intervention
# as it is reported. Its move is how it changes a treatment, as plain data: the velocity
# is `intercept + slope * (D - center)`, or else stored row by row.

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
      paste0(direction(values$by, "raise ", "lower "), name, " in proportion (divide by 100 for a ",
             direction(values$by, "rise", "cut"), " of ", percent(abs(values$by) / 100), ")")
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
  )
)

describe_parameters <- function(values, named) {
  paste0(if (named) paste(names(values), "= "), number(unlist(values), 7), collapse = ", ")
}

count_members <- function(nudges) {
  sum(vapply(nudges, function(nudge) prod(lengths(nudge$parameters)), 0))
}

# label, words         its name, and what it does
# family, family_name  the nudge that it came from, and `parameters` its place in that nudge's class
member_fields <- c("label", "words", "family", "family_name", "parameters")

# The `members`, and for each treatment its `moves`. A member's own `moves` give its position among
# those of each treatment, or 0 where it leaves that treatment alone.
resolve_nudges <- function(nudges, samples, control) {
  names <- names(nudges) %||% rep("", length(nudges))
  found <- do.call(c, unname(Map(nudge_members, nudges, names, seq_along(nudges), samples,
                                 list(control))))
  labels <- make.unique(vapply(found, `[[`, "", "label"), " #")
  members <- Map(function(member, label, j) {
    member$label <- label
    c(member[member_fields], list(treatment = treatment_name(samples[[1]]), moves = j))
  }, found, labels, seq_along(found))
  list(members = members, moves = list(lapply(found, `[[`, "move")))
}

nudge_members <- function(nudge, name, family, sample, control) {
  kind <- nudge_kinds[[nudge$kind]]
  named <- !is.na(name) && nzchar(name)
  varying <- lengths(nudge$parameters) > 1
  shown <- if (named) varying else varying | names(nudge$parameters) != "center" |
    vapply(nudge$parameters, function(values) any(values != 0), NA)
  stem <- if (named) name else nudge$kind
  lapply(parameter_grid(nudge), function(values) {
    detail <- if (any(shown)) {
      paste0("(", describe_parameters(values[shown], nudge$kind == "nudge"), ")")
    }
    list(label = paste0(stem, detail), words = kind$words(nudge, values, treatment_name(sample)),
         family = family, family_name = stem, parameters = unlist(values[varying]),
         move = kind$move(nudge, values, sample, control))
  })
}

member_labels <- function(members) {
  vapply(members, `[[`, "", "label")
}

# What the core needs of each move. An estimated centre needs the effect of a unit shift, which is
# added after the moves and not reported.
core_interventions <- function(moves, sample) {
  treatment <- sample_treatment(sample)
  shift <- length(moves) + 1L
  centred <- vapply(moves, function(move) isTRUE(move$estimated_center), NA)
  lapply(c(moves, if (any(centred)) list(affine(intercept = 1))), function(move) {
    velocity <- move$velocity %||% (move$intercept + move$slope * (treatment - move$center))
    correction <- if (isTRUE(move$estimated_center)) {
      list(center = list(direction = -velocity, shift = shift))
    } else if (!is.null(move$spline)) {
      list(projections = distribution_projections(move, sample))
    } else {
      list(none = NULL)
    }
    list(velocity = velocity, correction = correction)
  })
}

portable_nudge <- function(nudge, columns) {
  exclude <- c(columns, names(nudge$parameters), "delta")
  for (part in intersect(c("target", "formula"), names(nudge))) {
    nudge[[part]] <- portable(nudge[[part]], exclude)
  }
  nudge
}
