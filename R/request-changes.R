#' Whole changes
#'
#' What if nobody smoked, or everyone were treated? A [nudge][nudges] gives a rate, for a small
#' change. `change_to()` gives the effect of a change of any size, with no straight line through it.
#'
#' There are two questions. By default, the effect in a range is its mean outcome after the change
#' less that before, each in its own distribution: the lightest tenth after, against the lightest
#' tenth before. Those may be other people. A range in the outcome's units stands for the quantiles
#' that it covers now.
#'
#' With `follow = TRUE`, it is the mean effect on the people who are in the range now. That assumes
#' that each would keep their rank among those with the same controls, as they do if all gain alike.
#' On the whole range, `0:1`, the two agree.
#'
#' The data must hold people like those who are changed, at the doses that they are changed to. The
#' fit warns where they do not, and [summary()] gives the effective number of rows behind a change.
#'
#' Whole changes need the default basis. If the treatment has at most 20 values and a change moves
#' rows among them, the fit gives each value a level of its own. [ocppe_groups()] and
#' [ocppe_policy()] need `follow = TRUE` or `ranges = 0:1`, since a shift in part of a distribution
#' is no sum over people.
#'
#' @param to The treatment after the change: a value, a level or a value's label, or a formula in
#'   the treatment and any columns but the outcome. If the treatment is `log(cigs)`, it is on that
#'   scale, as in `~ log(cigs / 2)`. A column that is not a control must be unrelated to the
#'   outcome's other causes. Other objects in the formula count with the values that they have now.
#'   Several values give a change to each, and several doses are plotted as a curve.
#' @param from One treatment to compare it with, in the same forms. By default that as it is.
#' @param follow Whether to follow the people who are now in each range. It needs `from = NULL`.
#' @return An object for the `intervention` argument of [ocppe()], alone or in a list.
#' @seealso `vignette("changes")`, [ocppe_measures()], [ocppe_difference()].
#' @examples
#' policies <- list(quit = change_to(0), half = change_to(~ cigs / 2))
#' ocppe(bw ~ cigs | ., mothers_sim, policies, ranges = c(0, 0.1, 0.5, 1))
#'
#' # What would the babies who are light now gain?
#' ocppe(bw ~ cigs | ., mothers_sim, change_to(0, follow = TRUE), ranges = c(0, 0.1, 0.5, 1))
#'
#' # A dose-response curve, against none.
#' plot(ocppe(bw ~ cigs | ., mothers_sim, change_to(c(2, 5, 10, 15), from = 0), 0:1))
#'
#' # A treatment of two values needs no intervention: this is change_to(1, from = 0).
#' ocppe(bw ~ wic | age + educ + married, mothers_sim, ranges = 0:1)
#' @export
change_to <- function(to, from = NULL, follow = FALSE) {
  if (missing(to)) {
    abort("argument", "`to` is missing. Give the treatment after the change, as in change_to(0).")
  }
  if (check_flag(follow, "follow") && !is.null(from)) {
    abort("argument", "`follow = TRUE` follows the people who are in each range now, at the ",
          "treatment that they have, so it takes no `from`. Leave out one of the two.")
  }
  structure(list(kind = "change", parameters = list(), to = check_dose(to, "to"),
                 from = if (!is.null(from)) check_dose(from, "from"), follows = follow),
            class = "ocppe_nudge")
}

check_dose <- function(dose, name) {
  if (is_one_sided(dose)) {
    return(frozen(dose))
  }
  if (is.factor(dose)) dose <- as.character(dose)
  if (!are_values(dose) || name == "from" && length(dose) > 1) {
    bad_argument(name, paste(if (name == "to") "values or levels," else "one value or level,",
                             "or a one-sided formula such as `~ cigs / 2`"), dose)
  }
  if (anyDuplicated(dose)) {
    abort("argument", "`to` has ", big(length(dose)), " values, some of them twice. Each value is ",
          "a change of all rows to it. For a dose that differs by row, give a formula, as in ",
          "`change_to(~ cigs / 2)`.")
  }
  as.vector(dose)
}

are_values <- function(dose) {
  is_plain <- is.numeric(dose) || is.character(dose) || is.logical(dose)
  is_plain && length(dose) > 0 && !any(is.na(dose) | is.infinite(dose))
}

# A change for each of its values.
single_changes <- function(change) {
  if (is_one_sided(change$to)) list(change) else
    lapply(change$to, function(to) replace(change, "to", list(to)))
}

is_change <- function(nudge) {
  identical(nudge[["kind"]], "change")
}

# The names in changes' formulas. A fit keeps those that are columns of its data.
change_names <- function(nudges) {
  unique(unlist(lapply(Filter(is_change, nudges), function(change) {
    c(all.vars(change$to), all.vars(change$from))
  })))
}

dose_words <- function(dose) {
  if (is_one_sided(dose)) deparse1(dose[[2]]) else if (is.numeric(dose)) number(dose, 7) else
    as_utf8(dose)
}

change_stem <- function(change) {
  if (!is.null(change$from)) {
    return(paste(dose_words(change$to), "vs", dose_words(change$from)))
  }
  paste0("to(", dose_words(change$to), if (is_following(change)) ", follow", ")")
}

# `labels` are those of the treatment's values, if it has any.
change_words <- function(change, name, labels = NULL) {
  words <- function(dose) {
    label <- if (is.numeric(dose)) names(labels)[labels %in% dose]
    paste0(dose_words(dose), if (length(label) > 0) paste0(" (", label[1], ")"))
  }
  paste0("set ", name, " to ", words(change$to),
         if (!is.null(change$from)) paste(", against", words(change$from)))
}

# For a change, its move or its intervention.
is_following <- function(x) {
  isTRUE(x[["follows"]])
}
