# Writes data/births_sim.rda and data/mothers_sim.rda, and prints the true effects that their help
# pages give.
# Run from the package's root: Rscript tools/births_sim.R

simulate_mothers <- function(n) {
  normal <- function(mean = 0, sd = 1) rnorm(n, mean, sd)
  within <- function(values, low, high) as.integer(pmin(pmax(round(values), low), high))
  flag <- function(probability) rbinom(n, 1, probability)
  advantage <- normal()
  ordinal <- function(shares) {
    findInterval(pnorm(0.5 * advantage + normal(sd = sqrt(0.75))), cumsum(shares))
  }
  age <- within(normal(28.4 + 1.5 * advantage, 5.2), 18, 45)
  no_care <- flag(plogis(-2.3 - 0.4 * advantage))
  start <- sample(1:3, n, replace = TRUE, prob = c(0.62, 0.3, 0.08)) * (1 - no_care)
  data.frame(
    cigs = round(3 * pmin(3.2 + exp(normal(1.05 - 0.2 * advantage, 0.98)), 90)) / 3,
    married = flag(plogis(-1.5 + 0.7 * advantage)),
    age = age,
    educ = ordinal(c(0.24, 0.08, 0.33)),
    father_age = within(age + rgamma(n, 4, 4 / 12.3) - 8.7, 15, 83),
    father_educ = ordinal(c(0.55, 0.22)),
    visits = (1L - no_care) * within(
      rnbinom(n, 20, mu = 13.6 - 2 * start + 0.5 * advantage), 1, 74
    ),
    care_second = as.integer(start == 2),
    care_third = as.integer(start == 3),
    bmi = round(pmin(pmax(exp(normal(3.325, 0.268)), 13.1), 65.9), 1),
    height = within(normal(64.55, 2.88), 51, 78),
    gain = within(rgamma(n, 5, 5 / 38) - 11.6, 0, 91),
    wic = flag(plogis(0.6 - 0.4 * advantage)),
    gestation = within(normal(39.45, 1.5) - flag(0.3) * rgamma(n, 2.4, 0.5), 22, 47),
    boy = flag(0.509)
  )
}

# `slope` is the change in birth weight per daily cigarette. It is large for mothers without
# prenatal care. For the others it grows with the baby's rank `u`, and changes sign at the bottom.
simulate_births <- function(n) {
  x <- simulate_mothers(n)
  u <- rnorm(n)
  slope <- ifelse(x$visits == 0, -24, -3 - 8 * u)
  expected <- 2985 + 118 * (x$gestation - 38) + 9 * (x$bmi - 28.8) + 17 * (x$height - 64.5) +
    4.3 * (x$gain - 26.6) + 115 * (x$boy - 0.5) + 7 * (x$visits - 9.7) + 40 * x$care_second +
    110 * x$care_third + 20 * x$married + 25 * (x$educ - 1.8) - 3 * (x$age - 28.4) -
    2 * (x$father_age - 32) - 35
  bw <- pmax(expected + 475 * u + slope * x$cigs, 227)
  list(data = cbind(bw = as.integer(round(bw)), x), bw = bw, slope = slope * (bw > 227),
       expected = expected, u = u)
}

set.seed(2018)
births_sim <- simulate_births(10995)$data
births_sim$cigs <- round(births_sim$cigs, 3)
save(births_sim, file = "data/births_sim.rda", compress = "xz", version = 3)
print(round(t(sapply(births_sim, function(x) c(mean = mean(x), sd = sd(x), quantile(x)))), 2))

population <- simulate_births(4e6)
effects <- cbind(shift = -population$slope, scale = -population$slope * population$data$cigs)
ranges <- cut(population$bw, quantile(population$bw, seq(0.05, 0.95, 0.1)))
print(round(rowsum(effects, addNA(ranges)) / tabulate(addNA(ranges)), 2))
low <- population$bw < 2500
cat("Share under 2500 g:", mean(low), "\nGains there, by any prenatal visit:\n")
print(round(rowsum(effects[low, ], population$data$visits[low] > 0) / sum(low), 2))

# A quarter smoke, and the less schooled more often. The first cigarette does the most harm, and
# harms the lightest babies most. `at(cigs)` gives the birth weights at other doses.
simulate_all_mothers <- function(n) {
  births <- simulate_births(n)
  x <- births$data
  smokes <- runif(n) < plogis(-0.3 - 0.45 * x$educ - 0.6 * x$married + 0.3 * x$wic)
  x$cigs <- smokes * pmax(round(exp(rnorm(n, 2.1 - 0.08 * x$educ + 0.01 * (x$age - 28), 0.7))), 1)
  at <- function(cigs) {
    harm <- (90 * (cigs > 0) + 50 * log1p(cigs)) * (1 - 0.3 * births$u)
    pmax(births$expected + 250 + 30 * (x$educ - 1.8) + 430 * births$u - harm, 227)
  }
  x$bw <- as.integer(round(at(x$cigs)))
  list(data = x[c("bw", "cigs", "age", "educ", "married", "wic", "visits", "bmi", "height",
                  "gestation", "boy")], at = at)
}

set.seed(2019)
mothers_sim <- simulate_all_mothers(12000)$data
save(mothers_sim, file = "data/mothers_sim.rda", compress = "xz", version = 3)

population <- simulate_all_mothers(4e6)
cigs <- population$data$cigs
summarize <- function(bw) {
  c(mean = mean(bw), lightest = mean(sort(bw)[seq_len(length(bw) / 10)]), low = mean(bw <= 2500))
}
now <- summarize(population$at(cigs))
changes <- list(quit = 0 * cigs, half = cigs / 2, five = pmin(cigs, 5))
print(rbind(now, t(sapply(changes, function(to) summarize(population$at(to)) - now))), digits = 3)
