# The design of differences in differences: a sample, and who adopts when.

# request       the `control`, the `seed` and the `ranges`
# unit, period, cohort  of each row; see `read_timing()`
# names, labels  the same
# is_panel      whether each unit has one row a period at most
# comparison    "not yet" or "never"
# anticipation  how many periods before adoption may have an effect
# controls      the `position`, `center` and `scale` of those columns that vary apart from the
# others
new_adoption <- function(request, sample, unit, period, cohort, names, labels, is_panel, comparison,
                         anticipation, controls) {
  new_record("adoption", as.list(environment()),
             rows = all(lengths(list(unit, period, cohort)) == count_rows(sample)),
             cohort = !anyNA(cohort), period = max(period) <= length(labels))
}

# Every control is balanced, and the units and periods are never absorbed.
#' @export
absorbed_terms.ocppe_adoption_recipe <- function(recipe, parts, values) {
  list()
}

make_adoption <- function(given, request, comparison, anticipation) {
  timing <- read_timing(given, anticipation)
  if (length(timing$undated) > 0) {
    chosen <- subset_rows(given$arguments$subset$columns[[1]], given$rows)
    given$arguments$subset$columns <- list(chosen[!chosen %in% timing$undated])
  }
  has_two_groups <- length(unique(timing$unit[!is.na(timing$cohort)])) <= 2
  if (is.null(given$arguments$cluster %||% given$arguments$design) && !has_two_groups) {
    given$arguments$cluster <- list(columns = given$values[timing$names[["unit"]]])
  }
  sample <- make_sample(given, default_na_action(), new_record("adoption_recipe", list()))
  check_treatment_varies(sample)
  own <- lapply(timing[c("unit", "period", "cohort")], `[`, row_places(sample))
  screened <- screen_variables(sample, request$control)
  adoption <- new_adoption(
    request, sample, own$unit, own$period, own$cohort, timing$names, timing$labels,
    !anyDuplicated(own$unit + max(own$unit) * as.double(own$period)), comparison, anticipation,
    lapply(screened[c("position", "center", "scale")], `[`, -1)
  )
  check_whole_units(adoption)
  adoption
}

# A unit's two periods cancel most of each other's noise, which only a cluster that holds both sees.
check_whole_units <- function(adoption) {
  ways <- adoption$sample$dependence$clusters
  if (adoption$is_panel && !any(vapply(ways, is_whole_in, NA, adoption$unit))) {
    name <- adoption$names[["unit"]]
    abort("cluster", "In a panel each unit of ", ticks(name), " must lie within one cluster. ",
          if (length(ways) == 0) "This one has too few units for that." else
            paste0("Cluster by ", ticks(name), " or by something that holds it, and in a survey ",
                   "design give that as its `ids`."))
  }
}

is_whole_in <- function(clusters, units) {
  all(is_constant_within(clusters, group_codes(units)))
}

base_period <- function(adoption, cohort) {
  cohort - 1 - adoption$anticipation
}

# The units by which influences are summed: each row's `code`, their `count`, and the `cluster` of
# each. They are the clusters where those are all that the covariance needs, and else the rows.
influence_units <- function(sample) {
  clusters <- first_clusters(sample$dependence)
  rows <- seq_len(count_rows(sample))
  if (inherits(sample$dependence, "ocppe_one_way")) {
    return(list(code = clusters, count = max(clusters), cluster = seq_len(max(clusters))))
  }
  list(code = rows, count = length(rows), cluster = clusters %||% rows)
}

# A *cell* is one cohort in one period. By period and then by cohort, this gives each one's rows in
# the order of their outcomes `y`: their `weights`, standardised controls `x`, `unit`, and `code`
# among the `influence_units()`.
adoption_cells <- function(adoption, cohorts, codes) {
  sample <- adoption$sample
  controls <- adoption$controls
  columns <- model_columns(sample)$columns[controls$position]
  outcome <- sample_outcome(sample)
  weights <- sample_weights(sample)
  order <- order(outcome)
  ids <- (adoption$period - 1L) * length(cohorts) + match(adoption$cohort, cohorts)
  count <- length(cohorts) * length(adoption$labels)
  ids <- structure(as.integer(ids[order]), levels = as.character(seq_len(count)), class = "factor")
  cells <- lapply(unname(split(order, ids)), function(rows) {
    standard <- function(j) (columns[[j]][rows] - controls$center[j]) / controls$scale[j]
    list(y = outcome[rows], weights = weights[rows], unit = adoption$unit[rows], code = codes[rows],
         x = matrix(vapply(seq_along(columns), standard, numeric(length(rows))), length(rows)))
  })
  unname(split(cells, rep(seq_along(adoption$labels), each = length(cohorts))))
}

# A cohort's cells `now` and at the `base`, or NULL if either is empty. In a panel they have the
# units that are seen in both, with their weights and controls as at the base.
paired_cells <- function(now, base, is_panel) {
  if (is_panel) {
    rows_of <- function(cell, rows) lapply(cell, take_rows, if (!all(rows)) rows)
    base <- rows_of(base, base$unit %in% now$unit)
    at <- match(now$unit, base$unit)
    now <- rows_of(now, !is.na(at))
    now[c("weights", "x")] <- lapply(base[c("weights", "x")], take_rows, at[!is.na(at)])
  }
  if (length(now$y) > 0 && length(base$y) > 0) list(now = now, base = base)
}
