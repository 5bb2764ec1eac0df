#' Interventions
#'
#' An intervention moves the treatment \eqn{D} to \eqn{G(D, X, \delta)}, with no change at
#' \eqn{\delta = 0}. The effect is the change in the outcome per unit of \eqn{\delta}, for a small
#' \eqn{\delta}. It depends on \eqn{G} only through its velocity, the derivative in \eqn{\delta}.
#'
#' | nudge | \eqn{G} | velocity |
#' | --- | --- | --- |
#' | `nudge_shift(by)` | `D + by * delta` | `by` |
#' | `nudge_scale(by)` | `D * (1 + by * delta)` | `by * D` |
#' | `nudge_spread(by)` | `D + by * delta * (D - mean(D))` | `by * (D - mean(D))` |
#' | `nudge_location_scale()` | both, around `center` | `shift + scale * (D - center)` |
#' | `nudge_toward(target)` | `D + delta * (target - D)` | `target - D` |
#'
#' A vector of values makes a class of interventions, one per value; several vectors are crossed.
#' If the treatment is a transformation such as `log(cigs)`, nudges act on that scale.
#'
#' `nudge_spread()` allows for its mean being estimated, and `nudge_distribution()` for the
#' treatment's distribution being estimated. Anything that a formula or a function computes from
#' the data, such as a mean, is treated as known.
#'
#' @param by The size of the change per unit of `delta`. With `nudge_scale(-1)`, a tenth of the
#'   effect is that of a cut of 10%.
#' @param shift,scale,center The change in location, the change in scale, and the point that the
#'   change in scale leaves in place.
#' @param target For `nudge_toward()`, the value to move toward: numbers, a function of the
#'   treatment, or a one-sided formula in the treatment and the controls. For
#'   `nudge_distribution()`, a CDF or a sample of values. The treatment's CDF \eqn{F} then moves to
#'   \eqn{F + \delta (G_0 - F)} while everyone keeps their rank. A target with over 1% of its mass
#'   outside the observed treatments is not identified, and gets a warning.
#' @param formula A one-sided formula for \eqn{G}, in `delta`, the treatment, the controls and the
#'   parameters in `...`. Where it has a kink, the derivative for positive `delta` counts.
#' @param ... Named numeric parameters of `formula`.
#' @return An object for the `intervention` argument of [ocppe()], alone or in a list.
#' @examples
#' policies <- list(
#'   fewer = nudge_shift(-1),
#'   tax = nudge_scale(-1),
#'   cap = nudge_toward(function(cigs) pmin(cigs, 10)),
#'   targeted = nudge(~ cigs / (1 + ifelse(visits == 0, a, 1) * delta), a = 2:3)
#' )
#' ocppe(bw ~ cigs | ., births_sim, policies, ranges = c(0.05, 0.5, 0.95))
#'
#' like_married <- nudge_distribution(births_sim$cigs[births_sim$married == 1])
#' ocppe(bw ~ cigs | ., births_sim, like_married, ranges = c(0.05, 0.5, 0.95))
#' @name nudges
NULL

# `parameters` are crossed into one intervention per row.
new_nudge <- function(kind, parameters = list(), ...) {
  parameters <- Map(check_numbers, parameters, names(parameters))
  check_limit(prod(lengths(parameters)), "estimates", "interventions", "Use fewer values.")
  structure(list(kind = kind, parameters = parameters, ...), class = "ocppe_nudge")
}

#' @rdname nudges
#' @export
nudge_shift <- function(by = 1) {
  new_nudge("shift", list(by = by))
}

#' @rdname nudges
#' @export
nudge_scale <- function(by = 1) {
  new_nudge("scale", list(by = by))
}

#' @rdname nudges
#' @export
nudge_spread <- function(by = 1) {
  new_nudge("spread", list(by = by))
}

#' @rdname nudges
#' @export
nudge_location_scale <- function(shift = 0, scale = 0, center = 0) {
  new_nudge("location_scale", list(shift = shift, scale = scale, center = center))
}

#' @rdname nudges
#' @export
nudge_toward <- function(target) {
  if (is.numeric(target)) {
    return(new_nudge("toward", list(target = target)))
  }
  if (!is.function(target) && !is_one_sided(target)) {
    bad_argument("target", "a number, a function or a one-sided formula", target)
  }
  new_nudge("toward", target = frozen(target))
}

#' @rdname nudges
#' @export
nudge_distribution <- function(target) {
  if (!is.function(target)) {
    target <- check_numbers(target, "target")
  }
  new_nudge("distribution", target = frozen(target))
}

#' @rdname nudges
#' @export
nudge <- function(formula, ...) {
  if (!is_one_sided(formula)) {
    bad_argument("formula", "a one-sided formula such as `~ cigs / (1 + delta)`", formula)
  }
  if (!"delta" %in% all.vars(formula)) {
    abort("nudge", "The nudge ", ticks(deparse1(formula)), " does not use `delta`, so it has no ",
          "size. Write the treatment after a change of size `delta`, as in `~ cigs - delta`.")
  }
  parameters <- list(...)
  names <- names(parameters) %||% rep("", length(parameters))
  if (!all(names %in% setdiff(all.vars(formula), "delta")) || anyDuplicated(names)) {
    abort("nudge", "Each parameter of the nudge ", ticks(deparse1(formula)),
          " must be given once, ",
          "by a name that the formula uses, other than `delta`.")
  }
  new_nudge("nudge", parameters, formula = frozen(formula))
}

# One named list of parameter values per intervention.
parameter_grid <- function(nudge) {
  if (length(nudge$parameters) == 0) {
    return(list(list()))
  }
  .mapply(list, expand.grid(nudge$parameters, KEEP.OUT.ATTRS = FALSE), NULL)
}

# A shift, unless the treatment has two values; see `default_change()`.
default_intervention <- function() {
  replace(nudge_shift(), "is_default", TRUE)
}

as_nudges <- function(intervention) {
  nudges <- if (inherits(intervention, "ocppe_nudge")) list(intervention) else intervention
  if (!is_list_of(nudges, "ocppe_nudge")) {
    bad_argument("intervention",
                 "a nudge such as nudge_shift(-1), a change_to(), or a list of them",
                 intervention)
  }
  nudges
}

count_interventions <- function(nudges, treatments = 1) {
  sum(vapply(nudges, count_nudge, 0, treatments))
}

count_nudge <- function(nudge, treatments) {
  UseMethod("count_nudge")
}

#' @export
count_nudge.ocppe_nudge <- function(nudge, treatments) {
  values <- if (is_change(nudge) && !is_one_sided(nudge$to)) length(nudge$to)
  cells(lengths(nudge$parameters), values, treatments)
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

# The single values that a nudge's formulas take from outside, as words. Once a nudge is in a
# request, its formulas' environments hold no columns.
describe_outside <- function(nudge) {
  formulas <- Filter(is_one_sided, unname(nudge[c("to", "from", "target", "formula")]))
  values <- do.call(c, lapply(formulas, function(formula) {
    own <- as.list(environment(formula))
    Filter(function(x) is_number(x) || is_string(x), own[intersect(all.vars(formula), names(own))])
  }))
  shown <- vapply(values, function(x) if (is.character(x)) quotes(x) else number(x, 7), "")
  if (length(values) > 0) paste0(", where ", listing(unique(paste(names(values), "is", shown))))
}
