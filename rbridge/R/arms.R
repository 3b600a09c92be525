# Whose curves are meant in a regression: everyone in the data, with some covariates set.

most_arms <- 6

# All the values, or of a measurement its quartiles.
arm_values <- function(x) {
  if (!is.null(dim(x)) || !is.atomic(x)) return(NULL)
  distinct <- sort(unique(x))
  if (length(distinct) <= most_arms || is_labels(x)) return(utils::head(distinct, 100))
  unique(sort(x)[ceiling(c(0.25, 0.5, 0.75) * sum(!is.na(x)))])
}

is_regression <- function(object) length(object$variables) > 0

# The data's columns that the model reads.
input_names <- function(object) unique(c(names(object$inputs), unlist(object$uses), object$variables))

# The `values` of each arm as a data frame, and its `choices` for Python, named by label.
read_arms <- function(object, by) {
  if (inherits(by, "formula")) by <- all.vars(by)
  if (is.character(by)) by <- sapply(by, values_of, object, simplify = FALSE)
  if (!is.list(by) || is.null(names(by)) || !all(lengths(by))) {
    stop_data("by must name a covariate, as in by = \"arm\", or give its values, as in by = list(age = c(50, 70)).")
  }
  values <- if (is.data.frame(by)) by else rev(expand.grid(rev(by), KEEP.OUT.ATTRS = FALSE, stringsAsFactors = FALSE))
  choices <- lapply(seq_len(nrow(values)), function(i) side(object, values[i, , drop = FALSE]))
  list(values = values, choices = stats::setNames(choices, make.unique(row_labels(values))))
}

values_of <- function(name, object) {
  known <- c(object$input_arms, object$arms)
  if (is.null(known[[name]])) {
    names <- unique(names(known))
    stop_data("'", name, "' is not a covariate.", suggestion(name, names), " They are ", listed(names), ".")
  }
  if (is.character(known[[name]])) factor(known[[name]], known[[name]]) else known[[name]]
}

row_labels <- function(values) {
  shown <- lapply(values, function(x) if (is.numeric(x)) vapply(x, format, "", digits = 4, scientific = 6) else x)
  do.call(paste, c(unname(Map(paste, names(values), "=", shown)), sep = ", "))
}

# The covariates that take so few values that they may be a trial's arms.
possible_arms <- function(object) {
  names(Filter(function(x) length(x) == 2 || (is.character(x) && length(x) <= most_arms), object$arms))
}

# As survfit() would, a model of one such covariate shows each arm.
default_by <- function(object) {
  if (length(object$variables) == 1 && !length(object$levels) && length(possible_arms(object))) object$variables
}

note_pooling <- function(object) {
  if (length(object$levels) || !length(possible_arms(object))) return(invisible())
  name <- possible_arms(object)[1]
  message("This averages over everyone in the data. For each value of ", name, ", use by = ", deparse(name), ".")
}

# A group's label as text, or a regression's list of covariate values.
side <- function(object, choice) {
  if (is.null(choice)) return(NULL)
  if (is_regression(object) && (!is.null(names(choice)) || is.list(choice) || !length(object$levels))) {
    return(covariate_side(object, choice))
  }
  if (is.list(choice)) return(object$levels[groups_of(object, as_newdata(choice))])
  label <- as.character(choice)
  ifelse(label %in% c("True", "False") & !label %in% object$levels, toupper(label), label)
}

covariate_side <- function(object, choice) {
  if (is.null(names(choice)) && length(choice)) {
    if (is.null(default_by(object)) || is.list(choice)) {
      name <- input_names(object)[1]
      stop_data("With covariates, group and reference are lists of values, such as list(", name, " = ...).")
    }
    return(stats::setNames(list(as.vector(choice)), default_by(object)))
  }
  values <- with_pieces(object, choice)
  values[names(values) %in% c(names(choice), object$variables)]
}

# Of two arms, either or both may go unnamed. The first is then the reference.
pair <- function(object, group, reference) {
  arms <- if (!is.null(default_by(object))) object$arms[[1]]
  if (length(arms) == 2 && !is.list(group) && !is.list(reference)) {
    if (is.null(reference)) reference <- arms[!arms %in% group][1]
    if (is.null(group)) group <- arms[!arms %in% reference][1]
  }
  list(group = side(object, group), reference = side(object, reference))
}
