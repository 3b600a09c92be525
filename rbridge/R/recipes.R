# A frozen term as plain data, from which a saved fit finds the term's values for new rows, in Python or after
# read_erlangsurv(). So no call is ever stored in a file. erlangsurv/_input/recipes.py reads these, and keeps one only
# if it gives R's own values for every fitted row. NULL means that there is no recipe.

smooth_functions <- c("+", "-", "*", "/", "^", "log", "log2", "log10", "log1p", "exp", "expm1", "sqrt", "tanh")
other_functions <- c(
  "abs", "sin", "cos", "floor", "ceiling", "trunc", "round", "sign", "%%", "%/%", "pmin", "pmax", "ifelse", "is.na",
  "<", "<=", ">", ">=", "==", "!=", "&", "|", "!"
)
most_table_rows <- 2000

is_quantity <- function(x) is.numeric(x) || is.logical(x) || inherits(x, "difftime")

is_labels <- function(x) is.factor(x) || is.character(x)

term_recipe <- function(term, inputs, value) {
  inputs <- inputs[term$uses]
  if (!length(inputs) || !all(vapply(inputs, function(x) is.null(dim(x)) && (is_quantity(x) || is_labels(x)), NA))) {
    return(NULL)
  }
  found <- if (!is.null(term$call)) recipe(term$call, inputs)
  if (is.null(found)) table_recipe(lapply(names(inputs), input_recipe), inputs, value) else found
}

input_recipe <- function(name) list(op = "input", name = name)

operation <- function(op, args, ...) if (!any(vapply(args, is.null, NA))) list(op = op, args = unname(args), ...)

# Whether the recipe moves with its inputs everywhere. A threshold does not: it may be the same at both quartiles.
is_smooth <- function(recipe) {
  known <- !is.null(recipe) && recipe$op %in% c("input", "constant", "curve", smooth_functions)
  known && all(vapply(recipe$args, is_smooth, NA))
}

recipe <- function(x, inputs) {
  if (is.call(x)) return(call_recipe(x, inputs))
  if (is.name(x)) return(if (as.character(x) %in% names(inputs)) input_recipe(as.character(x)))
  if (is_quantity(x) && length(x) == 1) list(op = "constant", value = as.double(x))
}

call_recipe <- function(x, inputs) {
  args <- as.list(x)[-1]
  value <- quietly(x, inputs)
  if (failed(value) || !length(args)) return(NULL)
  values <- lapply(args, quietly, inputs)
  found <- if (is_quantity(values[[1]])) known_recipe(x, args, values, value, inputs)
  varying <- vapply(args, is.language, NA)
  if (is.null(found)) table_recipe(lapply(args[varying], recipe, inputs), values[varying], value) else found
}

known_recipe <- function(x, args, values, value, inputs) {
  name <- function_name(x)
  parts <- function(chosen = args) lapply(chosen, recipe, inputs)
  if (name %in% c(smooth_functions, other_functions)) return(arithmetic_recipe(name, parts(), values))
  switch(name,
    "(" = , I = , as.numeric = , as.double = , as.vector = , c = , drop = if (length(args) == 1) parts()[[1]],
    as.integer = operation("trunc", parts(args[1])),
    scale = scale_recipe(parts(args[1])[[1]], value),
    ns = , bs = , poly = if (sum(vapply(args, is.language, NA)) == 1) curve_recipe(x, parts(args[1]), values, value),
    cut = cut_recipe(x, value, inputs)
  )
}

arithmetic_recipe <- function(name, parts, values) {
  if (!all(vapply(values, is_quantity, NA))) return(NULL)
  if (name %in% c("pmin", "pmax") && is.null(names(parts))) {
    return(Reduce(function(left, right) operation(name, list(left, right)), parts))
  }
  binary <- make.names(name) != name && name != "!"
  counts <- switch(name, "-" = , log = 1:2, ifelse = 3, if (binary) 2 else 1)
  if (length(parts) %in% counts) operation(name, parts)
}

scale_recipe <- function(inner, value) {
  constant <- function(name, otherwise) recipe(c(attr(value, name), otherwise)[1])
  operation("/", list(operation("-", list(inner, constant("scaled:center", 0))), constant("scaled:scale", 1)))
}

# A basis is a polynomial between its knots and beyond the outer ones, so its values at a few points settle it.
curve_recipe <- function(x, inner, values, value) {
  knots <- sort(unique(c(attr(value, "knots"), attr(value, "Boundary.knots"))))
  breaks <- if (length(knots)) c(knots[1] - diff(range(knots)), knots, max(knots) + diff(range(knots))) else
    range(values[[1]], finite = TRUE)
  count <- max(attr(value, "degree")) + 1
  nodes <- (1 - cos(pi * (seq_len(count) - 0.5) / count)) / 2
  x[[2]] <- as.vector(outer(nodes, diff(breaks)) + rep(utils::head(breaks, -1), each = count))
  basis <- quietly(x, NULL)
  if (!failed(basis)) operation("curve", inner, breaks = breaks, values = matrix(basis, NROW(basis)))
}

cut_recipe <- function(x, value, inputs) {
  if (!is.numeric(x$breaks) || length(x$breaks) < 2) return(NULL)
  interval <- operation(
    "cut", list(recipe(x$x, inputs)), breaks = sort(x$breaks), right = !isFALSE(x$right),
    closed = isTRUE(x$include.lowest)
  )
  x$labels <- FALSE
  table_recipe(list(interval), list(quietly(x, inputs)), value)
}

table_recipe <- function(args, keys, value) {
  plain <- function(x) if (is_labels(x)) as.character(x) else if (is_quantity(x)) as.double(x)
  keys <- lapply(keys, function(key) if (NCOL(key) == 1) plain(key))
  if (!length(keys) || any(lengths(keys) != NROW(value)) || is.null(plain(value))) return(NULL)
  combined <- Reduce(function(code, key) match(code, code) + match(key, key) / (length(key) + 1), keys, 0)
  first <- which(!duplicated(combined))
  if (length(first) > most_table_rows) return(NULL)
  first <- first[order(keys[[1]][first])]
  values <- plain(take_rows(value, first))
  operation(
    "table", args, keys = unname(lapply(keys, function(key) I(key[first]))), labels = is_labels(value),
    values = if (NCOL(value) > 1) matrix(values, length(first)) else I(values)
  )
}
