# Velocities from users' own formulas and functions.

# The fit's columns that `formula` uses, once it is clear that it uses no others.
allowed_columns <- function(formula, allowed, sample, what, wanted, own = character()) {
  used <- setdiff(all.vars(formula), own)
  per_row <- function(name) NROW(get0(name, environment(formula))) == count_rows(sample)
  others <- setdiff(used, allowed)
  known <- c(sample$data_names, names(sample_columns(sample)))
  foreign <- others[others %in% known | vapply(others, per_row, NA)]
  if (length(foreign) > 0) {
    abort("not_a_control", what, " uses ", listing(ticks(foreign)), ", which is ", wanted,
          ". Add it to the controls if it was fixed before the treatment, or leave it out.")
  }
  sample_columns(sample)[intersect(used, allowed)]
}

nudge_columns <- function(formula, sample, own = character()) {
  allowed <- c(treatment_sources(sample), control_sources(sample))
  what <- paste("The nudge", ticks(deparse1(formula)))
  for (name in intersect(own, allowed)) {
    abort("nudge", what, " takes ", ticks(name), " as its own, but that is also a variable of the ",
          "model. Rename one of them.")
  }
  check_max_and_min(formula[[2]], allowed, what)
  columns <- allowed_columns(formula, allowed, sample, what, "neither the treatment nor a control",
                             own)
  replace(columns, treatment_name(sample), list(treatment_column(sample)))
}

# max(d, 0) is one number for all rows, which arithmetic would recycle without a word.
check_max_and_min <- function(code, columns, what) {
  if (!is.call(code) || identical(code[[1]], quote(`function`))) {
    return(invisible())
  }
  name <- deparse1(code[[1]])
  compares <- name %in% c("max", "min") && length(code) - sum(names(code) == "na.rm") > 2
  if (compares && any(all.vars(code) %in% columns)) {
    abort("nudge", what, " has ", ticks(deparse1(code)), ", which is one number for all rows. ",
          "To compare row by row, use p", name, "().")
  }
  lapply(as.list(code)[-1], check_max_and_min, columns, what)
}

per_row_numbers <- function(values, what, sample) {
  rows <- count_rows(sample)
  if (!(is.numeric(values) || is.logical(values)) || !length(values) %in% c(1, rows)) {
    abort("nudge", what, " must give one number for each of the ", counted(rows, "row"),
          ", but its result is ", describe_value(values), ". Use vectorised functions, such as ",
          "pmin() and ifelse().")
  }
  values <- rep_len(as.double(values), rows)
  if (!all(is.finite(values))) {
    abort("nudge", what, " is missing or infinite in ", counted(sum(!is.finite(values)), "row"),
          ". Change it, or drop those rows with `subset`.")
  }
  values
}

call_target <- function(target, values, what) {
  evaluate(quote(target(values)), list(target = target, values = values), baseenv(), what)
}

toward_velocity <- function(target, sample) {
  goal <- if (is.function(target)) {
    call_target(target, sample_treatment(sample), "the target of nudge_toward()")
  } else {
    what <- paste("The target", ticks(deparse1(target)))
    code <- on_treatment_scale(target[[2]], sample, environment(target), what)
    evaluate(code, nudge_columns(target, sample), environment(target), what)
  }
  if (is.function(target) && length(goal) == 1) {
    abort("nudge", "The target of nudge_toward() gives one number for all rows. Use vectorised ",
          "functions, such as pmin() for min(), or give the number itself as the target.")
  }
  per_row_numbers(goal, "The target of nudge_toward()", sample) - sample_treatment(sample)
}

formula_velocity <- function(formula, parameters, sample) {
  what <- paste("The nudge", ticks(deparse1(formula)))
  columns <- c(nudge_columns(formula, sample, c("delta", names(parameters))), parameters)
  whole <- on_treatment_scale(formula[[2]], sample, environment(formula), what, is_checked = TRUE)
  at <- function(delta, code = whole, more = list()) {
    evaluate(code, c(columns, more, delta = delta), environment(formula))
  }
  treatment <- sample_treatment(sample)
  start <- per_row_numbers(at(0), what, sample)
  moved <- abs(start - treatment) > 1e-8 * stats::sd(treatment) + 1e-14 * abs(treatment)
  if (any(moved)) {
    abort("nudge", what, " must equal the treatment ", ticks(treatment_name(sample)),
          " at `delta = 0`, but ",
          "it differs in ", counted(sum(moved), "row"),
          ". Write the whole new treatment, as in `~ ",
          treatment_code(sample), " - delta`.")
  }
  velocity <- symbolic_velocity(whole, at) %||% numeric_velocity(at, what)
  per_row_numbers(velocity, paste0(what, "'s derivative"), sample)
}

# Parts without `delta` are computed first, so D() need only know the functions around `delta`.
symbolic_velocity <- function(code, at) {
  constants <- list()
  fold <- function(part) {
    if (!is.call(part)) {
      return(part)
    }
    if (!"delta" %in% all.vars(part)) {
      name <- paste0(".constant", length(constants) + 1)
      constants[[name]] <<- at(0, part)
      return(as.name(name))
    }
    as.call(c(part[[1]], lapply(as.list(part)[-1], fold)))
  }
  # D() ignores the further arguments of these, without a word.
  if (any(c("pnorm", "dnorm") %in% all.names(code))) {
    return(NULL)
  }
  derivative <- tryCatch(stats::D(fold(code), "delta"), error = function(error) NULL)
  velocity <- if (!is.null(derivative)) at(0, derivative, constants)
  if (all(is.finite(velocity))) velocity
}

# At the step where two neighbouring steps agree best.
numeric_velocity <- function(at, what) {
  slopes <- lapply(2^-seq(6, 30, by = 3),
                   function(step) suppressWarnings(forward_difference(at, step)))
  gaps <- mapply(function(a, b) max(abs(a - b)) / max(abs(a), abs(b)), slopes[-1], slopes[-9])
  if (all(slopes[[1]] == 0, slopes[[9]] == 0, na.rm = TRUE)) {
    return(slopes[[9]])
  }
  if (!any(gaps < 1e-4, na.rm = TRUE)) {
    abort("nudge", what, " has no derivative at `delta = 0`: it jumps or is not finite there. ",
          "Write it as a smooth function of `delta`.")
  }
  slopes[[which.min(gaps) + 1]]
}
