#' How many more events, and when
#'
#' The events still to come among subjects who are being followed, or the further time until so many have come. The
#' interval holds the events' own chance as well as the model's uncertainty. `plot(fit, "forecast")` draws the count so
#' far with its forecast.
#'
#' @inheritParams predict.erlangsurv
#' @param object A fit from [erlangsurv()] or [erlangreg()].
#' @param times Further times, counted from now.
#' @param counts In place of `times`: numbers of further events, for the time until each.
#' @param newdata The subjects. By default they are the data's censored ones, each from its own last time.
#' @param given How long each row of `newdata` has been followed: times, or the name of a column. A negative time joins
#'   that much later.
#' @param dropout The rate, for each unit of time, at which subjects are lost before their event is seen.
#' @param within A column, such as the arm, for each of whose levels there is a forecast. By default it is for them all.
#' @param cause,transition Count only these events. By default, all that end follow-up count, or the recurrent ones if
#'   there are any.
#' @return A data frame of `time`, `estimate`, `sd`, `lower`, `upper` and `extrapolated`, which marks where over 5% of
#'   the events rest on the tail. With `counts` it has `count` first, and the estimate is the median time.
#' @examplesIf erlangsurv_available()
#' fit <- erlangsurv(Surv(time, event) ~ 1, data = liver, seed = 1)
#' erlang_forecast(fit, times = c(6, 12))
#' erlang_forecast(fit, counts = 50, dropout = 0.005)
#' plot(fit, "forecast")
#' @export
erlang_forecast <- function(object, times = NULL, counts = NULL, newdata = NULL, given = NULL, dropout = 0,
                            within = NULL, cause = NULL, transition = NULL, level = 0.95) {
  object <- current(object)
  found <- ask_forecast(object, environment(), counts = counts)
  table <- with_subgroups(with_cause_levels(found, object)$table, found$within)
  structure(table, population = found$whom)
}

# `asked` is the frame of a function with the arguments of erlang_forecast().
ask_forecast <- function(object, asked, ...) {
  rows <- if (!is.null(asked$newdata)) as_newdata(asked$newdata)
  within <- within_names(object, asked$within, rows)
  given <- if (is.null(rows)) in_unit(asked$given, object$unit) else given_times(object, asked$given, rows)
  found <- ask(
    "forecast", saved = object$saved, times = in_unit(asked$times, object$unit), given = given, within = within,
    newdata = whole_rows(object, rows, "newdata"), dropout = asked$dropout, level = asked$level,
    cause = cause_or_transition(asked$cause, asked$transition), ...
  )
  c(found, list(within = within))
}

# A figure as in figure.R, whose `steps` are the count so far.
forecast_figure <- function(object, given) {
  idle <- mget(c("overlay", "group", "reference", "by", "fun", "log", "part", "discount", "over", "path"), given)
  do.call(not_used, c("this is a forecast", idle, mget(c("state", "start"), given)))
  if (!isFALSE(given$at_risk)) stop_data("A forecast has no numbers at risk.")
  found <- ask_forecast(object, given, drawn = TRUE, enrolled = calendar_times(object, given$enrolled))
  labels <- if (is.null(given$within)) "Forecast" else unique(found$future$curve)
  curve <- function(rows) factor(labels[match(rows$curve, unique(rows$curve))], labels)
  table <- with_subgroups(found$future[names(found$future) != "curve"], found$within)
  c(curve_styles(given, length(labels)), list(
    table = table, labels = labels, type = "forecast", band = isTRUE(as.logical(given$conf.int)), log = "",
    curves = cbind(table[c("time", "estimate", "lower", "upper", "extrapolated")], curve = curve(found$future)),
    steps = data.frame(
      time = found$past$time, survival = found$past$count, method = found$past_label, curve = curve(found$past)
    ),
    from = min(found$past$time), whom = paste("Forecast", found$whom), ylab = first_of(given$ylab, "Events"),
    xlab = first_of(given$xlab, paste0(time_title(object), ", from now"))
  ))
}

# Dates count in the fit's unit, or else in days.
calendar_times <- function(object, enrolled) {
  if (!inherits(enrolled, c("Date", "POSIXt"))) return(enrolled)
  as.double(difftime(enrolled, min(enrolled), units = first_of(object$unit, "days")))
}
