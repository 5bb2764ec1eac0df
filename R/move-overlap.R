# Whether the data hold people like those whom a whole change moves, at their new doses.

# A dose is unseen beyond the quantile `level` of those that the controls leave. A side of a heap or
# of two values is unseen where its `chance` is lower, and under a quarter of its usual one, and
# where fewer than `peers` of its rows lie further out. The `most` of the moved rows may be so, or
# else `roots` over the root of the rows that the change rests on, since a shorter interval has less
# room for what is extrapolated.
unseen <- list(level = 0.001, chance = 0.02, peers = 3, most = 0.05, roots = 2.5)

# One warning for all of a fit's `moves`, which has a list for each of its `samples`.
check_change_overlap <- function(samples, bases, moves, interventions) {
  for (k in seq_along(samples)) {
    whole <- which(vapply(moves[[k]], is_whole, NA))
    find <- if (is_arms(treatment_kind(samples[[k]]))) unseen_arms else unseen_rows
    find_unseen <- if (length(whole) > 0) find(samples[[k]], bases[[k]])
    found <- lapply(whole, function(j) {
      users <- Filter(function(each) j %in% c(each$moves[k], each$starts[k]), interventions)
      c(find_unseen(moves[[k]][[j]]$doses), list(label = intervention_labels(users)))
    })
    lacking <- Filter(is_much_unseen, found)
    if (length(lacking) > 0) {
      is_unseen <- Reduce(`|`, lapply(lacking, `[[`, "is_unseen"))
      return(warn("overlap", describe_unseen(lacking, is_unseen, samples[[k]]), " ",
                  overlap_advice(found, is_unseen, samples[[k]])))
    }
  }
}

judged_rows <- function(sample) {
  asked <- which(is_asked(sample))
  asked[thinned(length(asked), 20000)]
}

# A function of the new doses. For the `judged_rows()`, it gives their `weights`, whether each is
# `moved`, the dose it goes `to`, whether that `is_unseen`, and whether it is `outside` all doses.
# The change rests on about as many rows as its `support`.
unseen_rows <- function(sample, basis) {
  rows <- judged_rows(sample)
  all <- sample_treatment(sample)
  dose <- all[rows]
  kind <- treatment_kind(sample)
  takes <- function(dose) !is_within(dose, kind$none)
  sides <- if (!is.null(kind$none)) {
    unseen_sides(takes(all), basis$indices[[kind$chance]], basis$leverage, sample)
  }
  expected <- basis$indices$m + (basis$indices$r %||% 0)
  left <- function(dose, rows) curve_values(basis$knots, basis$curve, dose) - expected[rows]
  takers <- which(takes(all))[thinned(sum(takes(all)), 20000)]
  usual <- stats::quantile(left(all[takers], takers), c(unseen$level, 1 - unseen$level))
  rarer <- if (!is.null(sides)) min(sum(takes(all)), sum(!takes(all)))
  spread <- stats::sd(all)
  span <- range(all[takes(all)]) + c(-0.01, 0.01) * spread
  function(to) {
    to <- rep_len(to, length(all))[rows]
    moved <- abs(to - dose) > 0.01 * spread
    outside <- moved & (to < span[1] | to > span[2]) & !to %in% span_values(kind$none)
    after <- left(to, rows)
    is_unusual <- (after < usual[1] | after > usual[2]) & takes(to) & !to %in% kind$steps
    lacks_side <- if (is.null(sides)) FALSE else sides[cbind(rows, 1 + takes(to))]
    list(weights = sample_weights(sample)[rows], moved = moved, to = to,
         outside = outside, support = min(mean(moved) * sum(is_asked(sample)), rarer),
         is_unseen = outside | moved & is.null(kind$values) & is_unusual |
           takes(to) != takes(dose) & lacks_side)
  }
}

# The same for arms.
unseen_arms <- function(sample, basis) {
  rows <- judged_rows(sample)
  arms <- sample_treatment(sample)
  lacks <- vapply(seq_along(basis$chances), function(k) {
    unseen_sides(arms == k - 1, basis$chances[[k]], basis$leverage, sample)[rows, 2]
  }, logical(length(rows)))
  function(to) {
    to <- rep_len(to, length(arms))[rows]
    moved <- to != arms[rows]
    list(weights = sample_weights(sample)[rows], moved = moved, to = to, outside = FALSE,
         support = min(treatment_kind(sample)$rows[unique(to) + 1]),
         is_unseen = moved & lacks[cbind(seq_along(rows), to + 1)])
  }
}

# For each row, whether hardly anyone like it is no taker, and whether hardly anyone is one. The
# row's own treatment is in the `index` by its `leverage` and its fixed effects, and is taken out.
unseen_sides <- function(is_taker, index, leverage, sample) {
  weights <- sample_weights(sample)
  own <- lapply(effect_groups(sample),
                function(groups) weights / group_sums(weights, groups)[groups])
  own <- pmin(Reduce(`+`, own, leverage), most_leverage)
  taken <- stats::lm.wfit(cbind(1, index), 1 * is_taker, weights)$fitted.values
  # Without controls it is constant, up to rounding.
  index <- round((taken - own * is_taker) / (1 - own), 7)
  chances <- taking_chances(is_taker, index, weights)
  beyond <- function(values, peers) values < sort(values[peers])[min(unseen$peers, sum(peers))]
  is_low <- function(chances) chances < min(unseen$chance, mean(weights * chances) / 4)
  cbind(is_low(1 - chances) & beyond(-index, !is_taker), is_low(chances) & beyond(index, is_taker))
}

# Whether too many of the moved rows are unseen, among those that are `kept`.
is_much_unseen <- function(found, kept = TRUE) {
  moved <- found$weights * (found$moved & kept)
  most <- min(unseen$most, unseen$roots / sqrt(max(found$support, 1)))
  sum(moved[found$is_unseen]) > most * sum(moved)
}

# A logit on a cubic in the `index`, which by itself says little near 0 and 1.
taking_chances <- function(is_taker, index, weights) {
  index <- index - mean(index)
  bins <- group_codes(ceiling(50 * rank(index, ties.method = "min") / length(index)))
  sums <- rowsum(weights * cbind(1, is_taker, index), bins)
  model <- suppressWarnings(stats::glm.fit(outer(sums[, 3] / sums[, 1], 0:3, `^`),
                                           sums[, 2] / sums[, 1], sums[, 1],
                                           family = stats::quasibinomial()))
  model$fitted.values[bins]
}
