formula_shape <- "Write it as `outcome ~ treatment | controls`."

# The outcome, the treatments and the control terms. `.` stands for the `spare` columns that the
# formula does not use otherwise. Those that only a basis formula names join the controls.
formula_parts <- function(formula, spare, basis_names) {
  if (!inherits(formula, "formula")) {
    abort("formula", "`formula` is ", describe_value(formula), ". ", formula_shape)
  }
  parts <- Formula::Formula(formula)
  sides <- attr(parts, "rhs")
  if (length(attr(parts, "lhs")) != 1 || length(sides) > 2) {
    abort("formula", "The formula needs one outcome and at most one `|`. ", formula_shape)
  }
  outcome <- attr(parts, "lhs")[[1]]
  treatments <- treatment_table(sides[[1]])
  controls <- if (length(sides) == 2) sides[[2]] else 1
  named <- all.vars(controls)
  treated <- all.vars(sides[[1]])
  dotted <- if ("." %in% named) dot_columns(setdiff(spare, c(all.vars(outcome), treated)))
  in_basis <- setdiff(intersect(basis_names, spare), c(treated, named, dotted))
  parts <- c(list(outcome = outcome, treatments = treatments),
             control_table(controls, dotted, in_basis))
  parts$dotted <- setdiff(dotted, named)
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

join_calls <- function(operator, parts) {
  joined <- parts[[1]]
  for (part in parts[-1]) {
    joined <- call(operator, joined, part)
  }
  joined
}

sum_of <- function(names) {
  join_calls("+", c(1, lapply(names, as.name)))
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
  if (!is.null(attr(terms, "offset"))) {
    abort("formula", "An offset has no meaning in this model. Enter it as a control.")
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

new_formula <- function(env, ...) {
  structure(as.call(list(quote(`~`), ...)), class = "formula", .Environment = env)
}

variable_names <- function(expressions) {
  vapply(expressions, variable_name, "", USE.NAMES = FALSE)
}

variable_name <- function(expression) {
  if (is.name(expression)) as.character(expression) else deparse1(expression)
}

treatment_table <- function(side) {
  found <- if (!"." %in% all.vars(side)) term_table(side)$variables
  if (length(found) != 1) {
    abort(
      "formula", "The formula needs exactly one treatment, but it has ", ticks(deparse1(side)),
      " in that place. ", formula_shape
    )
  }
  found
}

# Like all.vars(), but `data$x` and `data[, 1]` each count as one variable.
sources_of <- function(expression) {
  if (!is.call(expression)) {
    return(all.vars(expression))
  }
  if (deparse1(expression[[1]]) %in% c("$", "[[", "[", "@", "::")) {
    return(deparse1(expression))
  }
  unique(unlist(lapply(as.list(expression)[-1], sources_of)))
}

# A control may share a variable with the treatment, as `days` does with `I(cigs / days)`, so long
# as the controls do not hold all of them.
check_overlap <- function(parts) {
  sources <- lapply(parts$variables, sources_of)
  check <- function(code, role) {
    own <- sources_of(code)
    if (length(own) > 0 && all(own %in% unlist(sources))) {
      guilty <- names(Filter(function(used) any(own %in% used), sources))
      abort(
        "control_overlap", "The ", role, " ", ticks(variable_name(code)),
        " is also in the controls, through ", listing(ticks(guilty)), ". Remove it there.",
        if (role == "treatment") " For its powers and interactions, use `basis`."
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
  side <- join_calls("+", parts$treatments)
  if (length(parts$terms) > 0) {
    terms <- lapply(parts$terms, function(term) join_calls(":", parts$variables[term]))
    side <- call("|", side, join_calls("+", terms))
  }
  new_formula(env, parts$outcome, side)
}
