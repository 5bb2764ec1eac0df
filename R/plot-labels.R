# Making labels fit a panel.

# R leaves out labels that would touch. So these are wrapped, and shrunk to a `size` at which they
# fit a panel that runs over `xlim`.
fitted_labels <- function(labels, xlim) {
  room <- 0.9 * graphics::par("pin")[1] / diff(xlim)
  width <- function(text) max(graphics::strwidth(text, "inches"))
  is_wrapped <- width(labels) > room
  if (is_wrapped) labels <- in_two_lines(labels)
  list(text = labels, size = min(1, room / width(labels)), is_wrapped = is_wrapped)
}

draw_categories <- function(labels) {
  graphics::axis(1, seq_along(labels$text), labels$text, gap.axis = -1, padj = 1,
                 mgp = c(0, 0.1, 0), cex.axis = labels$size)
}

# Each label, broken nearest to its middle: between two of its parts, or else at any space.
in_two_lines <- function(labels) {
  spaces <- Map(function(between, any) if (between[1] > 0) between else any,
                gregexpr("(?<=[,&:]) ", labels, perl = TRUE), gregexpr(" ", labels, fixed = TRUE))
  at <- mapply(function(own, size) own[which.min(abs(own - size / 2))], spaces, nchar(labels))
  ifelse(at > 0, paste0(substring(labels, 1, at - 1), "\n", substring(labels, at + 1)), labels)
}

# A panel's title, shrunk if it would be cut off.
title_size <- function(title) {
  room <- graphics::par("fin")[1] - sum(graphics::par("mai")[c(2, 4)]) + 2 * graphics::par("mai")[4]
  min(1.1, 0.97 * room / graphics::strwidth(title, "inches"))
}

# The same for the label of the upright axis.
label_size <- function(label) {
  room <- graphics::par("pin")[2] + 2 * min(graphics::par("mai")[c(1, 3)])
  max(min(1, 0.95 * room / graphics::strwidth(label, "inches")), 0.5)
}

draw_legend <- function(bands) {
  legend <- function(...) {
    graphics::legend("topleft", bands, fill = c(colours$pointwise, colours$uniform), border = NA,
                     bty = "n", horiz = TRUE, ...)
  }
  needed <- legend(cex = 0.85, plot = FALSE)$rect$w / diff(graphics::par("usr")[1:2])
  legend(cex = 0.85 / max(needed, 1))
}

# A ggplot's size is not known. Its labels are wrapped, and then slanted, where those of a row of
# panels would not fit across a page.
category_scale <- function(plot) {
  across <- ceiling(sqrt(nlevels(plot$data$panel))) * length(plot$labels)
  is_long <- function(labels) {
    longest <- max(nchar(unlist(strsplit(labels, "\n"))))
    longest > 2 && across * (longest + 2) > 80
  }
  labels <- if (is_long(plot$labels)) in_two_lines(plot$labels) else plot$labels
  ggplot2::scale_x_continuous(breaks = seq_along(labels), labels = labels,
                              guide = ggplot2::guide_axis(angle = if (is_long(labels)) 45))
}
