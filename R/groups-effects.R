#' Effects by group
#'
#' For whom does the effect arise? This splits the people in each range of the *overall*
#' distribution into groups, and gives each group's mean effect and its share of the range. Weighted
#' by those shares, the groups' effects average to the overall one. The models are fitted again with
#' a level and a slope for each group, so that average can differ a little from the fit's own
#' estimate.
#'
#' This is not the same as a fit on each group by itself, whose ranges would be the group's own.
#'
#' @param fit A fit from [ocppe()], or its [ocppe_measures()] if they add up over people: the mean,
#'   and shares and gaps at a fixed line. Either may be pooled by [ocppe_pool()].
#' @param by A one-sided formula of discrete functions of the controls, as in [ocppe_policy()].
#' @return An object of class `ocppe_groups`. `tidy()` gives a row per range within each group and
#'   intervention. Beside the columns for a fit it has the `group`, its `share` of the range, its
#'   `rows` there, the band `band.low` to `band.high` that is uniform over all cells, and the
#'   `reason` for an estimate of `NA`, such as fewer than 20 rows, 4 clusters or 2 doses. With
#'   clusters, a cell has the degrees of freedom of those that it lies in. `$test` holds the test
#'   that the groups' effects are equal in every range; [ocppe_test()] gives it for some ranges
#'   only. See [ocppe-derived] for what else it takes.
#' @examples
#' fit <- ocppe(bw ~ cigs | ., births_sim, nudge_shift(-1), ranges = c(0.05, 0.35, 0.65, 0.95))
#' groups <- ocppe_groups(fit, ~wic)
#' groups
#' plot(groups)
#' @export
ocppe_groups <- function(fit, by) {
  if (is_pooled(fit)) {
    return(pool_each(fit, ocppe_groups, by))
  }
  fit <- open_additive(fit, "ocppe_groups()")
  sample <- fit$sample
  interventions <- fit$estimates$interventions
  ranges <- people_ranges(fit$estimates$readings)
  check_additive(interventions, ranges, "ocppe_groups()")
  features <- policy_features(by, sample)
  values <- feature_values(features, sample_columns(sample), count_rows(sample))
  cells <- find_cells(features, values, rising_levels)
  groups <- cells$groups
  check_group_count(max(groups), fit)
  distribution <- fit_outcome(fit)
  plan <- if (!is.null(fit[["measures"]])) fit$nuisances[[1]]$plan else
    fit_procedure(fit$request)$plan_ranges(ranges, distribution, interventions)
  unvaried <- describe_unvaried(sample, groups)
  estimators <- retrained(fit, plan, group_bases(fit, groups, !is.na(unvaried)))
  shares <- group_shares(fit, ranges, groups, distribution)
  labels <- list(count = max(groups), labels = rep(list(groups), fit$request$repeats))
  scored <- score_effects(estimators, interventions, list(share = shares$influences), labels)
  names <- describe_cells(cells$cells, cells$words)
  freedom <- change_freedom(estimators, interventions, ranges, groups)
  with_test(new_derived("groups", group_effects(fit, scored, shares, names, unvaried, freedom),
                        groups = names))
}

# A group in too few clusters, or with one dose, cannot carry a slope of its own, and shares that
# of the largest group.
group_bases <- function(fit, groups, is_unvaried) {
  counts <- count_group_clusters(fit$sample$dependence, groups, max(groups))
  largest <- order(is_unvaried, -counts, -tabulate(groups))[1]
  sharing <- ifelse(counts < fewest_cell_clusters | is_unvaried, largest, seq_along(counts))
  if (all(sharing == sharing[1])) {
    return(fit$basis)
  }
  lapply(fit$basis, grouped_basis, match(sharing, sort(unique(sharing)))[groups])
}

rising_levels <- function(value, name) {
  levels <- cell_levels(value, name)
  if (is.factor(value) || !all(value %in% 0:1)) levels else rev(levels)
}

check_group_count <- function(count, fit) {
  if (count < 2) {
    abort("argument", "`by` puts all rows in one group. Give a variable that differs between them.")
  }
  check_limit(count, "effect_groups", "groups", "Use coarser groups in `by`.")
  check_estimate_count(cells(count, length(fit$estimates$values)), fit$request$control)
  check_limit(cells(count, nrow(fit$estimates$readings), count_rows(fit$sample)), "data_cells",
              "values (rows times groups times ranges)", "Use fewer groups or ranges.")
}

# Each group's share s of each range, with ranges running fastest: its `values`, the `rows` and
# `clusters` behind it, and its `influences`. With B(tau) = 1{Y <= q} and P(q) the group's share at
# Y = q, those are
#   [pi [B(tau2) - B(tau1)] + P(q1) [B(tau1) - tau1] - P(q2) [B(tau2) - tau2]] / Delta - s.
group_shares <- function(fit, ranges, groups, distribution) {
  y <- sample_outcome(fit$sample)
  weights <- asked_weights(fit$sample)
  share_of <- function(mass) drop(rowsum(weights * mass, groups)) / max(sum(weights * mass), 1e-300)
  by_range <- lapply(split(ranges, seq_len(nrow(ranges))), function(range) {
    ends <- if (range$scale == "quantile") {
      lapply(c(range$tau1, range$tau2), quantile_end, fit, distribution)
    } else {
      lapply(c(range$lower, range$upper), function(end) list(below = (sign(end - y) + 1) / 2))
    }
    inside <- ends[[2]]$below - ends[[1]]$below
    shares <- share_of(inside)
    # With fixed ends the range's own mass is estimated, which comes to the same with P = s.
    at_ends <- lapply(ends, function(end) if (is.null(end$near)) shares else share_of(end$near))
    levels <- c(range$tau1, range$tau2)
    influences <- lapply(seq_along(shares), function(g) {
      moved <- Map(function(end, share, level) share[g] * (end$below - level), ends, at_ends,
                   levels)
      own <- ((groups == g) * inside + moved[[1]] - moved[[2]]) / max(diff(levels), 1e-300)
      asked_factor(fit$sample) * (own - shares[g])
    })
    inside <- inside * is_asked(fit$sample)
    list(values = as.list(shares), rows = as.list(tabulate(groups[inside > 0], max(groups))),
         clusters = as.list(count_group_clusters(fit$sample$dependence, groups, max(groups),
                                                 inside > 0)),
         influences = influences)
  })
  gather <- function(part) c(do.call(rbind, lapply(by_range, `[[`, part)))
  list(values = unlist(gather("values")), rows = unlist(gather("rows")),
       clusters = unlist(gather("clusters")), influences = gather("influences"))
}

# Rows that tie with the quantile count as `below` by the share that makes up the level exactly.
quantile_end <- function(level, fit, distribution) {
  y <- sample_outcome(fit$sample)
  value <- quantiles(distribution, level)
  before <- up_to(distribution, value, 0)
  upto <- up_to(distribution, value, 1)
  is_heavy <- upto - before > fit$request$control$mass_share + 1e-12 && sum(y == value) > 1
  near <- if (is_heavy) y == value else
    fit_procedure(fit$request)$near_quantile(level, y, distribution, fit$sample)
  tie <- (level - before) / (upto - before)
  list(below = (y < value) + min(max(tie, 0), 1) * (y == value), near = near)
}

# A group's effect is its gain V over its share s. Each intervention and group is an intervention of
# the result.
group_effects <- function(fit, scored, shares, names, unvaried, freedom) {
  old <- fit$estimates
  old$readings$now <- NA_real_
  own <- seq_along(scored$estimate)
  cell <- rep_len(seq_along(shares$values), length(own))
  range <- rep_len(seq_len(nrow(old$readings)), length(own))
  rows <- shares$rows[cell]
  few <- ifelse(rows < few_range_rows, paste("only", counted(rows, "row"), "of the group"),
                describe_few_clusters(shares$clusters[cell]))
  unvaried <- rep(unvaried, each = nrow(old$readings))[cell]
  reason <- ifelse(is.na(old$readings$reason[range]), ifelse(is.na(unvaried), few, unvaried),
                   old$readings$reason[range])
  share <- replace(shares$values[cell], !is.na(reason), 1)
  values <- scored$estimate / share
  map <- linearized(scored, effect = along(own, 1 / share), share = along(cell, -values / share))
  interventions <- do.call(c, lapply(seq_along(old$interventions), group_interventions,
                                     old$interventions, names))
  range_result(
    "groups", fit$request, fit$sample, old$about$remark, old$readings, interventions,
    c(list(estimate = values, plugin = scored$plugin / share), mapped_scores(scored, map)),
    absent = !is.na(reason), share = share,
    freedom = pmin(freedom, own_freedom(fit, shares$clusters[cell])),
    details = list(share = shares$values[cell], rows = rows, reason = as.character(reason))
  )
}
