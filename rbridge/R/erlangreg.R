#' Hazard regression: the Cox model's job, without its assumptions
#'
#' Hazard ratios on a smooth baseline. The model is Cox's unless the data say otherwise, and then it says which effects
#' change over time and which bend. With `varying = FALSE, smooth = FALSE` it is a Bayesian Cox model.
#'
#' The formula is read as in [erlangsurv()]. `strata()` gives each level a baseline of its own. With
#' `Surv(start, stop, status)` and `id`, covariates may change from one of a subject's rows to the next. `frailty()`,
#' `(1 | centre)` and `cluster()` name clusters. `offset()`, `tt()`, `ridge()` and `pspline()` are refused, each with
#' what to use in its place.
#'
#' @inheritParams erlangsurv
#' @param varying The variables whose effects may change over time: `"auto"` for all, their names, or `FALSE`.
#' @param smooth The numeric variables whose effects may bend, likewise.
#' @param baseline `"smooth"`, a Gaussian process for the log hazard, or `"mixture"`, the paper's. `"auto"` is the
#'   smooth one, unless `prior`, `power`, `scales`, `cure` or the mixture's own `tail` is given.
#' @param effect_prior A normal prior on log hazard ratios, as in `list(arm = c(0, 0.3))` for a mean and an sd. A name
#'   is that of a coefficient, or of a variable, all of whose comparisons in [effects()][hazard_ratio()] then get it.
#' @param prior An [erlang_prior()] for the mixture baseline.
#' @return An object of the classes `erlangreg` and `erlangsurv`, so that [predict()][predict.erlangsurv()] and all the
#'   other methods take it.
#' @seealso [summary.erlangreg()], [hazard_ratio()], [plot.erlangreg()]
#' @examplesIf erlangsurv_available()
#' fit <- erlangreg(Surv(time, status) ~ karno + age + factor(trt), data = survival::veteran, seed = 1)
#' fit
#' hazard_ratio(fit, "karno", times = c(30, 180))
#' plot(fit, "effect", term = "karno")
#' @export
erlangreg <- function(formula, data = NULL, weights, subset, na.action, ..., # nolint: object_name_linter.
                      entry, id, group, varying = "auto", smooth = "auto", prior = NULL, resolution = "auto",
                      rounding = "auto", censored_at = "auto", power = "auto", scales = "auto", tail = "auto",
                      cure = FALSE, external = NULL, background = NULL, chains = 4, draws = 1000, iterations = NULL,
                      seed = NULL, progress = interactive(), threads = NULL, missing = NULL,
                      frailty, cluster, sampling_weights, recurrent = FALSE,
                      baseline = "auto",
                      istate, clock = "forward", death = NULL, effect_prior = NULL) {
  refuse_dots(...)
  fit_model("erlangreg", match.call(), environment(), parent.frame())
}

#' The coefficients of a hazard regression
#'
#' There is one for each column of the design, named as by [survival::coxph()]. It is the posterior median of a log
#' hazard ratio, averaged over the event times; for a number, it is for each unit between the quartiles. `varies` marks
#' an effect that changes over time, and `bends` one that leaves its straight line: see [hazard_ratio()] for those.
#'
#' @param object,x A fit from [erlangreg()].
#' @param conf.int For `summary()`, the probability of the credible intervals. For `tidy()`, whether to give them.
#' @param conf.level,level The probability of the credible intervals.
#' @param times If given, `summary()` gives survival at these times, as [summary.erlangsurv()] does.
#' @param exponentiate Whether estimates and intervals are hazard ratios, in place of their logs.
#' @param effects,parametric Not used: mice passes them to every model.
#' @param digits The number of significant digits.
#' @param ... With `times`, passed to [summary.erlangsurv()].
#' @return `summary()` returns a list with the matrices `coefficients` and `conf.int`. `tidy()` returns a data frame,
#'   whose `prob.greater` is the probability that the hazard ratio is above 1. With competing causes, each
#'   `term` ends in its cause. `vcov()` is the posterior covariance.
#' @examplesIf erlangsurv_available()
#' fit <- erlangreg(Surv(time, status) ~ age + sex, data = survival::lung, seed = 1)
#' summary(fit)
#' tidy(fit, exponentiate = TRUE)
#' exp(cbind(coef(fit), confint(fit)))
#' @export
summary.erlangreg <- function(object, conf.int = 0.95, ..., level = conf.int, # nolint: object_name_linter.
                              times = NULL) {
  if (!is.null(times)) return(summary.erlangsurv(object, times, level, ...))
  warn_dots(...)
  table <- coefficients_at(object, if (is.logical(level)) 0.95 else level)
  named <- function(names, ...) matrix(c(...), nrow(table), dimnames = list(coefficient_names(table), names))
  ends <- paste(c("lower", "upper"), sub("^0", "", format(if (is.logical(level)) 0.95 else level)))
  structure(class = "summary.erlangreg", c(object[intersect(c("call", "na.action", "remarks"), names(object))], list(
    n = nobs(object), nevent = object$glance$events, flags = effect_flags(table),
    coefficients = named(
      c("coef", "exp(coef)", "se(coef)", "Pr(coef > 0)"), table$estimate, exp(table$estimate), table$sd, table$greater
    ),
    conf.int = exp(named(c("exp(coef)", "exp(-coef)", ends), table$estimate, -table$estimate, table$lower, table$upper))
  )))
}

coefficients_at <- function(object, level) {
  if (identical(level, 0.95)) object$log_ratios else ask("coefficients", saved = object$saved, level = level)
}

coefficient_names <- function(table) paste0(table$term, sprintf("_%s", table$cause))

effect_flags <- function(table) c("", "varies", "bends", "varies, bends")[1 + table$varies + 2 * table$bends]

#' @rdname summary.erlangreg
#' @export
print.erlangreg <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  warn_dots(...)
  found <- summary(x)
  table <- cbind(found$coefficients[, 1:3, drop = FALSE], found$conf.int[, 3:4, drop = FALSE])
  print_hazards(found, list(table), digits)
  invisible(x)
}

#' @export
print.summary.erlangreg <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  warn_dots(...)
  print_hazards(x, list(x$coefficients, x$conf.int), digits)
  invisible(x)
}

print_hazards <- function(x, tables, digits) {
  paragraphs <- function(text) if (length(text)) writeLines(strwrap(text, min(110, getOption("width"))))
  if (!is.null(x$call)) writeLines(c("Call:", deparse(x$call), ""))
  for (i in seq_along(tables)) {
    table <- as.data.frame(tables[[i]])
    if (i == 1 && any(nzchar(x$flags))) table[[" "]] <- format(x$flags)
    print(table, digits = digits)
    cat("\n")
  }
  paragraphs(c(x$remarks$effects, if (length(x$remarks$effects)) ""))
  cat("n= ", format(x$n), ", number of events= ", format(x$nevent), "\n", sep = "")
  if (length(x$na.action)) cat("   (", stats::naprint(x$na.action), ")\n", sep = "")
  paragraphs(c("Hazard ratios are averages over the event times, with credible intervals.", x$remarks$fit))
}

#' @rdname summary.erlangreg
#' @export
tidy.erlangreg <- function(x, exponentiate = FALSE, conf.int = TRUE, # nolint start: object_name_linter.
                           conf.level = 0.95, ..., effects = NULL, parametric = NULL) { # nolint end
  warn_dots(...)
  table <- coefficients_at(x, conf.level)
  scale <- if (check_flag(exponentiate, "exponentiate")) exp else identity
  with_intervals(list(
    cause = table$cause, term = coefficient_names(table), estimate = scale(table$estimate), std.error = table$sd,
    prob.greater = table$greater, conf.low = scale(table$lower), conf.high = scale(table$upper),
    varies = table$varies, bends = table$bends
  )[c(!is.null(table$cause), rep(TRUE, 8))], conf.int)
}

#' @rdname summary.erlangreg
#' @export
coef.erlangreg <- function(object, ...) {
  stats::setNames(object$log_ratios$estimate, coefficient_names(object$log_ratios))
}

#' @rdname summary.erlangreg
#' @export
vcov.erlangreg <- function(object, ...) {
  terms <- coefficient_names(object$log_ratios)
  matrix(object$covariance, length(terms), dimnames = list(terms, terms))
}

#' Each variable's hazard ratio, on average and over time
#'
#' These are by variable, with the other covariates at typical values. So a spline has one row here, where [coef()] has
#' one for each of its columns.
#'
#' @inheritParams predict.erlangsurv
#' @param object A fit from [erlangreg()].
#' @param term The name of a variable.
#' @param ... Not used.
#' @return Data frames with the `term`, the `comparison`, the posterior median `estimate`, `lower`, `upper`, and
#'   `prob_greater`, the probability that the ratio is above 1. `effects()` adds the flags `varies` and `bends`, and
#'   with `within`, `prob_differ`: the probability that the subgroups' ratios differ. A subgroup's log ratio is the mean
#'   of its subjects' own, so they can differ only through an interaction in the formula.
#' @examplesIf erlangsurv_available()
#' fit <- erlangreg(Surv(time, event) ~ group, data = gastric, seed = 1)
#' effects(fit)
#' hazard_ratio(fit, "group", times = c(100, 700))
#' @export
hazard_ratio <- function(object, term = NULL, times = NULL, level = 0.95, band = c("pointwise", "simultaneous"), ...,
                         cause = NULL, transition = NULL, within = NULL, over = NULL) {
  refuse_dots(...)
  object <- with_hazard_ratios(object)
  ask_table(
    object, "hazard_ratio", term = variable_named(object, term), times = in_unit(times, object$unit), level = level,
    band = read_band(band), cause = cause_or_transition(cause, transition), within = within, over = over
  )
}

#' @rdname hazard_ratio
#' @importFrom stats effects
#' @export
effects.erlangsurv <- function(object, level = 0.95, ..., cause = NULL, transition = NULL, within = NULL,
                               over = NULL) {
  refuse_dots(...)
  ask_table(
    with_hazard_ratios(object), "effects", level = level, cause = cause_or_transition(cause, transition),
    within = within, over = over
  )
}

with_hazard_ratios <- function(object) {
  if (inherits(current(object), "erlangreg")) return(object)
  stop_data(
    "This fit is not a hazard regression. For hazard ratios of covariates, use erlangreg(); for one group's over ",
    "another's, survival_contrast(fit, \"hazard\", kind = \"ratio\")."
  )
}

# A variable by its own name, by that of the column that it is made from, or by that of one of its coefficients.
variable_named <- function(object, term) {
  known <- names(object$uses)
  if (is.null(term) && length(known) == 1) return(known)
  if (!is.character(term) || length(term) != 1) stop_data("Name one variable with term. They are ", listed(known), ".")
  if (term %in% known) return(term)
  uses <- Filter(function(uses) term %in% uses, object$uses)
  pieces <- Filter(function(piece) term == piece$name, object$pieces)
  found <- c(names(uses), intersect(unlist(lapply(pieces, `[[`, "uses")), known))
  found <- unique(c(found, stats::na.omit(object$log_ratios$variable[object$log_ratios$term == term])))
  if (length(found) == 1) found else stop_data(
    "'", term, "' does not name one variable.", suggestion(term, known), " They are ", listed(known, 30), "."
  )
}
