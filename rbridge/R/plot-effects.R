#' Plot a hazard regression's effects
#'
#' `"effects"` is a forest plot, with columns for each hazard ratio, its interval, and the events and subjects on each
#' side. A number's ratio there is from its lower quartile to its upper. `"effect"`
#' shows one variable's hazard ratio over its values and over time. Any other `type` is a curve of [plot.erlangsurv()].
#'
#' With `within`, `"effects"` is the subgroup forest plot: each ratio among everyone, and then in the levels of each of
#' those variables in turn, with the probability that the levels' ratios differ.
#'
#' @param x,object A fit from [erlangreg()].
#' @param type `"effects"`, `"effect"` or a curve.
#' @param term For `"effect"`, the name of a variable. For `"effects"`, the only one to show.
#' @param over For `"effect"`: `"values"`, `"time"` or both, side by side. `autoplot()` draws one. For
#'   `"effects"` and curves, a data frame to average over, as in [predict.erlangsurv()].
#' @param ... For effects: `within`, `level`, `cause`, `transition`,
#'   `col`, `lwd`, `main`, `xlab`, `ylab`, `xlim`, `ylim` and graphical
#'   parameters, and over time `times`, `band`, `lty` and `legend`. For curves, those of [plot.erlangsurv()].
#' @return `plot()` returns the plotted table, invisibly; for two panels, a list of both.
#' @examplesIf erlangsurv_available()
#' fit <- erlangreg(Surv(time, status) ~ karno + celltype, data = survival::veteran, seed = 1)
#' plot(fit, "effects")
#' plot(fit, "effect", term = "karno")
#' plot(fit, by = "celltype", times = seq(0, 400, 20), at_risk = TRUE)
#' @export
plot.erlangreg <- function(x, type = if (!is.null(term)) "effect", ..., term = NULL,
                           over = c("values", "time")) {
  rows <- if (is.list(over)) over
  if (!about_effects(type, term, missing(over), rows)) return(plot.erlangsurv(x, type, ..., over = rows))
  panels <- effect_panels(x, type, term, over, list(...))
  parameters <- graphical_parameters(unread(list(...), panels))
  if (length(panels) > 1) {
    old <- graphics::par(mfrow = c(1, 2))
    on.exit(graphics::par(old))
  }
  for (panel in panels) if (is.null(panel$curves)) draw_forest(panel, parameters) else draw_ratios(panel, parameters)
  tables <- lapply(panels, `[[`, "table")
  invisible(if (length(tables) == 1) tables[[1]] else tables)
}

#' @rdname plot.erlangreg
#' @exportS3Method ggplot2::autoplot
autoplot.erlangreg <- function(object, type = if (!is.null(term)) "effect", # nolint: object_name_linter.
                               ..., term = NULL, over = "time") {
  rows <- if (is.list(over)) over
  if (!about_effects(type, term, missing(over), rows)) return(autoplot.erlangsurv(object, type, ..., over = rows))
  if (is.null(rows) && length(over) != 1) {
    stop_data("autoplot() draws one panel: give over = \"values\" or over = \"time\".")
  }
  panels <- effect_panels(object, type, term, over, list(...))
  for (name in names(unread(list(...), panels))) warn_unused("'", name, "' was not used: this plot has no use for it.")
  panel <- panels[[1]]
  layers <- if (is.null(panel$curves)) forest_layers(panel) else c(
    curve_layers(panel), frame_layers(panel, figure_limits(panel, panel$xlim, panel$ylim, -Inf), NULL)
  )
  titled(if (is.null(panel$curves)) ggplot2::ggplot() else curve_plot(panel), layers, panel, panel$main, panel$legend)
}

# `over` is the panels of one effect, unless it is `rows` to average over.
about_effects <- function(type, term, no_over, rows) {
  about <- isTRUE(type %in% c("effects", "effect")) || (identical(type, "hazard_ratio") && !is.null(term))
  if (identical(type, "effect") && !is.null(rows)) stop_data("For \"effect\", over is \"values\" or \"time\".")
  if (!about || type == "effects") {
    not_used("it is for type = \"effect\"", term = if (!about) term, over = if (!no_over && is.null(rows)) TRUE)
  }
  about
}

# The arguments that no panel reads.
unread <- function(given, panels) {
  read <- c("level", "cause", "transition", "col", "lwd", "main", "xlab", "ylab", "xlim")
  read <- c(read, unlist(lapply(panels, `[[`, "reads")))
  given[!c(names(given), character(length(given)))[seq_along(given)] %in% read]
}

# Each panel is a figure of `curves`, as in figure.R, or else a forest with one of the `labels` for each row.
effect_panels <- function(object, type, term, over, given) {
  level <- first_of(given[["level"]], 0.95)
  given[["over"]] <- if (is.list(over)) over
  panels <- if (type == "effects") {
    table <- ask(
      "forest", saved = object$saved, level = level, cause = asked_cause(given),
      term = if (!is.null(term)) variable_named(object, term), over = whole_rows(object, given[["over"]], "over"),
      within = within_names(object, given[["within"]], given[["over"]])
    )
    panel <- forest_panel(table, table$label, level)
    list(replace(panel, c("xlab", "reads"), list(paste("Average", tolower(ratio_title(object))), "within")))
  } else {
    term <- variable_named(object, term)
    over <- if (type == "hazard_ratio") "time" else vapply(over, one_of, "", c("values", "time"), "over")
    makers <- list(values = values_panel, time = time_panel)[over]
    lapply(makers, function(make) make(object, term, level, given))
  }
  lapply(panels, function(panel) {
    count <- if (is.null(panel$curves)) nrow(panel$table) else length(panel$labels)
    set <- intersect(names(given), c("main", "xlab", "ylab", "xlim", "ylim", "legend"))
    panel[set] <- given[set]
    colours <- if (is.null(panel$curves)) palette_colours[1] else palette_colours
    c(panel, curve_styles(given, count, colours))
  })
}

asked_cause <- function(given) cause_or_transition(given[["cause"]], given[["transition"]])

effect_labels <- function(table) {
  paste0(sprintf("%s, ", c(table$cause, table$transition)), table$term, ": ", table$comparison)
}

ratio_panel <- function(table, x, labels, xlab, ylab) {
  curves <- data.frame(
    time = x, table[c("estimate", "lower", "upper")], extrapolated = first_of(table$extrapolated, FALSE),
    curve = factor(labels, unique(labels))
  )
  list(
    table = table, curves = curves, labels = unique(labels), xlab = xlab, ylab = ylab, type = "hazard_ratio",
    band = TRUE, log = "y", anchor = 1, legend = "auto", reads = c("ylim", "lty", "legend")
  )
}

values_panel <- function(object, term, level, given) {
  cause <- asked_cause(given)
  if (length(object$causes) && is.null(cause)) stop_data("Say which cause. They are ", listed(object$causes), ".")
  found <- ask("profile", saved = object$saved, term = term, level = level, cause = cause)
  subgroup <- found$table$subgroup
  if (!found$numeric) {
    labels <- row_labels(stats::setNames(found$table["value"], term))
    return(forest_panel(found$table, paste0(labels, sprintf(", at %s", subgroup))))
  }
  ylab <- paste(ratio_title(object), "against", format(found$reference))
  ratio_panel(found$table, found$table$value, first_of(subgroup, term), term, ylab)
}

time_panel <- function(object, term, level, given) {
  table <- ask_table(
    object, "hazard_ratio", term = term, times = in_unit(given[["times"]], object$unit), level = level,
    over_events = is.null(given[["times"]]), band = read_band(first_of(given[["band"]], "pointwise")),
    cause = asked_cause(given), within = given[["within"]], over = given[["over"]]
  )
  subgroups <- table[seq_along(within_names(object, given[["within"]]))]
  labels <- paste0(effect_labels(table), if (length(subgroups)) paste0(", ", row_labels(subgroups)))
  panel <- ratio_panel(table, table$time, labels, time_title(object), ratio_title(object))
  replace(panel, c("reads", "keyed"), list(c(panel$reads, "times", "band", "within"), TRUE))
}

draw_ratios <- function(panel, parameters) {
  draw_frame(panel, figure_limits(panel, panel$xlim, panel$ylim, -Inf), NULL, c(list(main = panel$main), parameters))
  draw_curves(panel, parameters, 0)
  draw_legend(panel$legend, panel, 0)
}

ratio_title <- function(object) first_of(object$ratio_title, "Hazard ratio")
