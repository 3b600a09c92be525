#' Draws and the leave-one-out score
#'
#' Methods for the posterior and loo packages. A fit from [erlangreg()] also has each log hazard ratio under its name in
#' [coef()], such as `age`, and the ratio itself as `hazard_ratio[age]`. A name that a parameter already has gets `_`.
#'
#' @inheritParams predict.erlangsurv
#' @param x A fit from [erlangsurv()].
#' @param times If given, the draws also hold `survival[group, time]` and `hazard[group, time]` at these times.
#' @param ... For `loo()`, passed on to the loo package.
#' @return A `draws_array`, and a `psis_loo` object on the data's time scale.
#' @examplesIf erlangsurv_available() && all(c("loo", "posterior") %in% rownames(utils::installed.packages()))
#' fit <- erlangsurv(Surv(time, event) ~ group, data = gastric, seed = 1)
#' posterior::summarise_draws(posterior::as_draws(fit, times = 365))
#' loo::loo(fit)
#' @exportS3Method posterior::as_draws
as_draws.erlangsurv <- function(x, times = NULL, newdata = NULL, ...) { # nolint: object_name_linter.
  warn_dots(...)
  x <- current(x)
  if (is.null(times)) not_used("curves need times", newdata = newdata)
  arrays <- ask("draws", saved = x$saved, times = in_unit(times, x$unit), newdata = new_rows(x, newdata))
  labels <- Map(function(name, values) {
    if (prod(dim(values)[-(1:2)]) == 1 && length(dim(values)) < 4) return(name)
    paste0(name, "[", do.call(paste, c(expand.grid(lapply(dim(values)[-(1:2)], seq_len)), sep = ",")), "]")
  }, names(arrays), arrays)
  labels <- unlist(labels, use.names = FALSE)
  if (inherits(x, "erlangreg")) {
    logs <- ask("coefficient_draws", saved = x$saved)
    terms <- names(coef(x))
    taken <- terms %in% c(names(arrays), "hazard_ratio", ".chain", ".iteration", ".draw")
    labels <- c(labels, paste0(terms, ifelse(taken, "_", "")), paste0("hazard_ratio[", terms, "]"))
    arrays <- c(arrays, list(logs, exp(logs)))
  }
  values <- array(unlist(arrays, use.names = FALSE), c(dim(arrays[[1]])[1:2], length(labels)), list(NULL, NULL, labels))
  posterior::as_draws_array(aperm(values, c(2, 1, 3)))
}

#' @rdname as_draws.erlangsurv
#' @exportS3Method loo::loo
loo.erlangsurv <- function(x, ...) { # nolint: object_name_linter.
  values <- aperm(ask("log_likelihood", saved = x$saved), c(2, 1, 3))
  efficiency <- loo::relative_eff(exp(values))
  loo::loo(values, r_eff = replace(efficiency, is.na(efficiency), 1), ...)
}
