toy <- toy_data()
mean_fit <- function(formula, change, data = toy, ...) {
  quietly(toy_fit(formula, data, change, ranges = 0:1, ...))
}

test_that("an intervention takes outside values when it is made", {
  makers <- list(quote(change_to(~ d - size)), quote(change_to(~d, from = ~ d + size)),
                 quote(nudge(~ d + size * delta)), quote(nudge_toward(~ size * x1)),
                 quote(nudge_toward(function(dose) size * dose)),
                 quote(nudge_distribution(function(dose) pnorm(dose, 5 + size))))
  for (maker in makers) {
    looped <- list()
    for (size in c(0.5, 0.25)) looped[[paste(size)]] <- eval(maker)
    typed <- lapply(c(0.5, 0.25), function(size) eval(do.call(substitute, list(maker, list(size = size)))))
    expect_same_fit(mean_fit(y ~ d | x1, looped), mean_fit(y ~ d | x1, typed))
  }
  early <- change_to(~ d - later)
  later <- 0.5
  d <- 3
  expect_output(print(mean_fit(y ~ d | x1, early)), "to d - later, where later is 0.5, in all")
})
