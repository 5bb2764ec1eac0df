# Quantile effects and predictions, from their columns, so that users may pick rows first. NULL for
# any other data frame.
#' @export
own_table.data.frame <- function(x, style, layout, has_level) {
  own <- if ("tau" %in% names(x)) c("quantile", "p.value") else c("delta", "baseline", "term")
  needed <- c("intervention", "estimate", "std.error", "conf.low", "conf.high", own)
  if (!all(needed %in% names(x)) || nrow(x) == 0) {
    return(NULL)
  }
  result <- carried(x)$estimates
  has_level <- has_level && style$intervals
  if (has_level && !is.null(result)) {
    bounds <- result_intervals(result, NULL, style$level, attr(x, "uniform"))
    x[c("conf.low", "conf.high")] <- matrix_columns(unname(bounds))
  } else {
    if (has_level) {
      warn("unused_argument", "This data frame holds only its own intervals, so `level` is ",
           "ignored. Give `level` to ocppe_uqpe() or predict().")
    }
    style["level"] <- list(NULL)
  }
  table <- frame_table(x, style)
  table$lead <- c(table$lead, if (!is.null(result)) result_remarks(result))
  table
}

frame_table <- function(frame, style) {
  is_quantiles <- "tau" %in% names(frame)
  style[c("bootstrap", "stars")] <- list(FALSE, style$stars && is_quantiles)
  if (style$stars && style$alternative != "two.sided") {
    is_along <- (frame$estimate > 0) == (style$alternative == "greater")
    frame$p.value <- ifelse(is_along, frame$p.value / 2, 1 - frame$p.value / 2)
  }
  show <- number_formatter(frame$std.error, style$digits)
  labels <- if (is_quantiles) {
    cbind(Intervention = frame$intervention, Level = number(frame$tau, 7),
          Quantile = number(frame$quantile))
  } else {
    cbind(Range = marked(frame$term), delta = number(frame$delta), Now = show(frame$baseline))
  }
  blocks <- lapply(seq_len(nrow(frame)), function(j) estimate_cells(frame[j, ], show, style))
  table <- new_table(rbind(colnames(labels)), rbind(if (is_quantiles) "Effect" else "Predicted"),
                     asplit(labels, 1), blocks, inference_notes(list(list()), "", style))
  table$lead <- if (is_quantiles) "Effects on the outcome's quantiles." else
    "Each range's mean outcome, now and after a change of size delta."
  table
}
