# Saves fits and policies in the installed package's format, with results that later versions must
# reproduce from them. Run it once when the format number is raised, and keep the older files.

library(ocppe)
source("tests/testthat/helper-saved.R")
set.seed(1)
births <- transform(births_sim[1:300, ], w = 1 + boy, id = 1:300 %/% 5, wic = factor(wic))
nudges <- list(nudge_spread(), nudge(~ cigs - delta * (bmi > 25)))
model <- bw ~ cigs | bmi + wic
ranges <- c(0.3, 0.4, 0.5)
control <- ocppe_control(bootstrap = 20, multiplier = "mammen")

# Contrasts other than the default show whether a fit depends on the option when it is read.
options(contrasts = c("contr.sum", "contr.poly"))
bases <- list("linear", "quadratic", "cubic", ~ splines::ns(cigs, 2) * wic + bmi)
cases <- expand.grid(basis = seq_along(bases), method = c("pooled", "paper", "unpenalized"))
fits <- suppressWarnings(lapply(seq_len(nrow(cases)), function(j) {
  basis <- bases[[cases$basis[j]]]
  method <- as.character(cases$method[j])
  if ((j + (j - 1) %/% 4) %% 2 == 0) {
    return(ocppe(model, births, nudges, ranges, basis, method, control = control))
  }
  ocppe(model, births, nudges, ranges, basis, method, w, id, folds = 2, control = control)
}))
cubes <- function(x, y, weights) function(x) rowSums(x^3)
fits <- c(fits, suppressWarnings(list(
  ocppe(model, births, nudges, ranges, strata = boy, control = ocppe_control(bootstrap = 20)),
  ocppe(bw ~ cigs | bmi + wic | id, births, nudges, ranges, weights = w, cluster = id, folds = 2,
        control = control),
  ocppe(bw ~ cigs | bmi + age + wic, births, nudges, ranges, learner = cubes, control = control),
  ocppe(round(bw / 500) ~ cigs | bmi + wic, births, nudges, 0:3 / 3, control = control)
)))
policies <- suppressWarnings(list(
  ocppe_policy(fits[[1]], ~ (bmi > median(bmi)), range = 2, intervention = 1),
  ocppe_policy(fits[[2]], ~ bmi + wic, "tree", range = 1, intervention = 2)
))
groups <- lapply(fits[16], ocppe_groups, ~wic)
saved <- list(
  data = births, fits = fits, fit_results = lapply(fits, saved_fit_results), policies = policies,
  policy_results = lapply(policies, saved_policy_results, births),
  groups = groups, group_results = lapply(groups, saved_group_results)
)
saveRDS(saved, paste0("tests/testthat/fixtures/format-", fits[[1]]$format, "-all.rds"),
        compress = "xz")

# Whole changes, an instrument, and what is made from fits.
mothers <- transform(mothers_sim[1:400, c("bw", "cigs", "bmi", "wic")], id = 1:400 %/% 4)
mothers$z <- mothers$bmi + stats::rnorm(400)
changes <- list(change_to(0), nudge_spread(), change_to(5, from = 0))
saved <- suppressWarnings(suppressMessages(within(list(), {
  changed <- ocppe(model, mothers, changes, 0:2 / 2, cluster = id)
  whole <- ocppe(model, mothers, changes, 0:1, folds = 2, control = control)
  two_values <- ocppe(bw ~ wic | bmi, mothers, ranges = 0:1)
  instrumented <- ocppe(bw ~ bmi | wic, mothers, ranges = 0:2 / 2, instrument = z)
  aided <- ocppe(round(bw / 500) ~ I(cigs > 0) | 1, mothers, ranges = 0:1, subset = wic == 1)
  unaided <- update(aided, subset = wic == 0)
  measures <- ocppe_measures(changed, list(measure_below(2500), measure_sd()))
  groups <- ocppe_groups(whole, ~wic)
  difference <- ocppe_difference(changed, update(changed, . ~ . | . - bmi))
  quantiles <- ocppe_uqpe(changed, c(0.3, 0.6))
  prediction <- predict(instrumented, c(0.5, 1))
  joined <- ocppe_join(changed, measures)
  pooled <- ocppe_pool(list(two_values, update(two_values, . ~ . | . + cigs)))
  policy <- ocppe_policy(whole, ~wic, intervention = 3, cost = 5)
  followed <- ocppe(model, mothers, change_to(0, follow = TRUE), 0:2 / 2, among = bmi > 22)
  levels <- ocppe_levels(followed)
  ratio <- ocppe_ratio(measures)
  arms <- ocppe(bw ~ cut(bmi, c(0, 23, 28, Inf)) | wic, mothers, ranges = 0:2 / 2)
  curve <- ocppe(model, mothers, change_to(c(5, 10), from = 0), 0:1)
  compliers <- ocppe(bw ~ I(bmi > 25) | wic, mothers, ranges = 0:2 / 2, instrument = ~ I(z > 25))
  adoption <- ocppe_did(bw ~ I(year > id %% 5) | bmi | id + year, ranges = 0:2 / 2,
                        transform(mothers, year = 1:400 %% 4))
  events <- ocppe_events(adoption)
  bounds <- ocppe_sensitivity(changed)
  comparison <- ocppe_compare(model, births, c("linear", "adaptive"), "pooled", ranges = 0:1)
})))
saveRDS(list(objects = saved, results = lapply(saved, saved_other_results)),
        paste0("tests/testthat/fixtures/format-", fits[[1]]$format, "-results.rds"),
        compress = "xz")
