# Our plan: the CDF is fitted on slices of the outcome, so that sums over them are exact integrals.
# vignette("reference") has the formulas. `spread` comes from `with_spread_ties()`.

# The `breaks` between slices, with each slice's `mass` and the level of its `middle`. A mass point
# is a break and lies in no slice. A level too near one is passed over, since so thin a slice would
# say little of the effect there.
slice_lattice <- function(spread, levels) {
  levels <- sort(unique(round(c(0, levels, 1), 12)))
  edges <- c(spread_levels(spread, spread$fixed, 0), spread_levels(spread, spread$fixed, 1))
  room <- pmin(c(0, diff(levels)), c(diff(levels), 0)) / 2
  is_clear <- vapply(levels, function(level) min(abs(level - edges), 1), 0) >= room
  lattice_at(sort(unique(c(spread_quantiles(spread, levels[is_clear]), spread$fixed))), spread)
}

lattice_at <- function(breaks, spread) {
  lower <- spread_levels(spread, breaks[-length(breaks)], 1)
  upper <- spread_levels(spread, breaks[-1], 0)
  list(breaks = breaks, mass = upper - lower, middle = (lower + upper) / 2)
}

# Terms are selected on the slices next to each level.
anchor_slices <- function(spread, breaks, levels) {
  points <- spread_quantiles(spread, sort(round(levels, 12)))
  lower <- breaks[pmax(findInterval(points, breaks, left.open = TRUE), 1)]
  upper <- breaks[pmin(findInterval(points, breaks) + 1, length(breaks))]
  is_new <- !duplicated(cbind(lower, upper))
  list(lower = lower[is_new], upper = upper[is_new])
}

# A sum is a matrix with a row for each slice in it: its two ends and its weight.
slice_sum <- function(lower, upper, weight) {
  cbind(lower = lower, upper = upper, weight = rep_len(weight, length(lower)))
}

negated <- function(sum) {
  sum[, "weight"] <- -sum[, "weight"]
  sum
}

# The integral of the CDF up to `point`, which lies at `level`. Inside a slice, the parts on both
# sides are fitted, and share what they miss of the whole slice. So it depends on no other point,
# and ranges add up.
integral_to <- function(point, level, lattice) {
  breaks <- lattice$breaks
  k <- findInterval(point, breaks)
  whole <- seq_len(k - 1)
  sum <- slice_sum(breaks[whole], breaks[whole + 1], breaks[whole + 1] - breaks[whole])
  if (point == breaks[k]) {
    return(sum)
  }
  share <- min(max(0.5 + (level - lattice$middle[k]) / max(lattice$mass[k], 1e-12), 0), 1)
  lower <- c(breaks[k], breaks[k], point)
  upper <- c(breaks[k + 1], point, breaks[k + 1])
  rbind(sum, slice_sum(lower, upper, c(share, 1 - share, -share) * (upper - lower)))
}

# The slope of that integral in the level. A move changes it by minus the effect on the quantile. It
# is a line between the slopes in the two nearest slices.
slope_at <- function(level, lattice) {
  usable <- which(lattice$mass > 1e-12)
  sides <- findInterval(level, lattice$middle[usable]) + 0:1
  near <- usable[intersect(sides, seq_along(usable))]
  middles <- lattice$middle[near]
  shares <- if (length(near) == 2) 1 - abs(level - middles) / diff(middles) else 1
  slice_sum(lattice$breaks[near], lattice$breaks[near + 1],
            shares * diff(lattice$breaks)[near] / lattice$mass[near])
}

# An end in the outcome's units takes a spread value whole or not at all, unless it lies on it.
outcome_ends <- function(ends, levels, spread) {
  is_off <- is.finite(ends) & levels > 0 & levels < 1 &
    abs(spread_levels(spread, ends) - levels) > 1e-9
  ends[is_off] <- spread_quantiles(spread, levels[is_off])
  replace(replace(ends, levels == 0, -Inf), levels == 1, Inf)
}

# `table` comes from `range_table()`, and `levels` and `refit` are the procedure's. A plan that
# `is_complete` fits all slices of the lattice, as one `for_changes` must. The lattice has any
# `further` levels of the distribution too; see `crowded_levels()`.
slice_plan <- function(table, scale, distribution, levels, refit, is_complete, for_changes) {
  spread <- distribution$spread
  mixture <- outcome_mixture(distribution)$spread
  breaks <- slice_lattice(mixture, c(levels$lattice, distribution$further))$breaks
  lattice <- lattice_at(breaks, spread)
  ranges <- seq_len(nrow(table))
  ends <- list(level = c(table$tau1, table$tau2))
  if (scale == "quantile") {
    ends$point <- spread_quantiles(spread, ends$level)
  } else {
    points <- outcome_ends(c(table$lower, table$upper) - spread$origin, ends$level, spread)
    table[c("lower", "upper")] <- list(points[ranges], points[-ranges])
    ends$point <- pmin(pmax(points, min(breaks)), max(breaks))
  }
  moves <- scale == "quantile" & !ends$level %in% 0:1 & !ends$point %in% spread$fixed
  moving <- unique(ends$level[moves])
  # Neighbouring ranges share an end.
  ids <- combination_ids(ends)
  integrals <- Map(integral_to, ends$point[!duplicated(ids)], ends$level[!duplicated(ids)],
                   list(lattice))[ids]
  sums <- c(Map(rbind, integrals[-ranges], lapply(integrals[ranges], negated)),
            lapply(moving, slope_at, lattice))
  found <- collect_slices(sums, lattice, is_complete || for_changes)
  for (j in ranges) {
    own <- c(j, j + nrow(table))
    signs <- c(-1, 1)[moves[own]]
    own <- own[moves[own]]
    found$targets[[j]][c("mass", "ends")] <- list(
      range_mass(j, table, scale),
      new_ends(nrow(table) + match(ends$level[own], moving), ends$point[own], ends$level[own],
               signs)
    )
  }
  new_plan(anchor_slices(mixture, breaks, levels$selection), found$slices, found$targets,
           nrow(table), distribution$ties, spread$origin, refit,
           if (for_changes) list(curve = outcome_curve(distribution, breaks), ends = ends,
                                 scale = scale, further = distribution$further))
}

# The distinct `slices` that count in some of `sums`, in order, and a target for each sum.
collect_slices <- function(sums, lattice, is_complete) {
  breaks <- lattice$breaks
  # Where no range has an estimate, one slice is fitted all the same, so that there is a model.
  spare <- if (is_complete) slice_sum(breaks[-length(breaks)], breaks[-1], 1) else
    slice_sum(min(breaks), max(breaks), 0)
  rows <- do.call(rbind, c(list(spare), sums))
  owner <- rep(c(0L, seq_along(sums)), c(nrow(spare), vapply(sums, nrow, 0L)))
  ids <- combination_ids(list(rows[, "lower"], rows[, "upper"]))
  pairs <- combination_ids(list(owner, ids))
  weights <- drop(rowsum(rows[, "weight"], pairs))
  kept <- which(!duplicated(pairs))[weights != 0]
  distinct <- if (length(kept) > 0) kept[!duplicated(ids[kept])] else 1
  distinct <- distinct[order(rows[distinct, "lower"] / 2 + rows[distinct, "upper"] / 2)]
  by_owner <- function(values) unname(split(values, factor(owner[kept], seq_along(sums))))
  list(
    slices = list(lower = unname(rows[distinct, "lower"]), upper = unname(rows[distinct, "upper"])),
    targets = Map(new_target, by_owner(match(ids[kept], ids[distinct])),
                  by_owner(weights[weights != 0]))
  )
}

# The positions of the `wanted` slices among `slices`.
match_slices <- function(wanted, slices) {
  ids <- combination_ids(list(c(slices$lower, wanted$lower), c(slices$upper, wanted$upper)))
  match(ids[-seq_along(slices$lower)], ids[seq_along(slices$lower)])
}

# The plan, which must be one for changes. After its ranges it reports the share at or under each of
# `lines`, with no ties spread, and then each slice of its lattice.
with_slice_targets <- function(plan, lines = numeric()) {
  thresholds <- list(lower = lines - plan$origin, upper = lines - plan$origin)
  plan <- with_slices(plan, thresholds)
  added <- slices_alone(plan, c(match_slices(thresholds, plan$slices), lattice_positions(plan)))
  targets <- lapply(plan$targets, function(target) {
    target$ends$point <- target$ends$point + added$reported
    target
  })
  revised_plan(plan, targets = append(targets, added$targets, plan$reported),
               reported = plan$reported + added$reported)
}

# The plan with `more` slices to fit, all in order.
with_slices <- function(plan, more) {
  slices <- Map(c, plan$slices, more)
  order <- order(slices$lower / 2 + slices$upper / 2)
  targets <- lapply(plan$targets, function(target) {
    target$slices <- match(target$slices, order)
    target
  })
  revised_plan(plan, slices = lapply(slices, `[`, order), targets = targets)
}

# Where the slices of its lattice lie in a plan for changes.
lattice_positions <- function(plan) {
  breaks <- plan$whole$curve$lattice$breaks
  match_slices(list(lower = utils::head(breaks, -1), upper = breaks[-1]), plan$slices)
}

# Around each of `tau`, the levels of the narrow range that stands for it, as a matrix. It holds a
# few rows, reaches beyond a tie, and stops at a mass point.
narrow_levels <- function(tau, distribution, sample, control) {
  rows <- effective_rows(asked_sample(sample))
  values <- quantiles(distribution, tau)
  tied <- up_to(distribution, values, 1) - up_to(distribution, values, 0)
  reach <- pmax(4 * tau * (1 - tau) * rows^(-1 / 3), few_range_rows / 2 / rows,
                pmin(tied, control$mass_share))
  reach <- pmin(reach, tau, 1 - tau)
  fixed <- sticky_values(distribution)$value
  after <- findInterval(values, fixed) + 1
  # Just clear of its levels, so that any gap between it and the next value stays out too.
  cbind(pmax(tau - reach, c(0, up_to(distribution, fixed, 1) + 1e-9)[after]),
        pmin(tau + reach, c(up_to(distribution, fixed, 0) - 1e-9, 1)[after]))
}
