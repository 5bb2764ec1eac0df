#' Move several treatments at once
#'
#' With `y ~ d1 + d2 | x`, a plain [nudge][nudges] gives each treatment's effect with the others
#' held fixed. `nudge_joint()` moves several of them together, each by its own nudge and all by the
#' same `delta`. Its effect is the sum of theirs, and its standard error allows for their
#' covariance.
#'
#' @param ... Nudges, each named after its treatment. A treatment that is not named stays as it is.
#'   Classes of nudges are crossed.
#' @return An object for the `intervention` argument of [ocppe()], alone or in a list.
#' @examples
#' both <- nudge_joint(cigs = nudge_shift(-1), visits = nudge_shift(1))
#' ocppe(bw ~ cigs + visits | age + bmi, births_sim, both, ranges = c(0.05, 0.5, 0.95))
#' @export
nudge_joint <- function(...) {
  parts <- list(...)
  names <- names(parts) %||% ""
  if (!is_list_of(parts, "ocppe_nudge") || !all(nzchar(names)) || anyDuplicated(names) ||
        any(vapply(parts, inherits, NA, "ocppe_joint"))) {
    abort("nudge", "nudge_joint() takes one plain nudge for each treatment that moves, named ",
          "after it, as in nudge_joint(price = nudge_scale(1), income = nudge_shift(50)).")
  }
  if (any(vapply(parts, is_change, NA))) {
    abort("nudge", "The effects of whole changes do not add up, so nudge_joint() takes no ",
          "change_to(). Change one treatment at a time.")
  }
  structure(list(parts = parts), class = c("ocppe_joint", "ocppe_nudge"))
}

#' @export
print.ocppe_joint <- function(x, ...) {
  say("Together, for each treatment:")
  for (name in names(x$parts)) {
    print_nudge(x$parts[[name]], name)
  }
  invisible(x)
}

#' @export
count_nudge.ocppe_joint <- function(nudge, treatments) {
  cells(vapply(nudge$parts, count_nudge, 0, 1))
}

#' @export
portable_nudge.ocppe_joint <- function(nudge, columns) {
  replace(nudge, "parts", list(lapply(nudge$parts, portable_nudge, columns)))
}

#' @export
nudge_interventions.ocppe_joint <- function(nudge, name, samples, control) {
  moved <- vapply(names(nudge$parts), which_treatment, 0L, samples)
  if (anyDuplicated(moved)) {
    abort("nudge", "nudge_joint() names one treatment twice. Give each one nudge.")
  }
  parts <- Map(class_interventions, nudge$parts, "", samples[moved], list(control))
  crossed <- expand.grid(lapply(parts, seq_along))
  stem <- if (nzchar(name)) name else "joint"
  lapply(seq_len(nrow(crossed)), function(j) {
    interventions <- Map(`[[`, parts, crossed[j, ])
    field <- function(name) vapply(interventions, `[[`, "", name)
    shown <- !nzchar(name) | lengths(parts) > 1
    detail <- paste(paste(field("treatment"), field("label"))[shown], collapse = ", ")
    list(
      label = paste0(stem, if (any(shown)) paste0("(", detail, ")")),
      words = listing(field("words")),
      family_name = stem, parameters = unlist(lapply(interventions, `[[`, "parameters")),
      treatment = paste(field("treatment"), collapse = " + "),
      moves = do.call(c, unname(lapply(interventions, `[[`, "moves")))
    )
  })
}

# A treatment goes by its name in the formula, or by the one column that it is computed from.
which_treatment <- function(name, samples) {
  names <- vapply(samples, treatment_name, "")
  found <- which(names == name)
  if (length(found) == 0) {
    found <- which(vapply(samples, function(sample) identical(treatment_sources(sample), name), NA))
  }
  if (length(found) != 1) {
    abort("nudge", "nudge_joint() names ", ticks(name), ", but the treatments are ",
          listing(ticks(names)), ". Name those, or put it before the `|` in the formula.")
  }
  found
}
