"""The mixtures themselves: their large components, and new times drawn from them."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import gammaincc, gammainccinv

from erlangsurv._input.arguments import whole_number
from erlangsurv._model.regression import mixtures_at
from erlangsurv._posterior.lifetimes import Averaged, Lifetimes, Single
from erlangsurv._posterior.populations import populations
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.tables import labelled
from erlangsurv._types import FloatArray, IntArray


def components_table(result: Result, draws: Any, threshold: float, newdata: Any) -> pd.DataFrame:
    count = len(result.draws)
    if draws is None:
        draws = np.unique(np.linspace(0, count - 1, 5).astype(int)[1:4])
    chosen = np.array([whole_number("draws", index, 0, count - 1) for index in np.atleast_1d(draws)], dtype=np.int64)
    labels, everyone = populations(result, newdata)
    parts = []
    for g, who in enumerate(everyone):
        theta, offsets, shape, weight = who.single().mixtures.take(chosen)
        rows = np.repeat(np.arange(chosen.size), np.diff(offsets))
        table = pd.DataFrame({"draw": chosen[rows], "shape": shape, "theta": theta[rows], "weight": weight})
        table = table.groupby([rows, "draw", "shape", "theta"]).sum().reset_index(level=[1, 2, 3])
        table = table[table["weight"] > threshold].reset_index(drop=True)
        table["time"] = result.scale.inverse((table["shape"] * table["theta"]).to_numpy())
        parts.append(labelled(labels.iloc[[g]], table, result))
    return pd.concat(parts, ignore_index=True)


def sample_table(result: Result, n: int, rng: Generator, newdata: Any) -> pd.DataFrame:
    labels, everyone = populations(result, newdata)
    times = [_predictive(result, who.lifetimes, n, rng) for who in everyone]
    return labelled(labels, pd.DataFrame({"time": np.concatenate(times)}), result)


def _predictive(result: Result, lifetimes: Lifetimes, n: int, rng: Generator) -> FloatArray:
    """Each time comes from a draw of its own, so that it carries the posterior's uncertainty too."""
    draws, origin = rng.integers(len(result.draws), size=n), result.data.origin
    if isinstance(lifetimes, Single):
        return _times_beyond(lifetimes, draws, origin, rng)[0]
    assert isinstance(lifetimes, Averaged)
    times, waiting = np.empty(n), np.arange(n)
    while waiting.size:
        rows, reached = rng.choice(lifetimes.share.size, waiting.size, p=lifetimes.share), np.empty(waiting.size)
        for row in np.unique(rows):
            mine = waiting[rows == row]
            one = Single(mixtures_at(result.draws.take(draws[mine]), lifetimes.design[row]), result.scale)
            times[mine], reached[rows == row] = _times_beyond(one, np.arange(mine.size), origin, rng)
        # A subject counts in proportion to the chance of reaching the origin.
        waiting = waiting[rng.random(waiting.size) > reached]
    return times


def _times_beyond(single: Single, draws: IntArray, origin: float, rng: Generator) -> tuple[FloatArray, FloatArray]:
    """One time from each of these draws, given that it exceeds `origin`, and the chance that it does."""
    theta, offsets, shape, weight = single.mixtures
    owner = np.repeat(np.arange(theta.size), np.diff(offsets))
    tail = gammaincc(shape, single.scale.forward(np.array(origin)) / theta[owner])
    reached = np.add.reduceat(weight * tail, offsets[:-1])
    share = np.cumsum(weight * tail / reached[owner])
    item = np.clip(np.searchsorted(share, draws + rng.random(draws.size)), offsets[draws], offsets[draws + 1] - 1)
    z = theta[draws] * gammainccinv(shape[item], tail[item] * (1 - rng.random(draws.size)))
    return single.scale.inverse(z), reached[draws]
