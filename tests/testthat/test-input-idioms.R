test_that("other packages' terms are refused by name, wherever they stand", {
  data <- transform(toy_data(), id = rep(1:60, 10))
  refusals <- list(
    `cluster =` = y ~ d | x1 + survival::cluster(id), `cluster =` = y ~ d | cluster(id),
    offset = y ~ d | stats::offset(x1), offset = y ~ d + offset(x1),
    offset = y ~ d | 1 | offset(id),
    `random effect` = y ~ d | x1 + (1 | id), `random effect` = y ~ d | (x1 || id),
    `Use factor` = y ~ d | i(group), `Use factor` = y ~ d | x1:i(group, ref = "a"),
    bend = y ~ d | s(x1), bend = y ~ s(d), bend = y ~ d | survival::pspline(x1),
    `update\\(\\)` = update(y ~ d | x1, log(.) ~ .),
    `update\\(\\)` = update(y ~ d | x1, . ~ . + x2),
    `would not move` = y ~ stats::lag(d, 1), `would not move` = y ~ d | I(stats::lag(x1) > 0),
    instruments = y ~ x1 | d ~ x2, `within each unit` = y ~ d | l(x1, 1)
  )
  for (j in seq_along(refusals)) {
    expect_refused(toy_fit(refusals[[j]], data), "formula", names(refusals)[j])
  }
  expect_refused(toy_fit(y ~ d | x1, basis = ~ d + offset(x1)), "formula", "offset")
  expect_refused(toy_fit(y ~ d | x1, basis = ~ s(d) + x1), "formula", "bend")
  expect_refused(toy_fit(y ~ d | absent(group)), "evaluation", "Load the package")
})

test_that("a user's own function and a logical or are what they say", {
  s <- function(x) x^3
  data <- transform(toy_data(), cube = x1^3, either = flag | x2 > 1)
  expect_same_fit(toy_fit(y ~ d | s(x1) + (flag | x2 > 1), data),
                  toy_fit(y ~ d | cube + either, data))
})

test_that("`.` needs data", {
  expect_refused(with(toy_data(), ocppe(y ~ d | .)), "formula", "no `data`")
  expect_refused(with(toy_data(), ocppe(y ~ d | x1 + .)), "formula", "no `data`")
  expect_refused(with(toy_data(), ocppe_compare(y ~ d | .)), "formula", "no `data`")
})

test_that("strings, get() and eval() name columns, as in lm()", {
  data <- transform(toy_data(), w = 1 + flag)
  reference <- toy_fit(y ~ log(d) | x1, data, weights = w)
  names <- c("y", "d", "x1", "w")
  expect_same_fit(toy_fit("y ~ log(d) | x1", data, weights = w), reference)
  fit <- toy_fit(get(names[1]) ~ log(get("d")) | eval(as.name(names[3])), data,
                 weights = get(names[4]))
  expect_same_fit(fit, reference)
  expect_equal(deparse1(formula(fit)), "y ~ log(d) | x1")
  expect_same_fit(toy_fit(.data[[names[1]]] ~ log(d) | x1, data, weights = ~ get(names[4])),
                  reference)
  expect_refused(toy_fit("y ~ d |"), "formula", "cannot be read")
})

test_that("a lagged outcome and a unit's mean treatment are controls like any other", {
  skip_if_not_installed("dplyr")
  data <- transform(toy_data(), id = rep(1:60, each = 10))
  previous <- function(x) c(NA, head(x, -1))
  stored <- transform(data, before = previous(y), own = ave(y, id, FUN = previous),
                      usual = ave(d, id))
  expect_same_fit(toy_fit(y ~ d | dplyr::lag(y), data), toy_fit(y ~ d | before, stored))
  expect_same_fit(toy_fit(y ~ d | c(NA, head(y, -1)), data), toy_fit(y ~ d | before, stored))
  expect_same_fit(toy_fit(y ~ d | ave(y, id, FUN = dplyr::lag) + ave(d, id), data, cluster = id),
                  toy_fit(y ~ d | own + usual, stored, cluster = id))
  expect_refused(toy_fit(y ~ d | I(d - ave(d, id)), data), "control_overlap", "treatment `d`")
  expect_refused(toy_fit(y ~ d | ave(y, id), data), "control_overlap", "outcome `y`")
  expect_warning(toy_fit(y ~ d | dplyr::lag(x1) | id, data), "from one `id` into the next",
                 class = "ocppe_warning_panel_lag")
  expect_message(toy_fit(y ~ d | id, data, cluster = id), class = "ocppe_message_numeric_id")
})
