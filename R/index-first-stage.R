# The first stage: the regression of the treatment on the instruments.

# The chance that a first stage which needs no further term gets one, and the most that it gets.
further_terms <- list(level = 0.01, most = 5)

# An instrument with more values may act along a curve.
most_straight_values <- 20

# Standardised, and without those that are constant.
instrument_columns <- function(sample, control) {
  given <- sample$instruments
  widths <- vapply(given$columns, function(column) max(NCOL(column), nlevels(column)), 0)
  count <- sum(vapply(given$terms, function(term) prod(widths[term]), 0))
  check_limit(count, "instruments", "instruments (with one for each level)",
              "Make one of them, such as each group's mean treatment without the row itself.")
  check_limit(cells(count, count_rows(sample)), "influence_cells",
              "values (rows times instruments)", "Use fewer instruments.")
  columns <- do.call(c, lapply(given$terms, term_columns, given$columns))
  moments <- summarize_columns(columns, sample, control)
  Map(function(column, center, scale) if (scale > 0) (column - center) / scale else 0 * column,
      columns, moments$center, moments$scale)
}

# The regression of `left` on `own`, which are what the controls leave of t and of the
# `instruments`. `index` is its `fit` with the instruments as they are.
first_stage <- function(instruments, own, left, sample) {
  weights <- sample_weights(sample)
  own[, colMeans(weights * own^2) < 1e-9] <- 0
  model <- stats::lm.wfit(own, left, weights)
  if (model$rank == 0) {
    abort("instrument", "The controls and fixed effects leave nothing of the instrument ",
          listing(ticks(names(sample$instruments$columns))),
          ". Use one that varies apart from them.")
  }
  if (mean(weights * model$residuals^2) < 1e-9 * mean(weights * left^2)) {
    abort("instrument", "The instruments and the controls determine ",
          ticks(treatment_name(sample)),
          " exactly, so it has no hidden cause. Leave out `instrument`.")
  }
  used <- model$qr$pivot[seq_len(model$rank)]
  root <- qr.R(model$qr)[seq_along(used), seq_along(used), drop = FALSE]
  list(directions = own[, used, drop = FALSE] %*% backsolve(root, diag(length(used))),
       fit = as.vector(model$fitted.values), residual = as.vector(model$residuals),
       index = Reduce(`+`, Map(`*`, instruments[used], model$coefficients[used])))
}

# People may respond to the instrument by their controls, and not in a straight line. Left in r,
# either would tie it to the instrument.
further_instruments <- function(stage, controls, sample) {
  weights <- sample_weights(sample)
  unit <- root_mean_square(stage$fit, weights)
  standard <- function(j) (controls$columns[[j]] - controls$center[j]) / controls$scale[j]
  common <- which(controls$minority_rows >= fewest_rows)
  index <- stage$index / root_mean_square(stage$index, weights)
  powers <- if (has_more_values(signif(index, 9), most_straight_values)) 2:3
  apart <- function(column) {
    column <- column - mean(weights * column)
    drop(column - stage$directions %*% crossprod(stage$directions, weights * column))
  }
  statistics <- abs(c(
    vapply(common, function(j) {
      robust_scores(cbind(apart(standard(j) * stage$fit / unit)), stage$residual, sample)
    }, 0),
    vapply(powers, function(power) {
      robust_scores(cbind(apart((stage$fit / unit)^power)), stage$residual, sample)
    }, 0)
  ))
  critical <- stats::qnorm(1 - further_terms$level / 2 / max(length(statistics), 1))
  chosen <- utils::head(order(-statistics)[seq_len(sum(statistics > critical))], further_terms$most)
  names <- c(paste("its product with", names(controls$columns)[common], recycle0 = TRUE),
             c("its square", "its cube")[powers - 1])
  stats::setNames(nm = names[chosen], lapply(chosen, function(j) {
    if (j <= length(common)) index * standard(common[j]) else index^powers[j - length(common)]
  }))
}

# Two-stage least squares, from what the controls leave of the `outcome` and the `dose`: its
# `estimate`, and `terms` whose total is its error.
two_stage <- function(outcome, dose, directions, inflation, sample) {
  weights <- sample_weights(sample)
  fit <- weights * drop(directions %*% crossprod(directions, weights * dose))
  fit <- fit / sum(fit * dose)
  estimate <- sum(fit * outcome)
  list(estimate = estimate, terms = fit * inflation * (outcome - estimate * dose))
}
