# Several fits in one plot.

# The `fits` among the arguments of a plot method, by their labels. A second or third without a name
# lands on `axis` or `along`. With them come the `options` that are left, and the `others` in
# `dots`.
plot_arguments <- function(call, frame, first, dots) {
  given <- intersect(c(first, "axis", "along", "range", "intervention"), names(call))
  values <- mget(given, frame)
  is_fit <- function(values) vapply(values, inherits, NA, "ocppe")
  fits <- c(values[is_fit(values) | given == first], dots[is_fit(dots)])
  own <- given[is_fit(values) | given == first]
  names(fits)[seq_along(own)] <- mapply(result_name, as.list(call)[own],
                                        paste("fit", seq_along(own)))
  list(fits = fits, options = values[!given %in% own], others = dots[!is_fit(dots)])
}

# As `effect_plot()`, with the `fit` of each estimate. Fits of one intervention each share a panel.
overlay_plot <- function(given, level, type) {
  if (is_distribution(type)) {
    abort("argument", "`type = \"distribution\"` shows one fit. Plot each by itself.")
  }
  options <- given$options
  plots <- lapply(given$fits, function(fit) {
    effect_plot(open_fit(fit)$estimates, options$axis, options$along %||% "range", options$range,
                options$intervention, level, FALSE)
  })
  scales <- lapply(given$fits, function(fit) result_scale(open_fit(fit)$estimates))
  axes <- lapply(plots, `[`, c("labels", "joined"))
  if (length(unique(axes)) > 1 || length(unique(scales)) > 1) {
    abort("argument", "The fits in one plot must have `ranges` of one kind. Plot each by itself.")
  }
  labels <- make.unique(ifelse(nzchar(names(plots)), names(plots), paste("fit", seq_along(plots))))
  data <- do.call(rbind,
                  unname(Map(function(plot, label) cbind(fit = label, plot$data), plots, labels)))
  data$fit <- factor(data$fit, labels)
  if (all(vapply(plots, function(plot) nlevels(plot$data$panel), 0L) == 1)) {
    data$panel <- factor(listing(unique(as.character(data$panel))))
  }
  room <- min(diff(sort(unique(plots[[1]]$data$x))), max(diff(range(data$from, data$to)), 1e-9))
  data$x <- data$x + 0.5 * room * (as.integer(data$fit) - (length(labels) + 1) / 2) / length(labels)
  palette <- unlist(colours[c("gain", "loss", "accent", "worse", "estimate", "pointwise", "zero")])
  c(list(data = data, colours = stats::setNames(rep_len(palette, length(labels)), labels),
         ylab = listing(unique(vapply(plots, `[[`, "", "ylab")))),
    plots[[1]][c("labels", "xlab", "bands")])
}

draw_overlay <- function(plot, others) {
  panels <- split(plot$data, plot$data$panel, drop = TRUE)
  if (length(panels) > 1) {
    old <- split_screen(length(panels))
    on.exit(graphics::par(old))
  }
  count <- length(plot$colours)
  shapes <- rep_len(c(16, 17, 15, 18), count)
  for (data in panels) {
    heights <- range(0, data$conf.low, data$conf.high)
    do.call(plot_frame, quote = TRUE, c(list(list(
      xlim = range(plot$data$from, plot$data$to, plot$data$x), xlab = plot$xlab,
      ylim = heights + c(0, 0.08 * (1 + ceiling(count / 3)) * diff(heights)),
      ylab = paste0(plot$ylab, " (", plot$bands, ")"), main = as.character(data$panel[1]),
      xaxt = if (is.null(plot$labels)) "s" else "n"
    )), others))
    if (!is.null(plot$labels)) graphics::axis(1, seq_along(plot$labels), plot$labels)
    graphics::abline(h = 0, lty = 2, col = colours$zero)
    graphics::segments(data$x, data$conf.low, y1 = data$conf.high, col = plot$colours[data$fit],
                       lwd = 2)
    graphics::points(data$x, data$estimate, col = plot$colours[data$fit], pch = shapes[data$fit])
    graphics::legend("topleft", names(plot$colours), col = plot$colours, pch = shapes, bty = "n",
                     ncol = min(count, 3), cex = 0.85)
  }
  invisible(plot$data)
}
