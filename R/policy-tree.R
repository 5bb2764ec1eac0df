# Rules that are decision trees. A node is a leaf, `list(nudge)`, or a split on `input <= cut`,
# with `left` and `right` nodes and the `words` for going each way.

# About five minutes of searching, in the steps that `search_steps()` counts.
most_search_steps <- 5e10

tree_learner <- function(policy, values, depth, min_leaf, max_cuts, prune) {
  depth <- check_count(depth, "depth", 1, 2)
  min_leaf <- check_count(min_leaf %||% max(few_group_rows, ceiling(policy$rows / 100)), "min_leaf")
  levels <- lapply(values, function(value) if (is.factor(value)) levels(droplevels(value)))
  ordered <- vapply(values, is.ordered, NA)
  inputs <- tree_inputs(values, levels, ordered)
  search <- tree_search(inputs, feasible_cuts(inputs, max_cuts, depth, policy), policy)
  list(
    learn = function(rows, rewards, weights) {
      capacity <- budget_capacity(policy$budget, weights)
      least <- ceiling(cells(min_leaf, length(rows)) / policy$rows)
      best <- function(depth) search(rows, rewards, weights, depth, least, capacity)
      trees <- list(best(depth))
      if (prune) {
        totals <- function(tree) rowsum(cbind(rewards, weights), leaf_of(tree, inputs)[rows])
        between <- if (depth == 2) list(best(1), without_weaker_split(trees[[1]], totals, capacity))
        trees <- c(list(list(nudge = sum(rewards) > 0 && sum(weights) <= capacity)), between, trees)
      }
      lapply(trees, function(tree) {
        list(tree = tree, groups = leaf_of(tree, inputs), nudge = tree_leaves(tree)$nudge,
             levels = levels, ordered = ordered)
      })
    },
    describe = function(rule) tree_leaves(rule$tree)$words,
    list_rules = function(rule) landmark_rules(rule$nudge)
  )
}

# A function that gives the best tree on some rows.
tree_search <- function(inputs, cuts, policy) {
  bins <- Map(
    function(input, cuts) findInterval(input$values, cuts, left.open = TRUE) + 1L, inputs, cuts
  )
  as_node <- function(split, left, right) {
    if (length(split) == 0 || (is.null(left$cut) && identical(left, right))) {
      return(left)
    }
    cut <- cuts[[split[1]]][split[2]]
    words <- with_plain_numbers(split_words(inputs[[split[1]]], cut, policy$features))
    list(input = split[1], cut = cut, words = words, left = left, right = right)
  }
  function(rows, rewards, weights, depth, min_leaf, capacity) {
    input <- list(bins = lapply(bins, `[`, rows), rewards = rewards, weights = weights,
                  depth = depth, min_leaf = min_leaf, capacity = capacity)
    found <- call_core(core_best_tree, input, policy$control)
    branches <- lapply(found$branches, function(branch) {
      as_node(branch$split, list(nudge = branch$nudge[1]), list(nudge = branch$nudge[2]))
    })
    as_node(found$root, branches[[1]], branches[[2]])
  }
}

# The numeric columns that a tree splits. An unordered factor gives a dummy per level.
tree_inputs <- function(values, levels, ordered) {
  do.call(c, unname(Map(function(value, known, ordered, name) {
    if (is.null(known)) {
      return(list(list(name = name, values = as.double(value), logical = is.logical(value))))
    }
    check_known_values(value, known, name)
    codes <- match(as.character(value), known)
    if (ordered) {
      return(list(list(name = name, values = codes, levels = known)))
    }
    lapply(
      seq_along(known), function(j) list(name = name, values = 1 * (codes == j), level = known[j])
    )
  }, values, levels, ordered, names(values))))
}

# Thinning is per variable, so one with few values keeps them all.
cut_points <- function(values, max_cuts) {
  distinct <- sort(unique(values))
  cuts <- distinct[-length(distinct)]
  if (length(cuts) <= max_cuts) {
    return(cuts)
  }
  levels <- seq_len(max_cuts) / (max_cuts + 1)
  unique(pmin(stats::quantile(values, levels, type = 1, names = FALSE), max(cuts)))
}

search_steps <- function(cuts, rows, budgeted) {
  cuts <- as.double(cuts)
  sweeps <- pmin(outer(rep(rows, length(cuts)), log2(cuts + 1)), outer(cuts, 2 * cuts)) + rows
  2 * sum(sweeps) + budgeted * 8 * sum(cuts)^2
}

# Each input's cut points. Unless `max_cuts` was given, they are thinned if the search needs it.
feasible_cuts <- function(inputs, max_cuts, depth, policy) {
  is_given <- !identical(max_cuts, Inf)
  if (is_given) check_count(max_cuts, "max_cuts")
  cuts_up_to <- function(most) lapply(inputs, function(input) cut_points(input$values, most))
  cuts <- cuts_up_to(max_cuts)
  budgeted <- policy$budget < 1
  # One search on all rows, and per fold one without it and one on it alone. Pruning takes up to a
  # third more.
  searches <- 1 + policy$repeats * (policy$folds + budgeted * policy$folds / 2)
  steps <- function(most) searches * search_steps(pmin(lengths(cuts), most), policy$rows, budgeted)
  if (depth == 1 || steps(Inf) <= most_search_steps) {
    return(cuts)
  }
  options <- c(5000, 2000, 1000, 500, 200, 100, 50, 20, 10, 5, 2)
  most <- Find(function(most) steps(most) <= most_search_steps, options)
  what <- paste0("A tree of depth 2 over ", counted(sum(lengths(cuts)), "cut point"), " and ",
                 counted(policy$rows, "row"), if (budgeted) ", with a budget,",
                 " would take very long")
  if (is_given || is.null(most)) {
    abort("too_large", what, ". ", if (is.null(most)) "Use fewer variables in `by`" else
      paste0("Set `max_cuts = ", most, "`"), ", or `depth = 1`.")
  }
  most <- Find(function(most) steps(most) <= most_search_steps / 50, options[options >= 100],
               nomatch = min(most, 100))
  note("thinned_cuts", what, ", so the search tries ", big(most), " for each variable. Set ",
       "`max_cuts` for another number.")
  cuts_up_to(most)
}

split_words <- function(input, cut, features) {
  if (!is.null(input[["level"]])) {
    return(paste(input$name, c("is not", "is"), input$level))
  }
  if (isTRUE(input$logical)) {
    expression <- features$expressions[[input$name]]
    return(c(describe_condition(expression, input$name, FALSE),
             describe_condition(expression, input$name, TRUE)))
  }
  prototype <- features$prototypes[[input$name]]
  dated <- inherits(prototype, c("Date", "POSIXct", "difftime"))
  value <- if (dated) format(do.call(structure, c(list(cut), attributes(prototype)))) else
    input$levels[cut] %||% number(cut, 7)
  paste(input$name, c("<=", ">"), value)
}

# The leaves from left to right: their conditions in words, and whether they are nudged.
# A cut replaces an earlier one on the same side of the same input, which it implies.
tree_leaves <- function(node, path = NULL) {
  if (is.null(node$cut)) {
    return(list(words = paste(path %||% "everyone", collapse = " & "), nudge = node$nudge))
  }
  along <- function(side) {
    key <- paste(node$input, side)
    c(path[names(path) != key], stats::setNames(node$words[side], key))
  }
  Map(c, tree_leaves(node$left, along(1)), tree_leaves(node$right, along(2)))
}

leaf_of <- function(node, inputs) {
  if (is.null(node$cut)) {
    return(rep(1L, length(inputs[[1]]$values)))
  }
  passed <- length(tree_leaves(node$left)$nudge)
  goes_left <- inputs[[node$input]]$values <= node$cut
  as.integer(ifelse(goes_left, leaf_of(node$left, inputs), passed + leaf_of(node$right, inputs)))
}

predict_tree <- function(rule, values) {
  rule$nudge[leaf_of(rule$tree, tree_inputs(values, rule$levels, rule$ordered))]
}
