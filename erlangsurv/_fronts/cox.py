"""Cox's model with Efron's ties, and the Schoenfeld test, in which a weight counts as that many rows.

Lifelines takes a weighted row as one tied event, leaves weights out of its test, and warns in ways that cannot be
silenced safely among threads. The tests compare these with its answers for the rows written out.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from erlangsurv._errors import DataError
from erlangsurv._input.observations import Observations
from erlangsurv._posterior.nonparametric import kaplan_meier
from erlangsurv._types import FloatArray

# Efron takes tied events out of the risk set one by one. Beyond this many, they go in equal batches.
_MOST_TIES = 200


class Partial(NamedTuple):
    """The partial likelihood at some slopes. Each time with events has their weight, and their summed residuals."""

    value: float
    information: FloatArray
    times: FloatArray
    deaths: FloatArray
    residuals: FloatArray


def maximise(data: Observations, design: FloatArray, strata: np.ndarray) -> tuple[FloatArray, Partial]:
    """Newton's method, with steps halved until they gain."""
    samples = [np.flatnonzero(strata == g) for g in np.unique(strata[data.exact])]

    def at(slopes: FloatArray) -> Partial:
        value, information, *rest = zip(*(_partial(data, rows, design[rows], slopes) for rows in samples), strict=True)
        return Partial(sum(value), np.sum(information, axis=0), *map(np.concatenate, rest))

    slopes = np.zeros(design.shape[1])
    with np.errstate(all="ignore"):
        here = at(slopes)
        for _ in range(100):
            score = here.residuals.sum(axis=0)
            if not np.isfinite(here.information).all() or np.linalg.cond(here.information) > 1e14:
                break
            step = np.linalg.solve(here.information, score)
            if abs(step @ score) < 1e-9:
                return slopes + step, at(slopes + step)
            for _ in range(30):
                there = at(slopes + step)
                if here.value - 1e-12 * abs(here.value) <= there.value < np.inf:
                    break
                step /= 2
            slopes, here = slopes + step, there
    raise DataError("There is no Cox model to compare with: its fit did not converge.")


def _partial(data: Observations, rows: np.ndarray, design: FloatArray, slopes: FloatArray) -> Partial:
    weight, died, linear = data.weight[rows], data.exact[rows], design @ slopes
    linear -= linear.max()
    risk, times = weight * np.exp(linear), np.unique(data.lower[rows][died])
    # A row is at risk at the times from `first` up to, but not at, `stop`.
    first = np.where(data.entry[rows] > 0, np.searchsorted(times, data.entry[rows], side="right"), 0)
    stop = np.searchsorted(times, data.lower[rows], side="right")
    when, terms = stop[died] - 1, np.column_stack([np.ones(rows.size), design])

    def sums(places: np.ndarray, values: FloatArray) -> FloatArray:
        return np.column_stack([np.bincount(places, column, times.size + 1) for column in values.T])

    weighted = terms * risk[:, None]
    at_risk = np.cumsum((sums(stop, weighted) - sums(first, weighted))[::-1], axis=0)[::-1][1:]
    tied, seen = sums(when, weighted[died]), sums(when, terms[died] * weight[died, None])[:-1]
    deaths = seen[:, 0]
    count = np.clip(np.round(deaths), 1, _MOST_TIES).astype(np.int64)
    owner, starts = np.repeat(np.arange(times.size), count), np.cumsum(count) - count
    gone = (np.arange(owner.size) - starts[owner] + 0.5) / count[owner]
    gone -= 0.5 / np.where(count < _MOST_TIES, count, deaths)[owner]
    left, size = at_risk[owner] - gone[:, None] * tied[owner], (deaths / count)[owner]
    means = left[:, 1:] / left[:, :1]
    baseline = np.append(0.0, np.cumsum(np.add.reduceat(size / left[:, 0], starts)))
    expected = baseline[stop] - baseline[first]
    expected[died] -= np.add.reduceat(size * gone / left[:, 0], starts)[when]
    return Partial(
        float(weight[died] @ linear[died] - size @ np.log(left[:, 0])),
        (design.T * (risk * expected)) @ design - (means.T * size) @ means,
        times,
        deaths,
        seen[:, 1:] - np.add.reduceat(means * size[:, None], starts),
    )


def schoenfeld_p(data: Observations, fitted: Partial) -> FloatArray:
    """Grambsch and Therneau's test of each term's scaled residuals against Kaplan-Meier's scale of time."""
    variance, scale = np.linalg.inv(fitted.information), kaplan_meier(data).at(fitted.times)
    scale = scale - np.average(scale, weights=fitted.deaths)
    spread = np.average(scale**2, weights=fitted.deaths)
    if spread < 1e-20:
        return np.full(len(variance), np.nan)
    return chdtrc(1, (scale @ fitted.residuals @ variance) ** 2 / (np.diag(variance) * spread))
