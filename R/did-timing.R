# When each unit adopts the policy. Periods count from 1 in their order. A unit's cohort is its
# first treated period, or Inf.

# `given` is from `read_call()`. The `names` of the unit, the period and the treatment, and for each
# row of the data its `unit`, `period` and `cohort`, with the periods' `labels`. A row whose outcome
# is missing still dates its unit's adoption. One that cannot be used has no cohort.
read_timing <- function(given, anticipation) {
  names <- timing_names(given$parts)
  columns <- stats::setNames(given$values[names], names(names))
  rows <- unique(subset_rows(given$arguments$subset$columns[[1]], given$rows))
  rows <- rows[!Reduce(`|`, lapply(columns, is_missing_row))[rows]]
  if (length(rows) == 0) {
    abort("no_rows", "No row has all of ", listing(ticks(names)), ". Check them, and `subset`.")
  }
  periods <- ordered_periods(take_rows(columns$period, rows), names[["period"]])
  unit <- group_codes(as_group_column(columns$unit, names[["unit"]]), rows)
  check_not_dates(lapply(columns, take_rows, rows), unit, names)
  seen <- list(names = names, unit = unit, period = periods$codes, labels = periods$labels,
               ids = exact_ids(columns$unit, rows[!duplicated(unit)]),
               is_treated = is_adopted(take_rows(columns$treatment, rows), names[["treatment"]]))
  cohorts <- usable_cohorts(seen, anticipation)
  on_all_rows <- function(values) replace(rep(NA, given$rows), rows, values)
  list(names = names, labels = periods$labels, unit = on_all_rows(unit),
       period = on_all_rows(periods$codes), cohort = on_all_rows(cohorts[unit]),
       undated = rows[is.na(cohorts[unit])])
}

adoption_shape <- paste("Write it as `outcome ~ treated | controls | unit + period`, with `1` for",
                        "no controls.")

timing_names <- function(parts) {
  if (length(parts$treatments) != 1 || !identical(unname(lengths(parts$effects)), c(1L, 1L))) {
    abort("formula", "ocppe_did() needs one treatment, and after a second `|` the unit and then ",
          "the period. ", adoption_shape)
  }
  c(treatment = names(parts$treatments), unit = parts$effects[[1]], period = parts$effects[[2]])
}

ordered_periods <- function(column, name) {
  if (is.character(column) || NCOL(column) != 1) {
    abort("period", "The period ", ticks(name), " is ",
          if (NCOL(column) == 1) "text" else "a matrix",
          ", which has no order. Give numbers, dates, or a factor whose levels are in order.")
  }
  values <- as.vector(unclass(column))
  distinct <- sort(unique(values))
  if (length(distinct) < 2) {
    abort("period", "The period ", ticks(name), " has only 1 value. Differences in differences ",
          "need rows from before and after the policy.")
  }
  shown <- column[match(distinct, values)]
  list(codes = match(values, distinct),
       labels = if (is.numeric(shown)) number(shown, 12) else as.character(shown))
}

# Other software takes each unit's date of adoption, with 0, NA or Inf for never.
check_not_dates <- function(columns, unit, names) {
  dates <- columns$treatment
  periods <- columns$period
  is_plain <- function(column) is.numeric(column) && NCOL(column) == 1
  if (is_plain(dates) && is_plain(periods) && any(dates > min(periods) & dates %in% periods) &&
        all(is_constant_within(dates, unit))) {
    date <- as_code(names[["treatment"]])
    abort("treatment", "The treatment ", ticks(names[["treatment"]]), " never changes within a ",
          "unit of ", ticks(names[["unit"]]), ". If it is the date of adoption, give `I(!is.na(",
          date, ") & ", date, " != 0 & ", as_code(names[["period"]]), " >= ", date, ")`.")
  }
}

# The second of the treatment's two values is the policy.
is_adopted <- function(column, name) {
  dose <- as_dose(as_treatment_column(column, name))
  values <- unique(dose)
  if (length(values) != 2) {
    abort("treatment", "The treatment ", ticks(name), " has ", counted(length(values), "value"),
          ", but a policy is off or on. Give one that is 1 in the periods in which a unit has the ",
          "policy and else 0",
          if (length(values) > 2 && is.numeric(column)) {
            paste0(", such as `I(", as_code(name), " > ", typed_number(min(dose)), ")`")
          }, ".")
  }
  dose == max(values)
}

# Each unit's `first` treated period and its `last` untreated one, from what was `seen` of its rows.
adoption_dates <- function(seen) {
  extreme <- function(rows, none, decreasing) {
    rows <- rows[order(seen$period[rows], decreasing = decreasing)]
    replace(rep(none, max(seen$unit)), seen$unit[rows], seen$period[rows])
  }
  list(first = extreme(which(seen$is_treated), Inf, TRUE),
       last = extreme(which(!seen$is_treated), -Inf, FALSE))
}

# Each unit's cohort, or NA if it has no untreated period to compare with or no known date.
usable_cohorts <- function(seen, anticipation) {
  dates <- adoption_dates(seen)
  check_staying(seen, dates)
  is_early <- dates$first <= 1 + anticipation | dates$last == -Inf
  is_unseen <- !is_early & is.finite(dates$first) & dates$last < dates$first - 1
  if (all(is_early | is_unseen | dates$first == Inf)) {
    abort("treatment", "No unit of ", ticks(seen$names[["unit"]]), " is seen to adopt ",
          ticks(seen$names[["treatment"]]),
          if (anticipation > 0) " after the periods of anticipation",
          ". The treatment must be 0 before a unit adopts the policy, and not only mark its group.")
  }
  dropped <- function(units, reason) {
    if (any(units)) {
      note("dropped_units", "Dropped ", counted(sum(units), "unit"), " of ",
           ticks(seen$names[["unit"]]), " (", listing(quotes(sort(seen$ids[units]))), ") ",
           reason, ".")
    }
  }
  dropped(is_early, paste0("with no period before the policy",
                           if (anticipation > 0) " and its anticipation"))
  dropped(is_unseen, "whose date of adoption cannot be seen, as the period before it is missing")
  replace(dates$first, is_early | is_unseen, NA)
}

check_staying <- function(seen, dates) {
  unit <- which(dates$last >= dates$first)[1]
  if (is.na(unit)) {
    return(invisible())
  }
  names <- as.list(ticks(seen$names))
  who <- paste0("The treatment ", names[[1]], " of ", names[[2]], " ", quotes(seen$ids[unit]))
  own <- seen$unit == unit
  mixed <- intersect(seen$period[own & seen$is_treated], seen$period[own & !seen$is_treated])
  if (length(mixed) > 0) {
    abort("treatment", who, " differs between its rows in ", names[[3]], " ",
          seen$labels[min(mixed)],
          ". The unit must be what adopts the policy, such as a state, or a state's eligible ",
          "people. It comes first after the second `|`, and then the period.")
  }
  off <- min(seen$period[own & !seen$is_treated & seen$period > dates$first[unit]])
  abort("treatment", who, " switches off in ", names[[3]], " ", seen$labels[off], ", but this ",
        "method needs a policy that stays. Drop the rows from then on with `subset`. Check too ",
        "that the policy is the treatment's second value, that the unit comes before the period, ",
        "and that the periods are in order: ", listing(seen$labels), ".")
}
