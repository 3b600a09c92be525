# The model frame and the model matrix, laid out as other packages expect them of a coxph fit.

#' @rdname confint.erlangsurv
#' @importFrom stats model.frame
#' @export
model.frame.erlangsurv <- function(formula, ...) {
  warn_dots(...)
  object <- current(formula)
  variables <- fitted_variables(object)
  frame <- object[["model"]]
  if (is.null(frame)) frame <- list2DF(stats::setNames(list(saved_response(object)), response_name(object)))
  more <- setdiff(names(variables), names(frame))
  frame[more] <- variables[more]
  frame
}

# The variables that effects are told in, such as the age of ns(age), with any group and place in a life table.
fitted_variables <- function(object) {
  frame <- ask("rows", saved = object$saved)
  frame[] <- Map(function(x, name) {
    known <- if (name %in% object$group_name) object$levels else object$arms[[name]]
    if (is.character(x)) factor(x, union(known, x)) else x
  }, frame, names(frame))
  frame
}

response_name <- function(object) if (is.null(object$call)) "(response)" else deparse1(formula(object)[[2]])

# A fit from a file, or from an earlier release, has its outcome only in the saved format.
saved_response <- function(object) {
  rows <- ask("outcome", saved = object$saved)
  if (any(rows$status > 0 & rows$lower < rows$upper)) {
    return(Surv(rows$lower, replace(rows$upper, rows$status == 0, NA), type = "interval2"))
  }
  status <- rows$status
  if (length(object$causes)) status <- factor(status, 0:length(object$causes), c("(censored)", object$causes))
  if (any(rows$entry > 0)) Surv(rows$entry, rows$lower, status) else Surv(rows$lower, status)
}

# A fit's `model`: the response, the formula's variables as they were coded, its clusters and any weights.
kept_frame <- function(model, rows, coded, data) {
  frame <- stats::setNames(rows$extras["(response)"], deparse1(model$formula[[2]]))
  if (!is.null(model$strata)) names(coded)[length(coded)] <- strata_label(model$strata)
  for (name in names(coded)) {
    frame[[name]] <- coded[[name]]
    if (name %in% names(data)) attr(frame[[name]], "label") <- attr(data[[name]], "label", exact = TRUE)
  }
  terms <- stats::terms(model$formula)
  for (x in variables_of(terms)[-1]) {
    if (nzchar(cluster_role(x))) frame[[deparse1(x)]] <- rows$extras[[sprintf("(%s)", cluster_role(x))]]
  }
  frame[["(weights)"]] <- rows$extras[["(weights)"]]
  structure(frame, terms = terms, na.action = rows$na.action)
}

strata_label <- function(x) deparse1(if (function_name(x) == "strata") x else call("strata", x))

# The term that each column of the design comes from, and the factors' contrasts.
design_layout <- function(terms, frame) {
  attr(frame, "terms") <- terms
  matrix <- stats::model.matrix(terms, frame[1, , drop = FALSE])
  labels <- c("(Intercept)", attr(terms, "term.labels"))[1 + attr(matrix, "assign")]
  list(terms = stats::setNames(labels, colnames(matrix)), contrasts = attr(matrix, "contrasts"))
}

#' @rdname confint.erlangsurv
#' @importFrom stats model.matrix
#' @export
model.matrix.erlangsurv <- function(object, data = newdata, ..., newdata = NULL) {
  warn_dots(...)
  object <- current(object)
  if (!is_regression(object)) stop_data("This fit has no covariates. For its groups, use model.frame().")
  design <- ask("design", saved = object$saved, newdata = new_rows(object, data))
  matrix <- matrix(design$matrix, ncol = length(design$names), dimnames = list(NULL, design$names))
  layout <- object[["layout"]]
  if (is.null(layout)) return(matrix)
  assign <- match(layout$terms[design$names], labels(stats::terms(object)))
  structure(matrix, assign = assign, contrasts = layout$contrasts)
}
