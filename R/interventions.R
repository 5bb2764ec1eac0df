# From nudges to the members of a fit, and from those to velocities. A member is plain data:
# its velocity is `intercept + slope * (D - center)`, or else stored row by row.

affine <- function(intercept = 0, slope = 0, center = 0) {
  list(intercept = intercept, slope = slope, center = center)
}

direction <- function(value, up, down) {
  if (value < 0) down else up
}

nudge_kinds <- list(
  shift = list(
    member = function(nudge, values, fit) affine(intercept = values$by),
    words = function(nudge, values, name) {
      paste(direction(values$by, "raise", "lower"), name, "by", number(abs(values$by)))
    }
  ),
  scale = list(
    member = function(nudge, values, fit) affine(slope = values$by),
    words = function(nudge, values, name) {
      paste0(direction(values$by, "raise ", "lower "), name, " in proportion (divide by 100 for a ",
             direction(values$by, "rise", "cut"), " of ", percent(abs(values$by) / 100), ")")
    }
  ),
  spread = list(
    member = function(nudge, values, fit) {
      center <- stats::weighted.mean(fit_treatment(fit), fit_weights(fit))
      c(affine(slope = values$by, center = center), estimated_center = TRUE)
    },
    words = function(nudge, values, name) {
      paste("move", name, direction(values$by, "away from", "toward"), "its mean, at",
            number(abs(values$by)), "times its distance from it")
    }
  ),
  location_scale = list(
    member = function(nudge, values, fit) affine(values$shift, values$scale, values$center),
    words = function(nudge, values, name) {
      paste("shift", name, "by", number(values$shift), "and stretch it by", number(values$scale),
            "around", number(values$center))
    }
  ),
  toward = list(
    member = function(nudge, values, fit) {
      if (is.null(nudge$target)) {
        return(affine(slope = -1, center = values$target))
      }
      list(velocity = toward_velocity(nudge$target, fit))
    },
    words = function(nudge, values, name) {
      target <- nudge$target
      paste("move", name, "toward", if (is.null(target)) number(values$target) else
        if (is.function(target)) "a function of itself" else deparse1(target[[2]]))
    }
  ),
  distribution = list(
    member = function(nudge, values, fit) distribution_member(nudge$target, fit),
    words = function(nudge, values, name) {
      paste("move the distribution of", name, "toward a target, keeping ranks")
    }
  ),
  nudge = list(
    member = function(nudge, values, fit) {
      list(velocity = formula_velocity(nudge$formula, values, fit))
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

resolve_nudges <- function(nudges, fit) {
  names <- names(nudges) %||% rep("", length(nudges))
  members <- do.call(c, unname(Map(nudge_members, nudges, names, seq_along(nudges), list(fit))))
  labels <- make.unique(vapply(members, `[[`, "", "label"), " #")
  Map(function(member, label) replace(member, "label", label), members, labels)
}

nudge_members <- function(nudge, name, family, fit) {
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
    c(
      list(label = paste0(stem, detail), words = kind$words(nudge, values, fit$treatment),
           family = family, family_name = stem, parameters = unlist(values[varying])),
      kind$member(nudge, values, fit)
    )
  })
}

intervention_labels <- function(fit) {
  vapply(fit$interventions, `[[`, "", "label")
}

# What the core needs of each member. An estimated centre needs the effect of a unit shift, which
# is added after the members and not reported.
score_interventions <- function(fit) {
  treatment <- fit_treatment(fit)
  shift <- length(fit$interventions) + 1
  inputs <- lapply(fit$interventions, function(member) {
    velocity <- member$velocity %||% (member$intercept + member$slope * (treatment - member$center))
    c(
      list(velocity = velocity),
      if (isTRUE(member$estimated_center)) list(direction = -velocity, shift = shift),
      if (!is.null(member$spline)) distribution_correction(member, fit)
    )
  })
  if (any(vapply(inputs, function(input) !is.null(input$shift), NA))) {
    inputs[[shift]] <- list(velocity = rep(1, length(treatment)))
  }
  inputs
}

portable_nudge <- function(nudge, fit) {
  exclude <- c(names(fit_columns(fit)), names(nudge$parameters), "delta")
  for (part in intersect(c("target", "formula"), names(nudge))) {
    nudge[[part]] <- portable(nudge[[part]], exclude)
  }
  nudge
}
