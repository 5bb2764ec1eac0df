# Rules that are decision trees. A node is a leaf, `list(nudge)`, or a split on `input <= cut`,
# with `left` and `right` nodes and the `words` for going each way.

# About five minutes of searching, in the steps that `search_steps()` counts.
most_search_steps <- 5e10

tree_learner <- function(policy, values, depth, min_leaf, max_cuts) {
  total <- policy$rows
  depth <- check_count(depth, "depth", 1, 2)
  min_leaf <- check_count(min_leaf %||% max(few_group_rows, ceiling(total / 100)), "min_leaf")
  if (!identical(max_cuts, Inf)) check_count(max_cuts, "max_cuts")
  levels <- lapply(values, function(value) if (is.factor(value)) levels(droplevels(value)))
  inputs <- tree_inputs(values, levels, vapply(values, is.ordered, NA))
  cuts <- lapply(inputs, function(input) cut_points(input$values, max_cuts))
  if (depth == 2) check_search_size(lengths(cuts), policy)
  bins <- Map(
    function(input, cuts) findInterval(input$values, cuts, left.open = TRUE) + 1L, inputs, cuts
  )
  as_node <- function(split, left, right) {
    if (length(split) == 0 || (is.null(left$cut) && identical(left, right))) {
      return(left)
    }
    cut <- cuts[[split[1]]][split[2]]
    words <- split_words(inputs[[split[1]]], cut, policy$features)
    list(input = split[1], cut = cut, words = words, left = left, right = right)
  }
  list(
    learn = function(rows, rewards, weights) {
      found <- call_core(core_best_tree, list(
        bins = lapply(bins, `[`, rows), rewards = rewards, weights = weights, depth = depth,
        min_leaf = ceiling(cells(min_leaf, length(rows)) / total),
        capacity = budget_capacity(policy$budget, weights)
      ), policy$control)
      branches <- lapply(found$branches, function(branch) {
        as_node(branch$split, list(nudge = branch$nudge[1]), list(nudge = branch$nudge[2]))
      })
      tree <- as_node(found$root, branches[[1]], branches[[2]])
      list(tree = tree, groups = leaf_of(tree, inputs), nudge = tree_leaves(tree)$nudge,
           levels = levels, ordered = vapply(values, is.ordered, NA))
    },
    describe = function(rule) tree_leaves(rule$tree)$words,
    list_rules = function(rule) landmark_rules(rule$nudge)
  )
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
  sweeps <- pmin(outer(rep(rows, length(cuts)), log2(cuts + 1)), outer(cuts, 2 * cuts)) + rows
  2 * sum(sweeps) + budgeted * 8 * sum(cuts)^2
}

check_search_size <- function(cuts, policy) {
  budgeted <- policy$budget < 1
  # One search on all rows, and per fold one without it and one on it alone.
  searches <- 1 + policy$repeats * (policy$folds + budgeted * policy$folds / 2)
  feasible <- function(most) {
    searches * search_steps(pmin(cuts, most), policy$rows, budgeted) <= most_search_steps
  }
  if (!feasible(Inf)) {
    most <- Find(feasible, c(5000, 2000, 1000, 500, 200, 100, 50, 20, 10, 5, 2))
    abort("too_large", "A tree of depth 2 over ", counted(sum(cuts), "cut point"), " and ",
          counted(policy$rows, "row"), if (budgeted) ", with a budget,", " would take very ",
          "long. ", if (is.null(most)) "Use fewer variables in `by`" else
            paste0("Set `max_cuts = ", most, "`"), ", or `depth = 1`.")
  }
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
  dated <- inherits(features$prototypes[[input$name]], "Date")
  value <- if (dated) format(.Date(cut)) else input$levels[cut] %||% number(cut, 7)
  paste(input$name, c("<=", ">"), value)
}

# The leaves from left to right: their conditions in words, and whether they are nudged.
tree_leaves <- function(node, path = NULL) {
  if (is.null(node$cut)) {
    return(list(words = paste(path %||% "everyone", collapse = " & "), nudge = node$nudge))
  }
  Map(c, tree_leaves(node$left, c(path, node$words[1])),
      tree_leaves(node$right, c(path, node$words[2])))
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
