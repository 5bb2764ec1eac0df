# A seeded generator of data frames and calls, for test-input-generated.R and tools/fuzz.R.
# In a clean case every column is usable, so a refusal is a fault too.

one_of <- function(...) ...elt(sample.int(...length(), 1))

numeric_column <- function(n) {
  values <- one_of(rnorm(n), rexp(n), runif(n), rt(n, 3), round(rnorm(n, 30, 8)), exp(rnorm(n)))
  one_of(values, values, values * 10^sample(-12:12, 1), values + 10^sample(8, 1), -values)
}

clean_column <- function(n) {
  codes <- sample(sample(2:6, 1), n, TRUE)
  one_of(
    numeric_column(n), numeric_column(n), codes, codes > 1, letters[codes], factor(codes, 0:7),
    ordered(codes), paste0(codes, "\u2013", codes + 1),
    c("a", "A", "", " b", "\u00e9", "%s")[codes],
    as.Date("2020-01-01") + rpois(n, 90), .POSIXct(1e9 + 1e6 * runif(n), "UTC"),
    as.difftime(rexp(n), units = "days"), scale(rnorm(n)), I(rnorm(n)),
    structure(as.double(codes), labels = c(yes = 1, Refused = 2),
              class = c("haven_labelled", "vctrs_vctr", "double"))
  )
}

dirty_column <- function(n) {
  values <- rnorm(n)
  one_of(
    rep(1, n), rep(NA, n), rep("a", n), replace(values, 1, Inf), replace(values, 1, NaN),
    values * 1e200, values * 1e-200, replace(values, 1, 1e90), 2018 + 1e-12 * values,
    pmax(values, 1),
    rbinom(n, 1, 0.03), seq_len(n), paste0("id", seq_len(n)), format(values), rcauchy(n)^3,
    sub(".", ",", round(values, 1), fixed = TRUE), complex(real = values), as.list(values),
    as.raw(seq_len(n) %% 256), rep_len(c("\xe9", "\xff1", "2"), n),
    factor(rep_len(c(1, NA), n), exclude = NULL)
  )
}

odd_names <- c("x", "a b", "%s", "{e}", "\u00e2ge", "1st", "if", "a`b", "a:b", "x.1", "delta",
               "weights", "TRUE")

# The treatment in one `form`, from a `dose` of many values.
formed_treatment <- function(dose, form) {
  is_high <- rank(dose, ties.method = "random") > stats::runif(1, 0.3, 0.6) * length(dose)
  switch(form,
    zeros = is_high * rexp(length(dose)) * 10^sample(-3:3, 1),
    two = one_of(is_high, 1 * is_high, 7 - 3 * is_high, c("no", "yes")[is_high + 1],
                 factor(is_high, labels = c("b", "a"))),
    arms = one_of(identity, factor)(letters[1 + is_high + (runif(length(dose)) < 0.4)]),
    dose
  )
}

generated_data <- function(n, is_clean, form, has_offer) {
  column <- function(make) if (!is_clean && runif(1) < 0.2) dirty_column(n) else make(n)
  names <- sample(odd_names, sample(0:4, 1))
  controls <- setNames(lapply(names, function(name) column(clean_column)), names)
  dose <- numeric_column(n)
  columns <- c(controls, list(
    d = column(function(n) formed_treatment(dose, form)),
    z = column(function(n) {
      formed_treatment(rank(dose) / n + rnorm(n) / 4, if (has_offer) "two" else "dose")
    }),
    y = column(function(n) (rank(dose) / n * sample(0:3, 1) + rnorm(n)) * 10^one_of(0, 0, -9, 9)),
    unit = column(function(n) {
      one_of(identity, as.character, factor)(rep_len(seq_len(n %/% 5 + 1), n))
    }),
    period = column(function(n) sample(4, n, TRUE)),
    w = column(function(n) one_of(runif(n, 0.2, 3), rexp(n) * 1e6, rbinom(n, 3, 0.7)))
  ))
  for (j in which(runif(length(columns)) < 0.1)) {
    columns[[j]][sample(n, if (is_clean) n %/% 30 else sample(n, 1))] <-
      if (!is.raw(columns[[j]])) NA else as.raw(0)
  }
  list(data = as_frame(columns), controls = names)
}

interventions_for <- function(basis) {
  changes <- list(change_to(~ pmin(d, median(d[d > min(d)]))), change_to(~ max(d), from = ~ min(d)),
                  change_to(~ min(d), follow = TRUE))
  c(list(nudge_shift(), nudge_scale(-1), nudge_spread()), if (basis == "adaptive") changes)
}

generated_form <- function(basis) {
  if (basis != "adaptive") return("dose")
  one_of("dose", "dose", "zeros", "two", "arms", "instrumented")
}

with_drawn_effects <- function(side) {
  if (runif(1) >= 0.4) return(side)
  call("|", side, one_of(quote(unit), quote(unit + period), quote(period)))
}

generated_case <- function(seed) {
  withr::local_seed(seed)
  is_clean <- runif(1) < 0.5
  n <- if (is_clean) sample(c(200, 300, 500), 1) else sample(c(3, 21, 30, 60, 200), 1)
  basis <- one_of("adaptive", "adaptive", "adaptive", "linear", "quadratic")
  form <- generated_form(basis)
  has_offer <- form == "two" && runif(1) < 0.5
  made <- generated_data(n, is_clean, form, has_offer)
  side <- call("|", quote(d), sum_of(made$controls))
  if (basis == "adaptive") side <- with_drawn_effects(side)
  grouping <- one_of(list(), list(), list(cluster = ~unit), list(cluster = ~ unit + period),
                     list(strata = ~period))
  interventions <- interventions_for(basis)
  has_levels <- form %in% c("two", "arms")
  steps_named <- if (form == "zeros") one_of(NULL, NULL, FALSE, 0)
  steps <- c("fit", "fit", "difference", if (basis == "adaptive") "measures",
             if (has_levels) "levels")
  among <- if (basis == "adaptive" && !has_offer) one_of(NULL, NULL, NULL, ~ rank(d) > min(rank(d)))
  list(is_clean = is_clean, step = sample(steps, 1), arguments = c(
    grouping, if (form == "instrumented" || has_offer) list(instrument = ~z),
    if (!has_levels) list(intervention = sample(interventions, sample(2, 1))),
    list(formula = new_formula(baseenv(), quote(y), side), data = made$data, basis = basis,
         weights = one_of(NULL, ~w), folds = one_of(1, 1, 1, 3), among = among,
         ranges = one_of(0:2 / 2, c(0.1, 0.3, 0.9), c(0.4, 0.6)),
         control = ocppe_control(threads = 1, bootstrap = 20, steps = steps_named))
  ))
}

# The fit of a case, or what its `step` makes of it.
generated_result <- function(case) {
  fit <- do.call(case[["fitter"]] %||% ocppe, case$arguments)
  has_sides <- inherits(fit, "ocppe") && has_changes(fit$estimates$interventions)
  if (has_sides && !has_compliers(fit$sample)) {
    tryCatch(utils::capture.output(ocppe_balance(fit)), ocppe_error_argument = nothing)
  }
  switch(case$step,
    fit = fit,
    measures = ocppe_measures(fit, list(measure_mean(), measure_sd(), measure_quantile())),
    levels = ocppe_levels(fit), events = ocppe_events(fit),
    difference = ocppe_difference(fit, update(fit, . ~ . | 1 | .))
  )
}

# The same for differences in differences. A case is never clean, since its cohorts may be too small
# to balance.
generated_adoption <- function(seed) {
  withr::local_seed(seed)
  made <- generated_data(sample(c(30, 200, 500), 1), runif(1) < 0.5, "two", FALSE)
  data <- made$data
  rows <- seq_len(nrow(data))
  if (runif(1) < 0.5) data[c("unit", "period")] <- list((rows - 1) %/% 4, (rows - 1) %% 4 + 1)
  if (runif(1) < 0.9 && is.numeric(data$period) && is.atomic(data$unit)) {
    data$d <- one_of(identity, factor, as.double)(data$period > group_codes(data$unit) %% 5)
  }
  side <- call("|", call("|", quote(d), sum_of(made$controls)), quote(unit + period))
  list(is_clean = FALSE, fitter = ocppe_did, step = one_of("fit", "events", "measures", "levels"),
       arguments = list(new_formula(baseenv(), quote(y), side), data, weights = one_of(NULL, ~w),
                        cluster = one_of(NULL, NULL, ~ unit + period),
                        anticipation = one_of(0, 0, 1), comparison = one_of("not yet", "never"),
                        control = ocppe_control(threads = 1, bootstrap = 20)))
}

# "fit", "refused", or else what went wrong.
run_generated <- function(seed, is_did = seed %% 8 == 0) {
  case <- if (is_did) generated_adoption(seed) else generated_case(seed)
  is_own <- function(condition) {
    inherits(condition, "ocppe_error") &&
      !inherits(condition, c("ocppe_error_core", "ocppe_error_internal"))
  }
  tryCatch({
    made <- withr::with_seed(seed, quietly(generated_result(case)))
    table <- result_table(open_result(made), uniform = TRUE)
    utils::capture.output(summary(made), made, ocppe_table(made, layout = "journal"))
    if (identical(is.finite(table$conf.low + table$boot.error), is.na(table$reason))) "fit" else
      "not finite"
  }, warning = conditionMessage, error = function(error) {
    if (is_own(error) && !case$is_clean) "refused" else conditionMessage(error)
  })
}
