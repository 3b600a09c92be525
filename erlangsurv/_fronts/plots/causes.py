"""Pictures of competing causes: each one's incidence, and the states stacked."""

from typing import Any

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._fronts.plots import style
from erlangsurv._posterior.nonparametric import aalen_johansen
from erlangsurv._posterior.populations import populations
from erlangsurv._posterior.questions import Question, about
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.tables import curve_table
from erlangsurv._spelling import code

_MOST_PANELS = 8


def plot_by_cause(
    quantity: str,
    result: Result,
    ax: Any,
    times: Any = None,
    level: float = 0.95,
    band: str = "pointwise",
    newdata: Any = None,
    overlay: bool | None = None,
) -> Any:
    """A curve for each cause and group. Unadjusted incidence gets the Aalen-Johansen estimate beside it."""
    shown = result.for_display() if newdata is None else result
    results, ax, uppers = about(shown, quantity), style.axes(ax), []
    question = Question.read(results[0], quantity, style.curve_times(result, quantity, times))
    names, size = style.legend_entries(result, populations(shown, newdata)[0], newdata), question.points.size
    whole = result.all_causes
    beside = style.samples_beside(whole, overlay) if quantity == "incidence" and whole.by_cause else []
    for k, each in enumerate(results):
        table = curve_table(each, question, level, band, newdata)
        uppers.append(table["upper"].max())
        for g, name in enumerate(names):
            label = ", ".join(filter(None, [None if each.cause is None else style.cause_entry(each.cause), name]))
            # Causes differ by colour and groups by line, unless there is only one cause.
            index = k if len(results) > 1 else g
            style.draw_band(ax, table.iloc[g * size : (g + 1) * size], index, label or None, g)
        for g, rows in enumerate(beside):
            rows = result.rounding.life_table(rows)
            steps = np.unique(np.concatenate([[whole.data.origin], rows.lower[rows.exact], [rows.follow_up]]))
            steps = np.append(steps[: -1 : steps.size // 2000 + 1], steps[-1])
            values = aalen_johansen(rows, steps)[0][whole.cause_labels.index(each.cause)]
            ax.step(steps, values, where="post", color=style.colour(k if len(results) > 1 else g), lw=0.8)
    if beside:
        ax.plot([], [], color=style.GREY, lw=0.8, label=result.rounding.method("Aalen-Johansen"))
    ax.set_ylim(0, 1.08 * max(uppers) or 1.0)
    style.time_axis(ax, result, question.points, times is None)
    style.say_whom(ax, result, newdata)
    return style.finish(ax, result, style.TITLES[quantity])


def plot_states(result: Result, ax: Any, times: Any = None, newdata: Any = None) -> Any:
    """The posterior mean share in each state, with a panel for each group or row of `newdata`."""
    if not result.cause_labels:
        raise DataError(
            f"The states are those of all the competing causes. Fit with {code('censored=')}, and name no cause."
        )
    shown = result.for_display() if newdata is None else result
    names = style.legend_entries(result, populations(shown, newdata)[0], newdata)
    if len(names) > _MOST_PANELS and ax is None:
        raise DataError(
            f"This plot needs a panel for each of {len(names)} groups. Make those axes, and pass them as ax."
        )
    points = Question.read(result, "survival", style.curve_times(result, "incidence", times)).points
    points = np.unique(points)
    shares = [
        curve_table(each, Question.read(each, "incidence", points), 0.95, "pointwise", newdata)["estimate"].to_numpy()
        for each in shown.by_cause
    ]
    panels, labels = style.axes(ax, len(names), 3.8), [*map(style.cause_entry, result.cause_labels), "Event-free"]
    colours = [*map(style.colour, range(len(shares))), "#E4E4E4"]
    for g, (panel, name) in enumerate(zip(np.atleast_1d(panels), names, strict=True)):
        layers = np.array(shares).reshape(len(shares), len(names), -1)[:, g]
        panel.stackplot(points, *layers, 1 - layers.sum(axis=0), colors=colours, labels=() if g else labels, alpha=0.85)
        panel.set_ylim(0, 1)
        panel.set_title(name, fontsize="medium")
        style.say_whom(panel, result, newdata)
        style.time_axis(panel, result, points, times is None)
        style.finish(panel, result, "Share of subjects")
        if not g:
            panel.legend(fontsize="small", edgecolor="none", framealpha=1, loc="upper left")
    return panels
