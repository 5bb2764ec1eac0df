# The request: what was asked for. All of it is evaluated, so a refit needs nothing of the caller's.

# Each method, with its default basis.
method_bases <- c(pooled = "adaptive", paper = "quadratic", unpenalized = "quadratic")
method_names <- names(method_bases)

# formula  with `.` written out, and an environment of just the objects that it names
# rows     the row arguments that were given, each as its `code` and the `values` that this names.
#          The sample holds their results; these are for update() on other data.
# nudges   a list of nudges
# ranges   from `new_ranges()`
# basis    a recipe, from `as_recipe()`
# learners a list, from `as_learners()`
# seed     that of the folds and the bootstrap
# among    a condition, from `read_among()`, or NULL
new_request <- function(formula, rows, nudges, ranges, basis, method, folds, repeats, control,
                        learners, seed, among = NULL) {
  new_record(
    "request", as.list(environment()),
    formula = inherits(formula, "formula"), rows = all(names(rows) %in% row_argument_names),
    nudges = is_list_of(nudges, "ocppe_nudge"), ranges = inherits(ranges, "ocppe_ranges"),
    basis = inherits(basis, "ocppe_recipe"), method = method %in% method_names,
    folds = folds >= 1, repeats = repeats >= 1, control = inherits(control, "ocppe_control"),
    learners = is.list(learners), seed = is_number(seed),
    among = is.null(among) || is_one_sided(among)
  )
}

# A new request, which differs from `request` in the fields given.
revised_request <- function(request, ...) {
  revised(request, new_request, ...)
}

# The part of a request that needs no data, checked before any is read.
fit_settings <- function(intervention, ranges, basis, method, folds, repeats, control, learner) {
  method <- check_choice(method, "method", method_names)
  settings <- list(
    nudges = as_nudges(intervention),
    ranges = as_ranges(ranges),
    basis = as_recipe(basis, method),
    method = method,
    folds = check_count(folds, "folds"),
    repeats = check_count(repeats, "repeats", upper = 1000),
    control = as_control(control),
    learners = as_learners(learner)
  )
  check_settings(settings$basis, settings)
  if (settings$repeats > 1 && settings$folds == 1) {
    abort("argument", "`repeats` repeats the split into folds, so it needs `folds` of 2 or more.")
  }
  check_limit(count_interventions(Filter(is_change, settings$nudges)), "changes",
              "whole changes", "Split them over several fits.")
  check_estimate_count(cells(count_interventions(settings$nudges), length(settings$ranges$lower)),
                       settings$control)
  settings
}

check_estimate_count <- function(estimates, control) {
  check_limit(estimates, "estimates", "estimates", "Use fewer ranges or interventions.")
  check_limit(cells(estimates, control$bootstrap), "draw_cells",
              "bootstrap values (draws times estimates)", "Lower `bootstrap`.")
}

# `given` comes from `read_call()`.
make_request <- function(settings, given, seed) {
  columns <- union(names(given$values), names(given$columns))
  settings$nudges <- lapply(settings$nudges, portable_nudge, columns)
  settings$basis$argument <- portable(settings$basis$argument, columns)
  settings$among <- portable(settings[["among"]], c(columns, given$data_names))
  rows <- Filter(Negate(is.null), lapply(given$arguments, `[[`, "written"))
  do.call(new_request, c(list(formula = given$formula, rows = rows, seed = seed), settings),
          quote = TRUE)
}
