#' Monte Carlo study of the estimator
#'
#' Fits many simulated data sets, and compares the plug-in and the debiased estimates with the
#' truth. Runs go through the future framework if a [future::plan()] is set, on a laptop's cores or
#' on a cluster. Each run has its own random stream, so the numbers depend on the seed alone.
#' Workers share the cores, so that there are no more threads than cores.
#'
#' @param design The name of a design of [ocppe_simulate()], or your own
#'   function of `n` that returns a data frame.
#' @param runs The number of data sets per design.
#' @param n The rows in each. Needed for your own design.
#' @param r2_d,r2_y For `"appendix"`, one or more values of each, which are crossed.
#' @param formula,intervention,ranges As in [ocppe()]. By default those of the design; your own
#'   design may attach them, and `truth`, to its data as attributes.
#' @param truth The true effects, in the order of the estimates. Needed for your own design, and
#'   when you change `intervention`.
#' @param seed A whole number. By default it is drawn from R's generator, which is otherwise left
#'   as it was.
#' @param level The confidence level of the intervals.
#' @param control Tuning constants, from [ocppe_control()].
#' @param ... Other arguments of [ocppe()], such as `method`, `basis`, `folds` or `weights = ~w`.
#' @return A list of class `ocppe_monte_carlo`. `tidy()` gives its `results`: per design, estimate
#'   and `estimator`, the `bias_ratio` (bias over truth), `sd`, `mse` and `coverage`, each with its
#'   Monte Carlo error in a column ending in `_error`, and the `runs` used and `failed`. Coverage
#'   uses each run's own estimated standard error; the plug-in estimate has none of its own and
#'   borrows the debiased one. `problems` counts the runs that failed or warned, by cause.
#' @examples
#' ocppe_monte_carlo("units", runs = 20, seed = 1)
#'
#' own <- function(n) {
#'   x <- rnorm(n)
#'   d <- x + rnorm(n)
#'   data.frame(y = 2 * d + x + rnorm(n), d = d, x = x)
#' }
#' ocppe_monte_carlo(own, 20, n = 300, formula = y ~ d | x, ranges = c(0.2, 0.8), truth = 2)
#' @export
ocppe_monte_carlo <- function(design = "appendix", runs = 500, n = NULL, r2_d = 0.2, r2_y = 0.2,
                              formula = NULL, intervention = NULL, ranges = NULL, truth = NULL,
                              seed = NULL, level = 0.95, control = ocppe_control(bootstrap = 0),
                              ...) {
  runs <- check_count(runs, "runs", lower = 2, upper = 1e7)
  seed <- check_count(seed %||% draw_seed(), "seed", lower = 0)
  level <- check_level(level)
  given <- list(formula = formula, intervention = intervention, ranges = ranges, truth = truth)
  grid <- if (identical(design, "appendix")) {
    expand.grid(r2_y = check_numbers(r2_y, "r2_y"), r2_d = check_numbers(r2_d, "r2_d"))
  } else {
    data.frame(r2_y = NA_real_, r2_d = NA_real_)
  }
  streams <- split(random_streams(seed, runs * nrow(grid)), rep(seq_len(nrow(grid)), each = runs))
  parts <- Map(function(r2_d, r2_y, streams) {
    study <- if (is.function(design)) own_study(design, n, given, streams) else
      built_in_study(built_in_design(design, r2_d, r2_y), n, given)
    study$arguments <- lapply(replace(study$arguments, ...names(), list(...)), portable_argument)
    outcomes <- map_tasks(
      streams, monte_carlo_run, as_control(control), study = study[c("generate", "n", "arguments")],
      own = as_learners(study$arguments$learner)
    )
    results <- summarize_runs(outcomes, study$truth, level)
    list(results = cbind(r2_d = r2_d, r2_y = r2_y, n = study$n, results), outcomes = outcomes)
  }, grid$r2_d, grid$r2_y, streams)
  problems <- problem_table(do.call(c, lapply(parts, `[[`, "outcomes")))
  if (any(problems$kind == "failed")) {
    warn("failed_runs", counted(sum(problems$runs[problems$kind == "failed"]), "run"), " failed, ",
         "and the results leave them out. The causes are in `$problems`.")
  }
  result <- list(
    results = do.call(rbind, lapply(parts, `[[`, "results")), problems = problems, runs = runs,
    design = if (is.function(design)) "own" else design, method = list(...)$method %||% "pooled",
    seed = seed, level = level
  )
  structure(result, class = "ocppe_monte_carlo")
}

portable_argument <- function(argument) {
  if (inherits(argument, "ocppe_nudge")) {
    return(portable_nudge(argument, character()))
  }
  plain_list <- is.list(argument) && !is.object(argument)
  if (plain_list) lapply(argument, portable_argument) else portable(argument)
}

built_in_study <- function(design, n, given) {
  if (!is.null(given$intervention) && is.null(given$truth)) {
    abort("argument", "The design's true effects are for its own intervention. Give `truth` too.")
  }
  ranges <- given$ranges %||% (1:9 / 10)
  list(
    generate = design$generate, n = check_count(n %||% design$n, "n"),
    truth = given$truth %||% design$truth(as_ranges(ranges)),
    arguments = list(formula = given$formula %||% stats::as.formula(design$formula, baseenv()),
                     intervention = given$intervention %||% design$intervention, ranges = ranges,
                     cluster = design$cluster)
  )
}

own_study <- function(generate, n, given, streams) {
  n <- check_count(n, "n")
  example <- with_random_state(streams[[1]], tryCatch(generate(n), error = function(error) NULL))
  given <- Map(
    function(value, name) value %||% attr(example, name, exact = TRUE), given, names(given)
  )
  for (name in c("formula", "truth")[c(is.null(given$formula), is.null(given$truth))]) {
    abort("argument", "Your own design needs ", ticks(name), ", as an argument or as an attribute ",
          "of its data.")
  }
  list(generate = portable(generate), n = n, truth = given$truth,
       arguments = Filter(Negate(is.null), given[c("formula", "intervention", "ranges")]))
}

monte_carlo_run <- function(stream, control, study) {
  warned <- character()
  keep_warning <- function(warning) {
    warned <<- union(warned, if (inherits(warning, "ocppe_warning")) class(warning)[1] else
      conditionMessage(warning))
    invokeRestart("muffleWarning")
  }
  run <- function() {
    data <- study$generate(study$n)
    fit <- do.call(ocppe, c(study$arguments, list(data = data, control = control)))
    list(debiased = fit$coefficients, plugin = fit$estimates$plugin, errors = fit$estimates$errors,
         freedom = fit$estimates$freedom)
  }
  outcome <- with_random_state(stream, tryCatch(
    withCallingHandlers(suppressMessages(run()), warning = keep_warning),
    error = function(error) list(failure = conditionMessage(error))
  ))
  c(outcome, list(warned = warned))
}

summarize_runs <- function(outcomes, truth, level) {
  done <- Filter(function(outcome) is.null(outcome$failure), outcomes)
  if (length(done) == 0) {
    abort("failed_runs", "All ", counted(length(outcomes), "run"), " failed. The first said: ",
          outcomes[[1]]$failure)
  }
  terms <- names(done[[1]]$debiased)
  if (!is.numeric(truth) || !length(truth) %in% c(1, length(terms)) || anyNA(truth)) {
    bad_argument(
      "truth", paste("one number, or one for each of the", length(terms), "estimates"), truth
    )
  }
  collect <- function(part) matrix(unlist(lapply(done, `[[`, part)), nrow = length(terms))
  errors <- collect("errors")
  do.call(rbind, lapply(c("plugin", "debiased"), function(estimator) {
    misses <- collect(estimator) - truth
    used <- rowSums(!is.na(misses))
    average <- function(values) rowMeans(values, na.rm = TRUE)
    error_of <- function(values) apply(values, 1, stats::sd, na.rm = TRUE) / sqrt(used)
    covered <- abs(misses) <= pointwise_critical(level, collect("freedom")) * errors
    spread <- error_of(misses) * sqrt(used)
    divisor <- ifelse(truth == 0, NA, truth)
    data.frame(
      term = terms, estimator = estimator, truth = unname(truth), bias = average(misses),
      bias_ratio = average(misses) / divisor, bias_ratio_error = error_of(misses) / abs(divisor),
      sd = spread, sd_error = error_of((misses - average(misses))^2) / (2 * spread),
      mse = average(misses^2), mse_error = error_of(misses^2),
      coverage = average(covered), coverage_error = error_of(covered),
      mean_std_error = average(errors), runs = used, failed = length(outcomes) - used,
      row.names = NULL
    )
  }))
}

problem_table <- function(outcomes) {
  counts <- lapply(c(failed = "failure", warned = "warned"), function(part) {
    table(as.character(unlist(lapply(outcomes, `[[`, part))))
  })
  list2DF(list(
    kind = rep(names(counts), lengths(counts)),
    cause = as.character(unlist(lapply(counts, names))), runs = as.integer(unlist(counts))
  ))
}

#' @export
tidy.ocppe_monte_carlo <- function(x, ...) {
  warn_unused(...)
  x$results
}

#' @export
print.ocppe_monte_carlo <- function(x, ...) {
  results <- x$results
  say("Monte Carlo study: ", x$design, " design, method \"", x$method, "\", ",
      counted(results$n[1], "row"), ", ", counted(x$runs, "run"), ", seed ", x$seed)
  settings <- paste0("R2 of the treatment ", number(results$r2_d), ", of the outcome ",
                     number(results$r2_y))
  for (setting in unique(settings)) {
    cat("\n")
    if (x$design == "appendix") say(setting)
    print_run_table(results[settings == setting, ])
  }
  print_notes(paste0(
    "Plug: the plug-in estimator. DML: the debiased one. MC error: the largest Monte Carlo error ",
    "in the column. Coverage is of ", percent(x$level),
    " intervals from each run's own standard error."
  ))
  problems <- x$problems
  cat("\n")
  say("Failed runs: ", big(sum(problems$runs[problems$kind == "failed"])), ".")
  for (j in seq_len(min(nrow(problems), 10))) {
    say(counted(problems$runs[j], "run"), " ", problems$kind[j], ": ", problems$cause[j],
        indent = 2, exdent = 4)
  }
  invisible(x)
}

print_run_table <- function(results) {
  by_estimator <- split(results, results$estimator)[c("plugin", "debiased")]
  measures <- c(`Bias ratio` = "bias_ratio", `Std. dev.` = "sd", MSE = "mse", Coverage = "coverage")
  pairs <- lapply(names(measures), function(heading) {
    measure <- measures[[heading]]
    show <- number_formatter(results[[measure]], if (!measure %in% c("sd", "mse")) 3)
    columns <- Map(function(rows, name) {
      errors <- rows[[paste0(measure, "_error")]]
      pad(
        c(name, show(c(rows[[measure]], if (all(is.na(errors))) NA else max(errors, na.rm = TRUE))))
      )
    }, by_estimator, c("Plug", "DML"))
    paste(columns[[1]], columns[[2]])
  })
  failed <- by_estimator$debiased$failed
  print_columns(c(
    list(` ` = c("Range", marked(by_estimator$debiased$term), "MC error")),
    stats::setNames(pairs, names(measures)),
    if (any(failed > 0)) list(Failed = c("", failed, ""))
  ))
}
