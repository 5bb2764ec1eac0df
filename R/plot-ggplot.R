# The plots of a fit as ggplots.

#' @rdname plot.ocppe
#' @exportS3Method ggplot2::autoplot
autoplot.ocppe <- function(object, axis = NULL, along = NULL, # nolint: object_name_linter.
                           range = NULL, intervention = NULL, level = 0.95, uniform = TRUE, ...,
                           type = "effects") {
  given <- plot_arguments()
  do.call(warn_unused, c(given$others, list(.method = autoplot.ocppe)))
  if (length(given$results) > 1) {
    return(overlay_ggplot(overlay_plot(given)))
  }
  fit <- open_fit(given$results[[1]], "object")
  if (is_distribution(type)) {
    return(distribution_ggplot(distribution_plot(fit, intervention, level, uniform)))
  }
  effects_ggplot(effect_plot(fit$estimates, axis, along, range, intervention, level, uniform))
}

#' @rdname ocppe-derived
#' @exportS3Method ggplot2::autoplot
autoplot.ocppe_derived <- function(object, ...) { # nolint: object_name_linter.
  given <- plot_arguments()
  rest <- given$rest
  is_known <- (names(rest) %||% character(length(rest))) %in% c("", names(formals(effect_plot)))
  refuse_type(given)
  do.call(warn_unused, c(rest[!is_known], list(.method = effect_plot)))
  if (length(given$results) > 1) {
    return(overlay_ggplot(overlay_plot(given)))
  }
  result <- open_result(given$results[[1]], "object")
  plot <- do.call(effect_plot, c(list(result), rest[is_known]))
  effects_ggplot(own_axes(given$results[[1]], plot))
}

mapped <- function(..., fill = NULL) {
  do.call(ggplot2::aes, c(lapply(c(...), as.name), fill = fill))
}

# The layers that all plots end with.
finishing <- function(plot) {
  list(
    if (!is.null(plot$labels)) category_scale(plot),
    full_scales(plot$data$x, c(plot$data$conf.low, plot$data$conf.high)),
    ggplot2::facet_wrap("panel", scales = if (isTRUE(plot$shares_heights)) "fixed" else "free_y"),
    ggplot2::labs(x = plot$xlab, y = plot$ylab),
    ggplot2::theme_minimal(),
    ggplot2::theme(legend.position = "bottom")
  )
}

band_fills <- function(plot) {
  fills <- c(colours$pointwise, colours$uniform)[seq_along(plot$bands)]
  ggplot2::scale_fill_manual(NULL, values = stats::setNames(fills, plot$bands))
}

effects_ggplot <- function(plot) {
  band <- function(low, high, label) {
    if (plot$joined) {
      return(ggplot2::geom_ribbon(mapped(x = "x", ymin = low, ymax = high, fill = label)))
    }
    ggplot2::geom_rect(mapped(xmin = "from", xmax = "to", ymin = low, ymax = high, fill = label),
                       colour = "white")
  }
  estimates <- if (plot$joined) {
    ggplot2::geom_line(mapped(x = "x", y = "estimate"), colour = colours$estimate)
  } else {
    ggplot2::geom_segment(mapped(x = "from", xend = "to", y = "estimate", yend = "estimate"),
                          colour = colours$estimate)
  }
  ggplot2::ggplot(plot$data) + list(
    if (length(plot$bands) > 1) band("band.low", "band.high", plot$bands[2]),
    band("conf.low", "conf.high", plot$bands[1]),
    if (length(plot$nulls) > 0) {
      ggplot2::geom_hline(yintercept = plot$nulls, linetype = 2, colour = colours$zero)
    },
    if (!is.null(plot[["spread"]])) dose_layer(plot), estimates, band_fills(plot), finishing(plot)
  ) + if (!is.null(plot[["base"]])) base_layers(plot$base)
}

base_layers <- function(base) {
  mark <- function(...) ggplot2::annotate(x = base, y = 0, ...)
  list(mark("point", shape = 21, fill = "white", colour = colours$estimate, size = 2),
       mark("text", label = "base", vjust = 2, size = 2.6, colour = colours$zero))
}

dose_layer <- function(plot) {
  bars <- lapply(split(plot$data, plot$data$panel), function(data) {
    cbind(dose_bars(plot$spread, panel_heights(data, plot)), panel = data$panel[1])
  })
  ggplot2::geom_rect(mapped(xmin = "from", xmax = "to", ymin = "low", ymax = "high"),
                     do.call(rbind, bars), fill = colours$doses)
}

overlay_ggplot <- function(plot) {
  ggplot2::ggplot(plot$data) + list(
    if (length(plot$nulls) > 0) {
      ggplot2::geom_hline(yintercept = plot$nulls, linetype = 2, colour = colours$zero)
    },
    ggplot2::geom_pointrange(mapped(x = "x", y = "estimate", ymin = "conf.low", ymax = "conf.high",
                                     colour = "fit", shape = "fit")),
    ggplot2::scale_shape_manual(plot$bands, values = overlay_shapes(plot)),
    ggplot2::scale_colour_manual(plot$bands, values = plot$colours), finishing(plot)
  )
}

distribution_ggplot <- function(plot) {
  data <- plot$data[plot$shown, ]
  panel <- function(j) factor(plot$titles[j], plot$titles)
  curves <- data.frame(x = data$x, y = c(data$before, data$after), panel = panel(1),
                       curve = factor(rep(names(plot$colours), each = nrow(data)),
                                      names(plot$colours)))
  data$panel <- panel(2)
  band <- function(low, high, label) {
    ggplot2::geom_ribbon(mapped(x = "x", ymin = low, ymax = high, fill = label), data)
  }
  ggplot2::ggplot() + list(
    ggplot2::geom_line(mapped(x = "x", y = "y", colour = "curve"), curves),
    if (length(plot$bands) > 1) band("band.low", "band.high", plot$bands[2]),
    band("conf.low", "conf.high", plot$bands[1]),
    ggplot2::geom_hline(yintercept = 0, linetype = 2, colour = colours$zero),
    ggplot2::geom_line(mapped(x = "x", y = "estimate"), data, colour = colours$estimate),
    ggplot2::scale_colour_manual(NULL, values = plot$colours), band_fills(plot), finishing(plot)
  )
}
