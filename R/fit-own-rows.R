# Going back from a fit to its data. A name may have come to mean other data since the fit was made,
# so what is found under it counts only if it still has the fit's rows and values.

ask_for_data <- function(reason) {
  abort("data_changed", reason, ", but the data that the fit was made on cannot be found, or no ",
        "longer has the fit's rows and values. Give it with `data =` in update().")
}

# The fit's `data` and the `positions` of its rows there, or NULL if that cannot be vouched for.
find_data <- function(fit, env) {
  sample <- fit$sample
  kept <- sample_columns(sample)
  kept <- kept[names(kept) %in% sample$data_names]
  tryCatch(quietly({
    source <- as_data(eval(fit$call$data, env))
    data <- if (is_survey_design(source)) source$variables else source
    found <- data_columns(data, names(kept))
    total <- NROW(found[[1]])
    positions <- sample$positions %||% own_positions(fit, data, total, env)
    same <- length(found) == length(kept) && length(positions) == count_rows(sample) &&
      all(mapply(same_values, lapply(found, take_rows, positions), kept))
    if (same) list(source = source, data = data, positions = positions, total = total)
  }), error = function(error) NULL)
}

whole_data <- function(fit, env) {
  find_data(fit, env)$source
}

own_positions <- function(fit, data, total, env) {
  written <- fit$request$rows[names(fit$request$rows) == "subset"]
  subset <- read_row_arguments(lapply(written, rewritten_argument, env), data)$subset
  chosen <- subset_rows(subset$columns[[1]], total)
  chosen[!seq_along(chosen) %in% fit$sample$na.action]
}

# Weights and clusters that were not columns of the data may have changed too.
check_same_arguments <- function(fit, given, changed, env) {
  positions <- find_data(fit, env)$positions
  columns <- function(name) if (!name %in% changed) given$arguments[[name]]$columns
  weights <- quietly(kept_weights(columns("weights"), positions))
  clusters <- lapply(columns("cluster"), group_codes, positions)
  is_own <- function(codes) any(vapply(fit$sample$dependence$clusters, identical, NA, codes))
  same <- (is.null(weights) || isTRUE(all.equal(weights, fit$weights))) &&
    all(vapply(clusters, is_own, NA))
  if (!same) ask_for_data("A new `subset` needs the weights and clusters of all rows")
}

# The data for code that uses `names`. If it `is_new`, the data that the fit was made on is
# preferred to the fit's own columns, since a lag or a mean depends on all rows.
data_for <- function(fit, names, env, is_new) {
  sample <- fit$sample
  own <- sample_columns(sample)
  lacking <- intersect(setdiff(names, names(own)), sample$data_names)
  found <- if (is_new) find_data(fit, env)
  if (is.null(found) && length(lacking) > 0) {
    ask_for_data(paste("The fit did not keep", listing(ticks(lacking))))
  }
  if (!is.null(found)) {
    return(found)
  }
  # A fit without `data` took whole vectors from its formula's environment, as new terms will.
  is_whole <- is_new && is.null(fit$call$data) && is.null(fit$request$rows$subset)
  omitted <- if (is_whole) sample$na.action
  rows <- seq_len(count_rows(sample) + length(omitted))
  positions <- rows[!rows %in% omitted]
  list(data = as_frame(lapply(own, take_rows, match(rows, positions))), positions = positions,
       total = length(rows))
}

# A sample for `formula` on the fit's rows. Its variables, weights and dependence stay as they are,
# unless they are among the changed row `arguments`.
on_own_rows <- function(fit, formula, arguments, recipe, env, na_action, also) {
  old <- fit$sample
  basis_names <- recipe$names
  names <- c(all.vars(formula), basis_names, argument_names(arguments), also)
  is_new <- length(arguments) > 0 || !identical(formula, fit$formula) ||
    !all(basis_names %in% c(".", all.vars(formula))) ||
    !all(intersect(also, old$data_names) %in% names(sample_columns(old)))
  home <- data_for(fit, names, env, is_new)
  spread <- function(column) take_rows(column, match(seq_len(home$total), home$positions))
  arguments <- c(lapply(read_row_arguments(arguments, home$data), fit_to_rows, old, spread),
                 kept_arguments(fit, names(arguments), spread))
  known <- lapply(c(old$model, old$raw[!names(old$raw) %in% names(home$data)]), spread)
  given <- read_call(formula, home$data, arguments, env, basis_names, known, also)
  titles <- c(given$titles, old[["titles"]])
  given["titles"] <- list(titles[!duplicated(names(titles))])
  subset <- subset_rows(arguments$subset$columns[[1]], home$total)
  given$arguments$subset <- list(columns = list(home$positions[home$positions %in% subset]),
                                 written = arguments$subset$written %||% fit$request$rows$subset)
  sample <- make_sample(given, na_action, recipe)
  list(given = given, sample = within_fit(sample, old, match(sample$positions, home$positions),
                                          "subset" %in% names(arguments)))
}

# The names that row arguments use, also through a string or a formula.
argument_names <- function(arguments) {
  unlist(lapply(arguments, function(argument) {
    code <- argument$code
    value <- if (is.name(code)) get0(as.character(code), argument$env) else code
    # In `other$id`, `id` is no column of the data.
    names <- if (called_name(code) == "$") all.vars(code[[2]]) else all.vars(code)
    c(names, if (is_string(value)) value, if (is_one_sided(value)) all.vars(value))
  }))
}

# A vector may also be given for the fit's rows alone.
fit_to_rows <- function(argument, sample, spread) {
  argument$columns <- lapply(argument$columns, function(column) {
    if (NROW(column) == count_rows(sample)) spread(column) else column
  })
  argument
}

# The fit's weights and dependence as row arguments, except for those that have `changed`.
kept_arguments <- function(fit, changed, spread) {
  dependence <- fit$sample$dependence
  if (inherits(dependence, "ocppe_survey") && !all(changed %in% c("subset", "instrument"))) {
    abort("argument", "The weights, clusters and strata of this fit are its survey design's. ",
          "Give another design as `data`.")
  }
  columns <- list(weights = if (!is.null(fit$weights)) list(weights = fit$weights),
                  cluster = cluster_ids(dependence), strata = dependence[["strata"]],
                  instrument = fit$sample$instruments$columns)
  columns <- Filter(length, columns[!names(columns) %in% changed])
  arguments <- Map(function(columns, name) {
    list(columns = lapply(columns, spread), written = fit$request$rows[[name]],
         terms = if (name == "instrument") fit$sample$instruments$terms)
  }, columns, names(columns))
  if (!is.null(dependence$design) && !any(c("cluster", "strata") %in% changed)) {
    arguments$design <- list(design = dependence$design, rows = spread(dependence$rows))
  }
  arguments
}

# Restates which rows `sample` left out in terms of the data, given that it has the `rows` of `old`.
within_fit <- function(sample, old, rows, has_new_subset) {
  chosen <- seq_len(count_rows(old) + length(old$na.action))
  used <- chosen[!chosen %in% old$na.action][rows]
  positions <- old$positions[rows]
  dropped <- old$dropped
  added <- sample$dropped
  counts <- c(dropped$by_variable, added$by_variable)
  dropped$by_variable <- vapply(split(counts, factor(names(counts), unique(names(counts)))), sum, 0)
  causes <- c("missing", "zero_weight", "alone")
  dropped[causes] <- Map(`+`, dropped[causes], added[causes])
  dropped$subset <- count_dropped(old$dropped) + count_rows(old) - length(rows) -
    sum(unlist(dropped[causes]))
  omitted <- if (!has_new_subset) setdiff(chosen, used)
  revised_sample(sample, data_names = union(old$data_names, sample$data_names), dropped = dropped,
                 table = old[["table"]], row_names = old[["row_names"]][rows],
                 positions = if (has_new_subset) positions %||% used else positions,
                 omitted = if (length(omitted) > 0) structure(omitted, class = "omit"))
}
