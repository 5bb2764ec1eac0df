panel <- adoption_data()
sections <- adoption_data(30, people = 20)
did_fit <- function(data = panel, ..., formula = y ~ d | 1 | g + year) {
  withr::with_seed(1, ocppe_did(formula, data, ...))
}
adjusted <- y ~ d | x | g + year

# The average over treated rows, by its definition. `read` takes a cohort's outcomes in a year.
by_hand <- function(data, read, is_compared = function(first, year) first > year, lead = 1) {
  pairs <- unique(data[data$d == 1, c("first", "year")])
  effects <- Map(function(first, year) {
    both <- intersect(data$g[data$year == year], data$g[data$year == first - lead])
    seen <- data[data$g %in% both, ]
    cell <- function(cohort, year) seen$y[seen$first == cohort & seen$year == year]
    change <- function(cohort) read(cell(cohort, year)) - read(cell(cohort, first - lead))
    others <- Filter(function(other) is_compared(other, year), setdiff(data$first, first))
    sizes <- vapply(others, function(other) length(cell(other, year)), 0)
    trend <- rbind(sapply(others, change)) %*% sizes / sum(sizes)
    length(cell(first, year)) * c(1, change(first) - trend)
  }, pairs$first, pairs$year)
  sums <- Reduce(`+`, effects)
  sums[-1] / sums[1]
}
quarters <- function(y) c(mean(y), trimmed_means(y, 0:4 / 4))

test_that("estimates are the definition's, in panels, cross-sections and with rows missing", {
  holed <- panel[panel$year >= 3 | panel$g %% 7 != 0 | panel$first == 3, ]
  holed <- holed[holed$year != 4 | holed$g %% 4 != 0 | holed$first %in% 4:5, ]
  for (data in list(panel, sections, holed)) {
    expect_equal(unname(coef(did_fit(data))), by_hand(data, quarters))
  }
  expect_equal(unname(coef(did_fit(comparison = "never"))),
               by_hand(panel, quarters, function(first, year) first == Inf))
  expect_equal(unname(coef(did_fit(anticipation = 1))),
               by_hand(panel, quarters, function(first, year) first > year + 1, 2))
  measures <- ocppe_measures(did_fit(sections),
                             list(measure_sd(), measure_below(11), measure_gini()))
  expect_equal(unname(coef(measures)), by_hand(sections, function(y) {
    c(sd(y), mean(y <= 11), mean(abs(outer(y, y, `-`))) / 2 / mean(y))
  }))
})

test_that("with two groups and two periods it is least squares, and says what that assumes", {
  skip_if_not_installed("sandwich")
  data <- transform(subset(sections, year %in% 2:3 & first %in% c(3, Inf)), g = first == 3)
  fit <- did_fit(data, 0:1, weights = w)
  line <- lm(y ~ g * factor(year), data, weights = w)
  expect_equal(coef(fit)[[1]], coef(line)[[4]])
  expect_equal(vcov(fit)[1], sandwich::vcovHC(line, "HC2")[4, 4], tolerance = 0.01)
  expect_same_fit(did_fit(data, 0:1, weights = w, formula = y ~ I(g * (year > 2)) | 1 | g + year),
                  fit)
  expect_output(print(fit), "no shock\\s+hits one group")
  expect_output(print(summary(fit)), "cannot be tested")
})

test_that("influences are the estimates' slopes in the rows' weights, with controls too", {
  for (data in list(adoption_data(400), adoption_data(10, people = 60))) {
    data$unit <- if (max(data$person) > 1) seq_len(nrow(data)) else data$g
    fit <- function(data) {
      made <- did_fit(data, 0:1, weights = w, cluster = unit, formula = adjusted)
      list(made, ocppe_measures(made, list(measure_sd(), measure_gini(), measure_gap(12))))
    }
    made <- fit(data)
    terms <- do.call(cbind, lapply(made, function(x) source_influences(x$estimates$sources[[1]])))
    # Rows of a comparison, a base period and treated periods.
    for (unit in data$unit[match(c(23, 33, 34, 45, 55), 10 * data$g + data$year)]) {
      slopes <- central_difference(function(change) {
        data$w[data$unit == unit] <- data$w[data$unit == unit] * (1 + change)
        unlist(lapply(fit(data), coef), use.names = FALSE)
      }, 0.01)
      expect_equal(colSums(terms[data$unit == unit, , drop = FALSE]) / slopes, rep(1, 4),
                   tolerance = 0.06)
    }
  }
})

test_that("a quantile is a narrow range, and a panel's controls count as at the base", {
  narrow <- function(y) trimmed_means(y, 0.5 + c(-1, 1) / sqrt(length(y)))
  expect_equal(coef(ocppe_measures(did_fit(), measure_quantile()))[[1]], by_hand(panel, narrow))
  expect_same_fit(did_fit(transform(panel, x = x + (year == 5) * sin(g)), formula = adjusted),
                  did_fit(formula = adjusted))
})

test_that("controls remove the trends that go with them", {
  large <- adoption_data(3000)
  truth <- with(large, mean((y - before)[d == 1]))
  expect_near(did_fit(large, 0:1, formula = adjusted), truth)
  expect_gt(abs(coef(did_fit(large, 0:1)) - truth), 5 * sqrt(vcov(did_fit(large, 0:1))[1]))
  expect_lt(ocppe_test(did_fit(large), "no_trend")$p.value, 0.01)
})

test_that("errors are honest in every range, and with few treated clusters", {
  studies <- scripts("replication", "^study-")
  case <- studies$adoption_cases()$counties
  draw <- function(seed) withr::with_seed(seed, case$draw(1500))
  truth <- studies$true_adoption(case, studies$whole_and_quarters, 10)$all
  expect_honest(function(seed) studies$fit_adoption(case, draw(seed)), truth)
  # Of three equal clusters, the error of a mean is their standard deviation over the root of three.
  few <- transform(subset(panel, year %in% 2:3 & (first == Inf | g %in% c(1, 6, 11))),
                   y = y * (first == 3))
  fit <- did_fit(few, 0:1)
  changes <- diff(few$y[few$first == 3])[c(1, 3, 5)]
  expect_equal(unname(confint(fit)[1, ]), t.test(changes)$conf.int[1:2])
  few <- transform(subset(panel, year %in% 2:3 & (first == 3 | g %in% c(2, 4, 7))),
                   y = y * (first == Inf))
  changes <- -diff(few$y[few$first == Inf])[c(1, 3, 5)]
  expect_equal(unname(confint(did_fit(few, 0:1))[1, ]), t.test(changes)$conf.int[1:2])
  # Only in a panel does a range hold just some of the clusters.
  expect_equal(did_fit(sections)$estimates$freedom, rep(17, 5))
  expect_equal(did_fit()$estimates$freedom[1], 89)
  expect_lt(df.residual(did_fit()), 60)
})

test_that("order, units and the levels of periods and cohorts change nothing, and ranges add up", {
  for (data in list(panel, sections[-(1:7), ])) {
    fit <- function(data) did_fit(data, weights = w, formula = adjusted)
    plain <- fit(data)
    moved <- transform(data, y = 1000 * (y + 50 * sin(year) + 7 * pmin(first, 9)), x = 5 - 1e3 * x,
                       g = paste("unit", -g), year = as.Date("2000-01-01") + 365 * year^2,
                       d = c("no", "yes")[d + 1])
    expect_same_fit(fit(moved[rev(seq_len(nrow(moved))), ]), plain, factor = 1000)
    expect_same_fit(fit(transform(data, year = factor(year, labels = c("e", "d", "c", "b", "a")))),
                    plain)
    expect_equal(mean(coef(plain)[-1]), coef(plain)[[1]])
  }
})

test_that("events average cohorts by time, and take every method", {
  fit <- did_fit()
  events <- ocppe_events(fit)
  table <- subset(tidy(events), reading == "0-1")
  expect_equal(table$time, c(-4, -3, -2, 0, 1, 2))
  expect_equal(weighted.mean(table$estimate[4:6], 3:1), coef(fit)[[1]])
  cohorts <- subset(tidy(ocppe_events(fit, "cohort")), reading == "0-1")
  expect_equal(cohorts$cohort, c("3", "4", "5"))
  expect_equal(weighted.mean(cohorts$estimate, 3:1), coef(fit)[[1]])
  early <- ocppe_events(did_fit(anticipation = 1))
  expect_equal(unique(tidy(early)$time), c(-4, -3, -1, 0, 1, 2))
  expect_equal(unname(ocppe_test(early, "no_trend")$parameter), 10)
  expect_equal(ocppe_test(fit, "no_trend")$statistic[[1]],
               max(abs(subset(tidy(events), time < 0)$statistic)))
  expect_equal(summary(fit)$test$p.value, ocppe_test(events, "no_trend")$p.value)
  expect_equal(summary(fit)$cohorts$units, c(30, 30, 30, 60))
  measures <- ocppe_measures(fit, list(measure_quantile(), measure_below(0.95, TRUE)))
  for (result in list(fit, events, ocppe_events(fit, "cohort"), measures, ocppe_events(measures))) {
    expect_result(result)
  }
  expect_equal(effect_plot(events$estimates)$base, 4)
})

test_that("levels, ratios, differences, pools and designs work on it", {
  skip_if_not_installed("survey")
  fit <- did_fit(sections, weights = w)
  levels <- matrix(coef(ocppe_levels(fit)), 2)
  expect_equal(levels[2, ] - levels[1, ], unname(coef(fit)))
  expect_equal(levels[2, 1], with(sections, weighted.mean(y, w * d)))
  expect_equal(unname(coef(ocppe_ratio(fit))), levels[2, ] / levels[1, ])
  expect_equal(tidy(ocppe_measures(fit, measure_mean()))$baseline, levels[1, 1])
  mean <- function(data) did_fit(data, 0:1, weights = w)
  expect_same_fit(ocppe_difference(mean(sections), mean(transform(sections, y = before)), "same"),
                  mean(transform(sections, y = y - before)))
  design <- survey::svydesign(~g, weights = ~w, data = sections)
  expect_same_fit(did_fit(design), fit, tolerance = 1e-3)
  expect_equal(coef(did_fit(sections, weights = w, cluster = g + year)), coef(fit))
  pooled <- ocppe_pool(list(fit, fit))
  expect_equal(vcov(ocppe_events(pooled)), vcov(ocppe_events(fit)))
  expect_equal(coef(ocppe_measures(pooled, measure_sd())), coef(ocppe_measures(fit, measure_sd())))
  expect_equal(ocppe_test(pooled, "no_trend")$statistic, ocppe_test(fit, "no_trend")$statistic)
  expect_named(coef(did_fit(transform(sections, y = y > 11))), "0-1")
})

test_that("bad input names the unit or the period", {
  changed <- function(rows, value, data = panel) transform(data, d = replace(d, rows, value))
  expect_refused(did_fit(changed(5, 0)), "treatment", "`g` \"1\" switches off in `year` 5")
  expect_refused(did_fit(changed(5, 2)), "treatment", "has 3 values")
  expect_refused(did_fit(changed(100, 0, sections)), "treatment", "\"1\" differs .* in `year` 5")
  expect_refused(did_fit(transform(panel, d = first < Inf)), "treatment", "No unit")
  expect_refused(did_fit(subset = first == 3), "comparison", "cohort of 3")
  expect_refused(did_fit(subset = first < Inf, comparison = "never"), "comparison", "not yet")
  expect_refused(did_fit(transform(panel, x = x + 20 * (first == 4)), formula = adjusted),
                 "balance", "`x` cannot be balanced.*cohort of [34]")
  expect_refused(did_fit(transform(panel, year = letters[year])), "period", "text")
  expect_refused(did_fit(formula = y ~ d | 1 | g), "formula", "unit \\+ period")
  expect_refused(did_fit(cluster = year), "cluster", "within one cluster")
  expect_refused(did_fit(ranges = outcome_between(0, 10)), "ranges", "measure_below")
  expect_refused(ocppe_events(toy_fit()), "argument", "ocppe_did")
  expect_refused(ocppe_test(toy_fit(), "no_trend"), "argument", "ocppe_did")
  expect_refused(ocppe_groups(ocppe_measures(did_fit(), measure_mean()), ~x), "argument", "subset")
})

test_that("a date of adoption in the treatment's place gets a call that works", {
  for (never in c(0, NA, Inf)) {
    dated <- transform(panel, since = replace(first, first == Inf, never))
    error <- expect_error(did_fit(dated, formula = y ~ since | 1 | g + year), "date of adoption")
    advised <- sub(".*give `(.*)`[.]$", "y ~ \\1 | 1 | g + year", conditionMessage(error))
    expect_equal(coef(did_fit(dated, formula = as.formula(advised))), coef(did_fit()))
  }
})

test_that("a factor's levels that are out of order are shown", {
  expect_refused(did_fit(transform(panel, year = factor(month.abb[year]))), "treatment",
                 "in order: Apr, Feb, Jan")
})

test_that("units that cannot be dated are dropped, and thin designs warn", {
  always <- transform(panel, d = pmax(d, g == 2))
  expect_message(fit <- did_fit(always), "1 unit of `g` \\(\"2\"\\) with no period before")
  expect_same_fit(fit, did_fit(subset = g != 2))
  expect_message(fit <- did_fit(panel[-2, ]), "\"1\"\\) whose date of adoption cannot be seen")
  expect_same_fit(fit, did_fit(subset = g != 1))
  expect_equal(nobs(expect_silent(did_fit(transform(panel, y = replace(y, 2, NA))))), 749)
  expect_message(did_fit(subset = first < Inf), "`year` 5 of the cohorts of 3, 4 and 5")
  expect_message(did_fit(transform(sections, y = replace(y, first == 3 & year == 2, NA))),
                 "cohorts of 3, which have no")
  expect_warning(did_fit(subset = first != 3 | g < 20), "cohort of 3 has as few as 4 rows",
                 class = "ocppe_warning_small_cohort")
  expect_silent(did_fit(subset = first != 3 | g < 20, ranges = 0:1))
  expect_warning(did_fit(sections, subset = first == Inf | g < 4),
                 "Only 2 clusters of `g` are treated")
  expect_warning(ocppe_events(did_fit(sections, subset = first != 3 | g < 7)), "time 2 rest")
  far <- transform(panel, x = ifelse(first < Inf, 3, ifelse(g %in% c(2, 4), 3.01, x / 9)))
  expect_warning(did_fit(far, formula = adjusted, comparison = "never"),
                 class = "ocppe_warning_overlap")
})

test_that("ocppe() points to it for a policy that stays", {
  fit <- function(data, formula) suppressWarnings(ocppe(formula, data, ranges = 0:1))
  expect_message(fit(transform(panel, x = x + sin(y)), y ~ d | x | year + g),
                 "ocppe_did(y ~ d | x | g + year, data)", fixed = TRUE)
  expect_silent(fit(transform(panel, d = d * (year < 5)), y ~ d | 1 | g + year))
})

test_that("minimum wages and injury benefits give the published figures", {
  counties <- real_data("mpdta.csv.gz")
  expect_figures <- function(fit, estimate, error, digits = 5) {
    expect_equal(round(coef(fit)[[1]], digits), estimate)
    expect_equal(tidy(fit)$std.error[1] / error, 1, tolerance = 0.02)
  }
  fit <- ocppe_did(lemp ~ treated | 1 | county + year, counties, 0:1)
  expect_figures(fit, -0.03976, 0.0121)
  expect_equal(round(unname(coef(ocppe_events(fit))), 5),
               c(0.00331, 0.02696, 0.02427, -0.01892, -0.05359, -0.13627, -0.10081))
  expect_figures(update(fit, comparison = "never"), -0.03995, 0.0120)
  expect_figures(ocppe_did(lemp ~ treated | lpop | county + year, counties), -0.04135, 0.0114)
  expect_figures(ocppe_did(ldurat ~ treated | 1 | highearn + afchnge, real_data("kentucky.csv.gz")),
                 0.191, 0.069, 3)
})
