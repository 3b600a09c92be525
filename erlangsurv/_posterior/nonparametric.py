"""The nonparametric estimate that suits the data: Kaplan-Meier's, with entry if any, or Turnbull's.

Every fit is checked against it. Lifelines takes longer to import than a fit takes to run, and its Turnbull
estimate has neither entry nor weights, so these are computed here. The tests compare them with lifelines and R.
"""

from typing import NamedTuple

import numpy as np

from erlangsurv._distinct import distinct_rows
from erlangsurv._input.observations import Observations
from erlangsurv._model.rounding import Rounding
from erlangsurv._types import FloatArray

_MOST_ENDS = 150


class Steps(NamedTuple):
    """A survival curve that falls somewhere from `starts[i]` to `times[i]`, to `survival[i]`.

    `variance` is Greenwood's, of its log. Turnbull's estimate has none.
    """

    name: str
    starts: FloatArray
    times: FloatArray
    survival: FloatArray
    variance: FloatArray | None

    def at(self, times: FloatArray) -> FloatArray:
        return np.append(1.0, self.survival)[np.searchsorted(self.times, times, side="right")]

    def before(self, times: FloatArray) -> FloatArray:
        """The value just before any fall that these times lie in or at."""
        return np.append(1.0, self.survival)[np.searchsorted(self.times, times, side="left")]


def has_intervals(data: Observations) -> bool:
    return bool((~data.exact & ~data.right_censored).any())


def at_risk(data: Observations, times: FloatArray) -> FloatArray:
    """The weight of those who entered before each time, or at 0, and had not left."""

    def below(values: FloatArray) -> FloatArray:
        order = np.argsort(values)
        return np.append(0.0, np.cumsum(data.weight[order]))[np.searchsorted(values[order], times)]

    entered = below(np.where(data.entry > 0, data.entry, -1.0)) if data.entry.any() else data.weight.sum()
    return np.maximum(entered - below(data.midpoint), 0.0)


def steady_start(data: Observations) -> float:
    """With delayed entry, when enough are at risk for Kaplan-Meier to mean something: ten, or half the most."""
    entries = np.unique(data.entry)
    risk = at_risk(data, np.nextafter(entries, np.inf))
    return float(entries[np.argmax(risk >= min(10, risk.max() / 2))])


def estimate(data: Observations, start: float = 0.0) -> Steps:
    """For one sample, given survival to `start`."""
    return turnbull(data, data.weight[None], start)[0] if has_intervals(data) else kaplan_meier(data, start)


def outline(data: Observations, rounding: Rounding) -> tuple[str, FloatArray, FloatArray]:
    """The estimate's name, and the corners of a line that draws it.

    Turnbull's slopes across each of its intervals, and a life table across each period.
    """
    data = rounding.life_table(data)
    steps = estimate(data)
    if not rounding.as_recorded and steps.variance is not None:
        steps = steps._replace(starts=np.maximum(steps.times - rounding.unit, data.entry.min()))
    keep = np.unique(np.linspace(0, steps.times.size - 1, min(steps.times.size, 2000)).astype(int))
    corners = np.column_stack([steps.starts, steps.times])[keep].ravel()
    times = np.concatenate([[data.entry.min()], corners, [data.follow_up]])
    return rounding.method(steps.name), times, np.repeat(np.append(1.0, steps.survival[keep]), 2)


def kaplan_meier(data: Observations, start: float = 0.0) -> Steps:
    events = data.exact & ((data.lower > start) | (start == 0))
    times, index = np.unique(data.lower[events], return_inverse=True)
    deaths = np.bincount(index, data.weight[events], minlength=times.size)
    risk = np.maximum(at_risk(data, times), deaths)
    left = risk - deaths
    variance = np.cumsum(np.divide(deaths, risk * left, out=np.zeros(times.size), where=left > 1e-9))
    return Steps("Kaplan-Meier", times, times, np.cumprod(left / risk), variance)


def aalen_johansen(data: Observations, times: FloatArray) -> tuple[FloatArray, FloatArray]:
    """(cause, time): each cause's cumulative incidence, and its standard error by the delta method."""
    assert data.cause is not None
    steps, ended = kaplan_meier(data), data.exact
    when, size = np.searchsorted(steps.times, data.lower[ended]), steps.times.size
    deaths = np.stack(
        [np.bincount(when, (data.weight * (data.cause == k))[ended], size) for k in range(len(data.causes))]
    )
    every, before = deaths.sum(axis=0), np.append(1.0, steps.survival)[:-1]
    risk = np.maximum(at_risk(data, steps.times), every)
    curve, last = np.cumsum(before * deaths / risk, axis=1), np.searchsorted(steps.times, times, side="right")

    def upto(values: FloatArray) -> FloatArray:
        return np.pad(np.cumsum(np.broadcast_to(values, deaths.shape), axis=1), ((0, 0), (1, 0)))[:, last]

    shared = np.divide(every, risk * (risk - every), out=np.zeros(size), where=risk - every > 1e-9)
    cross, now = before * deaths / risk**2, np.pad(curve, ((0, 0), (1, 0)))[:, last]
    variance = (
        now**2 * upto(shared) - 2 * now * upto(curve * shared + cross) + upto(curve * (curve * shared + 2 * cross))
    )
    return now, np.sqrt(np.maximum(variance + upto(before * cross * (risk - deaths) / risk), 0.0))


def turnbull(data: Observations, weights: FloatArray, start: float = 0.0, iterations: int = 2000) -> list[Steps]:
    """One estimate for each row of `weights`, by EM on the hazards of Turnbull's innermost intervals.

    With more than `_MOST_ENDS` distinct times, rows are widened to a grid of that many.
    """
    lower, upper, entry = _on_grid(
        np.where(data.exact, np.nextafter(data.lower, -1), data.lower), data.upper, data.entry
    )
    kept, index = distinct_rows(np.column_stack([lower, upper, entry]))
    counts = np.stack([np.bincount(index, row) for row in weights])
    lower, upper, entry = lower[kept], upper[kept], entry[kept]
    ends = np.unique(np.concatenate([upper, entry[entry > 0], [np.inf]]))
    opens = np.unique(lower)
    starts = opens[np.maximum(np.searchsorted(opens, ends) - 1, 0)]
    inner = (starts < ends) & (starts >= np.append(-np.inf, ends[:-1]))
    starts, ends = starts[inner], ends[inner]
    first, last = np.searchsorted(starts, lower), np.searchsorted(ends, upper, side="right")
    size, enters = ends.size, np.searchsorted(ends, np.where(entry > 0, entry, -1.0), side="right")
    shift = np.arange(len(counts))[:, None] * (size + 1)

    def running(places: np.ndarray, values: np.ndarray) -> np.ndarray:
        sums = np.bincount((places + shift).ravel(), values.ravel(), len(counts) * (size + 1))
        return np.cumsum(sums.reshape(-1, size + 1), axis=1)[:, :size]

    entered, hazard = running(enters, counts), np.tile(1 / np.arange(size, 0, -1.0), (len(counts), 1))
    for _ in range(iterations):
        survival = np.cumprod(np.column_stack([np.ones(len(counts)), 1 - np.minimum(hazard, 1 - 1e-6)]), axis=1)
        ratio = counts / np.maximum(survival[:, first] - survival[:, last], 1e-300)
        deaths = np.maximum(running(first, ratio) - running(last, ratio), 0.0) * -np.diff(survival, axis=1)
        hazard, previous = deaths / np.maximum(entered - np.cumsum(deaths, axis=1) + deaths, deaths + 1e-300), hazard
        if np.abs(hazard - previous).max() < 1e-7:
            break
    shown = np.isfinite(ends) & ((ends > start) | (start == 0))
    return [Steps("Turnbull", starts[shown], ends[shown], np.cumprod(1 - row[shown]), None) for row in hazard]


def _on_grid(lower: FloatArray, upper: FloatArray, entry: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    bounds = np.unique(np.concatenate([lower, upper[np.isfinite(upper)], entry]))
    if bounds.size <= 2 * _MOST_ENDS:
        return lower, upper, entry
    grid = np.append(np.unique(bounds[np.linspace(0, bounds.size - 1, _MOST_ENDS).astype(int)]), np.inf)
    lower, entry = (grid[np.searchsorted(grid, values, side="right") - 1] for values in (lower, entry))
    return lower, grid[np.searchsorted(grid, upper)], entry
