# The contrasts of each null hypothesis, and the test of their maximum.

# `cells` has a row for each estimate that is tested: its position `at`, its `reading`, its position
# among the interventions that are `picked`, and what else tells it from the others.
test_setup <- function(result, intervention, range, scaled) {
  need_bootstrap(result)
  names <- plain_labels(result)
  labels <- unique(names)
  picked <- pick(intervention, labels, "intervention")
  columns <- describing_columns(result)
  cells <- list2DF(c(columns[c("tau1", "tau2", "group", "delta", "result")], list(
    at = seq_along(result$values), reading = result$index$reading,
    picked = match(names, labels[picked])[result$index$intervention],
    place = intervention_field(result, "place")
  )))
  is_picked <- !is.na(cells$picked) & cells$reading %in% pick(range, result$readings$label, "range")
  cells <- cells[is_picked & !is.na(result$errors), ]
  if (nrow(cells) == 0) {
    abort("nothing_to_test", "None of these ranges has an estimate. Test other ranges.")
  }
  list(result = result, cells = cells, labels = labels[picked], all_labels = labels,
       scaled = check_flag(scaled, "scaled"), covariance = result_covariance(result),
       draws = with_small_cells(result_draws(result), result))
}

# A small group's standard error is noisy, so as in Welch's test its draws get Student's tails. With
# clusters, its degrees of freedom do that instead.
with_small_cells <- function(draws, result) {
  rows <- result$details[["rows"]] %||% NA
  for (j in which(result$errors > 0 & !is.na(rows) & !is.finite(result$freedom))) {
    draws[, j] <- result$errors[j] * as_student(draws[, j] / result$errors[j], rows[j] - 1)
  }
  draws
}

# The cells, in sets that agree in the columns `same`.
cell_sets <- function(setup, same) {
  unname(split(setup$cells, combination_ids(setup$cells[same])))
}

# Those of the `sets` that have several `what` to compare.
comparable_sets <- function(sets, what, setup) {
  sets <- Filter(function(set) nrow(set) > 1, sets)
  if (length(sets) == 0) {
    abort("nothing_to_test", "This test compares ", what, "s, but it has only one with an ",
          "estimate. Fit and pick at least two.")
  }
  interventions <- setup$result$interventions[setup$result$index$intervention]
  once_each(for (set in Filter(function(set) length(unique(set$result)) > 1, sets)) {
    for (at in set$at[set$result != set$result[1]]) {
      check_meanings(interventions[[set$at[1]]], interventions[[at]])
    }
  })
  sets
}

# Contrasts come in blocks, each a matrix of `weights` for the estimates `at` some positions.
equality_blocks <- function(setup, same, what) {
  lapply(comparable_sets(cell_sets(setup, same), what, setup), function(set) {
    list(weights = less_average(diag(nrow(set))), at = set$at)
  })
}

null_contrasts <- list(
  no_effect = function(setup) {
    lapply(cell_sets(setup, c("picked", "group", "delta")), function(set) {
      list(weights = diag(nrow(set)), at = set$at)
    })
  },
  no_trend = function(setup) {
    result <- setup$result
    is_earlier <- intervention_field(result, "time") < intervention_field(result, "base")
    if (all(is.na(is_earlier))) {
      abort("argument", "The `null` \"no_trend\" needs ocppe_did(), or its events by time.")
    }
    at <- intersect(setup$cells$at, which(is_earlier))
    if (length(at) == 0) {
      abort("nothing_to_test", "No cohort is seen before its base period, so earlier trends ",
            "cannot be tested. Add earlier periods.")
    }
    list(list(weights = diag(length(at)), at = at))
  },
  equal_ranges = function(setup) {
    scales <- unique(setup$result$readings$scale[setup$cells$reading])
    if (length(scales) > 1 || scales == "measure") {
      abort("argument", "The `null` \"equal_ranges\" compares ranges or quantiles of one kind, ",
            "and no measures. Pick those with `range`, or compare two by ocppe_difference().")
    }
    sets <- comparable_sets(cell_sets(setup, c("picked", "group", "delta")), "range", setup)
    lapply(sets, function(set) {
      weights <- if (scales == "level") diag(nrow(set)) else run_weights(set)
      list(weights = less_average(weights), at = set$at)
    })
  },
  equal_interventions = function(setup) {
    equality_blocks(setup, c("reading", "group", "delta"), "intervention")
  },
  equal_levels = function(setup) {
    tested <- unique(setup$result$index$intervention[setup$cells$at])
    if (!share_start(setup$result$interventions[tested])) {
      abort("argument", "The `null` \"equal_levels\" needs changes to levels or doses from one ",
            "other, as a treatment of several levels has by default. See \"equal_interventions\".")
    }
    lapply(cell_sets(setup, c("reading", "group")), function(set) {
      list(weights = less_average(rbind(0, diag(nrow(set)))), at = set$at)
    })
  },
  equal_groups = function(setup) equality_blocks(setup, c("reading", "picked", "delta"), "group"),
  equal_results = function(setup) {
    setup$cells <- setup$cells[!is.na(setup$cells$result), ]
    if (nrow(setup$cells) == 0) {
      abort("argument", "The `null` \"equal_results\" needs several results, from ocppe_join().")
    }
    equality_blocks(setup, c("reading", "place"), "result")
  }
)

# Whether all are contrasts of one result with the same `from`.
share_start <- function(interventions) {
  is_contrast <- function(each) has_start(each) && is.null(each[["side"]])
  all(vapply(interventions, is_contrast, NA)) &&
    length(unique(lapply(interventions, function(each) c(each$starts, each[["result"]])))) == 1
}

less_average <- function(weights) {
  sweep(weights, 2, colMeans(weights))
}

# A row per range and per run of adjacent ranges, whose effect is their average by width.
run_weights <- function(ranges) {
  following <- match(ranges$tau2, ranges$tau1)
  following[which(ranges$tau2 == ranges$tau1)] <- NA
  check_limit(sum(!is.na(following)) + 1, "adjacent_ranges", "adjacent ranges",
              "Pick fewer with `range`.")
  rows <- list()
  for (current in seq_len(nrow(ranges))) {
    widths <- numeric(nrow(ranges))
    while (!is.na(current)) {
      widths[current] <- ranges$tau2[current] - ranges$tau1[current]
      rows[[length(rows) + 1]] <- widths / sum(widths)
      current <- following[current]
    }
  }
  do.call(rbind, rows)
}

# Those of the contrasts with these `weights` and `errors`, of the estimates `at` some positions.
block_freedom <- function(result, at, weights, errors) {
  imputation <- result$imputation
  if (is.null(imputation)) {
    return(contrast_freedom(weights, result$errors[at], result$freedom[at], result$about$freedom))
  }
  between <- rowSums((weights %*% imputation$between[at, at, drop = FALSE]) * weights)
  complete <- contrast_freedom(weights, result$errors[at], imputation$freedom[at],
                               max(imputation$freedom))
  imputed_freedom(between / errors^2, imputation$count, complete)
}

maximum_test <- function(setup, contrasts, size = abs) {
  result <- setup$result
  statistic <- observed <- 0
  count <- 0
  largest <- numeric(nrow(setup$draws))
  for (block in contrasts) {
    at <- block$at
    errors <- contrast_errors(block$weights, setup$covariance[at, at, drop = FALSE])
    weights <- block$weights[errors > 0, , drop = FALSE]
    errors <- errors[errors > 0]
    freedom <- block_freedom(result, at, weights, errors)
    units <- if (setup$scaled) 1 else errors
    weights <- weights * units / errors
    values <- drop(weights %*% result$values[at])
    statistic <- max(statistic, size(values))
    # The draws are normal, so each contrast is judged by the normal value that is as unlikely.
    observed <- max(observed, size(units * as_normal(values / units, freedom)))
    # Draws go in batches, so that many contrasts by many draws never exist at once.
    batch <- ceiling(2e5 / max(nrow(weights), 1))
    for (first in seq.int(1, length(largest), batch)) {
      rows <- first:min(first + batch - 1, length(largest))
      drawn <- tcrossprod(setup$draws[rows, at, drop = FALSE], weights)
      largest[rows] <- pmax.int(largest[rows], row_maxima(size(drawn)))
    }
    count <- count + length(errors)
  }
  list(statistic = statistic, contrasts = count,
       p.value = (1 + sum(largest >= observed)) / (1 + length(largest)))
}

row_maxima <- function(values) {
  if (ncol(values) == 0) {
    return(numeric(nrow(values)))
  }
  values[cbind(seq_len(nrow(values)), max.col(values, "first"))]
}

# For each intervention, the test that no other beats it.
test_candidates <- function(setup) {
  sets <- comparable_sets(cell_sets(setup, c("reading", "group", "delta")), "intervention", setup)
  lapply(seq_along(setup$labels), function(candidate) {
    blocks <- lapply(Filter(function(set) candidate %in% set$picked, sets), function(set) {
      list(weights = sweep(diag(nrow(set)), 2, set$picked == candidate), at = set$at)
    })
    maximum_test(setup, blocks, identity)
  })
}

best_table <- function(setup, level, tests = test_candidates(setup)) {
  p_values <- vapply(tests, `[[`, 0, "p.value")
  list2DF(list(
    intervention = setup$labels, statistic = vapply(tests, `[[`, 0, "statistic"),
    p.value = p_values, in.set = p_values > 1 - level
  ))
}

test_best <- function(setup, best, level) {
  tests <- test_candidates(setup)
  table <- best_table(setup, level, tests)
  candidate <- match(setup$all_labels[pick_one(best, setup$all_labels, "best")], setup$labels)
  if (is.na(candidate)) {
    abort("argument", "`best` must be one of the interventions picked by `intervention`.")
  }
  c(tests[[candidate]], list(
    alternative = paste("another intervention beats", setup$labels[candidate]),
    set = list(confidence.set = table$intervention[table$in.set], level = level)
  ))
}
