# What other packages write in formulas. Each is understood, or refused by name.

smooth_advice <- "Give the variable as it is: the adaptive basis lets every control bend."
lag_advice <- "Compute it within each unit beforehand, and store it as a column."

foreign_terms <- c(
  offset = "An offset has no meaning in this model. Enter the variable as a control.",
  cluster = "Give clusters with the argument `cluster =`.",
  frailty = "Put the groups after a second `|`, as a fixed effect, or give `cluster =`.",
  Error = "Put the groups after a second `|`, as a fixed effect, or give `cluster =`.",
  strata = "Put the groups after a second `|`, as a fixed effect. For a survey, give `strata =`.",
  i = "Use factor() for categories, and `:` for their interactions.",
  fe = "Put fixed effects after a second `|`.",
  Surv = "This method has no model of censoring. Give one continuous outcome.",
  stats::setNames(rep(smooth_advice, 6), c("s", "te", "ti", "t2", "lo", "pspline")),
  stats::setNames(rep(lag_advice, 5), c("l", "f", "d", "L", "diff")),
  stats::setNames(rep("Make one fit for each.", 4), c("sw", "sw0", "csw", "csw0"))
)

as_model_formula <- function(formula, env) {
  if (is_string(formula) && grepl("~", formula, fixed = TRUE)) {
    formula <- tryCatch(stats::as.formula(formula, env), error = function(error) {
      abort("formula", "The formula ", quotes(formula), " cannot be read. ", formula_shape)
    })
  }
  if (!inherits(formula, "formula")) {
    abort("formula", "`formula` is ", describe_value(formula), ". ", formula_shape)
  }
  if (sum(all.names(formula) == "~") > 1) {
    abort("formula", "The formula has a second `~`. Give instruments apart from it, as in ",
          "`ocppe(y ~ d | x, data, instrument = ~ z)`.")
  }
  formula
}

# `code` is one variable of a formula. A function of the user's own may have any name.
check_idioms <- function(code, columns, env) {
  if (called_name(code) %in% c("|", "||")) check_bar(code, columns, env)
  for (call in calls_in(code)) {
    name <- called_name(call)
    applies <- name %in% names(foreign_terms) && (name != "diff" || identical(call, code))
    if (applies && !is_own_function(call[[1]], env)) {
      abort("formula", ticks(deparse1(call)), " is not understood here. ", foreign_terms[[name]])
    }
    if (name == "lag") check_lag(call, columns, env)
  }
}

is_own_function <- function(head, env) {
  found <- if (is.name(head)) get0(as.character(head), env, mode = "function")
  !is.null(found) && !is.primitive(found) && !isNamespace(environment(found))
}

check_bar <- function(code, columns, env) {
  is_condition <- function(side) {
    value <- tryCatch(eval(side, columns, env), error = function(error) NULL)
    length(value) > 1 && (is.logical(value) || is.numeric(value) && all(value %in% c(0, 1, NA)))
  }
  if (!is_condition(code[[2]]) || !is_condition(code[[3]])) {
    abort("formula", ticks(paste0("(", deparse1(code), ")")), " is a random effect, which this ",
          "method does not have. Give ", ticks(deparse1(code[[3]])), " as `cluster`, or after a ",
          "second `|` as a fixed effect.")
  }
}

check_lag <- function(call, columns, env) {
  value <- tryCatch(eval(call, columns, env), error = function(error) NULL)
  if (!is.null(attr(value, "tsp"))) {
    abort("formula", ticks(deparse1(call)), " would not move any value: this lag() only changes ",
          "the dates of a time series. Use dplyr::lag(), or in a panel store the lag as a column.")
  }
}

# Outside ave(), a lag takes each unit's first value from the unit before it. plm's own lags of its
# own columns, which are among the `classed`, know the units.
check_panel_lags <- function(expressions, units, classed, env) {
  knows_units <- function(call) {
    home <- tryCatch(environmentName(environment(eval(call[[1]], env))), error = function(e) "")
    home %in% c("stats", "plm") &&
      any(vapply(classed[names(classed) %in% all.vars(call)], inherits, NA, "pseries"))
  }
  is_lag <- function(code) {
    calls <- calls_in(code)
    names <- vapply(calls, called_name, "")
    !all(vapply(calls[names %in% c("lag", "lead", "shift")], knows_units, NA)) &&
      !any(names %in% c("ave", "ifelse", "replace"))
  }
  lagged <- names(Filter(is_lag, expressions))
  if (length(lagged) > 0 && length(units) > 0) {
    warn("panel_lag", listing(ticks(lagged)), " runs over the rows in their order, so it carries ",
         "values from one ", ticks(units[1]), " into the next. ", lag_advice)
  }
}

# fixest writes `y ~ d | id + year`, and the few terms after its bar are fixed effects.
most_panel_terms <- 4

check_panel_controls <- function(parts, model, effects, clusters) {
  if (length(parts$effects) > 0 || length(parts$terms) > most_panel_terms) {
    return(invisible())
  }
  named <- setdiff(unlist(parts$terms), c(parts$dotted, unlist(effects)))
  is_whole <- function(x) is.numeric(x) && is.null(dim(x)) && all(x == round(x))
  codes <- lapply(Filter(is_whole, model[named]), group_codes)
  ids <- Filter(function(name) is_panel_id(name, codes), names(codes))
  # `check_coding()` speaks of one that is a cluster too.
  if (!all(ids %in% clusters)) {
    treatments <- names(parts$treatments)
    note("panel_ids", listing(ticks(ids)), " looks like a panel's id, but after one `|` it is a ",
         "control, and counts as a number. Fixed effects go after a second: `",
         as_code(names(model)[1]), " ~ ", as_code(treatments[1]), " | ",
         written_sum(treatments[-1]), " | ", written_sum(unique(unlist(parts$terms))), "`.")
  }
}

fewest_panel_units <- 21

# Many groups that are named like ids, or are all of one size, or have no two rows in one period
# where chance would give dozens.
is_panel_id <- function(name, codes) {
  sizes <- tabulate(codes[[name]])
  pairs <- sum(choose(sizes, 2))
  is_period <- function(period) {
    max(period) < length(sizes) && pairs * sum((tabulate(period) / length(period))^2) > 20 &&
      !anyDuplicated(combination_ids(list(codes[[name]], period)))
  }
  length(sizes) >= fewest_panel_units && mean(sizes) >= 2 &&
    (grepl("(^|[._])id($|[._])|Id$|ID$|fips", name) || all(sizes == sizes[1]) ||
       any(vapply(codes[names(codes) != name], is_period, NA)))
}

# ivreg writes `y ~ d + x | z + x`, with the controls on both sides of the bar.
check_instrument_style <- function(parts) {
  shared <- intersect(names(parts$treatments), unlist(parts$terms))
  treatments <- setdiff(names(parts$treatments), shared)
  instruments <- setdiff(unlist(parts$terms), shared)
  if (length(shared) > 0 && length(treatments) > 0 && length(instruments) > 0) {
    abort("control_overlap", "The formula has ", listing(ticks(shared)), " on both sides of the ",
          "`|`, as ivreg() does. Here the controls stand after the bar alone: `",
          as_code(variable_name(parts$outcome)), " ~ ", written_sum(treatments), " | ",
          written_sum(shared), ", instrument = ~ ", written_sum(instruments), "`.")
  }
}
