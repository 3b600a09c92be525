# Each is a method of Python's Fit, with its title.
curve_types <- c(
  survival = "Survival", hazard = "Hazard", density = "Density", cumulative_hazard = "Cumulative hazard",
  rmst = "Restricted mean survival time", mean_residual_life = "Mean residual life"
)

# The columns of a table that say what a row is about, beside its labels.
point_columns <- c("cause", "time", "prob")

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
ask_table <- function(object, method, ..., newdata = NULL, by = NULL) {
  object <- current(object)
  table <- function(...) ask("table", saved = object$saved, method = method, ...)
  if (!is.null(by) && !is.null(newdata)) stop_data("Give newdata or by, not both.")
  if (!is.null(by) && is_regression(object)) {
    arms <- read_arms(object, by)
    return(labelled(arms$values, table(..., arms = arms$choices)$table[-1]))
  }
  if (!identical(by, object$group_name)) not_used("this fit has no covariates", by = by)
  if (is.null(newdata)) return(with_levels(table(...)$table, object))
  newdata <- as_newdata(newdata)
  if (is_regression(object) || method == "sample") {
    found <- table(..., newdata = new_rows(object, newdata))
  } else {
    found <- for_groups(table(...)$table, groups_of(object, newdata))
  }
  lacking <- rep(!found$complete, each = nrow(found$table) / nrow(newdata))
  found$table[lacking, setdiff(names(found$table), if (method != "sample") point_columns)] <- NA
  labelled(newdata, found$table)
}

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
#' In a regression, each row of `newdata` gets its own curve, and an incomplete row gets `NA`. Without `newdata`, curves
#' are averaged over the fitted rows. With `by` they are adjusted curves: for each value, the average if all had it.
#'
#' @param object,x A fit from [erlangsurv()] or [erlangreg()].
#' @param newdata A data frame of covariates, or of groups.
#' @param type The curve: `"survival"`, `"hazard"`, `"density"`, `"cumulative_hazard"`, `"rmst"` (the restricted mean
#'   survival time) or `"mean_residual_life"`. `predict()` also takes `"median"` and `"mean"`, which need no `times`.
#' @param times The times, in any order. By default, 100 over the follow-up.
#' @param level The probability of the credible intervals.
#' @param band `"simultaneous"` makes the intervals cover all the times at once.
#' @param given A time that is taken to be survived, for survival, the RMST and quantiles.
#' @param by The names of covariates, for each of whose values (or quartiles) there is a curve; or a list of the values.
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
                               band = c("pointwise", "simultaneous"), given = NULL, ..., by = NULL) {
  refuse_dots(...)
  object <- current(object)
  type <- read_type(type, c("median", "mean"))
  if (!is.null(given) && !type %in% c("survival", "rmst", "median")) {
    stop_data("given applies to survival, rmst and quantiles, not to ", type, ".")
  }
  if (type %in% c("median", "mean")) not_used(paste("the", type, "is one number"), times = times)
  if (type == "median") return(quantile.erlangsurv(object, 0.5, newdata, level, given, by = by))
  if (is.null(newdata) && is.null(by) && !is.null(default_by(object))) note_pooling(object)
  ask_table(
    object, if (type == "mean") "mean_residual_life" else type,
    times = if (type == "mean") object$span[1] else in_unit(times, object$unit), level = level, band = read_band(band),
    given = in_unit(given, object$unit), newdata = newdata, by = by
  )
}

read_band <- function(band) one_of(band, c("pointwise", "simultaneous"), "band")

#' @rdname predict.erlangsurv
#' @importFrom stats quantile
#' @export
quantile.erlangsurv <- function(x, probs = 0.5, newdata = NULL, level = 0.95, given = NULL, ..., by = NULL) {
  refuse_dots(...)
  x <- current(x)
  if (is.null(newdata) && is.null(by) && !is.null(default_by(x))) note_pooling(x)
  ask_table(x, "quantile", probs = probs, level = level, given = in_unit(given, x$unit), newdata = newdata, by = by)
}

#' @rdname predict.erlangsurv
#' @importFrom stats median
#' @export
median.erlangsurv <- function(x, na.rm = FALSE, newdata = NULL, level = 0.95, # nolint: object_name_linter.
                              given = NULL, by = NULL, ...) {
  refuse_dots(...)
  if (!is.logical(na.rm)) stop_data("Name the second argument, as in median(fit, newdata = ...).")
  quantile.erlangsurv(x, 0.5, newdata, level, given, by = by)
}

#' @rdname predict.erlangsurv
#' @export
mean.erlangsurv <- function(x, newdata = NULL, level = 0.95, by = NULL, ...) {
  refuse_dots(...)
  predict.erlangsurv(x, newdata, "mean", level = level, by = by)
}

#' @rdname predict.erlangsurv
#' @importFrom stats simulate
#' @export
simulate.erlangsurv <- function(object, nsim = 1, seed = NULL, newdata = NULL, ...) {
  refuse_dots(...)
  ask_table(object, "sample", n = nsim, seed = if (is.null(seed)) random_seed() else seed, newdata = newdata)
}
