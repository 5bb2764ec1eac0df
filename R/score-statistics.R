# Statistics are linear in what the score gives. Its columns are the effects of each treatment's
# moves, then the groups' shares, and then the extras.

# estimators  one for each treatment
# map         from those columns; see `new_map()`
# extras      each row's influence on quantities that need no model
# groups      NULL, or their `count` and, per repeat, the rows' `labels`
new_statistics <- function(estimators, map, extras = list(), groups = NULL) {
  list(estimators = estimators, map = map, extras = extras, groups = groups)
}

count_moves <- function(estimators) {
  vapply(estimators, function(estimator) length(estimator$nuisances$moves), 0L)
}

# How many columns each move has.
count_cells <- function(estimators, groups = NULL) {
  estimators[[1]]$nuisances$plan$reported * (groups$count %||% 1)
}

# The column before the first extra.
extras_offset <- function(estimators, groups = NULL) {
  sum(count_moves(estimators)) * count_cells(estimators, groups) + (groups$count %||% 1)
}

# The effects of the `interventions`, less a `cost` for each person in a group, and then the
# `extras`.
effect_statistics <- function(estimators, interventions, extras = list(), groups = NULL, cost = 0) {
  effects <- if (has_offers(estimators)) complier_effects(estimators, interventions)$map else
    contrast_map(interventions, count_moves(estimators), count_cells(estimators, groups))
  offset <- extras_offset(estimators, groups)
  if (cost != 0) {
    shares <- rep(offset - groups$count + seq_len(groups$count), each = count_cells(estimators))
    each <- seq_len(effects$count)
    effects <- added_maps(list(effects, new_map(each, rep_len(shares, length(each)), -cost)))
  }
  maps <- list(effects, new_map(seq_along(extras), offset + seq_along(extras), 1, length(extras)))
  new_statistics(estimators, stacked_maps(maps), extras, groups)
}

# Their `estimate`, `plugin` and `probed` change, in which extras count zero, the groups' `shares`,
# and the matrix `output`: their covariance, the rows' influences, or draws. `probes` has a list for
# each treatment.
score_statistics <- function(statistics, output, probes = list(list())) {
  estimators <- statistics$estimators
  sizes <- count_moves(estimators) * count_cells(estimators, statistics$groups)
  columns <- split(seq_len(sum(sizes)), rep(seq_along(sizes), sizes))
  last <- extras_offset(estimators, statistics$groups) + length(statistics$extras)
  columns[[1]] <- c(columns[[1]], (sum(sizes) + 1):last)
  scored <- Map(function(estimator, own, probes, is_first) {
    wanted <- list(output = output, map = map_within(statistics$map, own),
                   extras = if (is_first) statistics$extras else list())
    score <- function(estimator) score_moves(estimator, statistics$groups, probes, wanted)
    if (is.null(estimator$sample$instruments)) score(estimator) else
      with_first_stage(estimator, score)
  }, estimators, columns, probes, seq_along(estimators) == 1)
  shares <- scored[[1]]$shares
  columns_of <- function(field, shares) {
    c(entries_of(scored, field), shares, numeric(length(statistics$extras)))
  }
  mapped <- map_columns(statistics$map, rbind(
    columns_of("estimate", shares), columns_of("plugin", shares), columns_of("probed", 0 * shares)
  ))
  list(estimate = mapped[1, ], plugin = mapped[2, ], probed = mapped[3, ], shares = shares,
       output = Reduce(`+`, lapply(scored, `[[`, "output")))
}

# A row per row of the sample, and a column per statistic.
row_influences <- function(statistics, ...) {
  rows <- count_rows(statistics$estimators[[1]]$sample)
  check_limit(cells(rows, statistics$map$count), "influence_cells",
              "influences (rows times estimates)", "Use fewer ranges or interventions.")
  score_statistics(statistics, list(influence = NULL), ...)
}

# As `score_statistics()`, with their `covariance`, any `two_way` parts of it, and the `statistics`
# themselves. Where it can, the core sums it, and the rows' influences never exist at once.
score_covariance <- function(statistics, ...) {
  sample <- statistics$estimators[[1]]$sample
  is_summed <- length(statistics$estimators) == 1 && is.null(sample$instruments) &&
    inherits(sample$dependence, "ocppe_units")
  if (inherits(sample$dependence, "ocppe_two_way")) {
    # Each way has a jackknife of its own.
    each <- lapply(single_ways(sample$dependence), function(way) {
      score_covariance(with_dependence(statistics, way), ...)
    })
    scored <- each[[1]][c("estimate", "plugin", "probed", "shares")]
    covariance <- two_way_covariance(lapply(each, `[[`, "covariance"),
                                     !is.null(statistics$estimators[[1]]$nuisances$plan$refit))
  } else if (is_summed) {
    scored <- score_statistics(statistics, list(covariance = NULL), ...)
    covariance <- scored$output
  } else {
    scored <- row_influences(statistics, ...)
    covariance <- total_covariance(sample$dependence, scored$output / count_rows(sample))
  }
  c(scored[names(scored) != "output"],
    list(covariance = structure(covariance, parts = NULL), two_way = attr(covariance, "parts"),
         statistics = statistics))
}

with_dependence <- function(statistics, dependence) {
  statistics$estimators <- lapply(statistics$estimators, function(estimator) {
    estimator$sample <- revised_sample(estimator$sample, dependence = dependence)
    estimator
  })
  statistics
}

# The same for the effects of `interventions` and for `extras`, which here are named lists of
# influences. `blocks` holds the positions of each list and of the "effect".
score_effects <- function(estimators, interventions, extras = list(), groups = NULL, cost = 0,
                          ...) {
  columns <- as.list(do.call(c, unname(extras)))
  statistics <- effect_statistics(estimators, interventions, columns, groups, cost)
  scored <- score_covariance(statistics, ...)
  sizes <- c(effect = length(scored$estimate) - length(columns), lengths(extras))
  scored$blocks <- split(seq_len(sum(sizes)), rep(names(sizes), sizes))
  for (field in c("estimate", "plugin", "probed")) {
    scored[[field]] <- scored[[field]][scored$blocks$effect]
  }
  if (has_offers(estimators)) {
    scored$estimate <- complier_effects(estimators, interventions)$values
    scored$plugin <- scored$plugin + scored$estimate
  }
  scored
}

# The delta method: the map from what was `scored` to functions of it. Each of `...` is named after
# a block, and comes from `along()`.
linearized <- function(scored, ...) {
  parts <- list(...)
  added_maps(Map(function(part, block) {
    new_map(seq_along(part$at), scored$blocks[[block]][part$at], part$slope)
  }, parts, names(parts)))
}

# For each function, the position in a block that it depends on, and its derivative in that.
along <- function(at, slope = 1) {
  list(at = at, slope = slope)
}

# A two-way covariance is repaired after the functions are formed, and not before.
mapped_errors <- function(scored, map) {
  variances <- if (is.null(scored$two_way)) map_variances(map, scored$covariance) else
    do.call(repaired_variances, lapply(scored$two_way, map_variances, map = map))
  sqrt(pmax(0, variances))
}

# As if the functions themselves had been scored.
mapped_scores <- function(scored, map) {
  covariance <- if (is.null(scored$two_way)) map_covariance(map, scored$covariance) else
    repaired_covariance(lapply(scored$two_way, map_covariance, map = map))
  statistics <- scored$statistics
  statistics$map <- composed_map(map, statistics$map)
  list(covariance = covariance, statistics = statistics)
}

effect_influences <- function(estimators, interventions) {
  row_influences(effect_statistics(estimators, interventions))$output
}

# The same statistics with one extra for each, if that is fewer, since a result keeps them.
with_fewer_extras <- function(statistics) {
  map <- statistics$map
  count <- length(statistics$extras)
  if (count <= map$count) {
    return(statistics)
  }
  offset <- extras_offset(statistics$estimators, statistics$groups)
  slopes <- map_columns(map_within(map, offset + seq_len(count)), diag(count))
  own <- new_map(seq_len(map$count), offset + seq_len(map$count))
  new_statistics(statistics$estimators, added_maps(list(map_within(map, seq_len(offset)), own)),
                 matrix_columns(do.call(cbind, statistics$extras) %*% slopes), statistics$groups)
}
