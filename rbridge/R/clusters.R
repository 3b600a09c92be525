# Frailties and clusters: their terms in a formula, their place in new rows, and the table and plot of frailties.

# "frailty" for frailty(x) and (1 | x), "cluster" for cluster(x), and else "".
cluster_role <- function(x) {
  name <- function_name(x)
  if (name == "cluster") return(name)
  if (name == "frailty" || startsWith(name, "frailty.") || (name == "|" && is_intercept(x[[2]]))) "frailty" else ""
}

is_intercept <- function(x) identical(x, 1) || (function_name(x) %in% c("+", "-") && is.numeric(x[[2]]))

# The expression that names the clusters in such a term.
clusters_in <- function(x) {
  name <- function_name(x)
  if (name == "|") {
    if (!identical(x[[2]], 1) || function_name(x[[3]]) %in% c("/", ":", "+")) {
      stop_data(
        "(", expression_name(x), ") is not supported: there is one level of clusters, with no random slopes. Write ",
        "(1 | centre), or for the clusters of two columns, (1 | interaction(a, b))."
      )
    }
    return(x[[3]])
  }
  given <- as.list(match.call(function(x, distribution, sparse, ...) NULL, x))[-1]
  family <- first_of(given$distribution, if (startsWith(name, "frailty.")) sub("frailty.", "", name) else "gamma")
  if (is.null(given$x) || !identical(family, "gamma") || !all(names(given) %in% c("x", "distribution", "sparse"))) {
    stop_data(
      name, "() takes only the column of clusters. Frailties are gamma, and their variance is estimated: write ",
      cluster_role(x), "(centre)."
    )
  }
  given$x
}

# The `terms` without those of clusters, and the `clusters`' expressions by role. `call` may name them too.
split_clusters <- function(terms, call) {
  roles <- vapply(variables_of(terms), cluster_role, "")
  found <- stats::setNames(lapply(variables_of(terms)[nzchar(roles)], clusters_in), roles[nzchar(roles)])
  found <- c(found, Filter(Negate(is.null), as.list(call)[intersect(c("frailty", "cluster"), names(call))]))
  if (anyDuplicated(names(found))) {
    stop_data("There can be only one ", names(found)[duplicated(names(found))][1], ". Keep the one that matters most.")
  }
  if (!any(nzchar(roles))) return(list(terms = terms, clusters = found))
  used <- which(colSums(attr(terms, "factors")[nzchar(roles), , drop = FALSE]) > 0)
  if (any(attr(terms, "order")[used] > 1)) stop_data("frailty() and cluster() cannot be part of an interaction.")
  list(terms = right_side(terms, used), clusters = found)
}

# The cluster that each new row names, or NULL. A fit from a file knows only the name of the column.
named_clusters <- function(object, newdata) {
  if (is.null(object$frailty_column)) return(NULL)
  term <- first_of(object$frailty_term, object$frailty_column)
  if (is.character(term)) term <- as.name(term)
  if (length(all.vars(term)) && all(all.vars(term) %in% names(newdata))) as.character(eval(term, newdata, globalenv()))
}

#' Each cluster's frailty
#'
#' A frailty is a cluster's hazard over the mean cluster's, for like subjects. Fit with `frailty(centre)` or
#' `(1 | centre)` in the formula. `plot(fit, "frailties")` draws them in order, and `summary(fit)` has their variance.
#'
#' @param object A fit with a frailty.
#' @param level The probability of the credible intervals.
#' @param ... Not used.
#' @param cause With competing causes, the one whose frailties are wanted. By default, all.
#' @return A data frame with each `cluster`, its `n` subjects and `events`, and its frailty's posterior mean `estimate`,
#'   `sd`, `lower` and `upper`.
#' @examplesIf erlangsurv_available()
#' fit <- erlangreg(Surv(time, status) ~ rx + frailty(litter), data = survival::rats, subset = sex == "f", seed = 1)
#' head(erlang_frailties(fit))
#' predict(fit, data.frame(rx = 1, litter = c(25, NA)), times = 100)
#' @export
erlang_frailties <- function(object, level = 0.95, ..., cause = NULL) {
  refuse_dots(...)
  ask_table(object, "frailties", level = level, cause = as_label(cause))
}

most_named_clusters <- 40

frailty_figure <- function(object, level, cause, xlab, ylab) {
  table <- ask("ranked_frailties", saved = object$saved, level = level, cause = as_label(cause))
  named <- nrow(table) <= most_named_clusters
  list(
    table = table, named = named, xlab = first_of(xlab, "Frailty: the cluster's hazard over the mean cluster's"),
    ylab = first_of(ylab, paste0(object$frailty_column, if (!named) ", by rank"))
  )
}

draw_frailties <- function(figure, xlim, main, parameters) {
  table <- figure$table
  frame <- list(
    x = first_of(xlim, c(0, max(table$upper))), y = range(table$rank), type = "n", bty = "l", xlab = figure$xlab,
    ylab = figure$ylab, main = main, yaxt = if (figure$named) "n" else "s"
  )
  frame[names(parameters)] <- parameters
  do.call(graphics::plot, frame, quote = TRUE)
  if (figure$named) graphics::axis(2, table$rank, table$cluster, las = 1, cex.axis = 0.7, gap.axis = -1)
  graphics::abline(v = 1, col = "grey")
  faint <- grDevices::adjustcolor(palette_colours[1], if (figure$named) 1 else 0.3)
  graphics::segments(table$lower, table$rank, table$upper, col = faint)
  graphics::points(table$estimate, table$rank, pch = 16, cex = if (figure$named) 0.9 else 0.4, col = palette_colours[1])
  invisible(table)
}

frailties_plot <- function(figure, xlim, main) {
  table <- figure$table
  colour <- palette_colours[1]
  ggplot2::ggplot(table, mapping(x = "estimate", y = "rank")) + ggplot2::theme_classic() + list(
    ggplot2::geom_vline(xintercept = 1, colour = "grey"),
    ggplot2::geom_linerange(mapping(xmin = "lower", xmax = "upper"), colour = colour, alpha = 0.3 + 0.7 * figure$named),
    ggplot2::geom_point(colour = colour, size = if (figure$named) 1.5 else 0.5),
    if (figure$named) ggplot2::scale_y_continuous(breaks = table$rank, labels = table$cluster),
    ggplot2::coord_cartesian(xlim = xlim),
    ggplot2::labs(x = figure$xlab, y = figure$ylab, title = main)
  )
}
