# Doses that so many rows share that they may have an effect of their own.

# Spans of doses, from each `lower` to its `upper`. A floor's span has no lower end.
new_spans <- function(lower, upper) {
  if (length(lower) > 0) list(lower = lower, upper = upper)
}

is_within <- function(doses, spans) {
  is_in <- function(lower, upper) {
    if (lower == -Inf) doses <= upper else doses >= lower & doses <= upper
  }
  Reduce(`|`, Map(is_in, spans$lower, spans$upper)) %||% logical(length(doses))
}

# The dose that each span stands for.
span_values <- function(spans) {
  ifelse(is.finite(spans$lower), spans$lower, spans$upper)
}

# What the other doses are, as in "above 0 and under 100".
describe_others <- function(spans) {
  sides <- ifelse(spans$lower == -Inf, "above", ifelse(spans$upper == Inf, "under", "not"))
  listing(paste(sides, number(span_values(spans), 7)))
}

# So few rows beside a heap of that many `rows` do not change what it is.
most_strays <- function(rows) {
  sqrt(rows) / 4
}

# A row for each heap: its `value`, its `share` of the weight, the span from `lower` to `upper` that
# counts as it, and whether it `is_still` under a nudge. These are the `named` doses if there are
# any. Otherwise they are heavy ends, and in a fit that `has_changes` heavy values between too.
find_heaps <- function(sample, named, has_changes, control) {
  doses <- weighted_distribution(sample_treatment(sample), sample, control)
  count <- length(doses$values)
  heavy <- mass_points(doses, end_value_share + 1e-9)
  at <- if (is.null(named)) findInterval(heavy$value[heavy$rows > 5], doses$values) else
    find_named(named, doses$values, sample)
  points <- values_at(doses, at)
  values <- points$value
  under <- doses$rows[at] - points$rows
  over <- count_rows(sample) - doses$rows[at]
  is_floor <- under <= most_strays(points$rows) & under < over
  is_ceiling <- over <= most_strays(points$rows) & over < under
  is_end <- is_floor | is_ceiling
  heaps <- list2DF(list(value = values, share = points$share,
                        lower = replace(values, is_floor, -Inf),
                        upper = replace(values, is_ceiling, Inf),
                        is_still = is_end | !is.null(named)))
  if (!is.null(named)) {
    return(heaps)
  }
  beside <- function(step) {
    is_inside <- at + step >= 1 & at + step <= count
    values_at(doses, at + step * is_inside)$share * is_inside
  }
  # Of a few values each holds many, so there an end must be zero.
  is_heap <- ifelse(
    is_end, values == 0 | count >= few_treatment_values,
    has_changes & count > most_levels & points$share > 2 * pmax(beside(-1), beside(1))
  )
  # One large state with the lowest tax is no heap.
  is_shared <- function(value) count_clusters_in(sample, sample_treatment(sample) == value) > 1
  heaps[is_heap & vapply(values, is_shared, NA), ]
}

find_named <- function(named, values, sample) {
  at <- match(snapped(named, sample_treatment(sample)), values)
  if (anyNA(at)) {
    abort("argument", "`steps` has ", listing(number(named[is.na(at)], 7)), ", but no row has ",
          "that value of ", ticks(treatment_name(sample)), ". Name doses that many rows have.")
  }
  unique(at)
}

# The kind of a treatment of many values, with these `heaps`. Zero or else the heaviest end stands
# for no treatment, if it leaves a curve to fit.
heaped_treatment <- function(heaps, sample) {
  spans <- function(rows) new_spans(heaps$lower[rows], heaps$upper[rows])
  dose <- sample_treatment(sample)
  leaves_curve <- function(j) has_more_values(dose[!is_within(dose, spans(j))], 1)
  ends <- which(heaps$lower < heaps$upper)
  main <- Find(leaves_curve, ends[order(heaps$value[ends] != 0, -round(heaps$share[ends], 9),
                                        abs(heaps$value[ends]))])
  if (is.null(main) && length(ends) > 0) {
    return(dose_treatment())
  }
  steps <- heaps$value[!seq_along(heaps$value) %in% main]
  still <- spans(heaps$is_still)
  if (is.null(main)) dose_treatment(steps, still) else stepped_treatment(spans(main), steps, still)
}

# Rows beyond a floor or a ceiling may be codes or slips.
note_strays <- function(heap, sample) {
  dose <- sample_treatment(sample)
  strays <- dose[is_within(dose, heap) & dose != span_values(heap)]
  if (length(strays) > 0) {
    note("stray_doses", ticks(treatment_name(sample)), " lies beyond its heap at ",
         number(span_values(heap), 7), " in ", counted(length(strays), "row"), " (",
         listing(number(sort(unique(strays))), most = 3), "), which the fit takes as part of the ",
         "heap. If those values are errors, drop them with `subset`.")
  }
}
