# A seeded generator of pairs of calls that must agree, for test-input-pairs.R and tools/fuzz.R.

# `form` is that of the treatment.
pair_data <- function(form, units) {
  unit <- sample(rep(seq_len(units), sample(3:6, units, TRUE)))
  n <- length(unit)
  level <- rnorm(units)[unit]
  data <- data.frame(unit, home = (unit + 1) %/% 2, stratum = (unit + 1) %/% 2 %% 5,
                     period = sample(4, n, TRUE), w = runif(n, 0.5, 3), x = rnorm(n), z = rnorm(n),
                     flag = rbinom(n, 1, 0.5), kind = sample(c("a", "b", "c"), n, TRUE))
  dose <- level + data$x / 2 + data$z + rnorm(n)
  data$d <- switch(form, zeros = pmax(dose, 0), two = , offer = 1 * (dose > 0),
                   arms = findInterval(dose, c(-0.8, 0.8)),
                   heaps = pmin(dose * (abs(dose) > 0.4), 1.5), dose)
  data$y <- data$d + data$x + data$flag + level + rnorm(n)
  if (runif(1) < 0.5) data$x[sample(n, 5)] <- NA
  data
}

# What may be asked of a fit.
pair_questions <- list(
  fit = identity,
  groups = function(fit) ocppe_groups(update(fit, ranges = pair_ranges(fit)), ~flag),
  measures = function(fit) ocppe_measures(fit, list(measure_sd(), measure_below(1))),
  levels = function(fit) if (has_changes(fit$estimates$interventions)) ocppe_levels(fit) else fit,
  difference = function(fit) {
    ocppe_difference(fit, update(fit, . ~ . | . - kind - I(kind == "a")))
  }
)

# Unless it follows people, only a whole change's effect on the mean can be split by group.
pair_ranges <- function(fit) {
  if (has_changes(Filter(Negate(is_following), fit$estimates$interventions))) 0:1 else c(0.1, 0.5,
                                                                                         0.9)
}

# A call is its arguments, with the formula's `controls` and `effects` as text, a step `after` the
# fit, and a `question`. The `sign` of the treatment turns its intervention round too.
pair_call <- function(units = sample(60:100, 1)) {
  form <- one_of("dose", "dose", "zeros", "heaps", "two", "arms", "instrumented", "offer")
  is_offer <- form == "offer"
  list(
    data = pair_data(form, units), controls = "x + flag + kind",
    treatment = if (form == "arms") "factor(round(d))" else "d",
    effects = one_of(NULL, "unit", "unit + period"), weights = one_of(NULL, ~w),
    cluster = one_of(NULL, ~unit, ~home, ~ unit + period), folds = one_of(1, 1, 3),
    instrument = switch(form, instrumented = ~z, offer = ~ I(z > 0)), sign = 1, after = identity,
    among = if (!is_offer) one_of(NULL, NULL, NULL, ~ round(d, 6) != 0, ~ x > -0.5),
    question = sample(c("fit", setdiff(names(pair_questions), if (is_offer) "groups")), 1),
    intervention = switch(form,
      two = , offer = function(sign) change_to(sign, from = 0),
      arms = function(sign) change_to(as.character(sign * 1:2), from = "0"),
      one_of(nudge_shift, function(sign) nudge_spread(), function(sign) change_to(~ d / 2),
             function(sign) change_to(~ d / 2, follow = TRUE), function(sign) change_to(sign / 1:2),
             function(sign) list(change_to(sign, from = 0), nudge_scale()))
    )
  )
}

changed_call <- function(call, ...) {
  changes <- list(...)
  replace(call, names(changes), changes)
}

long_ids <- function(ids) bit64::as.integer64("1234567890123450000") + ids

# Each gives the two calls.
pair_kinds <- list(
  table = function(call) {
    as_table <- one_of(tibble::as_tibble, data.table::as.data.table)
    list(call, changed_call(call, data = as_table(call$data)))
  },
  ids = function(call) {
    recode <- one_of(as.character, factor, long_ids, function(ids) 1e15 + ids, function(ids) -ids)
    other <- call
    other$data[c("unit", "home")] <- lapply(call$data[c("unit", "home")], recode)
    if (!is.null(call$effects) && runif(1) < 0.5) {
      other$effects <- sub("unit", "factor(unit)", call$effects)
    }
    list(call, other)
  },
  design = function(call) {
    ids <- one_of(~unit, ~home, ~1)
    data <- one_of(identity, data.table::as.data.table)(call$data)
    design <- survey::svydesign(ids, strata = ~stratum, weights = ~w, data = data)
    list(changed_call(call, cluster = if (length(all.vars(ids)) > 0) ids, strata = ~stratum,
                      weights = ~w),
         changed_call(call, data = design, cluster = NULL, weights = NULL))
  },
  subset = function(call) {
    rows <- call$data$home %% 7 != 0 & seq_len(nrow(call$data)) > 10
    if (runif(1) < 0.4) {
      design <- survey::svydesign(~home, strata = ~stratum, weights = ~w, data = call$data)
      design <- one_of(identity, survey::as.svrepdesign)(design)
      call <- changed_call(call, data = design, cluster = NULL, weights = NULL)
    }
    list(changed_call(call, subset = one_of(rows, which(rows))),
         changed_call(call, data = call$data[rows, ]))
  },
  redundant = function(call) {
    other <- call
    if (!is.null(call$effects) && runif(1) < 0.5) {
      other$effects <- sprintf(one_of("home + %s", "%s + stratum", "%s + I(-unit)"), call$effects)
    } else {
      other$controls <- paste(call$controls, "+",
                              one_of("I(2 * x)", "I(x - flag)", "I(0 * x)", "I(kind == 'a')"))
    }
    list(call, other)
  },
  # Over 2,000 rows, sorted by what a look at the first of them would miss. Folds follow the order.
  shuffled = function(call) {
    call <- changed_call(pair_call(520), folds = 1)
    sorted <- call$data[order(call$data[[one_of("d", "y", "z", "unit", "flag", "w")]]), ]
    list(changed_call(call, data = sorted),
         changed_call(call, data = sorted[sample(nrow(sorted)), ]))
  },
  mirrored = function(call) {
    list(call, changed_call(call, data = replace(call$data, "d", -call$data["d"]), sign = -1))
  },
  jittered = function(call) {
    other <- call
    other$data$d <- call$data$d + 1e-12 * rnorm(nrow(call$data))
    list(call, other)
  },
  again = function(call) {
    saved <- function(fit) unserialize(serialize(fit, NULL))
    refit <- function(fit) withr::with_seed(1, update(fit))
    call$data$unit <- one_of(identity, long_ids)(call$data$unit)
    list(call, changed_call(call, after = one_of(saved, refit, function(fit) refit(saved(fit)))))
  }
)

# Differences in differences on the same rows, with a policy that homes adopt.
pair_adoption <- function(arguments, controls) {
  formula <- as.formula(paste("y ~ I(period > 2 + stratum %% 3) |", controls, "| home + period"))
  given <- arguments[intersect(c("data", "weights", "subset", "control"), names(arguments))]
  fit <- withr::with_seed(1, do.call(ocppe_did, c(formula, given)))
  tidy(ocppe_events(fit))[c("estimate", "std.error", "conf.low")]
}

pair_answer <- function(call) {
  parts <- c(call$treatment, call$controls, call$effects)
  formula <- as.formula(paste("y ~", paste(parts, collapse = " | ")), baseenv())
  own <- c("treatment", "controls", "effects", "question", "after", "sign")
  arguments <- call[!names(call) %in% own]
  arguments$intervention <- call$intervention(call$sign)
  arguments <- c(Filter(Negate(is.null), arguments), list(
    formula = formula, ranges = c(0.1, 0.5, 0.9),
    control = ocppe_control(threads = 1, bootstrap = 20)
  ))
  quietly({
    if (call$question == "adoption") {
      return(pair_adoption(arguments, call$controls))
    }
    fit <- call$after(withr::with_seed(1, do.call(ocppe, arguments)))
    result <- withr::with_seed(1, pair_questions[[call$question]](fit))
    tidy(result)[c("estimate", "std.error", "conf.low")]
  })
}

# "agree", or else the kind of pair and what went wrong.
run_pair <- function(seed) {
  withr::local_seed(seed)
  kind <- names(pair_kinds)[seed %% length(pair_kinds) + 1]
  found <- tryCatch({
    call <- pair_call()
    if (kind %in% c("table", "ids", "subset") && runif(1) < 0.2) {
      call <- changed_call(call, question = "adoption", controls = "x")
    }
    answers <- lapply(pair_kinds[[kind]](call), pair_answer)
    if (!any(answers[[1]]$std.error > 0, na.rm = TRUE)) "no estimate" else
      all.equal(answers[[1]], answers[[2]], tolerance = 1e-6)
  }, warning = conditionMessage, error = conditionMessage)
  if (isTRUE(found)) "agree" else paste0(kind, ": ", found[1])
}
