#' The difference of two results
#'
#' Is the effect larger for men than for women, or with these controls than with those? This gives
#' the estimates of `a` less those of `b`, one by one, with a band and a test. Each fit keeps its
#' own quantiles; for groups within the overall ranges, see [ocppe_groups()].
#'
#' There is a warning where the two answer different questions, as when a nudge moves everyone in
#' one and only those with a dose in the other, or one is a rate and the other a whole change.
#'
#' @inheritSection ocppe_join Who is shared
#' @param a,b Two [results][ocppe-derived] with the same ranges, measures or quantiles, and as many
#'   interventions.
#' @inheritParams ocppe_join
#' @return A [result][ocppe-derived] of class `ocppe_difference`. `tidy()` gives a row per estimate,
#'   with each side's own as `a` and `b`, and the band `band.low` to `band.high`. `$test` holds the
#'   test that the two are equal throughout.
#' @examples
#' fit <- function(...) ocppe(bw ~ cigs | age + bmi + educ, mothers_sim, change_to(0), 0:2 / 2, ...)
#' married <- fit(subset = married == 1)
#' single <- fit(subset = married == 0)
#' ocppe_difference(married, single)
#'
#' underweight <- function(fit) ocppe_measures(fit, measure_below(2500))
#' ocppe_difference(underweight(married), underweight(single))
#' @export
ocppe_difference <- function(a, b, rows = NULL) {
  names <- make.unique(c(result_name(substitute(a), "a"), result_name(substitute(b), "b")), " #")
  combined(stats::setNames(list(a, b), names), rows, function(results, rows) {
    with_test(new_derived("difference", difference_result(results, rows)))
  })
}

difference_result <- function(results, rows) {
  results <- lapply(results, with_plain_ratios)
  readings <- difference_readings(results)
  sides <- Map(compared_interventions, results, names(results))
  interventions <- Map(difference_intervention, sides[[1]], sides[[2]])
  scored <- joint_scores(results, rows)
  joined <- joined_result(lapply(results, without_draws), scored)
  a <- seq_along(results[[1]]$values)
  b <- length(a) + a
  map <- composed_map(new_map(c(a, a), c(a, b), rep(c(1, -1), each = length(a))), joined$map)
  errors <- sqrt(pmax(map_variances(map, scored$covariance), 0))
  # What is left of a result less itself is rounding.
  errors[which(errors <= 1e-6 * joined$errors[a])] <- 0
  errors[is.na(joined$errors[a] + joined$errors[b])] <- NA
  about <- joined$about
  about$kind <- results[[1]]$about$kind
  about$less <- names(results)
  about$control$bootstrap <- max(vapply(results, function(each) each$about$control$bootstrap, 0L))
  values <- unname(joined$values)
  of <- joined$details
  details <- list(a = values[a], b = values[b], tau1 = of$tau1[a], tau2 = of$tau2[a],
                  rows = pmin(of$rows[a], of$rows[b]),
                  reason = ifelse(is.na(of$reason[a]), of$reason[b], of$reason[a]))
  make_result(about, readings, interventions, values[a] - values[b], joined, map, errors,
              freedom = pmin(joined$freedom[a], joined$freedom[b]), details = details,
              index = results[[1]]$index)
}

without_draws <- function(result) {
  result$about$control$bootstrap <- 0L
  result
}

# The readings of both, with NA for what differs. Only a single reading may be set against another.
difference_readings <- function(results) {
  names <- ticks(names(results))
  a <- results[[1]]$readings
  b <- results[[2]]$readings
  is_same <- identical(a$scale, b$scale) && identical(a$words, b$words)
  if (!is_same && (nrow(a) > 1 || nrow(b) > 1)) {
    abort("argument", listing(names), " must have the same `ranges`, measures or quantiles, in ",
          "one order. Give them to both, or see all their estimates in ocppe_join().")
  }
  if (!identical(results[[1]]$index, results[[2]]$index)) {
    counts <- vapply(results, function(result) length(result$interventions), 0L)
    abort("argument", names[1], " has ", counted(counts[1], "intervention"), " and ", names[2],
          " has ", counts[2], ", counting each group, but they are compared in pairs. Give both ",
          "as many.")
  }
  if (!is_same) {
    defined <- function(readings) quotes(reading_names(replace(readings, "label", readings$words)))
    warn("meaning", names[1], " is about ", defined(a), ", but ", names[2], " about ", defined(b),
         ". Check that it makes sense to subtract them.")
  }
  readings <- list2DF(Map(function(a, b) replace(a, !(a == b) %in% TRUE, NA), a, b))
  readings$label <- ifelse(a$label == b$label, a$label, paste(a$label, "less", b$label))
  readings$words <- ifelse(a$words == b$words, a$words, paste(a$words, "less", b$words))
  readings$scale <- ifelse(a$scale == b$scale, a$scale, "measure")
  readings$is_share <- a$is_share & b$is_share
  readings$reason <- ifelse(is.na(a$reason), b$reason, a$reason)
  readings
}

difference_intervention <- function(a, b) {
  check_meanings(a, b)
  if (length(unique(c(a[["delta"]], b[["delta"]]))) > 1) {
    a[c("label", "name")] <- sized_label(a)
    b[c("label", "name")] <- sized_label(b)
    a$delta <- NA_real_
  }
  both <- function(field, link) {
    if (!is.null(a[[field]])) paste(unique(c(a[[field]], b[[field]])), collapse = link)
  }
  asked <- unique(c(a[["asked"]]$words %||% NA, b[["asked"]]$words %||% NA))
  a$asked <- if (!all(is.na(asked))) list(words = asked)
  utils::modifyList(a, list(
    label = both("label", " less "), name = both("name", " less "), group = both("group", " less "),
    words = both("words", "; less: "), changed = NULL,
    still = if (identical(a[["still"]], b[["still"]])) a[["still"]], quantity = NULL,
    outcome = NULL, own_label = NULL, result = NULL, place = NULL
  ))
}
