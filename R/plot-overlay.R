# Several results in one plot.

plot_options <- c("axis", "along", "range", "intervention", "level", "uniform", "type")

# The `results` among the arguments of the plot method that calls this, by their labels and in the
# order written, and the `rest`. R hands a result to any argument that is free or fits its name.
plot_arguments <- function() {
  method <- sys.function(sys.parent())
  frame <- parent.frame()
  written <- as.list(match.call(function(...) NULL, sys.call(sys.parent()),
                                envir = parent.frame(2)))[-1]
  names <- names(written) %||% character(length(written))
  numbered <- as.call(c(quote(plot), stats::setNames(as.list(seq_along(written)), names)))
  places <- as.list(match.call(method, numbered))[-1]
  own <- intersect(names(places), names(formals(method)))
  values <- c(mget(own, frame), eval(quote(list(...)), frame))
  values <- values[order(unlist(c(places[own], places[!names(places) %in% own])))]
  is_drawn <- vapply(values, inherits, NA, result_classes)
  labels <- mapply(result_name, written, paste("fit", cumsum(is_drawn)))
  labels <- ifelse(startsWith(labels, ".."), paste("fit", cumsum(is_drawn)), labels)
  labels <- ifelse(names %in% c("", names(formals(method))[1]), labels, names)
  rest <- values[!is_drawn]
  list(results = stats::setNames(values[is_drawn], labels[is_drawn]), rest = rest,
       options = rest[names(rest) %in% plot_options], others = rest[!names(rest) %in% plot_options])
}

# As `effect_plot()`, with the `fit` of each estimate. Results of one panel each share it.
overlay_plot <- function(given) {
  options <- given$options
  if (is_distribution(options[["type"]] %||% "effects")) {
    abort("argument", "`type = \"distribution\"` shows one fit. Plot each by itself.")
  }
  labels <- make.unique(names(given$results))
  results <- Map(open_result, given$results, labels)
  # A panel's title would show one result's baseline.
  results <- lapply(results, function(result) {
    result$readings$now <- NA_real_
    result
  })
  are_fits <- all(vapply(given$results, inherits, NA, "ocppe"))
  along <- options[["along"]] %||% if (are_fits) "range"
  plots <- lapply(results, effect_plot, options[["axis"]], along, options[["range"]],
                  options[["intervention"]], options[["level"]] %||% 0.95, FALSE)
  plots <- Map(own_axes, given$results, plots)
  check_overlay(plots, results)
  categories <- shared_categories(plots)
  data <- do.call(rbind, unname(Map(overlaid_data, plots, labels, list(categories))))
  data$fit <- factor(data$fit, labels)
  if (all(vapply(plots, function(plot) nlevels(plot$data$panel), 0L) == 1)) {
    data$panel <- factor(listing(unique(as.character(data$panel))))
  }
  gaps <- unlist(lapply(plots, function(plot) diff(sort(unique(plot$data$x)))))
  room <- min(gaps, max(diff(range(data$from, data$to)), 1e-9))
  data$x <- data$x + 0.5 * room * (as.integer(data$fit) - (length(labels) + 1) / 2) / length(labels)
  c(list(data = data, colours = stats::setNames(overlay_colours(length(labels)), labels),
         labels = categories), overlay_axes(plots, results), plots[[1]][c("bands", "nulls")])
}

check_overlay <- function(plots, results) {
  remedy <- "Plot each by itself, or set them in ocppe_table()."
  kinds <- Map(function(plot, result) {
    list(result_scale(result), plot$along, is.null(plot$labels), plot$nulls)
  }, plots, results)
  if (length(unique(kinds)) > 1) {
    abort("argument", "The results in one plot must be of one kind, with `ranges` of one kind. ",
          remedy)
  }
  if (length(unique(Filter(length, lapply(plots, `[[`, "key")))) > 1) {
    abort("argument", "These policies have different groups in `by`, so one rule's label would ",
          "stand for different people. ", remedy)
  }
}

# The titles of the axes, which must hold for all `results`.
overlay_axes <- function(plots, results) {
  outcomes <- unique(vapply(results, outcome_title, ""))
  xlabs <- vapply(plots, `[[`, "", "xlab", USE.NAMES = FALSE)
  ylabs <- unique(vapply(plots, `[[`, "", "ylab"))
  if (length(outcomes) > 1) {
    xlabs <- sub(outcomes[1], "the outcome", xlabs[1], fixed = TRUE)
    outcomes <- "the outcome"
  }
  # The longest says so if a tail is cut.
  list(xlab = xlabs[which.max(nchar(xlabs))],
       ylab = if (length(ylabs) == 1) ylabs else paste("Estimate for", outcomes))
}

# Those of all `plots`, in order if they are numbers such as times. NULL for an axis of numbers.
shared_categories <- function(plots) {
  labels <- unique(entries_of(plots, "labels"))
  numbers <- suppressWarnings(as.double(labels))
  if (anyNA(numbers)) labels else labels[order(numbers)]
}

overlaid_data <- function(plot, label, categories) {
  data <- cbind(fit = label, plot$data)
  if (!is.null(categories)) {
    places <- c("x", "from", "to")
    data[places] <- data[places] + match(plot$labels[data$x], categories) - data$x
  }
  data
}

overlay_colours <- function(count) {
  palette <- unlist(colours[c("gain", "loss", "accent", "worse", "estimate", "pointwise", "zero")])
  if (count <= length(palette)) palette[seq_len(count)] else grDevices::hcl.colors(count, "Dark 3")
}

overlay_shapes <- function(plot) {
  stats::setNames(rep_len(c(16, 17, 15, 18), length(plot$colours)), names(plot$colours))
}

draw_overlay <- function(plot, others) {
  panels <- split(plot$data, plot$data$panel, drop = TRUE)
  if (length(panels) > 1) {
    old <- split_screen(length(panels))
    on.exit(graphics::par(old))
  }
  shapes <- overlay_shapes(plot)
  xlim <- range(plot$data$from, plot$data$to, plot$data$x)
  widest <- max(graphics::strwidth(names(shapes), "inches", 0.85)) + 0.3
  across <- max(min(length(shapes), floor(graphics::par("pin")[1] / widest)), 1)
  # The share of the height that the legend takes.
  room <- min((0.5 + ceiling(length(shapes) / across)) * 0.85 * graphics::par("csi") /
                graphics::par("pin")[2], 0.6)
  for (j in seq_along(panels)) {
    data <- panels[[j]]
    heights <- range(plot$nulls, data$conf.low, data$conf.high)
    title <- as.character(data$panel[1])
    do.call(plot_frame, quote = TRUE, c(list(list(
      xlim = xlim, xlab = plot$xlab,
      ylim = heights + c(0, (j == 1) * room / (1 - room) * diff(heights)),
      ylab = paste0(data[["ylab"]][1] %||% plot$ylab, " (", plot$bands, ")"), main = title,
      cex.main = title_size(title), xaxt = if (is.null(plot$labels)) "s" else "n"
    )), others))
    if (!is.null(plot$labels)) draw_categories(fitted_labels(plot$labels, xlim))
    graphics::abline(h = plot$nulls, lty = 2, col = colours$zero)
    graphics::segments(data$x, data$conf.low, y1 = data$conf.high, col = plot$colours[data$fit],
                       lwd = 2)
    graphics::points(data$x, data$estimate, col = plot$colours[data$fit], pch = shapes[data$fit])
    if (j == 1) {
      graphics::legend("topleft", names(shapes), col = plot$colours, pch = shapes, bty = "n",
                       ncol = across, cex = 0.85)
    }
  }
  invisible(plot$data)
}
