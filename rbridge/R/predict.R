# A table from Python, with the user's factor levels and the columns of their `newdata`.
ask_table <- function(object, method, ..., newdata = NULL) {
  if (!inherits(object, "erlangsurv")) stop_data("This needs a fit from erlangsurv().")
  if (!is.null(newdata)) newdata <- as.data.frame(newdata, check.names = FALSE)
  table <- ask("table", saved = object$saved, method = method, ..., newdata = covariate_values(object, newdata))
  if (is.null(newdata)) return(with_levels(table, object))
  figures <- table[-seq_along(object$variables)]
  labels <- newdata[rep(seq_len(nrow(newdata)), each = nrow(table) / nrow(newdata)), , drop = FALSE]
  list2DF(c(labels[setdiff(names(labels), names(figures))], figures))
}

with_levels <- function(table, object) {
  if (length(object$levels) && "group" %in% names(table)) table$group <- factor(table$group, object$levels)
  table
}

#' Curves, quantiles and simulated times from a fit
#'
#' @param object,x A fit from [erlangsurv()].
#' @param newdata For a regression, a data frame of covariates. Without it, curves are averaged over the data.
#' @param type The curve. `"rmst"` is the restricted mean survival time.
#' @param times The times, in any order. By default, 100 over the follow-up.
#' @param level The probability of the credible intervals.
#' @param band `"simultaneous"` makes the intervals cover all the times at once.
#' @param given A time that is taken to be survived, for survival, the RMST and quantiles.
#' @param probs The shares that have had the event.
#' @param nsim The number of predictive times for each group, or for each row of `newdata`.
#' @param seed By default, one is drawn from R's generator.
#' @param ... Not used.
#' @return A data frame: `group` or the columns of `newdata`; `time` (or `prob`); the posterior mean `estimate`, `sd`,
#'   `lower` and `upper`; and whether the row is `extrapolated`. From `simulate()`, the labels and `time` alone.
#' @examplesIf erlangsurv_available()
#' fit <- erlangsurv(Surv(time, event) ~ 1, data = liver, seed = 1)
#' predict(fit, type = "hazard", times = c(6, 12, 24))
#' quantile(fit, c(0.25, 0.5))
#' simulate(fit, 5, seed = 1)
#' @export
predict.erlangsurv <- function(object, newdata = NULL,
                               type = c("survival", "hazard", "density", "cumulative_hazard", "rmst",
                                        "mean_residual_life"),
                               times = NULL, level = 0.95, band = c("pointwise", "simultaneous"), given = NULL, ...) {
  refuse_dots(...)
  ask_table(
    object, match.arg(type), times = in_unit(times, object$unit), level = level, band = match.arg(band),
    given = in_unit(given, object$unit), newdata = newdata
  )
}

#' @rdname predict.erlangsurv
#' @importFrom stats quantile
#' @export
quantile.erlangsurv <- function(x, probs = 0.5, newdata = NULL, level = 0.95, given = NULL, ...) {
  refuse_dots(...)
  ask_table(x, "quantile", probs = probs, level = level, given = in_unit(given, x$unit), newdata = newdata)
}

#' @rdname predict.erlangsurv
#' @importFrom stats simulate
#' @export
simulate.erlangsurv <- function(object, nsim = 1, seed = NULL, newdata = NULL, ...) {
  refuse_dots(...)
  ask_table(object, "sample", n = nsim, seed = if (is.null(seed)) random_seed() else seed, newdata = newdata)
}

# A group's label as text, or a regression's list of covariate values.
side <- function(object, choice) {
  if (is.null(choice)) return(NULL)
  if (is.list(choice) || (length(object$variables) && !is.null(names(choice)))) {
    return(covariate_values(object, as.list(choice), all = FALSE))
  }
  as.character(choice)
}

#' Compare two groups
#'
#' `survival_contrast()` gives differences or ratios from joint draws. `proportional_hazards()` says whether one hazard
#' ratio describes the data, and whether and when the curves cross.
#'
#' @inheritParams predict.erlangsurv
#' @param object A fit from [erlangsurv()].
#' @param quantity A curve's `type` in [predict.erlangsurv()], `"median"`, or `"quantile"` with probabilities as
#'   `times`.
#' @param group,reference Two groups; with only two, the first is the default reference. For a regression, lists of
#'   covariate values; the other covariates are averaged over the data.
#' @param kind `group` less `reference`, or over it. A ratio's estimate is its median.
#' @return `survival_contrast()` returns a data frame with `prob_greater`, the probability that the quantity is greater
#'   in `group`. `proportional_hazards()` returns a list that prints in words. Its element `proportional` is the
#'   verdict, and its ratios and crossing times are each a median with a 95% interval.
#' @examplesIf erlangsurv_available()
#' fit <- erlangsurv(Surv(time, event) ~ group, data = gastric, seed = 1)
#' survival_contrast(fit, "rmst", times = 730, group = "Chemotherapy+Radiation", reference = "Chemotherapy")
#' survival_contrast(fit, "hazard", times = c(100, 700), kind = "ratio")
#' proportional_hazards(fit)
#' @export
survival_contrast <- function(object, quantity = "survival", times = NULL, group = NULL, reference = NULL,
                              kind = c("difference", "ratio"), level = 0.95, band = c("pointwise", "simultaneous"),
                              given = NULL) {
  ask_table(
    object, "contrast", quantity = quantity, times = in_unit(times, object$unit), group = side(object, group),
    reference = side(object, reference), kind = match.arg(kind), level = level, band = match.arg(band),
    given = in_unit(given, object$unit)
  )
}

#' @rdname survival_contrast
#' @export
proportional_hazards <- function(object, group = NULL, reference = NULL) {
  verdict <- ask(
    "proportional_hazards", saved = object$saved, group = side(object, group), reference = side(object, reference)
  )
  structure(verdict, class = "erlangsurv_verdict")
}

#' @export
print.erlangsurv_verdict <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}
