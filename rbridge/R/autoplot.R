#' @rdname plot.erlangsurv
#' @exportS3Method ggplot2::autoplot
autoplot.erlangsurv <- function(object, type = NULL, times = NULL, # nolint start: object_name_linter.
                                newdata = NULL, level = 0.95, overlay = NULL, group = NULL, reference = NULL,
                                legend = "auto", ..., by = NULL, at_risk = FALSE, conf.int = TRUE, mark.time = FALSE,
                                fun = NULL, band = "pointwise", given = NULL, col = NULL, lty = NULL, lwd = NULL,
                                xlim = NULL, ylim = NULL, xlab = NULL, ylab = NULL, main = NULL,
                                log = NULL, cause = NULL, part = NULL, discount = NULL,
                                expected = FALSE, state = NULL, start = NULL, transition = NULL, within = NULL,
                                over = NULL, path = NULL, dropout = NULL, enrolled = NULL) { # nolint end
  warn_dots(...)
  object <- current(object)
  if (identical(type, "states")) return(states_plot(states_figure(object, environment()), xlim, main, legend))
  if (identical(type, "frailties")) return(frailties_plot(frailty_figure(object, level, cause, xlab, ylab), xlim, main))
  figure <- curve_figure(object, environment())
  limits <- figure_limits(figure, xlim, ylim, object$span[1])
  ticks <- risk_ticks(at_risk, limits$x, figure$log)
  risk <- if (length(ticks)) c(risk_table(object, figure, ticks), list(ticks = ticks))
  titled(curve_plot(figure), c(curve_layers(figure), frame_layers(figure, limits, risk)), figure, main, legend)
}

curve_plot <- function(figure) ggplot2::ggplot(figure$curves, mapping(x = "time", group = "curve"))

titled <- function(plot, layers, figure, main, legend) {
  titles <- ggplot2::labs(x = figure$xlab, y = figure$ylab, title = main, colour = NULL, fill = NULL, linetype = NULL)
  if (!is.null(figure$whom)) titles <- list(titles, ggplot2::labs(caption = figure$whom))
  plot + ggplot2::theme_classic() + layers + titles + legend_layers(legend, figure)
}

mapping <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))

# The whole curve is faint, and the part that is not extrapolated is drawn over it.
curve_layers <- function(figure) {
  line <- mapping(y = "estimate", colour = "curve", linetype = "curve", linewidth = "curve")
  inside <- figure$curves
  inside$estimate[inside$extrapolated] <- NA
  colours <- grDevices::adjustcolor(figure$col)
  list(
    if (figure$band) ggplot2::geom_ribbon(mapping(ymin = "lower", ymax = "upper", fill = "curve"), alpha = 0.2),
    ggplot2::geom_line(line, alpha = 0.35),
    ggplot2::geom_line(line, inside, na.rm = TRUE),
    if (!is.null(figure$steps)) {
      ggplot2::geom_path(mapping(y = "survival", colour = "curve"), figure$steps, alpha = 0.6, linewidth = 0.35)
    },
    if (!is.null(figure$curves$expected)) expected_layers(figure),
    if (!is.null(figure$marks)) ggplot2::geom_point(mapping(y = "estimate", colour = "curve"), figure$marks, shape = 3),
    if (!is.null(figure$past)) {
      bottom <- if (grepl("y", figure$log)) min(figure$curves$lower[figure$curves$lower > 0]) else -Inf
      ggplot2::annotate("rect", xmin = figure$past, xmax = Inf, ymin = bottom, ymax = Inf, alpha = 0.1)
    },
    if (figure$type == "hazard_ratio") ggplot2::geom_hline(yintercept = 1, colour = "grey"),
    ggplot2::scale_colour_manual(values = colours, aesthetics = c("colour", if (figure$band) "fill"), drop = FALSE),
    ggplot2::scale_linetype_manual(values = figure$lty, drop = FALSE),
    ggplot2::scale_discrete_manual("linewidth", name = NULL, values = figure$lwd * 0.35, drop = FALSE)
  )
}

expected_layers <- function(figure) {
  list(
    ggplot2::geom_line(mapping(y = "expected", colour = "curve"), linetype = "twodash", show.legend = FALSE),
    ggplot2::labs(caption = "The thin broken line is the general population's.")
  )
}

frame_layers <- function(figure, limits, risk) {
  logged <- grepl("y", figure$log)
  lines <- 2 * length(risk$labels)
  floor <- min(0.5, 0.055 * lines)
  heights <- lowered(limits$y, floor, logged)
  scale_x <- if (grepl("x", figure$log)) ggplot2::scale_x_log10 else ggplot2::scale_x_continuous
  scale_y <- if (logged) ggplot2::scale_y_log10 else ggplot2::scale_y_continuous
  c(
    list(ggplot2::coord_cartesian(limits$x, heights)),
    if (!is.null(risk) || logged) list(scale_y(breaks = first_of(limits$ratios$ticks, axis_ticks(limits$y, logged)))),
    if (!is.null(risk) || grepl("x", figure$log)) list(scale_x(breaks = first_of(risk$ticks, ggplot2::waiver()))),
    if (!is.null(risk)) risk_layers(risk, limits, c(heights[1], limits$y[1]), logged)
  )
}

# The numbers at risk fill the `room` below the curves.
risk_layers <- function(risk, limits, room, logged) {
  shares <- 1 - seq_len(2 * length(risk$labels)) / (2 * length(risk$labels))
  heights <- matrix(if (logged) room[1] * (room[2] / room[1])^shares else room[1] + diff(room) * shares, 2)
  colours <- grDevices::adjustcolor(risk$col)
  text <- function(...) ggplot2::annotate("text", size = 3, vjust = 0.5, ...)
  list(
    text(x = limits$x[1], y = heights[1, ], label = risk$labels, colour = colours, hjust = 0),
    text(
      x = rep(risk$ticks, each = length(colours)), y = rep(heights[2, ], length(risk$ticks)),
      label = as.vector(round(risk$counts)), colour = rep(colours, length(risk$ticks))
    )
  )
}

legend_layers <- function(place, figure) {
  long <- sum(nchar(figure$labels) + 8) > 56
  beside <- long && length(figure$labels) > 3 && max(nchar(figure$labels)) <= 24
  if (identical(place, "auto") || isTRUE(place)) place <- if (needs_legend(figure)) c("top", "right")[1 + beside]
  if (is.null(place) || isFALSE(place)) place <- "none"
  corners <- list(topright = c(1, 1), topleft = c(0, 1), bottomright = c(1, 0), bottomleft = c(0, 0))
  place <- one_of(place, c("top", "bottom", "left", "right", "none", names(corners)), "legend")
  corner <- corners[[place]]
  list(ggplot2::theme(
    legend.position = first_of(corner, place), legend.justification = first_of(corner, "center"),
    legend.direction = if (long || !place %in% c("top", "bottom")) "vertical" else "horizontal",
    legend.background = ggplot2::element_blank(), legend.key.width = ggplot2::unit(2, "lines")
  ))
}
