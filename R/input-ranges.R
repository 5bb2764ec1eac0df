few_range_rows <- 20

#' Ranges in the outcome's own units
#'
#' Use this as the `ranges` of [ocppe()] when the ends are known values, such as a birth weight
#' under 2500 grams, and not quantiles. A row that lies exactly on an end counts half.
#'
#' @param lower,upper The ends. Vectors give several ranges, and are recycled. `-Inf` and `Inf`
#'   leave a range open.
#' @return An object for the `ranges` argument of [ocppe()].
#' @examples
#' ocppe(bw ~ cigs | ., births_sim, nudge_shift(-1), outcome_between(-Inf, 2500))
#' ocppe(bw ~ cigs | ., births_sim, ranges = outcome_between(c(1500, 2500), c(2500, 4000)))
#' @export
outcome_between <- function(lower = -Inf, upper = Inf) {
  sizes <- c(length(lower), length(upper))
  recyclable <- all(sizes %in% c(1, max(sizes, 1)))
  if (!is.numeric(c(lower, upper)) || anyNA(c(lower, upper)) || !recyclable) {
    abort("ranges", "`lower` and `upper` must be numbers, as many of each or one for all.")
  }
  new_ranges(cbind(lower, upper), "outcome")
}

new_ranges <- function(pairs, scale) {
  reversed <- which(pairs[, 1] >= pairs[, 2] - if (scale == "quantile") 1e-9 else 0)
  if (length(reversed) > 0) {
    abort("ranges", "Each range must run from a lower to a higher value, but range ", reversed[1],
          " runs from ", number(pairs[reversed[1], 1]), " to ", number(pairs[reversed[1], 2]),
          ". Put the ends in increasing order.")
  }
  ranges <- list(lower = as.double(pairs[, 1]), upper = as.double(pairs[, 2]), scale = scale)
  structure(ranges, class = "ocppe_ranges")
}

as_ranges <- function(ranges) {
  if (inherits(ranges, "ocppe_ranges")) {
    return(ranges)
  }
  if (is_list_of(ranges, "ocppe_ranges")) {
    return(
      outcome_between(unlist(lapply(ranges, `[[`, "lower")), unlist(lapply(ranges, `[[`, "upper")))
    )
  }
  quantile_ranges(ranges)
}

quantile_ranges <- function(ranges) {
  pairs <- range_pairs(ranges)
  if (!is.numeric(pairs) || NCOL(pairs) != 2 || length(pairs) == 0 || anyNA(pairs)) {
    abort("ranges", "`ranges` must be two or more breaks, a two-column matrix, a list of pairs or ",
          "outcome_between(), with no missing value. It is ", describe_value(ranges), ".")
  }
  pairs <- round(pairs, 12)
  if (any(pairs < 0 | pairs > 1)) {
    abort("ranges", "`ranges` are quantile levels from 0 to 1, but they run from ",
          number(min(pairs)), " to ", number(max(pairs)), ". If these are percents, divide by ",
          "100. For the outcome's own units, use outcome_between().")
  }
  new_ranges(pairs, "quantile")
}

range_pairs <- function(ranges) {
  if (is.data.frame(ranges) || is.matrix(ranges)) {
    return(as.matrix(ranges))
  }
  if (is.list(ranges)) {
    return(if (all(lengths(ranges) == 2)) do.call(rbind, ranges))
  }
  if (is.numeric(ranges)) cbind(ranges[-length(ranges)], ranges[-1])
}

# Each range on both scales, with its label, its rows and any reason why it has no estimate.
range_table <- function(ranges, distribution) {
  given <- c(ranges$lower, ranges$upper)
  lower <- seq_along(ranges$lower)
  if (ranges$scale == "quantile") {
    levels <- given
    ends <- inside <- quantiles(distribution, levels)
    text <- number(levels, 10)
    label <- paste0(text[lower], "-", text[-lower])
  } else {
    ends <- given
    levels <- up_to(distribution, ends, 0.5)
    inside <- pmin(pmax(ends, min(distribution$values)), max(distribution$values))
    label <- describe_span(ranges$lower, ranges$upper, 15)
  }
  rows <- up_to(distribution, ends[-lower], 1, "rows") - up_to(distribution, ends[lower], 0, "rows")
  reason <- rep(NA_character_, length(label))
  for (j in lower[inside[lower] == inside[-lower]]) {
    reason[j] <- paste("the outcome is", number(inside[j], 7), "throughout")
  }
  reason[rows == 0] <- "no row lies in it"
  as_frame(list(
    label = make.unique(label, " #"), tau1 = levels[lower], tau2 = levels[-lower],
    lower = ends[lower], upper = ends[-lower], from = inside[lower], to = inside[-lower],
    rows = rows, reason = reason
  ))
}

describe_span <- function(lower, upper, digits = 4) {
  text <- paste(number(lower, digits), "to", number(upper, digits))
  text[lower == -Inf] <- paste("under", number(upper[lower == -Inf], digits))
  text[upper == Inf] <- paste("over", number(lower[upper == Inf], digits))
  replace(text, lower == -Inf & upper == Inf, "all")
}

check_ranges <- function(table, scale, sample, distribution) {
  name <- ticks(sample$outcome)
  check_mass_points(table, name, distribution)
  empty <- !is.na(table$reason)
  if (any(empty)) {
    warn("empty_range", "There is no estimate for ", counted(sum(empty), "range"), " of ", name,
         ": ", listing(paste0(table$label[empty], " (", table$reason[empty], ")"), most = 4),
         ". Use wider or other ranges.")
  }
  # Ends in the wrong unit, such as grams for log(bw), would pass for a tail.
  whole <- table$rows == count_rows(sample) & (is.finite(table$lower) | is.finite(table$upper))
  if (scale == "outcome" && any(whole)) {
    warn("whole_range", "All ", counted(count_rows(sample), "row"), " lie in the range ",
         quotes(table$label[whole][1]), ", since ", name, " runs from ",
         paste(number(range(distribution$values)), collapse = " to "), ". Give the ends in the ",
         "unit of ", name, ", or use `ranges = 0:1` for the effect on everyone.")
  }
  thin <- !empty & table$rows < few_range_rows
  if (any(thin)) {
    warn("thin_range", "Fewer than ", few_range_rows, " rows lie in ", counted(sum(thin), "range"),
         " of ", name, ": ", listing(paste0(table$label[thin], " (", table$rows[thin], ")"), 4),
         ". Standard errors cannot be trusted with so few. Use wider ranges.")
  }
}

# A cap matters by the share of a range that it fills, however small its share of the sample.
most_capped_share <- 0.05

check_mass_points <- function(table, name, distribution) {
  points <- sticky_values(distribution)
  filled <- lapply(points$value, function(value) {
    overlap <- pmin(up_to(distribution, value, 1), table$tau2) -
      pmax(up_to(distribution, value, 0), table$tau1)
    ifelse(table$tau2 > table$tau1, pmax(overlap, 0) / (table$tau2 - table$tau1), 0)
  })
  is_heavy <- points$value %in% distribution$heavy$value &
    points$value >= min(table$from) & points$value <= max(table$to)
  shown <- is_heavy | vapply(filled, max, 0) > most_capped_share
  if (!any(shown)) {
    return(invisible())
  }
  shares <- Reduce(`+`, filled[shown])
  fills <- paste(percent(shares), "of the range", table$label)[shares > 1e-9]
  warn(
    "outcome_mass", "The outcome ", name, " has a mass point at ",
    describe_mass_points(points[shown, ]),
    if (length(fills) > 0) paste0(", which fills ", listing(fills, most = 4)), ". ",
    if (any(points$value[shown] %in% distribution$caps$value)) {
      "If it is capped or floored there, the effect is that on the capped outcome: rows "
    } else {
      "Rows "
    },
    "that stay at such a value count as not moving. For the others alone, choose ranges that hold ",
    "no mass point."
  )
}
