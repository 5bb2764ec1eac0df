# The first stage. Its residual r stands for the hidden cause of the treatment, and joins the basis
# as a control. vignette("method") has the formulas.

# Under this first-stage F, intervals stop covering; see vignette("validation").
weak_instrument <- 30

# The chance that a first stage which needs no further term gets one, and the most that it gets.
further_terms <- list(level = 0.01, most = 5)

# As `fit_indices()`, with the indices r and k, and the `first_stage`: its `strength`, the p-value
# of `exogeneity`, the share of t that it `explains`, and its regressors as orthonormal `directions`.
instrumented_indices <- function(request, sample, knots, controls) {
  control <- request$control
  weights <- sample_weights(sample)
  responses <- adaptive_responses(request, sample, knots)
  spline <- lapply(asplit(spline_columns(knots, sample_treatment(sample)), 2), as.double)
  given <- instrument_columns(sample, control)
  run <- function(instruments) {
    found <- fit_indices(request, sample, knots, controls,
                         c(list(responses$outcome), spline, instruments))
    own <- do.call(cbind, utils::tail(found$residuals, length(instruments)))
    c(found, list(stage = first_stage(instruments, own, responses$treatment - found$indices$m, sample)))
  }
  found <- run(given)
  inflation <- 1 / sqrt(residual_share(found$leverage + effect_leverage(sample)))
  strength <- wald(found$stage$directions, found$stage$fit, inflation * found$stage$residual, sample)
  further <- further_instruments(found$stage, controls, sample)
  if (length(further) > 0) found <- run(c(given, further))
  stage <- found$stage
  outcome <- found$residuals[[1]]
  slope <- function(x) sum(weights * x * outcome) / sum(weights * x * (stage$fit + stage$residual))
  k <- stage$index - stage$fit
  # g was fitted with the slope that confounding gives the treatment.
  g <- found$indices$g + (slope(stage$fit + stage$residual) - slope(stage$fit)) * found$indices$m
  indices <- list(m = found$indices$m - k, m_d = found$indices$m_d, g = g, r = stage$residual, k = k)
  capped <- count_capped(effect_groups(sample), count_rows(sample), control)
  caps <- lapply(indices[c("m", "g", "r")], capping_line, capped)
  replace(found, c("indices", "caps", "first_stage"), list(
    indices,
    list(lines = unname(caps),
         moments = summarize_columns(Map(capped_at, indices[names(caps)], caps), sample, control)),
    list(strength = strength, further = names(further), directions = stage$directions,
         explains = mean(weights * stage$fit^2) / found$curve_moments$scale[length(knots)]^2,
         exogeneity = exogeneity(outcome, found$residuals[1 + seq_along(spline)], stage, inflation,
                                 sample))
  ))
}

# Standardised, and without those that are constant.
instrument_columns <- function(sample, control) {
  columns <- do.call(c, lapply(sample$instruments$terms, term_columns, sample$instruments$columns))
  check_limit(cells(length(columns), count_rows(sample)), "influence_cells",
              "values (rows times instruments)", "Use fewer instruments.")
  moments <- summarize_columns(columns, sample, control)
  Map(function(column, center, scale) if (scale > 0) (column - center) / scale else 0 * column,
      columns, moments$center, moments$scale)
}

# The regression of `left` on `own`, which are what the controls leave of t and of the `instruments`.
# `index` is its `fit` with the instruments as they are.
first_stage <- function(instruments, own, left, sample) {
  weights <- sample_weights(sample)
  own[, colMeans(weights * own^2) < 1e-9] <- 0
  model <- stats::lm.wfit(own, left, weights)
  if (model$rank == 0) {
    abort("instrument", "The controls and fixed effects leave nothing of the instrument ",
          listing(ticks(names(sample$instruments$columns))), ". Use one that varies apart from them.")
  }
  if (mean(weights * model$residuals^2) < 1e-9 * mean(weights * left^2)) {
    abort("instrument", "The instruments and the controls determine ", ticks(treatment_name(sample)),
          " exactly, so it has no hidden cause. Leave out `instrument`.")
  }
  used <- model$qr$pivot[seq_len(model$rank)]
  root <- qr.R(model$qr)[seq_along(used), seq_along(used), drop = FALSE]
  list(directions = own[, used, drop = FALSE] %*% backsolve(root, diag(length(used))),
       fit = as.vector(model$fitted.values), residual = as.vector(model$residuals),
       index = Reduce(`+`, Map(`*`, instruments[used], model$coefficients[used])))
}

# The F statistic that a `fit` on orthonormal `directions` is zero, as robust as the sample asks.
wald <- function(directions, fit, residual, sample) {
  weights <- sample_weights(sample)
  covariance <- total_covariance(sample$dependence, weights * residual * directions)
  solved <- qr.coef(qr(covariance), crossprod(directions, weights * fit))
  # With more instruments than clusters, the covariance cannot vouch for all of them.
  if (anyNA(solved)) 0 else sum(solved * crossprod(directions, weights * fit)) / ncol(directions)
}

# Robust z statistics, that each of `columns` is uncorrelated with `residual`.
score_statistics <- function(columns, residual, sample) {
  terms <- sample_weights(sample) * residual * columns
  errors <- sqrt(diag(total_covariance(sample$dependence, terms)))
  ifelse(errors > 0, colSums(terms) / errors, 0)
}

# People may respond to the instrument by their controls, and not in a straight line. Left in r,
# either would tie it to the instrument.
further_instruments <- function(stage, controls, sample) {
  weights <- sample_weights(sample)
  unit <- root_mean_square(stage$fit, weights)
  standard <- function(j) (controls$columns[[j]] - controls$center[j]) / controls$scale[j]
  common <- which(controls$minority_rows >= fewest_rows)
  index <- stage$index / root_mean_square(stage$index, weights)
  powers <- if (length(unique(signif(utils::head(index, 1000), 9))) > most_dummies) 2:3
  apart <- function(column) {
    column <- column - mean(weights * column)
    drop(column - stage$directions %*% crossprod(stage$directions, weights * column))
  }
  statistics <- abs(c(
    vapply(common, function(j) {
      score_statistics(cbind(apart(standard(j) * stage$fit / unit)), stage$residual, sample)
    }, 0),
    vapply(powers, function(power) {
      score_statistics(cbind(apart((stage$fit / unit)^power)), stage$residual, sample)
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

# The p-value that r adds nothing to the regression of z(Y) on the spline and the controls.
exogeneity <- function(outcome, spline, stage, inflation, sample) {
  weights <- sample_weights(sample)
  apart <- stats::lm.wfit(do.call(cbind, spline), cbind(outcome, stage$residual), weights)$residuals
  model <- stats::lm.wfit(apart[, 2, drop = FALSE], apart[, 1], weights)
  direction <- apart[, 2, drop = FALSE] / sqrt(sum(weights * apart[, 2]^2))
  stats::pf(wald(direction, model$fitted.values, inflation * model$residuals, sample), 1,
            count_freedom(sample$dependence), lower.tail = FALSE)
}

check_strength <- function(stage, sample) {
  if (!is.null(stage) && stage$strength < weak_instrument) {
    warn("weak_instrument", "The first-stage F of ",
         listing(ticks(names(sample$instruments$columns))), " is ", fixed(stage$strength, 1),
         ". Under ", weak_instrument, ", the estimates lean toward those without an instrument, and ",
         "the intervals can be too short and miss. Use a stronger instrument, or fewer weak ones, or ",
         "report this beside a test that is robust to them, such as Anderson and Rubin's.")
  }
}

first_stage_lines <- function(stage, sample) {
  if (!is.null(stage)) {
    list(
      Instrument = paste0(listing(names(sample$instruments$columns)), ", with a first-stage F of ",
                          fixed(stage$strength, 1),
                          if (length(stage$further) > 0) paste("; added:", listing(stage$further))),
      Exogeneity = paste0("p = ", fixed(stage$exogeneity, 3), ", that ", treatment_name(sample),
                          " needs no instrument")
    )
  }
}

describe_first_stage <- function(estimator) {
  lines <- first_stage_lines(estimator$basis$first_stage, estimator$sample)
  if (!is.null(lines)) paste0("Instrument: ", lines$Instrument, ". Test of exogeneity: ", lines$Exogeneity, ".")
}
