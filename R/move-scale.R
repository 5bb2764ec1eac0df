# A formula for new doses must be on the treatment's own scale. With `log(cigs)` as the treatment,
# `~ cigs / 2` would be taken for a logarithm.

comparisons <- c("==", "!=", "<", ">", "<=", ">=", "%in%")

# `code`, with the treatment's own column wherever it repeats the treatment. `env` is where the
# treatment's functions are found, and a nudge `is_checked` against the treatment in another way.
on_treatment_scale <- function(code, sample, env, what, is_checked = FALSE) {
  treatment <- unwrapped(sample$treatments[[1]])
  if (is.name(treatment) || !is.numeric(treatment_column(sample))) {
    return(code)
  }
  written <- code
  code <- with_replaced(code, treatment, as.name(treatment_name(sample)))
  is_own <- function(name) same_values(sample_columns(sample)[[name]], treatment_column(sample))
  sources <- Filter(Negate(is_own), treatment_sources(sample))
  is_redone <- function(part) has_form(part, treatment, sources) && uses(part, sources)
  if (any(vapply(calls_in(code), is_redone, NA)) && !is_row_by_row(sample, env)) {
    abort("nudge", what, " computes the treatment ", ticks(treatment_name(sample)), " again from ",
          "changed values, but it depends on the other rows, which would undo the change. Work ",
          "from the treatment as it is, as in `~ ", treatment_code(sample), " - ",
          if (is_checked) "delta" else "0.5", "`, or fit the column itself.")
  }
  is_scaled <- function(part) {
    uses(part, treatment_name(sample)) ||
      any(vapply(calls_in(part), has_form, NA, treatment, sources))
  }
  own <- setdiff(sources, control_sources(sample))
  is_off <- function(part) uses(without_conditions(part), own) && !is_scaled(part)
  if (!is_checked && any(vapply(branches(code), is_off, NA))) {
    refuse_scale(written, intersect(own, all.vars(code)), sample, env, what)
  }
  code
}

uses <- function(code, names) {
  any(all.vars(code) %in% names)
}

unwrapped <- function(code) {
  if (called_name(code) %in% c("I", "(")) unwrapped(code[[2]]) else code
}

with_replaced <- function(code, old, new) {
  if (identical(unwrapped(code), old)) {
    return(new)
  }
  if (is.call(code)) {
    for (j in which(vapply(as.list(code), is.call, NA))) {
      code[[j]] <- with_replaced(code[[j]], old, new)
    }
  }
  code
}

# Whether `code` is the `treatment` of other values than its `sources`. For a function such as log()
# any argument will do, but arithmetic must match.
has_form <- function(code, treatment, sources) {
  matches <- function(code, part) {
    code <- unwrapped(code)
    part <- unwrapped(part)
    if (!is.call(part)) {
      return(identical(code, part) || is.name(part) && uses(part, sources))
    }
    identical(called_name(code), called_name(part)) && length(code) == length(part) &&
      all(mapply(matches, as.list(code)[-1], as.list(part)[-1]))
  }
  name <- called_name(treatment)
  if (name == make.names(name)) called_name(code) == name else matches(code, treatment)
}

# The parts of `code` that can each become a row's dose.
branches <- function(code) {
  code <- unwrapped(code)
  name <- called_name(code)
  parts <- if (name %in% c("pmin", "pmax")) as.list(code)[-1] else
    if (name %in% c("ifelse", "if_else", "fifelse")) as.list(code)[-(1:2)]
  if (length(parts) == 0) list(code) else do.call(c, lapply(unname(parts), branches))
}

without_conditions <- function(code) {
  for (condition in Filter(function(part) called_name(part) %in% comparisons, calls_in(code))) {
    code <- with_replaced(code, condition, TRUE)
  }
  code
}

# Whether a row's treatment follows from its own values alone, as scale() and a lag do not.
is_row_by_row <- function(sample, env) {
  dose <- sample_treatment(sample)
  rows <- which(dose > stats::median(dose) | dose == max(dose))
  columns <- lapply(sample_columns(sample)[treatment_sources(sample)], take_rows, rows)
  again <- tryCatch(as.double(quietly(evaluate(sample$treatments[[1]], columns, env))),
                    ocppe_error = nothing)
  isTRUE(all.equal(again, dose[rows], tolerance = 1e-6))
}

refuse_scale <- function(code, sources, sample, env, what) {
  treatment <- unwrapped(sample$treatments[[1]])
  is_plain <- length(sources) == 1 && identical(with_replaced(code, treatment, 0), code) &&
    is_row_by_row(sample, env)
  meant <- do.call(substitute, list(treatment, stats::setNames(list(code), sources[1])))
  abort("nudge", what, " is on the scale of ", listing(ticks(sources)), ", but the treatment is ",
        ticks(treatment_name(sample)), ". ",
        if (is_plain) paste0("For new values of ", ticks(sources), ", write `~ ", deparse1(meant),
                             "`. "),
        "To change the treatment itself, name it in full, as in `~ ", treatment_code(sample),
        " - 0.5`.")
}

# update() keeps the interventions, whose values would be read on a transformed treatment's scale.
check_same_scale <- function(nudges, old, new) {
  parts <- do.call(c, lapply(nudges, function(nudge) nudge[["parts"]] %||% list(nudge)))
  only_in <- function(a, b) {
    as.expression(a$treatments[!names(a$treatments) %in% names(b$treatments)])
  }
  is_transformed <- uses(only_in(new, old), all.vars(only_in(old, new)))
  if (is_transformed && !all(vapply(parts, fits_any_scale, NA, old, new))) {
    abort("nudge", "The fit's `intervention` gives values of ",
          listing(ticks(names(old$treatments))), ", but the new treatment is ",
          listing(ticks(names(new$treatments))), ". Give `intervention` again, on that scale.")
  }
}

# A value may stand for the same rows on both scales, as zero does under a square root.
fits_any_scale <- function(nudge, old, new) {
  if (!is_change(nudge)) {
    return(!nudge$kind %in% c("toward", "distribution") && all(nudge$parameters[["center"]] == 0))
  }
  is_kept <- function(dose) {
    at <- lapply(list(old, new), function(sample) which(treatment_column(sample) == dose))
    length(at[[1]]) > 0 && identical(at[[1]], at[[2]])
  }
  doses <- Filter(length, nudge[c("to", "from")])
  length(new$treatments) == 1 && !any(vapply(doses, is_one_sided, NA)) &&
    all(unlist(lapply(doses, vapply, is_kept, NA)))
}
