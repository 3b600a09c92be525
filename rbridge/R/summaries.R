#' Summaries and checks of a fit
#'
#' `summary()` gives the counts, medians, restricted means and covariates' effects. With `times`, as for
#' [survival::survfit()], it gives survival (or each cause's incidence) and the numbers at risk.
#'
#' `erlang_diagnostics()` says how well the sampler did, with R-hat, effective sample sizes and Monte Carlo errors. Only
#' its `decisive` rows count towards convergence. `erlang_check()` asks whether Kaplan-Meier's curve, or Turnbull's,
#' could have come from the fit: a small `p_value` means that the fit misses the data.
#'
#' @inheritParams predict.erlangsurv
#' @param object,x A fit from [erlangsurv()] or [erlangreg()].
#' @param times The times at which to give survival.
#' @param ... Not used.
#' @return Data frames. `nobs()` returns the number of subjects, counting weights.
#' @examplesIf erlangsurv_available()
#' fit <- erlangsurv(Surv(time, event) ~ 1, data = liver, seed = 1)
#' summary(fit)
#' summary(fit, times = c(12, 24))
#' nobs(fit)
#' head(erlang_diagnostics(fit))
#' head(erlang_check(fit))
#' @export
summary.erlangsurv <- function(object, times = NULL, level = 0.95, newdata = NULL, by = NULL, ...) {
  refuse_dots(...)
  object <- current(object)
  if (!is.null(times)) return(survival_at(object, in_unit(times, object$unit), level, newdata, by))
  not_used("it needs times", newdata = newdata, by = by)
  table <- if (identical(level, 0.95)) object$summary else ask("summary", saved = object$saved, level = level)
  with_levels(table, object)
}

default_curve <- function(object) {
  if (isTRUE(object$recurrent)) return("mean_count")
  if (has_transitions(object)) "occupancy" else if (length(object$causes)) "incidence" else "survival"
}

survival_at <- function(object, times, level, newdata, by) {
  if (is.null(by) && is.null(newdata)) by <- default_by(object)
  table <- predict.erlangsurv(object, newdata, default_curve(object), times, level, by = by)
  if (!is.null(newdata)) return(table)
  arms <- if (!is.null(by) && is_regression(object)) read_arms(object, by)$choices
  counts <- matrix(ask("at_risk", saved = object$saved, times = times, arms = arms), length(times))
  each <- if (has_transitions(object)) object$states else unique(table[["cause"]])
  counts <- list(n.risk = as.vector(counts[rep(seq_along(times), max(1, length(each))), ]))
  list2DF(append(as.list(table), counts, match("time", names(table))))
}

#' @rdname summary.erlangsurv
#' @export
print.erlangsurv <- function(x, ...) {
  warn_dots(...)
  text <- tryCatch(current(x), erlangsurv_setup_error = function(problem) x)$text
  writeLines(c(text, if (length(x$na.action)) paste0("(", stats::naprint(x$na.action), ")")))
  invisible(x)
}

#' @rdname summary.erlangsurv
#' @importFrom stats nobs
#' @export
nobs.erlangsurv <- function(object, ...) object$glance$nobs

#' @rdname summary.erlangsurv
#' @export
erlang_diagnostics <- function(object) ask_table(object, "diagnostics")

#' @rdname summary.erlangsurv
#' @export
erlang_check <- function(object) ask_table(object, "check")
