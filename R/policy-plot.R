most_plotted_groups <- 30

#' @rdname ocppe_policy-methods
#' @export
plot.ocppe_policy <- function(x, ...) {
  given <- plot_arguments()
  if (length(given$results) > 1) {
    return(draw_derived(given))
  }
  policy <- open_policy(given$results[[1]])
  old <- graphics::par(c("mar", "mfrow", "cex"))
  on.exit(graphics::par(old))
  if (policy$kind == "tree") {
    draw_tree(policy)
  } else if (lists_every_rule(policy)) {
    draw_rules(policy)
  } else {
    draw_groups(policy)
  }
  invisible(given$results[[1]])
}

#' @export
own_axes.ocppe_policy <- function(x, plot) {
  policy <- open_policy(x)
  plot$ylab <- gain_label(policy)
  if (lists_every_rule(policy)) {
    plot$key <- policy$groups$group
    if (plot$along == "parameter") plot$xlab <- "Rule (a 1 nudges the group in that position)"
  }
  plot
}

# A left margin that fits `labels`, and the text size at which they take at most 40% of the width.
label_margin <- function(labels) {
  width <- max(graphics::strwidth(labels, "inches", cex = 1))
  size <- min(0.85, 0.4 * graphics::par("din")[1] / width)
  list(size = size, lines = max(4.5, size * width / graphics::par("csi") + 1.5))
}

gain_label <- function(policy) {
  word <- gain_word(policy)
  paste(if (policy$cost != 0) paste("Net", tolower(word)) else word, "in", policy$outcome)
}

rule_colours <- function(rules) {
  by_sign <- ifelse(rules$estimate >= 0, colours$gain, colours$worse)
  ifelse(rules$best, colours$accent, ifelse(rules$feasible, by_sign, "grey70"))
}

# The rules from best to worst: their gains above, and below them the groups that they nudge.
draw_rules <- function(policy) {
  rules <- tidy(policy)
  order <- order(-rules$estimate)
  rules <- rules[order, ]
  nudged <- cell_rules(policy$groups$nudge)[order, , drop = FALSE]
  x <- seq_len(nrow(rules))
  groups <- rev(seq_len(ncol(nudged)))
  margin <- label_margin(policy$groups$group)
  graphics::layout(matrix(1:2), heights = c(9, 2 + length(groups) / 2))
  graphics::par(mar = c(0.3, margin$lines, 2.5, 1))
  heights <- range(
    0, rules$conf.low, rules$conf.high, rules$band.low, rules$band.high, na.rm = TRUE
  )
  plot_frame(list(xlim = range(x) + c(-0.5, 0.5), ylim = heights + c(0, 0.15 * diff(heights)),
                  xaxt = "n",
                  xlab = "", ylab = gain_label(policy),
                  main = paste("Rules for", policy_target(policy))))
  graphics::rect(x - 0.38, 0, x + 0.38, rules$estimate, col = rule_colours(rules), border = NA)
  graphics::segments(x, rules$band.low, x, rules$band.high)
  graphics::segments(x, rules$conf.low, x, rules$conf.high, lwd = 3, lend = 1)
  graphics::abline(h = 0, col = colours$zero)
  keys <- c(
    paste(percent(policy$level), c("pointwise", "uniform")), if (!all(rules$feasible)) "over budget"
  )
  graphics::legend("topright", keys, lwd = c(3, 1, 8), col = c("black", "black", "grey70"),
                   bty = "n", cex = 0.8, horiz = TRUE, seg.len = 1)
  graphics::par(mar = c(2, margin$lines, 0, 1))
  plot_frame(list(xlim = range(x) + c(-0.5, 0.5), ylim = c(0.5, length(groups) + 0.5), axes = FALSE,
                  ann = FALSE))
  on <- ifelse(rules$best, colours$accent, colours$estimate)[row(nudged)]
  y <- groups[col(nudged)]
  graphics::rect(row(nudged) - 0.38, y - 0.4, row(nudged) + 0.38, y + 0.4, border = NA,
                 col = ifelse(nudged == 1, on, colours$muted))
  # The best rule may nudge nobody, and then has nothing to fill.
  graphics::rect(x[rules$best] - 0.46, 0.52, x[rules$best] + 0.46, length(groups) + 0.48,
                 border = colours$accent, lwd = 2)
  graphics::mtext(policy$groups$group, 2, at = groups, las = 1, cex = margin$size)
  graphics::mtext(
    "Filled: the groups that a rule nudges. Orange: the best rule.", 1, 0.5, cex = 0.8
  )
}

# With too many groups to list the rules, the groups that matter most.
draw_groups <- function(policy) {
  groups <- policy$groups
  groups$reach <- pointwise_critical(policy$level, policy$freedom$groups) * groups$std.error
  groups <- utils::head(groups[order(-abs(groups$estimate), na.last = NA), ], most_plotted_groups)
  if (nrow(groups) == 0) {
    abort("empty_range", "No group lies in enough clusters for a gain, so there is nothing to ",
          "plot. Use coarser groups in `by`.")
  }
  groups <- groups[order(groups$estimate), ]
  y <- seq_len(nrow(groups))
  reach <- groups$reach
  margin <- label_margin(groups$group)
  graphics::par(mar = c(4.2, margin$lines, 2.5, 1))
  plot_frame(list(
    xlim = range(0, groups$estimate - reach, groups$estimate + reach), ylim = range(y), yaxt = "n",
    xlab = paste0(gain_label(policy), ", with ", percent(policy$level), " intervals"), ylab = "",
    main = if (nrow(groups) < nrow(policy$groups)) {
      paste("The", nrow(groups), "of", nrow(policy$groups), "groups that matter most")
    } else {
      policy_target(policy)
    }
  ))
  colour <- ifelse(groups$nudge, colours$gain, colours$loss)
  graphics::abline(v = 0, lty = 2, col = colours$zero)
  graphics::segments(groups$estimate - reach, y, groups$estimate + reach, col = colour)
  graphics::points(groups$estimate, y, pch = ifelse(groups$nudge, 19, 1), col = colour)
  graphics::mtext(groups$group, 2, 0.5, at = y, las = 1, cex = min(margin$size, 20 / nrow(groups)))
  graphics::legend("bottomright", c("nudged", "left alone"), pch = c(19, 1), bty = "n",
                   col = c(colours$gain, colours$loss), cex = 0.85)
}

draw_tree <- function(policy) {
  groups <- policy$groups
  show <- number_formatter(groups$std.error)
  leaves <- paste0(ifelse(groups$nudge, "Nudge", "Leave alone"), "\n", percent(groups$share),
                   " of people\ngain ", show(groups$estimate), "\n(", show(groups$std.error), ")")
  graphics::par(mar = c(2, 0.5, 2.5, 0.5))
  plot_frame(list(xlim = c(0.5, nrow(groups) + 0.5), ylim = c(-0.45, 2.2), axes = FALSE, xlab = "",
                  ylab = "", main = paste("Whom to nudge, for", policy_target(policy))))
  size <- min(0.95, 0.8 / max(graphics::strwidth(leaves)))
  box <- function(x, y, text, fill, ink = "black") {
    half <- c(graphics::strwidth(text, cex = size), graphics::strheight(text, cex = size)) / 2 +
      graphics::strheight("M", "inches") * graphics::xyinch(0.6)
    graphics::rect(
      x - half[1], y - half[2], x + half[1], y + half[2], col = fill, border = colours$zero
    )
    graphics::text(x, y, text, cex = size, col = ink)
  }
  count <- function(node) length(tree_leaves(node)$nudge)
  place <- function(node, first, level) {
    c(first + (count(node) - 1) / 2, if (is.null(node$cut)) 0 else level)
  }
  draw <- function(node, first, level) {
    here <- place(node, first, level)
    if (is.null(node$cut)) {
      return(box(first, 0, leaves[first], if (node$nudge) colours$gain else colours$muted,
                 if (node$nudge) "white" else "black"))
    }
    for (side in list(list(node$left, first, "yes", 2),
                      list(node$right, first + count(node$left), "no", 4))) {
      there <- place(side[[1]], side[[2]], level - 1)
      graphics::segments(here[1], here[2], there[1], there[2], col = colours$zero)
      graphics::text(0.6 * here[1] + 0.4 * there[1], 0.6 * here[2] + 0.4 * there[2], side[[3]],
                     pos = side[[4]], cex = size)
      draw(side[[1]], side[[2]], level - 1)
    }
    box(here[1], here[2], paste0(node$words[1], "?"), "white")
  }
  draw(policy$rule$tree, 1, 2)
  graphics::mtext(
    paste(gain_label(policy), "from nudging the leaf, with its standard error"), 1, 0.5, cex = 0.8
  )
}
