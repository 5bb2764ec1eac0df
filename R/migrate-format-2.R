# Objects saved in format 2. There a recipe carried flags, estimates did not describe their fit, and
# groups held a whole fit.

fit_from_2 <- function(old) {
  sample <- old$sample
  sample[shared_components] <- unclass(old)[shared_components]
  sample <- revised_sample(sample, kinds = rep(list(dose_treatment()), length(old$basis)))
  recipe <- old$request$basis
  recipe[c("absorbs", "tuning")] <- NULL
  request <- revised_request(old$request, basis = recipe)
  nuisances <- lapply(old$nuisances, function(each) {
    points <- vapply(each$plan$points, `[[`, 0, "at")
    plan <- plan_from_2(each$plan, points, old$estimates$ranges, request$ranges$scale)
    new_nuisances(plan, lapply(each$moves, move_from_3), each$offered, each$splits, each$leverage)
  })
  new_fit(old$call, request, sample, lapply(old$basis, basis_from_2), nuisances,
          result_from_2(old$estimates, request, sample), old$notes)
}

# The fit keeps its models on nodes, so that its influences still match its estimates. On the
# adaptive basis, the CDF at the end of a range was a line between the nodes next to it.
plan_from_2 <- function(plan, points, table, scale) {
  nodes <- plan$nodes
  wanted <- sort(unique(c(nodes, table$from, table$to)))
  targets <- node_targets(table, scale, wanted, plan$lattice, points, plan[["ends"]])
  targets <- lapply(targets, function(target) {
    at <- wanted[target$slices]
    below <- findInterval(at, nodes)
    between <- which(at > nodes[below])
    share <- (at - nodes[below])[between] / diff(nodes)[below[between]]
    target$slices <- c(below, below[between] + 1L)
    moved <- target$weights[between] * share
    target$weights <- c(replace(target$weights, between, target$weights[between] - moved), moved)
    target
  })
  new_plan(as_thresholds(plan$anchors), as_thresholds(nodes), targets, nrow(table))
}

basis_from_2 <- function(basis) {
  names(basis)[names(basis) == "levers"] <- "moving"
  basis
}

# In the layout of format 3.
estimates_from_2 <- function(old, request, sample) {
  about <- about_fit("ranges", request, sample, freedom = Inf)
  c(old, list(about = c(about[names(about) != "kind"], scale = request$ranges$scale),
              errors = sqrt(diag(old$vcov)), freedom = rep(Inf, length(old$values))))
}

result_from_2 <- function(old, request, sample) {
  result_from_3(estimates_from_2(old, request, sample), "ranges")
}

groups_from_2 <- function(groups) {
  fit <- open_fit(groups$fit)
  groups$estimates <- estimates_from_2(unclass(groups$fit$estimates), fit$request, fit$sample)
  groups_from_3(groups)
}

# Its intervals were normal.
policy_from_2 <- function(policy) {
  policy$groups$reason <- NA_character_
  policy$freedom <- list(groups = Inf, rules = Inf)
  policy_from_3(policy)
}
