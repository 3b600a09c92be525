# Okabe and Ito's colours, as in the Python plots.
colours_for <- function(count) {
  rep_len(c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"), count)
}

line_types_for <- function(count) rep_len(c("solid", "longdash", "dotdash", "dashed"), count)

titles <- c(
  survival = "Survival", hazard = "Hazard", density = "Density", cumulative_hazard = "Cumulative hazard",
  rmst = "Restricted mean survival time", mean_residual_life = "Mean residual life", hazard_ratio = "Hazard ratio"
)

# All that a plot shows: the curves and the nonparametric steps, each with a factor `curve`, and the axes' titles.
plot_data <- function(object, type, times, newdata, level, overlay, group, reference) {
  type <- match.arg(type, names(titles))
  curves <- if (type == "hazard_ratio") {
    ask_table(
      object, type, times = in_unit(times, object$unit), level = level, group = side(object, group),
      reference = side(object, reference)
    )
  } else {
    predict.erlangsurv(object, newdata, type, times, level)
  }
  labels <- curve_labels(object, type, newdata)
  curves$curve <- factor(rep(labels, each = nrow(curves) / length(labels)), labels)
  steps <- if (overlay && type == "survival" && !length(object$variables)) {
    do.call(rbind, unname(Map(cbind, ask("steps", saved = object$saved), curve = labels)))
  }
  list(
    type = type, curves = curves[is.finite(curves$upper), ], steps = steps, labels = labels, ylab = titles[[type]],
    xlab = paste0(sub("^time$", "Time", object$time_name), sprintf(" (%s)", object$unit))
  )
}

curve_labels <- function(object, type, newdata) {
  if (type == "hazard_ratio" || (is.null(newdata) && !length(object$levels))) return("Erlang mixture")
  if (is.null(newdata)) return(object$levels)
  varying <- Filter(function(values) length(unique(values)) > 1, as.data.frame(newdata))
  if (!length(varying)) return(paste("Row", seq_len(nrow(as.data.frame(newdata)))))
  make.unique(do.call(paste, c(unname(Map(paste, names(varying), "=", varying)), sep = ", ")))
}

#' Plot a fit
#'
#' `plot()` uses R's own graphics, and `autoplot()` returns a ggplot. Extrapolated stretches are dotted in `plot()`,
#' and faint in `autoplot()`.
#'
#' @inheritParams survival_contrast
#' @inheritParams predict.erlangsurv
#' @param type A `type` of [predict.erlangsurv()], or `"hazard_ratio"`.
#' @param x,object A fit from [erlangsurv()].
#' @param overlay Whether survival is drawn beside Kaplan-Meier's or Turnbull's estimate.
#' @param legend Where the legend goes, or `NULL` for none.
#' @param ... For `plot()`, graphical parameters such as `main` and `ylim`.
#' @return `plot()` returns the plotted table, invisibly.
#' @examplesIf erlangsurv_available()
#' fit <- erlangsurv(Surv(time, event) ~ group, data = gastric, seed = 1)
#' plot(fit)
#' plot(fit, type = "hazard_ratio")
#' if (requireNamespace("ggplot2", quietly = TRUE)) ggplot2::autoplot(fit, type = "hazard")
#' @export
plot.erlangsurv <- function(x, type = "survival", times = NULL, newdata = NULL, level = 0.95, overlay = TRUE,
                            group = NULL, reference = NULL, legend = "topright", ...) {
  shown <- plot_data(x, type, times, newdata, level, overlay, group, reference)
  curves <- shown$curves[order(shown$curves$time), ]
  ratio <- shown$type == "hazard_ratio"
  frame <- list(
    x = range(curves$time), y = range(curves$lower, curves$upper, if (!ratio) 0), type = "n", bty = "l",
    xlab = shown$xlab, ylab = shown$ylab, log = if (ratio) "y" else ""
  )
  do.call(graphics::plot, utils::modifyList(frame, list(...)))
  if (ratio) graphics::abline(h = 1, col = "grey")
  count <- length(shown$labels)
  Map(draw_curve, split(curves, curves$curve), colours_for(count), line_types_for(count))
  for (i in seq_len(count * !is.null(shown$steps))) {
    graphics::lines(shown$steps[shown$steps$curve == shown$labels[i], c("time", "survival")], col = colours_for(i)[i])
  }
  if (!is.null(legend)) draw_legend(legend, shown$labels, unique(shown$steps$method))
  invisible(shown$curves[names(curves) != "curve"])
}

draw_curve <- function(rows, colour, line_type) {
  fill <- grDevices::adjustcolor(colour, 0.2)
  graphics::polygon(c(rows$time, rev(rows$time)), c(rows$lower, rev(rows$upper)), col = fill, border = NA)
  graphics::lines(rows$time, replace(rows$estimate, rows$extrapolated, NA), col = colour, lty = line_type, lwd = 2)
  outside <- rows$extrapolated | c(rows$extrapolated[-1], FALSE)
  graphics::lines(rows$time, replace(rows$estimate, !outside, NA), col = colour, lty = "dotted", lwd = 2)
}

draw_legend <- function(place, labels, methods) {
  count <- length(labels)
  if (count + length(methods) == 1) return(invisible())
  graphics::legend(
    place, c(labels, methods), bty = "n", cex = 0.8, lwd = rep(2:1, c(count, length(methods))),
    col = c(colours_for(count), rep("grey30", length(methods))),
    lty = c(line_types_for(count), rep("solid", length(methods)))
  )
}

#' @rdname plot.erlangsurv
#' @exportS3Method ggplot2::autoplot
autoplot.erlangsurv <- function(object, type = "survival", times = NULL, newdata = NULL, # nolint: object_name_linter.
                                level = 0.95, overlay = TRUE, group = NULL, reference = NULL, ...) {
  refuse_dots(...)
  shown <- plot_data(object, type, times, newdata, level, overlay, group, reference)
  count <- length(shown$labels)
  mapping <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))
  line <- mapping(y = "estimate", colour = "curve", linetype = "curve")
  ggplot2::ggplot(shown$curves, mapping(x = "time", group = "curve")) + list(
    ggplot2::geom_ribbon(mapping(ymin = "lower", ymax = "upper", fill = "curve"), alpha = 0.2),
    ggplot2::geom_line(line, alpha = 0.35),
    ggplot2::geom_line(line, shown$curves[!shown$curves$extrapolated, ]),
    if (!is.null(shown$steps)) ggplot2::geom_path(mapping(y = "survival", colour = "curve"), shown$steps, alpha = 0.6),
    if (shown$type == "hazard_ratio") ggplot2::geom_hline(yintercept = 1, colour = "grey"),
    if (shown$type == "hazard_ratio") ggplot2::scale_y_log10(),
    ggplot2::scale_colour_manual(values = colours_for(count), aesthetics = c("colour", "fill")),
    ggplot2::scale_linetype_manual(values = line_types_for(count)),
    ggplot2::labs(x = shown$xlab, y = shown$ylab, colour = NULL, fill = NULL, linetype = NULL),
    ggplot2::theme_classic(),
    ggplot2::theme(legend.position = if (count > 1) "top" else "none")
  )
}
