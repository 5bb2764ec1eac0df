# From the model frame to the numeric variables that the basis multiplies.

# Collinearity is looked for up to this many variables; past it the lasso alone deals with it.
most_correlated <- 2000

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
  model <- as.list(fit$model)
  width <- pmax(lengths(model) / nrow(fit$model), lengths(lapply(model, attr, "levels")))
  widths <- vapply(fit$control_terms, function(term) prod(width[term]), 0)
  check_limit(sum(widths) * nrow(fit$model), "data_cells", "values (rows times variables)",
              "Use fewer controls or factor levels.")
  by_term <- lapply(c(list(fit$treatment), fit$control_terms), term_columns, model)
  list(columns = do.call(c, by_term), term = rep(seq_along(by_term) - 1, lengths(by_term)))
}

summarize_columns <- function(columns, fit) {
  call_core(core_summarize, list(columns = columns, weights = fit_weights(fit)), fit$control)
}

# Describes the variables, and leaves out controls that are constant or add nothing to earlier ones.
screen_variables <- function(fit, expanded) {
  columns <- expanded$columns
  summary <- summarize_columns(c(columns, fit$model[1]), fit)
  outcome <- length(columns) + 1
  terms <- c(list(fit$treatment), fit$control_terms)[expanded$term + 1]
  term_names <- vapply(terms, paste, "", collapse = ":")
  factors <- names(which(vapply(fit$model, is.factor, NA)))
  levelled <- vapply(terms, function(term) any(term %in% factors), NA)
  # The dummies of a factor stay or go together, or the order of its levels would matter.
  units <- ifelse(levelled, term_names, names(columns))
  varying <- setdiff(which(summary$scale[-outcome] > 0), 1)
  report_dropped_controls(setdiff(units[-1], units[varying]), "constant")
  found <- find_collinear(fit, c(columns, fit$model[1]), summary, varying, outcome)
  kept <- varying[units[varying] %in% units[found$independent]]
  report_dropped_controls(setdiff(units[varying], units[kept]), "determined by earlier controls")
  check_explained(fit, found$unexplained, found$closest)
  check_monotone(fit, columns[kept], summary$minority_rows[kept])
  kept <- c(1, kept)
  list(
    position = kept,
    name = names(columns)[kept],
    center = summary$center[kept],
    scale = summary$scale[kept],
    is_dummy = summary$is_dummy[kept],
    minority_rows = summary$minority_rows[kept],
    group = match(units[kept], units[kept])
  )
}

find_collinear <- function(fit, columns, summary, controls, outcome) {
  count <- length(controls)
  if (count == 0 || count > most_correlated) {
    return(list(independent = controls))
  }
  order <- c(controls, 1, outcome)
  design <- list(columns = columns[order], center = summary$center[order],
                 scale = summary$scale[order])
  input <- list(design = design, weights = fit_weights(fit), targets = 2)
  found <- call_core(core_collinearity, input, fit$control)
  strength <- abs(found$correlation[seq_len(count), , drop = FALSE])
  closest <- names(columns)[controls][c(which.max(strength[, count + 1]),
                                        which.max(strength[, count + 2]))]
  if (count <= nrow(fit$model) / 2) {
    return(list(independent = controls[found$kept], unexplained = found$unexplained,
                closest = closest))
  }
  # With nearly as many controls as rows, anything is a combination of them: only copies count.
  copies <- strength[, seq_len(count)] > 1 - 1e-10 & upper.tri(diag(count))
  list(
    independent = controls[colSums(copies) == 0],
    unexplained = 1 - apply(strength[, count + 1:2], 2, max)^2,
    closest = closest
  )
}

report_dropped_controls <- function(names, reason) {
  if (length(names) > 0) {
    note("dropped_controls", "Dropped ", counted(length(names), "control"), " as ", reason, ": ",
         listing(ticks(names)), ".")
  }
}
