#' Compare two groups
#'
#' `survival_contrast()` gives differences or ratios from joint draws. `proportional_hazards()` says whether one hazard
#' ratio describes the data, and whether and when the curves cross.
#'
#' @inheritParams predict.erlangsurv
#' @param object A fit from [erlangsurv()] or [erlangreg()].
#' @param quantity A curve's `type` in [predict.erlangsurv()], `"median"`, or `"quantile"` with probabilities as
#'   `times`.
#' @param group,reference Two groups; with only two, the first is the default reference. For a regression, lists of
#'   covariate values; the other covariates are averaged over the data. With a `path` they are set all along it; or
#'   they name two of its subjects.
#' @param kind `"difference"` is `group` minus `reference`, and `"ratio"` is `group` divided by it. A ratio's estimate
#'   is its posterior median.
#' @param ... Not used.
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
                              given = NULL, ..., cause = NULL, part = NULL, discount = NULL, state = NULL,
                              start = NULL, transition = NULL, within = NULL, over = NULL, path = NULL) {
  refuse_dots(...)
  object <- current(object)
  sides <- pair_along(object, group, reference, path)
  ask_table(
    object, "contrast", quantity = quantity, times = in_unit(times, object$unit), group = sides$group,
    reference = sides$reference, kind = one_of(kind, c("difference", "ratio"), "kind"), level = level,
    band = read_band(band), given = given, cause = cause_or_transition(cause, transition),
    part = part, discount = discount, state = as_label(state), start = as_label(start), within = within, over = over,
    path = path
  )
}

#' @rdname survival_contrast
#' @export
proportional_hazards <- function(object, group = NULL, reference = NULL) {
  object <- current(object)
  sides <- pair(object, group, reference)
  verdict <- ask("proportional_hazards", saved = object$saved, group = sides$group, reference = sides$reference)
  structure(verdict, class = "erlangsurv_verdict")
}

#' @export
print.erlangsurv_verdict <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}
