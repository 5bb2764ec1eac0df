#' Plot the effects
#'
#' Draws the estimates with their pointwise and uniform bands and a line at zero: `plot()` in base
#' graphics, and `ggplot2::autoplot()` as a ggplot. Ranges that do not overlap are boxes as wide as
#' the range. Nested ranges, such as ever longer tails, are placed at the end that varies. Each
#' intervention gets a panel. A change to several doses is a curve for each range, over bars that
#' show the doses that people have.
#'
#' Any number of fits, or of other [results][ocppe-derived] of one kind, are overlaid, each with its
#' pointwise intervals: `plot(men, women)`, or with labels `plot(Men = a, Women = b)`. So are the
#' fits of [ocppe_compare()].
#'
#' Variable labels title the axes. In the outcome's units, a tail that would take most of the width
#' is cut short, and the axis says so.
#'
#' @param x,object A fit from [ocppe()].
#' @param axis `"quantile"`, or `"outcome"` for the outcome's units. By default the scale on which
#'   the ranges were given.
#' @param along `"range"`, or `"parameter"` to put the interventions on the horizontal axis, with a
#'   panel per range. By default the latter for a single range or a nudge of over four values.
#' @param range,intervention The ranges and interventions to show, by position or label. The
#'   uniform band is always over the whole fit.
#' @param level The confidence level.
#' @param uniform Whether to draw the uniform band.
#' @param type `"effects"`, or `"distribution"` for the outcome's CDF before and after a whole
#'   change, beside their difference with its bands.
#' @param ... Further results. For `plot()`, also arguments of [plot.default()] such as `main`.
#' @return `plot()` invisibly gives the data that it drew, and `autoplot()` a ggplot.
#' @examples
#' fit <- ocppe(bw ~ cigs | ., births_sim, nudge_shift(-1))
#' plot(fit)
#' plot(fit, axis = "outcome")
#'
#' caps <- ocppe(bw ~ cigs | ., births_sim, nudge(~ cigs - delta * pmax(cigs - cap, 0), cap = 3:15),
#'               ranges = c(0.05, 0.5, 0.95))
#' plot(caps)
#'
#' plot(ocppe(bw ~ cigs | ., mothers_sim, change_to(0)), type = "distribution")
#' if (requireNamespace("ggplot2", quietly = TRUE)) ggplot2::autoplot(caps)
#' @export
plot.ocppe <- function(x, axis = NULL, along = NULL, range = NULL, intervention = NULL,
                       level = 0.95, uniform = TRUE, ..., type = "effects") {
  given <- plot_arguments()
  if (length(given$results) > 1) {
    return(draw_overlay(overlay_plot(given), given$others))
  }
  fit <- open_fit(given$results[[1]], "x")
  if (is_distribution(type)) {
    return(draw_distribution(distribution_plot(fit, intervention, level, uniform), given$others))
  }
  arguments <- list(fit$estimates, axis, along, range, intervention, level, uniform)
  invisible(do.call(plot_result, c(arguments, given$others), quote = TRUE))
}

#' @export
plot.ocppe_compare <- function(x, ...) {
  invisible(do.call(plot.ocppe, c(unclass(x), list(...))))
}

#' @rdname ocppe-derived
#' @export
plot.ocppe_derived <- function(x, ...) {
  given <- plot_arguments()
  draw_derived(given)
}

draw_derived <- function(given) {
  if (length(given$results) > 1) {
    return(draw_overlay(overlay_plot(given), given$others))
  }
  refuse_type(given)
  result <- open_result(given$results[[1]])
  invisible(do.call(plot_result, c(list(result), given$rest), quote = TRUE))
}

# Once it is changed, it is drawn as any data frame is.
#' @export
plot.ocppe_frame <- function(x, ...) {
  if (!missing(x) && is.null(carried(x))) {
    return(NextMethod())
  }
  given <- plot_arguments()
  draw_derived(given)
}

refuse_type <- function(given) {
  if (identical(given$options[["type"]], "distribution")) {
    abort("argument",
          "`type = \"distribution\"` needs a single fit from ocppe(). Plot one of those.")
  }
}

is_distribution <- function(type) {
  check_choice(type, "type", c("effects", "distribution")) == "distribution"
}

plot_result <- function(result, axis = NULL, along = NULL, range = NULL, intervention = NULL,
                        level = 0.95, uniform = TRUE, ...) {
  plot <- effect_plot(result, axis, along, range, intervention, level, uniform)
  panels <- split(plot$data, plot$data$panel)
  if (length(panels) > 1) {
    old <- split_screen(length(panels))
    on.exit(graphics::par(old))
  }
  for (j in seq_along(panels)) {
    draw_effects(panels[[j]], plot, with_legend = j == 1, ...)
  }
  invisible(plot$data)
}

split_screen <- function(panels) {
  graphics::par(mfrow = rev(grDevices::n2mfrow(panels)), mar = c(3.6, 3.6, 2.2, 0.8),
                mgp = c(2.2, 0.7, 0))
}

# What stands for no effect: zero, one for ratios, and nothing for levels.
zero_line <- function(plot) {
  plot[["nulls"]] %||% 0
}

# Room for a legend.
with_headroom <- function(heights) {
  heights + c(0, 0.14 * diff(heights))
}

draw_effects <- function(data, plot, with_legend, ...) {
  heights <- panel_heights(data, plot)
  bars <- if (!is.null(plot[["spread"]])) dose_bars(plot$spread, heights)
  xlim <- range(plot$data$from, plot$data$to, plot[["base"]])
  labels <- if (!is.null(plot$labels)) fitted_labels(plot$labels, xlim)
  plot_frame(list(
    xlim = xlim, xlab = if (isTRUE(labels$is_wrapped)) "" else plot$xlab,
    ylim = with_headroom(range(heights, bars$low)),
    ylab = data[["ylab"]][1] %||% plot$ylab, main = as.character(data$panel[1]),
    cex.main = title_size(as.character(data$panel[1])),
    xaxt = if (is.null(plot$labels)) "s" else "n"
  ), ...)
  if (!is.null(labels)) draw_categories(labels)
  if (!is.null(bars)) {
    graphics::rect(bars$from, bars$low, bars$to, bars$high, col = colours$doses, border = NA)
  }
  band <- function(low, high, colour) {
    if (plot$joined) {
      graphics::polygon(c(data$x, rev(data$x)), c(low, rev(high)), col = colour, border = NA)
    } else {
      graphics::rect(data$from, low, data$to, high, col = colour, border = "white")
    }
  }
  band(data$band.low, data$band.high, colours$uniform)
  band(data$conf.low, data$conf.high, colours$pointwise)
  graphics::abline(h = zero_line(plot), lty = 2, col = colours$zero)
  for (base in plot[["base"]]) {
    graphics::points(base, 0, pch = 21, bg = "white", col = colours$estimate, lwd = 2)
    graphics::text(base, 0, "base", pos = 1, cex = 0.8, col = colours$zero, xpd = TRUE)
  }
  if (plot$joined) {
    graphics::lines(data$x, data$estimate, type = if (nrow(data) > 25) "l" else "o", pch = 20,
                    lwd = 2, col = colours$estimate)
  } else {
    graphics::segments(
      data$from, data$estimate, data$to, lwd = 2.5, lend = 1, col = colours$estimate
    )
  }
  if (with_legend) draw_legend(plot$bands)
}
