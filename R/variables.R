# From the model frame to the numeric variables that the basis multiplies.

# One variable's numeric columns. A factor gets a dummy for every level, so that the choice of a
# reference does not matter; with two levels one dummy says it all, except in an interaction.
variable_columns <- function(value, name, every_level = FALSE) {
  if (is.factor(value)) {
    levels <- if (nlevels(value) == 2 && !every_level) 2 else seq_len(nlevels(value))
    codes <- as.integer(value)
    columns <- lapply(levels, function(level) as.double(codes == level))
    return(stats::setNames(columns, paste0(name, "=", levels(value)[levels])))
  }
  if (is.null(dim(value)) || NCOL(value) == 1) {
    return(`names<-`(list(as.double(unclass(value))), name))
  }
  columns <- lapply(seq_len(ncol(value)), function(j) as.double(value[, j]))
  stats::setNames(columns, paste0(name, "[", colnames(value) %||% seq_along(columns), "]"))
}

term_columns <- function(term, model) {
  if (length(term) == 1) {
    return(variable_columns(model[[term]], term))
  }
  multiply <- function(left, right) {
    pairs <- expand.grid(a = seq_along(left), b = seq_along(right))
    products <- Map(`*`, left[pairs$a], right[pairs$b])
    stats::setNames(products, paste0(names(left)[pairs$a], ":", names(right)[pairs$b]))
  }
  expand <- function(name) variable_columns(model[[name]], name, every_level = TRUE)
  Reduce(multiply, lapply(term, expand))
}

# The treatment and the controls as columns, with the term each came from (0 for the treatment).
model_columns <- function(fit) {
  model <- unclass(fit$model)
  terms <- c(list(fit$treatment), fit$control_terms)
  firsts <- model[vapply(terms, `[`, "", 1)]
  plain <- lengths(terms) == 1 & are_plain_numbers(firsts)
  width <- function(x) if (is.factor(x)) nlevels(x) else NCOL(x)
  widths <- vapply(terms[!plain], function(term) prod(vapply(model[term], width, 0)), 0)
  check_limit((sum(plain[-1]) + sum(widths)) * count_rows(fit), "data_cells",
              "values (rows times variables)", "Use fewer controls or factor levels.")
  expanded <- lapply(terms[!plain], term_columns, model)
  term <- c(which(plain), rep(which(!plain), lengths(expanded)))
  columns <- c(lapply(firsts[plain], as.double), unlist(expanded, recursive = FALSE))
  in_order <- if (is.unsorted(term)) order(term) else TRUE
  list(columns = columns[in_order], term = as.vector(term[in_order]) - 1)
}

summarize_columns <- function(columns, fit) {
  call_core(core_summarize, list(columns = columns, weights = fit_weights(fit)), fit$control)
}

# Describes the variables, and leaves out controls that are constant or add nothing to earlier ones.
screen_variables <- function(fit, expanded) {
  columns <- expanded$columns
  input <- list(columns = columns, outcome = fit_outcome(fit), weights = fit_weights(fit))
  found <- call_core(core_screen, input, fit$control)
  units <- column_units(fit, expanded)
  control <- seq_along(columns) > 1
  varying <- control & found$summary$scale > 0
  report_dropped_controls(units[control & !units %in% units[varying]], "constant")
  kept <- varying & units %in% units[found$independent]
  report_dropped_controls(units[varying & !kept], "determined by earlier controls")
  check_explained(fit, found$unexplained, names(columns)[found$closest])
  for (role in names(found$determines)) {
    determined <- found$determines[[role]]
    check_monotone(fit, role, names(columns)[determined[kept[determined]]])
  }
  check_strays(found$strays, names(columns))
  unreported <- !found$products %in% found$determines$treatment
  check_products(fit, names(columns)[found$products[unreported]],
                 names(columns)[found$partners[unreported]])
  kept <- which(kept | !control)
  c(list(position = kept, name = names(columns)[kept]), lapply(found$summary, `[`, kept),
    list(group = match(units[kept], units[kept])))
}

# Columns of one unit stay or go together. A factor's dummies form one, or the order of its levels
# would matter.
column_units <- function(fit, expanded) {
  units <- names(expanded$columns)
  classed <- .subset(fit$model, vapply(unclass(fit$model), is.object, NA))
  factors <- names(classed)[vapply(classed, is.factor, NA)]
  if (length(factors) > 0) {
    terms <- c(list(fit$treatment), fit$control_terms)[expanded$term + 1]
    levelled <- vapply(terms, function(term) any(term %in% factors), NA)
    units[levelled] <- vapply(terms[levelled], paste, "", collapse = ":")
  }
  units
}

report_dropped_controls <- function(names, reason) {
  if (length(names) > 0) {
    names <- unique(names)
    note("dropped_controls", "Dropped ", counted(length(names), "control"), " as ", reason, ": ",
         listing(ticks(names)), ".")
  }
}
