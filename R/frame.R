few_clusters <- 30
few_effective_clusters <- 10

# From a call's formula, data, weights, cluster, subset and na.action to the rows of a fit.
build_frame <- function(formula, data, arguments, env, basis, na_action) {
  data <- as_data(data)
  extras <- list()
  for (name in names(arguments)) {
    extras[[name]] <- row_argument(arguments[[name]], name, data, env)
  }
  taken <- c(extras$weights$columns, extras$cluster$columns)
  parts <- formula_parts(formula, names(data)[!names(data) %in% taken], basis)
  home <- environment(formula) %||% env
  expressions <- c(list(parts$outcome, parts$treatment), parts$variables)
  names(expressions) <- variable_names(expressions)
  source <- source_columns(expressions, data, home)
  values <- compute_variables(expressions, source, home)
  rows <- choose_rows(values, extras, source$rows, na_action)
  raw <- source$columns
  if (!is.null(rows$kept)) {
    raw <- lapply(raw, take_rows, rows$kept)
    values <- Map(on_kept_rows, values, expressions, MoreArgs = list(rows$kept, raw, home))
  }
  model <- typed_model(values, expressions, parts$dotted)
  weights <- kept_weights(extras$weights, rows$kept)
  list(
    formula = portable(expanded_formula(parts, home), exclude = c(names(raw), source$holders)),
    outcome = names(model)[1],
    treatment = names(model)[2],
    control_terms = parts$terms,
    control_sources = variable_sources(parts$variables, names(raw)),
    treatment_expression = parts$treatment,
    data_names = names(data),
    model = model,
    raw = raw[!names(raw) %in% names(model)],
    weights = weights,
    cluster = kept_clusters(extras$cluster, rows$kept, weights),
    cluster_name = extras$cluster$label,
    dropped = rows$dropped,
    na.action = rows$omitted
  )
}

# An argument given as a bare name, a string, a one-sided formula or a vector.
row_argument <- function(argument, name, data, env) {
  expression <- argument$expression
  in_data <- function(expression, env) {
    evaluate(expression, data_columns(data, all.vars(expression)), env, ticks(name))
  }
  value <- if (any(sources_of(expression) %in% names(data))) {
    in_data(expression, env)
  } else {
    tryCatch(argument$force(), error = function(error) in_data(expression, env))
  }
  if (is.character(value) && length(value) == 1) {
    value <- stats::as.formula(call("~", as.name(value)), emptyenv())
  }
  if (is_one_sided(value)) {
    expression <- value[[2]]
    if (name == "cluster" && length(term_table(expression)$variables) > 1) {
      abort("cluster", "`cluster` takes one variable, but it is ", ticks(deparse1(value)),
            ". Use the coarser one, or join them with interaction().")
    }
    value <- in_data(expression, environment(value))
  }
  if (is.null(value)) {
    return(NULL)
  }
  named <- intersect(sources_of(expression), names(data))
  same <- vapply(seq_along(data), function(j) identical(.subset2(data, j), value), NA)
  list(
    value = plain_column(value, name),
    label = if (is.language(expression)) variable_name(expression) else name,
    columns = if (length(named) > 0) named else names(data)[same]
  )
}

# The columns behind the model's variables, from the data or else from the formula's environment.
source_columns <- function(expressions, data, env) {
  names <- all.vars(as.expression(expressions))
  columns <- data_columns(data, names)
  rows <- if (is.data.frame(data)) nrow(data) else NROW(evaluate(expressions[[1]], columns, env))
  if (length(columns) == length(names)) {
    return(list(columns = columns, rows = rows))
  }
  outside <- mget(setdiff(names, names(columns)), env, ifnotfound = list(NULL), inherits = TRUE)
  per_row <- vapply(outside, function(value) NROW(value) == rows && !is.function(value), NA)
  atomic <- vapply(outside, function(value) is.atomic(value) && !is.null(value), NA)
  found <- outside[per_row & atomic]
  list(
    columns = c(columns, Map(plain_column, found, names(found))),
    rows = rows,
    holders = names(outside)[per_row & !atomic]
  )
}

compute_variables <- function(expressions, source, env) {
  values <- `names<-`(source$columns[names(expressions)], names(expressions))
  ready <- are_names(expressions) & are_plain_numbers(values) & lengths(values) == source$rows
  for (j in which(!ready)) {
    values[[j]] <- compute_variable(expressions[[j]], names(expressions)[j], source, env)
  }
  values
}

compute_variable <- function(expression, name, source, env) {
  if (is.name(expression) && name %in% names(source$columns)) {
    value <- source$columns[[name]]
  } else {
    inputs <- source$columns[names(source$columns) %in% all.vars(expression)]
    value <- tryCatch(evaluate(expression, inputs, env), ocppe_error_evaluation = function(error) {
      # poly() and its like refuse missing values, so they get the complete rows only.
      complete <- !Reduce(`|`, lapply(inputs, is_missing_row), FALSE)
      if (all(complete)) stop(error)
      value <- evaluate(expression, lapply(inputs, take_rows, complete), env)
      take_rows(value, ifelse(complete, cumsum(complete), NA))
    })
    value <- plain_column(value, name)
  }
  check_column(value, name, source$rows)
  value
}

# As in lm(), variables are computed on all rows. Bases with knots or orthogonal columns are
# computed again on the rows that are kept, so that dropped rows do not shape them.
on_kept_rows <- function(value, expression, kept, raw, env) {
  if (is.call(expression) && is.matrix(value) && all(all.vars(expression) %in% names(raw))) {
    again <- evaluate(expression, raw, env)
    if (is.matrix(again) && nrow(again) == length(kept) && !anyNA(again)) {
      return(again)
    }
  }
  take_rows(value, kept)
}

typed_model <- function(values, expressions, dotted) {
  names <- names(values)
  values[[1]] <- as_numbers(values[[1]], names[1], "outcome")
  values[[2]] <- as_numbers(values[[2]], names[2], "treatment")
  for (j in which(!are_unremarkable(values) & seq_along(values) > 2)) {
    deliberate <- is.call(expressions[[j]]) && is.factor(values[[j]])
    values[[j]] <- as_control_column(values[[j]], names[j], deliberate, names[j] %in% dotted)
  }
  as_frame(values)
}

# Unlike data.frame(), this keeps names and matrix columns as they are, and copies nothing.
as_frame <- function(columns) {
  attr(columns, "row.names") <- .set_row_names(NROW(columns[[1]])) # nolint: object_name_linter.
  `class<-`(columns, "data.frame")
}

kept_weights <- function(argument, kept) {
  if (is.null(argument)) {
    return(NULL)
  }
  weights <- as.double(if (is.null(kept)) argument$value else argument$value[kept])
  weights <- weights / max(weights)
  if (effective_size(weights) < min(fewest_rows, length(weights) / 2)) {
    warn("uneven_weights", "The weights ", ticks(argument$label), " are so uneven that the ",
         counted(length(weights), "row"), " count as ", big(effective_size(weights)), ", too few ",
         "to trust a standard error. Check the largest weights, or trim them.")
  }
  weights / mean(weights)
}

kept_clusters <- function(argument, kept, weights) {
  if (is.null(argument)) {
    return(NULL)
  }
  ids <- as.vector(attr(argument$value, "exact") %||% argument$value)
  ids <- if (is.null(kept)) ids else ids[kept]
  clusters <- match(ids, unique(ids))
  count <- max(clusters)
  if (count < 2) {
    abort("cluster", ticks(argument$label), " puts all rows in one cluster, which leaves no way ",
          "to estimate a standard error. Use a finer `cluster`, or none.")
  }
  sizes <- if (is.null(weights)) tabulate(clusters) else rowsum(weights, clusters)
  remedy <- "Use a finer `cluster` if the design allows it, or read the intervals as optimistic."
  if (count < few_clusters) {
    warn("few_clusters", ticks(argument$label), " has only ", count, " clusters. With fewer than ",
         few_clusters, ", standard errors tend to be too small. ", remedy)
  } else if (effective_size(sizes) < few_effective_clusters) {
    warn("few_clusters", "The ", big(count), " clusters of ", ticks(argument$label), " are so ",
         "uneven that they count as ", big(effective_size(sizes)), "; the largest holds ",
         percent(max(sizes) / sum(sizes)), " of the sample. Standard errors then tend to be too ",
         "small. ", remedy)
  }
  clusters
}

# For each variable, the `known` columns that it is computed from.
variable_sources <- function(variables, known) {
  sources <- `names<-`(as.list(names(variables)), names(variables))
  for (j in which(!are_names(variables) | !names(variables) %in% known)) {
    sources[[j]] <- intersect(all.vars(variables[[j]]), known)
  }
  sources
}
