people <- transform(toy_data(1200), id = rep(1:100, 12), w = 1 + flag, stratum = rep(1:4, 300))

# The covariance of a - b from the rows' influences, summed within `units` of the whole data.
by_hand <- function(a, b, rows_a, rows_b, units = seq_len(nrow(people))) {
  spread <- function(fit, rows) {
    terms <- matrix(0, nrow(people), length(coef(fit)))
    terms[rows, ] <- estfun.ocppe(fit) / nobs(fit)
    terms
  }
  crossprod(rowsum(spread(a, rows_a) - spread(b, rows_b), units))
}

test_that("separate rows add their variances, and a fit less itself is zero", {
  a <- toy_fit(y ~ d | x1 + x2, people, subset = flag == 1)
  b <- toy_fit(y ~ d | x1 + x2, people[people$flag == 0, ])
  difference <- ocppe_difference(a, b)
  expect_equal(coef(difference), coef(a) - coef(b))
  expect_equal(vcov(difference), vcov(a) + vcov(b))
  expect_true(all(tidy(ocppe_difference(a, a))[c("estimate", "std.error")] == 0))
  expect_equal(difference$test$p.value, ocppe_test(difference)$p.value)
  expect_output(print(difference), "a less b")
  draws_quietly(plot(difference))
})

test_that("shared rows are found by place or by value, and shared clusters by id", {
  older <- people$x1 > -0.5
  a <- toy_fit(y ~ d | x1 + x2, people)
  for (b in list(toy_fit(y ~ d | x1, people, subset = older), toy_fit(y ~ d | x1, people[older, ]),
                 toy_fit(I(2 * y) ~ d | x1, people, subset = older))) {
    expect_equal(vcov(ocppe_difference(a, b)), by_hand(a, b, TRUE, older), ignore_attr = TRUE)
  }
  a <- toy_fit(y ~ d | x1, people[rev(which(older)), ], cluster = id)
  b <- toy_fit(y ~ d | x1, people[!older, ], cluster = id)
  expect_equal(vcov(ocppe_difference(a, b)), ignore_attr = TRUE, tolerance = 1e-3,
               by_hand(a, b, rev(which(older)), !older, people$id) * 100 / 99)
  expect_refused(ocppe_difference(a, toy_fit(y ~ d | x1, people)), "cluster", "share rows")
  expect_refused(ocppe_difference(a, update(b, ranges = 0:1)), "argument", "same `ranges`")
})

test_that("two interventions differ as they do within one fit, under every kind of dependence", {
  skip_if_not_installed("survey")
  design <- survey::svydesign(~id, strata = ~stratum, weights = ~w, data = people)
  nudges <- list(nudge_shift(), nudge_scale(0.2))
  fits <- list(
    function(nudge) toy_fit(y ~ d | x1, people, nudge, cluster = id + rep(1:40, each = 30)),
    function(nudge) toy_fit(y ~ d | x1, people, nudge, strata = stratum),
    function(nudge) toy_fit(y ~ d | x1, subset(design, x2 > -1), nudge),
    function(nudge) toy_fit(y ~ d | x1, survey::as.svrepdesign(design), nudge)
  )
  contrast <- cbind(diag(4), -diag(4))
  for (fit in fits) {
    expect_equal(diag(vcov(ocppe_difference(fit(nudges[[1]]), fit(nudges[[2]])))),
                 diag(contrast %*% vcov(fit(nudges)) %*% t(contrast)), ignore_attr = TRUE,
                 tolerance = 0.02)
  }
})
