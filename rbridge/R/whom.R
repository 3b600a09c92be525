# Whom an answer is about: the arguments `within`, `over`, `path` and `given`, as Python takes them.

# The model's variables, by the names that their columns get. A name may also be a column of the `rows`.
within_names <- function(object, within, rows = NULL) {
  if (is.null(within)) return(NULL)
  if (inherits(within, "formula")) within <- all.vars(within)
  if (!is.character(within) || !length(within) || anyNA(within)) {
    stop_data("within must name a column, as in within = \"sex\".")
  }
  within <- unique(within)
  found <- vapply(within, function(name) {
    if (name %in% c(names(rows), object$variables, object$group_name)) return(name)
    terms <- c(object$variables, object$group_name)
    made <- c(names(Filter(function(uses) identical(uses, name), object$uses)), intersect(as_labelled(name), terms))
    if (length(unique(made)) == 1) made[1] else name
  }, "")
  # A term such as I(age > 60) keeps its own name, since its levels are not ages.
  I(stats::setNames(found, ifelse(mapply(`%in%`, found, lapply(within, as_labelled)), within, found)))
}

as_labelled <- function(name) sprintf(c("factor(%s)", "as.factor(%s)", "strata(%s)"), name)

# The subgroups' columns under the user's names, with text as factors in the model's order.
with_subgroups <- function(table, within) {
  for (k in which(within %in% names(table))) {
    column <- table[[within[[k]]]]
    if (is.character(column)) table[[within[[k]]]] <- factor(column, unique(column))
    names(table)[names(table) == within[[k]]] <- names(within)[k]
  }
  table
}

# Rows whose other columns matter too, such as times, weights and subgroups.
whole_rows <- function(object, rows, name) {
  if (is.null(rows)) return(NULL)
  if (!is.list(rows)) stop_data(name, " must be a data frame.")
  rows <- as_newdata(rows)
  timed <- names(Filter(function(x) inherits(x, "difftime"), rows))
  timed <- setdiff(timed, c(input_names(object), object$life_columns))
  if (!is.null(object$unit)) rows[timed] <- lapply(rows[timed], in_unit, object$unit)
  new_rows(object, rows)
}

# One time, or in I() one for each of the `rows`.
given_times <- function(object, given, rows) {
  if (!is.character(given) && length(given) <= 1) return(in_unit(given, object$unit))
  if (is.character(given)) {
    if (is.null(rows)) stop_data("given names a column, so it needs newdata.")
    if (length(given) != 1 || !given %in% names(rows)) {
      stop_data("newdata has no column ", deparse1(given), ", for given.", suggestion(given[1], names(rows)))
    }
    given <- rows[[given]]
  }
  if (!is.numeric(given) && !inherits(given, "difftime")) stop_data("given must hold times, as numbers.")
  I(as.double(in_unit(given, object$unit)))
}

# A label for each population of a table, from its columns before the times.
table_labels <- function(table, otherwise) {
  columns <- table[seq_len(min(match(point_columns, names(table)), na.rm = TRUE) - 1)]
  if (length(columns)) make.unique(row_labels(unique(columns))) else otherwise
}

# Plain labels beside a path are left to Python, since they may name two of its subjects.
pair_along <- function(object, group, reference, path) {
  if (is.null(path) || is.list(c(group, reference)) || !is.null(names(c(group, reference)))) {
    return(pair(object, group, reference))
  }
  list(group = as_label(group), reference = as_label(reference))
}
