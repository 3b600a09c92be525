#' A life table as the background hazard
#'
#' With it, [erlangsurv()] and [erlangreg()] model the hazard in excess of the general population's, and
#' `predict(part = "excess")` gives net survival.
#'
#' @param table A `ratetable`, such as [survival::survexp.us]; or a data frame with a row for each `age`, and perhaps
#'   each `sex` and `year`, and a yearly `hazard` or `qx`; or one of `time` and `hazard`, in the fit's unit.
#' @param age,sex,year The names of the data's columns of age in years, sex, and the year or date, all at time 0. By
#'   default, each that the table has goes by its own name. Or one value for everyone, such as `age = 62`.
#' @param unit That of the fit's times: `"years"`, `"months"`, `"weeks"` or `"days"`. By default a difftime's own, and
#'   else years.
#' @param ratio A standardised mortality ratio: the background hazard is this many times the table's.
#' @return An object for the `background` argument.
#' @examples
#' background <- erlang_background(survival::survexp.us, year = "diagnosed", unit = "days")
#' sicker <- erlang_background(survival::survexp.us, age = 62, sex = "female", year = 2010, ratio = 1.5)
#' @export
erlang_background <- function(table, age = NULL, sex = NULL, year = NULL, unit = NULL, ratio = 1) {
  if (inherits(table, "ratetable")) table <- long_rates(table)
  if (!is.data.frame(table)) stop_data("The life table must be a ratetable or a data frame.")
  given <- list(age = substitute(age), sex = substitute(sex), year = substitute(year))
  given <- Filter(Negate(is.null), given)
  caller <- parent.frame()
  values <- lapply(stats::setNames(nm = names(given)), function(role) one_value(given[[role]], role, table, caller))
  values <- Filter(Negate(is.null), values)
  named <- Filter(function(role) is.name(given[[role]]) || !is.numeric(values[[role]]), names(given))
  columns <- lapply(stats::setNames(nm = named), function(role) column_name(given[[role]], NULL, caller, role))
  varied <- tolower(names(Filter(function(x) length(unique(x)) > 1, table)))
  own <- setdiff(intersect(c("age", "sex", "year"), varied), names(given))
  columns[own] <- own
  structure(
    list(table = table, columns = columns, values = values, unit = unit, ratio = ratio), class = "erlang_background"
  )
}

# What an argument gives as everyone's age, sex or year, or NULL if it can only name a column.
one_value <- function(x, role, table, caller) {
  value <- quietly(x, caller)
  if (!is.atomic(value) || length(value) != 1) return(NULL)
  if (!is_labels(value)) return(life_values(list(x = value), stats::setNames(list("x"), role))$x)
  sexes <- c("m", "f", "male", "female", "men", "women", lapply(table[tolower(names(table)) == "sex"], as.character))
  meant <- if (role == "sex") tolower(value) %in% tolower(unlist(sexes)) else grepl("^[0-9][-0-9.]*$", value)
  if (meant) as.character(value)
}

# A ratetable has daily hazards, by age in days and by date.
long_rates <- function(table) {
  names <- tolower(first_of(attr(table, "dimid"), names(dimnames(table))))
  for (name in setdiff(names, c("age", "sex", "year"))) {
    stop_data("The ratetable also has rates by ", name, ". Choose one, by subscripting it.")
  }
  axes <- Map(function(name, labels, cuts) {
    switch(name, sex = labels, age = cuts / 365.25, year = as_year(ratetable_dates(cuts)))
  }, names, dimnames(table), attr(table, "cutpoints"))
  cbind(expand.grid(axes), hazard = as.vector(unclass(table)) * 365.25)
}

# Older ratetables count plain days from 1960.
ratetable_dates <- function(x) if (inherits(x, c("Date", "POSIXt"))) x else as.Date("1960-01-01") + as.double(x)

as_year <- function(x) {
  if (inherits(x, "date")) x <- ratetable_dates(x)
  if (inherits(x, c("Date", "POSIXt"))) 1900 + as.POSIXlt(x)$year + as.POSIXlt(x)$yday / 365.25 else x
}

# The `values` that place rows in a life table, in its units. `columns` are their names, by role.
life_values <- function(values, columns) {
  columns <- Filter(function(name) isTRUE(name %in% names(values)), columns)
  stats::setNames(Map(function(role, name) {
    x <- values[[name]]
    if (inherits(x, "difftime")) as.double(x, units = "days") / 365.25 else if (role == "year") as_year(x) else x
  }, names(columns), columns), unlist(columns))
}

# Where an argument could be either, a column of the data comes before one value for everyone.
read_background <- function(background, data) {
  if (is.null(background)) return(NULL)
  if (!inherits(background, "erlang_background")) background <- erlang_background(background)
  columns <- background$columns
  single <- Filter(function(role) !isTRUE(columns[[role]] %in% names(data)), names(background$values))
  background$columns <- columns[setdiff(names(columns), single)]
  background$values <- background$values[single]
  background
}

# The `background` and `external` options, as Python takes them.
outside_options <- function(options, model) {
  unit <- model$request$response$unit
  if (!is.null(background <- options$background)) {
    settings <- background[intersect(c("table", "ratio"), names(background))]
    settings$unit <- c(background$unit, unit, "years")[1]
    options$background <- c(settings, background$columns, background$values)
  }
  if (!is.null(external <- options$external)) {
    if (!is.data.frame(external)) stop_data("external must be a data frame of start, stop, n and survivors.")
    timed <- intersect(c("start", "stop"), names(external))
    external[timed] <- lapply(external[timed], in_unit, unit)
    fit <- c(model$kept, list(life_columns = background$columns))
    options$external <- list2DF(with_pieces(fit, external), nrow(external))
  }
  options
}

#' The hazard past the data
#'
#' Past the end of the data at T, the hazard is its level there times (t / T)^slope. At a slope of 0 it is constant, and
#' a Weibull of shape k has the slope k - 1. Below -1, some never have the event.
#'
#' @param slope The mean and standard deviation of a normal distribution, or one number if the slope is certain.
#' @return An object for the `tail` argument of [erlangsurv()], [erlangreg()] and [erlang_project()], which check it.
#' @examples
#' erlang_tail(slope = c(0.5, 0.25))
#' @export
erlang_tail <- function(slope) {
  if (missing(slope) || !is.numeric(slope) || !length(slope) %in% 1:2) {
    stop_data("slope must be one number, or a mean and a standard deviation.")
  }
  structure(list(slope = as.double(slope)), class = "erlang_tail")
}

#' Projections for cost-effectiveness models
#'
#' `erlang_project()` gives a fit in which, past its own data, each other group keeps its late hazard ratio to the
#' `reference`. It can also change the `tail`, alone or with that, and never runs the sampler again.
#' `erlang_transitions()` gives a Markov model's probabilities, with the same draws in every group.
#'
#' @inheritParams predict.erlangsurv
#' @param object A fit from [erlangsurv()] or [erlangreg()].
#' @param reference A group.
#' @param wane Two times, between which the log of that ratio falls in a straight line to 0.
#' @param tail Another assumption past the data, as in [erlangsurv()].
#' @param cycle,horizon The length of a cycle, and the time at which the last one ends.
#' @param draws The number of posterior draws.
#' @return A fit; and a data frame of `draw`, the group or the `row` of `newdata`, `time`, `survival`, and the cycle's
#'   `probability`. With states it has a row for each pair of them, `from` and `to`.
#' @examplesIf erlangsurv_available()
#' fit <- erlangsurv(Surv(time, event) ~ group, data = gastric, seed = 1)
#' waning <- erlang_project(fit, "Chemotherapy", wane = c(1500, 3000))
#' predict(waning, type = "rmst", times = 3650, discount = 0.035 / 365)
#' predict(erlang_project(fit, tail = "constant"), type = "mean")
#' head(erlang_transitions(waning, cycle = 365, horizon = 3650, draws = 100))
#' @export
erlang_project <- function(object, reference = NULL, wane = NULL, tail = NULL) {
  object <- current(object)
  if (!is.null(reference)) reference <- side(object, reference)
  found <- ask("project", saved = object$saved, reference = reference, wane = in_unit(wane, object$unit), tail = tail)
  object[names(found)] <- found
  object
}

#' @rdname erlang_project
#' @export
erlang_transitions <- function(object, cycle, horizon, draws = 1000, newdata = NULL, part = NULL) {
  object <- current(object)
  table <- ask(
    "transitions", saved = object$saved, cycle = in_unit(cycle, object$unit), horizon = in_unit(horizon, object$unit),
    draws = draws, newdata = new_rows(object, newdata), part = part
  )
  table$draw <- table$draw + 1
  with_levels(table, object)
}
