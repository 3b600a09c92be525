# The design that model.matrix() makes, described for erlangsurv/_input/r_design.py: the model frame's pieces, and the
# product of them that each column is. And the pieces' values for new rows.

most_columns <- 1000

is_categorical <- function(x) is_labels(x) || (is.logical(x) && NCOL(x) == 1)

# A piece's values as columns of numbers, or as one factor.
piece_columns <- function(value, names) {
  if (is_categorical(value)) return(stats::setNames(list(with_na_level(value)), names))
  value <- matrix(as.double(value), NROW(value))
  stats::setNames(lapply(seq_len(ncol(value)), function(j) value[, j]), names)
}

with_na_level <- function(x) {
  if (!is.factor(x)) return(factor(x))
  if (anyNA(levels(x))) attr(x, "levels")[is.na(levels(x))] <- "<NA>"
  x
}

# A fitted factor has gaps only with missing = "indicator". They get the level that Python gives them in new rows.
with_missing_level <- function(x) {
  if (!anyNA(x)) return(x)
  filled <- factor(x, union(levels(x), "(missing)"), ordered = is.ordered(x))
  coding <- attr(x, "contrasts")
  structure(replace(filled, is.na(x), "(missing)"), contrasts = if (is.character(coding)) coding)
}

# `factor(x)` goes by the name of x, unless another piece uses x too.
name_pieces <- function(pieces, variables, frame) {
  uses <- unlist(lapply(pieces, `[[`, "uses"))
  Map(function(piece, x, value) {
    wraps <- function_name(x) %in% c("factor", "as.factor") && length(x) == 2 && is.name(x[[2]])
    name <- expression_name(if (wraps && sum(uses == as.character(x[[2]])) == 1) x[[2]] else x)
    suffixes <- if (length(unique(colnames(value))) == NCOL(value)) colnames(value) else seq_len(NCOL(value))
    c(piece, list(name = name, columns = if (NCOL(value) > 1) paste0(name, suffixes) else name))
  }, pieces, variables, frame)
}

# Which pieces Python computes from their inputs, so that effects are told in those: a basis, several smooth pieces of
# one input, and with `by_input` any piece but a threshold.
computed_pieces <- function(pieces, recipes, frame, inputs, by_input) {
  factors <- unlist(lapply(pieces[vapply(frame, is.factor, NA)], `[[`, "name"))
  gaps <- !stats::complete.cases(frame)
  numbers <- setdiff(names(Filter(function(x) is.numeric(x) && all(is.finite(x) | gaps), inputs)), factors)
  eligible <- mapply(function(piece, recipe, value) {
    if (is.factor(value) || is.null(recipe) || !all(piece$uses %in% numbers)) return(FALSE)
    is_smooth(recipe) || all(by_input, length(piece$uses) > 1, !has_table(recipe), NROW(unique(value)) > 10)
  }, pieces, recipes, frame)
  alone <- vapply(pieces, function(piece) if (length(piece$uses) == 1) piece$uses else NA_character_, "")
  shared <- !is.na(alone) & alone %in% alone[eligible][duplicated(alone[eligible])]
  eligible & (by_input | shared | vapply(frame, NCOL, 1L) > 1)
}

# `frame` has one column for each piece. One that the terms lack is the strata's.
describe_design <- function(terms, pieces, frame, inputs, by_input) {
  recipes <- Map(term_recipe, pieces, list(inputs), frame)
  described <- unname(Map(function(piece, recipe, value, computed) {
    list(
      name = piece$name, uses = I(piece$uses), columns = I(piece$columns), levels = I(as.character(levels(value))),
      recipe = recipe, computed = computed
    )
  }, pieces, recipes, frame, computed_pieces(pieces, recipes, frame, inputs, by_input)))
  own <- seq_along(variables_of(terms))
  list(
    text = paste(attr(terms, "term.labels"), collapse = " + "), products = design_products(terms, frame[own]),
    labelled = I(as.character(names(Filter(is_labels, inputs)))), pieces = described[own], strata = I(described[-own])
  )
}

has_table <- function(recipe) recipe$op == "table" || any(vapply(recipe$args, has_table, NA))

design_products <- function(terms, frame) {
  codes <- attr(terms, "factors")
  widths <- vapply(frame, function(x) max(nlevels(x), NCOL(x)), 1)
  if (sum(apply(codes > 0, 2, function(used) prod(widths[used]))) > most_columns) {
    widest <- which.max(widths)
    stop_data(
      "The formula makes over ", most_columns, " columns: '", names(frame)[widest], "' alone has ", widths[widest],
      " levels or columns. If it is a measurement, make it numeric."
    )
  }
  parts <- unlist(lapply(seq_len(ncol(codes)), function(term) term_products(codes[, term], frame)), recursive = FALSE)
  attr(frame, "terms") <- terms
  names <- colnames(stats::model.matrix(terms, frame[1, , drop = FALSE]))[-1]
  stopifnot(length(names) == length(parts))
  products <- Map(function(name, parts) list(name = name, parts = parts), names, parts, USE.NAMES = FALSE)
  products[!spare_columns(terms, frame, length(products))]
}

# Within a term the first piece varies fastest. A factor has its contrasts where its code is 1, and else every level.
term_products <- function(codes, frame) {
  used <- which(codes > 0)
  blocks <- lapply(used, function(i) {
    if (is.factor(frame[[i]])) stats::contrasts(frame[[i]], codes[i] == 1) else diag(NCOL(frame[[i]]))
  })
  grid <- as.matrix(expand.grid(lapply(blocks, function(block) seq_len(ncol(block)))))
  lapply(seq_len(nrow(grid)), function(row) {
    unname(Map(function(i, block, j) list(i - 1, I(unname(block[, j]))), used, blocks, grid[row, ]))
  })
}

# In a term such as a:b, R codes every level, and leaves it to the fit to drop the columns that repeat the others.
spare_columns <- function(terms, frame, count) {
  whole <- which(colSums(attr(terms, "factors")[vapply(frame, is.factor, NA), , drop = FALSE] == 2) > 0)
  if (!length(whole)) return(logical(count))
  matrix <- stats::model.matrix(terms, frame)
  if (!all(is.finite(matrix))) return(logical(count))
  found <- qr(matrix)
  repeated <- seq_len(count + 1) %in% found$pivot[-seq_len(found$rank)]
  (repeated & attr(matrix, "assign") %in% whole & colSums(matrix != 0) > 0)[-1]
}

# An input as it can cross to Python. Only R's own pieces can use a matrix or a list.
plain_input <- function(x) {
  if (inherits(x, c("Date", "POSIXt", "difftime"))) return(as.double(x))
  if (is.atomic(x) && NCOL(x) == 1) (if (is.factor(x)) x else as.vector(x)) else rep(NA, NROW(x))
}

# New values, as the kind of vector that was fitted.
like_fitted <- function(x, fitted, name) {
  if (is.factor(fitted)) {
    known <- c(levels(fitted), refuse_unseen(x, levels(fitted), name))
    return(structure(match(as.character(x), known), levels = known, class = class(fitted)))
  }
  if (is.character(fitted)) return(as.character(x))
  if (inherits(fitted, "difftime")) return(as.difftime(in_unit(x, units(fitted)), units = units(fitted)))
  if (is_quantity(fitted) && is.null(dim(fitted))) as_quantity(x, fitted, name) else x
}

as_quantity <- function(x, fitted, name) {
  plain <- if (is.factor(x)) as.character(x) else x
  read <- suppressWarnings(if (is.logical(fitted)) as.logical(plain) else as.double(plain))
  if (inherits(x, c("Date", "POSIXt")) || any(is.na(read) & !is.na(x))) {
    kind <- if (is.logical(fitted)) "TRUE or FALSE" else "a number"
    stop_data("'", name, "' must be ", kind, ", as it was in the fit, not ", listed(unique(x[!is.na(x)]), 3), ".")
  }
  read
}

# `values` with each piece that they determine. A fit from a file has no pieces here, and Python's recipes serve.
with_pieces <- function(object, values) {
  values <- as.list(values)
  known <- intersect(names(values), names(object$inputs))
  values[known] <- Map(like_fitted, values[known], object$inputs[known], known)
  columns <- lapply(values, plain_input)
  life <- life_values(values, object$life_columns)
  columns[names(life)] <- life
  for (piece in c(object$pieces, released_pieces(object, values))) {
    if (!is.null(piece$call) && all(piece$uses %in% names(values))) {
      value <- tryCatch(evaluate_term(piece$call, values[piece$uses]), simpleError = function(problem) {
        # A spline fails if no row has a value.
        whole <- stats::complete.cases(values[piece$uses])
        if (!any(whole)) return(matrix(NA_real_, length(whole), length(piece$columns)))
        stop_data("Cannot evaluate ", piece$name, " for the new values: ", conditionMessage(problem), ".")
      })
      columns[piece$columns] <- piece_columns(value, piece$columns)
    }
  }
  columns
}

as_newdata <- function(newdata) {
  if (is.atomic(newdata) && is.null(dim(newdata))) {
    if (is.null(names(newdata))) stop_data("newdata must be a data frame. For times, write times = c(...).")
    newdata <- as.list(newdata)
  }
  newdata <- as.data.frame(newdata, check.names = FALSE)
  if (!nrow(newdata)) stop_data("newdata has no rows.")
  newdata
}

# New rows for Python. One that lacks any piece lacks everything, unless the fit fills gaps.
new_rows <- function(object, newdata) {
  if (is.null(newdata)) return(NULL)
  newdata <- as_newdata(newdata)
  allow <- function(condition) if (isTRUE(object$fills_gaps)) invokeRestart("allow_unseen")
  columns <- withCallingHandlers(with_pieces(object, newdata[!duplicated(names(newdata))]), erlangsurv_unseen = allow)
  rows <- list2DF(columns, nrow(newdata))
  needed <- intersect(unlist(lapply(object$pieces, `[[`, "columns")), names(rows))
  rows[["(cluster)"]] <- named_clusters(object, newdata)
  if (length(needed) && !isTRUE(object$fills_gaps)) rows[!stats::complete.cases(rows[needed]), ] <- NA
  structure(rows, row.names = .row_names_info(newdata, 0L))
}
