# The mean share in each state, stacked, with a panel for each group, arm or new row.

states_figure <- function(object, given) {
  if (!length(c(object$causes, object$states))) stop_data("This fit has no states. Give Surv() a factor as the status.")
  idle <- mget(c("overlay", "fun", "lty", "lwd", "log", "ylim", "cause", "part", "discount"), given)
  idle <- c(idle, mget(c("state", "transition"), given))
  idle <- c(idle, Filter(Negate(isFALSE), mget(c("at_risk", "mark.time"), given)))
  do.call(not_used, c("the states are stacked shares", idle))
  asked <- mget(c("times", "newdata", "level", "group", "reference", "by", "given", "band", "start"), given)
  asked <- c(asked, list(type = if (has_transitions(object)) "occupancy" else "incidence", log = "", xlim = given$xlim))
  asked <- c(asked, mget(c("within", "over", "path"), given), list(expected = FALSE))
  if (is.null(asked$times)) asked$times <- plot_times(object, asked)
  found <- subject_curves(object, asked)
  states <- if (has_transitions(object)) rev(object$states) else c(object$causes, "Event-free")
  count <- length(states) - !has_transitions(object)
  times <- found$table$time[seq_len(nrow(found$table) / length(found$labels) / count)]
  shares <- array(found$table$estimate, c(length(times), count, length(found$labels)))
  # The first state lies on top, and takes what the others leave.
  if (has_transitions(object)) shares <- shares[, count:2, , drop = FALSE]
  tops <- apply(shares, c(1, 3), function(x) c(cumsum(x), 1))
  areas <- expand.grid(state = factor(states, states), time = times, panel = factor(found$labels, found$labels))
  areas$upper <- as.vector(tops)
  areas$lower <- ifelse(areas$state == states[1], 0, c(0, utils::head(areas$upper, -1)))
  list(
    table = found$table, areas = areas[order(areas$time), ], labels = states,
    past = if (any(max(times) > object$data_end * (1 + 1e-9))) object$data_end,
    col = c(rep_len(grDevices::adjustcolor(first_of(given$col, palette_colours)), length(states) - 1), "grey90"),
    xlab = first_of(given$xlab, time_title(object)), ylab = first_of(given$ylab, "Share of subjects")
  )
}

draw_states <- function(figure, xlim, main, legend, parameters) {
  panels <- split(figure$areas, figure$areas$panel)
  if (length(panels) > 1) {
    old <- graphics::par(mfrow = rev(grDevices::n2mfrow(length(panels))))
    on.exit(graphics::par(old))
  }
  for (name in names(panels)) {
    title <- paste(c(main, if (length(panels) > 1) name), collapse = ": ")
    limits <- list(x = first_of(xlim, range(figure$areas$time)), y = 0:1)
    draw_frame(c(figure, log = ""), limits, NULL, c(list(main = title), parameters))
    Map(function(area, col) {
      graphics::polygon(c(area$time, rev(area$time)), c(area$lower, rev(area$upper)), col = col, border = NA)
    }, split(panels[[name]], panels[[name]]$state), figure$col)
    shade_past(figure$past, 0)
    if (name == names(panels)[1] && is.character(legend)) {
      place <- sub("auto", "topleft", legend, fixed = TRUE)
      graphics::legend(place, legend = rev(figure$labels), fill = rev(figure$col), bty = "n", cex = 0.8, inset = 0.04)
    }
  }
  invisible(figure$table)
}

states_plot <- function(figure, xlim, main, legend) {
  layers <- list(
    ggplot2::geom_ribbon(mapping(x = "time", ymin = "lower", ymax = "upper", fill = "state")),
    if (!is.null(figure$past)) {
      ggplot2::annotate("rect", xmin = figure$past, xmax = Inf, ymin = 0, ymax = 1, alpha = 0.1)
    },
    ggplot2::scale_fill_manual(values = figure$col), ggplot2::coord_cartesian(xlim),
    if (nlevels(figure$areas$panel) > 1) ggplot2::facet_wrap("panel")
  )
  titled(ggplot2::ggplot(figure$areas), layers, figure, main, legend)
}
