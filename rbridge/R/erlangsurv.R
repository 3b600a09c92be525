#' Fit a Bayesian nonparametric Erlang mixture
#'
#' Smooth survival, hazard and density curves with credible intervals, without assuming proportional hazards. With
#' the defaults the sampler runs until it has converged, and warns if it has not or if the fit misses the data.
#'
#' `~ 1` fits one sample. A single factor, character or logical variable fits groups. Anything else fits the
#' regression, and may use interactions, `ns()`, `bs()` and `poly()`. The response may be right-, left- or
#' interval-censored, or `Surv(entry, exit, status)` for delayed entry. To combine delayed entry with intervals,
#' use `entry`.
#'
#' Errors in the data have the class `erlangsurv_data_error`. Warnings have the classes `erlangsurv_data_warning`,
#' `erlangsurv_convergence_warning` and `erlangsurv_fit_warning`.
#'
#' @param formula A formula with a [survival::Surv()] response.
#' @param data A data frame.
#' @param weights Frequency weights.
#' @param subset,na.action As in [stats::model.frame()].
#' @param ... Not used.
#' @param entry Delayed-entry times, for a response that has none of its own.
#' @param prior An [erlang_prior()]. What it leaves out is set from the data.
#' @param resolution The unit that event times were rounded to; 0 means exact.
#' @param power The power of time that the mixture is fitted on; 1 is the paper's model.
#' @param sampler `"auto"`, or `"urn"` for the paper's own, slower sampler.
#' @param chains,draws The number of chains, and of draws kept from each.
#' @param iterations Sweeps for each chain after warm-up. `NULL` runs until convergence, within a budget.
#' @param seed The same seed gives the same numbers here and in Python. By default it is drawn from R's generator,
#'   so [set.seed()] makes a fit repeatable too.
#' @param progress Whether to show a progress bar.
#' @param threads How many chains run at once. By default, as many as there are cores.
#' @return An object of class `erlangsurv`. It is plain R data, so [saveRDS()] keeps it whole.
#' @seealso [predict.erlangsurv()], [plot.erlangsurv()], [survival_contrast()], [proportional_hazards()]
#' @references Li, Y., Lee, J. and Kottas, A. Bayesian nonparametric Erlang mixture modeling for survival analysis.
#' @examplesIf erlangsurv_available()
#' fit <- erlangsurv(Surv(time, event) ~ group, data = gastric, seed = 1)
#' fit
#' predict(fit, type = "hazard", times = c(100, 700))
#' @export
erlangsurv <- function(formula, data = NULL, weights, subset, na.action, ..., # nolint: object_name_linter.
                       entry, prior = NULL, resolution = "auto", power = "auto", sampler = "auto", chains = 4,
                       draws = 1000, iterations = NULL, seed = NULL, progress = interactive(), threads = NULL) {
  refuse_dots(...)
  if (!inherits(formula, "formula") || length(formula) != 3) {
    stop_data("formula must be like Surv(time, status) ~ 1 or Surv(time, status) ~ group.")
  }
  if (!is.null(prior) && !inherits(prior, "erlang_prior")) stop_data("prior must come from erlang_prior().")
  call <- match.call()
  model <- describe_model(formula, data)
  frame <- model_frame(call, formula, data, model$columns, parent.frame())
  response <- describe_response(frame[[1]], formula[[2]])
  columns <- stats::setNames(model$columns, vapply(model$columns, expression_name, ""))
  table <- frame[-1]
  names(table)[seq_along(columns)] <- names(columns)
  table[] <- Map(plain_column, table, names(table))
  fit <- ask(
    "fit", frame = with_entry(table, response), response = response, group = model$group,
    covariates = model$covariates, weights = if (!missing(weights)) "(weights)",
    entry = if (!missing(entry)) "(entry)", prior = unclass(prior), resolution = resolution, power = power,
    sampler = sampler, chains = chains, draws = draws, iterations = iterations, threads = threads,
    seed = if (is.null(seed)) random_seed() else seed, progress = if (isTRUE(progress)) "always" else FALSE
  )
  # Only a column that R computes needs the formula's environment, which saveRDS() would copy whole.
  needed <- !is.null(model$covariates) && any(vapply(columns, is.call, NA))
  kept <- list(call = call, columns = columns, na.action = attr(frame, "na.action"))
  structure(c(fit, kept, environment = if (needed) environment(formula)), class = "erlangsurv")
}

random_seed <- function() sample.int(.Machine$integer.max, 1)

model_frame <- function(call, formula, data, columns, caller) {
  formula[[3]] <- Reduce(function(left, right) bquote(.(left) + .(right)), columns, 1)
  call <- call[c(1, match(c("weights", "subset", "na.action", "entry"), names(call), 0))]
  call[[1]] <- quote(stats::model.frame)
  call$formula <- formula
  call$data <- data
  tryCatch(eval(call, caller), error = function(problem) {
    cause <- conditionMessage(problem)
    unknown <- regmatches(cause, regexec("object '(.*)' not found", cause))[[1]][2]
    nearest <- if (!is.na(unknown) && length(data)) names(data)[which.min(utils::adist(unknown, names(data)))]
    dates <- if (grepl("not numeric", cause)) " If it holds dates, subtract the start: Surv(end - start, status)."
    stop_data(cause, ".", sprintf(" Did you mean '%s'?", nearest), dates)
  })
}

describe_response <- function(surv, expression) {
  if (!survival::is.Surv(surv)) stop_data("The formula's left side must be a Surv object, such as Surv(time, status).")
  type <- attr(surv, "type")
  exit <- if (type == "counting") 3 else 2
  named <- is.call(expression) && length(expression) >= exit && is.name(expression[[exit]])
  units <- unique(unlist(lapply(attr(surv, "inputAttributes"), `[[`, "units")))
  if (length(units) > 1) stop_data("The difftimes in Surv() are in ", toString(units), ". Give them one unit.")
  list(
    matrix = matrix(as.double(unclass(surv)), nrow(surv)), type = type,
    name = if (named && type != "interval") as.character(expression[[exit]]) else "time", unit = units
  )
}

with_entry <- function(table, response) {
  if (!is.null(table[["(entry)"]])) {
    if (response$type == "counting") stop_data("Surv(entry, exit, status) has its own entry times: leave out `entry`.")
    table[["(entry)"]] <- in_unit(table[["(entry)"]], response$unit)
  }
  table
}

in_unit <- function(times, unit) {
  if (!inherits(times, "difftime")) return(times)
  if (is.null(unit)) stop_data("The fit's times are plain numbers, so give numbers in that unit and not a difftime.")
  as.double(times, units = unit)
}

#' The prior of an Erlang mixture
#'
#' The paper's hyperparameters, in the data's time unit. Gamma and inverse-gamma pairs are `c(shape, scale)`.
#' What is left out is set from the data.
#'
#' @param alpha The gamma prior of the Dirichlet process's total mass.
#' @param theta The gamma prior of the Erlang scale: a pair, or a list of pairs named by group.
#' @param support `c(M1, M2)`: the number of components is uniform from `M1 / theta` to `M2 / theta`. A pair, or a
#'   list of pairs named by group.
#' @param zeta For one sample, the inverse-gamma prior of the base measure's mean.
#' @param mu_mean,mu_cov For groups, the normal prior of the log-normal base measure's location.
#' @param sigma For groups, the covariance of the log atoms. Like `mu_cov`, a matrix or a multiple of the identity.
#' @param sigma_df If given, Sigma has an inverse-Wishart prior with these degrees of freedom and the scale `sigma`.
#' @return An object for the `prior` argument of [erlangsurv()], which checks it.
#' @examples
#' erlang_prior(alpha = c(5, 1), zeta = c(3, 80), theta = c(2, 2), support = c(100, 300))
#' @export
erlang_prior <- function(alpha = NULL, theta = NULL, support = NULL, zeta = NULL, mu_mean = NULL, mu_cov = NULL,
                         sigma = NULL, sigma_df = NULL) {
  given <- list(
    alpha = alpha, theta = theta, support = support, zeta = zeta,
    mu_mean = if (is.null(names(mu_mean))) mu_mean else as.list(mu_mean), mu_cov = mu_cov, sigma = sigma,
    sigma_df = sigma_df
  )
  structure(Filter(Negate(is.null), given), class = "erlang_prior")
}

#' Whether the Python side is set up
#'
#' @return `TRUE` if fits can run, and `FALSE` if [install_erlangsurv()] is still needed.
#' @examples
#' erlangsurv_available()
#' @export
erlangsurv_available <- function() {
  tryCatch(!is.null(host()), erlangsurv_setup_error = function(problem) FALSE)
}

#' @importFrom survival Surv
#' @export
survival::Surv
