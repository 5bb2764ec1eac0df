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

result_from_2 <- function(old, request, sample) {
  about <- about_fit(request, sample, freedom = Inf)
  new_result(about, old$ranges, lapply(old$members, intervention_from_3), old$values, old$plugin,
             sqrt(diag(old$vcov)), old$vcov, freedom = rep(Inf, length(old$values)), old$bootstrap)
}

groups_from_2 <- function(groups) {
  groups$format <- fit_format
  groups$estimates <- fit_from_2(groups$fit)$estimates
  groups$fit <- NULL
  groups
}

# Its intervals were normal.
policy_from_2 <- function(policy) {
  policy$format <- fit_format
  policy$groups$reason <- NA_character_
  policy$freedom <- list(groups = Inf, rules = Inf)
  policy
}
