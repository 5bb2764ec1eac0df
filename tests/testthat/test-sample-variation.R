homes <- withr::with_seed(1, {
  data <- data.frame(g = rep(1:400, each = 3), x = rnorm(1200),
                     kind = sample(c("a", "b", "c"), 400, TRUE, c(0.45, 0.45, 0.1))[rep(1:400, 3)])
  transform(data, d = rnorm(1200), home = ifelse(g <= 60, (g + 1) %/% 2, g))
})
homes$y <- homes$d + homes$x + withr::with_seed(2, rnorm(1200))

test_that("a fixed effect that another implies is dropped, and changes nothing", {
  plain <- toy_fit(y ~ d | x | g, homes)
  for (formula in c(y ~ d | x | g + home, y ~ d | x | home + g, y ~ d | x + factor(home) | g,
                    y ~ d | x | g + I(-g))) {
    expect_message(fit <- toy_fit(formula, homes), class = "ocppe_message_nested_effect")
    expect_same_fit(fit, plain)
  }
})

test_that("a level with one dose gets a warning, and no estimate as a group", {
  homes$d[homes$kind == "c"] <- 0.3
  for (kind in list(homes$kind, match(homes$kind, letters), homes$kind == "c")) {
    fit <- quietly(toy_fit(y ~ d | x + kind, replace(homes, "kind", list(kind)), ranges = 0:1))
    expect_match(fit$notes$message, "is 0.3 in all", all = FALSE)
    cells <- tidy(quietly(ocppe_groups(fit, ~kind)))
    expect_equal(is.na(cells$estimate), seq_len(nrow(cells)) == nrow(cells))
    expect_equal(cells$reason[nrow(cells)], "d does not vary in the group")
    rules <- quietly(ocppe_policy(fit, ~kind))
    expect_equal(sum(is.na(rules$groups$estimate)), 1)
  }
})

test_that("a group whose dose the fixed effects explain has no estimate", {
  homes$late <- homes$g > 340
  homes$d[homes$late] <- sin(homes$g[homes$late])
  cells <- tidy(quietly(ocppe_groups(toy_fit(y ~ d | x + late | g, homes, ranges = 0:1), ~late)))
  expect_equal(cells$reason, c(NA, "d does not vary in the group after the fixed effects"))
})

test_that("a treatment that effects or curves explain up to rounding gets a warning", {
  rounded <- transform(homes, d = round(sin(g) + cos(1:3), 3), t = 1:3)
  expect_warning(toy_fit(y ~ d | x | g + t, rounded), class = "ocppe_warning_explained")
  curved <- quietly(toy_fit(y ~ d | x, transform(homes, d = abs(x) + d / 100)))
  expect_true("ocppe_warning_explained" %in% curved$notes$class)
})

test_that("a benchmark takes its functions with it, and says what stands in for it", {
  homes <- transform(homes, d = d + x, square = x^2, high = x > 0, other = sin(1:1200))
  fit <- toy_fit(y ~ d | x + square + high + other, homes, ranges = 0:1)
  bounds <- function(benchmark) ocppe_sensitivity(fit, benchmark = benchmark)$benchmarks[-1]
  expect_message(alone <- bounds("x"), "determines `square` and `high`")
  expect_equal(alone, bounds(list(c("x", "square", "high"))))
  expect_message(bounds("high"), "`x` stands in")
  expect_silent(bounds("other"))
})
