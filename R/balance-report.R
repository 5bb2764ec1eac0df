# Printing and plotting the balance.

balance_note <- paste("Standardised differences are those of the first side less the second,",
                      "before and after the fit's weights.")

# A difference under this is commonly taken as balanced.
balanced_difference <- 0.1

difference_cells <- function(values) {
  ifelse(is.na(values), "", fixed(values, 3))
}

#' @rdname ocppe_balance
#' @export
print.ocppe_balance <- function(x, ...) {
  say("Balance of the controls, for changes in ", x$treatment)
  labels <- unique(x$sides$intervention)
  for (label in utils::head(labels, 8)) {
    sides <- x$sides[x$sides$intervention == label, ]
    rows <- utils::head(x$differences[x$differences$intervention == label, ], most_printed)
    cat("\n")
    say(marked(label))
    print_columns(list(
      Side = marked(sides$side), Rows = big(sides$rows), Effective = big(round(sides$effective)),
      `Negative weights` = paste0(percent(sides$negative), " of rows, ",
                                  percent(sides$negative.weight), " of weight")
    ))
    cat("\n")
    if (nrow(rows) == 0) say("There are no controls.", indent = 2) else
      print_columns(list(Control = rows$control, Before = difference_cells(rows$before),
                         After = difference_cells(rows$after)))
  }
  is_cut <- length(labels) > 8 || nrow(x$differences) > most_printed * length(labels)
  print_notes(c(balance_note, if (is_cut) "There is more; see tidy()."))
  invisible(x)
}

#' @export
own_table.ocppe_balance <- function(x, style, layout, has_level) {
  labels <- unique(x$sides$intervention)
  controls <- unique(x$differences$control)
  body <- do.call(cbind, lapply(labels, function(label) {
    rows <- x$differences[x$differences$intervention == label, ]
    rows <- rows[match(controls, rows$control), ]
    sides <- x$sides[x$sides$intervention == label, ]
    cbind(c(difference_cells(rows$before), big(sides$rows)),
          c(difference_cells(rows$after), big(round(sides$effective))))
  }))
  sides <- vapply(split(x$sides$side, factor(x$sides$intervention, labels)), paste, "",
                  collapse = ", against ")
  list(
    corner = rbind("", "Control"), body = body,
    header = rbind(marked(rep(labels, each = 2)), rep(c("Before", "After"), length(labels))),
    stub = cbind(c(titled(controls, x[["titles"]]), "Rows, first side", "Rows, second side")),
    lead = c(paste0("Balance of the controls, for changes in ", x$treatment, "."),
             marked(paste0(labels, ": ", sides, "."))),
    notes = c(balance_note, "After the weights, rows are effective rows.")
  )
}

most_dots <- 30

#' @rdname ocppe_balance
#' @export
plot.ocppe_balance <- function(x, intervention = 1, ...) {
  labels <- unique(x$sides$intervention)
  label <- labels[pick_one(intervention, labels, "intervention")]
  rows <- x$differences[x$differences$intervention == label & !is.na(x$differences$before), ]
  if (nrow(rows) == 0) {
    abort("argument", "This fit has no control that varies, so there is no balance to plot.")
  }
  rows <- utils::tail(rows[order(pmax(abs(rows$before), abs(rows$after))), ], most_dots)
  chances <- x$chances[[label]]
  old <- split_screen(1 + !is.null(chances))
  on.exit(graphics::par(old))
  if (!is.null(chances)) draw_chances(chances, x$sides$side[x$sides$intervention == label])
  draw_differences(replace(rows, "control", list(titled(rows$control, x[["titles"]]))), label)
  invisible(rows)
}

draw_differences <- function(rows, label) {
  size <- min(0.9, 0.8 * graphics::par("pin")[2] / nrow(rows) / graphics::par("csi"))
  width <- max(graphics::strwidth(rows$control, "inches", size))
  size <- size * min(1, 0.4 * graphics::par("fin")[1] / width)
  margin <- max(graphics::strwidth(rows$control, "inches", size)) + 0.25
  graphics::par(mai = replace(graphics::par("mai"), 2, margin))
  places <- seq_len(nrow(rows))
  plot_frame(list(
    xlim = range(rows$before, rows$after, c(-1, 1) * balanced_difference), yaxt = "n", ylab = "",
    ylim = with_headroom(range(places) + c(-0.5, 0.5)), xlab = "Standardised difference",
    main = label, cex.main = title_size(label)
  ))
  graphics::axis(2, places, rows$control, las = 1, tick = FALSE, cex.axis = size, gap.axis = -1)
  graphics::abline(h = places, col = colours$muted)
  graphics::segments(-1:1 * balanced_difference, 0, y1 = nrow(rows) + 0.5, lty = c(3, 2, 3),
                     col = colours$zero)
  graphics::points(rows$before, places, col = colours$loss)
  graphics::points(rows$after, places, col = colours$gain, pch = 19)
  graphics::legend("top", c("before", "after"), pch = c(1, 19), col = c(colours$loss, colours$gain),
                   bty = "n", horiz = TRUE, cex = 0.85)
}

# One side's bars go up, and the other's down.
draw_chances <- function(chances, sides) {
  heights <- c(-max(chances$before), max(chances$after))
  title <- paste("Chance that", sides[1])
  plot_frame(list(xlim = 0:1, ylim = with_headroom(heights + c(0, 0.1) * diff(heights)), yaxt = "n",
                  xlab = "Given the controls", ylab = "Share of the side", main = title,
                  cex.main = title_size(title)))
  ticks <- pretty(heights)
  graphics::axis(2, ticks, percent(abs(ticks)))
  graphics::rect(chances$from, 0, chances$to, chances$after, col = colours$gain, border = "white")
  graphics::rect(chances$from, 0, chances$to, -chances$before, col = colours$accent,
                 border = "white")
  graphics::legend("topright", sides, fill = c(colours$gain, colours$accent), border = NA,
                   bty = "n", cex = 0.85)
}
