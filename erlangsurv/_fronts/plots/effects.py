"""Pictures of hazard ratios: all of them, and one variable's over its values and over time."""

from typing import Any

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._fronts.forest import effects_forest, text_columns
from erlangsurv._fronts.plots import style
from erlangsurv._fronts.plots.forest import draw_forest
from erlangsurv._input.arguments import listing
from erlangsurv._posterior.clustering import ratio_name, ratio_title
from erlangsurv._posterior.cohorts.scope import Scope
from erlangsurv._posterior.effects import Subgroup, hazard_ratio_table, profile_table
from erlangsurv._posterior.figures import figure
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.times import ratio_times, read_times


def plot_effects(
    result: Result, ax: Any, level: float = 0.95, term: Any = None, within: Any = None, over: Any = None
) -> Any:
    """A forest plot. A number's ratio is from its lower quartile to its upper, so that all are on a like scale."""
    table = effects_forest(result, level, term, within, over)
    ax = draw_forest(ax, table, text_columns(table, level, ratio_name(result).capitalize()))
    ax.set_xlabel(f"{ratio_title(result)}, averaged over the event times")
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
    table = profile_table(result.about(Scope()).effects_of(terms[0]), level)
    reference, subgroups = table.attrs["reference"], np.array(table.get("subgroup", [""] * len(table)))
    if table.attrs["numeric"]:
        curves = table.rename(columns={"value": "time"}).assign(extrapolated=False)
        for i, (subgroup, rows) in enumerate(curves.groupby(subgroups, sort=False)):
            style.draw_band(values, rows, i, style.plain(subgroup) or None)
        style.ratio_axis(values)
        values.set_xlabel(name)
        style.finish(values, result, f"{ratio_title(result)} against {figure(reference)}", timed=False)
    else:
        texts = [figure(value) if isinstance(value, float) else str(value) for value in table["value"]]
        labels = [Subgroup(label=label).after(text) for text, label in zip(texts, subgroups, strict=True)]
        draw_forest(values, table.assign(label=labels), {})
        values.set_xlabel(ratio_title(result))
        style.finish(values, result, name, timed=False)
    values.set_title("Averaged over the event times", fontsize="medium")
    times = ratio_times(result) if times is None else read_times(result, times)
    for i, effect in enumerate(effects):
        style.draw_band(
            over_time,
            hazard_ratio_table([effect], times, level, band),
            i,
            style.plain(", ".join(filter(None, [effect.comparison, effect.among_whom]))),
        )
    style.ratio_axis(over_time)
    over_time.set_title(f"{name} over time", fontsize="medium")
    return np.array([values, style.finish(over_time, result, ratio_title(result))])
