"""All that a forest plot shows, as a plain table, and the ticks of a ratio's axis. Python and R only draw them."""

import math
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._posterior.cohorts.event_counts import events_behind
from erlangsurv._posterior.cohorts.scope import Scope, warn_if_alike
from erlangsurv._posterior.effects import Effect, chances_of_differing, effects_table
from erlangsurv._posterior.figures import figure
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.scoping import scoped
from erlangsurv._types import FloatArray

_MOST_TICKS = 7
# In each power of ten, from the finest to the coarsest.
_MARKS = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))


def effects_forest(
    result: Result, level: float, term: Any = None, within: Any = None, over: Any = None
) -> pd.DataFrame:
    """The table of effects, with a `label`, `events` and a `note` for each row.

    A number's ratio is from its lower quartile to its upper, so that all are on a like scale.
    """
    result = result.about(scoped(result.all_causes, within=within, over=over).scope)
    return (
        _subgroup_forest(result, level, term) if result.scope.within else _rows(result, result.effects_of(term), level)
    )


def _subgroup_forest(result: Result, level: float, term: Any) -> pd.DataFrame:
    """Each comparison among everyone, and then in the levels of each variable in turn.

    Without a `term`, it shows those that the model lets differ.
    """
    scope, blocks = result.scope, []
    whole = result.about(Scope(over=scope.over or result.all_causes.cohort.roster)).effects_of(term)
    divided = [result.about(scope._replace(within=(name,))).subgroup_effects(term) for name in scope.within]
    warn_if_alike([effect for effects in divided for effect in effects])
    for overall in [effect for effect in whole if effect.term not in scope.within] or whole:
        parts = [[effect for effect in effects if effect.compares == overall.compares] for effects in divided]
        rows = [_subgroup_rows(result, effects, level) for effects in parts if effects]
        blocks.append(pd.concat([_rows(result, [overall], level).assign(differ=""), *rows], ignore_index=True))
    differing = [block for block in blocks if "prob_differ" in block and block["prob_differ"].notna().any()]
    return pd.concat(differing or blocks, ignore_index=True)


def _subgroup_rows(result: Result, effects: list[Effect], level: float) -> pd.DataFrame:
    table, chance = _rows(result, effects, level).iloc[:, 1:], chances_of_differing(effects)[0]
    text = "same by the model" if np.isnan(chance) else ">0.99" if chance >= 0.995 else f"{chance:.2f}"
    labels = [f"    {effect.among_whom}" for effect in effects]
    return table.assign(label=labels, differ=[text] + [""] * (len(effects) - 1))


def _rows(result: Result, effects: list[Effect], level: float) -> pd.DataFrame:
    """Another population's events are not known."""
    own = result.scope.over is None
    table = effects_table(effects, level)
    table[["estimate", "lower", "upper"]] **= np.array([[effect.units] for effect in effects])
    return table.assign(
        comparison=[effect.whole_comparison for effect in effects],
        label=[f"{effect.term}: {effect.whole_comparison}{effect.on}" for effect in effects],
        events=[events_behind(result.all_causes.focus(effect.cause).data, effect) if own else "" for effect in effects],
        note=[", ".join(effect.flags) for effect in effects],
    )


def text_columns(table: pd.DataFrame, level: float, name: str = "Hazard ratio") -> dict[str, list[str]]:
    """What is printed beside the intervals, by heading. `table` has `estimate`, `lower` and `upper`, and may have
    `events`, `differ` and a `note`.
    """
    estimates, lowers, uppers = zip(*map(_ratio_texts, table[["estimate", "lower", "upper"]].to_numpy()), strict=True)
    intervals = [f"{lower} to {upper}" for lower, upper in zip(lowers, uppers, strict=True)]
    columns = {name: list(estimates), f"{100 * level:g}% interval": intervals}
    more = {"Events / subjects": table.get("events"), "P(effects differ)": table.get("differ"), " ": table.get("note")}
    return columns | {heading: list(texts) for heading, texts in more.items() if texts is not None and any(texts)}


def _ratio_texts(values: FloatArray) -> list[str]:
    """Two decimals, or as many as show a narrow interval's width or a small ratio."""
    width = values[2] - values[1]
    decimals = max(2, math.ceil(0.5 - math.log10(width))) if 0 < width < math.inf else 2
    return [f"{x:.{decimals}f}" if 0.095 <= x < 100 else figure(float(f"{x:.{2 if x < 1 else 3}g}")) for x in values]


def ratio_ticks(low: float, high: float) -> FloatArray:
    """Round ratios from one at or below `low` to one at or above `high`, so that neither side of 1 goes without."""
    low, high = np.clip([min(low, high), max(low, high)], 1e-100, 1e100)
    if high / low < 3:
        return _even_ticks(low, high) if high > low * (1 + 1e-9) else _even_ticks(low / 1.1, high * 1.1)
    first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
    for marks in _MARKS:
        ticks = np.array([float(f"{mark}e{power}") for power in range(first, last + 1) for mark in marks])
        ticks = ticks[np.searchsorted(ticks, low * (1 + 1e-9)) - 1 : np.searchsorted(ticks, high * (1 - 1e-9)) + 1]
        if ticks.size <= _MOST_TICKS:
            return ticks
    step = math.ceil((last - first) / (_MOST_TICKS - 2))
    return 10.0 ** (step * np.arange(math.floor(first / step), math.ceil(last / step) + 1))


def _even_ticks(low: float, high: float) -> FloatArray:
    """Over a narrow range a log scale is nearly linear."""
    unit = 10.0 ** math.floor(math.log10((high - low) / _MOST_TICKS))
    for step in unit * np.array([1, 2, 2.5, 5, 10, 20]):
        ticks = step * np.arange(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
        if ticks.size <= _MOST_TICKS:
            break
    return np.array([float(f"{tick:.12g}") for tick in ticks if tick > 0])
