# The adaptive basis for several arms. Each arm's chance comes from the regression that a treatment
# of two values has, and all share one index g. Nothing depends on the order of the arms.

arms_basis <- function(request, sample, learned) {
  control <- request$control
  kind <- treatment_kind(sample)
  samples <- arm_samples(sample)
  screened <- lapply(samples, screen_variables, control)
  if (is.null(learned) && length(request$learners) > 0) {
    learned <- learn_arms(request, samples, screened)
  }
  controls <- adaptive_controls(request, sample, learned, screened[[1]])
  outcome <- adaptive_responses(request, samples[[1]], c(0, 1))$outcome
  arms <- Map(fit_arm, samples, screened, MoreArgs = list(request, controls, outcome))
  found <- merged_arms(arms, outcome, sample, control)
  has_scarce_arms <- is_scarce(min(entries_of(arms, "count")), sample)
  variables <- joined_roles(arm_variables(arms, found, has_scarce_arms, sample, control),
                            control_variables(sample, controls, found$scores, control))
  variables <- lapply(variables, `[`, variables$scale > least_index_spread)
  terms <- adaptive_terms(variables, controls, found, has_scarce_arms, kind)
  left <- mean(entries_of(arms, "left"))
  new_basis(
    "adaptive", "adaptive", "Adaptive", variables, cbind(terms$kept, terms$offered),
    kept = seq_len(ncol(terms$kept)), moving = which(variables$role %in% kind$moving),
    spread = variables$scale[1] * penalty_spread(left, ncol(terms$offered), sample),
    lines = c(list(Response = describe_arms(sample)),
              adjustment_lines(sample, controls, found, left, learned)),
    has_levels = TRUE, knots = kind$values, indices = list(g = found$g),
    chances = lapply(arms, `[[`, "chance"), chance_caps = lapply(arms, `[[`, "cap"),
    positions = screened[[1]]$position[-1], learned = learned, scores = found$scores$lines,
    caps = list(NULL, found$cap), leverage = found$leverage
  )
}

# The predictions of each arm, and once those of the outcome.
learn_arms <- function(request, samples, screened) {
  each <- Map(learn_controls, list(request), samples, list(c(0, 1)), screened)
  columns <- do.call(c, lapply(each, `[[`, "columns"))
  list(columns = columns[!duplicated(names(columns))],
       scores = Reduce(`+`, lapply(each, `[[`, "scores")) / length(each))
}

# As `fit_indices()`, with the arm's `chance` and its `cap`, whether a curve in it `is_safe`, the
# share of its variance that is `left`, and the `count` of its values.
fit_arm <- function(sample, screened, request, controls, outcome) {
  taken <- sample_treatment(sample)
  found <- fit_indices(request, sample, c(0, 1), controls, list(outcome, taken))
  chance <- taken - found$residuals[[2]]
  left <- root_mean_square(found$residuals[[2]] / screened$scale[1], sample_weights(sample))^2
  check_adjustment(sample, found, controls$own)
  check_left(sample, left, attr(screened, "unexplained"))
  check_missed(missed_confounding(found, controls), request)
  capped <- count_capped(effect_groups(sample), count_rows(sample), request$control)
  c(found[c("residuals", "scores", "choices", "leverage")], list(
    chance = chance, cap = capping_line(chance, capped), left = left,
    is_safe = !needs_straight_chance(taken, chance, sample),
    count = count_values(list(taken), sample, request$control)
  ))
}

# What the `arms` found, as one. g is the controls' fit of the `outcome`, less what they owe to the
# arms' effects.
merged_arms <- function(arms, outcome, sample, control) {
  average <- function(read) Reduce(`+`, lapply(arms, read)) / length(arms)
  residual <- average(function(arm) arm$residuals[[1]])
  left <- vapply(arms, function(arm) arm$residuals[[2]], residual)
  chances <- vapply(arms, `[[`, residual, "chance")
  # Only differences between the arms' effects are known, so these are made to sum to zero.
  contrasts <- stats::contr.sum(length(arms))
  effects <- stats::lm.wfit(left %*% contrasts, residual, sample_weights(sample))$coefficients
  g <- outcome - residual - drop(chances %*% contrasts %*% replace(effects, is.na(effects), 0))
  choices <- lapply(arms, `[[`, "choices")
  every <- function(field) do.call(c, lapply(choices, `[[`, field))
  list(
    g = g, cap = capping_line(g, count_capped(effect_groups(sample), count_rows(sample), control)),
    scores = arms[[1]]$scores, leverage = average(function(arm) arm$leverage),
    choices = list(multiplied = unique(every("multiplied")), selected = every("selected"),
                   kinds = every("kinds"), bends = sort(unique(every("bends"))),
                   is_wide = any(every("is_wide")),
                   pieces = do.call(pmax, lapply(choices, `[[`, "pieces")))
  )
}

# A variable of no scale is left out. A chance is a term for all rows only where its own arm cannot
# have curves in it.
arm_variables <- function(arms, found, has_scarce_arms, sample, control) {
  moments <- function(columns) summarize_columns(columns, sample, control)
  names <- paste0(treatment_name(sample), "=", levels(treatment_column(sample)))
  of_arms <- function(role, pattern, moments) {
    variable_role(role, sprintf(pattern, names), moments, seq_along(arms),
                  entries_of(arms, "count") / count_rows(sample))
  }
  capped <- moments(lapply(arms, function(arm) capped_at(arm$chance, arm$cap)))
  capped$scale[!entries_of(arms, "is_safe")] <- 0
  plain <- moments(lapply(arms, `[[`, "chance"))
  plain$scale[capped$scale > least_index_spread & !has_scarce_arms] <- 0
  joined_roles(
    of_arms("arm", "%s", list(center = 0, scale = 0.5)),
    of_arms("chance", "[p, %s]", plain),
    of_arms("capped_chance", "[p, %s]", capped),
    of_arms("square_chance", "[p^2, %s]",
            list(center = 0.3, scale = 0.3 * (capped$scale > least_index_spread))),
    variable_role(c("g", "capped_g"), c("[g]", "[g]"),
                  moments(list(found$g, capped_at(found$g, found$cap))))
  )
}

describe_arms <- function(sample) {
  column <- treatment_column(sample)
  paste0("a level for each of ",
         listing(paste0(levels(column), " (", counted(tabulate(column), "row"), ")"), most_levels))
}
