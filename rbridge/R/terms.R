# A formula's terms, frozen so that they mean for new rows what they meant for the fitted ones.
#
# `predvars` fixes the knots of ns(age) and the centre of scale(age), but only at the top of a term, and it leaves
# age - mean(age) alone. So each term is walked from its leaves. Whatever has no value for each row becomes a constant,
# and every call gets its makepredictcall(). A term that still depends on the other rows is not evaluated again.

# Where frozen calls find their functions.
frozen_enclosure <- function() list2env(list(.fitted_factor = fitted_factor), parent = globalenv())

quietly <- function(x, values, enclosure = frozen_enclosure()) {
  tryCatch(suppressWarnings(eval(x, values, enclosure)), error = identity)
}

failed <- function(value) inherits(value, "error")

expression_name <- function(x) if (is.name(x)) as.character(x) else gsub("`", "", deparse1(x), fixed = TRUE)

function_name <- function(x) {
  head <- if (is.call(x)) x[[1]]
  if (is.call(head) && is.name(head[[1]]) && as.character(head[[1]]) %in% c("::", ":::")) head <- head[[3]]
  if (is.name(head)) as.character(head) else ""
}

take_rows <- function(x, rows) if (length(dim(x)) == 2) x[rows, , drop = FALSE] else x[rows]

# Where terms are evaluated: in `data` and then `enclosure`. `inputs` collects the columns that they turn out to use.
new_scope <- function(data, enclosure, size) {
  list2env(list(data = data, enclosure = enclosure, size = size, inputs = list()))
}

inputs_of <- function(x, scope) intersect(all.vars(x), names(scope$inputs))

# The frozen `call`, or NULL if it cannot be made to stand alone; and the inputs that it `uses`.
freeze_term <- function(x, scope) {
  call <- freeze(x, scope)
  uses <- inputs_of(call, scope)
  sound <- is.name(call) || row_by_row(call, scope$inputs[uses], quietly(x, scope$data, scope$enclosure))
  list(call = if (sound) call, uses = uses)
}

freeze <- function(x, scope) {
  if (!is.language(x)) return(x)
  if (function_name(x) == "~") return(freeze_arguments(x, scope))
  value <- quietly(x, scope$data, scope$enclosure)
  if (failed(value) || is.language(value)) return(x)
  if (is.data.frame(value) || NROW(value) != scope$size) value else freeze_column(x, value, scope)
}

freeze_column <- function(x, value, scope) {
  frozen <- if (is.call(x) && !function_name(x) %in% c("$", "@")) freeze_arguments(x, scope)
  if (length(inputs_of(frozen, scope))) return(with_function(learnt(frozen, value, scope), scope))
  scope$inputs[[expression_name(x)]] <- value
  as.name(expression_name(x))
}

freeze_arguments <- function(x, scope) {
  for (i in seq_along(x)[-1]) {
    if (is.call(x[[i]]) || (is.name(x[[i]]) && nzchar(x[[i]]))) x[i] <- list(freeze(x[[i]], scope))
  }
  x
}

# A package's function is named with its package, and the user's own is kept, so that any session finds them.
with_function <- function(x, scope) {
  if (!is.name(x[[1]])) return(x)
  name <- as.character(x[[1]])
  found <- get0(name, scope$enclosure, mode = "function")
  if (is.null(found) || identical(found, get0(name, baseenv()))) return(x)
  home <- environment(found)
  exported <- isNamespace(home) && name %in% getNamespaceExports(home) && identical(found, getExportedValue(home, name))
  x[[1]] <- if (exported) call("::", as.name(getNamespaceName(home)), x[[1]]) else found
  x
}

# The call, with what it learnt from the fitted rows written into it.
learnt <- function(x, value, scope) {
  name <- function_name(x)
  if (name %in% c("factor", "as.factor", "ordered", "as.ordered")) return(learnt_levels(x, value, scope))
  if (name == "cut") return(learnt_breaks(x, scope))
  if (name == "scale") x <- as.call(c(as.name(name), as.list(match.call(scale, x))[-1]))
  tryCatch(stats::makepredictcall(value, with_function(x, scope)), error = function(problem) x)
}

learnt_levels <- function(x, value, scope) {
  given <- match.call(factor, x)
  keys <- quietly(given$x, scope$inputs)
  if (!is.null(given$levels) || failed(keys) || !is.factor(value)) return(x)
  first <- which(!duplicated(keys))
  first <- first[order(keys[first])]
  call(".fitted_factor", given$x, as.character(keys[first]), value[first], expression_name(given$x))
}

fitted_factor <- function(x, keys, values, name) {
  unseen <- refuse_unseen(x, keys, name)
  if (length(unseen)) values <- factor(c(as.character(values), unseen), union(levels(values), unseen))
  values[match(as.character(x), c(keys, unseen))]
}

# Returns the unseen levels if a caller takes the restart `allow_unseen`.
refuse_unseen <- function(x, known, name) {
  unseen <- setdiff(as.character(x), c(known, NA))
  if (!length(unseen)) return(unseen)
  withRestarts({
    signalCondition(condition_of("erlangsurv_unseen", name))
    stop_data(
      "'", name, "' has a level that the fit has not seen: ", listed(unseen), ". The known ones are ",
      listed(known[!is.na(known)], 50), "."
    )
  }, allow_unseen = function() unseen)
}

# cut(x, 3) divides the range of x, as its help page describes.
learnt_breaks <- function(x, scope) {
  x <- match.call(cut.default, x)
  values <- quietly(x$x, scope$inputs)
  if (is.numeric(values) && is.numeric(x$breaks) && length(x$breaks) == 1) {
    ends <- range(values, na.rm = TRUE)
    x$breaks <- seq.int(ends[1], ends[2], length.out = x$breaks + 1)
    x$breaks[c(1, length(x$breaks))] <- ends + c(-1, 1) * diff(ends) / 1000
  }
  x
}

# Some functions, such as poly(x, y), take a single value for an option. So one row is evaluated as two.
evaluate_term <- function(call, inputs) {
  if (NROW(inputs[[1]]) != 1) return(eval(call, inputs, frozen_enclosure()))
  take_rows(eval(call, lapply(inputs, take_rows, c(1, 1)), frozen_enclosure()), 1)
}

same_values <- function(x, y) {
  plain <- function(values) if (is.factor(values)) as.character(values) else as.vector(unclass(values))
  !failed(x) && !failed(y) && isTRUE(all.equal(plain(x), plain(y), tolerance = 1e-10, check.attributes = FALSE))
}

# Whether the call gives `value` for all the rows, for each half, in reverse, and for telling rows by themselves.
row_by_row <- function(call, inputs, value) {
  if (!length(inputs) || failed(value)) return(FALSE)
  size <- NROW(value)
  present <- which(stats::complete.cases(value))
  ranked <- lapply(c(inputs, list(value)), function(x) {
    if (is.atomic(x)) present[order(as.vector(x)[present], method = "radix")] else present
  })
  singles <- unique(unlist(lapply(ranked, function(rows) rows[ceiling(c(1e-9, 1:4 / 4) * length(rows))])))
  halves <- split(ranked[[1]], seq_along(present) > length(present) / 2)
  all(vapply(c(list(seq_len(size), rev(present)), halves, singles), function(rows) {
    again <- tryCatch(suppressWarnings(evaluate_term(call, lapply(inputs, take_rows, rows))), error = identity)
    same_values(again, take_rows(value, rows))
  }, NA))
}
