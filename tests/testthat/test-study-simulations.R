# Short versions of the studies in inst/replication. The full runs give the precise figures.
studies <- scripts("replication", "^study-")

test_that("intervals are calibrated for every kind of nudge", {
  skip_on_cran()
  table <- studies$study_inference(100, 11, 4e5, studies$inference_designs()["dose"])$inference
  expect_calibrated(table)
})

test_that("on a score with one effect, intervals and bands cover and the test has its size", {
  skip_on_cran()
  results <- studies$repeat_runs(400, 17, function() {
    data <- transform(studies$linear_data(1000), y = round(2 * y))
    fit <- ocppe(y ~ d | x1 + x2, data, ranges = quartiles)
    cbind(studies$judge_fit("score", rep(2, 4), fit),
          rejects = ocppe_test(fit, "equal_ranges")$p.value <= 0.05)
  })
  table <- studies$average_runs(results, c("case", "term"), 400, 17)
  expect_share(c(table$pointwise, table$uniform), 0.95, 400)
  expect_share(table$rejects, 0.05, 400)
})

test_that("intervals cover in panels, with two-way dependence and in a stratified sample", {
  skip_on_cran()
  table <- studies$study_panels(100, 16, 16, studies$panel_cases()[c(1, 8, 10, 11)])$panels
  expect_calibrated(table)
})

test_that("the tests have their size and power", {
  skip_on_cran()
  table <- studies$study_tests(160, 12, studies$inference_designs()["appendix"])$tests
  rates <- as.matrix(table[c("scaled", "unscaled")])
  expect_share(rates[table$holds, ], 0.05, 160)
  expect_gt(min(rates[!table$holds, ]), 0.8)
})

test_that("rules cover, the held-out value is honest, and regret falls", {
  skip_on_cran()
  tables <- studies$study_policy(160, 13, 4e5, studies$inference_designs()["appendix"], 40)
  expect_share(tables$`policy-rules`$pointwise, 0.95, 160)
  held_out <- tables$`policy-held-out`
  expect_lt(max(abs(held_out$held_out / held_out$held_out_error)), 3.3)
  expect_gt(min(held_out$in_sample / held_out$held_out_error), 3.3)
  regret <- tables$`policy-regret`
  expect_true(all(regret$regret[regret$n == 10000] < regret$regret[regret$n == 1000] / 2))
})

test_that("weights and clusters restore coverage, and the bounds contain the truth", {
  skip_on_cran()
  table <- studies$study_survey(100, 14, 2e4)$survey
  expect_calibrated(table[table$case %in% c("weights and clusters", "the same, cross-fitted"), ])
  bounds <- studies$study_sensitivity(40, 15, 1e5)$sensitivity
  expect_gte(min(bounds$interval_covers), 0.9)
  expect_lt(max(bounds$plain_covers), 0.1)
})

test_that("the designs' true effects match a large sample of individual effects", {
  withr::local_seed(1)
  data <- ocppe_simulate(n = 1e6, r2_d = 0.4, r2_y = 0.3, controls = 3)
  effects <- (data$d + 3) * (1 + data$x1)
  expect_equal(attr(data, "truth"),
               studies$range_means(effects, data$y, quantile(data$y, 1:9 / 10)), tolerance = 0.005)
  data <- ocppe_simulate("heaped", n = 1e6)
  noise <- with(data, (y - 3000 - 150 * x1 - 250 * x2 - 100 * x6 + 10 * d) / (450 - 4 * d))
  unrounded <- data$y + runif(1e6, -14, 14)
  effects <- data$d * (10 + 4 * pmin(pmax(noise, -6), 6))
  sampled <- studies$range_means(effects, unrounded, quantile(unrounded, 1:9 / 10))
  expect_equal(attr(data, "truth"), sampled, tolerance = 0.005)
  expect_equal(attr(ocppe_simulate("units"), "truth"), rep(0.001, 8))
})

own_design <- function(n) {
  x <- rnorm(n)
  d <- x + rnorm(n)
  data.frame(y = 2 * d + x + rnorm(n), d, x)
}

own_study <- function(design = own_design, runs = 12, ...) {
  ocppe_monte_carlo(
    design, runs, n = 200, formula = y ~ d | x, ranges = c(0.2, 0.8), truth = 2, seed = 5, ...
  )
}

test_that("the ordinary designs have their shapes and truths, and leave the generator alone", {
  for (name in names(ordinary_designs)) {
    data <- withr::with_seed(1, ocppe_simulate(name, 100, ranges = 0:1))
    expect_identical(withr::with_seed(1, ocppe_simulate(name, 100, ranges = 0:1)), data)
    expect_equal(dim(data[c("y", "d", "x1")]), c(100, 3))
  }
  truth <- function(name) attr(ocppe_simulate(name, 20, ranges = 0:1), "truth")
  expect_equal(truth("bounded"), 3 * (sqrt(1.1) - sqrt(0.1)), tolerance = 0.003)
  expect_equal(truth("panel2"), 0.5)
  expect_lt(abs(tidy(ocppe_monte_carlo("panel5", 4, 1000, ranges = 0:1, seed = 1))$bias[2]), 0.1)
})

test_that("a Monte Carlo table summarises its own runs, and leaves the generator alone", {
  withr::local_seed(1)
  before <- .Random.seed
  result <- tidy(own_study())[2, ]
  expect_identical(.Random.seed, before)
  runs <- do.call(rbind, lapply(random_streams(5, 12), function(stream) {
    with_random_state(stream, {
      data <- own_design(200)
      tidy(ocppe(y ~ d | x, data, ranges = c(0.2, 0.8)))
    })
  }))
  expect_equal(result$bias_ratio, mean(runs$estimate) / 2 - 1)
  expect_equal(result$sd, sd(runs$estimate))
  expect_equal(result$mse_error, sd((runs$estimate - 2)^2) / sqrt(12))
  expect_equal(result$coverage, mean(studies$covers(runs, 2)))
})

test_that("failed runs are counted and shown", {
  fragile <- function(n) if (runif(1) < 0.4) stop("no data today") else own_design(n)
  expect_warning(study <- own_study(fragile), "runs failed", class = "ocppe_warning_failed_runs")
  expect_equal(tidy(study)$runs + tidy(study)$failed, c(12, 12))
  expect_output(print(study), paste(tidy(study)$failed[1], "runs failed: no data today"))
  expect_refused(own_study(function(n) stop("never")), "failed_runs", "never")
})

test_that("a cluster of two workers gives the same numbers as one process", {
  skip_if_not_installed("future")
  data <- transform(toy_data(), copy = x1)
  everything <- function() {
    list(
      tidy(own_study()), tidy(ocppe_monte_carlo("units", 4, n = 300, seed = 1)),
      tidy(toy_fit(folds = 2, repeats = 3), uniform = TRUE),
      withr::with_seed(
        1, evaluate_promise(tidy(ocppe_compare(y ~ d | ., data, c("linear", "quadratic"))))
      )
    )
  }
  alone <- everything()
  expect_length(alone[[4]]$messages, 1)
  cluster <- parallel::makeCluster(2)
  withr::defer(parallel::stopCluster(cluster))
  old <- future::plan(future::cluster, workers = cluster)
  withr::defer(future::plan(old))
  expect_identical(everything(), alone)
  where <- function(item, control) c(Sys.getpid(), control$threads)
  places <- do.call(rbind, map_tasks(1:4, portable(where), ocppe_control(threads = 64)))
  expect_length(setdiff(places[, 1], Sys.getpid()), 2)
  expect_lte(2 * max(places[, 2]), max(2, future::availableCores()))
})

test_that("intervals cover where states set the treatment, with errors like a regression's", {
  skip_on_cran()
  results <- studies$repeat_runs(200, 18, function() {
    data <- state_data(30, 1200, seed = sample.int(1e8, 1))
    fit <- studies$quiet(ocppe(y ~ d | x + w, data, ranges = list(c(0.05, 0.3), 0:1), cluster = g))
    cbind(studies$judge_fit("states", c(1, 1), fit),
          regression = (coef(lm(y ~ d + x + w, data))[["d"]] - 1)^2)
  })
  table <- studies$average_runs(results, c("case", "term"), 200, 18)
  expect_share(c(table$pointwise, table$uniform), 0.95, 200)
  expect_lt(table$square_error[2], 1.4^2 * table$regression[2])
})
