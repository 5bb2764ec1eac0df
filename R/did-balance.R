# Weighting cells by exp(x'a), so that their controls' means are those of the treated rows.

# In standard deviations of the controls.
balance_tolerance <- 1e-8
most_balance_steps <- 80

# For each of the `cells`, its rows' `shares` and its `means`; each cell's `part` of them all, which
# is given or else follows from the weights; and the `covariance` of x, within the cells if their
# parts are given. `gap` is what still separates their means from the `target`.
balanced_cells <- function(cells, target, parts = NULL, slopes = 0 * target) {
  state <- tilted_cells(cells, target, parts, slopes)
  for (step in seq_len(most_balance_steps)) {
    state$covariance <- tilted_covariance(cells, state, is.null(parts))
    if (all(abs(state$gap) <= balance_tolerance)) break
    direction <- drop(pseudo_inverse(state$covariance, 1e-11) %*% state$gap)
    for (size in 2^-(0:30)) {
      trial <- tilted_cells(cells, target, parts, state$slopes - size * direction)
      if (isTRUE(trial$loss <= state$loss + 1e-13)) break
    }
    if (size < 1e-9 || max(abs(direction)) < 1e-13) break
    state <- trial
  }
  state
}

# The weights under some `slopes` a, with the convex `loss` whose minimum balances them.
tilted_cells <- function(cells, target, parts, slopes) {
  each <- lapply(cells, function(cell) {
    index <- if (any(slopes != 0)) drop(cell$x %*% slopes) else 0
    weights <- cell$weights * exp(index - max(index))
    shares <- weights / sum(weights)
    list(shares = shares, means = drop(shares %*% cell$x), size = max(index) + log(sum(weights)))
  })
  sizes <- entries_of(each, "size")
  totals <- exp(sizes - max(sizes))
  loss <- if (is.null(parts)) max(sizes) + log(sum(totals)) else sum(parts * sizes)
  parts <- parts %||% (totals / sum(totals))
  means <- matrix(entries_of(each, "means"), length(target), length(cells))
  list(shares = lapply(each, `[[`, "shares"), means = means, parts = parts, slopes = slopes,
       gap = drop(means %*% parts) - target, loss = loss - sum(slopes * target))
}

tilted_covariance <- function(cells, state, is_pooled) {
  squares <- Map(function(cell, shares, part) part * crossprod(sqrt(shares) * cell$x), cells,
                 state$shares, state$parts)
  centers <- if (is_pooled) state$means %*% state$parts else
    state$means * rep(sqrt(state$parts), each = nrow(state$means))
  Reduce(`+`, squares) - tcrossprod(centers)
}

pseudo_inverse <- function(matrix, least) {
  if (length(matrix) == 0) {
    return(matrix)
  }
  roots <- eigen(matrix, symmetric = TRUE)
  vectors <- roots$vectors[, roots$values > least, drop = FALSE]
  vectors %*% (t(vectors) / roots$values[roots$values > least])
}

# The regression on x of `responses`, which average zero around the `centers` of x that each of the
# balanced `cells` has: its `slopes`, and the `terms` that the rows' residuals add to an estimate.
balanced_regression <- function(cells, balance, responses, centers) {
  weights <- Map(`*`, balance$shares, balance$parts)
  if (nrow(centers) == 0) {
    return(list(slopes = matrix(0, 0, ncol(responses[[1]])), terms = Map(`*`, weights, responses)))
  }
  products <- Map(function(cell, weights, response) crossprod(cell$x, weights * response), cells,
                  weights, responses)
  slopes <- pseudo_inverse(balance$covariance, 1e-7) %*% Reduce(`+`, products)
  list(slopes = slopes, terms = Map(function(cell, weights, response, center) {
    weights * (response - control_fit(cell, center, slopes))
  }, cells, weights, responses, matrix_columns(centers)))
}

control_fit <- function(cell, center, slopes) {
  cell$x %*% slopes - rep(drop(center %*% slopes), each = nrow(cell$x))
}

# The position of the control that keeps `cells` furthest from the `target`, or NULL if they reach
# it.
unbalanced_control <- function(cells, balance, target) {
  if (any(abs(balance$gap) > balance_tolerance)) {
    spans <- apply(do.call(rbind, lapply(cells, `[[`, "x")), 2, range)
    beyond <- pmax(spans[1, ] - target, target - spans[2, ])
    which.max(if (max(beyond) > balance_tolerance) beyond else abs(balance$gap))
  }
}
