with_column <- function(...) {
  data <- toy_data()
  changes <- eval(substitute(list(...)), data)
  replace(data, names(changes), changes)
}

test_that("a nudge needs a continuous treatment", {
  expect_refused(toy_fit(y ~ flag, intervention = nudge_shift()), "treatment",
                 "`flag` has only 2 values.*continuous")
  expect_refused(toy_fit(y ~ I(d > 5), basis = "linear"), "treatment", "basis = .adaptive")
  expect_refused(toy_fit(y ~ group, basis = "linear"), "treatment", "`group` has levels")
  expect_refused(toy_fit(y ~ poly(d, 2)), "treatment", "`basis`")
  expect_refused(toy_fit(flag ~ d), "outcome", "`flag` has only 2 values")
  expect_warning(toy_fit(y ~ round(d / 2)), "only 4 different", class = "ocppe_warning_few_values")
})

test_that("a treatment that the controls explain is warned of or refused", {
  expect_warning(toy_fit(data = with_column(twin = d + sin(1:600) / 50)), "all but.*`twin`",
                 class = "ocppe_warning_explained")
  expect_refused(
    toy_fit(data = with_column(part = d - x1)), "control_overlap", "determine the treatment `d`"
  )
})

test_that("a control may not contain the treatment or the outcome", {
  expect_refused(toy_fit(y ~ d | x1 + I(d^2)), "control_overlap", "`I\\(d\\^2\\)`.*`basis`")
  expect_refused(toy_fit(y ~ log(d) | d:x1), "control_overlap", "treatment")
  expect_refused(toy_fit(y ~ d | log(abs(y))), "control_overlap", "outcome `y`")
  expect_refused(toy_fit(data = with_column(kg = y / 1000)), "control_overlap", "`kg`")
  expect_warning(toy_fit(data = with_column(low = y < -1)), "`y` determines `low`",
                 class = "ocppe_warning_control_overlap")
  expect_warning(toy_fit(data = with_column(heavy = d > 6)), "`d` determines `heavy`",
                 class = "ocppe_warning_control_overlap")
  expect_silent(toy_fit(y ~ I(d - x1) | x1))
})

test_that("stored products and squares of the treatment are found, and nothing else is", {
  expect_stored <- function(data, pattern) {
    warnings <- capture_warnings(toy_fit(data = data, basis = "linear"))
    expect_match(warnings, pattern, all = FALSE)
  }
  expect_stored(with_column(both = d * flag), "`both` \\(`d` times `flag`\\)")
  expect_stored(with_column(both = d * (group == "c")), "`both` \\(`d` times `group=c`\\)")
  expect_stored(with_column(both = round((d - 5) * (x2 + 3), 2)), "`both` \\(`d` times `x2`\\)")
  expect_stored(with_column(square = (d - 5)^2), "`square` \\(`d` times `d`\\)")
  expect_length(capture_warnings(toy_fit(data = with_column(square = d^2), basis = "linear")), 1)
  expect_silent(toy_fit(data = with_column(both = x1 * x2, square = x1^2)))
  outliers <- with_column(x1 = replace(x1, 1, 1e3), x2 = replace(x2, 1, 1e3))
  expect_match(capture_warnings(toy_fit(data = outliers)), "`x1` has 1 row.* and `x2` has 1 row")
  # Here the product of the treatment and the flag is a multiple of the flag.
  fit <- quietly(toy_fit(data = with_column(d = ifelse(flag == 1, 5, d)), basis = "linear"))
  expect_equal(fit$notes$class, "ocppe_warning_constant_level")
})

test_that("a few values far from the rest are warned of", {
  expect_warning(toy_fit(data = with_column(d = replace(d, 1:6, 999))),
                 "`d` has 6 rows as far out as 999.*NA", class = "ocppe_warning_stray_values")
  expect_warning(toy_fit(data = with_column(x1 = replace(pmin(pmax(x1, -1), 2), 1, -99))),
                 "`x1` has 1 row as far out as -99 \\(the rest run from -1 to 2\\)",
                 class = "ocppe_warning_stray_values")
  expect_silent(toy_fit(data = with_column(rare = 1:600 <= 12)))
  expect_silent(toy_fit(data = with_column(d = exp(d))))
})

test_that("clusters that are many but very uneven are warned of", {
  uneven <- pmax(1:600 - 300, 0)
  expect_warning(toy_fit(cluster = uneven), "301 clusters.*count as 4; the largest holds 50%",
                 class = "ocppe_warning_few_clusters")
  expect_silent(toy_fit(cluster = uneven, weights = ifelse(uneven == 0, 0.01, 1)))
})

test_that("mass points are warned of, with the value and its share", {
  expect_warning(toy_fit(data = with_column(d = pmax(d - 5, 0)), basis = "linear"),
                 "at its lowest value, 0,.*subset = d > 0",
                 class = "ocppe_warning_treatment_mass")
  expect_warning(toy_fit(data = with_column(d = pmin(d, 6)), basis = "linear"),
                 "at its highest value, 6,.*subset = d < 6", class = "ocppe_warning_treatment_mass")
  censored <- with_column(y = pmax(y, sort(y)[210]))
  expect_warning(
    expect_warning(
      fit <- toy_fit(data = censored), "210 rows, 35%", class = "ocppe_warning_outcome_mass"
    ),
    "1 range of `y`: 0.1-0.3", class = "ocppe_warning_empty_range"
  )
  expect_equal(is.na(tidy(fit, uniform = TRUE)$conf.low), c(TRUE, FALSE, FALSE, FALSE))
  expect_output(print(fit), "No estimate for 0.1-0.3")
  expect_equal(fit$nuisances[[1]]$plan$targets[[2]]$ends$level, 0.5)
  expect_equal(unname(ocppe_test(fit)$parameter), 3)
  expect_warning(table <- ocppe_uqpe(fit, c(0.2, 0.6)), class = "ocppe_warning_outcome_mass")
  expect_equal(is.na(table$estimate), c(TRUE, FALSE))
})

test_that("thin and empty ranges are warned of", {
  expect_warning(
    toy_fit(ranges = c(0.5, 0.51)), "0.5-0.51 \\(7\\)", class = "ocppe_warning_thin_range"
  )
  expect_warning(fit <- toy_fit(ranges = outcome_between(100, 200)), "no row",
                 class = "ocppe_warning_empty_range")
  expect_true(is.na(coef(fit)))
})

test_that("numbers read as text are refused in every role", {
  forms <- list(
    function(x) sub(".", ",", round(x, 1), fixed = TRUE),
    function(x) format(round(1000 * x), big.mark = ","),
    function(x) replace(as.character(round(x, 2)), 3, "."), function(x) as.character(x),
    function(x) factor(replace(as.character(round(x, 2)), 3, "."))
  )
  for (form in forms) {
    for (name in c("y", "d", "x1")) {
      data <- toy_data()
      data[[name]] <- form(data[[name]])
      expect_refused(toy_fit(data = data), "text_numbers", paste0("`", name, "`"))
    }
  }
  expect_refused(toy_fit(data = with_column(flag = replace(flag, 1:4, "."))), "text_numbers",
                 "\"\\.\" \\(4 rows\\)")
  expect_refused(toy_fit(y ~ log(d), with_column(d = paste(d))), "evaluation", "`d` is text")
})

test_that("an identifier never silently becomes dummies", {
  data <- with_column(id = paste0("p", 1:600))
  expect_refused(toy_fit(data = data), "identifier", "`id` has 600 different values")
  expect_same_fit(toy_fit(y ~ d | . - id, data), toy_fit())
  expect_refused(toy_fit(data = with_column(home = paste0("h", 1:150))), "identifier", "`home`")
  expect_message(
    toy_fit(data = with_column(row = 1:600)), "`row`", class = "ocppe_message_identifier"
  )
})

test_that("bad values and shapes are refused", {
  expect_refused(toy_fit(y ~ d | log(flag)), "infinite", "`log\\(flag\\)` has 3.. infinite values")
  expect_refused(
    toy_fit(data = with_column(y = replace(y, 1, Inf))), "infinite", "`y` has 1 infinite"
  )
  expect_refused(toy_fit(data = with_column(x1 = NA)), "no_rows", "600 in `x1`")
  expect_refused(toy_fit(data = toy_data()[0, ]), "no_rows", "Only 0 rows")
  expect_refused(toy_fit(y ~ d | x9), "not_found", "`x9`")
  expect_refused(toy_fit(y ~ d | time), "not_found", "`time`")
  expect_refused(toy_fit(data = with_column(z = as.list(1:600))), "type", "`z`")
  for (formula in list(y ~ d * x1, y ~ ., ~d, y ~ d | x1 | flag | x2, y ~ y, y ~ d | offset(x1),
                       "y")) {
    expect_refused(toy_fit(formula), "formula", "formula|outcome|offset")
  }
})

test_that("bad ranges are refused", {
  expect_refused(toy_fit(ranges = c(0.5, 0.2)), "ranges", "from 0.5 to 0.2")
  expect_refused(toy_fit(ranges = c(10, 50, 90)), "ranges", "divide by 100")
  for (ranges in list(0.5, c(0.1, NA), list(1:3 / 4), "low", matrix(1:6 / 7, 2))) {
    expect_refused(toy_fit(ranges = ranges), "ranges", "`ranges`")
  }
  expect_refused(outcome_between(3, 1), "ranges", "increasing")
})

test_that("a range in the wrong unit does not pass for a tail", {
  expect_warning(fit <- toy_fit(ranges = outcome_between(-Inf, 2500)),
                 "All 600 rows lie in the range \"under 2500\"",
                 class = "ocppe_warning_whole_range")
  expect_same_fit(fit, expect_silent(toy_fit(ranges = 0:1)))
  expect_silent(toy_fit(ranges = outcome_between()))
})

test_that("sizes past the limits are refused before memory is taken", {
  wide <- withr::with_seed(1, ocppe_simulate(n = 100, controls = 300))
  expect_refused(
    toy_fit(data = wide, ranges = 0:1, method = "unpenalized"), "too_many_terms", "100 rows"
  )
  expect_refused(
    toy_fit(data = wide, ranges = 0:1, basis = "cubic"), "too_large", "4,501,153 terms"
  )
  expect_refused(toy_fit(intervention = nudge_shift(1:5000)), "too_large", "20,000 estimates")
  expect_refused(nudge_location_scale(1:1e4, 1:1e4), "too_large", "interventions")
  expect_refused(ocppe_control(bootstrap = 1e10), "too_large", "bootstrap")
  expect_refused(toy_fit(intervention = nudge_shift(1:100),
                         control = ocppe_control(bootstrap = 1e6)), "too_large", "draws times")
})

test_that("bad settings are refused by name", {
  expect_refused(toy_fit(method = "lasso"), "argument", "`method` must be \"pooled\"")
  expect_refused(toy_fit(basis = c("linear", "cubic")), "argument", "`basis`")
  expect_refused(toy_fit(folds = 2.5), "argument", "`folds`")
  expect_refused(toy_fit(repeats = 2), "argument", "`folds`")
  expect_refused(toy_fit(intervention = -1), "argument", "`intervention`")
  expect_refused(toy_fit(control = list(threds = 1)), "argument", "`control`")
  expect_refused(ocppe_control(ridge = NA), "argument", "`ridge`")
})

test_that("a method says when it ignores an argument", {
  fit <- toy_fit()
  policy <- ocppe_policy(toy_fit(ranges = c(0.1, 0.9)), ~flag)
  expect_ignored <- function(code, pattern) {
    expect_warning(code, pattern, class = "ocppe_warning_unused_argument")
  }
  expect_ignored(vcov(fit, weights = x1), "ignores `weights`.*update\\(\\)")
  expect_ignored(summary(fit, cluster = ~group), "ignores `cluster`.*`vcov = ~ id`")
  expect_ignored(confint(fit, conf.level = 0.9), "`conf.level`. It takes `parm`, `level`, ")
  expect_ignored(tidy(fit, level = 0.9, unifrom = TRUE), "ignores `level` and `unifrom`")
  expect_ignored(as.data.frame(fit, level = 0.9), "`level`")
  expect_ignored(coef(fit, 2), "an argument without a name. It takes no options")
  expect_ignored(tidy(policy, level = 0.9), "`level`")
  expect_ignored(summary(policy, level = 0.9), "`level`")
  expect_ignored(predict(policy, data = toy_data()), "`data`. It takes `newdata`")
  expect_ignored(tidy(ocppe_sensitivity(fit), conf.level = 0.9), "`conf.level`")
  expect_silent(data.frame(fit))
  expect_silent(tidy(policy, conf.int = TRUE))
  expect_silent(coef(fit, complete = TRUE))
})

test_that("products of sizes do not overflow", {
  fit <- toy_fit(y ~ d | x1, ranges = 1:10 / 11, control = ocppe_control(bootstrap = 1e5))
  expect_refused(predict(fit, 1:2400 / 1e4, uniform = TRUE), "too_large", "2,160,000,000")
  expect_refused(toy_fit(intervention = nudge_shift(1:2500),
                         control = ocppe_control(bootstrap = 1e6)),
                 "too_large", "10,000,000,000")
  expect_equal(max(combination_ids(list(1:70000, 70000:1))), 70000)
  skip_on_cran()
  large <- toy_fit(y ~ d | x2, toy_data(470000), ranges = c(0.4, 0.42), basis = "linear") |>
    suppressWarnings()
  expect_gte(min(ocppe_policy(large, ~x2, "tree", 1, folds = 2)$groups$rows), 4700)
})

test_that("too many whole changes or instruments are refused before any work", {
  expect_refused(toy_fit(intervention = lapply(1:501, change_to), ranges = 0:1), "too_large",
                 "501 whole changes")
  data <- transform(toy_data(4000), judge = factor(rep(1:2000, 2)), a = factor(rep(1:40, 100)),
                    b = factor(rep(1:40, each = 100)))
  for (instrument in c(~judge, ~ a:b)) {
    expect_refused(quietly(toy_fit(y ~ d | x1, data, instrument = instrument)), "too_large",
                   "instruments")
  }
})
