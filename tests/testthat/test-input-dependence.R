draws <- scripts("replication", "study-panels")
firms <- withr::with_seed(1, draws$two_way_data(35))
people <- withr::with_seed(1, draws$two_stage_data(3))
model <- y ~ d | x1 + x2

test_that("two-way clusters, however written, equal sandwich's", {
  skip_if_not_installed("sandwich")
  fit <- toy_fit(model, firms, cluster = id + year)
  # The adaptive basis adds a jackknife, which sandwich has not.
  expect_equal(vcov(toy_fit(model, firms, cluster = id + year, basis = "cubic")),
               sandwich::vcovCL(toy_fit(model, firms, basis = "cubic"), firms[c("id", "year")]))
  expect_same_fit(toy_fit(model, firms, cluster = ~ year + id), fit)
  expect_same_fit(toy_fit(model, firms, cluster = c("id", "year")), fit)
  expect_same_fit(toy_fit(model, firms, cluster = firms$id + firms$year), fit)
  expect_equal(tidy(fit)$boot.error, tidy(fit)$std.error, tolerance = 0.1)
  expect_match(ocppe_table(fit), "clustered by id and year", all = FALSE)
  # Arithmetic still makes one id.
  expect_equal(glance(toy_fit(model, firms, cluster = 100 * id + year %/% 18))$n.clusters, 70)
  expect_refused(toy_fit(model, firms, cluster = id + year,
                         control = ocppe_control(multiplier = "mammen")),
                 "argument", "normal")
})

test_that("negative eigenvalues are taken out of the two-way correlations", {
  skip_if_not_installed("sandwich")
  data <- transform(toy_data(), a = 1:30, b = rep(1:30, each = 20))
  fit <- toy_fit(y ~ d | x1, data, ranges = 1:19 / 20, cluster = a + b, basis = "cubic")
  expect_lt(min(eigen(sandwich::vcovCL(fit))$values), -1e-4)
  plain <- sandwich::vcovCL(fit)
  expect_equal(diag(vcov(fit)), diag(plain))
  roots <- eigen(cov2cor(plain))
  clipped <- roots$vectors %*% (pmax(roots$values, 0) * t(roots$vectors))
  expect_equal(unname(cov2cor(vcov(fit))), cov2cor(clipped))
})

# The covariance of the survey package's means of the rows' scores. Its own linearisation, or its
# replicates, then stand in for our weighting and our placing of the rows.
survey_means <- function(fit, design, rows) {
  scores <- matrix(NA, nrow(design$variables), length(coef(fit)))
  scores[rows, ] <- sandwich::estfun(fit) / weights(fit)
  matrix(vcov(survey::svymean(scores, design, na.rm = TRUE)), ncol(scores),
         dimnames = dimnames(vcov(fit)))
}

test_that("strata give the covariance of the survey package, also in a domain", {
  skip_if_not_installed("survey")
  design <- survey::svydesign(~id, strata = ~stratum, weights = ~w, data = people)
  fit <- toy_fit(model, people, weights = w, cluster = id, strata = stratum)
  expect_same_fit(toy_fit(model, design), fit)
  expect_same_fit(toy_fit(y ~ d | . - x3 - slope, design), fit)
  domain <- toy_fit(model, people, weights = w, cluster = id, strata = "stratum",
                    subset = id != 1 & x3 > -1)
  expect_same_fit(toy_fit(model, subset(design, id != 1 & x3 > -1)), domain)
  expect_same_fit(update(domain, . ~ . | .), domain)
  unclustered <- survey::svydesign(~1, strata = ~stratum, weights = ~w, data = people)
  expect_same_fit(toy_fit(model, people, weights = w, strata = ~stratum),
                  toy_fit(model, unclustered))
  expect_refused(toy_fit(model, people[people$id > 2, ], cluster = id, strata = stratum), "strata",
                 "only one sampling unit in \"1\"")
})

test_that("finite populations, calibration and replicates leave the variance to survey", {
  skip_if_not_installed("survey")
  skip_if_not_installed("sandwich")
  people$x2[1:9] <- NA
  design <- survey::svydesign(~id, strata = ~stratum, weights = ~w, fpc = rep(8, nrow(people)),
                              data = people)
  calibrated <- survey::calibrate(design, ~x1, c(sum(people$w), 0))
  designs <- list(design, calibrated, subset(calibrated, x3 > 0), survey::as.svrepdesign(design))
  for (design in designs) {
    fit <- toy_fit(model, design)
    rows <- which(design_weights(design) > 0 & !is.na(people$x2))
    # These scores average exactly zero, so their mean varies as their total does, to first order.
    plain <- toy_fit(model, design, basis = "quadratic")
    expect_equal(vcov(plain), survey_means(plain, design, rows),
                 tolerance = if (inherits(design, "svyrep.design")) 0.02 else 1e-8)
    expect_equal(tidy(fit)$boot.error, tidy(fit)$std.error, tolerance = 0.1)
    expect_same_fit(update(fit, . ~ . | . + x3), toy_fit(y ~ d | x1 + x2 + x3, design))
  }
  expect_output(print(summary(fit)), "60 replicate weights")
  expect_true(all(is.finite(c(predict(fit)$std.error, ocppe_uqpe(fit)$std.error))))
  expect_refused(toy_fit(model, design, cluster = id), "argument", "design has its own")
})

test_that("another covariance after the fit equals that of a refit", {
  data <- withr::with_seed(1, draws$panel_data(150, 4))
  fit <- ocppe(y ~ d | x1 | id, data, ranges = quartiles)
  clustered <- toy_fit(y ~ d | x1 | id, data, cluster = id)
  expect_equal(vcov(fit, cluster = id), vcov(clustered))
  expect_equal(vcov(fit, cluster = data$id), vcov(clustered))
  expect_equal(vcov(clustered, cluster = NULL), vcov(fit))
  expect_equal(confint(fit, vcov = ~id), confint(clustered))
  expect_equal(coef(summary(fit, vcov = ~id)), coef(summary(clustered)))
  expect_equal(tidy(clustered, vcov = "hetero")$std.error, tidy(fit)$std.error)
  expect_match(ocppe_table(fit, vcov = ~id), "clustered by id", all = FALSE)
  data$pair <- data$id %/% 2
  expect_equal(vcov(fit, cluster = ~pair), vcov(toy_fit(y ~ d | x1 | id, data, cluster = pair)))
  data <- data[600:1, ]
  expect_refused(vcov(fit, cluster = ~year), "data_changed", "`year`")
})

test_that("a matrix or a function as `vcov` sets the errors, the bands and the note", {
  skip_if_not_installed("sandwich")
  skewed <- toy_fit()
  expect_equal(confint(skewed, uniform = TRUE, vcov = vcov(skewed)[4:1, 4:1]),
               confint(skewed, uniform = TRUE))
  # A band without skew is proportional to the errors.
  fit <- toy_fit(basis = "quadratic")
  doubled <- tidy(fit, uniform = TRUE, vcov = 4 * vcov(fit)[4:1, 4:1])
  table <- tidy(fit, uniform = TRUE)
  expect_equal(doubled$std.error, 2 * table$std.error)
  expect_equal(doubled$conf.high - table$estimate, 2 * (table$conf.high - table$estimate))
  expect_equal(tidy(skewed, vcov = sandwich::vcovHC)$std.error, tidy(skewed)$std.error)
  expect_match(ocppe_table(fit, vcov = vcov(fit)), "from a given covariance", all = FALSE)
  for (wrong in list(diag(3), -vcov(fit), "stata")) {
    expect_refused(tidy(fit, vcov = wrong), "argument", "`vcov` must be")
  }
})

test_that("mice pools fits by Rubin's rules, in silence", {
  skip_if_not_installed("mice")
  data <- transform(toy_data(), x1 = replace(x1, 1:90, NA), y = replace(y, 80:130, NA))
  imputed <- mice::mice(data, m = 3, maxit = 2, seed = 1, printFlag = FALSE)
  fits <- with(imputed, ocppe(y ~ d | x1 + x2, ranges = quartiles))
  pooled <- expect_silent(summary(mice::pool(fits)))
  estimates <- sapply(fits$analyses, coef)
  within <- rowMeans(sapply(fits$analyses, function(fit) diag(vcov(fit))))
  expect_equal(pooled$estimate, unname(rowMeans(estimates)))
  expect_equal(pooled$std.error^2, unname(within + (1 + 1 / 3) * apply(estimates, 1, var)))
  expect_refused(toy_fit(y ~ d, imputed), "data", "with\\(imputed")
  expect_warning(tidy(fits$analyses[[1]], exponentiate = TRUE),
                 class = "ocppe_warning_unused_argument")
})

test_that("a negative two-way variance gives way to the sum of the two one-way ones", {
  clusters <- list(a = rep(1:2, each = 2), b = rep(1:2, 2))
  terms <- cbind(c(1.1, -1, -0.9, 0.8), c(1, 1, -1, -1))
  gross <- 2 * sum(rowsum(terms[, 1], clusters$a)^2, rowsum(terms[, 1], clusters$b)^2)
  expect_equal(diag(total_covariance(clustered(clusters), terms)), c(gross, 2 * 8 - 4 * 4 / 3))
})
