# Tables of the results that are not a fit's ranges, groups, measures or a policy.

# Quantile effects and predictions, from their columns, so that users may pick rows first. NULL for
# any other data frame.
frame_table <- function(frame, style, has_level) {
  result <- carried(frame)$estimates
  has_level <- has_level && style$intervals
  if (has_level && !is.null(result)) {
    bounds <- result_intervals(result, NULL, style$level, attr(frame, "uniform"))
    frame[c("conf.low", "conf.high")] <- matrix_columns(unname(bounds))
  } else {
    style["level"] <- list(NULL)
  }
  is_quantiles <- "tau" %in% names(frame)
  needed <- c("intervention", "estimate", "std.error", "conf.low", "conf.high",
              if (is_quantiles) c("quantile", "p.value") else c("delta", "baseline", "term"))
  if (!all(needed %in% names(frame)) || nrow(frame) == 0) {
    return(NULL)
  }
  if (has_level && is.null(result)) {
    warn("unused_argument", "This data frame holds only its own intervals, so `level` is ignored. ",
         "Give `level` to ocppe_uqpe() or predict().")
  }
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
  table$lead <- c(table$lead, if (!is.null(result)) result_remarks(result))
  table
}

sensitivity_table <- function(x, style) {
  bounds <- x$bounds
  show <- number_formatter(10 * bounds$std.error, style$digits)
  share <- function(values) ifelse(is.na(values), "", paste0(fixed(100 * values, 1), "%"))
  header <- c("Estimate", "Bounds", paste(percent(x$level), "interval"), "RV", "RV int.")
  body <- cbind(show(bounds$estimate), span_cells(bounds$lower, bounds$upper, show),
                span_cells(bounds$conf.low, bounds$conf.high, show), share(bounds$rv),
                share(bounds$rv.interval))
  for (name in unique(x$benchmarks$benchmark)) {
    rows <- x$benchmarks[x$benchmarks$benchmark == name, ][seq_len(nrow(bounds)), ]
    header <- c(header, paste("As", name))
    body <- cbind(body, span_cells(rows$lower, rows$upper, show))
  }
  list(
    corner = rbind("Range"), header = rbind(header, deparse.level = 0),
    stub = cbind(marked(bounds$term)), body = body,
    lead = paste0("Bounds on the effects of ", x$treatment, " on ", x$outcome, " under a hidden ",
                  "confounder with c_y = ", percent(x$c_y), ", c_d = ", percent(x$c_d),
                  " and rho = ", number(x$rho), "."),
    notes = c(robustness_note,
              if (!is.null(x$benchmarks)) "As: bounds for a confounder as strong as that control.")
  )
}

test_table <- function(test) {
  list(corner = rbind("Test"), header = rbind(c(names(test$statistic), "Contrasts", "p-value")),
       stub = rbind(sub("^Bootstrap test of ", "", test$method)),
       body = rbind(c(number(test$statistic), big(test$parameter), fixed(test$p.value, 3))),
       lead = paste0("Bootstrap test for ", test$data.name, "."))
}
