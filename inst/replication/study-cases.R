# Designs that come with the call that fits them, and the study of any such designs.

# `draw(n)` gives `y`, `d`, controls `x1`, `x2`, ..., and what the truth needs: each row's `slope`
# along the nudge, or its outcome `after` a whole change (and `before`, if that is not `y`). `...`
# are arguments of ocppe(). Ranges of a rounded outcome are those of its `unrounded` value.
new_case <- function(draw, ..., effects = NULL, n = 3000, ranges = four_ranges) {
  list(draw = draw, arguments = list(..., ranges = ranges), effects = effects, n = n)
}

hidden_columns <- c("slope", "after", "before", "unrounded")

# `k` independent normal controls.
controls <- function(n, k) {
  as.data.frame(matrix(stats::rnorm(n * k), n, dimnames = list(NULL, paste0("x", seq_len(k)))))
}

noise <- function(x) stats::rnorm(nrow(x))

# The mean of `y` between each two quantile `levels`.
quantile_means <- function(y, levels) {
  totals <- c(0, cumsum(sort(y)))[round(levels * length(y)) + 1]
  diff(totals) / diff(levels) / length(y)
}

# The mean of `truth(population)` over several, since one large enough would not fit in memory.
in_populations <- function(draw, truth, times = 6, rows = 4e5) {
  withr::with_seed(1, rowMeans(rbind(replicate(times, truth(draw(rows))))))
}

# Those that ocppe() is asked for by its `arguments`.
true_effects <- function(population, arguments) {
  levels <- arguments$ranges
  if (!is.null(arguments$among)) population <- population[eval(arguments$among[[2]], population), ]
  if (isTRUE(arguments$intervention$follows)) {
    population$slope <- population$after - population$y
  }
  if (!is.null(population[["slope"]])) {
    if (!is.null(population[["unrounded"]])) population$y <- population$unrounded
    return(true_slopes(population, levels))
  }
  before <- if (is.null(population[["before"]])) population$y else population$before
  quantile_means(population$after, levels) - quantile_means(before, levels)
}

# A case may bring its `truth`, or the `population` that its samples are drawn from. It may `ask`
# for another result of its fit.
case_truth <- function(case) {
  if (!is.null(case$truth)) {
    return(case$truth)
  }
  in_populations(if (is.null(case$population)) case$draw else case$population,
                 function(population) true_effects(population, case$arguments))
}

fit_case <- function(case, n = case$n) {
  data <- case$draw(n)
  data <- data[setdiff(names(data), hidden_columns)]
  parts <- c("y ~ d", paste(grep("^x", names(data), value = TRUE), collapse = " + "), case$effects)
  formula <- stats::as.formula(paste(parts, collapse = " | "))
  do.call(ocppe::ocppe, c(list(formula, data), case$arguments))
}

# The `value` of `code`, and the classes that it `warned` with.
with_warnings <- function(code) {
  warned <- character()
  value <- withCallingHandlers(suppressMessages(code), ocppe_warning = function(warning) {
    warned <<- c(warned, sub("ocppe_warning_", "", class(warning)[1]))
    invokeRestart("muffleWarning")
  })
  list(value = value, warned = warned)
}

# As `judge_fit()` for the result of `code`, with whether it gave the `warning`, or any.
judge_warned <- function(name, truth, code, warning = NULL) {
  found <- with_warnings(code)
  warned <- if (is.null(warning)) length(found$warned) > 0 else warning %in% found$warned
  judged <- judge_fit(name, truth, found$value)
  cbind(judged, warned, covers_or_warns = judged$pointwise | warned)
}

cover_cases <- function(cases, runs, seed, n = NULL, warning = NULL) {
  do.call(rbind, Map(function(case, name) {
    truth <- case_truth(case)
    ask <- if (is.null(case$ask)) identity else case$ask
    rows <- if (is.null(n)) case$n else n
    results <- repeat_runs(runs, seed, function() {
      judge_warned(name, truth, ask(fit_case(case, rows)), warning)
    })
    cbind(n = rows, average_runs(results, c("case", "term"), runs, seed))
  }, cases, names(cases)))
}
