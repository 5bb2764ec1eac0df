# From a whole change to new doses.

# How many `rows` get another dose than at the `start`, and their `share` of those asked about.
count_changed <- function(move, start, sample) {
  is_changed <- rep_len(move$doses != (start$doses %||% sample_treatment(sample)),
                        count_rows(sample))
  list(rows = sum(is_changed), is_all = all(is_changed[is_asked(sample)]),
       share = mean(asked_weights(sample) * is_changed))
}

describe_changed <- function(intervention) {
  changed <- intervention$changed
  asked <- describe_asked(intervention[["asked"]])
  if (is.null(changed) || changed$is_all) {
    return(asked %||% if (!is.null(changed)) ", in all rows")
  }
  paste0(asked, ", which changes ", counted(changed$rows, "row"), " (", percent(changed$share), ")")
}

# The intervention without its counts of rows, which belong to one fit.
for_any_rows <- function(intervention) {
  intervention$asked$rows <- NULL
  replace(intervention, "changed", list(NULL))
}

new_doses <- function(dose, sample) {
  what <- paste("The change to", ticks(dose_words(dose)))
  column <- treatment_column(sample)
  values <- if (is_one_sided(dose)) formula_doses(dose, sample, what) else dose
  doses <- per_row_numbers(dose_codes(values, sample, what), what, sample)
  doses <- snapped(if (length(values) == 1) doses[1] else doses, sample_treatment(sample))
  known <- treatment_kind(sample)$values
  if (!is.null(known) && !all(doses %in% known)) {
    abort("nudge", what, " gives a value that ", ticks(treatment_name(sample)), " never has. Use ",
          listing(quotes(sort(unique(column))), last = "or"), ".")
  }
  if (is.null(sample[["among"]])) doses else
    ifelse(is_asked(sample), doses, sample_treatment(sample))
}

# As numbers, where `values` are the treatment's levels or labels.
dose_codes <- function(values, sample, what) {
  column <- treatment_column(sample)
  are_words <- is.character(values) || is.factor(values)
  if (!is.factor(column)) {
    are_labels <- are_words && !is.null(value_labels(column))
    return(if (are_labels) label_codes(values, sample, what) else values)
  }
  if (!are_words) {
    abort("nudge", what, " must give levels of ", ticks(treatment_name(sample)), ": ",
          listing(quotes(levels(column)), last = "or"), ".")
  }
  match(as.character(values), levels(column), 0L) - 1
}

formula_doses <- function(formula, sample, what) {
  code <- on_treatment_scale(formula[[2]], sample, environment(formula), what)
  columns <- lapply(change_columns(code, sample, what), function(column) {
    if (is_text(column)) as.character(column) else column
  })
  env <- environment(formula)
  if (identical(get0("ifelse", env, mode = "function"), ifelse)) {
    env <- list2env(list(ifelse = ifelse_levels), parent = env)
  }
  evaluate(code, columns, env, what)
}

# R's own gives a factor's codes, which could pass for its levels.
ifelse_levels <- function(test, yes, no) {
  plain <- function(values) if (is.factor(values)) as.character(values) else values
  ifelse(test, plain(yes), plain(no))
}

# The codes of `values` that are labels of the treatment, which a rule may mix with codes.
label_codes <- function(values, sample, what) {
  labels <- value_labels(treatment_column(sample))
  values <- as.character(values)
  codes <- unname(labels[match(values, names(labels))])
  numbers <- suppressWarnings(as.double(values))
  is_unclear <- ifelse(is.na(codes), is.na(numbers), !is.na(numbers) & numbers != codes)
  if (any(is_unclear & !is.na(values))) {
    abort("nudge", what, " gives ", quotes(values[is_unclear & !is.na(values)][1]), ", which is ",
          "not clearly one value of ", ticks(treatment_name(sample)), ". Give a number, or else ",
          "a label: ", listing(quotes(names(labels)), last = "or"), ".")
  }
  ifelse(is.na(codes), numbers, codes)
}

change_columns <- function(code, sample, what) {
  columns <- sample_columns(sample)
  used <- intersect(all.vars(code), names(columns))
  own <- c(treatment_name(sample), treatment_sources(sample), control_sources(sample))
  check_max_and_min(code, used, what)
  for (name in setdiff(intersect(used, outcome_sources(sample)), own)) {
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

change_remarks <- c(
  shift = paste(
    "A whole change compares each range of the distribution after it with the same range before,",
    "which may hold other people, and so assumes nothing of their ranks; for the effect on the",
    "people now in a range, use change_to(follow = TRUE)."
  ),
  follow = paste(
    "Following people gives the mean effect on those now in each range, assuming that each would",
    "keep their rank among people with the same controls; for the shift in each range of the",
    "distribution, use change_to(follow = FALSE)."
  )
)

# Which question the `interventions` answer in these `ranges`.
describe_changes <- function(interventions, ranges) {
  follows <- vapply(Filter(is_whole_change, interventions), is_following, NA)
  if (has_inner_ends(ranges)) unname(change_remarks[c(any(!follows), any(follows))])
}

# For what is read from the distribution, where it does not matter who is where.
unfollowed <- function(interventions) {
  lapply(interventions, replace, "follows", FALSE)
}

is_whole_change <- function(intervention) {
  isTRUE(intervention$is_whole)
}

has_changes <- function(interventions) {
  any(vapply(interventions, is_whole_change, NA))
}

# `what` gives each group or person a part of the effect.
check_additive <- function(interventions, ranges, what) {
  if (has_changes(Filter(Negate(is_following), interventions)) && has_inner_ends(ranges)) {
    abort("not_additive", what, " splits an effect among people, but a shift in part of the ",
          "distribution is no sum over them. Follow the people, by `change_to(..., follow = ",
          "TRUE)`, or ask for the mean, by `update(fit, ranges = 0:1)`.")
  }
}

# The `side` of a whole change, "before" or "after", as a change from the treatment as it is.
change_side <- function(intervention, side) {
  if (side == "before") intervention$moves <- intervention$starts
  intervention$starts <- 0L * intervention$starts
  intervention
}

has_start <- function(intervention) {
  any(intervention$starts > 0)
}

check_not_by_row <- function(change, sample) {
  if (length(change$to) %in% c(count_rows(sample), count_table_rows(sample))) {
    abort("nudge", "`to` has as many values as the data has rows, but each value is a change of ",
          "all rows to it. For a dose that differs by row, give a formula, as in `change_to(~ ",
          treatment_code(sample), " / 2)`.")
  }
}
