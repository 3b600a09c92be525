#' Plot a fit
#'
#' `plot()` and `lines()` use R's own graphics, and `autoplot()` returns a ggplot. Extrapolated stretches are dotted in
#' the first two, and faint in the last. An argument that a plot cannot use gets a warning.
#'
#' A regression's curve is the average over the fitted rows. `by` draws an adjusted curve for each arm, which is the
#' default if the arm is the only covariate. `newdata` draws a curve for each of its rows.
#'
#' @inheritParams predict.erlangsurv
#' @param x,object A fit from [erlangsurv()] or [erlangreg()].
#' @param type A curve of [predict.erlangsurv()], `"hazard_ratio"`, or `"states"`, which stacks the states or competing
#'   causes. The default is survival, with competing causes their incidence, and with states their occupancy.
#' @param overlay Whether survival is drawn beside Kaplan-Meier's or Turnbull's estimate, and incidence beside
#'   Aalen-Johansen's. By default they are, unless the curves are adjusted.
#' @param expected With a life table, whether to add the curve of the general population of the same ages and sexes.
#' @param group,reference The groups to draw, or for a hazard ratio the two to compare. For a regression, lists of
#'   covariate values.
#' @param legend Where the legend goes, such as `"topright"`, or `NULL` for none. By default, in the emptiest corner.
#' @param at_risk `TRUE` shows the numbers at risk, and times show them at those times.
#' @param conf.int Whether to draw the credible bands, or their `level`.
#' @param mark.time Whether to mark the times at which rows were censored.
#' @param fun As for [survival::survfit()]: `"event"`, `"pct"`, `"cumhaz"` or `"log"`.
#' @param col,lty,lwd The curves' colours, line types and widths, recycled.
#' @param xlim,ylim,xlab,ylab,main,log As in [graphics::plot.default()].
#' @param dropout,enrolled For `type = "forecast"`, which draws the count of events so far with that of
#'   [erlang_forecast()]: its rate of dropout, and each fitted row's date at its time 0. Without those dates, the count
#'   so far is dated by an estimate.
#' @param add Whether to draw on the current plot.
#' @param ... For `plot()`, other graphical parameters, such as `las` and `cex.axis`. `lines()` takes the arguments of
#'   `plot()`.
#' @return `plot()` and `lines()` return the plotted table, invisibly.
#' @examplesIf erlangsurv_available()
#' fit <- erlangsurv(Surv(time, event) ~ group, data = gastric, seed = 1)
#' plot(fit, at_risk = TRUE, col = c("black", "red"))
#' plot(fit, type = "hazard_ratio")
#' plot(survival::survfit(Surv(time, event) ~ group, gastric))
#' lines(fit)
#' if (requireNamespace("ggplot2", quietly = TRUE)) ggplot2::autoplot(fit, type = "hazard")
#' @export
plot.erlangsurv <- function(x, type = NULL, times = NULL, newdata = NULL, level = 0.95, overlay = NULL,
                            group = NULL, reference = NULL, legend = "auto", ..., by = NULL, at_risk = FALSE,
                            conf.int = TRUE, mark.time = FALSE, fun = NULL, # nolint: object_name_linter.
                            band = "pointwise", given = NULL, col = NULL, lty = NULL, lwd = NULL, xlim = NULL,
                            ylim = NULL, xlab = NULL, ylab = NULL, main = NULL, log = NULL, add = FALSE, cause = NULL,
                            part = NULL, discount = NULL, expected = FALSE, state = NULL, start = NULL,
                            transition = NULL, within = NULL, over = NULL, path = NULL, dropout = NULL,
                            enrolled = NULL) {
  x <- current(x)
  parameters <- graphical_parameters(list(...), mark.time)
  if (identical(type, "states")) return(draw_states(states_figure(x, environment()), xlim, main, legend, parameters))
  if (identical(type, "frailties")) {
    return(draw_frailties(frailty_figure(x, level, cause, xlab, ylab), xlim, main, parameters))
  }
  figure <- curve_figure(x, environment())
  if (check_flag(add, "add")) {
    do.call(not_used, c("the axes are already drawn", parameters[!names(parameters) %in% c("pch", "cex")], list(
      ylim = ylim, xlab = xlab, ylab = ylab, main = main, log = log, at_risk = if (!isFALSE(at_risk)) TRUE
    )), quote = TRUE)
    floor <- 0
  } else {
    limits <- figure_limits(figure, xlim, ylim, x$span[1])
    ticks <- risk_ticks(at_risk, limits$x, figure$log)
    risk <- if (length(ticks)) c(risk_table(x, figure, ticks), list(ticks = ticks))
    floor <- draw_frame(figure, limits, risk, c(list(main = main), parameters))
    shade_past(figure$past, floor)
    if (!is.null(figure$whom)) draw_caption(figure$whom)
  }
  draw_curves(figure, parameters, floor)
  draw_legend(legend, figure, floor)
  invisible(figure$table)
}

#' @rdname plot.erlangsurv
#' @importFrom graphics lines
#' @export
lines.erlangsurv <- function(x, ..., conf.int = FALSE, overlay = FALSE, legend = NULL) { # nolint: object_name_linter.
  plot.erlangsurv(x, ..., conf.int = conf.int, overlay = overlay, legend = legend, add = TRUE)
}

frame_parameters <- c(
  "sub", "axes", "ann", "frame.plot", "asp", "adj", "bty", "las", "mgp", "tck", "tcl", "fg", "family", "font", "lab",
  "xaxs", "yaxs", "xaxt", "yaxt", "xaxp", "yaxp", "xgap.axis", "ygap.axis", "xpd", "panel.first", "panel.last",
  outer(c("cex", "col", "font"), c("axis", "lab", "main", "sub"), paste, sep = ".")
)

# Those that will have an effect. The others get a warning.
graphical_parameters <- function(given, marks = FALSE) {
  names <- c(names(given), character(length(given)))[seq_along(given)]
  usable <- names %in% c(frame_parameters, "cex", if (isTRUE(marks)) "pch")
  for (name in names[!usable]) {
    if (name == "pch") not_used("it is for mark.time = TRUE", pch = TRUE) else
      warn_unused(unknown_argument(name, names(formals(plot.erlangsurv))), " It was not used.")
  }
  given[usable]
}

# The numbers at risk go inside the frame, below the curves, so that no margin changes and lines() still fits.
# Returns the share of the frame's height that they take.
draw_frame <- function(figure, limits, risk, parameters) {
  frame <- list(x = limits$x, y = limits$y, type = "n", bty = "l", xlab = figure$xlab, ylab = figure$ylab,
                log = figure$log)
  frame[names(parameters)] <- parameters
  if (is.null(risk)) {
    if (!is.null(limits$ratios)) frame$yaxt <- "n"
    do.call(graphics::plot, c(frame, list(xlim = limits$x, ylim = limits$y)), quote = TRUE)
    if (!is.null(limits$ratios)) draw_ratio_axis(limits$ratios, 2, parameters)
    return(0)
  }
  lines <- 2 * length(risk$labels) + 0.5
  floor <- min(0.5, lines * 0.85 * graphics::par("csi") / graphics::par("pin")[2])
  logged <- grepl("y", figure$log)
  do.call(graphics::plot, quote = TRUE, c(
    replace(frame, "yaxt", "n"), list(xlim = limits$x, ylim = lowered(limits$y, floor, logged))
  ))
  if (!identical(parameters$yaxt, "n") && !isFALSE(parameters$axes)) {
    ticks <- first_of(limits$ratios$ticks, axis_ticks(limits$y, logged))
    do.call(graphics::axis, c(list(2, ticks), axis_style(parameters)))
  }
  draw_risk(risk, floor, lines)
  floor
}

axis_style <- function(parameters) {
  parameters[names(parameters) %in% c("las", "mgp", "tck", "tcl", "cex.axis", "col.axis", "font.axis", "gap.axis")]
}

# Limits with room below them: this share of the new whole.
lowered <- function(limits, share, logged) {
  if (logged) exp(lowered(log(limits), share, FALSE)) else limits - c(diff(limits) * share / (1 - share), 0)
}

axis_ticks <- function(limits, logged) {
  ticks <- if (logged) grDevices::axisTicks(log10(limits), TRUE) else pretty(limits)
  ticks[ticks >= min(limits) & ticks <= max(limits) + abs(diff(limits)) / 25]
}

draw_risk <- function(risk, floor, lines) {
  height <- function(line) graphics::grconvertY(floor * (1 - line / lines), "npc")
  size <- min(0.8, floor * graphics::par("pin")[2] / lines / graphics::par("csi"))
  graphics::abline(h = height(0), col = "grey80")
  for (i in seq_along(risk$labels)) {
    left <- graphics::grconvertX(0.01, "npc")
    graphics::text(left, height(2 * i - 1.2), risk$labels[i], adj = 0, col = risk$col[i], cex = size, xpd = NA)
    graphics::text(risk$ticks, height(2 * i - 0.2), round(risk$counts[i, ]), col = risk$col[i], cex = size, xpd = NA)
  }
}

# The time past the data, if the curves reach it.
draw_caption <- function(text, cex = 0.65) {
  graphics::mtext(fitted_to_panel(text, cex), 3, 0.1, adj = 0, cex = cex, col = "grey30")
}

# Wraps the text to the panel's width. mtext() ignores the par("cex") that strwidth() allows for.
fitted_to_panel <- function(text, cex) {
  inches <- function(lines) max(graphics::strwidth(lines, "inches", cex = cex / graphics::par("cex")))
  for (width in seq(95, 20, by = -5)) {
    lines <- strwrap(text, width)
    if (inches(lines) <= graphics::par("pin")[1]) break
  }
  paste(lines, collapse = "\n")
}

shade_past <- function(end, floor) {
  if (is.null(end)) return(invisible())
  heights <- graphics::grconvertY(c(floor, 1), "npc")
  graphics::rect(end, heights[1], graphics::grconvertX(1, "npc"), heights[2], col = "#00000012", border = NA)
}

draw_curves <- function(figure, parameters, floor) {
  corners <- c(graphics::grconvertX(0:1, "npc"), graphics::grconvertY(c(floor, 1), "npc"))
  if (floor > 0) {
    do.call(graphics::clip, as.list(corners))
    on.exit(graphics::clip(corners[1], corners[2], graphics::grconvertY(0, "npc"), corners[4]))
  }
  if (figure$type == "hazard_ratio") graphics::abline(h = 1, col = "grey")
  for (i in seq_along(figure$labels)) {
    mine <- function(rows) rows[rows$curve == figure$labels[i], ]
    draw_curve(mine(figure$curves), figure$col[i], figure$lty[i], figure$lwd[i], figure$band)
    if (!is.null(figure$steps)) graphics::lines(mine(figure$steps)[c("time", "survival")], col = figure$col[i])
    if (!is.null(figure$curves$expected)) {
      graphics::lines(mine(figure$curves)[c("time", "expected")], col = figure$col[i], lty = "twodash")
    }
    if (!is.null(figure$marks)) {
      marks <- mine(figure$marks)
      graphics::points(marks$time, marks$estimate, col = figure$col[i], pch = first_of(parameters[["pch"]], 3),
                       cex = first_of(parameters[["cex"]], 0.7))
    }
  }
}

draw_curve <- function(rows, col, lty, lwd, band) {
  rows <- rows[order(rows$time), ]
  if (band) {
    lower <- if (graphics::par("ylog")) pmax(rows$lower, 1e-300) else rows$lower
    fill <- grDevices::adjustcolor(col, 0.2)
    graphics::polygon(c(rows$time, rev(rows$time)), c(lower, rev(rows$upper)), col = fill, border = NA)
  }
  graphics::lines(rows$time, replace(rows$estimate, rows$extrapolated, NA), col = col, lty = lty, lwd = lwd)
  graphics::lines(rows$time, replace(rows$estimate, !outside(rows), NA), col = col, lty = "dotted", lwd = lwd)
}

# The extrapolated rows of one curve, with the neighbours that join them to the rest.
outside <- function(rows) {
  flags <- rows$extrapolated
  flags | c(flags[-1], FALSE) | c(FALSE, flags[-length(flags)])
}

draw_legend <- function(place, figure, floor) {
  if (is.null(place) || isFALSE(place)) return(invisible())
  methods <- c(unique(figure$steps$method), if (!is.null(figure$curves$expected)) "General population")
  automatic <- identical(place, "auto") || isTRUE(place)
  if (automatic && !needs_legend(figure, length(methods))) return(invisible())
  corners <- c("topright", "bottomleft", "topleft", "bottomright")
  if (!automatic) place <- one_of(place, c(corners, "top", "bottom", "left", "right", "center"), "legend")
  thin <- (if (is.character(figure$lty)) c("solid", "twodash") else c(1, 6))[1 + (methods == "General population")]
  put <- function(place, size, plot) {
    graphics::legend(
      place, legend = c(figure$labels, methods), bty = "n", cex = size, lwd = c(figure$lwd, rep(1, length(methods))),
      col = c(figure$col, rep("grey30", length(methods))), lty = c(figure$lty, thin), seg.len = 2.5, plot = plot,
      inset = c(0, if (startsWith(place, "bottom")) floor else 0)
    )$rect
  }
  box <- put("center", 0.8, FALSE)
  spans <- abs(diff(graphics::par("usr"))[c(1, 3)]) * c(1, 1 - floor)
  size <- 0.8 * min(1, 0.95 * spans / abs(c(box$w, box$h)))
  if (automatic) place <- freest(corners, figure, function(corner) put(corner, size, FALSE))
  put(place, size, TRUE)
}

freest <- function(corners, figure, box_at) {
  # The count so far rises to the forecast, which leaves this corner free.
  if (identical(figure$type, "forecast")) return("topleft")
  corners[which.min(vapply(lapply(corners, box_at), covered, 1, figure$curves))]
}

needs_legend <- function(figure, others = 0) {
  count <- length(figure$labels)
  if (count > most_legend_entries) message("There are ", count, " curves, which is too many for a legend.")
  (count + others > 1 || isTRUE(figure$keyed)) && count <= most_legend_entries
}

# How much of the curves and their bands a legend's box would hide.
covered <- function(box, curves) {
  on_axis <- function(values, axis) if (graphics::par(axis)) log10(pmax(values, 1e-300)) else values
  across <- abs(on_axis(curves$time, "xlog") - box$left - box$w / 2) <= abs(box$w) / 2
  inside <- function(values) across & abs(on_axis(values, "ylog") - box$top + box$h / 2) <= abs(box$h) / 2
  sum(5 * inside(curves$estimate) + inside(curves$lower) + inside(curves$upper))
}
