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
count_nudge.ocppe_joint <- function(nudge, treatments) {
  cells(vapply(nudge$parts, count_nudge, 0, 1))
}

#' @export
portable_nudge.ocppe_joint <- function(nudge, columns) {
  replace(nudge, "parts", list(lapply(nudge$parts, portable_nudge, columns)))
}
