# A user's own basis formula: each of its columns is a variable, differentiated numerically.

#' @export
build_basis.ocppe_formula_recipe <- function(recipe, request, sample, learned, moves) {
  screen_variables(sample, request$control)
  model <- formula_model(recipe$argument, sample)
  codings <- factor_codings(basis_frame(model, basis_columns(sample)), recipe$contrasts)
  columns <- formula_columns(model, codings, sample, environment(request$formula))$columns
  summary <- summarize_columns(columns, sample, request$control)
  kept <- which(summary$scale > 0)
  variables <- c(list(position = kept, name = names(columns)[kept]), lapply(summary, `[`, kept))
  formula_basis(variables, model, codings, environment(request$formula))
}

# model    R's terms, with the knots and centres of the sample fixed in their `predvars`
# codings  each factor's contrasts, so that no later option or locale changes them
# env      where the treatment's own code is evaluated
formula_basis <- function(variables, model, codings, env) {
  label <- deparse1(stats::formula(model))
  new_basis("formula", label, label, variables, term_products(0:length(variables$name)),
            kept = 1:2, plain = 1L + seq_along(variables$name), model = model,
            codings = codings, env = env)
}

#' @export
basis_design.ocppe_formula_basis <- function(basis, sample) {
  found <- formula_columns(basis$model, basis$codings, sample, basis$env)
  kept <- basis$variables$position
  new_design(found$columns[kept], plain_shapes(found$slopes[kept]), basis$variables)
}

#' @export
recipe_without.ocppe_formula_recipe <- function(recipe, names, sample) {
  model <- expand_dot(recipe$argument, sample)
  kept <- Filter(function(label) !any(all.vars(str2lang(label)) %in% names), labels(model))
  formula_recipe(stats::reformulate(c("1", kept), env = environment(model)), recipe$contrasts)
}

expand_dot <- function(formula, sample) {
  stats::terms(formula, data = list2DF(lapply(basis_columns(sample), function(column) numeric())))
}

formula_model <- function(formula, sample) {
  columns <- basis_columns(sample)
  terms <- expand_dot(formula, sample)
  lapply(as.list(attr(terms, "variables"))[-1], check_idioms, columns, environment(formula))
  outside <- setdiff(intersect(all.vars(terms), sample$data_names), names(columns))
  if (length(outside) > 0) {
    abort("basis", "The basis uses ", listing(ticks(outside)), ", which is neither the treatment ",
          "nor a control. Add it to the controls, or take it out of `basis`.")
  }
  unused <- setdiff(control_sources(sample), all.vars(terms))
  if (length(unused) > 0) {
    note("unused_controls", "The basis formula leaves out ", listing(ticks(unused)),
         ", so the estimates do not adjust for ", if (length(unused) > 1) "them." else "it.")
  }
  portable(attr(basis_frame(terms, columns), "terms"), exclude = names(columns))
}

basis_columns <- function(sample) {
  sample_columns(sample)[union(treatment_sources(sample), control_sources(sample))]
}

basis_frame <- function(terms, columns) {
  tryCatch(
    stats::model.frame(terms, columns, na.action = stats::na.pass),
    error = function(error) {
      abort("basis", "Cannot compute the basis: ", conditionMessage(error), ".")
    }
  )
}

# A matrix of contrasts per factor, with its levels as row names. Past two, each level has a column.
factor_codings <- function(frame, contrasts) {
  is_levelled <- function(column) is.character(column) || is.factor(column) || is.logical(column)
  lapply(Filter(is_levelled, frame), function(column) {
    levels <- if (is.logical(column)) c("FALSE", "TRUE") else levels(factor(column))
    if (length(levels) != 2) {
      return(structure(diag(length(levels)), dimnames = list(levels, levels)))
    }
    coding <- match.fun(contrasts[[1 + is.ordered(column)]])(levels)
    structure(coding, dimnames = list(levels, colnames(coding)))
  })
}

basis_matrix <- function(terms, codings, columns) {
  frame <- basis_frame(terms, columns)
  for (name in names(codings)) {
    levels <- rownames(codings[[name]])
    frame[[name]] <- if (length(levels) > 1) factor(frame[[name]], levels) else rep(1, nrow(frame))
  }
  codings <- Filter(function(coding) nrow(coding) > 1, codings)
  matrix <- stats::model.matrix(terms, frame, if (length(codings) > 0) codings)
  matrix[, attr(matrix, "assign") > 0, drop = FALSE]
}

formula_columns <- function(terms, codings, sample, env) {
  columns <- basis_columns(sample)
  treatment <- stats::setNames(list(sample_treatment(sample)), treatment_name(sample))
  if (length(attr(terms, "term.labels")) == 0) {
    return(list(columns = treatment, slopes = list(1)))
  }
  at <- function(columns) basis_matrix(terms, codings, columns)
  values <- at(columns)
  for (name in colnames(values)[!is.finite(colSums(values))]) {
    abort("basis", "The basis term ", ticks(name), " is missing or infinite in ",
          counted(sum(!is.finite(values[, name])), "row"), ". Change it, or use `subset`.")
  }
  slopes <- basis_slopes(at, values, sample, env)
  others <- which(colSums(values != treatment[[1]]) > 0)
  list(
    columns = c(treatment, lapply(others, function(j) as.double(values[, j]))),
    slopes = c(list(1), lapply(others, function(j) if (any(slopes[, j] != 0)) unname(slopes[, j])))
  )
}

# Central differences in the column behind the treatment, divided by the change in the treatment
# itself, which may be a transformation of that column.
basis_slopes <- function(basis_at, values, sample, env) {
  columns <- basis_columns(sample)
  source <- setdiff(treatment_sources(sample), control_sources(sample))[1]
  if (is.na(source)) {
    abort("basis", "A basis formula needs the treatment to be computed from a column of `data`.")
  }
  raw <- as.double(columns[[source]])
  spread <- stats::sd(raw)
  step <- pmax(1e-5 * if (all(raw > 0)) pmin(raw, spread) else spread, 1e-13 * abs(raw))
  at <- function(change) {
    columns[[source]] <- raw + change
    suppressWarnings(basis_at(columns))
  }
  treatment_at <- function(change) {
    columns[[source]] <- raw + change
    as.double(evaluate(sample$treatments[[1]], columns, env))
  }
  difference <- function(step) central_difference(at, step, treatment_at)
  slopes <- difference(step)
  moved <- seq_along(raw) %% 2 == 0
  shifted <- at(moved * spread) - values
  check_row_wise(cbind(shifted, treatment_at(moved * spread) - sample_treatment(sample)), moved,
                 source)
  size <- apply(abs(slopes), 2, max)
  steady <- apply(abs(difference(4 * step) - slopes), 2, stats::quantile, 0.999, na.rm = TRUE)
  stepped <- size == 0 & colSums(is.na(shifted) | shifted != 0) > 0
  for (name in colnames(values)[!is.finite(size) | steady > 0.1 * size | stepped]) {
    not_smooth(ticks(name), source)
  }
  slopes
}

not_smooth <- function(term, source) {
  abort("basis", "The effect is a slope, but ", term, " jumps or has no finite slope in ",
        ticks(source), ". Use smooth functions of the treatment, such as splines::ns().")
}

check_row_wise <- function(change, moved, source) {
  if (any(change[!moved, ] != 0, na.rm = TRUE)) {
    abort("basis", "The basis or the treatment uses a summary of ", ticks(source), ", such as its ",
          "mean, which would move along with it. Write the number itself, or use poly().")
  }
}
