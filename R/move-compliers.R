# What may be asked of compliers: one value of the treatment against the other.

# `nudged` is from `resolve_nudges()`. Its interventions come to count the compliers' two worlds,
# and the `moves` are the offer's for each.
complier_changes <- function(nudged, sample) {
  values <- treatment_kind(sample)$values
  world <- function(position) {
    doses <- if (position > 0) nudged$moves[[1]][[position]][["doses"]]
    if (length(doses) == 1) match(doses, values) else NA
  }
  words <- paste(treatment_name(sample), "set by", instrument_names(sample), "(the compliers)")
  interventions <- lapply(nudged$interventions, function(intervention) {
    worlds <- c(world(intervention$moves), world(intervention$starts))
    if (!setequal(worlds, 1:2) || !is.null(sample[["among"]])) {
      refuse_complier_change(intervention, sample)
    }
    intervention$moves[] <- worlds[1]
    intervention$starts[] <- worlds[2]
    replace(intervention, c("changed", "asked"), list(NULL, list(words = words)))
  })
  moves <- lapply(range(as_dose(offer_column(sample))), whole_move)
  list(interventions = interventions, moves = list(moves, moves))
}

refuse_complier_change <- function(intervention, sample) {
  codes <- level_codes(sample)
  abort("instrument", "An instrument for ", ticks(treatment_name(sample)), " tells only how its ",
        "compliers fare at ", codes[2], " against ", codes[1], ", and not who they are. ",
        if (!is.null(sample[["among"]])) "Use `subset` in the place of `among`." else
          paste0("So it cannot give ", quotes(intervention$label), ". Leave out `intervention`."))
}

check_complier_ranges <- function(ranges) {
  if (ranges$scale == "outcome") {
    abort("ranges", "The ranges of compliers are quantiles of their own outcomes, and cannot be ",
          "given in its units. Give quantile levels, or use ocppe_measures() with measure_below().")
  }
}

describe_compliers <- function(sample) {
  treatment <- treatment_name(sample)
  offer <- instrument_names(sample)
  paste0("Compliers are those whose ", treatment, " follows ", offer, ". Effects, ranges and ",
         "measures are those of the compliers' own outcomes, and a range may hold other compliers ",
         "under each treatment. This assumes that ", offer, " is as good as random given the ",
         "controls, acts only through ", treatment, ", and moves nobody the other way.")
}
