# The method as a careful user would script it: glmnet for the CDF's lassos, and base R's matrix
# algebra for the rest. It shares no code with the package, so it also serves as a check on it.
# It takes numeric variables, the treatment first, and a shift or other known velocity.

route_basis <- function(variables, basis) {
  x <- scale(variables) * sqrt(nrow(variables) / (nrow(variables) - 1))
  k <- ncol(x)
  curved <- which(apply(variables, 2, function(column) length(unique(column)) > 2))
  terms <- as.list(seq_len(k))
  if (basis != "linear") {
    terms <- c(terms, lapply(curved, rep, 2), if (k > 1) utils::combn(k, 2, simplify = FALSE))
  }
  if (basis == "cubic") {
    terms <- c(terms, lapply(curved, rep, 3), if (k > 3) utils::combn(2:k, 3, simplify = FALSE))
  }
  columns <- asplit(x, 2)
  product <- function(term) as.vector(Reduce(`*`, columns[term], rep(1, nrow(x))))
  values <- vapply(terms, product, numeric(nrow(x)))
  values <- values - rep(colMeans(values), each = nrow(x))
  spreads <- sqrt(colMeans(values^2))
  treatment_sd <- sqrt(mean((variables[, 1] - mean(variables[, 1]))^2))
  slope <- function(j) {
    term <- terms[[j]]
    sum(term == 1) * product(term[-1]) / treatment_sd / spreads[j]
  }
  kept <- which(spreads > 1e-8)
  moving <- which(vapply(terms[kept], `[`, 0, 1) == 1)
  list(
    values = values[, kept, drop = FALSE] / rep(spreads[kept], each = nrow(x)), moving = moving,
    slopes = vapply(kept[moving], slope, numeric(nrow(x))), treatment_sd = treatment_sd
  )
}

# Newton's method for the ridge logit. `x` holds the intercept.
route_refit <- function(x, z, start = c(stats::qlogis(mean(z)), numeric(ncol(x) - 1))) {
  ridge <- c(0, rep(1 / 6.25, ncol(x) - 1))
  beta <- start
  for (iteration in 1:100) {
    fitted <- stats::plogis(drop(x %*% beta))
    gradient <- drop(crossprod(x, fitted - z)) + ridge * beta
    if (max(abs(gradient)) <= 1e-8 * nrow(x)) break
    step <- solve(crossprod(x * sqrt(fitted * (1 - fitted))) + diag(ridge, ncol(x)), gradient)
    beta <- beta - step / max(1, abs(step))
  }
  list(beta = beta, fitted = fitted)
}

# From version 5, glmnet takes the solver's settings as one list.
route_glmnet <- function(b, z, path, penalties, thresh, maxit) {
  solver <- list(thresh = thresh, maxit = maxit)
  if (utils::packageVersion("glmnet") >= "5") solver <- list(control = solver)
  fit <- function(...) {
    glmnet::glmnet(b, z, family = "binomial", lambda = path * mean(penalties),
                   penalty.factor = penalties, standardize = FALSE, ...)
  }
  do.call(fit, solver)
}

# The support of the logistic lasso with the penalty sum(penalties * |beta|).
route_lasso <- function(b, z, penalties) {
  # A start at the one penalty is quickest, but can diverge; a short path then cures it.
  for (path in list(1, c(8, 4, 2, 1.4, 1))) {
    fit <- suppressWarnings(route_glmnet(b, z, path, penalties, 1e-10,
                                         if (length(path) == 1) 2000 else 1e5))
    if (fit$jerr == 0) break
  }
  unname(which(fit$beta[, ncol(fit$beta)] != 0 | penalties == 0))
}

route_select <- function(b, squares, z, free) {
  n <- nrow(b)
  lambda <- 1.1 * stats::qnorm(0.1 / log(n) / (2 * ncol(b) * n), lower.tail = FALSE) / sqrt(n)
  loadings <- rep(0.5, ncol(b))
  support <- NULL
  for (round in 1:3) {
    found <- route_lasso(b, z, replace(lambda * loadings, free, 0))
    if (identical(found, support) || round == 3) break
    support <- found
    fitted <- route_refit(cbind(1, b[, support, drop = FALSE]), z)$fitted
    loadings <- sqrt(drop(crossprod(squares, (z - fitted)^2)) / n)
  }
  found
}

# Coordinate descent on an active set, with Gram columns computed as terms enter it.
route_riesz <- function(b, moments, penalties) {
  gamma <- numeric(ncol(b))
  gram <- matrix(0, ncol(b), 0)
  active <- integer()
  repeat {
    excess <- abs(moments - drop(gram %*% gamma[active])) - penalties
    entering <- setdiff(which(excess > 1e-9 * max(abs(moments))), active)
    if (length(entering) == 0) {
      return(gamma)
    }
    entering <- utils::head(entering[order(-excess[entering])], 10)
    gram <- cbind(gram, crossprod(b, b[, entering, drop = FALSE]) / nrow(b))
    active <- c(active, entering)
    repeat {
      before <- gamma
      for (j in active) {
        pull <- moments[j] - sum(gram[j, ] * gamma[active]) + gamma[j]
        gamma[j] <- sign(pull) * max(abs(pull) - penalties[j], 0)
      }
      if (max(abs(gamma - before)) < 1e-10 * max(abs(moments))) break
    }
  }
}

route_representer <- function(basis, velocity, pooled_support) {
  b <- basis$values
  n <- nrow(b)
  moments <- replace(numeric(ncol(b)), basis$moving, -colMeans(velocity * basis$slopes))
  penalties <- rep(log(log(n)) * sqrt(log(max(dim(b))) / n), ncol(b))
  if (is.null(pooled_support)) {
    return(drop(b %*% route_riesz(b, moments, penalties)))
  }
  penalties <- replace(penalties * sqrt(mean(velocity^2)) / basis$treatment_sd, 1, 0)
  support <- sort(union(which(route_riesz(b, moments, penalties) != 0), pooled_support))
  gamma <- qr.coef(qr(crossprod(b[, support, drop = FALSE]) / n, tol = 1e-10), moments[support])
  drop(b[, support, drop = FALSE] %*% replace(gamma, is.na(gamma), 0))
}

# The CDF and its slope in the treatment, a column per node.
route_cdf <- function(basis, y, nodes, method) {
  b <- basis$values
  squares <- b^2
  support <- NULL
  if (method == "pooled") {
    deciles <- setdiff(stats::quantile(y, 1:9 / 10 - 1e-10, type = 1), max(y))
    support <- sort(
      unique(unlist(lapply(deciles, function(q) route_select(b, squares, y <= q, 1))))
    )
    x <- cbind(1, b[, support, drop = FALSE])
  }
  cdf <- slope <- matrix(0, length(y), length(nodes))
  fit <- NULL
  for (j in seq_along(nodes)) {
    z <- y <= nodes[j]
    if (method == "paper") {
      support <- route_select(b, squares, z, integer())
      fit <- route_refit(cbind(1, b[, support, drop = FALSE]), z)
    } else {
      fit <- if (is.null(fit)) route_refit(x, z) else route_refit(x, z, fit$beta)
    }
    moving <- support %in% basis$moving
    index_slope <- basis$slopes[, match(support[moving], basis$moving),
                                drop = FALSE] %*% fit$beta[-1][moving]
    cdf[, j] <- fit$fitted
    slope[, j] <- fit$fitted * (1 - fit$fitted) * index_slope
  }
  list(cdf = cdf, slope = slope, pooled_support = if (method == "pooled") support)
}

# `breaks` must be whole percentiles strictly between 0 and 1.
route_ocppe <- function(y, variables, velocity, basis, method, breaks = seq(0.05, 0.95, 0.1)) {
  basis <- route_basis(as.matrix(variables), basis)
  quantile_at <- function(levels) stats::quantile(y, levels - 1e-10, type = 1, names = FALSE)
  nodes <- unique(quantile_at(round(100 * min(breaks)):round(100 * max(breaks)) / 100))
  fitted <- route_cdf(basis, y, nodes, method)
  representer <- route_representer(basis, velocity, fitted$pooled_support)
  spread <- min(stats::sd(y), diff(quantile_at(c(0.25, 0.75))) / 1.34)
  bandwidth <- 0.9 * spread * length(y)^(-1 / 5)
  end_term <- function(level) {
    q <- quantile_at(level)
    j <- match(q, nodes)
    slope <- mean(velocity * fitted$slope[, j])
    rank <- y <= q
    if (method == "pooled") {
      slope <- slope + mean(representer * (fitted$cdf[, j] - rank))
      rank <- (rank + (y < q)) / 2
    }
    slope / mean(stats::dnorm(y, q, bandwidth)) * (rank - level)
  }
  ends <- vapply(breaks, end_term, numeric(length(y)))
  scores <- vapply(seq_along(breaks)[-1], function(r) {
    q <- quantile_at(breaks[r - 1:0])
    inside <- which(nodes >= q[1] & nodes <= q[2])
    weights <- (c(diff(nodes[inside]), 0) + c(0, diff(nodes[inside]))) / 2
    residual <- fitted$cdf[, inside] %*% weights - (q[2] - pmin(pmax(y, q[1]), q[2]))
    gamma <- -velocity * fitted$slope[, inside] %*% weights - representer * residual
    (drop(gamma) - ends[, r - 1] + ends[, r]) / diff(breaks)[r - 1]
  }, numeric(length(y)))
  covariance <- crossprod(scale(scores, scale = FALSE)) / length(y)^2
  draws <- matrix(stats::rnorm(1000 * ncol(scores)), 1000) %*% chol(covariance)
  list(estimate = colMeans(scores), std.error = sqrt(diag(covariance)),
       boot.error = sqrt(colMeans(draws^2)))
}
