# The outcome's distribution before and after a whole change.

# `data` has a row for each slice, at the outcome `x` where the present CDF equals its mean there.
# Those at the positions `shown` are drawn. All shares are in percent.
distribution_plot <- function(fit, intervention, level, uniform) {
  interventions <- fit$estimates$interventions
  changes <- which(vapply(interventions, is_whole_change, NA))
  j <- if (is.null(intervention)) changes[1] else
    pick_one(intervention, intervention_labels(interventions), "intervention")
  distribution <- fit_outcome(fit)
  need_quantiles(fit, distribution)
  if (!j %in% changes) {
    abort("argument", "`type = \"distribution\"` needs a whole change. Fit one with change_to().")
  }
  whole <- range_table(as_ranges(0:1), distribution)
  estimators <- world_estimators(fit, whole, distribution, "This plot")
  curve <- estimators[[1]]$nuisances$plan$whole$curve
  levels <- curve$means
  readings <- read_worlds(estimators, function(x) 100 * x[1 + seq_along(levels)], whole,
                          distribution)
  scored <- score_readings(readings, interventions[j])
  uniform <- check_flag(uniform, "uniform") && fit$request$control$bootstrap > 0
  result <- make_result(about_fit("measures", fit$request, fit$sample),
                        as_readings(list(label = as.character(seq_along(levels))), "measure"),
                        interventions[j], scored$estimate, kept_scores(scored))
  table <- result_table(result, level)
  reach <- critical_value(result, level, uniform) * table$std.error
  after <- 100 * (levels + readings$worlds[[interventions[[j]]$moves]]$slices)
  data <- data.frame(
    x = distribution$spread$origin +
      spread_quantiles(outcome_mixture(distribution)$spread, outcome_mixture(curve)$means),
    before = after - table$estimate, after = after,
    table[c("estimate", "std.error", "conf.low", "conf.high")],
    band.low = table$estimate - reach, band.high = table$estimate + reach
  )
  shown <- near_points(data$x)
  outcome <- outcome_title(fit$estimates)
  list(
    data = data, shown = shown, outcome = outcome, ylab = NULL,
    xlab = if (length(shown) < nrow(data)) cut_tail_label(outcome) else outcome,
    titles = c("Share at or under (%)", paste0("Change, in points: ", interventions[[j]]$label)),
    colours = stats::setNames(c(colours$zero, colours$loss),
                              if (has_start(interventions[[j]])) side_names(interventions[[j]]) else
                                c("now", "after")),
    bands = paste(percent(level), c("pointwise", if (uniform) "uniform"))
  )
}

draw_distribution <- function(plot, others) {
  data <- plot$data[plot$shown, ]
  old <- split_screen(2)
  on.exit(graphics::par(old))
  title <- paste("Distribution of", plot$outcome)
  do.call(plot_frame, quote = TRUE, c(list(list(
    xlim = range(data$x), ylim = range(0, 100, data$after), xlab = plot$xlab, ylab = plot$titles[1],
    main = title, cex.main = title_size(title)
  )), others[names(others) != "ylim"]))
  graphics::matlines(data$x, data[c("before", "after")], col = plot$colours, lty = 2:1, lwd = 2)
  graphics::legend("topleft", names(plot$colours), col = plot$colours, lty = 2:1, lwd = 2,
                   bty = "n")
  difference <- cbind(data, panel = plot$titles[2], from = data$x, to = data$x)
  shown <- list(data = difference, joined = TRUE, xlab = plot$xlab, ylab = "Points",
                bands = plot$bands)
  do.call(draw_effects, c(list(difference, shown, with_legend = TRUE), others), quote = TRUE)
  invisible(plot$data)
}
