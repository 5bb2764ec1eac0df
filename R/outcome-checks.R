# Checks of the ranges that were asked for.

check_ranges <- function(table, scale, sample, distribution) {
  name <- ticks(sample$outcome)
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

# Nodes leave ties as they are. A range's effect then depends on how many values it happens to hold,
# if one at its end is a mass point or is large for the range.
check_unspread_ties <- function(table, name, distribution, control) {
  spread <- with_spread_ties(distribution, control)
  levels <- c(table$tau1, table$tau2)
  ends <- c(table$from, table$to)
  shares <- up_to(distribution, ends, 1) - up_to(distribution, ends, 0)
  is_coarse <- ends %in% spread$ties$values & levels > 0 & levels < 1 &
    shares > pmin(control$mass_share, (table$tau2 - table$tau1) / 2)
  if (!any(is_coarse)) {
    return(check_mass_points(table, name, spread))
  }
  points <- values_at(distribution, match(sort(unique(ends[is_coarse])), distribution$values))
  warn("outcome_mass", "The outcome ", name, " has ties at the ends of ranges: ",
       describe_mass_points(points), ". On this basis the estimates then differ between ranges ",
       "even if the effect does not, and their standard errors are too small. Use the default, ",
       "`basis = \"adaptive\"`, which spreads ties over their step.")
}

check_outcome <- function(sample, distribution) {
  if (length(distribution$values) == 1 || distribution$sd == 0) {
    abort("outcome", "The outcome ", ticks(sample$outcome), " has only 1 value, so nothing can ",
          "move it. Use an outcome that varies, or other rows.")
  }
  if (distribution$sd < 1e-100) {
    abort("outcome", "The outcome ", ticks(sample$outcome),
          " varies by less than 1e-100. Rescale it.")
  }
}

check_continuous <- function(sample, distribution) {
  if (is_binary(distribution)) {
    abort("outcome", "The outcome ", ticks(sample$outcome), " has only 2 values, which this basis ",
          "cannot fit. Use the default, `basis = \"adaptive\"`.")
  }
}

# Codes for a missing value lie beyond a gap that is wider than all the rest, and are shared by
# several rows or are made of nines.
check_far_codes <- function(distribution, name) {
  count <- length(distribution$values)
  for (side in list(seq_len(min(count, 6)), count + 1 - seq_len(min(count, 6)))) {
    values <- distribution$values[side]
    other_end <- distribution$values[count + 1 - side[1]]
    is_far <- abs(diff(values)) > abs(other_end - values[-1]) & count - seq_along(side[-1]) > 2
    far <- values_at(distribution, sort(side[seq_len(max(0, which(is_far)))]))
    is_code <- far$value != 0 & (far$rows >= 5 | grepl("^-?99+[0-9]?$", sprintf("%.0f", far$value)))
    if (any(is_code) && sum(far$share) < 0.5) {
      warn("outcome_codes", "The outcome ", name, " is ",
           listing(number(far$value[is_code], 10), last = "or"),
           " in ", counted(sum(far$rows[is_code]), "row"), ", far from all its other values. If ",
           "that is a code for a missing value, set it to NA.")
    }
  }
}
