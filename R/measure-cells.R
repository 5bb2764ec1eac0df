# Measures in differences in differences, where each cohort and period is read by itself.

adoption_measures <- function(did, measures) {
  adoption <- did$adoption
  sample <- adoption$sample
  kinds <- kinds_of(measures)
  present <- present_distribution(outcome_distribution(sample, adoption$request$control),
                                  sample$outcome)
  once_each(Map(function(kind, m) (kind$check %||% nothing)(m, present), kinds, measures))
  check_tail(kinds, measures, sample)
  no_parts <- structure(list(), uses = vector("list", length(measures)))
  reader <- new_record("measure_reader",
                       list(is_mean = names(kinds) == "mean", measures = measures))
  adoption_result("measures", adoption, reader,
                  measure_readings(kinds, measures, present, no_parts), all(are_additive(measures)))
}

# A measure is a function of a few things that it asks of a distribution, so its influence follows
# from theirs. The step in each is its standard error, over which a moving line finds a density.
#' @export
read_cell.ocppe_measure_reader <- function(reader, y, shares) {
  spread <- sqrt(sum(shares * (y - sum(shares * y))^2) / max(1 - sum(shares^2), 1e-12))
  cumulative <- c(utils::head(cumsum(shares), -1), 1)
  present <- with_narrow_quantiles(
    present_distribution(list(values = y, cumulative = cumulative, sd = spread), ""), shares
  )
  influences <- with_narrow_quantiles(asked_influences(y, shares), shares)
  each <- Map(function(kind, m) {
    asked <- list()
    value <- kind$value(m, with_answers(present, names(influences), function(name, ...) {
      asked[[length(asked) + 1]] <<- centred(cbind(influences[[name]](...)), shares)
      0
    }))
    parts <- lapply(seq_along(asked), function(j) {
      step <- max(sqrt(sum((shares * asked[[j]])^2)), 1e-300)
      asked[[j]] * central_difference(function(change) {
        kind$value(m, with_answer_moved(present, names(influences), j, change))
      }, step)
    })
    list(value = value, influence = Reduce(`+`, parts))
  }, kinds_of(reader$measures), reader$measures)
  list(values = entries_of(each, "value"),
       influences = matrix(entries_of(each, "influence"), length(y)))
}

# The distribution `of`, whose answers to the questions `names` each have `added(name, ...)` added.
with_answers <- function(of, names, added) {
  lapply(stats::setNames(nm = names), function(name) {
    function(...) of[[name]](...) + added(name, ...)
  })
}

# The same, with a `change` in its `j`-th answer alone.
with_answer_moved <- function(of, names, j, change) {
  count <- 0
  with_answers(of, names, function(...) {
    count <<- count + 1
    change * (count == j)
  })
}

# For each question of `present_distribution()`, the rows' influences on its answer, up to a
# constant.
asked_influences <- function(y, shares) {
  list(
    part = function(lower, upper) read_cell(range_reader(lower, upper), y, shares)$influences,
    variance = function() (y - sum(shares * y))^2,
    lesser = function() 2 * cumsum(c(0, diff(y) * (1 - cumsum(shares)[-length(y)]))),
    under = function(line, moves) as.double(y <= line),
    shortfall = function(line, moves) pmax(line - y, 0)
  )
}

# A quantile becomes the range of two standard errors around its level. One row's outcome would be
# too noisy for a panel's small changes.
with_narrow_quantiles <- function(of, shares) {
  quantile <- function(level) {
    reach <- 2 * sqrt(level * (1 - level) * sum(shares^2))
    of$part(max(level - reach, 0), min(level + reach, 1))
  }
  replace(of, c("quantile", "median"), list(quantile, function() quantile(0.5)))
}
