# Whether the data hold people like those whom a whole change moves, at their new doses.

# A dose is unseen beyond the quantile `level` of those that the controls leave, and a side of a
# heap or of two values is if its `chance` is lower. `most` is the share of the moved rows that may
# be so, for each.
unseen <- list(level = 0.001, chance = 0.02, most = c(dose = 0.05, side = 0.02))

check_change_overlap <- function(sample, basis, moves, request, interventions) {
  changes <- Filter(is_whole, moves)
  find_unseen <- if (length(changes) > 0) unseen_rows(sample, basis)
  for (j in which(vapply(moves, is_whole, NA))) {
    found <- find_unseen(moves[[j]]$doses)
    if (found$is_much) {
      intervention <- Find(function(intervention) j %in% c(intervention$moves, intervention$starts),
                           interventions)
      change <- request$nudges[[intervention$family]]
      dose <- change[[if (j == intervention$starts) "from" else "to"]]
      warn("overlap", "The change ", quotes(intervention$label), " takes ", percent(found$share),
           " of the rows to values of ", ticks(treatment_name(sample)), " that ",
           if (found$is_outside) "nobody has" else "hardly anyone with their controls has",
           ". Its effect there is a guess, and the intervals can miss. ",
           smaller_change(dose, moves[[j]]$doses, found, find_unseen, sample))
    }
  }
}

# A function of the new doses, which says which `rows` are unseen.
unseen_rows <- function(sample, basis) {
  rows <- thinned(count_rows(sample), 20000)
  dose <- sample_treatment(sample)[rows]
  weights <- sample_weights(sample)[rows]
  kind <- treatment_kind(sample)
  takes <- function(dose) !is_within(dose, kind$none)
  chances <- if (!is.null(kind$none)) {
    taking_chances(takes(dose), basis$indices[[kind$chance]][rows], weights)
  }
  expected <- basis$indices$m[rows] + (basis$indices$r[rows] %||% 0)
  left <- function(dose) curve_values(basis$knots, basis$curve, dose) - expected
  usual <- stats::quantile(left(dose)[takes(dose)], c(unseen$level, 1 - unseen$level))
  all <- sample_treatment(sample)
  spread <- stats::sd(all)
  span <- range(all[takes(all)]) + c(-0.01, 0.01) * spread
  has_doses <- is.null(kind$values)
  function(to) {
    to <- rep_len(to, length(all))[rows]
    is_moved <- abs(to - dose) > 0.01 * spread
    is_taker <- takes(to)
    outside <- is_moved & (to < span[1] | to > span[2]) & !to %in% span_values(kind$none)
    after <- left(to)
    is_unusual <- after < usual[1] | after > usual[2]
    lacking <- list(
      dose = outside | is_moved & has_doses & is_taker & is_unusual & !to %in% kind$steps,
      side = is_taker != takes(dose) &
        ifelse(is_taker, chances %||% 1, 1 - chances %||% 0) < unseen$chance
    )
    total <- function(inside) sum(weights[inside])
    either <- lacking$dose | lacking$side
    list(rows = rows, is_unseen = either, share = total(either) / sum(weights),
         is_much = any(vapply(lacking, total, 0) > unseen$most * total(is_moved)),
         is_outside = total(outside) > total(either) / 2)
  }
}

# A logit on a cubic in the `index`, which by itself says little near 0 and 1.
taking_chances <- function(is_taker, index, weights) {
  # Without controls it is constant, up to rounding.
  index <- round(index - mean(index), 7)
  bins <- group_codes(ceiling(50 * rank(index, ties.method = "min") / length(index)))
  sums <- rowsum(weights * cbind(1, is_taker, index), bins)
  model <- suppressWarnings(stats::glm.fit(outer(sums[, 3] / sums[, 1], 0:3, `^`),
                                           sums[, 2] / sums[, 1], sums[, 1],
                                           family = stats::quasibinomial()))
  model$fitted.values[bins]
}

# A part of the way for everyone, or else all of it for the rows on one side of a control. `dose` is
# as the user wrote it, or NULL.
smaller_change <- function(dose, to, found, find_unseen, sample) {
  own <- treatment_code(sample)
  column <- treatment_column(sample)
  now <- as_dose(column)
  written <- if (is_one_sided(dose)) paste0("(", deparse1(dose[[2]]), ")") else
    deparse1(dose %||% as.vector(column[match(to[1], now)]))
  advice <- function(...) paste0("Try a smaller change, such as `change_to(~ ", ..., ")`.")
  if (is.null(treatment_kind(sample)$values)) {
    for (part in 2^(1:10)) {
      if (!find_unseen(now + (to - now) / part)$is_much) {
        return(advice(own, " + (", written, " - ", own, ") / ", part))
      }
    }
  }
  condition <- seen_side(now, to, found, find_unseen, sample)
  if (is.null(condition)) {
    return("Change only the rows for which the data have both treatments.")
  }
  if (is.factor(column)) own <- paste0("as.character(", own, ")")
  advice("ifelse(", condition, ", ", written, ", ", own, ")")
}

# As code, a side of one control on which the change from `now` `to` stays in the data; or NULL.
seen_side <- function(now, to, found, find_unseen, sample) {
  controls <- sample$model[unique(unlist(sample$control_terms))]
  controls <- Filter(function(x) is.numeric(x) && is.null(dim(x)), controls)
  links <- vapply(controls, function(x) {
    suppressWarnings(stats::cor(x[found$rows], found$is_unseen))
  }, 0)
  name <- names(which.max(abs(links)))
  for (kept in if (length(name) == 1) c(0.5, 0.3, 0.1)) {
    sign <- sign(links[[name]])
    cut <- signif(stats::quantile(sign * controls[[name]], kept, names = FALSE), 3)
    if (!find_unseen(ifelse(sign * controls[[name]] <= cut, to, now))$is_much) {
      return(paste0(as_code(name), if (sign > 0) " <= " else " >= ", sign * cut))
    }
  }
  NULL
}
