# Saves a fit and a policy in the present format, with results that later versions must reproduce
# from them. Run it once when the format number is raised, and keep the older files.

library(ocppe)
set.seed(1)
nudges <- list(nudge_shift(-1), nudge_spread(), nudge(~ cigs - delta * wic))
fit <- ocppe(bw ~ cigs | bmi + wic + factor(father_educ), births_sim[1:300, ], nudges,
             c(0.2, 0.5, 0.8),
             weights = 1 + boy, folds = 2, control = ocppe_control(bootstrap = 50))
policy <- ocppe_policy(fit, ~ (bmi > median(bmi)), range = 2, intervention = 1)
saved <- list(
  fit = fit, table = tidy(fit, uniform = TRUE), prediction = predict(fit, 0.1),
  policy = policy, rules = tidy(policy), nudged = predict(policy, fit$model)
)
saveRDS(saved, paste0("tests/testthat/fixtures/format-", fit$format, ".rds"), compress = "xz")
