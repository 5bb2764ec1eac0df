# What a plot of effects shows, shared by base graphics and ggplot2.

# From the Okabe-Ito palette, which stays distinct under colour blindness.
colours <- list(
  estimate = "#003B5C", pointwise = "#56B4E9", uniform = "#CFE8F7", zero = "grey35",
  gain = "#0072B2", loss = "#D55E00", accent = "#E69F00", worse = "#CC79A7",
  muted = "grey90"
)

most_panels <- 12

# `data` has a row per estimate: its `panel`, its place `x` from `from` to `to`, and its bands. They
# are drawn as boxes, or if `joined` as a curve. `labels` name the places 1, 2, ... if they are
# categories.
effect_plot <- function(result, axis, along, range, intervention, level, uniform) {
  interventions <- pick(intervention, intervention_labels(result$interventions), "intervention")
  ranges <- pick(range, result$ranges$label, "range")
  ranges <- ranges[is.na(result$ranges$reason[ranges])]
  index <- estimate_index(result)
  shown <- index$range %in% ranges & index$intervention %in% interventions & !is.na(result$values)
  if (!any(shown)) {
    abort("empty_range", "None of these ranges has an estimate, so there is nothing to plot.")
  }
  uniform <- check_flag(uniform, "uniform") && result$about$control$bootstrap > 0
  data <- result_table(result, level)[shown, ]
  band <- critical_value(result, level, uniform)[shown] * data$std.error
  data$band.low <- data$estimate - band
  data$band.high <- data$estimate + band
  by_intervention <- length(interventions) > 1 &&
    (length(ranges) == 1 || (length(interventions) > 4 && !is.null(class_parameter(result, interventions))))
  along <- check_choice(
    along %||% if (by_intervention) "parameter" else "range", "along", c("range", "parameter")
  )
  placed <- if (along == "range") {
    place_ranges(result, index$range[shown], index$intervention[shown], axis)
  } else {
    place_interventions(result, index$range[shown], index$intervention[shown])
  }
  data <- cbind(data, placed$data)
  data$ylab <- result$ranges[["ylab"]][index$range[shown]]
  data$panel <- factor(data$panel, unique(data$panel))
  c(placed[c("joined", "labels", "xlab")], list(
    data = few_panels(
      data[order(data$panel, data$x), ], if (along == "range") "intervention" else "range"
    ),
    ylab = paste("Effect on", result$about$outcome),
    # Whole changes are compared by size. A nudge's size is arbitrary, and measures differ in unit.
    shares_heights = is.null(data[["ylab"]]) &&
      all(vapply(result$interventions[interventions], function(intervention) isTRUE(intervention$is_whole), NA)),
    bands = paste(percent(level), c("pointwise", if (uniform) "uniform"))
  ))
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

place_ranges <- function(result, ranges, interventions, axis) {
  by_quantile <- check_choice(axis %||% result$about$scale, "axis",
                              c("quantile", "outcome")) == "quantile"
  ends <- result$ranges[ranges, if (by_quantile) c("tau1", "tau2") else c("from", "to")]
  scale <- if (by_quantile) paste("Quantile of", result$about$outcome) else result$about$outcome
  prefix <- if (length(result$about$treatments) == 1) paste0(treatment_words(result), ": ")
  panel <- paste0(prefix, vapply(result$interventions, function(m) m$title %||% m$label, ""))[interventions]
  distinct <- ends[!duplicated(ranges), ]
  distinct <- distinct[order(distinct[[1]]), ]
  if (all(distinct[-1, 1] >= distinct[-nrow(distinct), 2])) {
    data <- list(panel = panel, x = rowMeans(ends), from = ends[[1]], to = ends[[2]])
    return(list(data = data, joined = nrow(distinct) > 25, labels = NULL, xlab = scale))
  }
  # Nested ranges share one end, and are placed at the other.
  shared <- which(lengths(lapply(distinct, unique)) == 1)
  if (length(shared) == 1) {
    x <- ends[[3 - shared]]
    xlab <- paste0(
      scale, " (range ", c("from ", "up to ")[shared], number(distinct[1, shared]), ")"
    )
    return(list(data = list(panel = panel, x = x, from = x, to = x), joined = TRUE, labels = NULL,
                xlab = xlab))
  }
  is_as_asked <- by_quantile == (result$about$scale == "quantile")
  labels <- range_columns(result)[[if (is_as_asked) 1 else 2]]
  categories(ranges, labels, panel, scale)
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

place_interventions <- function(result, ranges, interventions) {
  scale <- if (result$about$scale == "quantile") paste(result$about$outcome, "quantiles") else
    result$about$outcome
  panel <- (result$ranges[["panel"]] %||% paste(scale, result$ranges$label))[ranges]
  parameter <- class_parameter(result, interventions)
  if (is.null(parameter)) {
    return(
      categories(interventions, intervention_labels(result$interventions), panel,
                 paste("Intervention on", treatment_words(result)))
    )
  }
  x <- unname(parameter$values)
  xlab <- paste0("Parameter \"", parameter$name, "\" of ",
                 result$interventions[[interventions[1]]]$family_name,
                 ", on ", result$interventions[[interventions[1]]]$treatment)
  list(
    data = list(panel = panel, x = x, from = x, to = x), joined = TRUE, labels = NULL, xlab = xlab
  )
}
