#' Smooth survival and hazard curves
#'
#' Use it where you would use [survival::survfit()]. It fits a Bayesian nonparametric mixture of Erlang densities, which
#' assumes neither a parametric family nor proportional hazards. The sampler runs until it has converged, and warns if
#' it has not, or if the fit misses the data. [erlangsurv-package] lists what you can then ask.
#'
#' `~ 1` fits one sample, and a single factor, character or logical variable fits groups. Any other right side fits a
#' slower regression, the linear dependent Dirichlet process, whose effects are ratios of median times. For hazard
#' ratios, use [erlangreg()].
#'
#' The response may be right-, left- or interval-censored, or `Surv(entry, exit, status)` for delayed entry. To combine
#' delayed entry with intervals, use `entry`. A factor status declares competing causes, and its first level means
#' censored.
#'
#' The formula means what it means to [stats::model.matrix()]. A term that learns from the data, such as `scale(age)`,
#' `ns(age, 3)` or `I(age > median(age))`, keeps what it learnt when it meets new rows. One that cannot, such as
#' `rank(age)`, takes only the values that were fitted.
#'
#' Errors in the data have the class `erlangsurv_data_error`. Warnings have the classes `erlangsurv_data_warning` (and
#' for dropped rows, `erlangsurv_missing_warning` too), `erlangsurv_convergence_warning`, `erlangsurv_fit_warning` and,
#' for an argument that is not used, `erlangsurv_argument_warning`.
#'
#' @param formula A formula with a [survival::Surv()] response.
#' @param data A data frame.
#' @param weights How many subjects each row stands for. For survey or propensity weights, use `sampling_weights`.
#' @param subset,na.action As in [stats::model.frame()].
#' @param missing `"indicator"`, for prediction: a covariate's gaps get its median and a flag, or a level of their own,
#'   in `newdata` too, and other gaps follow `na.action`. `"error"` and `"drop"` stand for `na.fail` and `na.omit`.
#' @param ... Not used.
#' @param entry Delayed-entry times, for a response that has none of its own.
#' @param id The subject of each row, where a subject's rows follow one another in time.
#' @param istate For a multi-state model, the state in which each row starts. The status is then a factor of the states
#'   that rows move to, whose first level means censored. As in survival, it may be left out if all subjects start in
#'   one state. See [erlang_illness_death()].
#' @param clock With states, `"forward"` if hazards go by the time since the start, or `"reset"` if by the time in the
#'   state.
#' @param death With a `background`, the cause or final state that its hazard adds to, if there are several.
#' @param frailty The cluster of each row, whose members share a gamma frailty. `frailty(centre)` or `(1 | centre)` in
#'   the formula says the same. Hazard ratios are then within a cluster: see [erlang_frailties()].
#' @param cluster The cluster of each row, or `cluster(centre)` in the formula. Curves and ratios stay the population's,
#'   and get robust intervals, as in [survival::coxph()].
#' @param sampling_weights Survey or propensity weights, of any scale, or those of [survival::finegray()]. They may
#'   change between a subject's rows. Intervals are robust.
#' @param recurrent `TRUE` if events can repeat, or the levels of a factor status that can; the others end follow-up. It
#'   needs `id`. Ratios are then of rates, and `type = "mean_count"` gives the expected number of events.
#' @param group In a regression, a variable for each of whose values the summary and the curves are given, averaged over
#'   the other covariates. It joins the formula if it is not in it.
#' @param baseline `"mixture"` is the paper's Erlang mixture, which follows sharp peaks best. `"smooth"` is a Gaussian
#'   process for the log hazard, which is quick at any size. `"auto"` is the mixture, unless another argument needs the
#'   smooth one.
#' @param prior An [erlang_prior()]. What it leaves out is set from the data. For competing causes, it may be a
#'   list of them, named by cause; so may `power` and `scales`.
#' @param resolution The unit that event times were rounded to; 0 means exact.
#' @param rounding How they were rounded: `"nearest"`, `"up"` (periods counted from 1) or `"down"` (completed periods).
#' @param censored_at In whole periods, `"end"` if those censored in a period survived all of it, as
#'   [survival::survfit()] reads them, or `"within"`. `"auto"` is `"end"` for periods counted from 1.
#' @param power The power of time that the mixture is fitted on; 1 is the paper's model.
#' @param scales From 1, the paper's single theta, to 4: components may then also have finer scales, for sharp features.
#'   `"auto"` takes them if the data ask for them.
#' @param tail Past the data, `"trend"` carries the late hazard on, `"constant"` holds it, an [erlang_tail()] sets its
#'   slope, and `"mixture"` is the paper's. [erlang_project()] changes it without fitting again.
#' @param cure Whether a share of the subjects never has the event.
#' @param external A data frame of registry counts: of `n` who were event-free at `start`, `survivors` still were at
#'   `stop`. It also has the group or the covariates that each row describes.
#' @param background A life table: an [erlang_background()], or a table to pass to it.
#' @param sampler `"auto"`, or `"urn"` for the paper's own, slower sampler.
#' @param chains,draws The number of chains, and of draws kept from each.
#' @param iterations Sweeps for each chain after warm-up. `NULL` runs until convergence, within a budget.
#' @param seed The same seed gives the same numbers here and in Python. By default it is drawn from R's generator,
#'   so [set.seed()] makes a fit repeatable too.
#' @param progress Whether to show a progress bar.
#' @param threads How many chains run at once. By default, as many as there are cores.
#' @return An object of class `erlangsurv`. It is plain R data, so [saveRDS()] keeps it whole.
#' @seealso [predict.erlangsurv()], [plot.erlangsurv()], [survival_contrast()], [proportional_hazards()]
#' @references Li, Y., Lee, J. and Kottas, A. (2024). Bayesian nonparametric Erlang mixture modeling for survival
#'   analysis. *Computational Statistics & Data Analysis* 191, 107874.
#' @examplesIf erlangsurv_available()
#' fit <- erlangsurv(Surv(time, event) ~ group, data = gastric, seed = 1)
#' fit
#' predict(fit, type = "hazard", times = c(100, 700))
#' @export
erlangsurv <- function(formula, data = NULL, weights, subset, na.action, ..., # nolint: object_name_linter.
                       entry, id, group, prior = NULL, resolution = "auto", rounding = "auto", censored_at = "auto",
                       power = "auto", scales = "auto", tail = "auto", cure = FALSE, external = NULL,
                       background = NULL, sampler = "auto", chains = 4, draws = 1000, iterations = NULL, seed = NULL,
                       progress = interactive(), threads = NULL, missing = NULL,
                       frailty, cluster, sampling_weights, recurrent = FALSE,
                       baseline = "auto",
                       istate, clock = "forward", death = NULL) {
  refuse_dots(...)
  fit_model("erlangsurv", match.call(), environment(), parent.frame())
}

# Every argument of a fitting function goes to Python under its own name, except for these and the `column_roles`.
arguments_for_r <- c("formula", "data", "subset", "na.action", "...", "group", "progress")

# `given` is the frame of the fitting function called `name`.
fit_model <- function(name, call, given, caller) {
  if (is.null(call$formula)) stop_data("Give a formula, such as Surv(time, status) ~ 1.")
  options <- mget(setdiff(names(formals(name)), c(arguments_for_r, column_roles)), given)
  options <- prior_options(options)
  options$background <- read_background(options$background, given$data)
  options$missing <- missing_option(options$missing)
  life_columns <- options$background$columns
  read <- recorded(read_model(call, given$formula, given$data, name == "erlangreg", caller, life_columns))
  model <- read$value
  options$death <- as_label(options$death)
  options <- outside_options(options, model)
  unit <- model$request$response$unit
  if (!is.null(unit)) options$resolution <- in_unit(options$resolution, unit)
  options <- lapply(options, function(x) if (inherits(x, "formula")) labels(stats::terms(x)) else x)
  if (is.null(options$seed)) options$seed <- random_seed()
  fit <- ask_for_fit(c(list(model = name, remarks = read$remarks), model$request, options), isTRUE(given$progress))
  new_fit(c(fit, model$kept))
}

# R drops or refuses incomplete rows itself, so Python needs to know only of "indicator".
missing_option <- function(missing) {
  if (!is.null(missing) && !isTRUE(missing %in% c("error", "drop", "indicator"))) {
    stop_data("missing must be \"error\", \"drop\" or \"indicator\".")
  }
  if (identical(missing, "indicator")) missing
}

prior_options <- function(options) {
  prior <- options$prior
  for (name in c("power", "scales")) if (!is.null(names(options[[name]]))) options[[name]] <- as.list(options[[name]])
  if (is.null(prior) || inherits(prior, "erlang_prior")) return(options)
  if (is.null(names(prior)) || !all(vapply(prior, inherits, NA, "erlang_prior"))) {
    stop_data("prior must come from erlang_prior().")
  }
  c(options[names(options) != "prior"], list(priors = prior))
}

new_fit <- function(elements) {
  structure(elements, class = c(if (!is.null(elements$log_ratios)) "erlangreg", "erlangsurv"))
}

random_seed <- function() sample.int(.Machine$integer.max, 1)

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

#' @importFrom survival Surv
#' @export
survival::Surv

#' @importFrom survival strata
#' @export
survival::strata
