formula_shape <- "Write it as `outcome ~ treatment | controls`."

# The outcome, the treatment and the control terms. `.` stands for the `spare` columns that the
# formula does not use otherwise. Variables that only a basis formula names join the controls.
formula_parts <- function(formula, spare, basis) {
  if (!inherits(formula, "formula")) {
    abort("formula", "`formula` is ", describe_value(formula), ". ", formula_shape)
  }
  parts <- Formula::Formula(formula)
  sides <- attr(parts, "rhs")
  if (length(attr(parts, "lhs")) != 1 || length(sides) > 2) {
    abort("formula", "The formula needs one outcome and at most one `|`. ", formula_shape)
  }
  outcome <- attr(parts, "lhs")[[1]]
  treatment <- single_treatment(sides[[1]])
  controls <- if (length(sides) == 2) sides[[2]] else 1
  named <- all.vars(controls)
  in_model <- c(all.vars(outcome), all.vars(treatment))
  dotted <- if ("." %in% named) dot_columns(spare[!spare %in% in_model])
  in_basis <- if (inherits(basis, "formula")) {
    setdiff(intersect(all.vars(basis), spare), c(all.vars(treatment), named, dotted))
  }
  parts <- c(list(outcome = outcome, treatment = treatment),
             control_table(controls, dotted, in_basis))
  parts$dotted <- dotted[!dotted %in% named]
  check_overlap(parts)
  parts
}

# As term_table(), with `dotted` in the place of `.` and the variables `added`.
control_table <- function(side, dotted, added) {
  # terms() takes time and memory in the square of the variables, which a lone `.` can do without.
  if (identical(side, quote(.))) {
    names <- unique(c(dotted, added))
    return(list(variables = `names<-`(lapply(names, as.name), names), terms = as.list(names)))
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
  uses <- which(attr(terms, "factors") > 0) - 1
  used <- uses %% length(variables) + 1
  factors <- names(variables)[used]
  list(
    variables = variables[seq_along(variables) %in% used],
    terms = if (all(attr(terms, "order") == 1)) as.list(factors) else
      unname(split(factors, uses %/% length(variables)))
  )
}

new_formula <- function(env, ...) {
  `environment<-`(`class<-`(as.call(list(quote(`~`), ...)), "formula"), env)
}

are_names <- function(expressions) {
  vapply(expressions, is.name, NA)
}

variable_names <- function(expressions) {
  bare <- are_names(expressions)
  names <- character(length(bare))
  names[bare] <- vapply(expressions[bare], as.character, "")
  for (j in which(!bare)) {
    names[j] <- variable_name(expressions[[j]])
  }
  names
}

variable_name <- function(expression) {
  if (is.name(expression)) as.character(expression) else deparse1(expression)
}

single_treatment <- function(side) {
  found <- if (!"." %in% all.vars(side)) {
    if (is.name(side)) list(side) else term_table(side)$variables
  }
  if (length(found) != 1) {
    abort(
      "formula", "The formula needs exactly one treatment, but it has ", ticks(deparse1(side)),
      " in that place. ", formula_shape
    )
  }
  found[[1]]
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
  bare <- are_names(parts$variables)
  sources <- as.list(names(parts$variables))
  sources[!bare] <- lapply(parts$variables[!bare], sources_of)
  for (role in c("outcome", "treatment")) {
    own <- sources_of(parts[[role]])
    if (length(own) > 0 && all(own %in% unlist(sources))) {
      guilty <- names(parts$variables)[vapply(sources, function(used) any(own %in% used), NA)]
      abort(
        "control_overlap", "The ", role, " ", ticks(variable_name(parts[[role]])),
        " is also in the controls, through ", listing(ticks(guilty)), ". Remove it there.",
        if (role == "treatment") " For its powers and interactions, use `basis`."
      )
    }
  }
  if (identical(parts$outcome, parts$treatment)) {
    abort("formula", "The outcome and the treatment are the same variable. ", formula_shape)
  }
}

# The formula with `.` written out.
expanded_formula <- function(parts, env) {
  side <- parts$treatment
  if (length(parts$terms) > 0) {
    terms <- parts$variables[vapply(parts$terms, `[`, "", 1)]
    for (j in which(lengths(parts$terms) > 1)) {
      terms[[j]] <- join_calls(":", parts$variables[parts$terms[[j]]])
    }
    side <- call("|", side, join_calls("+", terms))
  }
  new_formula(env, parts$outcome, side)
}
