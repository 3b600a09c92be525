# Methods for other packages' generics. R registers each when that package is loaded, so none of them is needed.

#' Methods for riskRegression, pec and emmeans
#'
#' With these, `riskRegression::Score()`, `pec::pec()` and `emmeans::emmeans()` take a fit as they take one from
#' [survival::coxph()]. Cross-validation runs the fit's call again on each training set. `mice::pool()` and
#' `gtsummary::tbl_regression()` need only [tidy()][tidy.erlangreg()] and the [usual methods][confint.erlangsurv()].
#'
#' emmeans works on the log hazard ratios of [coef()], so it needs [erlangreg()]. With competing causes, its grid has
#' the factor `cause`.
#'
#' @param object A fit from [erlangsurv()] or [erlangreg()].
#' @param newdata A data frame of covariates, or of groups.
#' @param times The times to predict at.
#' @param cause With competing causes, one's label or else its number. By default, the first.
#' @param data,trms,xlev,grid As emmeans passes them.
#' @param ... What those packages pass to every model.
#' @return The predictions are posterior means, in a matrix with a row for each row of `newdata` and a column for each
#'   time. An incomplete row gets `NA`.
#' @examplesIf erlangsurv_available() && requireNamespace("emmeans", quietly = TRUE)
#' fit <- erlangreg(Surv(time, status) ~ celltype + karno, data = survival::veteran, seed = 1)
#' pairs(emmeans::emmeans(fit, "celltype"), type = "response")
#' @name erlangsurv-packages
#' @exportS3Method riskRegression::predictRisk
predictRisk.erlangsurv <- function(object, newdata, times, cause, ...) { # nolint: object_name_linter.
  object <- current(object)
  predicted_risks(object, newdata, times, cause_label(object, if (!missing(cause)) cause))
}

#' @rdname erlangsurv-packages
#' @exportS3Method pec::predictEventProb
predictEventProb.erlangsurv <- predictRisk.erlangsurv # nolint: object_name_linter.

#' @rdname erlangsurv-packages
#' @exportS3Method pec::predictSurvProb
predictSurvProb.erlangsurv <- function(object, newdata, times, ...) { # nolint: object_name_linter.
  1 - predicted_risks(current(object), newdata, times, NULL)
}

predicted_risks <- function(object, newdata, times, cause) {
  rows <- new_rows(object, newdata)
  ask("risks", saved = object$saved, newdata = rows, times = in_unit(times, object$unit), cause = cause)
}

# These packages name a cause by its label or by its number, and pass one also where there is one kind of event.
cause_label <- function(object, cause) {
  causes <- as.character(object$causes)
  if (!length(causes)) return(NULL)
  cause <- as.character(first_of(cause, causes[1]))
  numbered <- !cause %in% causes && cause %in% seq_along(causes) && anyNA(suppressWarnings(as.double(causes)))
  if (numbered) causes[as.integer(cause)] else cause
}

#' @rdname erlangsurv-packages
#' @exportS3Method emmeans::recover_data
recover_data.erlangsurv <- function(object, data = NULL, ...) { # nolint: object_name_linter.
  # emmeans makes an error of any text that it gets back.
  if (!inherits(object, "erlangreg")) return("emmeans needs hazard ratios. Fit with erlangreg().")
  terms <- stats::delete.response(stats::terms(object))
  data <- first_of(data, object[["observed"]])
  if (is.null(data)) return("This fit is from an earlier release, and did not keep its rows. Give them as `data`.")
  for (name in intersect(names(data), names(Filter(is.factor, object[["model"]])))) {
    if (is.numeric(data[[name]])) data[[name]] <- factor(data[[name]])
  }
  data <- list2DF(as.list(data), NROW(data[[1]]))
  constants <- setdiff(all.vars(terms), names(data))
  emmeans::recover_data(object$call, terms, NULL, data = data, params = constants)
}

#' @rdname erlangsurv-packages
#' @exportS3Method emmeans::emm_basis
emm_basis.erlangsurv <- function(object, trms, xlev, grid, ...) { # nolint: object_name_linter.
  design <- stats::model.matrix(object, grid)
  causes <- as.character(object$causes)
  flags <- object$log_ratios
  misc <- list(tran = "log", inv.lbl = "hazard", postGridHook = without_response_scale, initMesg = c(
    if (any(flags$varies)) paste("Averaged over time, with which these vary:", listed(flags$term[flags$varies])),
    if (any(flags$bends)) paste("Straight between the quartiles, though these bend:", listed(flags$term[flags$bends]))
  ))
  if (length(causes)) misc$ylevs <- list(cause = causes)
  list(
    X = kronecker(diag(max(1, length(causes))), design), bhat = unname(coef(object)), V = vcov(object),
    nbasis = matrix(NA), dffun = function(k, dfargs) Inf, dfargs = list(), misc = misc
  )
}

# So that gtsummary heads its column "HR".
#' @exportS3Method broom.helpers::model_get_coefficients_type
model_get_coefficients_type.erlangreg <- function(model) "prop_hazard" # nolint

# emmeans takes Surv() for a transformation of the response.
without_response_scale <- function(grid, ...) {
  grid@misc$tran2 <- NULL
  grid
}
