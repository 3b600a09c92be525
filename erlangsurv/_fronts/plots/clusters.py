"""Pictures of the clusters' frailties, and of the mean count of recurrent events."""

from typing import Any

import numpy as np

from erlangsurv._fronts.plots import style
from erlangsurv._posterior.frailties import ranked_frailties
from erlangsurv._posterior.questions import Question
from erlangsurv._posterior.recurrence import counted_outline
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.tables import curve_table

_MOST_NAMED = 40


def plot_frailties(result: Result, ax: Any, level: float = 0.95) -> Any:
    """The clusters in order of their frailty, by name if there are few."""
    table = ranked_frailties(result, level)
    assert result.data.clustering is not None
    named, column = len(table) <= _MOST_NAMED, style.plain(result.data.clustering.column)
    ax = style.axes(ax, height=max(1.3 + 0.17 * len(table), 2.5) if named else 4.0)
    ax.hlines(table["rank"], table["lower"], table["upper"], color=style.colour(0), lw=1.2, alpha=1.0 if named else 0.3)
    ax.plot(table["estimate"], table["rank"], "o", color=style.colour(0), markersize=4 if named else 1.5)
    ax.axvline(1, color="#BBBBBB", lw=0.8, zorder=0)
    ax.set_xlim(0, None)
    if named:
        ax.set_yticks(np.array(table["rank"]), [style.plain(label) for label in table["cluster"]], fontsize="small")
    ax.set_xlabel(style.title(result, "frailty") + ": the cluster's hazard over the mean cluster's")
    return style.finish(ax, result, column if named else f"{column}, by rank", timed=False)


def plot_mean_count(
    result: Result,
    ax: Any,
    times: Any = None,
    level: float = 0.95,
    band: str = "pointwise",
    newdata: Any = None,
    overlay: bool | None = None,
) -> Any:
    """Without `newdata`, the Nelson-Aalen estimate is drawn beside it."""
    shown, names = style.subjects_shown(result, newdata)
    question = Question.read(result, "mean_count", style.curve_times(result, "mean_count", times))
    table, size, ax = curve_table(shown, question, level, band, newdata), question.points.size, style.axes(ax)
    beside = style.samples_beside(result.all_causes, newdata is None if overlay is None else overlay)
    for g, name in enumerate(names):
        style.draw_band(ax, table.iloc[g * size : (g + 1) * size], g, name or ("Fit" if beside else None))
    for g, rows in enumerate(beside):
        method, *line = counted_outline(result, rows)
        ax.plot(*line, color=style.GREY if len(beside) == 1 else style.colour(g), lw=0.9)
    if beside:
        ax.plot([], [], color=style.GREY, lw=0.9, label=method + ", unadjusted" * bool(result.cohort.variables))
    ax.set_ylim(0, None)
    style.time_axis(ax, result, question.points, times is None)
    style.say_whom(ax, result, newdata)
    return style.finish(ax, result, style.title(result, "mean_count"))
