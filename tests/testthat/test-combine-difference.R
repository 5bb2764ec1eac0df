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

shared_words <- function(x) describe_shared(x$estimates$about$shared)

errors_of <- function(x) unname(sqrt(diag(vcov(x))))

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

test_that("shared rows are found by place, name or value, and shared clusters by id", {
  older <- people$x1 > -0.5
  a <- toy_fit(y ~ d | x1 + x2, people)
  unnamed <- `rownames<-`(people[older, ], NULL)
  others <- list(`their place in one table` = toy_fit(y ~ d | x1, people, subset = older),
                 `their row names` = toy_fit(y ~ d | x1, people[older, ]),
                 `their values` = toy_fit(y ~ d | x1, unnamed),
                 `their place in one table` = toy_fit(I(y^3) ~ d | x1, people, subset = older))
  Map(function(b, how) {
    difference <- suppressMessages(ocppe_difference(a, b))
    expect_equal(vcov(difference), by_hand(a, b, TRUE, older), ignore_attr = TRUE)
    expect_equal(shared_words(difference),
                 paste0("Taken as shared: ", sum(older), " rows, by ", how, "."))
    expect_equal(nobs(difference), 1200)
  }, others, names(others))
  a <- toy_fit(y ~ d | x1, people[rev(which(older)), ], cluster = id)
  b <- toy_fit(y ~ d | x1, people[!older, ], cluster = id)
  expect_equal(vcov(ocppe_difference(a, b)), ignore_attr = TRUE, tolerance = 1e-3,
               by_hand(a, b, rev(which(older)), !older, people$id) * 100 / 99)
  expect_equal(shared_words(ocppe_difference(a, b)),
               paste("Taken as shared:", length(unique(people$id[!older])),
                     "clusters, by their ids."))
  expect_equal(vcov(ocppe_difference(a, b, "separate")), vcov(a) + vcov(b))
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

test_that("what strata explain is no part of a correlation", {
  people$y <- people$y + 3 * (people$stratum == people$stratum[1]) * (people$d - 5)
  fit <- function(nudge) toy_fit(y ~ d | x1, people, nudge, strata = stratum, ranges = 0:1)
  nudges <- list(nudge_shift(), nudge_spread())
  expect_equal(vcov(ocppe_join(lapply(nudges, fit))), vcov(fit(nudges)), ignore_attr = TRUE,
               tolerance = 0.002)
})

test_that("a result less itself has no error, whatever its rows' dependence", {
  for (cluster in list(NULL, ~id, ~ id + stratum)) {
    fit <- quietly(toy_fit(y ~ d | x1, people, cluster = cluster))
    measures <- ocppe_measures(fit, list(measure_sd(), measure_quantile(0.3), measure_below(0)))
    expect_identical(tidy(ocppe_difference(measures, measures))$std.error, numeric(3))
  }
})

test_that("different children with equal scores are different children", {
  skip_if_not_installed("AER")
  star <- get(utils::data("STAR", package = "AER", envir = environment()))
  star <- transform(subset(star, !is.na(stark) & !is.na(readk)), small = stark == "small")
  is_boy <- star$gender == "male"
  fit <- function(data, ...) quietly(ocppe(readk ~ small | 1, data, ranges = 0:1, ...))
  apart <- sqrt(errors_of(fit(star[is_boy, ]))^2 + errors_of(fit(star[!is_boy, ]))^2)
  expect_equal(apart, 1.84, tolerance = 0.01)
  expect_equal(errors_of(ocppe_difference(fit(star, subset = is_boy), fit(star, subset = !is_boy))),
               apart)
  expect_equal(errors_of(expect_silent(ocppe_difference(fit(star[is_boy, ]),
                                                        fit(star[!is_boy, ])))), apart)
  unnamed <- lapply(split(star, is_boy), function(part) fit(`rownames<-`(part, NULL)))
  expect_warning(untold <- ocppe_difference(unnamed[[1]], unnamed[[2]]), "`rows = ",
                 class = "ocppe_warning_rows")
  expect_equal(errors_of(untold), apart)
  expect_silent(ocppe_difference(unnamed[[1]], unnamed[[2]], rows = "separate"))
  expect_refused(ocppe_difference(unnamed[[1]], unnamed[[2]], rows = "same"), "rows", "`cluster`")
})

test_that("people stay the same through a file, a recoded column or another order", {
  fit <- function(data) toy_fit(y ~ d | x1 + flag, data, ranges = 0:1)
  part <- people[people$x1 < 1.5, ]
  file <- withr::local_tempfile()
  write.csv(part, file, row.names = FALSE)
  read <- read.csv(file)
  right <- errors_of(ocppe_difference(fit(people), fit(part)))
  for (other in list(read, transform(part, x1 = x1 - mean(x1)), transform(read, x1 = x1 - mean(x1)),
                     transform(read, flag = 1 - flag, d = d + 1)[rev(seq_len(nrow(read))), ])) {
    expect_equal(errors_of(ocppe_difference(fit(people), fit(other))), right, tolerance = 1e-3)
  }
})

test_that("strangers are not matched by chance, by a common design, or by one control", {
  fit <- function(data, formula = y ~ d | x1) quietly(toy_fit(formula, data, ranges = 0:1))
  nobody <- "Taken as shared: 0 rows and 0 clusters."
  # Two rows of the first are alike, so one that is in the second too may be a stranger.
  rounded <- lapply(1:2, function(seed) round(toy_data(3000, seed)[c("y", "d", "x1")], 4))
  rounded[[2]][1, ] <- rounded[[1]][7, ]
  rounded[[1]][2, ] <- rounded[[1]][3, ]
  expect_equal(shared_words(ocppe_difference(fit(rounded[[1]]), fit(rounded[[2]]))), nobody)
  trials <- lapply(1:2,
                   function(seed) transform(toy_data(seed = seed), d = 0:1, x1 = rep(1:3, 200)))
  trials <- lapply(trials, `[`, c("y", "d", "x1"))
  expect_false(is_one_table(open_fit(fit(trials[[1]]))$sample, open_fit(fit(trials[[2]]))$sample))
  # Only x1 tells these apart, and it has been recoded.
  coarse <- transform(people, y = y > 0, d = d > 5)
  recoded <- `rownames<-`(transform(coarse, x1 = 2 * x1)[-1, ], NULL)
  expect_warning(ocppe_difference(fit(coarse), fit(recoded)), class = "ocppe_warning_rows")
})

test_that("`rows` pairs tables of which nothing else tells", {
  a <- toy_fit(y ~ d | x1, people)
  renamed <- with(people, data.frame(outcome = y + x2, d = d + 1e-3 * x2))
  b <- toy_fit(outcome ~ d, renamed)
  expect_equal(vcov(ocppe_difference(a, b, "same")), by_hand(a, b, TRUE, TRUE), ignore_attr = TRUE)
  unrelated <- toy_fit(outcome ~ dose, transform(renamed, dose = d)[-2],
                       list(other = nudge_shift()))
  expect_warning(ocppe_difference(a, unrelated), class = "ocppe_warning_rows")
  expect_refused(ocppe_difference(a, b, TRUE), "argument", "`rows` must be")
})

test_that("fits that are clustered in different ways never lose what they share", {
  data <- transform(people, t = rep(1:40, each = 30), half = rep(0:1, each = 600))
  fit <- function(own, by) {
    toy_fit(y ~ d | x1, data, ranges = 0:1, subset = half == own, cluster = by)
  }
  one_way <- fit(0, ~id)
  two_way <- quietly(fit(1, ~ id + t))
  expect_refused(ocppe_difference(one_way, two_way), "cluster", "share clusters of `id`")
  expect_equal(vcov(ocppe_difference(one_way, two_way, "separate")), vcov(one_way) + vcov(two_way))
  expect_warning(ocppe_difference(one_way, fit(1, ~t)),
                 "clustered by `id` and `b` by `t`", class = "ocppe_warning_rows")
})

test_that("few clusters in two ways give neither a false certainty nor an endless band", {
  for (seed in 1:12) {
    data <- transform(toy_data(400, seed), a = rep(1:4, 100), b = rep(1:5, each = 80))
    fit <- function(formula) quietly(toy_fit(formula, data, cluster = a + b))
    table <- tidy(ocppe_difference(fit(y ~ d | x1), fit(y ~ d | x1 + flag)))
    expect_true(all(table$std.error > 0))
    expect_equal(table$band.high - table$estimate < 12 * table$std.error, rep(TRUE, 4))
  }
})

test_that("results that move different people, or mean different things, say so", {
  with_zeros <- function(share) {
    data <- transform(toy_data(1000, 1000 * share), d = d * (seq_len(1000) > 1000 * share))
    quietly(toy_fit(y ~ d | x1, data, ranges = 0:1))
  }
  expect_warning(ocppe_difference(with_zeros(0.095), with_zeros(0.105)),
                 "`a` moves everyone, but `b` moves only those", class = "ocppe_warning_meaning")
  expect_warning(ocppe_test(ocppe_join(with_zeros(0.095), with_zeros(0.105)), "equal_results"),
                 class = "ocppe_warning_meaning")
  fit <- function(...) toy_fit(y ~ d | x1 + flag + group, people, ..., ranges = 0:1)
  nudged <- fit()
  differs <- function(a, b, words) {
    expect_warning(ocppe_difference(a, b), words, class = "ocppe_warning_meaning")
  }
  differs(nudged, fit(change_to(~ d + 0.1)), "is a rate")
  differs(fit(list(plan = nudge_shift())), fit(list(plan = nudge_shift(-1))), "lower d by 1")
  differs(nudged, predict(nudged, 0.1), "predicted means")
  differs(ocppe_uqpe(nudged, 0.9), ocppe_uqpe(nudged, 0.1), "quantile 0.9")
  differs(ocppe_measures(nudged, list(poor = measure_below(0))),
          ocppe_measures(nudged, list(poor = measure_below(1))), "share <= 1")
  expect_equal(capture_warnings(ocppe_difference(ocppe_groups(nudged, ~flag),
                                                 ocppe_groups(nudged,
                                                              ~ I(x1 > 0)))) != "", c(TRUE, TRUE))
  expect_message(ocppe_difference(nudged, update(nudged, I(y / 2) ~ .)),
                 class = "ocppe_message_meaning")
})

test_that("every kind of result differs between two interventions as it does within one fit", {
  nudges <- list(nudge_shift(), nudge_scale(0.2))
  asks <- list(function(fit) ocppe_measures(fit, list(measure_sd(), measure_below(1))),
               function(fit) ocppe_groups(fit, ~flag), function(fit) ocppe_uqpe(fit, c(0.3, 0.6)),
               function(fit) predict(fit, 0.1),
               function(fit) ocppe_difference(fit, update(fit, . ~ . | 1)))
  for (ask in asks) {
    results <- lapply(c(nudges, list(nudges)), function(nudge) {
      ask(toy_fit(y ~ d | x1 + flag, people, nudge, cluster = id, weights = w))
    })
    count <- length(coef(results[[1]]))
    contrast <- cbind(diag(count), -diag(count))
    expect_equal(vcov(ocppe_difference(results[[1]], results[[2]])), ignore_attr = TRUE,
                 contrast %*% vcov(results[[3]]) %*% t(contrast), tolerance = 1e-6)
  }
})

test_that("a difference between two sizes of a change is labelled with both, and has neither", {
  fit <- toy_fit(ranges = 0:1)
  gap <- quietly(ocppe_difference(predict(fit, 0.5), predict(fit, 0.2)))
  expect_equal(tidy(gap)[c("intervention", "delta", "estimate")], ignore_attr = TRUE,
               list("shift(1), delta = 0.5 less shift(1), delta = 0.2", NA_real_, 0.3 * coef(fit)))
})
