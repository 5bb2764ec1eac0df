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
    return(stats::setNames(list(as.double(unclass(value))), name))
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

# The treatment and the controls as `columns`, with the `units` that stay or go together. A factor's
# dummies form one unit, or the order of its levels would matter.
model_columns <- function(sample) {
  model <- as.list(sample$model)
  if (has_arms(treatment_column(sample))) {
    model[[treatment_name(sample)]] <- sample_treatment(sample)
  }
  terms <- c(list(treatment_name(sample)), sample$control_terms)
  is_factor <- vapply(model, is.factor, NA)
  widths <- replace(lengths(model) / count_rows(sample), is_factor,
                    vapply(model[is_factor], nlevels, 0L))
  count <- sum(vapply(terms[-1], function(term) prod(widths[term]), 0))
  check_limit(cells(count, count_rows(sample)), "data_cells", "values (rows times variables)",
              "Use fewer controls or factor levels.")
  expanded <- lapply(terms, term_columns, model)
  units <- Map(function(term, columns) {
    if (any(is_factor[term])) rep(paste(term, collapse = ":"), length(columns)) else names(columns)
  }, terms, expanded)
  list(columns = do.call(c, expanded), units = unlist(units))
}

summarize_columns <- function(columns, sample, control) {
  call_core(core_summarize, list(columns = columns, weights = sample_weights(sample)), control)
}

# Describes the variables, and leaves out controls that are constant or add nothing to earlier ones.
# The attributes are their `columns`, and the share of the treatment's variance that they leave.
screen_variables <- function(sample, control) {
  make_room(count_rows(sample))
  expanded <- model_columns(sample)
  columns <- expanded$columns
  units <- expanded$units
  input <- list(columns = columns, outcome = sample_outcome(sample),
                weights = sample_weights(sample))
  found <- call_core(core_screen, input, control)
  is_control <- seq_along(columns) > 1
  varying <- is_control & found$summary$scale > 0
  report_dropped_controls(units[is_control & !units %in% units[varying]], "constant")
  kept <- varying & units %in% units[found$independent]
  report_dropped_controls(units[varying & !kept], "determined by earlier controls")
  check_unclustered(sample, columns[varying])
  check_explained(sample, found$unexplained, names(columns)[found$closest])
  is_whole_unit <- function(j, role) {
    sum(units == units[j]) == 1 ||
      splits_in_order(columns[units == units[j]],
                      as_dose(sample$model[[role_names(sample)[[role]]]]))
  }
  for (role in names(found$determines)) {
    determined <- Filter(function(j) kept[j] && is_whole_unit(j, role), found$determines[[role]])
    check_monotone(sample, role, names(columns)[determined])
  }
  check_strays(found$strays, names(columns))
  unreported <- !found$products %in% found$determines$treatment
  check_products(sample, names(columns)[found$products[unreported]],
                 names(columns)[found$partners[unreported]])
  kept <- which(kept | !is_control)
  structure(columns = columns[kept], unexplained = found$unexplained[1], c(
    list(position = kept, name = names(columns)[kept]), lapply(found$summary, `[`, kept),
    list(unit = units[kept], group = match(units[kept], units[kept]))
  ))
}

# One level of a factor may hold the lowest `values` by itself, as a unit of a panel can. The factor
# is a function of them only if no two of its levels overlap.
splits_in_order <- function(dummies, values) {
  spans <- vapply(Filter(function(dummy) any(dummy != 0), dummies), function(dummy) {
    range(values[dummy != 0])
  }, c(0, 0))
  spans <- spans[, order(spans[1, ]), drop = FALSE]
  all(spans[1, -1] > spans[2, -ncol(spans)])
}

report_dropped_controls <- function(names, reason) {
  if (length(names) > 0) {
    names <- unique(names)
    note("dropped_controls", "Dropped ", counted(length(names), "control"), " as ", reason, ": ",
         listing(ticks(names)), ".")
  }
}

# Whether rows that are alike in the model's variables `names` have one `value`.
is_function_of <- function(value, names, sample) {
  columns <- do.call(c, unname(Map(variable_columns, sample$model[names], names)))
  max(combination_ids(c(columns, list(value)))) == max(combination_ids(columns))
}

# The controls as they were written, but for a spline or the like the columns behind it.
written_controls <- function(sample) {
  names <- unique(unlist(sample$control_terms))
  is_basis <- vapply(sample$model[names], function(column) NCOL(column) > 1, NA)
  names <- unique(unlist(Map(function(name, is_basis) {
    if (is_basis) sample$control_sources[[name]] else name
  }, names, is_basis)))
  columns <- sample_columns(sample)[names]
  columns <- lapply(columns, function(x) if (is.character(x)) factor(x) else x)
  do.call(c, unname(Map(variable_columns, columns, names)))
}
