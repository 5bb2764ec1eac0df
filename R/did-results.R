# From averages over cohorts and periods to results.

# A source, like those of `as_source()`, from which the influences can be computed again.
adoption_source <- function(adoption, reader, by, statistic, count) {
  new_record("adoption_source", list(sample = adoption$sample, adoption = adoption, reader = reader,
                                     by = by, statistic = statistic, map = identity_map(count)))
}

#' @export
source_influences.ocppe_adoption_source <- function(source) {
  averages <- score_adoption(source$adoption, source$reader, source$by, source$statistic)[[1]]
  row_terms(averages, source$sample)
}

# A row for each row of the sample. A cluster's total stands in its first.
row_terms <- function(averages, sample) {
  codes <- influence_units(sample)$code
  terms <- do.call(cbind, lapply(averages, `[[`, "terms"))
  check_limit(cells(length(codes), ncol(terms)), "influence_cells",
              "influences (rows times estimates)", "Use fewer ranges or periods.")
  terms[codes, , drop = FALSE] * !duplicated(codes)
}

# As `score_covariance()`, for the `averages` of one way, with each estimate's degrees of `freedom`.
adoption_scores <- function(averages, adoption, reader, by, statistic = "effects") {
  dependence <- adoption$sample$dependence
  covariance <- if (inherits(dependence, "ocppe_units")) {
    crossprod(do.call(cbind, lapply(averages, `[[`, "terms")))
  } else {
    # The clusters' leverage stands in for the usual factor.
    total_covariance(dependence, row_terms(averages, adoption$sample)) *
      (1 - 1 / max(influence_units(adoption$sample)$cluster))
  }
  estimate <- entries_of(averages, "values")
  if (!all(is.finite(estimate), is.finite(covariance))) {
    abort("overflow", "Some cohort and period has no finite value of what is asked of ",
          ticks(adoption$sample$outcome), ". Rescale it, or ask for what small cohorts can give.")
  }
  freedom <- lapply(averages, average_freedom, adoption$is_panel & !reader$is_mean)
  list(estimate = estimate, covariance = structure(covariance, parts = NULL),
       two_way = attr(covariance, "parts"),
       freedom = pmin(unlist(freedom, use.names = FALSE), count_freedom(dependence)),
       statistics = adoption_source(adoption, reader, by, statistic, length(estimate)))
}

# The treated clusters less one, or the compared ones. A reading that `is_partial` rests on only
# some of them, as a range does on the units in it, and has Satterthwaite's if those are fewer.
average_freedom <- function(average, is_partial) {
  sizes <- apply(average$terms, 2, function(terms) effective_size((terms / max(abs(terms)))^2))
  own <- ifelse(rep_len(is_partial, length(sizes)) & !is.na(sizes), round(3 * sizes - 2), Inf)
  pmax(pmin(own, min(average$clusters) - 1), 1)
}

adoption_intervention <- function(adoption) {
  name <- adoption$names[["treatment"]]
  column <- treatment_column(adoption$sample)
  list(label = "adoption", words = paste0("adopt ", name, ", for the rows that have it"),
       family = 1L, family_name = "adoption", treatment = name, moves = 1L, starts = 2L,
       is_whole = TRUE,
       doses = as.character(column[c(which.min(column), which.max(column))]))
}

describe_adoption <- function(adoption, readings) {
  c(
    paste0("Differences in differences: each cohort is compared with ",
           if (adoption$anticipation == 0) "the period" else
             paste("itself", adoption$anticipation + 1, "periods"),
           " before it adopts, and with the units ",
           switch(adoption$comparison, never = "never", "not yet"),
           " treated. This assumes that without the policy, what is reported would have changed ",
           "alike in both", if (length(adoption$controls$position) > 0) ", given the controls",
           "."),
    if (any(readings$scale == "measure") || has_inner_ends(readings)) {
      "Ranges and measures are those of each cohort's own distribution in each period."
    },
    if (length(adoption$sample$dependence$clusters) == 0) {
      paste0("With two groups the rows are taken as independent, which assumes that no shock hits ",
             "one group of ", adoption$names[["unit"]], " alone.")
    }
  )
}

# What a user gets of the `kind` "did" or "measures": the average over all treated rows, with its
# `events` by time, and all that it takes to go on from it. Readings that `add_up` are means over
# people, which need no distribution.
adoption_result <- function(kind, adoption, reader, readings, add_up = !has_inner_ends(readings)) {
  scored <- score_adoption(adoption, reader, c("all", "time"))
  check_comparisons(adoption, attr(scored, "pairs"), scored$all, if (!add_up) readings)
  all <- adoption_scores(scored$all, adoption, reader, "all")
  after <- scored$all[[1]]$after
  about <- about_fit(if (kind == "did") "adoption" else kind, adoption$request, adoption$sample,
                     describe_adoption(adoption, readings),
                     count_freedom(adoption$sample$dependence))
  now <- if (kind == "measures") after else NA_real_
  result <- make_result(about, replace(readings, "now", list(now)),
                        list(adoption_intervention(adoption)), all$estimate, kept_scores(all),
                        freedom = all$freedom, details = list(baseline = after - all$estimate))
  new_derived(kind, result, adoption = adoption, reader = reader,
              events = events_result(scored$time, "time", result, adoption, reader))
}

# The `averages` of one way `by`, as a result like the `overall` one.
events_result <- function(averages, by, overall, adoption, reader) {
  keys <- as.double(names(averages))
  scored <- adoption_scores(averages, adoption, reader, by)
  shown <- if (by == "time") keys else adoption$labels[keys]
  base <- base_period(adoption, 0)
  interventions <- Map(function(intervention, value, average) {
    c(intervention, stats::setNames(list(value), by),
      list(base = if (by == "time") base, clusters = average$clusters[["treated"]]))
  }, group_interventions(1, overall$interventions, paste(by, shown)), shown, averages)
  about <- replace(overall$about, "kind", "events")
  if (by == "time") {
    about$remark <- c(paste0("Time counts the periods since adoption, and time ", base, " is the ",
                             "base. Times before it test the assumption."), about$remark)
  }
  make_result(about, replace(overall$readings, "now", NA_real_), unname(interventions),
              scored$estimate, kept_scores(scored), freedom = scored$freedom)
}

# Both sides of the overall average of `x`, as `score_sides()` gives them.
adoption_sides <- function(x) {
  averages <- score_adoption(x$adoption, x$reader, "all", "sides")$all
  scored <- adoption_scores(averages, x$adoption, x$reader, "all", "sides")
  list(result = x$estimates, scored = scored, values = scored$estimate)
}

# Whether `x` is from ocppe_did(), or measures of that.
is_adoption <- function(x) {
  inherits(x, "ocppe_derived") && !is.null(x[["adoption"]])
}
