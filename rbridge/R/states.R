# Multi-state models: the rows of an illness-death model, and the names of transitions.

#' Rows for an illness-death model
#'
#' Turns one row for each subject, with a trial's two endpoints, into the rows that [erlangsurv()] and [erlangreg()]
#' take with `id` and `istate`.
#'
#' Illness at the time of death counts as death without illness, so a progression-free time may count deaths as events.
#' A subject whose illness is censored early stays well until death or the end of follow-up. A fit's summary counts
#' both. Illness after death is an error.
#'
#' @param data A data frame with one row for each subject.
#' @param illness,death Each names the columns of a time and of its event, as `c("time", "status")`, or is
#'   `Surv(time, status)`. A third name is the value that means an event, if that is not 1 or `TRUE`.
#' @return A data frame with `id`, `entry`, `time`, the factors `state` (well or ill) and `event` (censored, ill or
#'   dead), and the other columns. One of those that has such a name gets `_` added, but an `id` is kept.
#' @examplesIf erlangsurv_available()
#' rows <- erlang_illness_death(survival::mgus2, illness = c("ptime", "pstat"), death = c("futime", "death"))
#' fit <- erlangreg(Surv(entry, time, event) ~ age, rows, id = id, istate = state, group = sex, seed = 1)
#' predict(fit, type = "occupancy", times = c(60, 120))
#' effects(fit, transition = c("ill", "dead"))
#' @export
erlang_illness_death <- function(data, illness, death) {
  if (!is.data.frame(data)) stop_data("data must be a data frame.")
  given <- list(illness = substitute(illness), death = substitute(death))
  ends <- Map(read_endpoint, given, names(given), list(data), list(parent.frame()))
  columns <- c(ends$illness$columns, ends$death$columns)
  found <- ask(
    "illness_death", frame = list2DF(columns[!duplicated(names(columns))]), illness = I(ends$illness$names),
    death = I(ends$death$names)
  )
  ids <- first_of(data[["id"]], seq_len(nrow(data)))
  if (anyDuplicated(ids)) {
    stop_data("The data must have one row for each subject, but 'id' repeats ", listed(ids[duplicated(ids)], 3), ".")
  }
  rows <- found$rows
  others <- as.data.frame(data)[rows$id, setdiff(names(data), c("id", names(columns))), drop = FALSE]
  names(others) <- paste0(names(others), ifelse(names(others) %in% names(rows), "_", ""))
  rows$id <- ids[rows$id]
  rows$state <- factor(rows$state, c("well", "ill"))
  rows$event <- factor(rows$event, c("censored", "ill", "dead"))
  structure(cbind(rows, others), row.names = .set_row_names(nrow(rows)), erlangsurv_notes = unlist(found$notes))
}

# An endpoint's two `columns`, and the `names` that Python knows them by.
read_endpoint <- function(x, argument, data, caller) {
  bare <- function_name(x) %in% c("c", "list") && all(vapply(as.list(x)[-1], is.name, NA)) &&
    all(all.vars(x) %in% names(data))
  value <- if (bare) all.vars(x) else in_data(x, data, caller)
  if (survival::is.Surv(value) && attr(value, "type") == "right") {
    names <- paste0(argument, c("'s time", "'s event"))
    return(list(columns = stats::setNames(list(value[, 1], value[, 2]), names), names = names))
  }
  names <- as.character(unlist(value))
  if (!length(names) %in% 2:3) stop_data(argument, " must name two columns, as in c(\"time\", \"status\").")
  for (name in setdiff(names[1:2], names(data))) {
    stop_data("There is no column '", name, "'.", suggestion(name, names(data)))
  }
  columns <- as.list(data)[names[1:2]]
  columns[[1]] <- plain_times(columns[[1]], names[1], if (inherits(columns[[1]], "difftime")) "days")
  list(columns = columns, names = names)
}

state_types <- c("occupancy", "time_in_state")

has_transitions <- function(object) length(object$states) > 0 && !length(object$causes)

# Python knows a transition, as it does a cause, by its label.
cause_or_transition <- function(cause, transition) {
  if (is.null(transition)) return(as_label(cause))
  if (!is.null(cause)) stop_data("Give a cause or a transition, not both.")
  paste(transition, collapse = " -> ")
}
