"""Curves with their bands, and the data beside them: rugs, the nonparametric estimate, and numbers at risk."""

from typing import Any

import numpy as np

from erlangsurv._fronts.plots import style
from erlangsurv._input.observations import Observations
from erlangsurv._posterior import nonparametric
from erlangsurv._posterior.general_population import expected_table
from erlangsurv._posterior.populations import observed_samples
from erlangsurv._posterior.questions import Question
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.tables import curve_table
from erlangsurv._types import FloatArray

_MOST_MARKS = 600


def plot_curve(
    quantity: str,
    result: Result,
    ax: Any,
    times: Any = None,
    level: float = 0.95,
    band: str = "pointwise",
    newdata: Any = None,
    rug: bool | None = None,
    overlay: bool | None = None,
    at_risk: bool = False,
    expected: bool = False,
) -> Any:
    """By default the density and hazard get a rug, and unadjusted survival gets the nonparametric estimate."""
    shown, names = style.subjects_shown(result, newdata)
    question = Question.read(result, quantity, style.curve_times(result, quantity, times))
    table = curve_table(shown, question, level, band, newdata)
    data, size, groups = result.data, question.points.size, observed_samples(result)
    ax = style.axes(ax, height=4.0 + (0.3 + 0.2 * len(groups)) * at_risk)
    beside = style.samples_beside(result, overlay)
    overlaid = (
        quantity in ("survival", "cumulative_hazard") and bool(beside) and not result.excess and not data.repeating
    )
    for index, name in enumerate(names):
        style.draw_band(
            ax,
            table.iloc[index * size : (index + 1) * size],
            index,
            name or (result.settings.name if overlaid else None),
        )
    if overlaid:
        method = [
            _draw_steps(ax, nonparametric.outline(rows, result.rounding), g, quantity, len(beside) == 1)
            for g, rows in enumerate(beside)
        ]
        ax.plot([], [], color=style.GREY, lw=0.9, label=" / ".join(dict.fromkeys(method)))
    if expected:
        _draw_expected(ax, question.points, expected_table(result, question, newdata)["estimate"].to_numpy())
    rugged = quantity in ("density", "hazard") and len(groups) <= 4 and newdata is None
    if rugged and not result.data.digest if rug is None else rug:
        for g, rows in enumerate(groups):
            _draw_rug(ax, rows, g)
    style.cap(ax, table["upper"].to_numpy(), table["time"].to_numpy())
    if quantity == "survival":
        ax.set_ylim(0, 1.02)
    style.time_axis(ax, result, question.points, times is None)
    style.say_whom(ax, result, newdata)
    style.finish(ax, result, style.title(result, quantity))
    if at_risk:
        divided = result.scope.within and result.scope.over is None
        _draw_at_risk(ax, groups, names if divided else style.group_entries(result) or [""])
    return ax


def plot_three(result: Result, ax: Any, **options: Any) -> Any:
    panels = style.axes(ax, 3, 3.6)
    for panel, quantity in zip(panels, ("density", "survival", "hazard"), strict=True):
        plot_curve(quantity, result, panel, **options)
    return panels


def _draw_steps(ax: Any, outline: tuple[str, FloatArray, FloatArray], g: int, quantity: str, alone: bool) -> str:
    name, time, value = outline
    if quantity == "cumulative_hazard":
        value = -np.log(np.where(value > 0, value, np.nan))
    ax.plot(time, value, color=style.GREY if alone else style.colour(g), lw=0.9, alpha=0.9)
    return name


def _draw_expected(ax: Any, times: FloatArray, values: FloatArray) -> None:
    curves, look = values.reshape(-1, times.size), {"lw": 1.1, "ls": (0, (6, 2, 1, 2, 1, 2))}
    for index, curve in enumerate(curves):
        ax.plot(times, curve, color=style.GREY if len(curves) == 1 else style.colour(index), **look)
    ax.plot([], [], color=style.GREY, label="General population", **look)


def _draw_rug(ax: Any, data: Observations, g: int) -> None:
    """Events in the group's colour, and censored times shorter and in grey."""
    for rows, colour, length in (
        (data.right_censored, "#999999", 0.012),
        (~data.right_censored, style.colour(g), 0.022),
    ):
        times = np.unique(data.midpoint[rows])
        times = times[:: times.size // _MOST_MARKS + 1]
        ax.vlines(
            times, 0.026 * g, 0.026 * g + length, transform=ax.get_xaxis_transform(), color=colour, lw=0.5, alpha=0.7
        )


def _draw_at_risk(ax: Any, groups: list[Observations], names: list[str | None]) -> None:
    low, high = ax.get_xlim()
    ticks = np.array([tick for tick in ax.get_xticks() if low <= tick <= high])
    options = {"textcoords": "offset points", "va": "top", "fontsize": "small", "annotation_clip": False}
    ax.annotate("At risk", (0, 0), (-20, -34), xycoords="axes fraction", ha="right", weight="bold", **options)
    for g, (data, name) in enumerate(zip(groups, names, strict=True)):
        drop, colour = -34 - 13 * (g + bool(name)), style.colour(g) if name else "black"
        ax.annotate(name, (0, 0), (-20, drop), xycoords="axes fraction", ha="right", color=colour, **options)
        for tick, count in zip(ticks, nonparametric.at_risk(data, ticks), strict=True):
            place = ("data", "axes fraction")
            ax.annotate(f"{count:,.0f}", (tick, 0), (0, drop), xycoords=place, ha="center", color=colour, **options)
