# `z` is offered more often with a high `x`. Those with a middling `v` comply, and gain less the
# higher their `u`.
offer_data <- function(n = 2000, seed = 1, cuts = c(-0.5, 1)) {
  withr::local_seed(seed)
  data <- data.frame(x = rnorm(n), flag = rbinom(n, 1, 0.5), id = rep_len(seq_len(n / 5), n),
                     w = runif(n, 0.5, 2), u = rnorm(n))
  data$z <- rbinom(n, 1, plogis(data$x / 2))
  v <- rnorm(n) + data$flag - 0.5
  data$complies <- v > cuts[1] & v <= cuts[2]
  data$d <- ifelse(data$complies, data$z, 1 * (v > cuts[2]))
  data$y0 <- 10 + data$x / 2 + v + data$u
  data$y1 <- data$y0 + 1 - data$u / 2
  cbind(data, y = ifelse(data$d == 1, data$y1, data$y0))
}

offered <- offer_data()
thirds <- c(0, 0.3, 0.7, 1)
offer_fit <- function(..., data = offered, formula = y ~ d | x + flag, ranges = thirds,
                      instrument = ~z) {
  withr::with_seed(1, ocppe(formula, data, ranges = ranges, instrument = instrument, ...))
}
compliers <- subset(offer_data(4e5), complies)
true_sides <- c(rbind(trimmed_means(compliers$y0, thirds), trimmed_means(compliers$y1, thirds)))
true_effects <- true_sides[c(2, 4, 6)] - true_sides[c(1, 3, 5)]

test_that("without controls, the compliers' mean effect and its error are Wald's", {
  skip_if_not_installed("AER")
  for (data in list(offered, offer_data(cuts = c(0, Inf)), transform(offered, y = y > 10))) {
    fit <- offer_fit(data = data, formula = y ~ d, ranges = 0:1, weights = w)
    wald <- AER::ivreg(y ~ d | z, data = data, weights = w)
    expect_equal(coef(fit)[[1]], coef(wald)[["d"]], tolerance = 1e-3)
    expect_equal(vcov(fit)[1], sandwich::sandwich(wald)["d", "d"], tolerance = 0.01)
    expect_equal(unname(fit$estimates$about$instrument$two_stage),
                 c(coef(wald)[["d"]], sqrt(vcov(fit))), tolerance = 0.005)
  }
})

test_that("with full compliance it is the plain fit, and nearly so with nearly full", {
  full <- offer_data(cuts = c(-Inf, Inf))
  plain <- offer_fit(data = full, instrument = NULL)
  expect_message(fit <- offer_fit(data = full), class = "ocppe_message_full_compliance")
  expect_same_fit(fit, plain)
  full$d[1] <- 1 - full$d[1]
  expect_near(offer_fit(data = full), coef(plain), errors = 0.3)
  expect_equal(vcov(offer_fit(data = full)), vcov(plain), tolerance = 0.1)
})

test_that("ranges, levels, measures and quantiles are the compliers' own", {
  fit <- expect_silent(offer_fit(data = offer_data(20000)))
  expect_near(fit, true_effects)
  expect_near(ocppe_levels(fit), true_sides)
  expect_equal(tidy(fit)$upper[1:2], unname(quantile(compliers$y0, thirds[2:3])), tolerance = 0.006)
  measures <- ocppe_measures(fit, list(measure_sd(), measure_below(10), measure_quantile(0.2)))
  sides <- sapply(compliers[c("y0", "y1")], function(y) c(sd(y), mean(y <= 10), quantile(y, 0.2)))
  expect_near(measures, sides[, 2] - sides[, 1])
  expect_near(ocppe_levels(measures), c(t(sides)))
  expect_near(ocppe_ratio(measures), sides[, 2] / sides[, 1])
  quantiles <- ocppe_uqpe(fit, 0.2)
  expect_equal(quantiles$estimate, coef(measures)[[3]])
  expect_equal(quantiles$quantile, sides[[3, 1]], tolerance = 0.006)
  expect_equal(coef(ocppe_measures(fit, measure_mean()))[[1]], sum(diff(thirds) * coef(fit)))
})

test_that("its errors are honest", {
  expect_honest(function(seed) offer_fit(data = offer_data(1500, seed)), true_effects, 100)
  # A narrow range rests on few compliers.
  expect_lt(df.residual(offer_fit(ranges = c(0.4, 0.5))), 30)
})

test_that("summary() describes the compliers, and every method takes the fit", {
  fit <- offer_fit(data = offer_data(10000))
  expect_equal(summary(fit)$compliers$compliers[2], mean(compliers$flag), tolerance = 0.06)
  tilted <- offer_data(10000, cuts = c(0.3, Inf))
  means <- summary(offer_fit(data = tilted))$compliers
  expect_equal(means$compliers[2], mean(tilted$flag[tilted$complies]), tolerance = 0.04)
  expect_equal(means$everyone, unname(colMeans(tilted[c("x", "flag")])))
  expect_near(as.data.frame(setNames(as.list(fit$estimates$about$instrument$share),
                                     c("estimate", "std.error"))), nrow(compliers) / 4e5)
  expect_output(print(summary(fit)), "Compliers: +4[0-9.]+% of the rows.*two-stage least squares")
  expect_output(print(fit), "compliers' own outcomes")
  expect_result(offer_fit())
  draws_quietly(plot(offer_fit(), type = "distribution"))
})

test_that("types, codes and the order of the values change nothing", {
  plain <- offer_fit()
  recoded <- transform(offered, d = c("no", "yes")[d + 1], z = factor(z, 1:0, c("won", "lost")))
  expect_same_fit(offer_fit(data = recoded), plain, tolerance = 1e-4)
  expect_same_fit(offer_fit(data = transform(offered, d = 7 - 3 * d, z = z > 0, y = y + 1e4)),
                  plain, factor = -1, tolerance = 1e-4)
  expect_same_fit(offer_fit(change_to(0, from = 1)), plain, factor = -1)
})

test_that("it works with designs, clusters, strata of the offer, folds and imputations", {
  skip_if_not_installed("survey")
  clustered <- offer_fit(weights = w, cluster = id)
  # A design centres the clusters' totals, which the jackknife leaves a little off zero.
  expect_same_fit(offer_fit(data = survey::svydesign(~id, weights = ~w, data = offered)), clustered,
                  tolerance = 1e-4)
  expect_equal(vcov(clustered, cluster = ~id), vcov(clustered))
  plain <- offer_fit()
  expect_equal(sandwich::sandwich(plain), vcov(plain))
  expect_near(offer_fit(folds = 3), coef(plain), errors = 1)
  expect_equal(vcov(ocppe_pool(list(plain, plain))), vcov(plain))
  expect_equal(tidy(ocppe_difference(plain, update(plain)))$std.error, rep(0, 3))
  strata <- transform(offered, site = findInterval(x, qnorm(1:29 / 30)))
  expect_near(offer_fit(data = strata, formula = y ~ d | flag | site), coef(plain), errors = 1)
})

test_that("weak compliance warns, and so does a distribution that falls", {
  expect_warning(offer_fit(data = offer_data(cuts = c(0, 0.1))),
                 class = "ocppe_warning_weak_instrument")
  direct <- transform(offer_data(6000), y = y + 3 * z * (y0 < 9.5))
  expect_warning(offer_fit(data = direct), "`d` = 0, the share with `y`.*under zero",
                 class = "ocppe_warning_complier_distribution")
})

test_that("what compliers cannot answer says why", {
  expect_refused(offer_fit(instrument = ~u), "instrument", "I\\(u > ")
  expect_refused(offer_fit(instrument = ~ z + I(u > 0)), "instrument", "are several")
  expect_refused(offer_fit(subset = z == 1), "instrument", "only 1 value")
  expect_refused(ocppe(y ~ d | x, offered, instrument = 1 - z), "argument", "within I\\(\\)")
  expect_refused(offer_fit(change_to(0)), "instrument", "Leave out `intervention`")
  expect_refused(offer_fit(nudge_shift()), "instrument", "Leave out `intervention`")
  expect_refused(offer_fit(among = flag == 1), "instrument", "`subset`")
  expect_refused(offer_fit(ranges = outcome_between(9, 10)), "ranges", "measure_below")
  expect_refused(offer_fit(data = transform(offered, z = id %% 2), formula = y ~ d | x | id),
                 "treatment", "The instrument `z` does not vary")
  fit <- offer_fit()
  for (ask in list(ocppe_balance, ocppe_diagnose, predict, function(x) ocppe_policy(x, ~flag),
                   ocppe_sensitivity, function(x) ocppe_groups(x, ~flag))) {
    expect_refused(ask(fit), "instrument", "compliers")
  }
  expect_s3_class(ocppe_balance(update(fit, . ~ z | ., instrument = NULL, data = offered)),
                  "ocppe_balance")
})

test_that("taking part in a pension plan raises assets as an instrumental forest finds", {
  fit <- quietly(ocppe(net_tfa ~ p401 | ., real_data("pension.csv.gz"), ranges = 0:1,
                       instrument = e401))
  expect_near(fit, 11032, errors = 0.4)
})
