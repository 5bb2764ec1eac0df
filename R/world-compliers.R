# The compliers' worlds. In each, the CDF is the offer's effect on having that treatment and an
# outcome under a point, over its effect on having that treatment.

has_offers <- function(estimators) {
  is_offer(estimators[[1]]$sample)
}

# cdf     at the plan's lines, and then its means over the slices
# slopes  those of the `cdf` in the score's columns
# share   the offer's effect on having this treatment
complier_world <- function(estimator) {
  count <- estimator$nuisances$plan$reported
  # A target's estimate is minus the change of the CDF over it.
  effects <- drop(matrix(score_moves(estimator)$estimate, count) %*% c(1, -1))
  if (abs(effects[count]) < 1e-9) {
    abort("instrument", "The instrument ", ticks(treatment_name(estimator$sample)), " does not ",
          "move the treatment at all, so there are no compliers. Use another instrument.")
  }
  cdf <- effects[-count] / effects[count]
  slopes <- cbind(diag(count - 1), -cdf) / effects[count]
  list(cdf = cdf, slopes = cbind(slopes, -slopes), share = effects[count])
}

# The estimator's world, as a change from the distribution of all rows.
as_changed_world <- function(estimator) {
  curve <- estimator$nuisances$plan$whole$curve
  new_world(curve, utils::tail(estimator$nuisances$world$cdf, length(curve$means)) - curve$means)
}

# The ranges between the `levels` of a `world`, the lower ends first: their `means`, the `slopes` of
# those in its slices, and their `ends`. See `range_targets()`.
world_ranges <- function(world, levels) {
  curve <- world$curve
  weights <- change_weights(curve)
  integral <- curve$integral + c(0, cumsum(diff(curve$edges) * (weights %*% world$slices)))
  at <- vapply(levels, function(level) which.max(level * curve$edges - integral), 0L)
  at <- replace(replace(at, levels == 0, 1L), levels == 1, length(integral))
  between <- kronecker(cbind(-1, 1), diag(length(levels) / 2))
  between <- between / drop(between %*% levels)
  under <- vapply(curve$edges[at], lengths_under, diff(curve$edges), curve = curve)
  list(means = drop(between %*% (levels * curve$edges[at] - integral[at])),
       slopes = -between %*% crossprod(rbind(under), weights), ends = curve$edges[at])
}

# The outcome's quantiles at `levels`, for the compliers before the `intervention`.
complier_quantiles <- function(estimators, intervention, levels) {
  estimator <- estimators[[intervention$starts]]
  ends <- world_ranges(as_changed_world(estimator), c(levels, 1 + 0 * levels))$ends
  estimator$nuisances$plan$origin + ends[seq_along(levels)]
}

# The map from the score's columns to functions of each world, whose `slopes` in its `cdf` are
# given.
complier_map <- function(estimators, slopes) {
  maps <- Map(function(estimator, own) dense_map(own %*% estimator$nuisances$world$slopes),
              estimators, slopes)
  stacked_maps(maps, c(0, 2 * estimators[[1]]$nuisances$plan$reported))
}

# The `values` of the `interventions` in the ranges between `levels`, and the `map` to them from the
# score's columns. A ratio does not change with the scale of those, so the map takes them to zero.
complier_effects <- function(estimators, interventions,
                             levels = estimators[[1]]$nuisances$plan$whole$ends$level) {
  ranges <- lapply(lapply(estimators, as_changed_world), world_ranges, levels)
  contrasts <- contrast_map(interventions, 2, length(levels) / 2)
  means <- estimators[[1]]$nuisances$plan$origin + entries_of(ranges, "means")
  list(values = map_values(contrasts, means),
       map = composed_map(contrasts, complier_map(estimators, lapply(ranges, `[[`, "slopes"))))
}

# As `read_worlds()`. The distribution of all rows is only where the worlds are measured from, so
# its own error cancels, but for the shape of its tails.
read_compliers <- function(estimators, read, table, distribution, lines, units) {
  plan <- estimators[[1]]$nuisances$plan
  curve <- plan$whole$curve
  levels <- c(table$tau1, table$tau2)
  now <- world_ranges(new_world(curve, 0 * curve$means), levels)$means
  worlds <- lapply(estimators, as_changed_world)
  signs <- rep(c(-1, 1), c(length(lines), length(curve$means)))
  readings <- Map(function(estimator, world) {
    ranges <- world_ranges(world, levels)
    over <- up_to(distribution, lines, 1) - estimator$nuisances$world$cdf[seq_along(lines)]
    x <- c(ranges$means - now, over, world$slices, 0, 0)
    slopes <- jacobian(read, x, 1e-4 * units)
    of_cdf <- rbind(cbind(matrix(0, nrow(table), length(lines)), ranges$slopes),
                    diag(signs, length(signs)), 0, 0)
    list(values = read(x) - read(0 * x), slopes = slopes %*% of_cdf,
         tails = dense_map(slopes[, length(x) - 1:0, drop = FALSE],
                           extras_offset(estimators) + 1:2))
  }, estimators, worlds)
  part <- function(name) lapply(readings, `[[`, name)
  map <- added_maps(list(complier_map(estimators, part("slopes")), stacked_maps(part("tails"))))
  tails <- tail_influences(plan, curve, whole_sample(list(estimators[[1]]$sample)))
  list(values = unlist(part("values")), worlds = worlds, counts = 2,
       present = new_map(NULL, NULL, count = map$count / 2),
       statistics = new_statistics(estimators, map, tails))
}

# Each row's part in the share of compliers, averaged over the two worlds.
complier_scores <- function(estimators) {
  each <- lapply(estimators, function(estimator) {
    plan <- estimator$nuisances$plan
    scores <- average_pieces(estimator, function(pieces) {
      list(drop((pieces$slope + pieces$representer * pieces$residual) %*% c(-1, 1)))
    }, plan = plan_for(plan, plan$targets[plan$reported]))[[1]]
    scores * sign(estimator$nuisances$world$share)
  })
  (each[[1]] + each[[2]]) / 2
}

# The effective rows behind each world.
complier_rows <- function(estimators) {
  vapply(estimators, function(estimator) {
    weights <- sample_weights(estimator$sample) * drop(move_representers(estimator) %*% c(1, -1))
    effective_count(weights[has_world_dose(estimator$sample)])
  }, 0)
}
