# Objects saved in format 3. There a move was a list of optional fields, the treatment had no kind,
# and a result kept neither its influences nor its table.

fit_from_3 <- function(old) {
  sample <- old$sample
  sample[shared_components] <- unclass(old)[shared_components]
  sample <- revised_sample(sample, kinds = Map(kind_from_3, old$basis, treatment_samples(sample)))
  nuisances <- lapply(old$nuisances, function(each) {
    revised(each, new_nuisances, moves = lapply(each$moves, move_from_3))
  })
  estimates <- result_from_3(old$estimates, "ranges", nuisances)
  new_fit(old$call, old$request, sample, old$basis, nuisances, estimates, old$notes)
}

floor_span <- function(floor) {
  if (!is.null(floor)) new_spans(-Inf, floor)
}

move_from_3 <- function(move) {
  if (!is.null(move[["to"]])) {
    whole_move(move$to)
  } else if (!is.null(move[["velocity"]])) {
    velocity_move(move$velocity, move[["spline"]], floor_span(move[["floor"]]))
  } else if (isTRUE(move[["is_idle"]])) {
    idle_move()
  } else {
    affine_move(move$intercept, move$slope, move$center, isTRUE(move[["estimated_center"]]),
                floor_span(move[["floor"]]))
  }
}

# Its words ended with the rows that it changes. `nuisances` are those of its fit, if that was
# saved.
intervention_from_3 <- function(old, nuisances) {
  ending <- ", (in all rows|which changes ([0-9,]+) rows? [(]([-0-9.e]+)%[)])$"
  counts <- regmatches(old$words, regexec(ending, old$words))[[1]]
  old$is_whole <- isTRUE(old$is_whole)
  if (old$is_whole && length(counts) > 0) {
    old$words <- sub(ending, "", old$words)
    old$changed <- list(rows = as.double(gsub(",", "", counts[3])), is_all = !nzchar(counts[3]),
                        share = as.double(counts[4]) / 100)
  }
  old$starts <- old$starts %||% (0L * old$moves)
  if (length(nuisances) == 1) {
    move <- nuisances[[1]]$moves[[old$moves]]
    old$still <- still_spans(stats::setNames(list(move), old$treatment))
  }
  old
}

result_from_3 <- function(old, kind, nuisances = list(), details = list()) {
  readings <- as_readings(old$ranges, old$about$scale)
  interventions <- lapply(old$members, intervention_from_3, nuisances)
  count <- length(old$values)
  new_result(
    c(list(kind = kind), old$about[names(old$about) != "scale"]), readings, interventions,
    grid_index(readings, interventions), details, old$values, unname(old$plugin), old$errors,
    old$freedom, if (!is.null(old$vcov)) unname(replace(old$vcov, is.na(old$vcov), 0)), NULL,
    list(list(map = identity_map(count))), numeric(count), old$bootstrap
  )
}

groups_from_3 <- function(old) {
  old$estimates$members <- do.call(c, lapply(seq_along(old$members), group_interventions,
                                             old$members, old$groups))
  new_derived("groups", result_from_3(old$estimates, "groups", details = as.list(old$cells)),
              groups = old$groups, test = old$test)
}

derived_from_3 <- function(old) {
  if (inherits(old, "ocppe_measures")) {
    return(new_derived("measures", result_from_3(old$estimates, "measures")))
  }
  result <- result_from_3(old$estimates, "ranges", details = stats::setNames(old$own, c("a", "b")))
  result$about$less <- old$names
  # The ends were those of the first fit.
  result$readings[c("lower", "upper")] <- NA_real_
  new_derived("difference", result, test = old$test)
}

# It kept the errors of its rules, and not their covariance.
policy_from_3 <- function(policy) {
  rules <- policy$rules
  policy$intervention <- c(policy$member, treatment = "the treatment")
  policy$estimates <- result_from_3(kind = "rules", list(
    about = list(outcome = policy$outcome, treatments = "the treatment", rows = policy$rows,
                 scale = policy$range_scale, errors = policy$errors,
                 freedom = max(policy$freedom$rules), control = policy$control),
    ranges = policy$range, members = rule_interventions(rules$rule, policy),
    values = stats::setNames(rules$estimate, rules$rule), plugin = NA * rules$estimate,
    errors = rules$std.error, freedom = rep_len(policy$freedom$rules, nrow(rules)),
    bootstrap = if (!is.null(policy$largest)) list(errors = rules$boot.error,
                                                   largest = policy$largest)
  ))
  policy[c("member", "largest")] <- NULL
  policy$format <- fit_format
  policy
}

# The kind showed in what the basis held.
kind_from_3 <- function(basis, sample) {
  if (!is.null(basis[["first_stage"]])) {
    instrumented_treatment(dose_treatment(), sample)
  } else if (!is.null(basis[["floor"]])) {
    stepped_treatment(floor_span(basis$floor))
  } else if (!is.null(basis[["square"]])) {
    level_treatment(basis$knots)
  } else {
    dose_treatment()
  }
}
