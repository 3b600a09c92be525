# Which rows are fitted: the model frame after `subset`, `na.action` and weights of 0. No row is lost in silence.

# The arguments that are evaluated in the data, and go to Python as columns.
column_roles <- c("weights", "sampling_weights", "entry", "id", "istate", "frailty", "cluster")

# The `frame` of the variables, the `extras` (those columns), and each row's `index` and name in the data.
model_rows <- function(call, variables, response, scope, caller, life_columns) {
  formula <- stats::as.formula(call("~", Reduce(function(left, right) call("+", left, right), variables, 1)))
  environment(formula) <- scope$enclosure
  for (x in Filter(is.name, variables)) in_data(x, scope$data, scope$enclosure)
  given <- as.list(call)[intersect(c("subset", column_roles), names(call))]
  given <- lapply(given, function(x) if (is.character(x) && isTRUE(x %in% names(scope$data))) as.name(x) else x)
  given[sprintf("life table's %s", names(life_columns))] <- lapply(life_columns, as.name)
  own <- list(data = quote(data), na.action = stats::na.pass, response = response$surv, row = seq_len(scope$size))
  frame <- explained(
    eval(as.call(c(quote(stats::model.frame), formula, own, given)), list(data = scope$data)),
    scope$data, as.call(c(quote(list), variables, given)), scope$enclosure
  )
  if (nrow(frame) < scope$size) note_data("The subset leaves out ", count_of(scope$size - nrow(frame), "row"), ".")
  refuse_faults(response$faults, frame, !isFALSE(first_of(eval(call$recurrent, caller), FALSE)))
  action <- if ("na.action" %in% names(call)) eval(call$na.action, caller) else getOption("na.action")
  missing <- eval(call$missing, caller)
  action <- switch(c(missing, "")[1], error = stats::na.fail, drop = stats::na.omit, action)
  filled <- if (identical(missing, "indicator")) names(frame)[seq_along(variables)]
  frame <- complete_rows(frame, action, response, extra_labels(given), filled)
  omitted <- attr(frame, "na.action")
  unweighted <- rownames(frame)[weightless(frame)]
  if (length(unweighted)) note_data("Left out for a weight of 0: ", row_list(unweighted), ".")
  frame <- frame[!weightless(frame), , drop = FALSE]
  frame <- frame[!never_at_risk(frame), , drop = FALSE]
  if (!nrow(frame)) stop_data("No rows are left to fit.")
  list(
    frame = frame[seq_along(variables)], extras = frame[setdiff(seq_along(frame), seq_along(variables))],
    index = frame[["(row)"]], names = .row_names_info(frame, 0L), na.action = omitted
  )
}

# A row of no length is a second event at one time, if events repeat.
refuse_faults <- function(faults, frame, repeats) {
  for (fault in Filter(function(fault) !(repeats && isTRUE(fault$tie)), faults)) {
    rows <- which(fault$rows[frame[["(row)"]]] & !weightless(frame))
    if (length(rows)) stop_data(fault$problem, " in ", row_list(rownames(frame)[rows]), ". ", fault$remedy)
  }
}

weightless <- function(frame) {
  first_of(frame[["(weights)"]], first_of(frame[["(sampling_weights)"]], rep(1, nrow(frame)))) %in% 0
}

never_at_risk <- function(frame) {
  surv <- frame[["(response)"]]
  empty <- if (surv_type(surv) == "counting") surv[, 1] == surv[, 2] & surv[, 1] > 0 & surv[, 3] == 0
  if (is.null(empty)) return(logical(nrow(frame)))
  if (any(empty)) {
    warn_data(
      "Dropped ", count_of(sum(empty), "row"), " censored at entry, and so never at risk: ",
      row_list(rownames(frame)[empty]), "."
    )
  }
  empty
}

# A model frame names an extra column for its argument, as "(frailty)". The user knows it by the `given` expression.
extra_labels <- function(given) {
  labels <- vapply(names(given), function(x) if (is.language(given[[x]])) expression_name(given[[x]]) else x, "")
  stats::setNames(c("the response", labels), sprintf("(%s)", c("response", names(given))))
}

# The `filled` columns may have gaps.
complete_rows <- function(frame, action, response, labels, filled = NULL) {
  if (length(filled)) {
    rest <- complete_rows(frame[setdiff(names(frame), filled)], action, response, labels)
    omitted <- seq_len(nrow(frame)) %in% attr(rest, "na.action")
    return(structure(frame[!omitted, , drop = FALSE], na.action = attr(rest, "na.action")))
  }
  gaps <- lapply(frame[names(frame) != "(row)"], function(x) !stats::complete.cases(x) & !weightless(frame))
  names(gaps) <- ifelse(names(gaps) %in% names(labels), labels[names(gaps)], names(gaps))
  gaps <- Filter(any, gaps[!duplicated(names(gaps))])
  if (!length(gaps)) return(frame)
  places <- paste(names(gaps), "in", vapply(gaps, function(x) row_list(rownames(frame)[x]), ""), collapse = "; ")
  kept <- if (!is.null(action)) tryCatch(match.fun(action)(frame), error = function(problem) NULL)
  if (is.null(kept) || !all(stats::complete.cases(kept))) {
    stop_data("Values are missing: ", places, ". Fill them in, or use na.action = na.omit to leave those rows out.")
  }
  hidden <- isTRUE(response$ready_made) && "the response" %in% names(gaps)
  if (nrow(kept) < nrow(frame)) {
    warn_data(
      "Dropped ", count_of(nrow(frame) - nrow(kept), "row"), " with missing values: ", places, ".",
      if (hidden) " Note that Surv() makes NA of a status that is not 0/1 or 1/2, such as the 0 of 0, 1 and 2.",
      class = "erlangsurv_missing_warning"
    )
  }
  kept
}

# The weights, entry times, ids and clusters as `columns`, and their `names` by argument. Those in `taken` are avoided.
extra_columns <- function(call, rows, response, data, taken) {
  roles <- Filter(function(role) !is.null(rows$extras[[paste0("(", role, ")")]]), column_roles)
  columns <- stats::setNames(as.list(rows$extras[sprintf("(%s)", roles)]), roles)
  surv <- rows$extras[["(response)"]]
  counting <- surv_type(surv) == "counting"
  if (counting && "entry" %in% roles) stop_data("Surv(entry, exit, status) has its own entry times: leave out `entry`.")
  columns$entry <- in_unit(columns$entry, response$unit)
  labelling <- intersect(roles, c("id", "frailty", "cluster"))
  columns[labelling] <- lapply(columns[labelling], factor)
  if ("istate" %in% roles) {
    if (is.null(attr(surv, "states"))) stop_data("With istate, the status is a factor of the states that rows move to.")
    columns$istate <- as.factor(columns$istate)
    for (text in attr(data, "erlangsurv_notes")) note_data(text)
  }
  entry <- if (counting) surv[, 1] else columns$entry
  unnamed <- is.numeric(entry) && !has_subjects(columns, entry)
  if (unnamed && looks_split(entry, surv[, 1 + counting], data, rows$index)) {
    warn_data(
      "Some rows seem to continue others, but each row counts as a subject of its own, so counts and averaged curves ",
      "are off and recurrent events go unnoticed. Name the subjects with id =. If each row is one, say so with ",
      "id = seq_along(", response$names$time, ")."
    )
  }
  labels <- vapply(roles, function(role) if (is.language(call[[role]])) expression_name(call[[role]]) else role, "")
  distinct <- unique(labels)
  labels[] <- utils::tail(make.unique(c(as.character(taken), distinct)), length(distinct))[match(labels, distinct)]
  telling <- telltales(data, rows$index, c(taken, labels), !is.null(call$background))
  list(columns = c(stats::setNames(columns[roles], labels), telling), names = as.list(labels))
}

# Python reads clusters whose rows follow one another as subjects, and says so.
has_subjects <- function(columns, entry) {
  clusters <- first_of(columns$frailty, columns$cluster)
  !is.null(columns$id) || (!is.null(clusters) && !anyDuplicated(data.frame(clusters, entry)))
}

# Columns that the model does not use, but from which Python tells pooled endpoints, or a life table of the wrong sex.
telltale_names <- c(
  "paramcd", "param", "paramn", "endpoint", "etype", "usubjid", "subjid", "id", "subject", "patient", "patid",
  "subject_id", "patient_id"
)

telltales <- function(data, rows, taken, has_background) {
  if (!is.data.frame(data)) return(NULL)
  wanted <- c(telltale_names, if (has_background) c("sex", "gender"))
  names <- setdiff(names(data)[tolower(names(data)) %in% wanted], taken)
  lapply(as.list(data)[names], function(x) plain_input(take_rows(x, rows)))
}
