#' @rdname ocppe_sensitivity
#' @export
plot.ocppe_sensitivity <- function(x, range = NULL, intervention = 1, ...) {
  usable <- which(x$bounds$scale[seq_along(x$ranges)] >= 0)
  row <- pick_one(range %||% c(usable, 1)[1], x$ranges, "range") +
    length(x$ranges) * (pick_one(intervention, x$interventions, "intervention") - 1)
  bound <- x$bounds[row, ]
  if (!isTRUE(bound$scale * x$rho > 0)) {
    abort("argument", "The bounds of ", quotes(bound$term), " do not depend on the confounder, so ",
          "they have no contours. Pick another `range` or `intervention`, or a `rho` above 0.")
  }
  benchmarks <- x$benchmarks[x$benchmarks$term == bound$term, ]
  shares <- seq(0,
                min(0.95, 1.5 * max(0.02, bound$rv, x$c_y, x$c_d, benchmarks$c_y, benchmarks$c_d)),
                length.out = 120)
  side <- if (bound$estimate < 0) -1 else 1
  strength <- outer(shares, shares, function(c_d, c_y) confounding_strength(c_y, c_d, x$rho))
  values <- bound$estimate - side * strength * bound$scale
  plot_frame(list(
    xlim = c(0, max(shares)), ylim = c(0, max(shares)),
    xlab = paste("Share of the residual variation in", x$treatment, "explained (c_d)"),
    ylab = paste("Share for", x$outcome, "(c_y)"),
    main = paste0(if (side > 0) "Lower" else "Upper", " bound for ", marked(bound$term),
                  " (estimate ", number(bound$estimate, 3), ")")
  ))
  graphics::contour(shares, shares, values, levels = setdiff(pretty(values, 8), 0), add = TRUE,
                    col = "grey55", labcex = 0.75)
  graphics::contour(
    shares, shares, values, levels = 0, add = TRUE, col = colours$loss, lwd = 2, labcex = 0.9
  )
  marks <- list(x = c(x$c_d, benchmarks$c_d), y = c(x$c_y, benchmarks$c_y))
  graphics::points(marks, pch = c(19, rep(17, NROW(benchmarks))), col = colours$gain)
  size <- 0.85
  labels <- c("assumed", benchmarks$benchmark)
  left <- marks$x + graphics::strwidth("M", cex = size)
  heights <- label_heights(left, left + graphics::strwidth(labels, cex = size), marks$y,
                           1.6 * graphics::strheight("M", cex = size))
  graphics::segments(marks$x, marks$y, left, heights, col = colours$pointwise)
  graphics::text(left, heights, labels, adj = 0, col = colours$gain, cex = size, xpd = TRUE)
  invisible(x)
}

# Labels run from `left` to `right`. One that would overprint another moves a `step` above it.
label_heights <- function(left, right, heights, step) {
  placed <- integer()
  for (j in order(heights)) {
    beside <- placed[left[placed] < right[j] & right[placed] > left[j]]
    heights[j] <- max(heights[j], heights[beside] + step)
    placed <- c(placed, j)
  }
  heights
}
