#' Whole changes
#'
#' What if nobody smoked, or everyone were treated? A [nudge][nudges] gives a rate, for a small
#' change. `change_to()` gives the effect of a change of any size, with no straight line through it.
#'
#' The effect in a range is its mean outcome after the change less that before, each in its own
#' distribution: the lightest tenth after, against the lightest tenth before. It is the mean effect
#' on those now in the range if people keep their ranks. A range in the outcome's units stands for
#' the quantiles that it covers now.
#'
#' The data must hold people like those who are changed, at the doses that they are changed to. The
#' fit warns where they do not, and [summary()] gives the effective number of rows behind a change.
#'
#' Whole changes need the default basis. If the treatment has at most 20 values and a change moves
#' rows among them, the fit gives each value a level of its own. [ocppe_groups()] and
#' [ocppe_policy()] need `ranges = 0:1`, since only the effect on the mean adds up over people.
#'
#' @param to The treatment after the change: a value, a level, or a one-sided formula in the
#'   treatment and any columns but the outcome. If the treatment is `log(cigs)`, it is on that
#'   scale. A column that is not a control must be unrelated to the outcome's other causes.
#' @param from What to compare it with, in the same forms. By default the treatment as it is.
#' @return An object for the `intervention` argument of [ocppe()], alone or in a list.
#' @seealso `vignette("changes")`, [ocppe_measures()], [ocppe_difference()].
#' @examples
#' policies <- list(quit = change_to(0), half = change_to(~ cigs / 2))
#' ocppe(bw ~ cigs | ., mothers_sim, policies, ranges = c(0, 0.1, 0.5, 1))
#'
#' # A treatment of two values needs no intervention: this is change_to(1, from = 0).
#' ocppe(bw ~ wic | age + educ + married, mothers_sim, ranges = 0:1)
#' @export
change_to <- function(to, from = NULL) {
  if (missing(to)) {
    abort("argument", "`to` is missing. Give the treatment after the change, as in change_to(0).")
  }
  structure(list(kind = "change", parameters = list(), to = check_dose(to, "to"),
                 from = if (!is.null(from)) check_dose(from, "from")),
            class = "ocppe_nudge")
}

check_dose <- function(dose, name) {
  if (is.factor(dose)) dose <- as.character(dose)
  is_value <- is_number(dose) || is_string(dose) || isTRUE(dose) || isFALSE(dose)
  if (!is_value && !is_one_sided(dose)) {
    bad_argument(name, paste("one value or level, or a one-sided formula such as `~ cigs / 2`",
                             "(for several changes, use a list)"), dose)
  }
  if (is_value) as.vector(dose) else dose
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
    as.character(dose)
}

change_stem <- function(change) {
  if (is.null(change$from)) paste0("to(", dose_words(change$to), ")") else
    paste(dose_words(change$to), "vs", dose_words(change$from))
}

change_words <- function(change, name) {
  paste0("set ", name, " to ", dose_words(change$to),
         if (!is.null(change$from)) paste(", against", dose_words(change$from)))
}

# How many `rows` get another dose than at the `start`, and their `share` of the weight.
count_changed <- function(move, start, sample) {
  is_changed <- rep_len(move$doses != (start$doses %||% sample_treatment(sample)), count_rows(sample))
  list(rows = sum(is_changed), is_all = all(is_changed),
       share = mean(sample_weights(sample) * is_changed))
}

describe_changed <- function(changed) {
  if (is.null(changed)) "" else if (changed$is_all) ", in all rows" else
    paste0(", which changes ", counted(changed$rows, "row"), " (", percent(changed$share), ")")
}

# The intervention without the count of rows, which belongs to one fit.
for_any_rows <- function(intervention) {
  replace(intervention, "changed", list(NULL))
}

new_doses <- function(dose, sample) {
  what <- paste("The change to", ticks(dose_words(dose)))
  column <- sample$model[[treatment_name(sample)]]
  values <- if (is_one_sided(dose)) {
    evaluate(dose[[2]], change_columns(dose, sample, what), environment(dose), what)
  } else {
    dose
  }
  if (is.factor(column) && !is.character(values) && !is.factor(values)) {
    abort("nudge", what, " must give levels of ", ticks(treatment_name(sample)), ": ",
          listing(quotes(levels(column)), last = "or"), ".")
  }
  doses <- if (is.factor(column)) match(as.character(values), levels(column), 0L) - 1 else values
  doses <- per_row_numbers(doses, what, sample)
  known <- treatment_kind(sample)$values
  if (!is.null(known) && !all(doses %in% known)) {
    abort("nudge", what, " gives a value that ", ticks(treatment_name(sample)), " never has. Use ",
          listing(quotes(sort(unique(column))), last = "or"), ".")
  }
  if (length(values) == 1) doses[1] else doses
}

change_columns <- function(formula, sample, what) {
  columns <- sample_columns(sample)
  used <- intersect(all.vars(formula), names(columns))
  own <- c(treatment_sources(sample), control_sources(sample))
  check_max_and_min(formula[[2]], used, what)
  check_change_scale(formula[[2]], sample, what)
  outcome <- c(sample$outcome, all.vars(tryCatch(str2lang(sample$outcome), error = nothing)))
  for (name in setdiff(intersect(used, outcome), own)) {
    abort("not_a_control", what, " uses the outcome ", ticks(name), ", which is not known before ",
          "the treatment. Use the controls, and choose whose effect to see with `ranges`.")
  }
  others <- setdiff(used, own)
  if (length(others) > 0) {
    note("not_a_control", what, " uses ", listing(ticks(others)), ", which is not a control. ",
         "Given the controls and the treatment, it must be unrelated to the outcome.")
  }
  columns[used]
}

# With `log(cigs)` as the treatment, `~ cigs / 2` would be taken for a logarithm.
check_change_scale <- function(code, sample, what) {
  treatment <- sample$treatments[[1]]
  wrapper <- called_name(treatment)
  source <- treatment_sources(sample)
  is_transformed <- all(!wrapper %in% c("", "I", "("), length(source) == 1,
                        is.numeric(sample$model[[treatment_name(sample)]]))
  if (is_transformed && source %in% all.vars(code) && !wrapper %in% all.names(code)) {
    meant <- do.call(substitute, list(treatment, stats::setNames(list(code), source)))
    abort("nudge", what, " is on the scale of ", ticks(source), ", but the treatment is ",
          ticks(treatment_name(sample)), ". Write `change_to(~ ", deparse1(meant), ")`.")
  }
}

change_remark <- paste(
  "After a whole change, a range is the same quantiles of the changed distribution. Its effect is",
  "that on the people now in it if they keep their ranks."
)

has_changes <- function(interventions) {
  any(vapply(interventions, function(intervention) isTRUE(intervention$is_whole), NA))
}

# `what` gives each group or person a part of the effect.
check_additive <- function(interventions, ranges, what) {
  if (has_changes(interventions) && any(ranges$tau1 > 0 | ranges$tau2 < 1)) {
    abort("not_additive", what, " splits an effect among people. A whole change moves people ",
          "between ranges, so only its effect on the mean is a sum over them. Use the fit ",
          "`update(fit, ranges = 0:1)`, or a nudge.")
  }
}
