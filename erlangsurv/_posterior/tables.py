"""Tidy tables of curves, quantiles and contrasts."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import one_of
from erlangsurv._posterior import quantities
from erlangsurv._posterior.intervals import joined, pointwise_level, summarise
from erlangsurv._posterior.many_rows import for_estimates, row_columns, row_draws
from erlangsurv._posterior.populations import Population, individuals, origins_of, pairs, populations
from erlangsurv._posterior.questions import Question
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.whom import told, whom
from erlangsurv._types import BoolArray, FloatArray


def curve_table(
    result: Result, question: Question, level: float | None, band: str, newdata: Any = None
) -> pd.DataFrame:
    if (listed := individuals(result, newdata)) is None:
        labels, groups = populations(result)
        columns = joined([question.columns(result, who, level, band) for who in groups])
    else:
        labels, everyone = listed
        drawn = for_estimates(result, len(labels)) if level is None else result
        columns = row_columns(drawn, question, everyone, level, band, origins_of(result, question.origin, len(labels)))
    return told(labelled(labels, pd.DataFrame(columns), result), whom(result, newdata, question.origin))


def curve_draws(result: Result, question: Question, newdata: Any = None) -> FloatArray:
    """(draw, population, point), in the order of `curve_table`."""
    if (listed := individuals(result, newdata)) is None:
        return np.stack([question.draws(who) for who in populations(result)[1]], axis=1)
    return row_draws(result, question, listed[1], origins_of(result, question.origin, len(listed[1])))


def stacked(results: list[Result], tables: list[pd.DataFrame], question: Question) -> pd.DataFrame:
    """Each result's table, with its cause before the points, and in order of population, cause and point."""
    if results[0].cause is None:
        return tables[0]
    for result, table in zip(results, tables, strict=True):
        table.columns = pd.Index([f"{name}_" if name == result.noun else name for name in table.columns])
        table.insert(list(table.columns).index(next(iter(question.axis))), result.noun, result.cause)
    whose = np.tile(np.arange(len(tables[0])) // question.points.size, len(tables))
    return pd.concat(tables).iloc[np.argsort(whose, kind="stable")].reset_index(drop=True)


def labelled(labels: pd.DataFrame, table: pd.DataFrame, result: Result, within: Iterable[str] = ()) -> pd.DataFrame:
    """Put each population's labels before its rows. Where a name clashes, a covariate's gets "_" added."""
    kept = {*result.cohort.variables, *result.scope.within, *within}
    labels = labels.rename(columns={name: f"{name}_" for name in table.columns if name in kept})
    labels = labels.loc[:, [name not in table.columns for name in labels.columns]]
    repeated = labels.iloc[np.repeat(np.arange(len(labels)), len(table) // len(labels))]
    return pd.concat([repeated.reset_index(drop=True), table], axis=1)


def contrast_draws(
    result: Result, question: Question, group: Any, reference: Any, kind: str
) -> tuple[pd.DataFrame, list[FloatArray]]:
    """A row of labels for each subgroup or path, and its joint draws of the difference or ratio."""
    (labels, each), question = pairs(result, group, reference), _from_one_time(result, question)
    return labels, [_compared(result, question, pair, kind)[0] for pair in each]


def _from_one_time(result: Result, question: Question) -> Question:
    """Paths are compared from the time when all of them have started."""
    if result.scope.each_given:
        raise DataError("In a contrast, given must be a single time.")
    paths = result.scope.paths
    return question if paths is None else replace(question, origin=max(question.origin, float(paths.starts.max())))


def _compared(result: Result, question: Question, pair: list[Population], kind: str) -> tuple[FloatArray, BoolArray]:
    one_of("kind", kind, ["difference", "ratio"])
    first, second = (question.draws(who) for who in pair)
    flags = question.extrapolated(result, pair[0], first) | question.extrapolated(result, pair[1], second)
    with np.errstate(all="ignore"):
        values = first / second if kind == "ratio" else first - second
        undefined = ~np.isfinite(values).all(axis=0)
        if kind == "ratio" and question.quantity in ("survival", "hazard", "density") and undefined.any():
            # Both may have underflowed, or be 0 or infinite at time 0. Their logs, just after it, still compare.
            times = np.maximum(question.points[undefined], 1e-12 * result.data.follow_up)
            logs = [quantities.log_curve(question.quantity, who.lifetimes, times, question.origin) for who in pair]
            values[:, undefined] = np.exp(logs[0] - logs[1])
    return np.where(np.isnan(values), float(kind == "ratio"), values), flags


def contrast_table(
    result: Result, question: Question, group: Any, reference: Any, kind: str, level: float | None, band: str
) -> pd.DataFrame:
    (labels, each), question = pairs(result, group, reference), _from_one_time(result, question)
    table = pd.DataFrame(joined([_pair_columns(result, question, pair, kind, level, band) for pair in each]))
    return told(labelled(labels, table, result), whom(result, None, question.origin, compared=True))


def _pair_columns(
    result: Result, question: Question, pair: list[Population], kind: str, level: float | None, band: str
) -> dict[str, np.ndarray]:
    blocks = question.blocks()
    if len(blocks) > 1 and level is not None:
        draws = (_compared(result, block, pair, kind)[0] for block in blocks)
        level, band = pointwise_level(draws, level, band), "pointwise"
    return joined([_contrast_columns(result, block, pair, kind, level, band) for block in blocks])


def _contrast_columns(
    result: Result, question: Question, pair: list[Population], kind: str, level: float | None, band: str
) -> dict[str, np.ndarray]:
    draws, flags = _compared(result, question, pair, kind)
    null = float(kind == "ratio")
    greater = (draws > null).mean(axis=0) + (draws == null).mean(axis=0) / 2
    columns = summarise(draws, level, band, median=kind == "ratio")
    return question.axis | columns | {"prob_greater": greater, "extrapolated": flags}
