# An R formula's right side, as the formula and the columns that Python needs.
#
# Where Python has the same function, it gets the raw variable, so that effects and contrasts speak of `age` and not
# of a spline's columns. Any other variable of the formula is evaluated here, and goes over as a column of its own.

elementwise <- c("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "I")
operators <- c("+", "-", "*", "/", "^", "<", ">", "<=", ">=")
bases <- list(ns = "df", bs = c("df", "knots", "degree"), poly = "degree")

expression_name <- function(x) if (is.name(x)) as.character(x) else gsub("`", "", deparse1(x))

quoted <- function(x) paste0("`", expression_name(x), "`")

# Python's spelling of a call, or NA. `evaluate` finds the value of an expression.
translate <- function(x, evaluate) {
  if (!is.call(x) || !length(column_symbols(x, evaluate))) return(translate_leaf(x, evaluate))
  name <- sub(".*::", "", deparse1(x[[1]]))
  if (name %in% names(bases)) return(translate_basis(name, x, evaluate))
  parts <- vapply(as.list(x)[-1], translate, "", evaluate)
  if (anyNA(parts)) NA_character_ else translate_call(name, parts)
}

translate_leaf <- function(x, evaluate) {
  value <- evaluate(x)
  if (is.name(x) && length(value) > 1 && is.numeric(value)) return(quoted(x))
  if (is.numeric(value) && length(value) == 1) sprintf("(%.17g)", value) else NA_character_
}

translate_call <- function(name, parts) {
  if (name %in% operators) {
    symbol <- if (name == "^") "**" else name
    return(paste0("(", if (length(parts) == 2) parts[1], symbol, parts[length(parts)], ")"))
  }
  if (length(parts) > 1 || !name %in% c(elementwise, "(")) return(NA_character_)
  paste0(sub("(", "", name, fixed = TRUE), "(", parts, ")")
}

translate_basis <- function(name, x, evaluate) {
  options <- lapply(as.list(x)[-(1:2)], evaluate)
  given <- if (is.null(names(options))) character(length(options)) else names(options)
  given[!nzchar(given)] <- setdiff(bases[[name]], given)[seq_len(sum(!nzchar(given)))]
  inner <- translate(x[[2]], evaluate)
  if (is.na(inner) || !all(given %in% bases[[name]])) {
    stop_data(name, "() takes one variable here, and only the options ", toString(bases[[name]]), ".")
  }
  values <- vapply(options, function(value) toString(sprintf("%.17g", value)), "")
  values[given == "knots"] <- sprintf("[%s]", values[given == "knots"])
  paste0(name, "(", toString(c(inner, sprintf("%s=%s", given, values))), ")")
}

column_symbols <- function(x, evaluate) {
  Filter(function(symbol) length(evaluate(symbol)) > 1, lapply(all.vars(x), as.name))
}

# One variable of the formula: its spelling in Python, and the expressions of the columns that this uses.
describe_variable <- function(x, evaluate) {
  name <- if (is.call(x)) sub(".*::", "", deparse1(x[[1]])) else ""
  if (name %in% c("offset", "cluster", "frailty", "tt", "pspline")) stop_data(name, "() terms are not supported.")
  if (name %in% c("factor", "as.factor") && length(x) == 2 && is.name(x[[2]])) {
    return(list(code = paste0("C(", quoted(x[[2]]), ")"), columns = list(x[[2]])))
  }
  code <- if (is.call(x)) translate(x, evaluate) else NA
  if (is.na(code)) return(list(code = quoted(x), columns = list(x)))
  list(code = code, columns = column_symbols(x, evaluate))
}

# The model that a formula asks for: `columns` to evaluate, and a `group` or `covariates` for Python.
describe_model <- function(formula, data) {
  terms <- stats::terms(formula, data = data)
  if (!is.null(attr(terms, "offset"))) stop_data("offset() terms are not supported.")
  if (!length(attr(terms, "term.labels"))) return(list(columns = list()))
  evaluate <- function(x) tryCatch(eval(x, data, environment(formula)), error = function(problem) NULL)
  used <- attr(terms, "factors") > 0
  variables <- as.list(attr(terms, "variables"))[-1][rowSums(used) > 0]
  used <- used[rowSums(used) > 0, , drop = FALSE]
  described <- lapply(variables, describe_variable, evaluate)
  first <- evaluate(variables[[1]])
  if (length(variables) == 1 && inherits(first, c("factor", "character", "logical"))) {
    return(list(columns = variables, group = expression_name(variables[[1]])))
  }
  codes <- gsub("`([[:alpha:]][[:alnum:]_]*)`", "\\1", vapply(described, `[[`, "", "code"))
  list(
    columns = unique(do.call(c, lapply(described, `[[`, "columns"))),
    covariates = paste(apply(used, 2, function(rows) paste(codes[rows], collapse = ":")), collapse = " + ")
  )
}

plain_column <- function(values, name) {
  if (NCOL(values) != 1 || is.list(values)) {
    stop_data("The term ", name, " has several columns. Use ns(), bs() or poly(), or give each column by itself.")
  }
  if (is.character(values)) return(factor(values))
  if (is.null(dim(values))) values else as.vector(values)
}

# New values of a fit's covariates. With `all = FALSE`, only those that `values` determines.
covariate_values <- function(object, values, all = TRUE) {
  if (!length(object$variables) || !is.list(values)) return(values)
  derived <- Filter(is.call, object$columns)
  known <- Filter(function(x) any(all.vars(x) %in% names(values)), derived)
  computed <- lapply(known, eval, values, object$environment)
  raw <- setdiff(names(values), setdiff(unlist(lapply(known, all.vars)), object$variables))
  columns <- c(as.list(values)[if (all) intersect(raw, object$variables) else raw], computed)
  columns <- Map(plain_column, columns, names(columns))
  if (all && !length(columns)) stop_data("newdata must have the columns ", toString(object$variables), ".")
  if (all) list2DF(columns) else columns
}
