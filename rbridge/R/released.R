# Fits that the first release made, and saveRDS() kept. They hold their terms' calls, but not what those learnt.

# The fit with every element that today's functions read.
current <- function(object) {
  if (!inherits(object, "erlangsurv")) stop_data("This needs a fit from erlangsurv() or erlangreg().")
  if (!is.null(object$span)) return(object)
  described <- ask("describe", saved = object$saved)
  object[names(described)] <- described
  object
}

released_pieces <- function(object, values) {
  calls <- Filter(function(x) is.call(x) && any(all.vars(x) %in% names(values)), object[["columns"]])
  Map(released_piece, calls, names(calls), list(object), list(values))
}

# A term is used as it is if other rows make no difference to it. Else it is frozen on the data, if they are unchanged.
released_piece <- function(x, name, object, values) {
  enclosure <- if (is.null(object$environment)) globalenv() else object$environment
  uses <- intersect(all.vars(x), names(values))
  size <- NROW(values[[uses[1]]])
  alone <- quietly(x, values, enclosure)
  among <- function(shift) {
    more <- lapply(values[uses], function(x) if (is.numeric(x)) c(x, x + shift * (1 + abs(x))) else rep(x, 2))
    value <- quietly(x, more, enclosure)
    !failed(value) && same_values(alone, take_rows(value, seq_len(size)))
  }
  term <- if (among(1) && among(-1)) {
    list(call = call("eval", call("quote", x), as.call(c(quote(list), sapply(uses, as.name))), enclosure), uses = uses)
  } else {
    refrozen(x, name, object, enclosure)
  }
  if (is.null(term$call)) {
    stop_data(
      "The term ", name, " depends on the rows that were fitted, which this older fit did not record, and its data ",
      "cannot be found unchanged. Fit it again, or give only the term's own values, in a column named '", name, "'."
    )
  }
  c(term, list(name = name, columns = name))
}

refrozen <- function(x, name, object, enclosure) {
  data <- quietly(object$call$data, enclosure)
  value <- if (!failed(data)) quietly(x, data, enclosure) else data
  if (failed(value)) return(NULL)
  fitted <- ask("rows", saved = object$saved)[[name]]
  if (all(as.character(fitted) %in% as.character(value))) freeze_term(x, new_scope(data, enclosure, NROW(value)))
}
