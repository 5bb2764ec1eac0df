route <- scripts("bench", "r-route")

# Correlated variables, optionally with an exact combination among them.
random_problem <- function(seed, n, k, collinear) {
  withr::local_seed(seed)
  x <- matrix(rnorm(n * k), n) + rnorm(n)
  if (collinear) x[, k] <- x[, 2] - x[, 3]
  y <- x[, 1] + x[, 2] * x[, 3] - x[, k] + rlogis(n)
  basis <- route$route_basis(x, "quadratic")
  pairs <- combn(k, 2)
  terms <- cbind(0, rbind(1:k, 0, 0), rbind(1:k, 1:k, 0), rbind(pairs, 0))
  storage.mode(terms) <- "integer"
  variables <- list(center = colMeans(x), scale = apply(x, 2, sd))
  shapes <- plain_shapes(c(1, vector("list", k - 1)))
  design <- new_design(lapply(1:k, function(j) x[, j]), shapes, variables)
  solve <- function(velocity = rep(1, n), cdf = NULL) {
    problem <- core_problem(
      list(method = "paper", folds = 1, control = ocppe_control(), basis = as_recipe("quadratic")),
      list(weights = rep(1, n)),
      list(terms = terms, kept = 1L, variables = variables, spread = variables$scale[1]), design,
      list(list(movement = list(along = velocity)))
    )
    call_core(core_lasso, list(problem = problem, cdf = cdf))
  }
  list(y = y, basis = basis, solve = solve)
}

shapes <- expand.grid(seed = 1:3, n = c(60, 400), collinear = c(FALSE, TRUE))

test_that("the logistic lasso agrees with glmnet, also with p > n and collinear terms", {
  skip_if_not_installed("glmnet")
  for (i in seq_len(nrow(shapes))) {
    problem <- random_problem(shapes$seed[i], shapes$n[i], 12, shapes$collinear[i])
    b <- problem$basis$values
    penalties <- withr::with_seed(i, runif(ncol(b), 0.02, 0.06))
    found <- problem$solve(cdf = list(outcome = problem$y, threshold = 0,
                                      penalties = c(0, penalties)))
    reference <- route$route_glmnet(b, problem$y <= 0, c(4, 2, 1), penalties, 1e-15, 1e7)
    expect_true(found$converged)
    expect_gt(sum(found$coefficients != 0), 3)
    expect_equal(found$coefficients, as.vector(coef(reference)[, 3]), tolerance = 1e-4)
  }
})

test_that("the Riesz lasso meets its optimality conditions", {
  for (i in seq_len(nrow(shapes))) {
    n <- shapes$n[i]
    problem <- random_problem(shapes$seed[i], n, 12, shapes$collinear[i])
    b <- problem$basis$values
    velocity <- 3 + 2 * b[, 1] + b[, 2]
    found <- problem$solve(velocity)
    gamma <- found$coefficients[-1]
    moments <- replace(
      numeric(ncol(b)), problem$basis$moving, -colMeans(velocity * problem$basis$slopes)
    )
    gradient <- drop(crossprod(b, b %*% gamma)) / n - moments
    penalty <- log(log(n)) * sqrt(log(max(dim(b))) / n)
    expect_true(found$converged)
    expect_gt(sum(gamma != 0), 1)
    expect_lt(max(abs(gradient)), penalty + 1e-6)
    expect_equal(gradient[gamma != 0], -penalty * sign(gamma[gamma != 0]), tolerance = 1e-6)
  }
})

test_that("the refit without a ridge is glm's, for both links, with weights and collinear terms", {
  for (link in c("logit", "probit")) {
    for (seed in 1:3) {
      data <- toy_data(400, seed)
      data$w <- rep(1:4, 100)
      fit <- toy_fit(y ~ d | x1 + x2 + group, data, ranges = c(0.3, 0.7), weights = w,
                     basis = "linear",
                     method = "unpenalized", control = ocppe_control(ridge = 0, link = link))
      nodes <- fit$nuisances[[1]]$plan$slices$upper
      pieces <- fit_pieces(fit, seq_along(nodes))
      for (j in c(1, 17, length(nodes))) {
        reference <- glm(
          y <= nodes[j] ~ d + x1 + x2 + group, binomial(link), data, w, epsilon = 1e-13
        )
        slope <- family(reference)$mu.eta(predict(reference)) * coef(reference)[["d"]]
        expect_equal(pieces$residual[, j] + reference$y, fitted(reference), tolerance = 1e-6)
        expect_equal(pieces$moved[, j], unname(slope), tolerance = 1e-6)
      }
    }
  }
})

test_that("whole fits agree with the glmnet version of the method", {
  skip_if_not_installed("glmnet")
  data <- withr::with_seed(1, ocppe_simulate(n = 300, controls = 25))
  for (method in c("pooled", "paper")) {
    breaks <- c(0.3, 0.37, 0.45)
    fit <- toy_fit(y ~ d | ., data, attr(data, "intervention"), breaks, "quadratic", method)
    reference <- route$route_ocppe(data$y, data[-1], data$d + 3, "quadratic", method, breaks)
    expect_gt(glance(fit)$n.terms, nrow(data))
    expect_equal(unname(coef(fit)), reference$estimate, tolerance = 1e-5)
    expect_equal(tidy(fit)$std.error, reference$std.error, tolerance = 1e-5)
  }
})

test_that("the portable kernels give the same results as the vector ones", {
  for (method in method_names) {
    fit <- toy_fit(method = method, control = ocppe_control(simd = FALSE))
    expect_same_fit(fit, toy_fit(method = method), tolerance = 1e-7)
  }
})

test_that("one warning reports all fits that did not converge", {
  warnings <- capture_warnings(fit <- toy_fit(control = ocppe_control(max_iterations = 1)))
  expect_length(warnings, 1)
  expect_match(warnings, "5 of 5 for the selection")
  expect_false(glance(fit)$converged)
})

test_that("without a ridge, a separated fit is reported and a proper one is not", {
  data <- toy_data(200)
  # Only the lowest rows have a low `d`, so `d` separates the thresholds near them.
  lowest <- rank(data$y) <= 20
  separated <- transform(data, d = ifelse(lowest, d - 10, d))
  for (link in c("logit", "probit")) {
    fit <- function(data, ridge) {
      toy_fit(y ~ d | x1, data, ranges = c(0.1, 0.5), basis = "linear", method = "unpenalized",
              control = ocppe_control(ridge = ridge, link = link))
    }
    expect_warning(fit(separated, 0), "keep `ridge` above 0", class = "ocppe_warning_convergence")
    expect_true(glance(fit(separated, 0.16))$converged)
    expect_true(glance(fit(data, 0))$converged)
  }
})

test_that("logits that steer by a part of the rows reach the same fit, even if it misses a dummy", {
  data <- withr::with_seed(1, data.frame(d = rnorm(40000), x = rnorm(40000), u = rlogis(40000)))
  data$rare <- seq_len(40000) %in% 300:340
  data$y <- data$d + data$x + 2 * data$rare + data$u
  fit <- function(rows) {
    ocppe(y ~ d | x + rare, data[rows, ], ranges = c(0.3, 0.6), basis = "linear",
          method = "unpenalized", control = ocppe_control(max_iterations = 25))
  }
  expect_silent(missed <- fit(1:40000))
  expect_same_fit(missed, fit(order(data$x)))
})
