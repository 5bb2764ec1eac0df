# Fixed effects. Each is the names of the variables whose combinations form its groups.

# Where the basis can absorb them, factors among the controls with more levels are fixed effects.
most_dummies <- 20

# The formula's fixed effects, and then the control terms that are absorbed like them.
absorbed_terms <- function(recipe, parts, values) {
  UseMethod("absorbed_terms")
}

#' @export
absorbed_terms.ocppe_recipe <- function(recipe, parts, values) {
  if (length(parts$effects) > 0) {
    abort("basis", "The fixed effects ", listing(ticks(names(parts$effects))), " need `basis = ",
          "\"adaptive\"`, which absorbs them. On another basis a lasso would drop most of them.")
  }
  list()
}

#' @export
absorbed_terms.ocppe_adaptive_recipe <- function(recipe, parts, values) {
  is_many <- function(term) {
    levelled <- vapply(values[term], function(x) is.factor(x) || is.character(x), NA)
    count <- if (all(levelled)) max(combination_ids(values[term])) else 0
    # What looks like an identifier is left to be refused as one.
    count > most_dummies && count < length(values[[1]]) &&
      !(term[1] %in% parts$dotted &&
          is_identifier(count, length(values[[1]]), is.character(values[[term[1]]])))
  }
  many <- Filter(is_many, parts$terms)
  # Numbers that were read as text would otherwise be dropped, each alone in its group.
  for (name in intersect(unlist(many), names(Filter(is.name, parts$variables)))) {
    check_not_numbers(values[[name]], name, strict = is.character(values[[name]]))
  }
  effects <- c(parts$effects, stats::setNames(many, vapply(many, paste, "", collapse = ":")))
  effects[!duplicated(effects)]
}

effect_groups <- function(sample) {
  lapply(sample$effects, function(term) combination_ids(sample$model[term]))
}

# An effect whose groups are unions of another's adds nothing. Of two alike, the first stays.
without_nested <- function(effects, model) {
  if (length(effects) < 2) {
    return(effects)
  }
  groups <- lapply(effects, function(term) combination_ids(model[term]))
  for (name in rev(names(effects))) {
    finer <- Filter(function(other) all(is_constant_within(groups[[name]], groups[[other]])),
                    setdiff(names(effects), name))
    if (length(finer) > 0) {
      note("nested_effect", "Dropped the fixed effect ", ticks(name), ", which adds nothing to ",
           ticks(finer[1]), ".")
      effects[[name]] <- NULL
    }
  }
  effects
}

# Which of `rows` are alone in a group, once the others that are have been dropped. Such a row is
# fitted exactly, and says nothing about the treatment.
are_alone <- function(effects, values, rows) {
  groups <- lapply(effects, function(term) combination_ids(lapply(values[term], take_rows, rows)))
  alone <- logical(length(rows))
  repeat {
    sizes <- lapply(groups, function(ids) tabulate(if (any(alone)) ids[!alone] else ids, max(ids)))
    if (!1L %in% unlist(sizes, use.names = FALSE)) {
      return(alone)
    }
    alone <- Reduce(`|`, Map(function(size, ids) (size == 1)[ids], sizes, groups), alone)
  }
}

# A row's share of each of its groups. A group within a cluster adds nothing, since the residuals
# that it draws together are summed anyway.
effect_leverage <- function(sample) {
  if (length(sample$effects) == 0) {
    return(0)
  }
  weights <- sample_weights(sample)
  ways <- lapply(sample$dependence$clusters, as.double)
  shares <- 0
  for (groups in effect_groups(sample)) {
    totals <- group_sums(weights, groups)
    for (clusters in ways) totals[is_constant_within(clusters, groups)] <- Inf
    shares <- shares + weights / totals[groups]
  }
  shares
}

# A row that is fitted almost exactly has no residual left to scale up.
most_leverage <- 0.9

# The share of a row's noise, in variance, that is left in its residual.
residual_share <- function(leverage) {
  1 - pmin.int(leverage, most_leverage)
}
