# One cohort's effect in one period, and averages of those. vignette("reference") has the formulas.

# What the treated cohort `own` has now, and would have had without the policy. `own` and each of
# the `others` are from `paired_cells()`. Both sides have their `values`, and `terms` on the treated
# cohort's rows; the side `before` has those of the `compared` rows too. `refuse(control, cells)` is
# called where the controls cannot be balanced.
cohort_sides <- function(own, others, reader, refuse) {
  shares <- own$now$weights / sum(own$now$weights)
  target <- drop(shares %*% own$now$x)
  balanced <- function(cells, which, ...) {
    balance <- balanced_cells(cells, target, ...)
    for (control in unbalanced_control(cells, balance, target)) refuse(control, which)
    read <- Map(read_cell, list(reader), lapply(cells, `[[`, "y"), balance$shares)
    c(balance, list(cells = cells, influences = lapply(read, `[[`, "influences"),
                    values = do.call(rbind, lapply(read, `[[`, "values"))))
  }
  within_cohorts <- function(side) {
    balanced_regression(side$cells, side, side$influences, side$means)
  }
  base <- balanced(list(own$base), "own")
  of_base <- within_cohorts(base)
  # Each comparison cohort is read by itself, and has one weight in both periods. So its level
  # cancels.
  now <- balanced(lapply(others, `[[`, "now"), "now")
  then <- balanced(lapply(others, `[[`, "base"), "base", now$parts, now$slopes)
  of_then <- within_cohorts(then)
  trends <- now$values - then$values
  apart <- centred(trends + crossprod(then$means, of_then$slopes), now$parts)
  responses <- Map(function(own, j) own + rep(apart[j, ], each = nrow(own)), now$influences,
                   seq_along(others))
  of_now <- balanced_regression(now$cells, now, responses, 0 * now$means + target)
  fitted <- control_fit(own$now, target, of_base$slopes + of_now$slopes - of_then$slopes)
  after <- read_cell(reader, own$now$y, shares)
  codes <- function(cells) entries_of(cells, "code")
  list(
    after = list(values = after$values, terms = rbind(shares * after$influences,
                                                      0 * of_base$terms[[1]])),
    before = list(values = drop(base$values + now$parts %*% trends),
                  terms = rbind(shares * fitted, of_base$terms[[1]])),
    codes = codes(own),
    compared = list(terms = do.call(rbind, c(of_now$terms, lapply(of_then$terms, `-`))),
                    codes = c(codes(now$cells), codes(then$cells)),
                    shares = unlist(Map(`*`, now$shares, now$parts)))
  )
}

# The sums of `terms` for each of the influence `units`.
unit_totals <- function(terms, codes, units) {
  totals <- matrix(0, units$count, NCOL(terms))
  totals[unique(codes), ] <- rowsum(terms, codes, reorder = FALSE)
  totals
}

# A cluster's residuals are too small by its share of the rows that they are measured from. This is
# the factor for each of the `units`, which have these `shares`.
leverage_factors <- function(shares, units) {
  1 / sqrt(residual_share(group_sums(as.vector(shares), units$cluster)))[units$cluster]
}

# What the `sides` of one cohort and period add to an average, in which they count by the weight of
# their treated rows. `combine(before, after)` makes the statistics of two matrices.
cohort_totals <- function(sides, cell, units, combine) {
  mass <- drop(unit_totals(cell$weights, cell$code, units))
  weight <- sum(mass)
  values <- drop(combine(rbind(sides$before$values), rbind(sides$after$values)))
  compared <- sides$compared
  shares <- unit_totals(compared$shares, compared$codes[seq_along(compared$shares)], units)
  terms <- unit_totals(compared$terms, compared$codes, units)
  treated <- unit_totals(combine(sides$before$terms, sides$after$terms), sides$codes, units)
  list(values = weight * values, after = weight * sides$after$values, mass = mass, shares = shares,
       treated = weight * treated + outer(mass, values),
       compared = weight * leverage_factors(shares, units) * combine(terms, 0 * terms))
}

# An average's `values`, those `after` the policy, the `terms` of each of the `units`, and how many
# `clusters` are treated and compared.
finished_average <- function(totals, units) {
  weight <- sum(totals$mass)
  values <- totals$values / weight
  treated <- (totals$treated - outer(totals$mass, values)) *
    leverage_factors(totals$mass / weight, units)
  count <- function(shares) length(unique(units$cluster[shares > 0]))
  list(values = values, after = totals$after / weight, terms = (treated + totals$compared) / weight,
       clusters = c(treated = count(totals$mass), compared = count(totals$shares)))
}

# The average that a `cohort` in a `period` belongs to, or NA, for each way of averaging.
average_keys <- list(
  all = function(cohort, period) ifelse(period >= cohort, 0, NA),
  time = function(cohort, period) period - cohort,
  cohort = function(cohort, period) ifelse(period >= cohort, cohort, NA)
)

side_combinations <- list(
  effects = function(before, after) after - before,
  sides = function(before, after) cbind(before, after)
)

# For each way `by` which to average, its averages in the order of their keys, which name them.
# The attribute `pairs` has each `cohort` and `period` with treated rows, the fewest `rows` in its
# two cells, and the `effective` rows that it is compared with, of which there may be none.
score_adoption <- function(adoption, reader, by, statistic = "effects") {
  units <- influence_units(adoption$sample)
  cohorts <- sort(unique(adoption$cohort))
  cells <- adoption_cells(adoption, cohorts, units$code)
  pairs <- expand.grid(period = seq_along(cells), cohort = cohorts[is.finite(cohorts)])
  keys <- lapply(average_keys[by], function(key) key(pairs$cohort, pairs$period))
  pairs[c("rows", "effective")] <- 0
  is_needed <- pairs$period != base_period(adoption, pairs$cohort) &
    !Reduce(`&`, lapply(keys, is.na))
  check_limit(2 * units$count * length(unlist(lapply(keys, unique))) * length(reader$is_mean),
              "influence_cells", "influences (clusters or rows, times estimates)",
              "Use fewer ranges or periods, or coarser clusters.")
  totals <- lapply(keys, function(key) list())
  bar <- progress_bar("Comparing cohorts", adoption$request$control)
  on.exit(bar$close())
  for (j in which(is_needed)) {
    bar$set(j / nrow(pairs))
    found <- compare_cohort(adoption, cells, cohorts, pairs[j, ], reader)
    pairs[j, c("rows", "effective")] <- found[c("rows", "effective")]
    if (is.null(found$sides)) next
    added <- cohort_totals(found$sides, found$cell, units, side_combinations[[statistic]])
    for (way in by[!is.na(vapply(keys, `[`, 0, j))]) {
      key <- as.character(keys[[way]][j])
      so_far <- totals[[way]][[key]]
      totals[[way]][[key]] <- if (is.null(so_far)) added else Map(`+`, so_far, added)
    }
  }
  structure(pairs = pairs[pairs$rows > 0, ], lapply(totals, function(own) {
    lapply(own[order(as.double(names(own)))], finished_average, units)
  }))
}

# For one `pair` of a cohort and a period: its `rows` and `effective` rows as above, and if it can
# be compared its `cell` and its `sides`.
compare_cohort <- function(adoption, cells, cohorts, pair, reader) {
  base <- base_period(adoption, pair$cohort)
  paired <- function(k) {
    paired_cells(cells[[pair$period]][[k]], cells[[base]][[k]], adoption$is_panel)
  }
  position <- match(pair$cohort, cohorts)
  own <- paired(position)
  is_other <- if (adoption$comparison == "never") cohorts == Inf else
    cohorts != pair$cohort & cohorts - adoption$anticipation > max(pair$period, base)
  others <- if (!is.null(own)) Filter(length, lapply(which(is_other), paired))
  rows <- min(lengths(lapply(own %||% cells[[pair$period]][position], `[[`, "y")))
  if (length(others) == 0) {
    return(list(rows = rows, effective = 0))
  }
  sides <- cohort_sides(own, others, reader, function(control, which) {
    refuse_unbalanced(adoption, pair, control, which)
  })
  list(rows = rows, effective = effective_size(sides$compared$shares), cell = own$now,
       sides = sides)
}

refuse_unbalanced <- function(adoption, pair, control, which) {
  name <- names(model_columns(adoption$sample)$columns)[adoption$controls$position[control]]
  period <- if (which == "now") pair$period else base_period(adoption, pair$cohort)
  abort("balance", "The control ", ticks(name), " cannot be balanced: no weights on the ",
        if (which == "own") "treated" else "comparison", " units' rows in ",
        adoption$labels[period],
        " give the mean that the cohort of ", adoption$labels[pair$cohort], " has in ",
        adoption$labels[pair$period], ". Leave the control out, make it coarser, or drop that ",
        "cohort with `subset`.")
}
