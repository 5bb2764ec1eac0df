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
    ylab = paste("Mean of", diagnosis$outcome), main = "Response, given the controls",
    xaxt = if (is.null(response[["label"]])) "s" else "n"
  ))
  if (!is.null(response[["label"]])) graphics::axis(1, response$treatment, response$label)
  graphics::rect(spread$from, floor, spread$to,
                 floor + 0.27 * diff(heights) * spread$share / max(spread$share),
                 col = "grey75", border = "white")
  # A level or a step stands apart from any curve.
  is_step <- diagnosis[["steps"]] %||% logical(nrow(response))
  response[c("low", "high")] <- list(response$response - reach, response$response + reach)
  curve <- response[!is_step, ]
  steps <- response[is_step, ]
  graphics::polygon(c(curve$treatment, rev(curve$treatment)), c(curve$low, rev(curve$high)),
                    col = colours$uniform, border = NA)
  graphics::lines(curve$treatment, curve$response, col = colours$estimate, lwd = 2)
  graphics::segments(steps$treatment, steps$low, y1 = steps$high, col = colours$pointwise, lwd = 3)
  graphics::points(steps$treatment, steps$response, pch = 20, col = colours$estimate)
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
