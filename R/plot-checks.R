#' @rdname ocppe_diagnose
#' @export
plot.ocppe_diagnosis <- function(x, intervention = 1, ...) {
  picked <- pick_one(intervention, x$representer$intervention, "intervention")
  label <- x$representer$intervention[picked]
  old <- graphics::par(mfrow = c(2, 2), mar = c(3.6, 3.6, 2.2, 0.8), mgp = c(2.2, 0.7, 0))
  on.exit(graphics::par(old))
  doses <- x[["doses"]][[label]]
  extra <- sum(!is.null(x$response), !is.null(doses))
  if (extra > 0) graphics::layout(matrix(c(if (extra == 1) 1, seq_len(4 + extra)), 2, byrow = TRUE))
  if (!is.null(x$response)) draw_response(x)
  if (!is.null(doses)) draw_doses(doses, x$treatment, label)
  draw_balance(x$balance[x$balance$intervention == label, ])
  values <- x$representer_quantiles[[picked]]
  plot_frame(list(xlim = 0:1, ylim = range(values), xlab = "Share of rows", ylab = "Value",
                  main = paste("Debiasing weights,", label)))
  graphics::abline(h = 0, lty = 2, col = colours$zero)
  graphics::lines(seq(0, 1, length.out = length(values)), values, col = colours$gain, lwd = 2)
  draw_against(x$calibration$fitted, x$calibration$observed, 0, list(
    main = "Calibration", xlab = "Fitted share",
    ylab = "Observed share"
  ))
  estimates <- x$estimates[x$estimates$intervention == label, ]
  draw_against(estimates$plugin, estimates$estimate, estimates$std.error, list(
    main = "Effect of debiasing", xlab = "Plug-in estimate", ylab = "Debiased (+/- 1 s.e.)"
  ))
  invisible(x)
}

draw_response <- function(diagnosis) {
  response <- diagnosis$response
  spread <- diagnosis$spread
  reach <- pointwise_critical(0.95) * response$std.error
  heights <- range(response$response - reach, response$response + reach)
  floor <- heights[1] - 0.3 * diff(heights)
  plot_frame(list(
    xlim = range(response$treatment), ylim = c(floor, heights[2]), xlab = diagnosis$treatment,
    ylab = paste("Mean of", diagnosis$outcome), main = "Response, given the controls"
  ))
  graphics::rect(spread$from, floor, spread$to,
                 floor + 0.27 * diff(heights) * spread$share / max(spread$share),
                 col = "grey75", border = "white")
  graphics::polygon(c(response$treatment, rev(response$treatment)),
                    c(response$response - reach, rev(response$response + reach)),
                    col = colours$uniform, border = NA)
  graphics::lines(response$treatment, response$response, col = colours$estimate, lwd = 2)
}

draw_doses <- function(doses, treatment, label) {
  plot_frame(list(xlim = range(doses$from, doses$to), xlab = treatment, ylab = "Share of rows",
                  ylim = with_headroom(range(0, doses$before, doses$after)),
                  main = paste("Treatment,", label)))
  middles <- (doses$from + doses$to) / 2
  graphics::rect(doses$from, 0, middles, doses$before, col = "grey65", border = NA)
  graphics::rect(middles, 0, doses$to, doses$after, col = colours$gain, border = NA)
  graphics::legend("top", c("before", "after"), fill = c("grey65", colours$gain), border = NA,
                   bty = "n", horiz = TRUE)
}

draw_balance <- function(balance) {
  gaps <- lapply(balance[c("before", "after")], function(gap) sort(abs(gap), decreasing = TRUE))
  rank <- seq_len(nrow(balance))
  plot_frame(list(xlim = c(1, max(rank, 2)), ylim = range(0, gaps), log = "x",
                  main = "Balance of the terms",
                  xlab = "Terms, from the largest gap", ylab = "Gap"))
  graphics::points(rank, gaps$before, col = colours$loss)
  graphics::points(rank, gaps$after, col = colours$gain, pch = 20)
  graphics::legend("topright", c("before debiasing", "after"), pch = c(1, 20), bty = "n",
                   col = c(colours$loss, colours$gain))
}

# Points that should lie on the diagonal.
draw_against <- function(x, y, errors, labels) {
  limits <- range(0, x, y - errors, y + errors, na.rm = TRUE)
  plot_frame(c(list(xlim = limits, ylim = limits), labels))
  graphics::abline(0, 1, lty = 2, col = colours$zero)
  graphics::segments(x, y - errors, x, y + errors, col = colours$pointwise)
  graphics::points(x, y, pch = 20, col = colours$gain)
}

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
