# The formula's left side. Surv() turns what it cannot read into NA, and drops units, so its arguments are read first.

# `surv`; the `names` and `unit` of its times; the `outcome` columns; the `status` as given; and `faults`, each of which
# is an error if any of its `rows` is used.
read_response <- function(x, data, enclosure) {
  if (function_name(x) != "Surv") return(given_response(in_data(x, data, enclosure), x))
  args <- as.list(explained(match.call(survival::Surv, x), data))[-1]
  values <- lapply(args, in_data, data, enclosure)
  bounds <- identical(values$type, "interval2")
  status <- if (!bounds) utils::tail(intersect(c("time2", "event"), names(args)), 1)
  timed <- setdiff(intersect(c("time", "time2"), names(args)), status)
  names <- vapply(args, expression_name, "")
  units <- unlist(Map(time_unit, values[timed], args[timed], list(data), list(enclosure)))
  unit <- if (length(units)) units[[length(units)]]
  values[timed] <- Map(plain_times, values[timed], names[timed], lapply(timed %in% names(units), function(x) unit[x]))
  given <- if (length(status)) values[[status]]
  values[status] <- lapply(values[status], plain_status, names[status])
  surv <- explained(suppressWarnings(do.call(survival::Surv, values)), data)
  for (written in args[status]) warn_of_name(status_column(written), given)
  counting <- surv_type(surv) == "counting"
  if (counting) surv[, 1] <- values$time - sum(values$origin)
  exit <- if (counting) "time2" else "time"
  list(
    surv = surv, unit = unit, status = given, faults = response_faults(surv, values, given, names, status),
    time_name = if (is.name(args[[exit]]) && attr(surv, "type") != "interval") names[[exit]] else "time",
    names = as.list(c(time = names[[exit]], entry = if (counting) names[["time"]], status = unname(names[status]))),
    outcome = unlist(lapply(args[c(if (counting) exit else timed, status)], sole_variable))
  )
}

given_response <- function(surv, x) {
  if (!survival::is.Surv(surv)) stop_data("The formula's left side must be a Surv object, such as Surv(time, status).")
  units <- unique(unlist(lapply(attr(surv, "inputAttributes"), `[[`, "units")))
  list(surv = surv, unit = units[1], time_name = "time", names = list(time = expression_name(x)), ready_made = TRUE)
}

sole_variable <- function(x) if (length(all.vars(x)) == 1) all.vars(x) else expression_name(x)

surv_type <- function(surv) sub("^m", "", attr(surv, "type"))

plain_times <- function(x, name, unit) {
  if (inherits(x, c("Date", "POSIXt"))) {
    stop_data("'", name, "' holds dates, where durations are needed: subtract the start, as in Surv(end - start, ...).")
  }
  if (is_labels(x)) {
    text <- which(is.na(suppressWarnings(as.double(as.character(x)))) & !is.na(x))
    if (!length(text)) stop_data("'", name, "' holds its times as text. Use as.numeric(as.character(", name, ")).")
    stop_data(
      "'", name, "' has text that is not a number in ", row_list(text), ": ", listed(unique(x[text]), 3),
      ". For a time such as >12, write 12 and mark the row as censored. For dates, use as.Date() and subtract."
    )
  }
  if (length(unit)) as.double(x, units = unit) else if (inherits(x, "difftime") || all(is.na(x))) as.double(x) else x
}

# A difftime keeps its unit when it is divided by 365.25, and is then no longer in it.
time_unit <- function(value, x, data, enclosure) {
  if (!inherits(value, "difftime") || rescales(x, data, enclosure)) return(NULL)
  whole <- function(factor) all(abs(value * factor - round(value * factor)) < 1e-6, na.rm = TRUE)
  divisor <- if (units(value) == "days" && !whole(24) && !whole(100)) {
    Find(whole, c(7, 30, 365, 30.4, 30.5, 365.25, 30.4375, 30.44, 365 / 12, 365.24, 365.2425))
  }
  if (is.null(divisor)) return(units(value))
  warn_data(
    "'", expression_name(x), "' is a difftime in days, but looks like whole days divided by ", format(divisor),
    ". Its numbers are used as they are, with no unit. To say so yourself, use as.numeric()."
  )
  NULL
}

rescales <- function(x, data, enclosure) {
  if (!is.call(x)) return(FALSE)
  scaled <- function_name(x) %in% c("*", "/") && inherits(quietly(x, data, enclosure), "difftime")
  scaled || any(vapply(as.list(x)[-1], rescales, NA, data, enclosure))
}

response_faults <- function(surv, values, given, names, status) {
  type <- surv_type(surv)
  fault <- function(rows, problem, remedy) list(rows = rows %in% TRUE, problem = problem, remedy = remedy)
  late <- paste0("The entry '", names["time"], "' is at or after the exit '", names["time2"], "'")
  backwards <- if (type == "interval") values$time > values$time2 & is.na(surv[, 3]) else FALSE
  list(
    fault(backwards, paste0("'", names["time2"], "' is below '", names["time"], "'"), "Are the two swapped?"),
    if (length(given)) {
      fault(
        is.na(surv[, ncol(surv)]) & !is.na(given),
        paste0("The status '", names[status], "' has the values ", listed(sort(unique(given))), ", which Surv() loses"),
        paste0(
          "Say which one means an event, as in Surv(time, ", names[status], " == ",
          likely_event(given, names[status]), ").", if (!"cnsr" %in% name_words(names[status])) competing_advice
        )
      )
    },
    if (type == "counting") {
      fault(
        surv[, 1] > surv[, 2], late,
        "Entry is when observation began, on the same clock. Mend those rows, or leave them out with subset."
      )
    },
    if (type == "counting" && !is.factor(given)) {
      c(tie = TRUE, fault(
        surv[, 1] == surv[, 2] & surv[, 1] > 0 & surv[, 3] > 0, late,
        "Mend those rows, or leave them out with subset. A second event at one time needs `recurrent`."
      ))
    }
  )
}

# What Python needs of the response, for the rows that are fitted.
describe_response <- function(response, rows) {
  matrix <- matrix(as.double(unclass(response$surv)), nrow(response$surv))[rows, , drop = FALSE]
  type <- surv_type(response$surv)
  seen <- function(event) I(as.character(sort(unique(response$status[rows][(matrix[, ncol(matrix)] > 0) == event]))))
  coded <- !is.null(response$status) && type %in% c("right", "counting")
  list(
    matrix = matrix, type = type, names = response$names, time_name = response$time_name, unit = response$unit,
    states = states_of(response$surv),
    coding = if (coded) list(column = response$names$status, events = seen(TRUE), censored = seen(FALSE))
  )
}

in_unit <- function(times, unit) {
  if (!inherits(times, "difftime")) return(times)
  if (is.null(unit)) stop_data("The fit's times are plain numbers, so give numbers in that unit and not a difftime.")
  as.double(times, units = unit)
}

# Whether rows start where others stop, far more often than chance would have it, or repeat an id.
looks_split <- function(entry, exit, data, rows) {
  ids <- names(data)[tolower(names(data)) %in% c("id", "subject", "patient", "patid", "pid", "usubjid", "subjid")]
  if (any(vapply(ids, function(name) anyDuplicated(data[[name]][rows]) > 0, NA))) return(TRUE)
  follows <- function(lag) sum(utils::tail(entry, -lag) == utils::head(exit, -lag))
  late <- entry[entry > min(entry)]
  starts <- unique(late)
  matched <- pmin(tabulate(match(late, starts), length(starts)), tabulate(match(exit, starts), length(starts)))
  chance <- sum(tabulate(match(late, starts)) * tabulate(match(exit, starts), length(starts))) / length(exit)
  (length(late) > 2 && sum(matched) == length(late)) || follows(1) > 3 * chance + max(4, length(exit) / 50)
}
