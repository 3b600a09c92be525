#' Validate a fit on new subjects
#'
#' Sets each new subject's predicted risk against what happened to them. Censoring is allowed for by weights from
#' Kaplan-Meier's estimate, which assume that it does not depend on the risk. `plot()` and `autoplot()` draw the
#' observed risk against the predicted, in tenths by predicted risk.
#'
#' @param object A fit from [erlangsurv()] or [erlangreg()]; for `autoplot()`, a validation.
#' @param newdata One row for each subject, with the variables of both sides of the formula. Incomplete rows are dropped
#'   with a warning.
#' @param times The times to score the risks at. By default, the quartiles of the new event times.
#' @param cause With competing causes, the one to score. By default, each.
#' @param x A validation.
#' @param time One of its times. By default, the last.
#' @param col The colours, one for each cause.
#' @param ... For `plot()`, graphical parameters such as `main`.
#' @return A list. Its `table` has for each `time` the Brier score `brier`; `brier_km`, that of giving everyone the new
#'   rows' own observed risk; and the `auc`. `concordance` is Harrell's, of the risks at the last time. `calibration`
#'   has the points of the plot, with 95% confidence intervals.
#' @examplesIf erlangsurv_available()
#' halves <- split(survival::veteran, seq_len(137) %% 2)
#' fit <- erlangreg(Surv(time, status) ~ karno + celltype, data = halves[[1]], seed = 1)
#' found <- erlang_validate(fit, halves[[2]], times = c(30, 90))
#' found
#' plot(found)
#' @export
erlang_validate <- function(object, newdata, times = NULL, ..., cause = NULL) {
  refuse_dots(...)
  object <- current(object)
  newdata <- as_newdata(newdata)
  outcome <- new_outcome(object, newdata)
  rows <- new_rows(object, newdata)
  covariates <- if (!isTRUE(object$fills_gaps)) intersect(unlist(lapply(object$pieces, `[[`, "columns")), names(rows))
  needed <- c(covariates, names(outcome))
  rows[names(outcome)] <- outcome
  complete <- if (length(needed)) stats::complete.cases(rows[needed]) else TRUE
  if (!all(complete)) {
    warn_data(
      "Dropped ", count_of(sum(!complete), "row"), " with missing values: ", row_list(rownames(rows)[!complete]), ".",
      class = "erlangsurv_missing_warning"
    )
  }
  rows <- structure(rows[complete, , drop = FALSE], row.names = rownames(rows)[complete])
  found <- ask(
    "validate", saved = object$saved, newdata = rows, times = in_unit(times, object$unit), cause = as_label(cause),
    names = if (length(outcome)) stats::setNames(as.list(names(outcome)), gsub("[()]", "", names(outcome)))
  )
  if (length(found$concordance) > 1) names(found$concordance) <- object$causes
  structure(found, class = "erlangsurv_validation")
}

# The new rows' outcome, each column named by its role. The status stays as it was given, to be read as the fit read
# its own. A fit from a file has no formula, and Python finds the columns by their names.
new_outcome <- function(object, newdata) {
  if (is.null(object$call)) return(list())
  formula <- formula(object)
  response <- read_response(formula[[2]], newdata, environment(formula))
  if (nrow(response$surv) != nrow(newdata)) stop_data("newdata lacks the outcome, ", deparse1(formula[[2]]), ".")
  columns <- surv_roles(response)
  for (role in intersect(c("weights", "sampling_weights", "entry", "id"), names(object$call))) {
    given <- object$call[[role]]
    if (is.character(given)) given <- as.name(given)
    if (length(all.vars(given)) && all(all.vars(given) %in% names(newdata))) {
      columns[[sub("sampling_", "", role)]] <- in_unit(eval(given, newdata, environment(formula)), object$unit)
    }
  }
  if (!is.null(response$unit) && !is.null(object$unit)) {
    timed <- intersect(names(surv_roles(response)), c("time", "time_upper", "entry"))
    columns[timed] <- lapply(columns[timed], function(x) in_unit(as.difftime(x, units = response$unit), object$unit))
  }
  stats::setNames(columns, paste0("(", names(columns), ")"))
}

surv_roles <- function(response) {
  surv <- unclass(response$surv)
  type <- surv_type(response$surv)
  status <- surv[, ncol(surv)]
  if (type %in% c("left", "interval")) {
    if (any(if (type == "left") status == 0 else status > 1, na.rm = TRUE)) {
      stop_data("Predictions can be scored only against exact or right-censored times, and newdata has intervals.")
    }
    return(list(time = surv[, 1], event = status))
  }
  if (!is.null(attr(surv, "states"))) status <- c("0", attr(surv, "states"))[1 + status]
  columns <- list(time = surv[, ncol(surv) - 1], event = as.character(first_of(response$status, status)))
  c(columns, if (type == "counting") list(entry = surv[, 1]))
}

#' @export
print.erlangsurv_validation <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  warn_dots(...)
  writeLines(c(x$remarks[1], ""))
  print(x$table, digits = digits, row.names = FALSE)
  writeLines(c("", x$remarks[-1]))
  invisible(x)
}

calibration_figure <- function(validation, time, col) {
  table <- validation$calibration
  time <- first_of(time, max(table$time))
  if (!isTRUE(time %in% table$time)) stop_data("time must be one of those validated: ", listed(unique(table$time)), ".")
  table <- table[table$time == time, ]
  causes <- as.character(first_of(table[["cause"]], "Event"))
  list(
    table = table, points = cbind(table, curve = factor(causes, unique(causes)))[!is.na(table$observed), ],
    labels = unique(causes), keyed = !is.null(table[["cause"]]),
    col = rep_len(first_of(col, palette_colours), length(unique(causes))),
    limits = c(0, min(1, 1.08 * max(table[c("predicted", "observed", "upper")], na.rm = TRUE))),
    xlab = paste("Predicted risk by time", format(time)),
    ylab = paste0("Observed risk (", validation$method, ", 95% interval)")
  )
}

#' @rdname erlang_validate
#' @export
plot.erlangsurv_validation <- function(x, time = NULL, col = NULL, ...) {
  figure <- calibration_figure(x, time, col)
  draw_frame(c(figure, log = ""), list(x = figure$limits, y = figure$limits), NULL, list(...))
  graphics::abline(0, 1, col = "grey")
  Map(function(rows, col) {
    graphics::segments(rows$predicted, rows$lower, rows$predicted, rows$upper, col = col)
    graphics::lines(rows$predicted, rows$observed, type = "o", pch = 19, col = col)
  }, split(figure$points, figure$points$curve), figure$col)
  if (figure$keyed) graphics::legend("topleft", legend = figure$labels, col = figure$col, pch = 19, bty = "n")
  invisible(figure$table)
}

#' @rdname erlang_validate
#' @exportS3Method ggplot2::autoplot
autoplot.erlangsurv_validation <- function(object, time = NULL, col = NULL, ...) { # nolint: object_name_linter.
  warn_dots(...)
  figure <- calibration_figure(object, time, col)
  layers <- list(
    ggplot2::geom_abline(colour = "grey"), ggplot2::geom_line(),
    ggplot2::geom_linerange(mapping(ymin = "lower", ymax = "upper"), na.rm = TRUE), ggplot2::geom_point(),
    ggplot2::scale_colour_manual(values = grDevices::adjustcolor(figure$col)),
    ggplot2::coord_equal(xlim = figure$limits, ylim = figure$limits)
  )
  plot <- ggplot2::ggplot(figure$points, mapping(x = "predicted", y = "observed", colour = "curve"))
  titled(plot, layers, figure, NULL, "auto")
}

#' Martingale and deviance residuals
#'
#' A row's martingale residual is M = d - E: its number of events, 0 or 1, less the posterior mean of its cumulative
#' hazard from entry to exit. Its deviance residual is sign(M) sqrt(-2 (M + d log E)). For an event in an interval, E is
#' averaged over where in it the event may have been.
#'
#' @param object A fit from [erlangsurv()] or [erlangreg()].
#' @param type `"martingale"` or `"deviance"`.
#' @param transition With states, one move between them, such as `c("ill", "dead")`.
#' @param cause With competing causes, the one whose events count. By default, all do.
#' @param ... Not used.
#' @return A vector with a value for each fitted row. With `na.action = na.exclude`, the others have `NA`.
#' @examplesIf erlangsurv_available()
#' fit <- erlangreg(Surv(time, status) ~ celltype, data = survival::veteran, seed = 1)
#' scatter.smooth(survival::veteran$karno, residuals(fit))
#' @importFrom stats residuals
#' @export
residuals.erlangsurv <- function(object, type = c("martingale", "deviance"), ..., cause = NULL, transition = NULL) {
  refuse_dots(...)
  if (isTRUE(type %in% c("schoenfeld", "scaledsch"))) {
    stop_data("There are no Schoenfeld residuals. To see an effect change over time, use hazard_ratio().")
  }
  object <- current(object)
  kind <- one_of(type, c("martingale", "deviance"), "type")
  values <- ask("residuals", saved = object$saved, kind = kind, cause = cause_or_transition(cause, transition))
  stats::naresid(object$na.action, stats::setNames(values, rownames(object[["model"]])))
}
