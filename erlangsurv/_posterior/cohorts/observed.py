"""The cohort as it was observed: at each time, the fitted hazard averaged over the rows then at risk.

This is the model's counterpart of Kaplan-Meier. It follows covariates as they change, and subjects as they enter.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from erlangsurv._input.observations import Observations, event_quantiles
from erlangsurv._model.grids import cell_of
from erlangsurv._model.pieces import join_pieces
from erlangsurv._posterior.cohorts.averages import evenly_spaced
from erlangsurv._posterior.frailties import mean_frailties
from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.populations import Population
from erlangsurv._posterior.protocols import Model
from erlangsurv._posterior.quadrature import Numeric
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.sums import Summed
from erlangsurv._types import BoolArray, FloatArray, IntArray

# Time is cut into cells at so many quantiles of the events, and at so many even steps.
_QUANTILES, _STEPS = 40, 20
# In a cell, a few rows are computed in every draw. Many, in a few draws, correct those for being a sample.
_FEW_ROWS, _MANY_ROWS, _FEW_DRAWS = 100, 5000, 8


def changing_variables(data: Observations) -> list[str]:
    """The covariates, and the strata, that differ between some subject's rows."""
    if data.digest is not None:
        return list(data.digest.changing)
    if data.covariates is None or data.subject is None:
        return []
    first = data.first_rows[data.subject]
    columns: dict[str, np.ndarray] = {name: variable.values for name, variable in data.covariates.variables.items()}
    columns |= {data.strata_name: data.group} if data.strata_name else {}
    return [name for name, values in columns.items() if (values != values[first]).any()]


def has_late_rows(data: Observations) -> bool:
    """Whether a regression's subjects enter late or change, so that those at risk are not those who started."""
    return data.covariates is not None and bool(join_pieces(data, data.covariates.design)[0].entry.any())


def as_observed(result: Result, who: Population, group: int | None = None) -> Population:
    """`who`, with the lifetimes of the rows that were at risk: all of them, or those of one group."""
    data = result.data
    rows = np.ones(len(data), dtype=bool)
    if group is not None and data.covariates is not None and data.group_name is not None:
        rows = data.covariates.variables[data.group_name].values == group
    whole = result.all_causes
    rivals = result.rivals or [whole]
    parts = [_of_rows(replace(each, excess=result.excess), rows) for each in rivals]
    ending = [part for part, each in zip(parts, rivals, strict=True) if not each.data.repeating]
    event_free = Summed(ending or parts, whole.fitted_data.follow_up)
    own = event_free if result.cause is None else parts[[each.cause for each in rivals].index(result.cause)]
    return who._replace(lifetimes=own, event_free=event_free, subjects=who.subjects._replace(start=0.0))


@dataclass(eq=False)
class _Stepwise(Numeric):
    """A hazard of `rates` (draw, cell) between the `edges`, and none after the last."""

    edges: FloatArray
    rates: FloatArray
    span: float

    def log_survival(self, times: FloatArray) -> FloatArray:
        totals = np.cumsum(np.pad(self.rates * np.diff(self.edges), ((0, 0), (1, 0))), axis=1)
        times = np.minimum(times, self.edges[-1])
        return -self._in_cell(totals, times) - self._in_cell(self.rates, times) * (
            times - self.edges[self._cell(times)]
        )

    def log_hazard(self, times: FloatArray) -> FloatArray:
        return np.log(self._in_cell(self.rates, times) * (times <= self.edges[-1]) + 1e-300)

    def _cell(self, times: FloatArray) -> IntArray:
        return np.minimum(cell_of(self.edges, times), self.edges.size - 2)

    def _in_cell(self, table: FloatArray, times: FloatArray) -> FloatArray:
        return np.take_along_axis(table, np.broadcast_to(self._cell(times), (len(table), times.shape[-1])), axis=1)


def _of_rows(result: Result, rows: BoolArray) -> Lifetimes:
    data, model = result.fitted_data, result.model
    data = replace(data, people=None) if result.excess else data
    end = data.last_seen[rows].max()
    cuts = [event_quantiles(data, np.linspace(0, 1, _QUANTILES + 1)), np.linspace(0, end, _STEPS + 1)]
    edges = np.unique(np.minimum(np.append(np.concatenate(cuts), data.origin), end))
    frailty = mean_frailties(result)[data.cluster] if data.has_frailty else np.ones(len(data))
    rates = _rates(model, data, frailty, rows, edges, _FEW_ROWS)
    if rows.sum() > _FEW_ROWS:
        draws = np.linspace(0, len(model) - 1, _FEW_DRAWS).astype(np.int64)
        closer = _rates(model.take(draws), data, frailty, rows, edges, _MANY_ROWS)
        rates *= closer.mean(axis=0) / (rates[draws].mean(axis=0) + 1e-300)
    return _Stepwise(edges, rates, end)


def _rates(
    model: Model, data: Observations, frailty: FloatArray, rows: BoolArray, edges: FloatArray, most: int
) -> FloatArray:
    """(draw, cell): the events expected of at most so many rows in each cell, over their time at risk in it."""
    exit_time, chosen, shares = data.midpoint, [], []
    for start, stop in pairwise(edges):
        length = np.minimum(exit_time, stop) - np.maximum(data.entry, start)
        at_risk = np.flatnonzero(rows & (length > 1e-9 * stop))
        sample, exposure = evenly_spaced(data.weight[at_risk] * length[at_risk], most)
        chosen.append(at_risk[sample])
        shares.append(exposure / (exposure.sum() * length[chosen[-1]]))
    index, share = np.concatenate(chosen), np.concatenate(shares)
    share *= frailty[index]
    cell = np.repeat(np.arange(len(chosen)), [each.size for each in chosen])
    entry, leave = np.maximum(data.entry[index], edges[cell]), np.minimum(exit_time[index], edges[cell + 1])
    expected = -model.log_likelihood(_event_free(data, index, entry, leave), np.arange(index.size))
    return np.maximum(np.stack([np.bincount(cell, share * draw, len(chosen)) for draw in expected]), 0.0)


def _event_free(data: Observations, rows: IntArray, entry: FloatArray, leave: FloatArray) -> Observations:
    """These rows, censored at `leave`. Their log likelihood is minus their cumulative hazard since `entry`."""
    assert data.covariates is not None
    columns: dict[str, Any] = {name: values[rows] for name, values in data.columns.items()}
    columns |= {"entry": entry, "lower": leave, "upper": np.full(rows.size, np.inf), "subject": None}
    return replace(
        data, **columns, covariates=data.covariates.take(rows), people=data.people and data.people.take(rows)
    )
