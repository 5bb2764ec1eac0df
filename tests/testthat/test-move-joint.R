two <- y ~ d + x1 | x2 + flag

test_that("each treatment's effect is that with the others as controls, in the order written", {
  skip_if_not_installed("sandwich")
  for (basis in c("adaptive", "quadratic")) {
    fit <- toy_fit(two, basis = basis)
    alone <- list(toy_fit(y ~ d | x1 + x2 + flag, basis = basis),
                  toy_fit(y ~ x1 | d + x2 + flag, basis = basis))
    expect_equal(unname(coef(fit)), unname(unlist(lapply(alone, coef))))
    expect_equal(unname(vcov(fit)),
                 unname(crossprod(do.call(cbind, lapply(alone, sandwich::estfun)))) / 600^2)
    expect_equal(tidy(fit)$treatment, rep(c("d", "x1"), each = 4))
  }
})

test_that("a joint nudge is the sum of its parts, in estimates, errors and draws", {
  parts <- list(d = nudge_spread(-0.5), x1 = nudge_shift(2))
  nudges <- list(do.call(nudge_joint, parts[1]), do.call(nudge_joint, parts[2]),
                 do.call(nudge_joint, parts))
  fit <- toy_fit(two, intervention = nudges, control = ocppe_control(multiplier = "rademacher"))
  add <- cbind(diag(4), diag(4))
  expect_equal(unname(coef(fit)[9:12]), drop(add %*% coef(fit)[1:8]))
  expect_equal(unname(vcov(fit)[9:12, 9:12]), add %*% vcov(fit)[1:8, 1:8] %*% t(add))
  expect_equal(tidy(fit)$boot.error, tidy(fit)$std.error, tolerance = 0.1)
  expect_equal(tidy(fit)$treatment[9], "d + x1")
})

test_that("tests, tables, plots, predictions and quantile effects take several treatments", {
  fit <- toy_fit(two, intervention = list(both = nudge_joint(d = nudge_shift(1:2),
                                                             x1 = nudge_shift(-1))))
  expect_equal(intervention_labels(fit$estimates$interventions),
               c("both(d shift(1))", "both(d shift(2))"))
  expect_lt(ocppe_test(fit, "equal_interventions")$p.value, 0.01)
  expect_match(ocppe_table(fit), "Effects of d and x1 on y", all = FALSE)
  expect_equal(nrow(draws_quietly(plot(fit))), 8)
  expect_equal(predict(fit, 0.1)$estimate - predict(fit, 0)$estimate, unname(coef(fit)) / 10)
  each <- ocppe_uqpe(toy_fit(two), 0.5)$estimate
  expect_equal(ocppe_uqpe(fit, 0.5)$estimate, 1:2 * each[1] - each[2])
  expect_same_fit(update(fit, . ~ . | .), fit)
})

test_that("what cannot take several treatments says so", {
  fit <- toy_fit(two)
  for (use in list(ocppe_diagnose, ocppe_sensitivity, function(fit) ocppe_policy(fit, ~flag))) {
    expect_refused(use(fit), "several_treatments", "`d` and `x1`")
  }
  expect_refused(toy_fit(two, intervention = nudge(~ d + delta)), "nudge", "nudge_joint\\(d =")
  expect_refused(toy_fit(two, intervention = nudge_joint(x2 = nudge_shift())), "nudge", "`x2`")
  expect_refused(nudge_joint(nudge_shift()), "nudge", "named after")
  expect_refused(toy_fit(y ~ d + I(d^2)), "formula", "Give it once")
  expect_refused(toy_fit(y ~ d + flag, intervention = nudge_shift()), "treatment",
                 "after the `\\|`")
  expect_refused(toy_fit(two, intervention = change_to(0)), "nudge", "one treatment")
  expect_equal(coef(toy_fit(y ~ d + flag | x1))[5:8], coef(toy_fit(y ~ flag | d + x1)),
               ignore_attr = TRUE)
})
