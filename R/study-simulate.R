#' Simulated data with known effects
#'
#' Three designs have their true effects by numerical integration. Their noise terms are independent
#' standard normals.
#'
#' * `"appendix"`, the design of the paper's Appendix B, with 500 rows: normal controls with
#'   correlations \eqn{0.5^{|j - k|}}, \eqn{S = \sum_j X_j / j^2}, \eqn{D = c_d S + V} and
#'   \eqn{Y = D + c_y S + D X_1 + U}, where \eqn{c_d^2 = (\pi^2 / 3) R_d^2 / ((1 - R_d^2) Var(S))}
#'   and \eqn{c_y^2 = R_y^2 / ((1 - R_y^2) Var(S))}. The velocity is \eqn{D + 3}.
#' * `"units"`, a treatment in large units, with 1,000 rows: 20 normal controls,
#'   \eqn{S = X_1 + \dots + X_5}, \eqn{D = 300 + 100 (0.4 S + V)} and
#'   \eqn{Y = 0.001 D + 0.15 S + U}. The velocity is 1.
#' * `"heaped"`, like birth weights in ounces, with 4,000 rows: five normal controls and five
#'   dummies, \eqn{D = \exp(1.8 + 0.2 X_1 - 0.2 X_6 + 0.6 V)} and
#'   \eqn{Y = 3000 + 150 X_1 + 250 X_2 + 100 X_6 - D (10 + 4 U) + 450 U}, rounded to multiples of
#'   28.35. The velocity is \eqn{-D}, and the truth is that before rounding.
#'
#' The others resemble ordinary data, and have 3,000 rows and a shift by one. Their true effects are
#' averages over a million simulated rows.
#'
#' | design | what is hard about it |
#' | --- | --- |
#' | `"dose"` | a skewed dose whose effect levels off |
#' | `"births"` | the same with the heaped treatment and the controls of [births_sim] |
#' | `"income"` | a control in dollars that confounds through its logarithm |
#' | `"kink"` | a control like age, with a bend at 33 and a jump at 65 |
#' | `"dense"` | 60 controls that each confound a little |
#' | `"bounded"` | a treatment that is a share, spread evenly up to both ends |
#' | `"tails"` | heavy tails in the treatment and in the noise |
#' | `"product"` | confounding by a product, and a slope that varies with the treatment's spread |
#' | `"panel5"`, `"panel2"` | units `g`, seen 5 or 2 times, whose own level confounds |
#' | `"tangle"` | confounding by regions of pairs of controls |
#'
#' @param design The name of a design; see Details.
#' @param n The number of rows. By default the design's own.
#' @param r2_d,r2_y,controls For `"appendix"`: \eqn{R_d^2}, \eqn{R_y^2} and the number of controls.
#' @param ranges The quantile ranges for which to give the true effects, as in [ocppe()].
#' @return A data frame of `y`, `d` and `x1`, `x2`, ..., with the attributes `formula`,
#'   `intervention`, `ranges` and `truth`, and for a panel `cluster`.
#' @examples
#' set.seed(1)
#' data <- ocppe_simulate("heaped")
#' fit <- ocppe(y ~ d | ., data, attr(data, "intervention"), attr(data, "ranges"))
#' cbind(truth = attr(data, "truth"), confint(fit))
#' @export
ocppe_simulate <- function(design = "appendix", n = NULL, r2_d = 0.2, r2_y = 0.2, controls = 30,
                           ranges = 1:9 / 10) {
  design <- built_in_design(design, r2_d, r2_y, controls)
  structure(
    design$generate(check_count(n %||% design$n, "n")),
    formula = stats::as.formula(design$formula, globalenv()), intervention = design$intervention,
    ranges = ranges, truth = design$truth(as_ranges(ranges)), cluster = design$cluster
  )
}

# A design has its `n`, `intervention`, `formula`, any `cluster`, `generate(n)` and `truth(ranges)`.
built_in_design <- function(name, r2_d = 0.2, r2_y = 0.2, controls = 30) {
  switch(check_choice(name, "design", c("appendix", "units", "heaped", names(ordinary_designs))),
    appendix = integrated_design(appendix_design(
      check_number(r2_d, "r2_d", 0, 0.99), check_number(r2_y, "r2_y", 0, 0.99),
      check_count(controls, "controls", upper = 5000)
    )),
    units = integrated_design(units_design()),
    heaped = integrated_design(heaped_design()),
    sampled_design(name)
  )
}

# For a design with `atoms()`, the points of a quadrature rule. Given one, Y is normal with a `mean`
# and an `sd`, and a person's effect averages `effect + loading * z` at the standardised outcome z.
integrated_design <- function(design) {
  c(design, list(formula = "y ~ d | .",
                 truth = function(ranges) true_effects(design$atoms(), ranges)))
}

normal_matrix <- function(rows, columns) {
  matrix(stats::rnorm(rows * columns), rows, dimnames = list(NULL, paste0("x", seq_len(columns))))
}

# Equally spaced points, which integrate smooth functions of normals to high accuracy.
normal_grid <- function(names, step) {
  grid <- expand.grid(stats::setNames(rep(list(seq(-6, 6, step)), length(names)), names))
  grid <- grid[rowSums(grid^2) <= 36, , drop = FALSE]
  density <- exp(-rowSums(grid^2) / 2)
  c(grid, list(weight = density / sum(density)))
}

appendix_design <- function(r2_d, r2_y, controls) {
  loadings <- 1 / seq_len(controls)^2
  covariances <- drop(stats::toeplitz(0.5^(seq_len(controls) - 1)) %*% loadings)
  variance <- sum(loadings * covariances)
  c_d <- sqrt(pi^2 / 3 * r2_d / (1 - r2_d) / variance)
  c_y <- sqrt(r2_y / (1 - r2_y) / variance)
  list(
    n = 500, intervention = nudge_location_scale(shift = 3, scale = 1),
    generate = function(n) {
      x <- normal_matrix(n, controls)
      for (j in seq_len(controls)[-1]) {
        x[, j] <- 0.5 * x[, j - 1] + sqrt(0.75) * x[, j]
      }
      index <- drop(x %*% loadings)
      d <- c_d * index + stats::rnorm(n)
      data.frame(y = d + c_y * index + d * x[, 1] + stats::rnorm(n), d = d, x, row.names = NULL)
    },
    atoms = function() {
      grid <- normal_grid(c("x1", "rest", "v"), 0.25)
      index <- covariances[1] * grid$x1 + sqrt(max(0, variance - covariances[1]^2)) * grid$rest
      d <- c_d * index + grid$v
      list(weight = grid$weight, mean = d + c_y * index + d * grid$x1, sd = 1,
           effect = (d + 3) * (1 + grid$x1), loading = 0)
    }
  )
}

units_design <- function() {
  list(
    n = 1000, intervention = nudge_shift(),
    generate = function(n) {
      x <- normal_matrix(n, 20)
      index <- rowSums(x[, 1:5, drop = FALSE])
      d <- 300 + 100 * (0.4 * index + stats::rnorm(n))
      data.frame(y = 0.001 * d + 0.15 * index + stats::rnorm(n), d = d, x, row.names = NULL)
    },
    # Y is normal, and everyone has the same effect.
    atoms = function() {
      list(weight = 1, mean = 0.3, sd = sqrt(5 * 0.19^2 + 0.1^2 + 1), effect = 0.001, loading = 0)
    }
  )
}

heaped_design <- function() {
  list(
    n = 4000, intervention = nudge_scale(-1),
    generate = function(n) {
      x <- normal_matrix(n, 10)
      x[, 6:10] <- x[, 6:10] > 0.3
      d <- exp(1.8 + 0.2 * x[, 1] - 0.2 * x[, 6] + 0.6 * stats::rnorm(n))
      u <- stats::rnorm(n)
      y <- 3000 + 150 * x[, 1] + 250 * x[, 2] + 100 * x[, 6] - d * (10 + 4 * u) + 450 * u
      data.frame(y = 28.35 * round(y / 28.35), d = d, x, row.names = NULL)
    },
    atoms = function() {
      grid <- lapply(normal_grid(c("x1", "v"), 0.2), rep, 2)
      x6 <- rep(0:1, each = length(grid$v) / 2)
      d <- exp(1.8 + 0.2 * grid$x1 - 0.2 * x6 + 0.6 * grid$v)
      sd <- sqrt((450 - 4 * d)^2 + 250^2)
      list(weight = grid$weight * stats::pnorm(ifelse(x6 == 1, -0.3, 0.3)), sd = sd,
           mean = 3000 + 150 * grid$x1 + 100 * x6 - 10 * d, effect = 10 * d,
           loading = 4 * d * (450 - 4 * d) / sd)
    }
  )
}

true_effects <- function(atoms, ranges) {
  standardized <- function(y) (y - atoms$mean) / atoms$sd
  share_below <- function(y) sum(atoms$weight * stats::pnorm(standardized(y)))
  effect_below <- function(y) {
    z <- standardized(y)
    sum(atoms$weight * (atoms$effect * stats::pnorm(z) - atoms$loading * stats::dnorm(z)))
  }
  quantile <- function(level) {
    if (level %in% 0:1) {
      return(stats::qnorm(level))
    }
    around <- sum(atoms$weight * atoms$mean) + c(-2, 2) * max(atoms$sd)
    stats::uniroot(function(y) share_below(y) - level, around, extendInt = "upX", tol = 1e-8)$root
  }
  ends <- unique(c(ranges$lower, ranges$upper))
  values <- if (ranges$scale == "quantile") vapply(ends, quantile, 0) else ends
  between <- function(below) {
    totals <- vapply(values, below, 0)
    totals[match(ranges$upper, ends)] - totals[match(ranges$lower, ends)]
  }
  between(effect_below) / between(share_below)
}
