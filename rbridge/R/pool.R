#' Pool fits to several imputations
#'
#' One fit whose draws are those of all the fits, so that every curve, contrast, hazard ratio and plot carries the doubt
#' about the missing values. `mice::pool()` pools only the coefficients.
#'
#' The fits must be of one model to the same rows and outcomes. Each gives equally many draws, and there are about
#' 20,000 at most. Quartiles, counts by level and unadjusted curves are the first imputation's.
#'
#' @param fits A list of fits from [erlangsurv()] or [erlangreg()], or what mice's `with()` returns for those.
#' @return A fit of the same class.
#' @examplesIf erlangsurv_available() && requireNamespace("mice", quietly = TRUE)
#' lung <- survival::lung[c("time", "status", "age", "meal.cal")]
#' imputed <- mice::mice(lung, m = 5, seed = 1, printFlag = FALSE)
#' fit <- erlang_pool(with(imputed, erlangreg(Surv(time, status) ~ age + meal.cal)))
#' fit
#' predict(fit, data.frame(age = 60, meal.cal = 900), times = 365)
#' @export
erlang_pool <- function(fits) {
  if (inherits(fits, "mira")) fits <- fits$analyses
  if (!is.list(fits) || !length(fits) || !all(vapply(fits, inherits, NA, "erlangsurv"))) {
    stop_data("erlang_pool() needs a list of fits from erlangsurv() or erlangreg(), or what mice's with() returns.")
  }
  fit <- current(fits[[1]])
  pooled <- ask("pool", fits = unname(lapply(fits, `[[`, "saved")))
  fit[names(pooled)] <- pooled
  fit
}
