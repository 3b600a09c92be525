#' Tidy tables of a fit
#'
#' `tidy()` gives the medians, RMSTs and ratios of times, or for [erlangreg()] the log hazard ratios. `glance()` gives
#' one row on the whole fit. `augment()` adds each row's median survival time, or with `times` its curve.
#'
#' @param x A fit from [erlangsurv()] or [erlangreg()].
#' @param conf.int,conf.level Whether to give credible intervals, and their probability.
#' @param exponentiate Whether to give hazard ratios in place of their logs.
#' @param data,newdata The rows to add to. By default, the variables of those that were fitted.
#' @param type.predict A `type` of [predict.erlangsurv()]: by default the median, or with `times` survival.
#' @param times With several, each row is repeated for each.
#' @param effects,parametric mice passes these to every model. It pools rows by `term` alone, so if `effects` is given,
#'   each term also names its group.
#' @param ... Not used.
#' @return Data frames. In `glance()`, `df.residual` is the number of events less that of the coefficients, as mice
#'   takes it for a Cox model. `augment()` adds `.fitted`, `.se.fit`, `.lower`, `.upper`, `.extrapolated` and any
#'   `.time`.
#' @examplesIf erlangsurv_available()
#' fit <- erlangsurv(Surv(time, event) ~ group, data = gastric, seed = 1)
#' tidy(fit, conf.level = 0.9)
#' glance(fit)
#' head(augment(fit, gastric, times = 365))
#' @export
tidy.erlangsurv <- function(x, conf.int = TRUE, conf.level = 0.95, # nolint: object_name_linter.
                            exponentiate = FALSE, ..., effects = NULL, parametric = NULL) {
  warn_dots(...)
  if (check_flag(exponentiate, "exponentiate")) {
    not_used("these estimates are not logs. For hazard ratios, use erlangreg()", exponentiate = TRUE)
  }
  table <- summary.erlangsurv(x, level = conf.level)
  table <- table[!is.na(table$lower), ]
  renamed <- c(quantity = "term", sd = "std.error", lower = "conf.low", upper = "conf.high")
  names(table)[match(names(renamed), names(table))] <- renamed
  if (!is.null(effects)) table$term <- grouped_terms(table)
  with_intervals(table, conf.int)
}

grouped_terms <- function(table) {
  groups <- c(as.character(table[["group"]]), NA)[seq_len(nrow(table))]
  paste0(ifelse(is.na(groups), "", paste0(groups, ": ")), table$term)
}

with_intervals <- function(table, wanted) {
  list2DF(as.list(table)[check_flag(wanted, "conf.int") | !names(table) %in% c("conf.low", "conf.high")])
}

#' @rdname tidy.erlangsurv
#' @export
glance.erlangsurv <- function(x, ...) {
  warn_dots(...)
  cbind(x$glance, df.residual = max(x$glance$events - NROW(x$log_ratios), 1))
}

#' @rdname tidy.erlangsurv
#' @export
augment.erlangsurv <- function(x, data = NULL, newdata = NULL, times = NULL, # nolint start: object_name_linter.
                               type.predict = if (is.null(times)) "median" else "survival", conf.level = 0.95,
                               ...) { # nolint end
  warn_dots(...)
  x <- current(x)
  if (!is.null(newdata)) not_used("newdata takes its place", data = data)
  rows <- if (!is.null(newdata)) newdata else if (!is.null(data)) data else ask("rows", saved = x$saved)
  rows <- as_newdata(rows)
  table <- predict.erlangsurv(x, rows, type.predict, times, conf.level)
  added <- c(
    .cause = "cause", .time = if (!is.null(times)) "time", .fitted = "estimate", .se.fit = "sd",
    .lower = "lower", .upper = "upper", .extrapolated = "extrapolated"
  )
  added <- added[added %in% names(table)]
  labelled(rows, stats::setNames(table[added], names(added)))
}

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment
