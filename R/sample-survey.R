# Reading strata, and designs from the survey package.

# What a fit reads from `data`: its `columns`, the row `arguments`, and any survey `design`.
open_data <- function(data, arguments) {
  if (!is_survey_design(data)) {
    return(list(columns = data, arguments = read_row_arguments(arguments, data)))
  }
  need_package("survey", "A survey design")
  columns <- as_data(data$variables)
  if (is.null(columns)) {
    abort("data", "This survey design keeps its variables elsewhere, as in a database or two ",
          "phases. Make the design with svydesign() on a data frame.")
  }
  arguments <- read_row_arguments(arguments, columns)
  for (name in setdiff(names(arguments), c("subset", "instrument"))) {
    abort("argument", "A survey design has its own weights, clusters and strata, so ", ticks(name),
          " cannot be given too. Put it in the design.")
  }
  design <- own_design(data)
  arguments$weights <- list(columns = list(`design weights` = design_weights(design)),
                            sources = design_columns(design, columns))
  arguments$design <- list(design = design)
  list(columns = columns, arguments = arguments)
}

is_survey_design <- function(data) {
  inherits(data, c("survey.design", "svyrep.design"))
}

# A copy of the design without its variables, or the call and the formulas that made it.
own_design <- function(design) {
  design$variables <- data.frame(row.names = seq_along(design_weights(design)))
  design$call <- quote(design)
  deep_copy(design)
}

# The columns that describe the design, which `.` leaves out: those that it has by name, and those
# that are its weights, units or strata under another.
design_columns <- function(design, columns) {
  parts <- c(design$cluster, if (isTRUE(design$has.strata)) design$strata)
  named <- c(names(parts), names(design$allprob), colnames(design$fpc$popsize),
             colnames(design$repweights))
  within <- lapply(named, function(name) tryCatch(all.vars(str2lang(name)), error = nothing))
  weights <- design_weights(design)
  is_part <- function(column) {
    is.atomic(column) && is.null(dim(column)) && !anyNA(column) &&
      (is_multiple(column, weights) ||
         any(vapply(parts, function(part) same_values(column, part), NA)))
  }
  union(intersect(c(named, unlist(within)), names(columns)),
        names(Filter(is_part, as.list(columns))))
}

# Weights of few values are in proportion to many a dummy or code, so those must be equal.
is_multiple <- function(column, weights) {
  if (!is.numeric(column)) {
    return(FALSE)
  }
  column <- as.double(column)
  factor <- if (has_more_values(weights, 2)) sum(weights) / sum(column) else 1
  isTRUE(all.equal(column * factor, weights, check.attributes = FALSE))
}

# `kept` are the fit's rows in the design, which keeps the others so that a domain has its variance.
survey_dependence <- function(design, kept) {
  ids <- if (is_replicated(design)) list(replicate_units(design)) else
    plain_columns(list(strata = design$strata[[1]], units = design$cluster[[1]]))
  clusters <- list(`primary sampling units` = combination_ids(lapply(ids, take_rows, kept)))
  about <- if (is_replicated(design)) {
    paste0(counted(ncol(design$repweights), "replicate weight"), " (", design$type, ")")
  } else {
    paste(counted(max(clusters[[1]]), "primary unit"), "in",
          counted_strata(length(unique(take_rows(design$strata[[1]], kept)))))
  }
  new_dependence("survey", clusters, ", from the survey design,",
                 list(Design = paste0(about, ", from the survey package")), design = design,
                 rows = kept %||% seq_len(nrow(design$variables)))
}

counted_strata <- function(count) {
  paste(big(count), if (count == 1) "stratum" else "strata")
}

# Units are clusters within strata, or else rows, drawn with replacement. Those without a row in the
# fit still count, as in the analysis of a domain.
stratified <- function(design, kept) {
  strata <- design$strata
  clusters <- design$clusters
  if (length(clusters) > 1) {
    abort("cluster", "`strata` go with one `cluster`, the primary sampling unit. Give that alone.")
  }
  ids <- c(strata, if (length(clusters) == 1) clusters else list(seq_along(strata[[1]])))
  known <- which(!Reduce(`|`, lapply(ids, is.na)))
  kept <- kept %||% seq_along(strata[[1]])
  rows <- match(kept, known)
  stratum <- combination_ids(lapply(strata, take_rows, known))
  unit <- combination_ids(lapply(ids, take_rows, known))
  sizes <- tabulate(stratum[!duplicated(unit)])
  lonely <- sizes[stratum[rows]] == 1
  if (any(lonely)) {
    abort("strata", ticks(names(strata)[1]), " has only one sampling unit in ",
          listing(quotes(unique(strata[[1]][known][rows][lonely]))), ", which leaves no way to ",
          "estimate a variance there. Merge each such stratum with a similar one.")
  }
  used <- unique(stratum[rows])
  units <- group_codes(unit[rows])
  # A row that `subset` repeats is one unit still, as it is in a design.
  clusters <- if (length(clusters) == 1 || anyDuplicated(rows)) {
    stats::setNames(list(units), names(clusters) %||% "row")
  }
  label <- listing(names(strata))
  new_dependence(
    "strata", as.list(clusters),
    paste0(clustered_by(names(clusters)), if (is.null(clusters)) ",",
           " stratified by ", label, ","),
    c(cluster_lines(clusters), list(Strata = paste0(big(length(used)), ", by ", label))),
    units = units, strata = stats::setNames(list(match(stratum[rows], used)), label),
    sizes = sizes[used], design = design, rows = kept
  )
}
