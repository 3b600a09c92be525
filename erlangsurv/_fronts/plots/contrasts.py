"""Pictures of one group against another, and of a fit against Cox's."""

from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._fronts import classical
from erlangsurv._fronts.plots import style
from erlangsurv._fronts.plots.causes import plot_by_cause
from erlangsurv._fronts.plots.curves import plot_curve
from erlangsurv._fronts.plots.states import state_title
from erlangsurv._input.arguments import listing
from erlangsurv._input.states.rows import scheme_of
from erlangsurv._posterior.intervals import summarise
from erlangsurv._posterior.populations import describe, pair_of
from erlangsurv._posterior.questions import BY_STATE, Question
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.states.questions import read_question
from erlangsurv._posterior.tables import contrast_draws, contrast_table
from erlangsurv._posterior.times import ratio_times, round_times
from erlangsurv._types import FloatArray


def plot_hazard_ratio(
    result: Result,
    ax: Any,
    group: Any = None,
    reference: Any = None,
    times: Any = None,
    level: float = 0.95,
    band: str = "pointwise",
    cox: Any = True,
) -> Any:
    """By default, over the middle 96% of the event times, with Cox's constant ratio across it."""
    group, reference = pair_of(result, group, reference)
    question = Question.read(result, "hazard", ratio_times(result) if times is None else times)
    table = contrast_table(result.for_display(), question, group, reference, "ratio", level, band)
    ax = style.axes(ax)
    size, scope = question.points.size, result.scope
    for index, name in enumerate(_entries(table.iloc[::size, : list(table).index("time")])):
        style.draw_band(ax, table.iloc[index * size : (index + 1) * size], index, name or result.settings.name)
    cox = None if scope.averages_anew or scope.paths is not None else cox
    cox = (None if result.excess else classical.try_cox(result)) if cox is True else cox
    if cox:
        ratio = classical.cox_ratio(result, cox, group, reference)
        label = f"Cox{', conditional' * bool(result.cohort.variables)}: {ratio:.2f} throughout"
        ax.axhline(ratio, color=style.colour(1), linestyle="--", lw=1.4, label=label)
    style.ratio_axis(ax)
    low, high = ax.get_ylim()
    ax.set_ylim(max(low, table["estimate"].min() / 20), min(high, table["estimate"].max() * 20))
    ax.set_title(style.plain(f"{describe(group)} over {describe(reference)}"), fontsize="medium")
    style.say_whom(ax, result, compared=True)
    style.time_axis(ax, result, question.points, False)
    return style.finish(ax, result, style.title(result, "hazard").replace("azard", "azard ratio", 1))


def plot_difference(
    result: Result,
    ax: Any,
    quantity: str = "survival",
    times: Any = None,
    group: Any = None,
    reference: Any = None,
    level: float = 0.95,
    state: Any = None,
) -> Any:
    """A violin for each time, with the interval as a line inside it."""
    group, reference = pair_of(result, group, reference)
    timed = quantity not in ("quantile", "median", "cure_fraction")
    question = read_question(result, quantity, round_times(result) if times is None and timed else times, state=state)
    if quantity in BY_STATE and state is None:
        raise DataError(f"Say which state, with state=. They are {listing(scheme_of(result.data).states, 21)}.")
    labels, each = contrast_draws(result.for_display(), question, group, reference, "difference")
    ax, places, width = style.axes(ax), np.arange(question.points.size), 0.8 / len(each)
    for index, (name, draws) in enumerate(zip(_entries(labels), each, strict=True)):
        _draw_violins(ax, draws, places + width * (index + 0.5) - 0.4, width, index, level)
        if name:
            ax.plot([], [], "s", color=style.colour(index), alpha=0.5, label=name)
    ax.axhline(0, color=style.GREY, lw=0.8, linestyle="--")
    ax.set_xticks(places, [f"{point:g}" if question.axis else "" for point in question.points])
    ax.set_xlabel("Probability" if question.quantity == "quantile" else "")
    ax.set_title(style.plain(f"{describe(group)} minus {describe(reference)}"), fontsize="medium")
    style.say_whom(ax, result, compared=True)
    name = style.title(result, question.quantity) if state is None else state_title(quantity, state)
    return style.finish(ax, result, f"{name} difference", timed)


def _draw_violins(ax: Any, draws: FloatArray, places: FloatArray, width: float, index: int, level: float) -> None:
    figures = summarise(draws, level)
    if (varies := np.isfinite(figures["sd"]) & (figures["sd"] > 0)).any():
        for body in ax.violinplot(draws[:, varies], places[varies], showextrema=False, widths=width)["bodies"]:
            body.set(facecolor=style.colour(index), alpha=0.35)
    ax.vlines(places, figures["lower"], figures["upper"], color="black", lw=1.6)
    ax.plot(places, figures["estimate"], "o", color="black", ms=4)


def _entries(labels: pd.DataFrame) -> list[str]:
    """For each subgroup or path."""
    rows = [[f"{name} = {value}" for name, value in row.items()] for row in labels.to_dict("records")]
    return [style.plain(", ".join(row)) for row in rows] or [""]


def plot_comparison(result: Result, cox: classical.Cox | None, ax: Any) -> Any:
    levels = result.cohort.levels
    if result.by_cause and result.data.scheme is None:
        panels = style.axes(ax, len(result.by_cause), 3.8)
        for panel, each in zip(panels, result.by_cause, strict=True):
            plot_by_cause("incidence", each, panel, overlay=True)
        return panels
    panels = np.atleast_1d(style.axes(ax, 1 + (cox is not None) + (len(levels) > 1), 3.8))
    plot_curve("survival", result, panels[0], overlay=True)
    if cox is not None:
        plot_curve("survival", result, panels[1], overlay=False)
        times = np.linspace(result.data.origin, result.data.follow_up, 400)
        for g, choice in enumerate(result.cohort.choices()):
            values = classical.cox_survival(result, cox, choice, times)
            panels[1].step(times, values, where="post", color=style.colour(g), lw=0.9)
        panels[1].plot([], [], color=style.GREY, lw=0.9, label="Cox")
        style.finish(panels[1], result, "Survival")
    if len(levels) > 1:
        plot_hazard_ratio(result, panels[-1], levels[1], levels[0], cox=cox)
    return panels
