# What a fit with an instrument checks once it is scored, and what summary() says of that.

# The `ranges` of all rows, with the ends that they have for compliers.
complier_ranges <- function(ranges, estimators, intervention) {
  ends_before <- function(intervention) {
    matrix(complier_quantiles(estimators, intervention, c(ranges$tau1, ranges$tau2)), ncol = 2)
  }
  ends <- ends_before(intervention)
  both <- cbind(ends, ends_before(replace(intervention, "starts", intervention["moves"])))
  ranges[c("lower", "upper", "from", "to")] <- matrix_columns(cbind(ends, ends))
  ranges$rows <- NA_real_
  ranges$reason <- ifelse(rowSums(both != ends[, 1]) > 0, NA_character_,
                          paste("the outcome is", number(ends[, 1], 7), "throughout"))
  ranges
}

# For summary(): the `share` of any compliers, and the effect on the mean under the intervention of
# this `label`, `ours` and by `two_stage`. Each has an estimate and an error. `stages` are a fit's
# records, and `mean_plan` is for the whole range.
check_instrument <- function(stages, estimators, mean_plan) {
  sample <- stages$sample
  steps <- lapply(stages$estimates$interventions, dose_steps, sample, stages$nuisances[[1]])
  # A straight line says little of a change that raises as many doses as it lowers.
  is_one_way <- function(steps) abs(mean(steps)) > mean(abs(steps)) / 2
  j <- Position(is_one_way, steps)
  line <- stages$basis[[1]]$first_stage$two_stage
  if (is.na(j)) {
    return(list(two_stage = with_error(line$estimate, line$terms, sample)))
  }
  intervention <- unfollowed(stages$estimates$interventions[j])
  found <- if (has_compliers(sample)) check_compliers(estimators, intervention) else
    mean_effect(stages, intervention, mean_plan)
  line <- lapply(line, `*`, mean(steps[[j]]))
  compared <- list(label = intervention[[1]]$label, share = found[["share"]],
                   ours = with_error(found$estimate, found$terms, sample),
                   two_stage = with_error(line$estimate, line$terms, sample))
  # Those whom a change leaves out may respond otherwise, with nothing amiss.
  if (mean(steps[[j]] != 0) > two_stage_gap$moved) {
    gap <- with_error(found$estimate - line$estimate, found$terms - line$terms, sample)
    check_two_stage(compared, gap, sample)
  }
  compared
}

with_error <- function(estimate, terms, sample) {
  c(estimate = estimate, error = sqrt(drop(total_covariance(sample$dependence, cbind(terms)))))
}

# How far an intervention moves each row's dose, times the row's weight among those asked about.
dose_steps <- function(intervention, sample, nuisances) {
  step <- function(position) {
    if (has_compliers(sample)) treatment_kind(sample)$values[position] else
      if (position > 0) move_velocity(nuisances$moves[[position]], sample) else 0
  }
  asked_weights(sample) * (step(intervention$moves) - step(intervention$starts))
}

# Its `estimate`, and `terms` whose total is its error.
mean_effect <- function(stages, intervention, plan) {
  scored <- row_influences(effect_statistics(estimators_for(stages, plan), intervention))
  list(estimate = scored$estimate, terms = drop(scored$output) / count_rows(stages$sample))
}

# The two differ beyond noise at this `level`, and by enough to matter at this many of our `errors`.
# That is judged only if this share of the rows is `moved`.
two_stage_gap <- list(level = 0.005, errors = 1, moved = 0.9)

check_two_stage <- function(compared, gap, sample) {
  critical <- pointwise_critical(1 - two_stage_gap$level, count_freedom(sample$dependence))
  if (abs(gap[["estimate"]]) > max(critical * gap[["error"]],
                                   two_stage_gap$errors * compared$ours[["error"]])) {
    show <- number_formatter(compared$ours[["error"]])
    warn("two_stage", "The effect of ", quotes(compared$label), " on the mean is ",
         show(compared$ours[["estimate"]]), ", but two-stage least squares gives ",
         show(compared$two_stage[["estimate"]]), ", which differs beyond noise. That method ",
         "counts people more, the more the instrument varies among those like them. So the ",
         "effect may differ between people", if (!has_compliers(sample)) " or doses", ", or else ",
         if (has_compliers(sample)) "the controls leave the instrument confounded" else
           "the first stage's residual is not the treatment's one hidden cause",
         ". Report both.")
  }
}

# A CDF falls if a run of this many `slices` has a share under `least`, at this `level` in all.
falling <- list(slices = 3, least = -0.01, level = 0.005)

# As `mean_effect()`, with the `share` of compliers. One scoring serves that and the check that
# their CDFs rise.
check_compliers <- function(estimators, intervention) {
  sample <- whole_sample(list(estimators[[1]]$sample))
  plan <- estimators[[1]]$nuisances$plan
  count <- plan$reported - 1
  edges <- unique(c(seq(0, count, falling$slices), count + 1))
  rises <- diff(rbind(0, diag(count), 0)[edges + 1, , drop = FALSE])
  mean <- complier_effects(estimators, intervention, 0:1)
  shares <- vapply(estimators, function(each) each$nuisances$world$share, 0)
  share <- new_map(rep(1, 4), plan$reported * 1:4, c(1, -1) * rep(sign(shares), each = 2) / 2)
  map <- stacked_maps(list(mean$map, share, complier_map(estimators, list(rises, rises))))
  terms <- row_influences(new_statistics(estimators, map))$output / count_rows(sample)
  errors <- sqrt(diag(total_covariance(sample$dependence, terms)))
  masses <- unlist(lapply(estimators, function(each) {
    diff(c(0, each$nuisances$world$cdf, 1)[edges + 1])
  }))
  critical <- stats::qt(falling$level / length(masses), count_freedom(sample$dependence))
  fallen <- which(masses < pmin(critical * errors[-(1:2)], falling$least))
  if (length(fallen) > 0) {
    at <- arrayInd(fallen[which.min(masses[fallen])], c(nrow(rises), 2))
    breaks <- plan$origin + plan$whole$curve$lattice$breaks
    span <- breaks[pmin(pmax(edges[at[1] + 0:1] + 0:1, 1), count + 1)]
    warn_fallen(min(masses[fallen]), span, at[2], sample)
  }
  list(estimate = mean$values, terms = terms[, 1],
       share = c(estimate = mean(abs(shares)), error = errors[2]))
}

warn_fallen <- function(mass, span, world, sample) {
  warn("complier_distribution", "Among compliers with ", ticks(treatment_name(sample)), " = ",
       level_codes(sample)[world], ", the share with ", ticks(sample$outcome), " from about ",
       describe_span(span[1], span[2], 3), " comes out at ", percent(mass), ", which is under ",
       "zero beyond noise. So the instrument ", ticks(instrument_names(sample)), " acts on the ",
       "outcome by itself, is not random given the controls, or moves some people the other way. ",
       "The estimates cannot then be trusted.")
}

# For summary(), by heading.
instrument_lines <- function(fit) {
  found <- fit$estimates$about[["instrument"]]
  show <- function(x) {
    text <- number_formatter(found$two_stage[["error"]])(x)
    paste0(text[1], " (", text[2], ")")
  }
  list(
    Compliers = if (!is.null(found$share)) {
      paste0(percent(found$share[["estimate"]]), " of the rows, with a standard error of ",
             number(100 * found$share[["error"]], 2), " points")
    },
    `Mean effect` = if (!is.null(found)) {
      paste0(if (!is.null(found$ours)) paste0(show(found$ours), " for ", found$label, "; "),
             "two-stage least squares, with the same adjustment, gives ", show(found$two_stage),
             if (is.null(found$ours)) " a unit")
    }
  )
}

# Each `control`'s mean among the `compliers` and for `everyone`. NULL without either.
complier_means <- function(fit) {
  controls <- if (has_compliers(fit$sample)) written_controls(fit$sample)
  if (length(controls) > 0) {
    weights <- sample_weights(fit$sample)
    means <- function(weights) vapply(controls, stats::weighted.mean, 0, weights, USE.NAMES = FALSE)
    list2DF(list(control = names(controls),
                 compliers = means(weights * complier_scores(fit_estimators(fit))),
                 everyone = means(weights)))
  }
}
