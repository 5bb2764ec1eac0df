#' Tuning constants
#'
#' The defaults are those of `vignette("reference")`. Few need changing.
#'
#' @param threads Number of threads. Results do not depend on it. Set
#'   `options(ocppe.threads = )` to change it for all fits.
#' @param bootstrap Number of bootstrap draws. With 0 there are no uniform bands and no tests.
#' @param multiplier The bootstrap's multipliers: `"normal"`, `"rademacher"` or `"mammen"`. Normal
#'   ones take the same time at any number of rows.
#' @param link `"logit"` or `"probit"`, for the conditional CDF.
#' @param ridge Precision of a normal prior on each standardised coefficient of a refit. The
#'   default, a prior standard deviation of 2.5, keeps separated and collinear fits finite. With 0
#'   the refit is maximum likelihood, and a separated one is reported as not converged.
#' @param progress Whether a long fit shows a progress bar.
#' @param bandwidth Bandwidth of the outcome's kernel density, in its units. `NULL` gives
#'   Silverman's rule. The adaptive basis needs no density.
#' @param penalty_factor,penalty_level The constants \eqn{c} and \eqn{\alpha} in the CDF's penalty
#'   \eqn{c \Phi^{-1}(1 - (\alpha / \log n) / (2pn)) / \sqrt{n}}.
#' @param lasso_fits The most lasso fits at one threshold while its loadings are updated.
#' @param riesz_factor A multiplier of the debiasing weights' penalty; see [ocppe_diagnose()].
#' @param selection The quantile levels at which `"pooled"` selects terms. By default five
#'   on the adaptive basis, and the nine deciles on the others.
#' @param lattice The quantile levels between the slices of the adaptive basis, by default every
#'   fifth percentile. On the other bases, those at which the CDF is fitted, by default every
#'   percentile. Both defaults have more in the tails.
#' @param mass_share The share of the weight above which a value of the outcome is a mass point,
#'   unless the adaptive basis takes it for a step of a count or of rounding.
#' @param spline_df Degrees of freedom of the spline in the score of [nudge_distribution()].
#' @param sparse_rows A control that differs from its commonest value in fewer rows than this, such
#'   as a rare dummy, enters the built-in bases only by itself, without powers or products.
#' @param tolerance The largest violation of an optimality condition that counts as converged. On
#'   the adaptive basis, fits that only choose terms or give a start allow 1,000 times as much, up
#'   to 0.00001.
#' @param max_iterations The most Newton steps in one fit.
#' @param simd Whether to use the processor's vector instructions where it has them.
#' @param knots The knots of the treatment's spline in the adaptive basis: their number, or their
#'   values with the outer two included. 0 gives a straight line, and shorter intervals that are
#'   right only if the response is straight. By default 4 at 300 rows, rising to 10 at 30,000.
#'   A treatment that is set by cluster counts its values, and not the rows.
#' @param leverage Whether standard errors allow for each row's pull on its own fitted value, which
#'   matters with many controls for the rows, and on the adaptive basis for each cluster's. By
#'   default they do on that basis and under `"unpenalized"`.
#' @param steps Doses that have an effect of their own on the adaptive basis, apart from the curve,
#'   and at which a nudge moves nobody. `FALSE` gives none. By default they are the lowest and the
#'   highest dose, where over a tenth of the sample has it. In a fit with a whole change, such a
#'   heap between the ends gets a step too, but a nudge moves its people.
#'
#' @section Limits:
#' Sizes past these are refused before any memory is taken:
#'
#' | what | limit |
#' | --- | --- |
#' | terms in the basis | 2,000,000 |
#' | terms with `"unpenalized"` | 5,000, and fewer than the rows |
#' | estimates (ranges times interventions) | 10,000 |
#' | whole changes in one fit | 500 |
#' | instruments, with one for each level | 1,000 |
#' | bootstrap draws | 1,000,000 |
#' | draws times estimates | 200,000,000 |
#' | rows times variables, interventions or repeats | 1,000,000,000 |
#' | adjacent ranges in the test of equal ranges | 200 |
#' | rows times estimates, with several treatments, an instrument, strata or joins | 300,000,000 |
#' | groups in a policy | 2,000 |
#' | groups in [ocppe_groups()] | 50 |
#'
#' @return A list for the `control` argument of [ocppe()].
#' @examples
#' control <- ocppe_control(bootstrap = 2000, multiplier = "rademacher")
#' ocppe(bw ~ cigs | age + bmi, births_sim, control = control)
#' @export
ocppe_control <- function(threads = getOption("ocppe.threads", 2),
                          bootstrap = 1000,
                          multiplier = "normal",
                          link = "logit",
                          ridge = 1 / 6.25,
                          progress = interactive(),
                          bandwidth = NULL,
                          penalty_factor = 1.1,
                          penalty_level = 0.1,
                          lasso_fits = 3,
                          riesz_factor = 1,
                          selection = NULL,
                          lattice = NULL,
                          mass_share = 0.05,
                          spline_df = 4,
                          sparse_rows = 10,
                          tolerance = 1e-8,
                          max_iterations = 1000,
                          simd = TRUE,
                          knots = NULL,
                          leverage = NULL,
                          steps = NULL) {
  if (is_number(bootstrap)) {
    check_limit(bootstrap, "draws", "bootstrap draws", "Lower `bootstrap`.")
  }
  control <- list(
    threads = check_count(threads, "threads", upper = 1024),
    bootstrap = check_count(bootstrap, "bootstrap", lower = 0),
    multiplier = check_choice(multiplier, "multiplier", c("normal", "rademacher", "mammen")),
    link = check_choice(link, "link", c("logit", "probit")),
    ridge = check_number(ridge, "ridge", lower = 0),
    progress = check_flag(progress, "progress"),
    bandwidth = if (!is.null(bandwidth)) check_number(bandwidth, "bandwidth", 0, open = TRUE),
    penalty_factor = check_number(penalty_factor, "penalty_factor", 0, open = TRUE),
    penalty_level = check_level(penalty_level, "penalty_level"),
    lasso_fits = check_count(lasso_fits, "lasso_fits", upper = 100),
    riesz_factor = check_number(riesz_factor, "riesz_factor", 0, open = TRUE),
    selection = if (!is.null(selection)) check_numbers(selection, "selection", 0, 1),
    lattice = if (!is.null(lattice)) check_numbers(lattice, "lattice", 0, 1),
    mass_share = check_number(mass_share, "mass_share", 0, 1),
    spline_df = check_count(spline_df, "spline_df", upper = 20),
    sparse_rows = check_count(sparse_rows, "sparse_rows", lower = 0),
    tolerance = check_level(tolerance, "tolerance"),
    max_iterations = check_count(max_iterations, "max_iterations"),
    simd = check_flag(simd, "simd"),
    knots = check_knots(knots),
    leverage = if (!is.null(leverage)) check_flag(leverage, "leverage"),
    steps = check_steps(steps)
  )
  structure(control, class = "ocppe_control")
}

# Checks a control list again, since users may have written or edited it by hand.
as_control <- function(control) {
  known <- names(control) %in% names(formals(ocppe_control))
  if (!is.list(control) || sum(known) != length(control)) {
    bad_argument("control", "the result of ocppe_control()", control)
  }
  do.call(ocppe_control, unclass(control))
}

most_knots <- 50

check_knots <- function(knots) {
  if (is.null(knots)) {
    return(NULL)
  }
  if (length(knots) == 1) {
    return(check_count(knots, "knots", 0, most_knots))
  }
  knots <- sort(unique(check_numbers(knots, "knots")))
  if (!length(knots) %in% 2:most_knots) {
    bad_argument("knots", paste("a count, or from 2 to", most_knots, "different values"), knots)
  }
  knots
}

check_steps <- function(steps) {
  if (is.null(steps)) {
    return(NULL)
  }
  if (isFALSE(steps) || length(steps) == 0) {
    return(numeric())
  }
  if (!is.numeric(steps) || length(steps) > most_knots) {
    bad_argument("steps", paste("up to", most_knots, "doses, or FALSE for none"), steps)
  }
  sort(unique(check_numbers(steps, "steps")))
}
