# A result is estimates with all that intervals, bands, tests, tables and plots need. Each estimate
# is one reading under one intervention.

# about          from `about_fit()`
# readings       from `as_readings()`
# interventions  see `resolve_nudges()`. One that is split has its `group` or its `delta`, and its
#                plain `name` beside the `label`. In a join each names its `result`.
# index          each estimate's `reading` and `intervention`, as positions
# details        further columns, with a value for each estimate
# values         the estimates, named, and `plugin` the same before debiasing
# errors         their standard errors, and `freedom` the degrees of freedom of each
# covariance     that of some statistics, from which `map` leads to the estimates. Without a map
#                they are the estimates. Older policies have none.
# sources        what it takes to compute the influences on those statistics; see `as_source()`
# skews          see `band_skews()`
# bootstrap      NULL without draws. Else the bootstrap's `errors`, each draw's `largest`
#                studentised error, and the `draws` themselves if they would be slow to redo.
# imputation     NULL, or their `count`, the `between` part of the covariance and the `freedom` that
#                complete data would have
new_result <- function(about, readings, interventions, index, details, values, plugin, errors,
                       freedom, covariance, map, sources, skews, bootstrap, imputation = NULL) {
  fields <- as.list(environment())
  count <- length(names(values))
  new_record(
    "result", fields,
    index = all(lengths(index) == count, index$reading <= nrow(readings),
                index$intervention <= length(interventions)),
    details = all(lengths(details) == count), plugin = length(plugin) == count,
    errors = length(errors) == count, freedom = length(freedom) == count,
    map = (map$count %||% nrow(covariance) %||% count) == count, sources = is.list(sources),
    skews = length(skews) == count, bootstrap = length(bootstrap$errors) %in% c(0, count)
  )
}

revised_result <- function(result, ...) {
  revised(result, new_result, ...)
}

# The result with its errors and its band. Estimates that are absent have `values` of NA. `scored`
# has the `covariance` and the `sources`, and `errors` may overrule what those give.
make_result <- function(about, readings, interventions, values, scored, map = NULL, errors = NULL,
                        plugin = NA_real_, freedom = about$freedom, skews = 0, details = list(),
                        index = grid_index(readings, interventions),
                        names = estimate_names(readings, interventions, index)) {
  count <- length(names)
  covariance <- unname(scored$covariance)
  if (is.null(map)) covariance[is.na(values), ] <- covariance[, is.na(values)] <- 0
  implied <- sqrt(pmax(if (is.null(map)) diag(covariance) else map_variances(map, covariance), 0))
  errors <- replace(errors %||% implied, is.na(values), NA)
  if (!is.null(map)) {
    map$slopes <- map$slopes * ifelse(!is.na(errors) & implied > 0, errors / implied, 0)[map$to]
  }
  result <- new_result(
    about, readings, interventions, index, details, stats::setNames(values, names),
    replace(rep_len(plugin, count), is.na(values), NA), stats::setNames(errors, names),
    rep_len(freedom, count), covariance, map, as.list(scored$sources), rep_len(skews, count), NULL
  )
  has_draws <- cells(count, about$control$bootstrap) <= limits$draw_cells
  if (about$control$bootstrap > 0 && has_draws) with_bootstrap(result) else result
}

# A source is statistics without the core's large inputs, which follow from the records.
as_source <- function(statistics) {
  if (!is.null(statistics[["estimators"]])) {
    statistics$estimators <- lapply(statistics$estimators, `[`,
                                    c("request", "sample", "basis", "nuisances"))
  }
  statistics
}

with_inputs <- function(source) {
  source$estimators <- lapply(source$estimators, do.call, what = new_estimator)
  source
}

# NULL for a result that was saved without its influences.
source_sample <- function(source) {
  source[["sample"]] %||% source$estimators[[1]]$sample
}

# A row per row of its sample, and a column per statistic, in any unit.
source_influences <- function(source) {
  UseMethod("source_influences")
}

#' @export
source_influences.default <- function(source) {
  row_influences(with_inputs(source))$output
}

# What `make_result()` keeps of `score_covariance()`.
kept_scores <- function(scored) {
  list(covariance = scored$covariance, sources = list(as_source(scored$statistics)))
}

# What a result says of its fit: the `kind` of its estimates, names for output, any `remark` on what
# they mean, its degrees of `freedom`, and the `control` and the `seed` of its bootstrap. Only a
# fit's own estimates and a policy's have draws that are not normal. For a curve it has the `spread`
# of the doses. `titles` are the sample's.
about_fit <- function(kind, request, sample, remark = NULL,
                      freedom = asked_freedom(request, sample)) {
  control <- request$control
  if (!kind %in% c("ranges", "rules")) control$multiplier <- "normal"
  list(kind = kind, outcome = sample$outcome, treatments = names(sample$treatments),
       rows = count_rows(sample), errors = sample$dependence$errors, remark = remark,
       freedom = freedom, control = control, seed = request$seed,
       spread = curve_spread(request$nudges, sample), titles = sample[["titles"]])
}

# A row for each reading, with the columns of `range_table()`. Its `scale` is "quantile" or
# "outcome" for a range, "level" for a quantile, or "measure". `words` define it whatever its label
# is. A measure has its value `now`, and may be a share.
as_readings <- function(table, scale) {
  blank <- list(label = NA_character_, scale = scale, words = table$label, tau1 = NA_real_,
                tau2 = NA_real_, lower = NA_real_, upper = NA_real_, from = NA_real_, to = NA_real_,
                rows = NA_real_, reason = NA_character_, now = NA_real_, is_share = FALSE)
  list2DF(lapply(replace(blank, names(table), table), rep_len, length(table$label)))
}

# That of all its readings, or "mixed".
result_scale <- function(result) {
  scales <- unique(result$readings$scale)
  if (length(scales) == 1) scales else "mixed"
}

has_ranges <- function(result) {
  result_scale(result) %in% c("quantile", "outcome")
}

# The readings run within each intervention.
grid_index <- function(readings, interventions) {
  list(reading = rep(seq_len(nrow(readings)), length(interventions)),
       intervention = rep(seq_along(interventions), each = nrow(readings)))
}

estimate_names <- function(readings, interventions, index) {
  labels <- intervention_labels(interventions)
  paste0(if (length(labels) > 1) paste0(labels[index$intervention], ":"),
         readings$label[index$reading])
}

# For each estimate, a `field` of its intervention, or else `missing`.
intervention_field <- function(result, field, missing = NA) {
  unlist(lapply(result$interventions, function(each) each[[field]] %||% missing))[
    result$index$intervention
  ]
}

# Without its group or its size.
plain_intervention <- function(intervention) {
  intervention$label <- intervention[["name"]] %||% intervention$label
  intervention
}

plain_labels <- function(result) {
  intervention_labels(lapply(result$interventions, plain_intervention))
}

result_map <- function(result) {
  result$map %||% identity_map(length(result$values))
}

need_covariance <- function(result) {
  if (is.null(result$covariance)) {
    abort("format", "This policy was saved by an earlier version of ocppe, which did not keep the ",
          "covariance of its rules. Run ocppe_policy() again on its fit.")
  }
}

# That of the estimates, with zeros for those that are absent.
result_covariance <- function(result) {
  need_covariance(result)
  check_limit(length(result$values), "estimates", "estimates in one covariance", "Ask for fewer.")
  if (is.null(result$map)) result$covariance else map_covariance(result$map, result$covariance)
}

# For other packages, which need one finite number. Normal intervals are as good as those on the
# rows less one.
residual_freedom <- function(result) {
  min(result$freedom[!is.na(result$values)], result$about$freedom, result$about$rows - 1)
}

# The treatments' names, as a phrase.
treatment_words <- function(result) {
  listing(result$about$treatments)
}

result_classes <- c("ocppe", "ocppe_derived", "ocppe_groups", "ocppe_frame", "ocppe_policy")

# The result that a user's object holds, in the present format. `name` is that of the argument.
open_result <- function(x, name = "x") {
  UseMethod("open_result")
}

#' @export
open_result.default <- function(x, name = "x") {
  if (is.data.frame(x)) {
    abort("argument", ticks(name), " is a plain data frame, which holds no covariance. If it came ",
          "from ocppe_uqpe() or predict(), make it again, and change none of its rows or values.")
  }
  bad_argument(name, "a fit or another result of this package", x)
}

# What a user gets of a result that is no fit. `...` are its further components.
new_derived <- function(kind, estimates, ...) {
  structure(list(format = fit_format, estimates = estimates, ...),
            class = c(paste0("ocppe_", kind), "ocppe_derived"))
}

# The policy's intervention under each of its `rules`.
rule_interventions <- function(rules, policy) {
  lapply(rules, function(rule) {
    utils::modifyList(policy$intervention, list(label = rule, family = rule, family_name = rule,
                                                parameters = NULL, changed = NULL))
  })
}

distinct_interventions <- function(result) {
  lapply(result$interventions[!duplicated(plain_labels(result))], plain_intervention)
}

group_interventions <- function(j, interventions, groups) {
  name <- interventions[[j]]$label
  lapply(seq_along(groups), function(g) {
    label <- if (length(interventions) > 1) paste0(name, ", ", groups[g]) else groups[g]
    utils::modifyList(interventions[[j]], list(label = label, name = name, group = groups[g],
                                               family = paste(j, g), parameters = NULL))
  })
}

# The `readings` as the ranges of those whom they are about. A measure is about everyone.
people_ranges <- function(readings) {
  is_measure <- readings$scale == "measure"
  readings[is_measure, c("tau1", "tau2", "lower", "upper")] <- list(0, 1, -Inf, Inf)
  readings
}

# The doses that people have, around those of the changes to several; or NULL.
curve_spread <- function(nudges, sample) {
  doses <- lapply(Filter(is_change, nudges), `[[`, "to")
  doses <- unlist(Filter(function(to) is.numeric(to) && length(to) > 1, doses))
  if (length(doses) > 0 && !is.factor(treatment_column(sample))) {
    spread_table(asked_sample(sample), range(doses) + c(-1, 1) * diff(range(doses)) / 76)
  }
}

# Whether its groups are the times or the cohorts of an event study.
has_events <- function(result) {
  !all(is.na(intervention_field(result, "clusters")))
}
