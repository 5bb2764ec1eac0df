test_that("real births match a separate implementation", {
  births <- real_data("smokers2014.csv")
  expected <- real_data("smokers2014-expected.csv")
  expect_equal(nrow(expected), 36)
  for (case in split(expected, expected[c("basis", "method", "intervention")], drop = TRUE)) {
    found <- tidy(ocppe(bw ~ cigs | ., births, eval(str2lang(case$intervention[1])),
                        basis = case$basis[1], method = case$method[1]))
    expect_equal(found$tau1, case$tau1)
    expect_lt(max(abs(found$estimate - case$estimate) / case$std_error), 0.02)
    expect_lt(max(abs(found$std.error / case$std_error - 1)), 0.01)
  }
})

test_that("the bases have the documented sizes on real births", {
  births <- real_data("smokers2014.csv")
  size <- function(basis) glance(ocppe(bw ~ cigs | ., births, basis = basis))$n.terms
  expect_equal(vapply(names(basis_degrees), size, 0), c(linear = 15, quadratic = 129, cubic = 502))
})

test_that("a policy for real low births adds up and has every rule", {
  births <- real_data("smokers2014.csv")
  fit <- ocppe(bw ~ cigs | ., births, nudge_scale(-1), outcome_between(-Inf, 2500), folds = 5)
  rules <- tidy(ocppe_policy(fit, ~ (visits > 0) + (bmi > median(bmi))))
  expect_equal(nrow(rules), 16)
  expect_equal(rules$estimate[16], unname(coef(fit)), tolerance = 1e-7)
})

test_that("non-smokers and heaped outcomes are warned of", {
  expect_warning(
    ocppe(bw ~ cigs | age + bmi, real_data("births2014.csv.gz"), basis = "linear"),
    "91.6%.*subset = cigs > 0", class = "ocppe_warning_treatment_mass"
  )
  jobs <- real_data("jobcorps.csv.gz")
  expect_warning(
    expect_warning(
      fit <- ocppe(weeks ~ hours | ., jobs), "25.7%", class = "ocppe_warning_outcome_mass"
    ),
    "2 ranges", class = "ocppe_warning_empty_range"
  )
  expect_equal(which(is.na(unname(coef(fit)))), 1:2)
})

test_that("the default agrees with a separate implementation on real panels and surveys", {
  fares <- real_data("airfare.csv.gz")
  fits <- suppressWarnings(list(
    ocppe(lfare ~ concen | 1 | id + year, fares, ranges = 0:1, cluster = id),
    ocppe(math4 ~ lrexpp | lunch + lenrol | distid + year, real_data("mathpnl.csv.gz"),
          ranges = 0:1, cluster = distid),
    ocppe(lfare ~ passen | ldist + concen, fares, nudge_shift(1e4), 0:1, subset = year == 2000),
    ocppe(log(wage) ~ education_in_years | union + nonwhite + married + experience_in_years,
          real_data("men8385.csv.gz"), ranges = 0:1, weights = weights),
    ocppe(bw ~ cigs | ., real_data("smokers2014.csv"), ranges = 0:1)
  ))
  errors <- sqrt(vapply(fits, vcov, 0))
  expect_lt(max(abs(vapply(fits, coef, 0) - c(0.225, 1.2, -1.96, 0.0918, -4.9)) / errors), 1)
  for (j in 1:2) {
    crossed <- vapply(1:10,
                      function(seed) withr::with_seed(seed, coef(update(fits[[j]], folds = 5))), 0)
    expect_lt(max(abs(crossed - coef(fits[[j]]))) / errors[j], 2)
  }
})

test_that("eligibility for a 401(k) has the effects that double machine learning finds", {
  fit <- quietly(ocppe(net_tfa ~ e401 | . - p401, real_data("pension.csv.gz"), ranges = 0:1))
  expect_lt(abs(coef(fit) - 8102), 1121)
  found <- ocppe_uqpe(fit, c(0.1, 0.25, 0.5, 0.75, 0.9))$estimate
  expect_lt(max(abs(found - c(1265, 976, 4099, 12969, 21044)) / c(486, 245, 448, 1018, 2279)), 1)
})

test_that("if nobody smoked, births would be as a separate implementation finds", {
  fit <- quietly(ocppe(bw ~ cigs | ., real_data("births2014.csv.gz"), change_to(0), 0:1))
  expect_near(fit, 12.4, errors = 1)
  low <- tidy(ocppe_measures(fit, measure_below(2499)))
  expect_equal(low$baseline, 0.0597, tolerance = 1e-3)
  expect_near(low, -0.003, errors = 1)
})

test_that("a nearby college gives the return to schooling of two-stage least squares", {
  fit <- quietly(ocppe(lwage ~ educ | . - exper - expersq, real_data("card.csv.gz"), ranges = 0:1,
                       instrument = ~nearc4))
  expect_lt(abs(coef(fit) - 0.083), 0.046 / 2)
})

test_that("rounding does not choose between years of school and a dummy for a degree", {
  people <- real_data("lalonde.csv.gz")
  fit <- function(data) quietly(toy_fit(re78 ~ treat | ., data, change_to(0), ranges = 0:1))
  expect_same_fit(fit(transform(people, treat = -treat)), fit(people), tolerance = 1e-4)
})

test_that("the lightest babies would gain most if nobody smoked, and overlap is no concern", {
  fit <- quietly(ocppe(bw ~ cigs | ., real_data("births2014.csv.gz"), change_to(0, follow = TRUE),
                       c(0, 0.1, 0.5, 0.9, 1)))
  expect_near(fit, c(20, 15, 9, 8), errors = 1)
  expect_false("ocppe_warning_overlap" %in% fit$notes$class)
})

test_that("trainees beside a general survey give the experiment's effect on the treated", {
  fit <- quietly(ocppe(re78 ~ treat | ., real_data("lalonde.csv.gz"), ranges = 0:1,
                       among = treat == 1))
  expect_near(fit, 1794, errors = 1)
  expect_false("ocppe_warning_overlap" %in% fit$notes$class)
  expect_match(quietly(update(fit, among = NULL))$notes$message, "`among = treat == 1`",
               all = FALSE)
})
