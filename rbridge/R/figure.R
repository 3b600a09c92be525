# All that a plot of curves shows, as data. plot() and autoplot() only draw it.

# Okabe and Ito's colours, as in the Python plots.
palette_colours <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
line_types <- c("solid", "longdash", "dotdash", "dashed")
most_legend_entries <- 12

# `given` is the frame of a plotting method, whose arguments are documented in plot.R.
curve_figure <- function(object, given) {
  if (identical(given$type, "forecast")) return(forecast_figure(object, given))
  not_used("it is for type = \"forecast\"", dropout = given$dropout, enrolled = given$enrolled)
  asked <- plot_question(object, given)
  figure <- if (asked$type == "hazard_ratio") ratio_curve(object, asked) else subject_curves(object, asked)
  figure <- with_causes(figure, asked$type)
  figure$whom <- whom_caption(figure$table, asked$newdata)
  count <- length(figure$labels)
  figure$table <- transformed(figure$table, c("estimate", "lower", "upper"), asked$fun)
  if (asked$expected) figure$table <- transformed(figure$table, "expected", asked$fun)
  figure$curves <- figure$table[c("time", "estimate", "lower", "upper", "extrapolated", if (asked$expected) "expected")]
  figure$curves$curve <- factor(rep(figure$labels, each = nrow(figure$table) / count), figure$labels)
  figure$curves <- figure$curves[is.finite(figure$table$upper), ]
  if (!nrow(figure$curves)) stop_data("There is nothing to draw: no row of newdata is complete.")
  c(figure, observed_marks(object, figure, asked), cause_styles(given, figure), list(
    type = asked$type, band = asked$band_shown, log = asked$log,
    past = if (any(max(figure$curves$time) > object$data_end * (1 + 1e-9))) object$data_end,
    anchor = if (asked$type %in% c("survival", "hazard_ratio") && !identical(asked$fun, "event")) 1,
    xlab = first_of(given$xlab, time_title(object)), ylab = first_of(given$ylab, asked$title)
  ))
}

# Whom a regression's curves are about, unless the legend tells all.
whom_caption <- function(table, newdata) {
  text <- attr(table, "population")
  if (is.null(text) || (!is.null(newdata) && !grepl(";", text, fixed = TRUE))) return(NULL)
  paste(strwrap(sub("^(.)", "\\U\\1", text, perl = TRUE), 95), collapse = "\n")
}

# Each of those `whose` curves are drawn has one for each of the `causes`, or of the states, if there are several.
with_causes <- function(figure, type) {
  causes <- unique(as.character(figure$table[[if (type %in% state_types) "state" else "cause"]]))
  whose <- figure$labels
  if (length(causes) > 1) {
    figure$labels <- if (length(whose) > 1) paste0(causes, ", ", rep(whose, each = length(causes))) else causes
  }
  c(figure, list(whose = whose, causes = causes))
}

# Causes differ by colour, and then groups by line.
cause_styles <- function(given, figure) {
  count <- length(figure$causes)
  if (count < 2) return(curve_styles(given, length(figure$labels)))
  curve_styles(given, length(figure$labels), rep_len(palette_colours, count), rep(line_types, each = count))
}

curve_styles <- function(given, count, colours = palette_colours, lines = line_types) {
  defaults <- list(col = colours, lty = lines, lwd = 2)
  Map(function(name, default) rep_len(first_of(given[[name]], default), count), names(defaults), defaults)
}

time_title <- function(object) paste0(sub("^time$", "Time", object$time_name), sprintf(" (%s)", object$unit))

first_of <- function(value, otherwise) if (is.null(value)) otherwise else value

# The arguments, with survfit's spellings read as ours.
plot_question <- function(object, given) {
  asked <- mget(c("times", "newdata", "level", "overlay", "group", "reference", "by", "given", "xlim", "log"), given)
  asked <- c(asked, mget(c("part", "discount", "state", "start", "within", "over", "path"), given))
  asked$level <- first_of(asked$level, 0.95)
  asked$cause <- cause_or_transition(given$cause, given$transition)
  asked$type <- read_type(first_of(given$type, if (is.null(given$fun)) default_curve(object)), "hazard_ratio")
  asked <- with_fun(asked, given$fun)
  if (is.numeric(given$conf.int) && !given$conf.int %in% 0:1) asked$level <- given$conf.int
  asked$band_shown <- check_flag(as.logical(given$conf.int), "conf.int")
  asked$expected <- check_flag(first_of(given$expected, FALSE), "expected")
  if (asked$expected && asked$type == "hazard_ratio") stop_data("A hazard ratio has no general population's curve.")
  asked$times <- in_unit(asked$times, object$unit)
  if (is.null(asked$times) && asked$type != "hazard_ratio") asked$times <- plot_times(object, asked)
  c(asked, list(band = given$band, marks = check_flag(given$mark.time, "mark.time")))
}

# An even grid over the follow-up or `xlim`. A curve is also drawn from its very start, with finer steps there,
# unless it is a rate, which may be infinite then, or the start has no place on a log axis.
plot_times <- function(object, asked) {
  ends <- if (length(asked$xlim) == 2) sort(asked$xlim) else c(0, object$data_end)
  start <- max(ends[1], object$span[1])
  times <- seq(start, ends[2], length.out = 101)[-1]
  if (asked$type %in% c("hazard", "density")) return(if (length(asked$xlim) == 2) times)
  if (!start_is_shown(asked, start)) return(times)
  given <- if (is.numeric(asked$given)) asked$given
  sort(unique(c(start + (times[1] - start) * (0:3 / 4)^2, times, given[given > start & given < ends[2]])))
}

start_is_shown <- function(asked, start) {
  from_zero <- !asked$type %in% c("survival", "mean_residual_life") || identical(asked$fun, "event")
  !any(grepl("x", asked$log) & start == 0, grepl("y", asked$log) & from_zero)
}

with_fun <- function(asked, fun) {
  if (!is.null(fun)) {
    fun <- sub("F", "event", one_of(fun, c("S", "event", "F", "pct", "cumhaz", "log"), "fun"), fixed = TRUE)
    if (asked$type != "survival") stop_data("fun applies to survival, not to ", asked$type, ".")
    if (fun == "cumhaz") asked$type <- "cumulative_hazard"
  }
  titles <- c(curve_types, hazard_ratio = "Hazard ratio", event = "Share with the event", pct = "Survival (%)")
  log <- first_of(asked$log, asked$type == "hazard_ratio" || identical(fun, "log"))
  asked$log <- if (is.character(log)) log else if (isTRUE(log)) "y" else ""
  if (identical(asked$part, "excess")) titles[c("survival", "hazard")] <- c("Net survival", "Excess hazard")
  title <- paste(c(titles[[c(intersect(fun, names(titles)), asked$type)[1]]], as_label(asked$cause)), collapse = ": ")
  c(asked, list(fun = fun, title = title))
}

transformed <- function(table, columns, fun) {
  if (identical(fun, "pct")) table[columns] <- 100 * table[columns]
  if (identical(fun, "event")) table[columns] <- 1 - table[c(columns[1], rev(columns[-1]))]
  table
}

ratio_curve <- function(object, asked) {
  not_used("a hazard ratio compares group with reference", newdata = asked$newdata, given = asked$given,
           discount = asked$discount)
  if (!is.null(asked$by) && is_regression(object) && is.null(asked$group) && is.null(asked$reference)) {
    values <- read_arms(object, asked$by)$values
    if (nrow(values) != 2) stop_data("by gives ", nrow(values), " curves. Name two, with group and reference.")
    asked[c("reference", "group")] <- split(values, 1:2)
  } else {
    not_used("a hazard ratio compares group with reference", by = asked$by)
  }
  sides <- pair_along(object, asked$group, asked$reference, asked[["path"]])
  table <- ask_table(
    object, "contrast", quantity = "hazard", kind = "ratio", times = asked$times, over_events = is.null(asked$times),
    level = asked$level, band = read_band(asked$band), group = sides$group, reference = sides$reference,
    cause = as_label(asked$cause), part = asked$part, within = asked$within, over = asked[["over"]],
    path = asked[["path"]]
  )
  list(table = table, labels = table_labels(table, model_name(object)))
}

# The `table`, a label for each curve, and whose they are: `arms` for Python, or else the numbers of `groups`.
subject_curves <- function(object, asked) {
  curves <- function(...) {
    table <- predict.erlangsurv(
      object, type = asked$type, times = asked$times, level = asked$level, band = asked$band, given = asked$given,
      cause = asked$cause, part = asked$part, discount = asked$discount, state = asked[["state"]],
      start = asked[["start"]], within = asked$within, over = asked[["over"]], path = asked[["path"]], ...
    )
    if (asked$expected) {
      general <- ask_table(
        object, "_expected", quantity = asked$type, times = asked$times, given = asked$given, within = asked$within,
        over = asked[["over"]], path = asked[["path"]], ...
      )
      table$expected <- general$estimate
    }
    table
  }
  if (!is.null(asked$within) || !is.null(asked[["path"]])) {
    not_used("within, by or path says whose curves to draw", group = asked$group, reference = asked$reference)
    table <- curves(newdata = asked$newdata, by = asked$by)
    return(list(table = table, labels = table_labels(table, "Along the path")))
  }
  asked <- with_default_arms(object, asked)
  if (!is.null(asked$newdata)) {
    not_used("newdata says whose curves to draw", group = asked$group, reference = asked$reference, by = asked$by)
    return(list(table = curves(newdata = asked$newdata), labels = newdata_labels(object, asked$newdata)))
  }
  if (!is.null(asked$by) && is_regression(object)) {
    not_used("by says whose curves to draw", group = asked$group, reference = asked$reference)
    arms <- read_arms(object, asked$by)$choices
    return(list(table = curves(by = asked$by), labels = names(arms), arms = arms))
  }
  group_curves(object, curves(by = asked$by), c(asked$reference, asked$group))
}

# In a regression, `group` and `reference` may name a covariate, or hold values of some.
with_default_arms <- function(object, asked) {
  if (!is_regression(object) || !is.null(asked$newdata) || !is.null(asked$by)) return(asked)
  sides <- Filter(Negate(is.null), asked[c("reference", "group")])
  asked$by <- if (length(sides)) arms_from_sides(object, sides) else default_by(object)
  if (!is.null(asked$by)) asked[c("group", "reference")] <- NULL
  if (!length(c(asked$by, sides, asked[["over"]]))) note_pooling(object)
  asked
}

arms_from_sides <- function(object, sides) {
  if (all(vapply(sides, function(x) !is.null(names(x)), NA))) {
    if (length(unique(lapply(sides, function(x) sort(names(x))))) > 1) {
      stop_data("group and reference must set the same covariates.")
    }
    return(do.call(rbind, unname(lapply(sides, as_newdata))))
  }
  values <- unlist(sides, use.names = FALSE)
  if (all(values %in% object$levels)) return(NULL)
  if (is.null(default_by(object)) || all(values %in% input_names(object))) return(as.character(values))
  stats::setNames(list(values), default_by(object))
}

group_curves <- function(object, table, chosen) {
  if (!length(object$levels)) {
    not_used("this fit has no groups", group = chosen)
    label <- if (is_regression(object)) "Average over the data" else model_name(object)
    return(list(table = table, labels = label, groups = 1))
  }
  chosen <- if (length(chosen) && !identical(chosen, object$group_name)) side(object, chosen) else object$levels
  refuse_unseen(chosen, object$levels, object$group_name)
  labels <- object$levels[object$levels %in% chosen]
  bare <- !anyNA(suppressWarnings(as.double(labels))) || all(labels %in% c("FALSE", "TRUE"))
  list(
    table = structure(list2DF(as.list(table[table$group %in% chosen, ])), population = attr(table, "population")),
    groups = match(labels, object$levels),
    labels = if (bare) paste(object$group_name, "=", labels) else labels
  )
}

# By the model's variables alone, and of those only the ones that differ.
newdata_labels <- function(object, newdata) {
  newdata <- as_newdata(newdata)
  used <- newdata[names(newdata) %in% c(input_names(object), object$group_name)]
  varying <- Filter(function(x) is.null(dim(x)) && length(unique(x)) > 1, used)
  labels <- if (length(varying)) row_labels(varying)
  if (is.null(labels) || max(nchar(labels)) > 60) paste("Row", rownames(newdata)) else make.unique(labels, " #")
}

# The nonparametric `steps` beside unadjusted curves, and the `marks` on the curves where rows were censored.
observed_marks <- function(object, figure, asked) {
  plain <- asked$type %in% c("survival", "occupancy", if (length(figure$causes)) "incidence")
  if (isTRUE(object$recurrent)) plain <- asked$type == "mean_count"
  plain <- plain && !identical(asked$part, "excess") && is.null(asked[["start"]])
  if (!all(plain, is.null(asked$given), is.null(asked[["over"]]), length(c(figure$groups, figure$arms)) > 0)) {
    wanted <- Filter(isTRUE, list(overlay = asked$overlay, mark.time = asked$marks))
    do.call(not_used, c("it needs the survival or incidence of groups or arms", wanted))
    return(list())
  }
  overlay <- check_flag(first_of(asked$overlay, !is_regression(object)), "overlay")
  found <- if (overlay || asked$marks) observed_steps(object, figure, asked$type)
  line <- function(x, label) cbind(transformed(x$line, "survival", asked$fun), curve = label)
  marks <- function(x, label) marks_on(figure$curves[figure$curves$curve == label, ], x$censored)
  list(
    steps = if (overlay) stacked(found, figure$labels, line),
    marks = if (asked$marks) stacked(found, figure$labels, marks)
  )
}

observed_steps <- function(object, figure, type) {
  causes <- if (length(figure$causes)) I(figure$causes)
  action <- if (isTRUE(object$recurrent)) "count_steps" else if (is.null(causes)) "steps" else paste0(type, "_steps")
  found <- ask(action, saved = object$saved, arms = figure$arms, causes = causes)
  count <- max(1, length(causes))
  found[as.character(outer(seq_len(count), count * (first_of(figure$groups, seq_along(figure$arms)) - 1), "+"))]
}

stacked <- function(found, labels, part) {
  rows <- do.call(rbind, unname(Map(function(x, label) if (!is.null(x)) part(x, label), found, labels)))
  if (NROW(rows)) replace(rows, "curve", list(factor(rows$curve, labels)))
}

marks_on <- function(curve, times) {
  height <- if (nrow(curve) > 1) stats::approx(curve$time, curve$estimate, times, rule = 2)$y
  if (length(height)) data.frame(time = times, estimate = height, curve = curve$curve[1])
}

# The time axis begins at `start` if the curves nearly do.
figure_limits <- function(figure, xlim, ylim, start) {
  times <- range(figure$curves$time, figure$from)
  near <- !grepl("x", figure$log) && times[1] - start < diff(times) / 20
  values <- c(unlist(figure$curves[c("estimate", if (figure$band) c("lower", "upper"))]), figure$steps$survival)
  values <- c(values, figure$curves$expected[is.finite(figure$curves$expected)])
  values <- c(if (grepl("y", figure$log)) values[values > 0] else c(0, values), figure$anchor)
  ratios <- if (figure$type == "hazard_ratio" && grepl("y", figure$log)) ratio_axis(values, ylim)
  y <- first_of(ylim, first_of(ratios$limits, range(values)))
  list(x = first_of(xlim, range(times, if (near) start)), y = y, ratios = ratios)
}

# The numbers at risk at the `ticks`: a row of `counts` for each curve that has rows of its own, or else one for all.
risk_table <- function(object, figure, ticks) {
  ask_counts <- function(arms) matrix(ask("at_risk", saved = object$saved, times = ticks, arms = arms), length(ticks))
  measured <- any(unlist(lapply(figure$arms, names)) %in% object$measured)
  if (measured || (is.null(figure$arms) && length(figure$groups) == 0)) {
    return(list(counts = t(rowSums(ask_counts(NULL))), labels = "At risk", col = "black"))
  }
  counts <- t(ask_counts(figure$arms))[first_of(figure$groups, TRUE), , drop = FALSE]
  single <- length(figure$whose) == 1 && !length(object$levels) && is.null(figure$arms)
  list(counts = counts, labels = if (single) "At risk" else paste("At risk:", figure$whose),
       col = if (single || length(figure$causes) > 1) rep("black", nrow(counts)) else figure$col)
}

# `at_risk` is TRUE, FALSE, or the times at which to count.
risk_ticks <- function(at_risk, limits, log) {
  ticks <- if (is.numeric(at_risk)) at_risk else if (check_flag(at_risk, "at_risk")) {
    if (grepl("x", log)) grDevices::axisTicks(log10(limits), TRUE) else pretty(limits)
  }
  ticks[ticks >= min(limits) & ticks <= max(limits)]
}

# A fit that an earlier release made has no `baseline`.
model_name <- function(object) if (identical(object$baseline, "smooth")) "Smooth hazard" else "Erlang mixture"
