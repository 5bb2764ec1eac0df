# The sample: the rows that a fit uses, with their columns, weights and dependence.

# outcome          its name in `model`
# treatments       the code of each, by its name in `model`
# control_terms    for each term, the names in `model` of the variables that it multiplies
# effects          the same for each fixed effect, by name
# control_sources  for each of those variables, the columns that it is computed from
# model            the variables, with the outcome first
# raw              the other columns that they are computed from
# weights          averaging one, or NULL
# dependence       from `new_dependence()`
# data_names       all names in the data, to tell a column from another object
# positions        of the rows in the data, if a subset chose them
# dropped          how many rows were left out, by cause
# omitted          which of those in the subset were left out, as R's `na.action` has it
# instruments      from `kept_instruments()`, or NULL
# table            what tells the data from other tables; see `mark_table()`
# row_names        those of the rows, unless they only count them
# kinds            for each treatment, from `new_treatment()`, once the procedure has chosen them
# among            the rows that are asked about, from `find_among()`, or NULL for all
# titles           the variable labels of its columns, by name, or NULL
new_sample <- function(outcome, treatments, control_terms, effects, control_sources, model, raw,
                       weights, dependence, data_names, positions, dropped, omitted,
                       instruments = NULL, table = NULL, row_names = NULL, kinds = NULL,
                       among = NULL, titles = NULL) {
  fields <- c(as.list(environment()), list(na.action = omitted))
  new_record(
    "sample", fields[names(fields) != "omitted"],
    outcome = identical(outcome, names(model)[1]),
    treatments = length(treatments) > 0 && all(names(treatments) %in% names(model)),
    control_terms = all(unlist(control_terms) %in% names(model)),
    effects = all(unlist(effects) %in% names(model)),
    control_sources = is.list(control_sources), model = is.data.frame(model),
    raw = all(vapply(raw, NROW, 0) == nrow(model)),
    weights = length(weights) %in% c(0, nrow(model)),
    dependence = inherits(dependence, "ocppe_dependence"),
    positions = length(positions) %in% c(0, nrow(model)), dropped = is.list(dropped),
    row_names = length(row_names) %in% c(0, nrow(model)),
    kinds = length(kinds) %in% c(0, length(treatments)),
    among = length(among$rows) %in% c(0, nrow(model))
  )
}

# A new sample on the same rows, which differs from `sample` in the fields given.
revised_sample <- function(sample, ...) {
  names(sample)[names(sample) == "na.action"] <- "omitted"
  revised(sample, new_sample, ...)
}

# `given` comes from `read_call()`. Rows that lack one of the `needed` values are dropped.
make_sample <- function(given, na_action, recipe, needed = given$values) {
  parts <- given$parts
  rows <- choose_rows(needed, given$arguments, given$rows, na_action)
  effects <- absorbed_terms(recipe, parts, lapply(given$values, take_rows, rows$kept))
  rows <- without_lone_rows(rows, effects, given)
  raw <- lapply(given$columns, take_rows, rows$kept)
  values <- Map(on_kept_rows, given$values, given$expressions,
                MoreArgs = list(rows$kept, raw, given$env))
  model <- typed_model(values, given$expressions, parts, unlist(effects))
  check_coding(given, raw, model, rows$kept, effects)
  check_panel_controls(parts, model, effects, names(given$arguments$cluster$columns))
  weights <- kept_weights(given$arguments$weights$columns, rows$kept)
  new_sample(
    outcome = names(model)[1], treatments = parts$treatments,
    effects = without_nested(effects, model),
    control_terms = parts$terms[!parts$terms %in% effects],
    control_sources = lapply(lapply(parts$variables, all.vars),
                             function(used) used[used %in% names(raw)]),
    model = model, raw = raw[!names(raw) %in% names(model)], weights = weights,
    dependence = read_dependence(given$arguments, rows$kept),
    data_names = given$data_names, positions = if (!is.null(given$arguments$subset)) rows$kept,
    dropped = rows$dropped, omitted = rows$omitted,
    instruments = kept_instruments(given, rows$kept),
    table = given$table, row_names = take_rows(given$row_names, rows$kept), titles = given$titles
  )
}

# Labels and spellings that would be taken at face value, and an id that would be taken as a number.
check_coding <- function(given, raw, model, kept, effects) {
  arguments <- given$arguments[intersect(c("weights", "cluster", "strata"), names(given$arguments))]
  by_row <- do.call(c, unname(lapply(arguments, `[[`, "columns")))
  effects <- given$parts$variables[unlist(effects)]
  sources <- c(all.vars(as.expression(effects)), given$arguments$cluster$sources,
               given$arguments$strata$sources)
  check_rounded_ids(c(raw[names(raw) %in% sources],
                      by_row[!names(by_row) %in% names(given$arguments$weights$columns)]))
  is_coded <- function(column) !is.numeric(column) || !is.null(value_labels(column))
  by_row <- lapply(Filter(is_coded, c(by_row, given$arguments$instrument$columns)), take_rows, kept)
  check_missing_labels(c(raw, by_row))
  check_categories(c(model, by_row))
  ids <- intersect(names(given$arguments$cluster$columns), unlist(given$parts$terms))
  for (name in names(Filter(function(x) is.numeric(x) && length(unique(x)) > 2, model[ids]))) {
    note("numeric_id", ticks(name), " is a cluster, but among the controls it counts as a number. ",
         "For a fixed effect, put it after a second `|`.")
  }
}

# As in lm(), variables are computed on all rows. Bases with knots or orthogonal columns are
# computed again on the rows that are kept, so that dropped rows do not shape them.
on_kept_rows <- function(value, expression, kept, raw, env) {
  is_basis <- is.call(expression) && is.matrix(value) && all(all.vars(expression) %in% names(raw))
  if (is_basis && !is.null(kept)) {
    again <- evaluate(expression, raw, env)
    if (is.matrix(again) && nrow(again) == length(kept) && !anyNA(again)) {
      return(plain_column(again))
    }
  }
  take_rows(value, kept)
}

typed_model <- function(values, expressions, parts, absorbed) {
  roles <- rep(c("outcome", "treatment", "control"),
               c(1, length(parts$treatments), length(parts$variables)))
  roles[roles == "control" & !names(values) %in% unlist(parts$terms)] <- "effect"
  as_frame(Map(function(value, name, expression, role) {
    if (role == "effect") {
      return(as_group_column(value, name))
    }
    if (role == "treatment") {
      return(as_treatment_column(value, name))
    }
    if (role == "outcome") {
      return(as_numbers(value, name, role))
    }
    as_control_column(value, name, is.call(expression) && is.factor(value), name %in% parts$dotted,
                      name %in% absorbed)
  }, values, names(values), expressions, roles))
}

kept_weights <- function(columns, kept) {
  if (is.null(columns)) {
    return(NULL)
  }
  weights <- as.double(take_rows(columns[[1]], kept))
  weights <- weights / max(weights)
  if (effective_size(weights) < min(fewest_rows, length(weights) / 2)) {
    warn("uneven_weights", "The weights ", ticks(names(columns)), " are so uneven that the ",
         counted(length(weights), "row"), " count as ", big(effective_size(weights)), ", too few ",
         "to trust a standard error. Check the largest weights, or trim them.")
  }
  weights / mean(weights)
}

effective_rows <- function(sample) {
  if (is.null(sample$weights)) count_rows(sample) else effective_size(sample$weights)
}

# A fit asks for these so often that the methods of a data frame would show in its time.

count_rows <- function(sample) {
  .row_names_info(sample$model, 2L)
}

sample_outcome <- function(sample) {
  .subset2(sample$model, 1)
}

sample_weights <- function(sample) {
  sample$weights %||% rep(1, count_rows(sample))
}

# The data's own columns that the fit uses, on its rows.
sample_columns <- function(sample) {
  c(sample$model, sample$raw)
}

control_sources <- function(sample) {
  unique(unlist(sample$control_sources, use.names = FALSE))
}

outcome_sources <- function(sample) {
  c(sample$outcome, all.vars(tryCatch(str2lang(sample$outcome), error = nothing)))
}

# Some `rows`, with their outcomes, treatments, weights and clusters alone.
sample_of_rows <- function(sample, rows) {
  weights <- sample$weights[rows]
  revised_sample(
    sample, model = as_frame(lapply(sample$model[c(sample$outcome, names(sample$treatments))],
                                    take_rows, rows)),
    raw = list(), control_terms = list(), effects = list(), positions = NULL, row_names = NULL,
    kinds = NULL, among = NULL, weights = if (!is.null(weights)) weights / mean(weights),
    dependence = clustered(lapply(sample$dependence$clusters, group_codes, rows))
  )
}

# These are for a sample with one treatment.

treatment_kind <- function(sample) {
  sample$kinds[[1]]
}

treatment_name <- function(sample) {
  names(sample$treatments)
}

treatment_code <- function(sample) {
  deparse1(sample$treatments[[1]], backtick = TRUE)
}

treatment_column <- function(sample) {
  .subset2(sample$model, treatment_name(sample))
}

sample_treatment <- function(sample) {
  as_dose(treatment_column(sample))
}

treatment_sources <- function(sample) {
  intersect(all.vars(sample$treatments[[1]]), names(sample_columns(sample)))
}

# A sample for each treatment, in which the others are controls.
treatment_samples <- function(sample) {
  if (length(sample$treatments) == 1) {
    return(list(sample))
  }
  known <- names(sample_columns(sample))
  lapply(seq_along(sample$treatments), function(j) {
    others <- sample$treatments[-j]
    sources <- lapply(others, function(code) intersect(all.vars(code), known))
    revised_sample(sample, treatments = sample$treatments[j], kinds = sample$kinds[j],
                   control_terms = c(as.list(names(others)), sample$control_terms),
                   control_sources = c(sample$control_sources, sources))
  })
}

# The sample that `treatment_samples()` made these of.
joint_sample <- function(samples) {
  first <- samples[[1]]
  treatments <- do.call(c, lapply(samples, `[[`, "treatments"))
  is_own <- seq_along(first$control_terms) >= length(treatments)
  sources <- first$control_sources[!names(first$control_sources) %in% names(treatments)[-1]]
  revised_sample(first, treatments = treatments, kinds = do.call(c, lapply(samples, `[[`, "kinds")),
                 control_terms = first$control_terms[is_own], control_sources = sources)
}

# An offer's sample has its instrument in the treatment's place; see `estimator_samples()`.
treatment_role <- function(sample) {
  if (is.null(treatment_kind(sample)[["offered"]])) "treatment" else "instrument"
}

instrument_names <- function(sample) {
  if (treatment_role(sample) == "instrument") treatment_name(sample) else
    names(sample$instruments$columns)
}

# For messages: its role and its name.
treatment_phrase <- function(sample) {
  paste(treatment_role(sample), ticks(treatment_name(sample)))
}
