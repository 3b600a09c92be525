# Who had the event, where the status is words, a factor, or has a name that says otherwise than Surv() assumes.

competing_advice <- " For competing causes, make it a factor whose first level means censored."
censored_words <- "^((right.?)?censor(ed|ing)?|cens[.]?)$"
event_free_words <- "^(|0|no|none|(still )?(alive|living)|no.?event|event.?free|lost( to follow.?up)?)$|^censor"
event_words <- "^(dead|death|died|deceased|event$|fail|relapse)"

says <- function(words, labels) grepl(words, tolower(trimws(labels)))

# Words for true and false become logical. Other text cannot be read without being told.
plain_status <- function(x, name) {
  if (!is_labels(x)) return(x)
  words <- tolower(trimws(x))
  truth <- c("true", "t", "yes", "y", "1", "false", "f", "no", "n", "0")
  if (all(words %in% c(truth, NA)) && !all(words %in% c("f", NA))) {
    if (is.factor(x) && nlevels(x) > 1 && tolower(trimws(levels(x)[1])) %in% truth[1:5]) {
      warn_data(
        "In the status '", name, "', '", levels(x)[1], "' counted as an event, although survfit() takes a factor's ",
        "first level for censored. Say which is the event, as in Surv(time, ", name, " == \"", levels(x)[1], "\")."
      )
    }
    return(match(words, truth) <= 5)
  }
  if (is.factor(x)) return(censored_first(x, name))
  stop_data(
    "The status '", name, "' is text, with the values ", listed(sort(unique(x))), ". Say which one means an event, ",
    "as in Surv(time, ", name, " == \"", likely_event(x, name), "\").", competing_advice
  )
}

# factor() sorts its levels, which puts "cancer death" before "censored". A level of that name is never a cause.
censored_first <- function(x, name) {
  labels <- levels(x)
  marked <- says(censored_words, labels) & seq_along(labels) > 1 & tabulate(x, nlevels(x)) > 0
  if (!any(marked)) return(x)
  marked[1] <- says(event_free_words, labels[1]) || says(censored_words, labels[1])
  warn_data(
    "In the status '", name, "', ", listed(sQuote(labels[marked], FALSE)), " counted as censored, although survfit() ",
    "takes only the first level, '", labels[1], "', for that. To confirm, put censoring first, as with relevel()."
  )
  merged <- replace(labels, marked, labels[marked][1])
  factor(merged[as.integer(x)], unique(c(labels[marked][1], merged)))
}

# A factor status's levels. The first means censored. Python warns if a later one sounds more like that.
states_of <- function(surv) {
  if (is.null(attr(surv, "states"))) return(NULL)
  censored <- c(attr(surv, "inputAttributes")$event$levels, "(censored)")[1]
  if (says(event_words, censored)) {
    warn_data("The status's first level, '", censored, "', counted as censored. If it is an event, use relevel().")
  }
  c(if (nzchar(trimws(censored))) censored else "(blank)", attr(surv, "states"))
}

# The value to offer as the event in advice. In CDISC's CNSR it is 0, and the others are reasons for censoring.
likely_event <- function(values, name) {
  values <- sort(unique(values))
  if ("cnsr" %in% name_words(name) && 0 %in% values) return(0)
  if (!is.character(values)) return(utils::tail(values, 1))
  utils::tail(c(values, values[!says(event_free_words, values)], values[says(event_words, values)]), 1)
}

# The words of a column's name, or none if they may turn its meaning round, as in not_censored or 1 - CNSR.
name_words <- function(name) {
  words <- tolower(strsplit(gsub("([a-z])([A-Z])", "\\1_\\2", name), "[^[:alpha:]]+")[[1]])
  turned <- any(words %in% c("not", "non", "no", "un", "dead", "death", "died", "event", "or", "inv", "rev"))
  if (!turned && !grepl("[-!=<>]", name)) words
}

# The column that the status is, as it is written in the formula, or "" if it is computed.
status_column <- function(x) {
  if (function_name(x) %in% c("factor", "as.factor") && length(x) == 2) x <- x[[2]]
  if (is.name(x) || function_name(x) == "$") expression_name(x) else ""
}

warn_of_name <- function(name, values) {
  marks <- any(grepl("^(is|right)?(cnsr|censor|censored|censoring|alive|living|survived)$", name_words(name)))
  if (marks && all(values %in% c(0, 1, NA))) {
    warn_data(
      "The name '", name, "' suggests that 1 marks those without an event, but Surv() reads 1 as an event. If it does ",
      "mark them, write Surv(time, ", name, " == 0). If not, confirm with ", name, " == 1."
    )
  } else if ("cnsr" %in% name_words(name) && (is.factor(values) || all(values %in% c(1, 2, NA)))) {
    warn_data(
      "As CDISC defines '", name, "', only 0 is an event, and the other values are reasons for censoring. Surv() ",
      "reads them otherwise. To follow CDISC, write Surv(time, ", name, " == 0)."
    )
  }
}
