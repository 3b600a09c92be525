# A forest plot of any table of ratios, with its figures in columns beside it, and the axis of a ratio.

# `table` has `estimate`, `lower` and `upper`, and may have `events` and a `note`. Python words the `columns`,
# which are shown if their `level` is given.
forest_panel <- function(table, labels, level = NULL) {
  shown <- table[intersect(c("estimate", "lower", "upper", "events", "differ", "note"), names(table))]
  columns <- if (!is.null(level)) ask("forest_columns", table = shown, level = level)
  list(table = table, labels = labels, columns = columns, xlab = "Average hazard ratio")
}

# Round `ticks`, and `limits` that reach a tick on each side, unless the user has `given` some.
ratio_axis <- function(values, given = NULL) {
  ends <- range(first_of(given, c(values[is.finite(values) & values > 0], 1)))
  ticks <- ask("ratio_ticks", low = ends[1], high = ends[2])
  list(ticks = ticks, labels = sprintf("%.12g", ticks), limits = first_of(given, range(ticks)))
}

draw_ratio_axis <- function(axis, side, parameters) {
  if (identical(parameters[[c("xaxt", "yaxt")[side]]], "n") || isFALSE(parameters$axes)) return(invisible())
  do.call(graphics::axis, c(list(side, axis$ticks, axis$labels), axis_style(parameters)))
}

# The margins grow to hold the text, and shrink again afterwards. The text shrinks if it would leave too little room.
draw_forest <- function(panel, parameters) {
  table <- panel$table
  places <- rev(seq_len(nrow(table)))
  size <- first_of(parameters[["cex.axis"]], 1)
  shrink <- min(1, 0.66 * graphics::par("fin")[1] / sum(text_widths(panel, size)))
  widths <- text_widths(panel, size * shrink)
  sides <- c(widths[1] + if (is.null(panel$ylab)) 0 else 0.3, sum(widths[-1])) + 0.1
  old <- graphics::par(mai = replace(graphics::par("mai"), c(2, 4), sides))
  on.exit(graphics::par(old))
  axis <- ratio_axis(c(table$lower, table$upper), panel$xlim)
  frame <- list(
    x = axis$limits, y = c(0.5, nrow(table) + 0.5), xlim = axis$limits, type = "n", log = "x", bty = "n", yaxt = "n",
    yaxs = "i", xlab = panel$xlab, ylab = "", main = panel$main
  )
  do.call(graphics::plot, replace(replace(frame, names(parameters), parameters), "xaxt", "n"), quote = TRUE)
  draw_ratio_axis(axis, 1, utils::modifyList(list(cex.axis = size * shrink, gap.axis = 0.25), parameters))
  graphics::title(ylab = panel$ylab, line = graphics::par("mar")[2] - 1.2)
  graphics::abline(v = 1, col = "grey")
  graphics::segments(table$lower, places, table$upper, places, col = panel$col, lwd = panel$lwd)
  graphics::points(table$estimate, places, pch = 15, col = panel$col, cex = first_of(parameters[["cex"]], 1))
  draw_columns(panel, places, widths, size * shrink)
}

# In inches, with a gap: the labels', and then each column's.
text_widths <- function(panel, size) {
  widest <- function(text, font = 1) max(graphics::strwidth(text, "inches", size, font = font))
  columns <- pmax(vapply(panel$columns, widest, 1), vapply(names(panel$columns), widest, 1, 2))
  c(widest(panel$labels), columns) + 0.7 * widest("MM")
}

draw_columns <- function(panel, places, widths, size) {
  beside <- function(edge, inches) graphics::grconvertX(graphics::grconvertX(edge, "npc", "inches") + inches, "inches")
  write <- function(x, y, text, ...) graphics::text(x, y, text, cex = size, xpd = NA, ...)
  write(beside(0, -widths[1]), places, panel$labels, adj = c(0, 0.5))
  if (!length(panel$columns)) return(invisible())
  edges <- beside(1, cumsum(widths[-1]))
  for (k in seq_along(edges)) write(edges[k], places, panel$columns[[k]], adj = c(1, 0.5))
  write(edges, max(places) + 0.5, names(panel$columns), adj = c(1, -0.3), font = 2)
}

forest_layers <- function(panel) {
  table <- cbind(panel$table, place = rev(seq_len(nrow(panel$table))))
  axis <- ratio_axis(c(table$lower, table$upper), panel$xlim)
  colour <- grDevices::adjustcolor(panel$col)
  # A ggplot does not know its device. This size leaves a third of seven inches to the intervals.
  size <- min(9, max(6, 340 / sum(column_ems(c(list(" " = panel$labels), panel$columns)))))
  # Clipping would hide the columns, so what lies beyond the axis is cut here.
  inside <- function(x) pmin(pmax(x, min(axis$limits)), max(axis$limits))
  table$estimate[inside(table$estimate) != table$estimate] <- NA
  table[c("lower", "upper")] <- lapply(table[c("lower", "upper")], inside)
  c(list(
    ggplot2::geom_vline(xintercept = 1, colour = "grey"),
    ggplot2::geom_point(mapping(x = "estimate", y = "place"), table, colour = colour, shape = 15, na.rm = TRUE),
    ggplot2::geom_linerange(
      mapping(xmin = "lower", xmax = "upper", y = "place"), table, colour = colour, linewidth = panel$lwd * 0.35
    ),
    ggplot2::scale_x_log10(breaks = axis$ticks, labels = axis$labels),
    ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE)),
    ggplot2::coord_cartesian(axis$limits, c(0.5, nrow(table) + 0.5), clip = "off"),
    ggplot2::scale_y_continuous(breaks = table$place, labels = panel$labels, expand = c(0, 0)),
    ggplot2::theme(
      axis.line.y = ggplot2::element_blank(), axis.ticks.y = ggplot2::element_blank(),
      axis.text.y = ggplot2::element_text(hjust = 0, colour = "black", size = size),
      axis.text.x = ggplot2::element_text(size = size)
    )
  ), if (length(panel$columns)) column_layers(panel$columns, (table$place - 0.5) / nrow(table), size))
}

# About how wide each column is with its gap, in multiples of the font's size.
column_ems <- function(columns) {
  1.2 + pmax(0.6 * nchar(names(columns), "width"), 0.54 * vapply(columns, function(x) max(nchar(x, "width")), 1))
}

# The columns stand in the right margin, which is widened for them. `heights` are shares of the panel's.
column_layers <- function(columns, heights, size) {
  edges <- cumsum(size * column_ems(columns))
  text <- function(label, edge, y, ...) {
    x <- grid::unit(1, "npc") + grid::unit(edge, "pt")
    style <- grid::gpar(fontsize = size, ...)
    ggplot2::annotation_custom(grid::textGrob(label, x, y, hjust = 1, gp = style))
  }
  list(
    text(unlist(columns), rep(edges, each = length(heights)), grid::unit(rep(heights, length(edges)), "npc")),
    text(names(columns), edges, grid::unit(1, "npc") + grid::unit(7, "pt"), fontface = "bold"),
    ggplot2::theme(plot.margin = ggplot2::margin(20, max(edges) + 6, 6, 6))
  )
}
