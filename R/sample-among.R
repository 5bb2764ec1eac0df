# The people who are asked about. All rows fit the models, but only these are moved, and ranges and
# measures are theirs.

# rows   whether each row is one of them
# words  the condition, as it was written
# group  the rows that meet its conditions on the controls alone, or NULL if it has none
new_among <- function(rows, words, group) {
  new_record("among", as.list(environment()), rows = is.logical(rows) && any(rows),
             words = is_string(words), group = length(group) %in% c(0, length(rows)))
}

# For the formula `condition`. NULL if there is none, or if all rows meet it.
find_among <- function(condition, sample) {
  if (is.null(condition)) {
    return(NULL)
  }
  check_among_names(condition, sample)
  meets <- function(code) among_values(code, environment(condition), sample)
  rows <- meets(condition[[2]])
  check_among_rows(rows, condition[[2]], sample)
  treatments <- setdiff(all.vars(as.expression(sample$treatments)), control_sources(sample))
  on_controls <- Filter(function(part) !any(all.vars(part) %in% treatments),
                        conjuncts(condition[[2]]))
  group <- if (length(on_controls) > 0) meets(join_calls("&", on_controls))
  if (!all(group)) check_among_varies(group, sample)
  if (!all(rows)) new_among(rows, deparse1(condition[[2]]), if (!all(group)) group)
}

conjuncts <- function(code) {
  if (called_name(code) %in% c("&", "(")) do.call(c, lapply(as.list(code)[-1], conjuncts)) else
    list(code)
}

# For each treatment and control, the columns that it is computed from. A lag or a unit's mean says
# nothing of a row's own value, and has none.
variable_sources <- function(sample) {
  sources <- c(lapply(sample$treatments, all.vars), sample$control_sources)
  is_own <- function(name) !any(all.names(str2lang(as_code(name))) %in% c(shifts, unit_means))
  sources[vapply(names(sources), is_own, NA) | names(sources) %in% unlist(sources)]
}

check_among_names <- function(condition, sample) {
  own <- intersect(unlist(variable_sources(sample)), names(sample_columns(sample)))
  used <- setdiff(all.vars(condition), own)
  for (name in intersect(used, outcome_sources(sample))) {
    abort("among", "`among` uses the outcome ", ticks(name), ", which the treatment moves. To ask ",
          "about the people with some outcomes, use `ranges`, as in `outcome_between()`.")
  }
  others <- intersect(used, sample$data_names)
  if (length(others) > 0) {
    abort("among", "`among` uses ", listing(ticks(others)), ", which is not in the formula. Add ",
          "it to the controls if it was fixed before the treatment. To drop the other rows, use ",
          "`subset`.")
  }
  sizes <- vapply(used, function(name) NROW(get0(name, environment(condition))), 0)
  is_outside <- length(used) == length(all.vars(condition)) && all(sizes > 0)
  if (is_outside || any(sizes >= count_rows(sample))) {
    abort("among", "`among` must be a condition on the treatment and the controls, by their bare ",
          "names, as in `among = ", among_example(sample), "`.")
  }
}

among_example <- function(sample) {
  column <- sample$model[[names(sample$treatments)[1]]]
  paste(as_code(names(sample$treatments)[1]),
        if (is.numeric(column)) paste(">", typed_number(min(column))) else
          paste("==", deparse1(as.vector(column[which.max(column)]))))
}

among_values <- function(code, env, sample) {
  columns <- lapply(sample_columns(sample), function(x) if (is_text(x)) as.character(x) else x)
  values <- evaluate(code, columns, env, "`among`")
  if (!is.logical(values) || !length(values) %in% c(1, count_rows(sample)) || anyNA(values)) {
    abort("among", "`among` must be TRUE or FALSE in each row, but ", ticks(deparse1(code)), " is ",
          if (is.logical(values) && anyNA(values)) "missing in some" else describe_value(values),
          ". Write a comparison, as in `among = ", among_example(sample), "`.")
  }
  rep_len(as.vector(values), count_rows(sample))
}

check_among_rows <- function(rows, code, sample) {
  written <- ticks(paste("among =", deparse1(code)))
  if (sum(rows) < fewest_rows) {
    abort("among", written, " holds in ", counted(sum(rows), "row"), " of ", big(length(rows)),
          ", and a fit needs at least ", fewest_rows, ". Ask about more people.")
  }
  clusters <- count_clusters_in(sample, rows)
  if (clusters < fewest_cell_clusters && !all(rows)) {
    abort("among", written, " holds in only ", counted(clusters, "cluster"), ", too few for a ",
          "standard error. Ask about more people.")
  }
  holders <- names(Filter(function(used) any(used %in% all.vars(code)), variable_sources(sample)))
  if (!is_function_of(rows, holders, sample)) {
    abort("among", written, " tells apart rows that are alike in ", listing(ticks(holders)),
          ", which is all that the formula has of it. Write the condition in those, or add it to ",
          "the controls.")
  }
}

check_among_varies <- function(group, sample) {
  reason <- describe_unvaried(sample, 2L - group)[1]
  if (!is.na(reason)) {
    abort("among", "The data say nothing of the effect on those whom `among` names: ", reason,
          ". Ask about people whose treatments differ.")
  }
}

# Whether each row is asked about.
is_asked <- function(sample) {
  sample[["among"]]$rows %||% rep(TRUE, count_rows(sample))
}

# Their share of the weight.
asked_share <- function(sample) {
  if (is.null(sample[["among"]])) 1 else mean(sample_weights(sample) * is_asked(sample))
}

# A mean over those rows is a mean over all rows, times this.
asked_factor <- function(sample) {
  (sample[["among"]]$rows %||% 1) / asked_share(sample)
}

asked_weights <- function(sample) {
  sample_weights(sample) * asked_factor(sample)
}

asked_sample <- function(sample) {
  if (is.null(sample[["among"]])) sample else sample_of_rows(sample, which(is_asked(sample)))
}

# A change can take them to outcomes that only others have now. So slices are placed by a mixture,
# in which they have this share and all rows the rest.
asked_in_mixture <- 0.7

mixture_factor <- function(sample) {
  1 + asked_in_mixture * (asked_factor(sample) - 1)
}

# For output: the `words` of the condition, and how many `rows` meet it.
count_asked <- function(sample) {
  among <- sample[["among"]]
  if (!is.null(among)) list(words = among$words, rows = sum(among$rows))
}

# A difference has the `words` of each side, with NA for everyone.
describe_asked <- function(asked) {
  if (!is.null(asked)) {
    who <- if (is.null(asked$rows)) "those" else paste("the", counted(asked$rows, "row"))
    paste(", among", paste(ifelse(is.na(asked$words), "everyone", paste(who, "with", asked$words)),
                           collapse = ", less "))
  }
}
