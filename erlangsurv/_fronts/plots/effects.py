"""Pictures of hazard ratios: all of them, and one variable's over its values and over time."""

from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._fronts.plots import style
from erlangsurv._input.arguments import listing
from erlangsurv._posterior.effects import Subgroup, effects_table, hazard_ratio_table, profile_table
from erlangsurv._posterior.figures import figure
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.times import ratio_times, read_times


def plot_effects(result: Result, ax: Any, level: float = 0.95) -> Any:
    """A forest plot. A number's ratio is from its lower quartile to its upper, so that all are on a like scale."""
    effects = result.effects_of()
    table = effects_table(effects, level)
    table[["estimate", "lower", "upper"]] **= np.array([[effect.units] for effect in effects])
    flags = [", ".join(effect.flags) for effect in effects]
    ax = style.axes(ax, height=1.1 + 0.3 * len(table))
    _forest(
        ax,
        table,
        [f"{effect.term}: {effect.whole_comparison}{effect.on * bool(result.by_cause)}" for effect in effects],
    )
    for place, text in enumerate(flags):
        ax.annotate(text, (1.01, place), xycoords=ax.get_yaxis_transform(), va="center", size="small", color=style.GREY)
    ax.set_xlabel("Hazard ratio, averaged over the event times")
    return style.finish(ax, result, "", timed=False)


def plot_effect(
    result: Result, ax: Any, term: Any = None, times: Any = None, level: float = 0.95, band: str = "pointwise"
) -> Any:
    effects = result.effects_of(term)
    terms = list(dict.fromkeys(effect.term for effect in effects))
    if len(terms) > 1:
        raise DataError(f"Say which effect to plot, with term. The terms are {listing(terms, 30)}.")
    result.require_one_cause()
    (values, over_time), name = style.axes(ax, 2, 3.8), style.plain(terms[0])
    table = profile_table(effects, level)
    reference, subgroups = table.attrs["reference"], np.array(table.get("subgroup", [""] * len(table)))
    if table.attrs["numeric"]:
        curves = table.rename(columns={"value": "time"}).assign(extrapolated=False)
        for i, (subgroup, rows) in enumerate(curves.groupby(subgroups, sort=False)):
            style.draw_band(values, rows, i, style.plain(subgroup) or None)
        style.ratio_axis(values)
        values.set_xlabel(name)
        style.finish(values, result, f"Hazard ratio against {figure(reference)}", timed=False)
    else:
        texts = [figure(value) if isinstance(value, float) else str(value) for value in table["value"]]
        _forest(
            values, table, [Subgroup(label=label).after(text) for text, label in zip(texts, subgroups, strict=True)]
        )
        values.set_xlabel("Hazard ratio")
        style.finish(values, result, name, timed=False)
    values.set_title("Averaged over the event times", fontsize="medium")
    times = ratio_times(result) if times is None else read_times(result, times)
    for i, effect in enumerate(effects):
        style.draw_band(over_time, hazard_ratio_table([effect], times, level, band), i, style.plain(effect.comparison))
    style.ratio_axis(over_time)
    over_time.set_title(f"{name} over time", fontsize="medium")
    return np.array([values, style.finish(over_time, result, "Hazard ratio")])


def _forest(ax: Any, table: pd.DataFrame, labels: list[str]) -> None:
    places = np.arange(len(table))
    ax.hlines(places, table["lower"], table["upper"], color=style.colour(0), lw=1.8)
    ax.plot(table["estimate"], places, "s", color=style.colour(0), ms=5)
    ax.set_yticks(places, [style.plain(label) for label in labels])
    ax.set_ylim(len(table) - 0.5, -0.5)
    style.ratio_axis(ax, "x")
