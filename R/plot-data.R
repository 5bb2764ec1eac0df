# What a plot of effects shows, shared by base graphics and ggplot2.

# From the Okabe-Ito palette, which stays distinct under colour blindness.
colours <- list(
  estimate = "#003B5C", pointwise = "#56B4E9", uniform = "#CFE8F7", zero = "grey35",
  gain = "#0072B2", loss = "#D55E00", accent = "#E69F00", worse = "#CC79A7",
  muted = "grey90", doses = "grey75"
)

most_panels <- 12

# `data` has a row per estimate: its `panel`, its place `x` from `from` to `to`, and its bands. They
# are drawn as boxes, or if `joined` as a curve. `labels` name the places 1, 2, ... if they are
# categories.
effect_plot <- function(result, axis = NULL, along = NULL, range = NULL, intervention = NULL,
                        level = 0.95, uniform = TRUE) {
  picked <- pick(intervention, intervention_labels(result$interventions), "intervention")
  if (is.null(intervention)) picked <- without_flat_side(result, picked)
  index <- result$index
  shown <- index$reading %in% pick(range, result$readings$label, "range") &
    index$intervention %in% picked & !is.na(result$errors)
  if (!any(shown)) {
    abort("empty_range", "None of these ranges has an estimate, so there is nothing to plot.")
  }
  index <- lapply(index, `[`, shown)
  uniform <- check_flag(uniform, "uniform") && !is.null(result$bootstrap)
  columns <- c(tidy_columns$ranges[[1]], inference_names, range_names, band_names)
  data <- shown_table(result, level)[shown, columns]
  if (!uniform) data[band_names] <- data[c("conf.low", "conf.high")]
  along <- check_choice(along %||% default_axis(result, index), "along", c("range", "parameter"))
  placed <- if (along == "range") place_readings(result, index, axis) else
    place_interventions(result, index)
  data <- cbind(data, placed$data)
  readings <- result$readings[index$reading, ]
  has_measures <- any(readings$scale == "measure")
  height <- height_label(result, has_measures)
  unit <- switch(result$about$kind, ratios = NULL, levels = "percent", "points")
  is_share <- readings$is_share & !is.null(unit)
  data$ylab <- if (has_measures) paste0(height, ifelse(is_share, paste(", in", unit), ""))
  data$panel <- factor(data$panel, unique(data$panel))
  c(placed[c("joined", "labels", "xlab")], list(
    along = along, spread = placed[["spread"]], base = placed[["base"]],
    data = few_panels(
      data[order(data$panel, data$x), ], if (along == "range") "intervention" else "range"
    ),
    ylab = paste0(height, if (any(is_share)) paste0(" (shares in ", unit, ")")),
    shares_heights = !has_measures && (along == "range" || result$about$kind != "levels") &&
      has_one_unit(result, picked),
    nulls = setdiff(null_values(result)[shown], NA),
    bands = paste(percent(level), c("pointwise", if (uniform) "uniform"))
  ))
}

# The `plot` of the user's result `x`, with what its estimates alone cannot say of the axes. A `key`
# holds whatever gives its labels their meaning.
own_axes <- function(x, plot) {
  UseMethod("own_axes")
}

#' @export
own_axes.default <- function(x, plot) {
  plot
}

# Of a curve's levels, only those after the change vary along it.
without_flat_side <- function(result, picked) {
  is_flat <- function(each) is_on_curve(each) && identical(each[["side"]], "before")
  picked[!vapply(result$interventions[picked], is_flat, NA)]
}

default_axis <- function(result, index) {
  picked <- unique(index$intervention)
  readings <- result$readings[unique(index$reading), ]
  is_class <- !is.null(class_parameter(result, picked)) &&
    (length(picked) > 4 || is_on_curve(result$interventions[[picked[1]]]))
  is_compared <- nrow(readings) == 1 || is_class || result$about$kind == "predictions"
  by_intervention <- !has_axis(readings) || length(picked) > 1 && is_compared ||
    result$about$kind == "events"
  if (by_intervention) "parameter" else "range"
}

# Whether the readings lie along the outcome, on one scale.
has_axis <- function(readings) {
  length(unique(readings$scale)) == 1 && readings$scale[1] != "measure"
}

height_label <- function(result, has_measures) {
  about <- result$about
  if (!is.null(about$less)) {
    return(paste(about$less[1], "less", about$less[2]))
  }
  if (has_measures) {
    return(switch(held_kind(result), levels = "Level", ratios = "Ratio", mixed = "Estimate",
                  "Change"))
  }
  paste(switch(held_kind(result), predictions = , levels = "Mean of", ratios = "Ratio of means of",
               rules = "Gain in", mixed = "Estimate for", "Effect on"), axis_outcome(result))
}

# Where a join has several outcomes, its panels name them.
axis_outcome <- function(result) {
  if (all(is.na(intervention_field(result, "effect_on")))) outcome_title(result) else "the outcome"
}

# Whole changes are compared by size, and so are the groups or the results under one intervention.
# Otherwise a nudge's size is arbitrary.
has_one_unit <- function(result, picked) {
  field <- function(name) unique(lapply(result$interventions[picked], `[[`, name))
  length(field("outcome")) == 1 && length(field("quantity")) == 1 &&
    (identical(field("is_whole"), list(TRUE)) || length(picked) > 1 && length(field("words")) == 1)
}

few_panels <- function(data, argument) {
  panels <- levels(data$panel)
  if (length(panels) > most_panels) {
    note("panels", "Showing ", most_panels, " of ", length(panels), " panels. Pick others with `",
         argument, "`.")
    data <- droplevels(data[data$panel %in% panels[thinned(length(panels), most_panels)], ])
  }
  data
}

categories <- function(positions, labels, panel, xlab) {
  x <- match(positions, unique(positions))
  list(data = list(panel = panel, x = x, from = x - 0.3, to = x + 0.3), joined = FALSE,
       labels = labels[unique(positions)], xlab = xlab)
}

place_readings <- function(result, index, axis) {
  ranges <- index$reading
  readings <- result$readings[ranges, ]
  prefix <- if (length(result$about$treatments) == 1) paste0(treatment_title(result), ": ")
  panel <- paste0(prefix, vapply(result$interventions, panel_title, ""))[index$intervention]
  if (!has_axis(readings)) {
    return(categories(ranges, reading_names(result$readings), panel, ""))
  }
  own_axis <- if (readings$scale[1] == "outcome") "outcome" else "quantile"
  by_quantile <- check_choice(axis %||% own_axis, "axis", c("quantile", "outcome")) == "quantile"
  ends <- readings[if (by_quantile) c("tau1", "tau2") else c("from", "to")]
  if (anyNA(ends)) {
    abort("argument",
          "The ranges of these results lie at different places on that `axis`. Leave it out.")
  }
  scale <- if (by_quantile) paste("Quantile of", axis_outcome(result)) else axis_outcome(result)
  place_ranges(result, ranges, ends, panel, scale, by_quantile == (own_axis == "quantile"))
}

# The readings at the positions `ranges` have these `ends` on the axis that `scale` names.
place_ranges <- function(result, ranges, ends, panel, scale, is_own_axis) {
  distinct <- ends[!duplicated(ranges), ]
  distinct <- distinct[order(distinct[[1]]), ]
  is_point <- result$readings$scale[ranges[1]] == "level"
  if (is_point && nrow(distinct) == 1) {
    return(categories(ranges, short_labels(result$readings), panel, scale))
  }
  if (all(distinct[-1, 1] >= distinct[-nrow(distinct), 2])) {
    shares <- (result$readings$tau2 - result$readings$tau1)[ranges]
    drawn <- without_long_tails(ends, shares / sum(shares[!duplicated(ranges)]))
    if (any(drawn != ends)) scale <- cut_tail_label(scale)
    data <- list(panel = panel, x = rowMeans(drawn), from = drawn[[1]], to = drawn[[2]])
    return(list(data = data, joined = is_point || nrow(distinct) > 25, labels = NULL, xlab = scale))
  }
  # Nested ranges share one end, and are placed at the other.
  shared <- which(lengths(lapply(distinct, unique)) == 1)
  if (length(shared) == 1) {
    x <- ends[[3 - shared]]
    xlab <- paste0(
      scale, " (range ", c("from ", "up to ")[shared], number(distinct[1, shared]), ")"
    )
    return(curve_along(x, panel, xlab))
  }
  columns <- reading_columns(result, unique(ranges))
  labels <- columns[[if (is_own_axis) 1 else length(columns)]]
  categories(match(ranges, unique(ranges)), labels, panel, scale)
}

# A group's label leaves out the intervention where there is only one.
panel_title <- function(intervention) {
  is_group <- intervention$label %in% c(intervention[["group"]], intervention[["side"]])
  paste0(if (is_group) paste0(intervention$name, ", "), sided_label(intervention),
         if (!is.null(intervention[["effect_on"]])) paste(", on", intervention$effect_on))
}

# The one parameter in which these interventions of a class differ, or NULL if there is none.
class_parameter <- function(result, interventions) {
  interventions <- result$interventions[interventions]
  families <- unique(lapply(interventions, `[`, c("family", "treatment")))
  if (length(families) > 1 || is.null(interventions[[1]]$parameters)) {
    return(NULL)
  }
  values <- do.call(rbind, lapply(interventions, `[[`, "parameters"))
  varying <- which(apply(values, 2, function(column) any(column != column[1])))
  if (length(varying) == 1) list(name = colnames(values)[varying], values = values[, varying])
}

place_interventions <- function(result, index) {
  interventions <- index$intervention
  readings <- result$readings
  outcome <- outcome_title(result)
  panel <- reading_names(readings, outcome)
  panel <- ifelse(readings$scale == "outcome", panel, paste(outcome, panel))
  baselines <- baseline_column(result)
  now <- if (length(baselines) > 0) paste0(" (", names(baselines), ": ", baselines[[1]], ")")
  panel <- ifelse(readings$scale == "measure", paste0(short_labels(readings), now), panel)
  panel <- panel[index$reading]
  deltas <- vapply(result$interventions[interventions], function(x) x[["delta"]] %||% NA_real_, 0)
  if (!anyNA(deltas) && any(deltas != deltas[1])) {
    return(curve_along(deltas, paste0(plain_labels(result)[interventions], ", ", panel), "delta"))
  }
  if (result$about$kind == "events") {
    return(place_events(result$interventions[interventions], panel))
  }
  parameter <- class_parameter(result, interventions)
  if (is.null(parameter)) {
    xlab <- switch(result$about$kind, joined = "Result", rules = "Rule", groups = "Group",
                   paste("Intervention on", treatment_title(result)))
    return(categories(interventions, vapply(result$interventions, sided_label, ""), panel, xlab))
  }
  first <- result$interventions[[interventions[1]]]
  if (is_on_curve(first)) {
    xlab <- paste("Everyone's", titled(first$treatment, result$about[["titles"]]))
    if (is.null(first[["side"]])) xlab <- paste0(xlab, ", against ", first[["doses"]][1] %||% "now")
    return(c(curve_along(unname(parameter$values), panel, xlab), result$about["spread"]))
  }
  curve_along(unname(parameter$values), panel, paste0("Parameter \"", parameter$name, "\" of ",
                                                      first$family_name, ", on ", first$treatment))
}

most_labelled_times <- 10

# Cohorts are categories. Times lie on their own axis, with the `base` among them.
place_events <- function(interventions, panel) {
  times <- entries_of(interventions, "time")
  if (is.null(times)) {
    cohorts <- entries_of(interventions, "cohort")
    return(categories(match(cohorts, cohorts), cohorts, panel, "Period of adoption"))
  }
  base <- interventions[[1]]$base
  span <- seq(min(times, base), max(times, base))
  # Left to itself, a short axis has ticks between the periods.
  is_short <- length(span) <= most_labelled_times
  x <- times - is_short * (span[1] - 1)
  list(data = list(panel = panel, x = x, from = x - 0.3, to = x + 0.3), joined = FALSE,
       labels = if (is_short) number(span), xlab = "Periods since adoption",
       base = base - is_short * (span[1] - 1))
}

# The plot's `spread` of doses as bars, under the `heights` of a panel.
dose_bars <- function(spread, heights) {
  floor <- heights[1] - 0.22 * diff(heights)
  cbind(spread[c("from", "to")], low = floor,
        high = floor + 0.18 * diff(heights) * spread$share / max(spread$share, 1e-12))
}

# Those that the `data` of a panel need, with those of the others if they are shared.
panel_heights <- function(data, plot) {
  spanned <- if (isTRUE(plot$shares_heights)) plot$data else data
  range(zero_line(plot), spanned$band.low, spanned$band.high)
}

curve_along <- function(x, panel, xlab) {
  list(data = list(panel = panel, x = x, from = x, to = x), joined = TRUE, labels = NULL,
       xlab = xlab)
}
