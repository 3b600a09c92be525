# From a formula and its data to what Python fits. R evaluates the formula, and Python never reads one.

unsupported_specials <- c(
  offset = "No effect can be fixed in advance. Give the variable as a covariate, and its effect is estimated.",
  cluster = "It must be a term by itself, as in ~ arm + cluster(centre).",
  frailty = "It must be a term by itself, as in ~ arm + frailty(centre).",
  tt = "Give the plain variable to erlangreg(), whose `varying` lets an effect change over time.",
  pspline = "Give the plain variable to erlangreg(), whose `smooth` lets an effect bend, or use splines::ns().",
  ridge = "Give the plain variables: the prior already holds their effects back.",
  strata = "As a term by itself in erlangreg(), strata() gives each level a baseline of its own."
)

# An error of R's own in the user's formula or arguments, as one of ours.
explained <- function(code, data, x = NULL, enclosure = emptyenv()) {
  tryCatch(code, simpleError = function(problem) {
    absent <- Filter(function(name) !name %in% names(data) && !exists(name, enclosure), all.vars(x))
    hint <- if (length(absent)) suggestion(absent[1], names(data))
    stop_data(sub("[.]?$", ".", conditionMessage(problem)), hint)
  })
}

in_data <- function(x, data, enclosure) {
  value <- explained(eval(x, data, enclosure), data, x, enclosure)
  if (is.function(value)) {
    stop_data("There is no column '", expression_name(x), "'.", suggestion(expression_name(x), names(data)))
  }
  value
}

refuse_specials <- function(x, top = TRUE) {
  name <- function_name(x)
  random <- name == "|" && identical(x[[2]], 1)
  kind <- if (random || startsWith(name, "frailty.")) "frailty" else name
  if (kind %in% setdiff(names(unsupported_specials), if (top) c("strata", "frailty", "cluster"))) {
    what <- if (random) paste0("(", expression_name(x), ")") else paste0(name, "()")
    stop_data(what, " terms are not supported here. ", unsupported_specials[[kind]])
  }
  for (part in Filter(is.call, as.list(x)[-1])) refuse_specials(part, FALSE)
}

# The right side's terms, with an intercept and without the `dropped` terms or the variables that no term uses.
right_side <- function(terms, dropped = integer()) {
  kept <- setdiff(seq_along(attr(terms, "term.labels")), dropped)
  codes <- if (length(kept)) attr(terms, "factors")[, kept, drop = FALSE]
  used <- if (length(kept)) which(rowSums(codes) > 0)
  structure(
    terms, variables = attr(terms, "variables")[c(1, 1 + used)], factors = codes[used, , drop = FALSE],
    term.labels = attr(terms, "term.labels")[kept], order = attr(terms, "order")[kept], response = 0L, intercept = 1L
  )
}

variables_of <- function(terms) as.list(attr(terms, "variables"))[-1]

# In erlangreg(), the strata() terms leave the design and become one more variable, the last.
split_terms <- function(formula, data, hazards, call) {
  terms <- explained(stats::terms(formula, data = data), data)
  for (x in variables_of(terms)[-1]) refuse_specials(x)
  split <- split_clusters(right_side(terms), call)
  full <- split$terms
  marked <- vapply(variables_of(full), function_name, "") == "strata"
  found <- list(formula = stats::formula(terms), terms = full, variables = variables_of(full))
  found$clusters <- split$clusters
  if (!any(marked) || (!hazards && length(marked) == 1)) return(found)
  if (!hazards) refuse_specials(found$variables[marked][[1]], FALSE)
  parts <- unique(unlist(lapply(found$variables[marked], function(x) as.list(x)[-1])))
  found$terms <- right_side(full, absorbed_terms(full, marked, parts))
  # A variable in an interaction gives an effect for each stratum, and the strata then need a name of their own.
  bare <- length(parts) == 1 && !expression_name(parts[[1]]) %in% vapply(variables_of(found$terms), expression_name, "")
  found$strata <- if (bare) parts[[1]] else as.call(c(quote(strata), parts))
  found$variables <- variables_of(found$terms)
  found
}

# The strata() terms, and the own term of a strata variable that is also in an interaction, as in age * sex.
absorbed_terms <- function(terms, marked, parts) {
  used <- attr(terms, "factors") > 0
  alone <- attr(terms, "order") == 1
  own <- vapply(variables_of(terms), expression_name, "") %in% vapply(parts, expression_name, "")
  crossed <- rowSums(used[, !alone, drop = FALSE]) > 0
  which(alone & colSums(used[marked | (own & crossed), , drop = FALSE]) > 0)
}

# `request` is for Python, and `kept` stays in the fit. `call` has the arguments that are evaluated in the data, and
# `life_columns` name those that a life table reads.
read_model <- function(call, formula, data, hazards, caller, life_columns = NULL) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    stop_data("formula must be like Surv(time, status) ~ 1 or Surv(time, status) ~ group.")
  }
  if (!mode(data) %in% c("NULL", "list", "environment")) stop_data("data must be a data frame.")
  group <- column_name(call$group, data, caller, "group")
  if (!is.null(group) && !any(c(group, ".") %in% all.vars(formula[[3]]))) {
    formula[[3]] <- call("+", formula[[3]], as.name(group))
  }
  model <- split_terms(formula, data, hazards, call)
  asked <- call
  asked[names(model$clusters)] <- model$clusters
  if (hazards && !length(model$variables)) {
    stop_data("erlangreg() needs a covariate. For the curves of one sample or of groups, use erlangsurv().")
  }
  enclosure <- environment(formula)
  if (!exists("strata", enclosure, mode = "function")) enclosure <- list2env(list(strata = strata), parent = enclosure)
  response <- read_response(formula[[2]], data, enclosure)
  scope <- new_scope(data, enclosure, nrow(response$surv))
  rows <- model_rows(asked, c(model$variables, model$strata), response, scope, caller, life_columns)
  covariates <- read_covariates(model, rows, response, scope, group, hazards)
  extras <- extra_columns(asked, rows, response, data, c(names(covariates$columns), names(scope$inputs)))
  environment(model$formula) <- topenv(environment(formula))
  life <- stats::setNames(as.list(rows$extras[sprintf("(life table's %s)", names(life_columns))]), life_columns)
  columns <- c(covariates$columns, extras$columns, life_values(life, life_columns))
  frame <- structure(list2DF(columns[!duplicated(names(columns))], length(rows$index)), row.names = rows$names)
  response <- describe_response(response, rows$index)
  list(
    request = c(list(frame = frame, response = response), covariates$request, extras$names),
    kept = c(
      list(call = call, formula = model$formula, na.action = rows$na.action), covariates$kept,
      list(model = kept_frame(model, rows, covariates$frame, data), frailty_term = model$clusters$frailty)
    )
  )
}

# `group = arm` and `group = "arm"` both name a column.
column_name <- function(x, data, caller, argument) {
  if (is.null(x)) return(NULL)
  value <- if (!is.name(x) || !as.character(x) %in% names(data)) quietly(x, caller)
  if (is.character(value) && length(value) == 1) return(value)
  if (!is.name(x)) stop_data(argument, " must be the name of one column.")
  as.character(x)
}

read_covariates <- function(model, rows, response, scope, group, hazards) {
  variables <- c(model$variables, model$strata)
  if (!length(variables)) return(list())
  pieces <- lapply(variables, freeze_term, scope)
  refuse_outcome(pieces, response)
  grouped <- !hazards && length(variables) == 1 && is_categorical(rows$frame[[1]])
  pieces <- name_pieces(pieces, if (grouped) list(as.name(expression_name(variables[[1]]))) else variables, rows$frame)
  names <- vapply(pieces, `[[`, "", "name")
  group <- if (grouped) names else group_piece(group, pieces[seq_along(model$variables)])
  forced <- names %in% group | seq_along(names) > length(model$variables)
  frame <- rows$frame
  frame[] <- Map(coded_piece, frame, names, forced)
  inputs <- lapply(scope$inputs[unique(unlist(lapply(pieces, `[[`, "uses")))], take_rows, rows$index)
  covariates <- seq_along(model$variables)
  request <- if (!grouped) {
    refuse_constant(frame[covariates])
    list(
      design = describe_design(model$terms, pieces, frame, inputs, !hazards),
      inputs = list2DF(lapply(inputs, plain_input), nrow(frame)),
      strata = if (!is.null(model$strata)) names[-covariates]
    )
  }
  list(
    columns = unlist(unname(Map(piece_columns, frame, lapply(pieces, `[[`, "columns"))), recursive = FALSE),
    request = c(request, list(group = group)),
    frame = frame,
    kept = c(
      list(pieces = pieces, inputs = lapply(inputs, take_rows, 0), input_arms = lapply(inputs, arm_values)),
      if (hazards) list(layout = design_layout(model$terms, frame[covariates]), observed = inputs)
    )
  )
}

group_piece <- function(group, pieces) {
  if (is.null(group)) return(NULL)
  found <- Filter(function(piece) piece$name == group, pieces)
  if (!length(found)) found <- Filter(function(piece) identical(piece$uses, group), pieces)
  if (length(found) != 1 || length(found[[1]]$columns) > 1) {
    stop_data("group must name one variable that the formula has as a term, and '", group, "' is not one.")
  }
  found[[1]]$name
}

coded_piece <- function(x, name, as_factor) {
  if (inherits(x, c("Date", "POSIXt"))) {
    stop_data("The covariate '", name, "' holds dates. Subtract a start, as in as.numeric(", name, " - start).")
  }
  if (inherits(x, "coxph.penalty")) stop_data("Penalised terms such as ", name, " are not supported.")
  if (is.character(x)) warn_of_numbers(x, name)
  if (as_factor || is_categorical(x)) used_levels(with_missing_level(with_na_level(x)), name) else x
}

warn_of_numbers <- function(x, name) {
  labels <- unique(x)
  text <- labels[is.na(suppressWarnings(as.double(labels)))]
  if (length(labels) - length(text) > max(most_arms, length(text))) {
    warn_data(
      "'", name, "' looks like numbers, but is text", if (length(text)) paste0(", such as ", listed(text, 3)),
      ", so each of its ", length(labels), " values became a level. Use as.numeric(), or confirm with factor()."
    )
  }
}

used_levels <- function(x, name) {
  used <- tabulate(x, nlevels(x)) > 0
  if (!all(nzchar(trimws(levels(x)[used])))) stop_data("'", name, "' has blank labels. Name them, or make them NA.")
  if (all(used)) return(x)
  if (is.matrix(attr(x, "contrasts"))) warn_data("'", name, "' has unused levels, so its contrasts were dropped.")
  structure(droplevels(x), contrasts = if (is.character(attr(x, "contrasts"))) attr(x, "contrasts"))
}

refuse_constant <- function(frame) {
  for (name in names(Filter(function(x) nlevels(x) == 1, frame))) {
    stop_data("The covariate '", name, "' is constant, so it can have no effect. Leave it out.")
  }
}

refuse_outcome <- function(pieces, response) {
  for (name in intersect(unlist(lapply(pieces, `[[`, "uses")), response$outcome)) {
    stop_data(
      "'", name, "' is part of the outcome, so it cannot also predict it: it is not known when follow-up starts. For ",
      "an effect that changes over time, give the plain variable to erlangreg(), and see its `varying`."
    )
  }
}
