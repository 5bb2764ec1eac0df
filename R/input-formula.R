formula_shape <- paste("Write it as `outcome ~ treatment | controls`,",
                       "with any fixed effects after a second `|`.")

# The outcome, the treatments and the control terms. `.` stands for the `spare` columns that the
# formula does not use otherwise. Those that only a basis formula names join the controls.
formula_parts <- function(formula, spare, basis_names) {
  parts <- Formula::Formula(formula)
  sides <- attr(parts, "rhs")
  if (length(attr(parts, "lhs")) != 1 || length(sides) > 3) {
    abort("formula", "The formula needs one outcome and at most two `|`. ", formula_shape)
  }
  outcome <- attr(parts, "lhs")[[1]]
  treatments <- treatment_table(sides[[1]])
  controls <- if (length(sides) > 1) sides[[2]] else 1
  effects <- effect_table(if (length(sides) > 2) sides[[3]] else 1)
  named <- all.vars(controls)
  treated <- all.vars(sides[[1]])
  spare <- setdiff(spare, all.vars(as.expression(effects$variables)))
  dotted <- if ("." %in% named) dot_columns(setdiff(spare, c(all.vars(outcome), treated)))
  in_basis <- setdiff(intersect(basis_names, spare), c(treated, named, dotted))
  parts <- c(list(outcome = outcome, treatments = treatments),
             control_table(controls, dotted, in_basis))
  parts$dotted <- setdiff(dotted, named)
  parts$variables[names(effects$variables)] <- effects$variables
  parts$effects <- effects$terms
  check_instrument_style(parts)
  check_overlap(parts)
  parts
}

# As term_table(), with `dotted` in the place of `.` and the variables `added`.
control_table <- function(side, dotted, added) {
  # terms() takes time and memory in the square of the variables, which a lone `.` can do without.
  if (identical(side, quote(.))) {
    names <- unique(c(dotted, added))
    return(list(variables = stats::setNames(lapply(names, as.name), names), terms = as.list(names)))
  }
  side <- do.call(substitute, list(side, list(. = call("(", sum_of(dotted)))))
  term_table(if (length(added) > 0) call("+", side, sum_of(added)) else side)
}

dot_columns <- function(names) {
  if (anyNA(names) || !all(nzchar(names))) {
    abort("formula", "`.` takes in a column that has no name. Name it, or list the controls.")
  }
  names
}

# The variables of a right-hand side by name, and for each term the names of those it multiplies.
term_table <- function(side) {
  terms <- tryCatch(
    stats::terms.formula(new_formula(emptyenv(), side)),
    error = function(error) {
      abort("formula", "The formula cannot be read: ", conditionMessage(error), ".")
    }
  )
  for (offset in as.list(attr(terms, "variables"))[1 + attr(terms, "offset")]) {
    check_idioms(offset, list(), baseenv())
  }
  if (length(attr(terms, "term.labels")) == 0) {
    return(list(variables = list(), terms = list()))
  }
  variables <- as.list(attr(terms, "variables"))[-1]
  names(variables) <- variable_names(variables)
  uses <- attr(terms, "factors") > 0
  list(
    variables = variables[rowSums(uses) > 0],
    terms = lapply(seq_len(ncol(uses)), function(term) names(variables)[uses[, term]])
  )
}

treatment_table <- function(side) {
  table <- if (!"." %in% all.vars(side)) term_table(side)
  if (length(table$terms) == 0 || any(lengths(table$terms) > 1)) {
    abort("formula", "The formula needs a treatment, or several joined by `+`, but it has ",
          ticks(deparse1(side)), " in that place. ", formula_shape)
  }
  if (any(vapply(table$variables, called_name, "") == "|")) {
    abort("formula", "The formula has a bar within parentheses, in ", ticks(deparse1(side)), ". ",
          "update() on a formula puts it there: use update() on the fit, or write the formula ",
          "out. For a random effect, give the groups as `cluster`.")
  }
  sources <- lapply(table$variables, sources_of, c(shifts, unit_means))
  for (j in seq_along(sources)) {
    if (all(sources[[j]] %in% unlist(sources[-j])) && length(sources) > 1) {
      abort("formula", "The treatment ", ticks(names(sources)[j]), " cannot move while the other ",
            "treatments stay fixed. Give it once: the basis forms its powers and products.")
    }
  }
  table$variables
}

# A control may share a variable with the treatment, as `days` does with `I(cigs / days)`, so long
# as the controls do not hold all of them.
check_overlap <- function(parts) {
  check <- function(code, role) {
    opaque <- c(shifts, if (role == "treatment") unit_means)
    sources <- lapply(parts$variables, sources_of, opaque)
    own <- sources_of(code, opaque)
    # Effects for units and for periods leave a treatment that is made of both.
    if (role == "treatment" && length(own) > 1 && length(parts$effects) > 1) {
      sources <- sources[unique(unlist(parts$terms))]
    }
    if (length(own) > 0 && all(own %in% unlist(sources))) {
      guilty <- names(Filter(function(used) any(own %in% used), sources))
      abort(
        "control_overlap", "The ", role, " ", ticks(variable_name(code)),
        " is also in the controls, through ", listing(ticks(guilty)), ". Remove it there.",
        if (role == "treatment") " Its powers and interactions come from the `basis`.",
        " A control that comes from other rows alone can be stored as a column."
      )
    }
  }
  check(parts$outcome, "outcome")
  lapply(parts$treatments, check, "treatment")
  if (variable_name(parts$outcome) %in% names(parts$treatments)) {
    abort("formula", "The outcome and the treatment are the same variable. ", formula_shape)
  }
}

# The formula with `.` written out.
expanded_formula <- function(parts, env) {
  written <- function(terms, operator) {
    products <- lapply(terms, function(term) join_calls(operator, parts$variables[term]))
    if (length(terms) > 0) join_calls("+", products) else 1
  }
  sides <- list(join_calls("+", parts$treatments), written(parts$terms, ":"),
                written(parts$effects, "^"))
  used <- max(which(c(TRUE, length(parts$terms) > 0, length(parts$effects) > 0)))
  new_formula(env, parts$outcome, join_calls("|", sides[seq_len(used)]))
}

# The third part of a formula, where `a^b` and `a:b` are the combinations of two variables.
effect_table <- function(side) {
  if ("." %in% all.vars(side)) {
    abort("formula", "`.` cannot stand for fixed effects. Name them after the second `|`.")
  }
  table <- term_table(carets_as_products(side))
  names(table$terms) <- vapply(table$terms, paste, "", collapse = "^")
  table
}

carets_as_products <- function(code) {
  operator <- called_name(code)
  is_slope <- operator %in% c("[", "[[") && length(code) > 2 && is.name(code[[2]]) &&
    all(lengths(lapply(as.list(code)[-(1:2)], all.vars)) > 0)
  if (is_slope) {
    abort("formula", "Slopes by group, as in ", ticks(deparse1(code)), ", are not supported. Keep ",
          ticks(deparse1(code[[2]])), " as the fixed effect, and make ",
          listing(ticks(all.vars(code)[-1])), " a control.")
  }
  if (!operator %in% c("+", "-", "^", "(", "*", "/", ":", "%in%")) {
    return(code)
  }
  operands <- lapply(as.list(code)[-1], carets_as_products)
  as.call(c(if (operator == "^") quote(`:`) else code[[1]], operands))
}
