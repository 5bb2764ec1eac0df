# The variables in the `by` of groups or a policy, frozen so that new data is cut where the training
# data was.

policy_features <- function(by, sample) {
  if (missing(by) || !is_one_sided(by)) {
    abort("argument", "`by` must be a one-sided formula, such as `~ (visits > 0) + wic`.")
  }
  sources <- unlist(sample$control_sources[unlist(sample$control_terms)])
  sources <- setdiff(sources, all.vars(as.expression(sample$treatments)))
  by <- with_named_columns(by, names(sample_columns(sample)), environment(by))
  by[[2]] <- do.call(substitute, list(by[[2]], list(. = call("(", sum_of(sources)))))
  treated <- setdiff(all.vars(as.expression(sample$treatments)), control_sources(sample))
  for (name in intersect(all.vars(by), treated)) {
    abort("not_a_control", "`by` uses the treatment ", ticks(name), ", which is not a control. To ",
          "move only some doses, give ocppe() a whole change, as in `change_to(~ pmin(",
          as_code(name), ", ", number(stats::median(as_dose(sample_columns(sample)[[name]])), 3),
          "))`.")
  }
  columns <- allowed_columns(by, control_sources(sample), sample, "`by`", "not a control")
  expressions <- term_table(by[[2]])$variables
  if (length(expressions) == 0) {
    abort("argument", "`by` names no variable. Give at least one control.")
  }
  lapply(expressions, check_idioms, columns, environment(by))
  rows <- count_rows(sample)
  features <- list(
    expressions = lapply(expressions, freeze, columns, environment(by), rows),
    env = environment(portable(by, names(columns))),
    prototypes = lapply(columns, take_rows, 0)
  )
  values <- feature_values(features, columns, rows)
  for (name in names(values)) {
    check_feature(values[[name]], name, features, columns)
    check_function_of_controls(values[[name]], name, all.vars(expressions[[name]]), sample)
  }
  features
}

# Replaces summaries of the data, such as median(bmi), by their values.
freeze <- function(expression, columns, env, rows) {
  if (!is.call(expression) || !any(all.vars(expression) %in% names(columns))) {
    return(expression)
  }
  value <- evaluate(expression, columns, env)
  if (NROW(value) != rows) {
    return(value)
  }
  if (identical(expression[[1]], quote(cut)) && is.numeric(eval(expression[[2]], columns, env))) {
    expression <- freeze_cut(match.call(cut.default, expression), columns, env)
  }
  for (j in seq_along(expression)[-1]) {
    if (is.call(expression[[j]])) expression[[j]] <- freeze(expression[[j]], columns, env, rows)
  }
  expression
}

# cut(x, 3) takes its breaks from the range of x. Its outer intervals are left open.
freeze_cut <- function(call, columns, env) {
  count <- eval(call$breaks, columns, env)
  if (length(count) == 1) {
    ends <- range(eval(call$x, columns, env))
    call$breaks <- c(-Inf, seq(ends[1], ends[2], length.out = count + 1)[-c(1, count + 1)], Inf)
  }
  call
}

feature_values <- function(features, columns, rows) {
  Map(function(expression, name) {
    value <- with_plain_numbers(evaluate(expression, columns, features$env, ticks(name)))
    check_column(value, name, rows)
    if (NCOL(value) != 1) {
      abort("policy", ticks(name), " has several columns. Give them one by one in `by`.")
    }
    if (is.character(value)) value <- factor(value)
    if (is.factor(value)) value else as.vector(unclass(value))
  }, features$expressions, names(features$expressions))
}

check_feature <- function(value, name, features, columns) {
  if (anyNA(value)) {
    abort("policy", ticks(name), " is missing in ", counted(sum(is.na(value)), "row"), ". Define ",
          "it for every row; for cut(), set `include.lowest = TRUE`.")
  }
  # A rule must give a person the same answer whoever else is in the data.
  half <- order(value, decreasing = TRUE)[seq_len(length(value) %/% 3)]
  features$expressions <- features$expressions[name]
  alone <- feature_values(features, lapply(columns, take_rows, half), length(half))[[1]]
  if (!identical(as.vector(alone), as.vector(value[half]))) {
    abort("policy", ticks(name), " depends on the other rows, so it cannot be applied to new ",
          "data. Use a comparison such as `x > median(x)`, or cut() with its breaks.")
  }
}

# A column that enters the model only coarsened, as in I(age > 30), is not itself a control.
check_function_of_controls <- function(value, name, sources, sample) {
  if (all(intersect(sources, control_sources(sample)) %in% names(sample$control_sources))) {
    return(invisible())
  }
  holders <- names(Filter(function(used) any(sources %in% used), sample$control_sources))
  if (!is_function_of(value, holders, sample)) {
    abort("not_a_control", ticks(name), " in `by` is not a function of the controls, which hold ",
          "only ", listing(ticks(holders)), ". Add it to the controls.")
  }
}

# In words, that a logical feature is TRUE or FALSE.
describe_condition <- function(expression, name, holds) {
  opposites <- c(">" = "<=", "<=" = ">", "<" = ">=", ">=" = "<", "==" = "!=", "!=" = "==")
  operator <- called_name(expression)
  if (!operator %in% names(opposites)) {
    return(paste0(if (!holds) "not ", name))
  }
  sides <- vapply(as.list(expression)[-1], function(side) {
    if (is.object(side)) format(side) else if (is_number(side)) number(side, 7) else
      variable_name(side)
  }, "")
  paste(sides[1], if (holds) operator else opposites[[operator]], sides[2])
}
