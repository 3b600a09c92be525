#' Summaries and checks of a fit
#'
#' `summary()` and `tidy()` give the counts, medians, RMSTs and covariates' effects; `glance()` gives one row on the
#' whole fit. `erlang_diagnostics()` gives R-hat, effective sample sizes and Monte Carlo errors. `erlang_check()` gives
#' the posterior predictive check against Kaplan-Meier or Turnbull.
#'
#' @param object,x A fit from [erlangsurv()].
#' @param ... Not used.
#' @return Data frames. `nobs()` returns the number of observations, counting weights.
#' @examplesIf erlangsurv_available()
#' fit <- erlangsurv(Surv(time, event) ~ 1, data = liver, seed = 1)
#' summary(fit)
#' tidy(fit)
#' glance(fit)
#' nobs(fit)
#' head(erlang_diagnostics(fit))
#' head(erlang_check(fit))
#' @export
summary.erlangsurv <- function(object, ...) {
  refuse_dots(...)
  with_levels(object$summary, object)
}

#' @rdname summary.erlangsurv
#' @export
print.erlangsurv <- function(x, ...) {
  writeLines(c(x$text, if (length(x$na.action)) paste0("(", stats::naprint(x$na.action), ")")))
  invisible(x)
}

#' @rdname summary.erlangsurv
#' @importFrom stats nobs
#' @export
nobs.erlangsurv <- function(object, ...) object$glance$nobs

#' @rdname summary.erlangsurv
#' @export
tidy.erlangsurv <- function(x, ...) {
  table <- summary(x)
  table <- table[!is.na(table$lower), ]
  renamed <- c(quantity = "term", sd = "std.error", lower = "conf.low", upper = "conf.high")
  names(table)[match(names(renamed), names(table))] <- renamed
  list2DF(as.list(table))
}

#' @rdname summary.erlangsurv
#' @export
glance.erlangsurv <- function(x, ...) x$glance

#' @rdname summary.erlangsurv
#' @export
erlang_diagnostics <- function(object) ask_table(object, "diagnostics")

#' @rdname summary.erlangsurv
#' @export
erlang_check <- function(object) ask_table(object, "check")

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' Draws and the leave-one-out score
#'
#' Methods for the posterior and loo packages.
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
  arrays <- ask("draws", saved = x$saved, times = in_unit(times, x$unit), newdata = covariate_values(x, newdata))
  labels <- Map(function(name, values) {
    if (prod(dim(values)[-(1:2)]) == 1 && length(dim(values)) < 4) return(name)
    paste0(name, "[", do.call(paste, c(expand.grid(lapply(dim(values)[-(1:2)], seq_len)), sep = ",")), "]")
  }, names(arrays), arrays)
  labels <- unlist(labels, use.names = FALSE)
  values <- array(unlist(arrays, use.names = FALSE), c(dim(arrays$alpha), length(labels)), list(NULL, NULL, labels))
  posterior::as_draws_array(aperm(values, c(2, 1, 3)))
}

#' @rdname as_draws.erlangsurv
#' @exportS3Method loo::loo
loo.erlangsurv <- function(x, ...) { # nolint: object_name_linter.
  values <- aperm(ask("log_likelihood", saved = x$saved), c(2, 1, 3))
  efficiency <- loo::relative_eff(exp(values))
  loo::loo(values, r_eff = replace(efficiency, is.na(efficiency), 1), ...)
}

#' Save a fit, open one, or write its report
#'
#' The saved format is the Python package's, so fits pass both ways. The report is one self-contained HTML page.
#'
#' @param object A fit from [erlangsurv()].
#' @param path The file.
#' @return `read_erlangsurv()` returns a fit. The others return `path`, invisibly.
#' @examplesIf erlangsurv_available()
#' fit <- erlangsurv(Surv(time, event) ~ 1, data = liver, seed = 1)
#' path <- write_erlangsurv(fit, tempfile(fileext = ".erlangsurv"))
#' read_erlangsurv(path)
#' erlang_report(fit, tempfile(fileext = ".html"))
#' @export
write_erlangsurv <- function(object, path) invisible(ask("save", saved = object$saved, path = path.expand(path)))

#' @rdname write_erlangsurv
#' @export
read_erlangsurv <- function(path) structure(ask("load", path = path.expand(path)), class = "erlangsurv")

#' @rdname write_erlangsurv
#' @export
erlang_report <- function(object, path) invisible(ask("report", saved = object$saved, path = path.expand(path)))
