#' @rdname ocppe_levels
#' @export
ocppe_ratio <- function(x) {
  if (is_pooled(x)) {
    return(pool_each(x, ocppe_ratio))
  }
  sides <- score_sides(x, "ocppe_ratio()")
  old <- sides$result
  before <- seq_along(old$values)
  after <- length(before) + before
  check_positive_sides(sides)
  values <- sides$values
  slopes <- replace(1 / values, is.na(values), 0)
  map <- new_map(c(before, before), c(before, after), c(-slopes[before], slopes[after]))
  new_derived("ratio", side_result(
    "ratios", sides, lapply(old$interventions, replace, "is_ratio", TRUE),
    log(values[after] / values[before]), map, freedom = old$freedom,
    details = list(before = values[before], after = values[after])
  ))
}

check_positive_sides <- function(sides) {
  old <- sides$result
  lowest <- sides$values - pointwise_critical(0.95) * sqrt(pmax(diag(sides$scored$covariance), 0))
  first <- which(lowest <= 0)[1]
  if (!is.na(first)) {
    count <- length(old$values)
    abort("ratio", "A ratio needs two values that are clearly above zero, but ",
          quotes(names(old$values)[(first - 1) %% count + 1]), " of ", ticks(old$about$outcome),
          " is ", number(sides$values[first], 3), if (first > count) " after" else " before",
          " the change", if (sides$values[first] > 0) ", and its interval reaches zero",
          ". Report the difference, or both sides with ocppe_levels().")
  }
  is_share <- old$readings$is_share
  if (grepl(logged_name, ticks(old$about$outcome), ignore.case = TRUE) && !all(is_share)) {
    note("logged", ticks(old$about$outcome), " looks like a logarithm, and a ratio of logarithms ",
         "changes with the unit. For a ratio of the amounts, fit those.")
  }
}
