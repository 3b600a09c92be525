"""Pictures of competing causes: each one's incidence."""

from typing import Any

import numpy as np

from erlangsurv._fronts.plots import style
from erlangsurv._posterior.nonparametric import aalen_johansen
from erlangsurv._posterior.questions import Question, about
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.tables import curve_table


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
    shown, names = style.subjects_shown(result, newdata)
    results, ax, uppers = about(shown, quantity), style.axes(ax), []
    question = Question.read(results[0], quantity, style.curve_times(result, quantity, times))
    whole, size = result.all_causes, question.points.size
    beside = (
        style.samples_beside(whole, overlay)
        if quantity == "incidence" and whole.by_cause and not whole.data.scheme
        else []
    )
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
