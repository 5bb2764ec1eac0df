# A user's own basis formula: each of its columns is a variable, differentiated numerically.

# The formula's terms, with the knots and centres of the sample fixed in their `predvars`.
custom_basis <- function(fit, formula) {
  columns <- basis_columns(fit)
  terms <- stats::terms(formula, data = list2DF(lapply(columns, function(column) numeric())))
  outside <- setdiff(intersect(all.vars(terms), fit$data_names), names(columns))
  if (length(outside) > 0) {
    abort("basis", "The basis uses ", listing(ticks(outside)), ", which is neither the treatment ",
          "nor a control. Add it to the controls, or take it out of `basis`.")
  }
  unused <- setdiff(control_sources(fit), all.vars(terms))
  if (length(unused) > 0) {
    note("unused_controls", "The basis formula leaves out ", listing(ticks(unused)),
         ", so the estimates do not adjust for ", if (length(unused) > 1) "them." else "it.")
  }
  portable(attr(basis_frame(terms, columns), "terms"), exclude = names(columns))
}

basis_columns <- function(fit) {
  fit_columns(fit)[union(treatment_sources(fit), control_sources(fit))]
}

basis_frame <- function(terms, columns) {
  tryCatch(
    stats::model.frame(terms, columns, na.action = stats::na.pass),
    error = function(error) {
      abort("basis", "Cannot compute the basis: ", conditionMessage(error), ".")
    }
  )
}

basis_matrix <- function(terms, columns) {
  frame <- basis_frame(terms, columns)
  for (name in names(Filter(function(column) is.character(column) || is.factor(column), frame))) {
    levelled <- factor(frame[[name]])
    frame[[name]] <- if (nlevels(levelled) > 1) levelled else rep(1, nrow(frame))
  }
  every_level <- lapply(Filter(function(column) nlevels(column) > 2, frame), stats::contrasts,
                        contrasts = FALSE)
  matrix <- stats::model.matrix(terms, frame, if (length(every_level) > 0) every_level)
  matrix[, attr(matrix, "assign") > 0, drop = FALSE]
}

custom_columns <- function(fit, terms) {
  columns <- basis_columns(fit)
  treatment <- stats::setNames(list(fit_treatment(fit)), fit$treatment)
  if (length(attr(terms, "term.labels")) == 0) {
    return(list(columns = treatment, slopes = list(1)))
  }
  values <- basis_matrix(terms, columns)
  for (name in colnames(values)[!is.finite(colSums(values))]) {
    abort("basis", "The basis term ", ticks(name), " is missing or infinite in ",
          counted(sum(!is.finite(values[, name])), "row"), ". Change it, or use `subset`.")
  }
  slopes <- basis_slopes(fit, terms, columns, values)
  others <- which(colSums(values != treatment[[1]]) > 0)
  list(
    columns = c(treatment, lapply(others, function(j) as.double(values[, j]))),
    slopes = c(list(1), lapply(others, function(j) if (any(slopes[, j] != 0)) unname(slopes[, j])))
  )
}

# Central differences in the column behind the treatment, divided by the change in the treatment
# itself, which may be a transformation of that column.
basis_slopes <- function(fit, terms, columns, values) {
  source <- setdiff(treatment_sources(fit), control_sources(fit))[1]
  if (is.na(source)) {
    abort("basis", "A basis formula needs the treatment to be computed from a column of `data`.")
  }
  raw <- as.double(columns[[source]])
  spread <- stats::sd(raw)
  step <- pmax(1e-5 * if (all(raw > 0)) pmin(raw, spread) else spread, 1e-13 * abs(raw))
  at <- function(change) {
    columns[[source]] <- raw + change
    moved <- suppressWarnings(basis_matrix(terms, columns))
    if (!identical(dim(moved), dim(values))) not_smooth("a factor in the basis", source)
    moved
  }
  treatment_at <- function(change) {
    columns[[source]] <- raw + change
    as.double(evaluate(fit$treatment_expression, columns, environment(fit$formula)))
  }
  difference <- function(h) (at(h) - at(-h)) / (treatment_at(h) - treatment_at(-h))
  slopes <- difference(step)
  moved <- seq_along(raw) %% 2 == 0
  shifted <- at(moved * spread) - values
  check_row_wise(cbind(shifted, treatment_at(moved * spread) - fit_treatment(fit)), moved, source)
  size <- apply(abs(slopes), 2, max)
  steady <- apply(abs(difference(4 * step) - slopes), 2, stats::quantile, 0.999, na.rm = TRUE)
  stepped <- size == 0 & colSums(shifted != 0, na.rm = TRUE) > 0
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
