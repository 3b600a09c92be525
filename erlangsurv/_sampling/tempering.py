"""Parallel tempering, with the likelihood flattened in two ways.

With many rows theta has sharp, separated modes. A chain then holds several replicas of its state. Each sees the
likelihood to a lower power than the last, as if the sample were smaller. That alone does not bridge modes that need
different numbers of atoms, so the tempered replicas also carry a penalty on log theta, which piles up in warm-up
wherever they stay (well-tempered metadynamics: Barducci, Bussi and Parrinello, 2008). Replica 0 is the posterior.
"""

import math
from typing import NamedTuple

import numpy as np

from erlangsurv._compiler.jit import inline, step
from erlangsurv._sampling.chance import accepts
from erlangsurv._sampling.state import STATE, Record
from erlangsurv._sampling.stream import Stream
from erlangsurv._types import FloatArray, IntArray

# The penalty's grid runs over log(last time / theta), from -1.5 to past the limit.
_CELLS, _SPACING, _START = 2048, 0.004, -1.5


class Replicas(NamedTuple):
    """Replica r holds `states[order[r]]`, and raises the likelihood to the power `inverse_temperatures[r]`."""

    states: np.ndarray
    order: IntArray
    inverse_temperatures: FloatArray
    log_likelihood: FloatArray  # by state
    scans: IntArray  # one counter


def new_replicas(inverse_temperatures: FloatArray) -> Replicas:
    count = inverse_temperatures.size
    return Replicas(
        np.zeros(count, STATE), np.arange(count), inverse_temperatures, np.zeros(count), np.zeros(1, np.int64)
    )


def new_penalty(replicas: int, groups: int) -> FloatArray:
    return np.zeros((replicas, groups, _CELLS))


@inline
def cell(longest: float, theta: float) -> int:
    return int(min(max((math.log(longest / theta + 1e-300) - _START) / _SPACING, 0.0), _CELLS - 1.0))


@step
def deposit(penalty: FloatArray, longest: FloatArray, state: Record, rows: float) -> None:
    """Add a small bump at each group's theta, lower where much has piled up already."""
    groups = penalty.shape[1]
    reach = 3 if rows > 1e5 * groups else 5
    for g in range(groups):
        centre = cell(longest[g], state.theta[g])
        height = 0.5 * math.exp(-penalty[state.replica, g, centre] * math.sqrt(groups) / 1.5)
        for at in range(max(centre - reach, 0), min(centre + reach, _CELLS)):
            penalty[state.replica, g, at] += height * (1.0 - abs(at - centre) / reach)


@step
def exchange(rng: Stream, replicas: Replicas, penalty: FloatArray, longest: FloatArray) -> None:
    """Offer swaps to the even pairs of replicas, or the odd, in turn (Syed and others, 2022).

    Accept with the ratio of the two replicas' densities after the swap to those before it.
    """
    order, inverse_temperatures, values = replicas.order, replicas.inverse_temperatures, replicas.log_likelihood
    for r in range(replicas.scans[0] & 1, order.size - 1, 2):
        log_ratio = (inverse_temperatures[r] - inverse_temperatures[r + 1]) * (values[order[r + 1]] - values[order[r]])
        for g in range(penalty.shape[1]):
            low = cell(longest[g], replicas.states[order[r]].theta[g])
            high = cell(longest[g], replicas.states[order[r + 1]].theta[g])
            log_ratio += penalty[r, g, low] - penalty[r, g, high] + penalty[r + 1, g, high] - penalty[r + 1, g, low]
        if accepts(rng, log_ratio):
            order[r], order[r + 1] = order[r + 1], order[r]
    replicas.scans[0] += 1
