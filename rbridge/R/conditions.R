# Errors, warnings and the small pieces that they are worded from.

condition_of <- function(classes, message, ...) {
  structure(list(message = message, call = NULL, ...), class = c(classes, "condition"))
}

stop_data <- function(...) stop(condition_of(c("erlangsurv_data_error", "error"), paste0(...)))

warn_data <- function(..., class = NULL) {
  warning(condition_of(c(class, "erlangsurv_data_warning", "warning"), paste0(...)))
}

# Adds to the record of how the data were read, without a warning.
note_data <- function(...) signalCondition(condition_of("erlangsurv_data_note", paste0(...)))

# The `value` of the code, and as `remarks` its notes and warnings about the data.
recorded <- function(code) {
  remarks <- list()
  keep <- function(x) {
    remarks[[as.character(length(remarks) + 1)]] <<- list(text = conditionMessage(x), warned = inherits(x, "warning"))
  }
  value <- withCallingHandlers(code, erlangsurv_data_note = keep, erlangsurv_data_warning = keep)
  list(value = value, remarks = if (length(remarks)) remarks)
}

listed <- function(values, most = 8) {
  more <- if (length(values) > most) paste(" and", format(length(values) - most, big.mark = ","), "more")
  paste0(paste(utils::head(values, most), collapse = ", "), more)
}

count_of <- function(count, noun) paste0(format(count, big.mark = ","), " ", noun, if (count != 1) "s")

row_list <- function(rows) paste0("row", if (length(rows) > 1) "s", " ", listed(rows, 5))

# A sentence that offers the nearest known name, if any is near.
suggestion <- function(name, known) {
  if (!length(known)) return("")
  distance <- utils::adist(name, known, ignore.case = TRUE)[1, ]
  near <- distance <= pmax(1, pmax(nchar(name), nchar(known)) * 0.4) & distance < nchar(name)
  if (any(near)) paste0(" Did you mean '", known[near][which.min(distance[near])], "'?") else ""
}

# What other packages call our arguments.
peer_arguments <- list(
  cluster = c("cluster_col", "robust"), frailty = "random",
  level = c("conf.level", "conf.int", "ci", "conf_level"), conf.level = "level", times = c("t", "time", "tau", "rmean"),
  id = "subject", iterations = c("iter", "n.iter", "niter"), threads = "cores",
  at_risk = c("risk.table", "atrisk", "n.risk", "risktable"), newdata = c("new_data", "data"), probs = c("p", "q"),
  by = c("group", "strata"), given = c("start.time", "start"), varying = "tt",
  background = c("bhazard", "ratetable", "rmap", "backhaz"), progress = c("refresh", "verbose")
)

unknown_argument <- function(name, known) {
  if (is.na(name) || !nzchar(name)) return("There are more unnamed arguments than this function takes.")
  known <- setdiff(known, c("...", "x", "object"))
  if ("formula" %in% known && name %in% c("offset", "strata")) {
    return(paste0("There is no argument '", name, "'. ", unsupported_specials[[name]]))
  }
  ours <- intersect(names(Filter(function(theirs) name %in% theirs, peer_arguments)), known)
  hint <- if (length(ours)) paste0(" Did you mean '", ours[1], "'?") else suggestion(name, known)
  if (!nzchar(hint) && length(known)) hint <- paste0(" The arguments are ", listed(known, 30), ".")
  paste0("There is no argument '", name, "'.", hint)
}

# R's methods must take dots, where a misspelt argument would otherwise vanish.
refuse_dots <- function(...) {
  if (...length()) stop_data(unknown_argument(c(...names(), "")[1], names(formals(sys.function(sys.parent())))))
}

# For methods to which other packages, or habit, pass arguments that change nothing important.
warn_dots <- function(...) {
  known <- names(formals(sys.function(sys.parent())))
  for (name in c(...names(), character(...length()))[seq_len(...length())]) {
    warn_unused(unknown_argument(name, known), " It was not used.")
  }
}

warn_unused <- function(...) warning(condition_of(c("erlangsurv_argument_warning", "warning"), paste0(...)))

# Warns of each argument that has a value, and no use for the `reason`.
not_used <- function(reason, ...) {
  for (name in names(Filter(Negate(is.null), list(...)))) warn_unused("'", name, "' was not used: ", reason, ".")
}

# Like match.arg(), with an error that names the argument.
one_of <- function(value, options, name) {
  if (identical(value, options)) return(options[1])
  single <- is.character(value) && length(value) == 1
  found <- if (single) pmatch(value, options) else NA
  if (is.na(found)) {
    stop_data(
      name, " must be one of ", listed(dQuote(options, FALSE), 20), ", not ", deparse1(value), ".",
      if (single) suggestion(value, options)
    )
  }
  options[found]
}

check_flag <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) stop_data(name, " must be TRUE or FALSE, not ", deparse1(value), ".")
  value
}
