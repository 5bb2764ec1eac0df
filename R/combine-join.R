#' Several results as one
#'
#' Joins results of any kinds, with their joint covariance: two outcomes, two samples, or a fit and
#' its measures. The join gives one table, one band that covers all its estimates at once, and tests
#' across them, such as `ocppe_test(joined, "equal_results")`.
#'
#' @section Who is shared:
#' Estimates are correlated through the rows and the clusters that their fits share, and the output
#' says how many were taken as shared. Two rows are the same person if they have:
#'
#' 1. the same place in one table, as with two outcomes, or with `subset`;
#' 2. or else the same row name, where their values bear that out;
#' 3. or else the same values, if those tell at least 99% of each table's rows apart.
#'
#' Tables whose row names do not overlap are taken as separate. Where none of this tells, there is a
#' warning, and `rows` settles it. Clusters and a design's sampling units go by their ids, so to
#' match people by an id, give it to both fits as `cluster`. Fits that share rows or clusters must
#' be clustered alike.
#'
#' @param ... [Results][ocppe-derived], whose names become their labels, or one list of them.
#' @param rows `"separate"` if the results share no people and no clusters, or `"same"` if their
#'   tables hold the same people in the same order. By default the package finds that out.
#' @return A [result][ocppe-derived] of class `ocppe_join`, with the estimates in the order given.
#'   Beside the usual columns, `tidy()` names each one's `result`, and its range, measure or
#'   quantile as its `reading`.
#' @seealso [ocppe_difference()]
#' @examples
#' fit <- function(formula) ocppe(formula, mothers_sim, change_to(0), c(0, 0.1, 1))
#' both <- ocppe_join(weight = fit(bw ~ cigs | age + educ),
#'                    length = fit(gestation ~ cigs | age + educ))
#' both
#' ocppe_test(both)
#' @export
ocppe_join <- function(..., rows = NULL) {
  objects <- list(...)
  written <- as.list(substitute(list(...)))[-1]
  if (length(objects) == 1 && is_result_list(objects[[1]])) {
    objects <- unclass(objects[[1]])
    written <- vector("list", length(objects))
  }
  if (length(objects) == 0) {
    abort("argument",
          "There is nothing to join. Give results, as in ocppe_join(men = a, women = b).")
  }
  names <- names(objects) %||% character(length(objects))
  fallbacks <- mapply(result_name, written, paste("result", seq_along(objects)))
  names <- make.unique(ifelse(nzchar(names) & !is.na(names), names, fallbacks), " #")
  combined(stats::setNames(objects, names), rows, function(results, rows) {
    new_derived("join", joined_result(results, joint_scores(results, rows)))
  })
}

is_result_list <- function(x) {
  is.list(x) && (!is.object(x) || inherits(x, "ocppe_compare"))
}

# `combine(results, rows)` of the named `objects`. Pooled ones are combined imputation by
# imputation, and then pooled, which counts what their imputations share.
combined <- function(objects, rows, combine) {
  if (!is.null(rows)) check_choice(rows, "rows", c("same", "separate"))
  imputed <- lapply(objects, imputed_results)
  counts <- unique(lengths(Filter(length, imputed)))
  if (length(counts) > 1) {
    abort("imputations", listing(ticks(names(Filter(length, imputed)))), " are pooled over ",
          listing(counts), " imputations, but they are combined in pairs. Give all as many.")
  }
  each <- function(j) {
    own <- Map(function(object, imputed) imputed[[j]] %||% object, objects, imputed)
    combine(Map(open_result, own, names(own)), rows)
  }
  once_each(if (length(counts) == 0) each(1) else pooled(lapply(seq_len(counts), each)))
}

# The named `results` as one. `scored` is from `joint_scores()`.
joined_result <- function(results, scored) {
  abouts <- lapply(results, `[[`, "about")
  every <- function(field) unique(entries_of(abouts, field))
  # Its blocks are estimated one by one, and with clusters in two ways may not fit together.
  scored$covariance <- repaired_covariance(list(net = scored$covariance, gross = scored$covariance))
  control <- abouts[[1]]$control
  control$multiplier <- "normal"
  control$bootstrap <- max(vapply(abouts, function(about) about$control$bootstrap, 0L))
  about <- list(
    kind = "joined", outcome = listing(every("outcome")), treatments = every("treatments"),
    rows = scored$rows, errors = if (length(every("errors")) == 1) every("errors") else "",
    remark = joined_remarks(abouts), freedom = min(every("freedom")), control = control,
    seed = abouts[[1]]$seed, shared = scored$shared, titles = joined_titles(abouts)
  )
  readings <- joined_readings(results)
  counts <- vapply(results, function(result) length(result$interventions), 0L)
  sizes <- vapply(results, function(result) nrow(result$covariance), 0L)
  field <- function(name) entries_of(results, name)
  interventions <- Map(joined_interventions, results, names(results), length(every("outcome")) > 1)
  shifted <- function(result, before) before + result$index$intervention
  positions <- unlist(Map(shifted, results, cumsum(counts) - counts), use.names = FALSE)
  names <- Map(function(result, name) paste0(name, ":", names(result$values)), results,
               names(results))
  make_result(
    about, readings$table, do.call(c, unname(interventions)), field("values"), scored,
    stacked_maps(lapply(results, result_map), cumsum(sizes) - sizes), field("errors"),
    field("plugin"), field("freedom"), field("skews"), joined_details(results),
    list(reading = readings$index, intervention = positions), unlist(names, use.names = FALSE)
  )
}

# Readings that several results have stand once in the `table`, with NA for what differs between
# them. `index` has the row of each estimate.
joined_readings <- function(results) {
  all <- do.call(rbind, unname(lapply(results, `[[`, "readings")))
  ids <- combination_ids(all[c("scale", "label", "words")])
  table <- list2DF(lapply(all, function(column) {
    differs <- !is_constant_within(group_codes(column), ids)
    replace(column[!duplicated(ids)], differs, NA)
  }))
  table$label <- make.unique(table$label, " #")
  sizes <- vapply(results, function(result) nrow(result$readings), 0L)
  list(table = table, index = unlist(use.names = FALSE, Map(function(result, before) {
    ids[before + result$index$reading]
  }, results, cumsum(sizes) - sizes)))
}

# Each goes by the `name` of its result, with its own label if it has company there.
joined_interventions <- function(result, name, names_outcome) {
  has_company <- length(unique(plain_labels(result))) > 1
  named <- function(label, is_needed) if (is_needed) paste0(name, ": ", label) else name
  lapply(compared_interventions(result, name), function(intervention) {
    intervention$name <- named(plain_intervention(intervention)$label, has_company)
    intervention$label <- named(intervention$label, length(result$interventions) > 1)
    intervention$family_name <- named(intervention$family_name, has_company)
    intervention$family <- paste(name, intervention$family)
    intervention$effect_on <- if (names_outcome) intervention$outcome
    intervention
  })
}

joined_details <- function(results) {
  columns <- lapply(results, describing_columns)
  kept <- c("intervention", "tau1", "tau2", "lower", "upper", "reason", "share", "rows")
  lapply(stats::setNames(nm = kept), function(name) {
    unlist(lapply(columns, function(own) own[[name]] %||% rep(NA, length(own$term))),
           use.names = FALSE)
  })
}

# A name that stands for two things in two tables keeps neither's title.
joined_titles <- function(abouts) {
  titles <- unlist(unname(lapply(abouts, `[[`, "titles")))
  titles <- titles[!duplicated(cbind(names(titles), titles))]
  titles[!names(titles) %in% names(titles)[duplicated(names(titles))]]
}

# A remark that does not hold of all results names those that it is about.
joined_remarks <- function(abouts) {
  remarks <- lapply(abouts, `[[`, "remark")
  vapply(unique(unlist(remarks, use.names = FALSE)), function(remark) {
    holds <- vapply(remarks, is.element, NA, el = remark)
    paste0(if (!all(holds)) paste0("For ", listing(names(abouts)[holds]), ": "), remark)
  }, "", USE.NAMES = FALSE)
}
