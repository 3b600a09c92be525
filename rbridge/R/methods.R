#' The usual methods of a model
#'
#' `confint()` gives the credible intervals of the rows of `tidy()`. `model.matrix()` gives the design that the sampler
#' was given, without an intercept. `model.frame()` gives the response, the formula's variables, and then any that they
#' were computed from. `update()` fits again.
#'
#' The other methods, such as `coef()`, `fitted()` and `logLik()`, have no meaning for a mixture, and say what to
#' call in their place. [erlangreg()] has coefficients.
#'
#' @param object,x,formula A fit from [erlangsurv()] or [erlangreg()].
#' @param parm The names or numbers of the rows to give. By default, all.
#' @param level The probability of the intervals.
#' @param data,newdata New rows, under either name. By default, those that were fitted.
#' @param formula.,evaluate As in [stats::update()].
#' @param ... For `update()`, the arguments to change.
#' @return A matrix, a formula, a data frame or a fit.
#' @examplesIf erlangsurv_available()
#' fit <- erlangsurv(Surv(time, event) ~ 1, data = gastric, seed = 1)
#' confint(fit, level = 0.9)
#' formula(update(fit, . ~ group))
#' @importFrom stats confint
#' @export
confint.erlangsurv <- function(object, parm, level = 0.95, ...) {
  warn_dots(...)
  table <- tidy(object, conf.level = level)
  percents <- paste(format(50 + c(-50, 50) * level, trim = TRUE, digits = 3), "%")
  limits <- matrix(c(table$conf.low, table$conf.high), ncol = 2, dimnames = list(grouped_terms(table), percents))
  if (missing(parm)) return(limits)
  if (is.character(parm)) parm <- vapply(parm, one_of, "", rownames(limits), "parm")
  limits[parm, , drop = FALSE]
}

#' @rdname confint.erlangsurv
#' @importFrom stats formula
#' @export
formula.erlangsurv <- function(x, ...) {
  if (!is.null(x[["formula"]])) return(x[["formula"]])
  if (is.null(x$call)) {
    stop_data(
      "This fit was read from a file, which holds no R code. Its right side was ", current(x)$right_side, ". To fit ",
      "again, call erlangsurv() or erlangreg(); to keep the call, use saveRDS()."
    )
  }
  stats::as.formula(eval(x$call$formula, globalenv()))
}

#' @rdname confint.erlangsurv
#' @importFrom stats terms
#' @export
terms.erlangsurv <- function(x, ...) stats::terms(formula(x), ...)

#' @rdname confint.erlangsurv
#' @importFrom stats update
#' @export
update.erlangsurv <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  call <- object$call
  if (is.null(call) || !missing(formula.)) old <- formula(object)
  if (!missing(formula.)) call$formula <- as.call(as.list(stats::update.formula(old, formula.)))
  changes <- match.call(expand.dots = FALSE)$...
  if (length(changes) && !all(nzchar(c(names(changes), "")[seq_along(changes)]))) {
    stop_data("Name the arguments to change, as in update(fit, data = other).")
  }
  call <- as.call(utils::modifyList(as.list(call), as.list(changes)))
  if (evaluate) eval(call, parent.frame()) else call
}

no_meaning <- function(advice) {
  force(advice)
  function(object, ...) stop(condition_of(c("erlangsurv_method_error", "error"), advice))
}

#' @importFrom stats coef
#' @export
coef.erlangsurv <- no_meaning(paste(
  "This mixture has no coefficients. For its medians and ratios of times, use tidy(); to compare groups,",
  "survival_contrast(); and for hazard ratios, fit with erlangreg()."
))

#' @importFrom stats vcov
#' @export
vcov.erlangsurv <- no_meaning(
  "This fit keeps draws in place of a covariance matrix. Use confint() for intervals, or posterior::as_draws()."
)

#' @importFrom stats fitted
#' @export
fitted.erlangsurv <- no_meaning(
  "Each row has a whole curve, and no one fitted value. Use augment() for each row's median, or predict()."
)

no_likelihood <- no_meaning(
  "This fit has no maximised likelihood, and no fixed number of parameters. To compare fits, use loo::loo()."
)

#' @importFrom stats logLik
#' @export
logLik.erlangsurv <- no_likelihood

#' @importFrom stats anova
#' @export
anova.erlangsurv <- no_likelihood

#' @importFrom stats deviance
#' @export
deviance.erlangsurv <- no_likelihood

#' @importFrom stats df.residual
#' @export
df.residual.erlangsurv <- no_likelihood

#' @export
df.residual.erlangreg <- function(object, ...) glance(object)$df.residual

#' @importFrom survival survfit
#' @export
survfit.erlangsurv <- function(formula, ...) {
  no_meaning("A fit already holds its curves. Use plot(), predict() or summary(fit, times = ...).")()
}
