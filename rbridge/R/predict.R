# Each is a method of Python's Fit, with its title.
curve_types <- c(
  survival = "Survival", hazard = "Hazard", density = "Density", cumulative_hazard = "Cumulative hazard",
  rmst = "Restricted mean survival time", mean_residual_life = "Mean residual life",
  incidence = "Cumulative incidence", time_lost = "Time lost",
  mean_count = "Mean count", occupancy = "Chance of being in the state",
  time_in_state = "Time spent in the state"
)

# The columns of a table that say what a row is about, beside its labels.
point_columns <- c("cause", "transition", "state", "time", "prob")

read_type <- function(type, others) {
  if (identical(type, "cumhaz")) return("cumulative_hazard")
  if (isTRUE(type %in% c("lp", "risk", "terms", "expected", "response"))) {
    stop_data(
      "There is no type \"", type, "\", since effects may change over time. To rank subjects, use type = \"median\", ",
      "or type = \"cumulative_hazard\" at one time."
    )
  }
  if (isTRUE(type %in% c("effects", "effect"))) stop_data("Effects are hazard ratios: see erlangreg() and effects().")
  if (identical(type, "mean") && !"mean" %in% others) stop_data("The mean is no curve. Use predict(type = \"mean\").")
  if (is.null(type) || identical(type, names(curve_types))) return("survival")
  one_of(type, c(names(curve_types), others), "type")
}

# A table from Python, labelled with the user's groups, the columns of their `newdata`, or the values in `by`.
ask_table <- function(object, method, ..., newdata = NULL, by = NULL, given = NULL, within = NULL, over = NULL,
                      path = NULL) {
  object <- current(object)
  if (!is.null(newdata)) newdata <- as_newdata(newdata)
  if (is.null(path) || !is.character(given)) given <- given_times(object, given, newdata)
  within <- within_names(object, within, over)
  refuse_clashes(newdata, by, within, over, path)
  options <- list(...)
  if ("level" %in% names(options) && is.null(options$level)) options$estimates_only <- TRUE
  whom <- NULL
  found <- labelled_table(object, method == "sample", inherits(given, "AsIs"), newdata, by, function(rows = NULL, ...) {
    whom_asked <- list(
      within = within, over = whole_rows(object, over, "over"), path = whole_rows(object, path, "path")
    )
    found <- do.call(ask, c(list("table", saved = object$saved, method = method, newdata = rows, given = given, ...),
                            whom_asked, options))
    whom <<- found$whom
    with_cause_levels(found, object)
  })
  if (is.null(newdata) && !is.null(whom$frozen)) message("These curves are not the cohort's: ", whom$frozen, ".")
  structure(with_subgroups(found, within), population = whom$population)
}

refuse_clashes <- function(newdata, by, within, over, path) {
  named <- names(Filter(Negate(is.null), list(newdata = newdata, path = path, by = by, within = within, over = over)))
  if (length(named) > 1 && named[1] %in% c("newdata", "path")) {
    stop_data("Give ", named[1], " or ", named[2], ", not both.")
  }
  set <- if (inherits(by, "formula")) all.vars(by) else if (is.character(by)) by else names(by)
  if (any(set %in% c(within, names(within)))) {
    stop_data("by and within name the same variable. For curves among those with one value, use by and over.")
  }
}

labelled_table <- function(object, sample, own_times, newdata, by, table) {
  if (!is.null(by) && is_regression(object)) {
    arms <- read_arms(object, by)
    return(labelled(arms$values, table(arms = arms$choices)$table[-1]))
  }
  if (!identical(by, object$group_name)) not_used("this fit has no covariates", by = by)
  if (is.null(newdata)) return(with_levels(table()$table, object))
  table_for_rows(object, sample, own_times, newdata, table)
}

# `table` asks Python. Rows that differ only by group get their group's answer, unless it is a `sample`, or they
# have their `own_times`.
table_for_rows <- function(object, sample, own_times, newdata, table) {
  own <- is_regression(object) || sample || !is.null(object$life_columns) || length(named_clusters(object, newdata))
  own <- own || own_times
  found <- if (own) table(new_rows(object, newdata)) else for_groups(table(NULL)$table, groups_of(object, newdata))
  lacking <- rep(!found$complete, each = nrow(found$table) / nrow(newdata))
  found$table[lacking, setdiff(names(found$table), if (!sample) point_columns)] <- NA
  labelled(newdata, found$table)
}

with_cause_levels <- function(found, object) {
  if ("state" %in% names(found$table) && all(found$table$state %in% object$states)) {
    found$table$state <- factor(found$table$state, object$states)
  }
  if (length(object$causes) && "cause" %in% names(found$table)) {
    found$table$cause <- factor(found$table$cause, object$causes)
  }
  found
}

as_label <- function(x) if (!is.null(x)) as.character(x)

labelled <- function(labels, figures) {
  labels <- labels[rep(seq_len(nrow(labels)), each = nrow(figures) / nrow(labels)), , drop = FALSE]
  columns <- c(as.list(labels)[!names(labels) %in% names(figures)], figures)
  structure(columns, class = "data.frame", row.names = .set_row_names(nrow(figures)))
}

with_levels <- function(table, object) {
  if (length(object$levels) && all(table[["group"]] %in% c(object$levels, NA)) && "group" %in% names(table)) {
    table$group <- factor(table$group, object$levels)
  }
  table
}

# The number of each new row's group.
groups_of <- function(object, newdata) {
  if (!length(object$levels)) return(rep(1, nrow(newdata)))
  labels <- with_pieces(object, newdata)[[object$group_name]]
  if (is.null(labels)) stop_data("newdata must have the column '", object$group_name, "', or what it is made from.")
  refuse_unseen(labels, object$levels, object$group_name)
  match(as.character(labels), object$levels)
}

for_groups <- function(table, groups) {
  size <- nrow(table) / max(1, length(unique(table[["group"]])))
  rows <- outer(seq_len(size), size * (replace(groups, is.na(groups), 1) - 1), "+")
  list(table = table[as.vector(rows), names(table) != "group"], complete = !is.na(groups))
}

#' Curves, quantiles and simulated times from a fit
#'
#' `predict()` gives a curve at chosen times, with its credible interval, for each group.
#'
#' In a regression, each row of `newdata` gets its own curve, and an incomplete row gets `NA`. Without `newdata`, curves
#' are averaged over the fitted rows. With `by` they are adjusted curves: for each value, the average if all had it.
#' Covariates that change within subjects stay as in each subject's first row. The attribute `population` says whom a
#' regression's table is about.
#'
#' @param object,x A fit from [erlangsurv()] or [erlangreg()].
#' @param newdata A data frame of covariates, or of groups.
#' @param type The curve: `"survival"`, `"hazard"`, `"density"`, `"cumulative_hazard"`, `"rmst"` (the restricted mean
#'   survival time) or `"mean_residual_life"`. Competing causes also have `"incidence"` and `"time_lost"`; causes and
#'   states have `"occupancy"` and `"time_in_state"`; and recurrent events have `"mean_count"`. `predict()` also takes
#'   `"median"`, `"mean"` and `"cure_fraction"`, which need no `times`.
#' @param times The times, in any order. By default, 100 over the follow-up.
#' @param level The probability of the credible intervals. For a table, `NULL` gives the estimates alone, which is
#'   quicker for many rows.
#' @param band `"simultaneous"` makes the intervals cover all the times at once.
#' @param given A time that is taken to be survived; or one for each row of `newdata`, or the name of its column.
#' @param within The names of variables, for each of whose levels there is an answer, averaged over those who have it.
#'   (`by` sets everyone to each level.) With `over`, it may be any of those rows' columns.
#' @param over A data frame to average over, in place of the fitted rows: the treated, or another population.
#' @param path A data frame of one subject whose covariates change, with the columns of the fit's start and stop times;
#'   or of several, with its `id` column.
#' @param by The names of covariates, for each of whose values (or quartiles) there is a curve; or a list of the values.
#' @param cause One of the competing causes, for its incidence or its own hazard.
#' @param transition With states, one move between them, such as `c("ill", "dead")`. It goes wherever `cause` does.
#' @param state,start For `"occupancy"` and `"time_in_state"`: the one state to show, and the state that subjects are in
#'   at the time `given`. By default all are shown, and subjects begin as those in the data did.
#' @param part With a life table, `"excess"` gives net survival and the excess hazard. The default is `"overall"`.
#' @param discount A rate by which the RMST, or the time in a state, weighs time t, as exp(-discount t).
#' @param probs The shares that have had the event.
#' @param nsim The number of predictive times for each group, or for each row of `newdata`.
#' @param seed By default, one is drawn from R's generator.
#' @param na.rm,... Not used.
#' @return A data frame: `group`, or the columns of `newdata` or `by`; `time` (or `prob`); the posterior mean
#'   `estimate`, `sd`, `lower` and `upper`; and whether the row is `extrapolated`. From `simulate()`, the labels and
#'   `time` alone.
#' @examplesIf erlangsurv_available()
#' fit <- erlangsurv(Surv(time, event) ~ 1, data = liver, seed = 1)
#' predict(fit, type = "hazard", times = c(6, 12, 24))
#' median(fit)
#' quantile(fit, c(0.25, 0.75))
#' simulate(fit, 5, seed = 1)
#' @export
predict.erlangsurv <- function(object, newdata = NULL, type = "survival", times = NULL, level = 0.95,
                               band = c("pointwise", "simultaneous"), given = NULL, ..., by = NULL, cause = NULL,
                               part = NULL, discount = NULL, state = NULL, start = NULL, transition = NULL,
                               within = NULL, over = NULL, path = NULL) {
  refuse_dots(...)
  object <- current(object)
  single <- c(median = "quantile", mean = "mean_residual_life", cure_fraction = "cure_fraction")
  type <- read_type(type, names(single))
  if (type %in% names(single)) {
    not_used(paste("the", type, "is one number"), times = times)
    times <- if (type == "mean") object$span[1]
  }
  if (!length(c(newdata, by, within, over, path)) && !is.null(default_by(object))) note_pooling(object)
  band <- if (!missing(band)) read_band(band)
  ask_table(
    object, if (type %in% names(single)) single[[type]] else type, times = in_unit(times, object$unit), level = level,
    band = band, given = given, cause = cause_or_transition(cause, transition), part = part,
    discount = discount, state = as_label(state), start = as_label(start), newdata = newdata, by = by,
    within = within, over = over, path = path
  )
}

read_band <- function(band) one_of(band, c("pointwise", "simultaneous"), "band")

#' @rdname predict.erlangsurv
#' @importFrom stats quantile
#' @export
quantile.erlangsurv <- function(x, probs = 0.5, newdata = NULL, level = 0.95, given = NULL, ..., by = NULL,
                                part = NULL, within = NULL, over = NULL, path = NULL) {
  refuse_dots(...)
  x <- current(x)
  if (!length(c(newdata, by, within, over, path)) && !is.null(default_by(x))) note_pooling(x)
  ask_table(
    x, "quantile", probs = probs, level = level, given = given, part = part, newdata = newdata, by = by,
    within = within, over = over, path = path
  )
}

#' @rdname predict.erlangsurv
#' @importFrom stats median
#' @export
median.erlangsurv <- function(x, na.rm = FALSE, newdata = NULL, level = 0.95, # nolint: object_name_linter.
                              given = NULL, by = NULL, part = NULL, ..., within = NULL, over = NULL, path = NULL) {
  refuse_dots(...)
  if (!is.logical(na.rm)) stop_data("Name the second argument, as in median(fit, newdata = ...).")
  quantile.erlangsurv(x, 0.5, newdata, level, given, by = by, part = part, within = within, over = over, path = path)
}

#' @rdname predict.erlangsurv
#' @export
mean.erlangsurv <- function(x, newdata = NULL, level = 0.95, by = NULL, ..., within = NULL, over = NULL,
                            path = NULL) {
  refuse_dots(...)
  predict.erlangsurv(x, newdata, "mean", level = level, by = by, within = within, over = over, path = path)
}

#' @rdname predict.erlangsurv
#' @importFrom stats simulate
#' @export
simulate.erlangsurv <- function(object, nsim = 1, seed = NULL, newdata = NULL, ...) {
  refuse_dots(...)
  ask_table(object, "sample", n = nsim, seed = if (is.null(seed)) random_seed() else seed, newdata = newdata)
}
