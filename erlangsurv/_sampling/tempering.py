"""Parallel tempering, with the likelihood flattened in two ways.

With many rows theta has sharp, separated modes. A chain is then a ladder of states. Each rung sees the
likelihood to a lower power than the last, as if the sample were smaller. That alone does not bridge modes that
need different numbers of atoms, so the upper rungs also carry a penalty on log theta, which piles up in warm-up
wherever they stay (well-tempered metadynamics: Barducci, Bussi and Parrinello, 2008). Rung 0 is the posterior.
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


class Ladder(NamedTuple):
    """Rung r holds `states[order[r]]`, and raises the likelihood to the power `heats[r]`."""

    states: np.ndarray
    order: IntArray
    heats: FloatArray
    log_likelihood: FloatArray  # by state
    scans: IntArray  # one counter


def new_ladder(heats: FloatArray) -> Ladder:
    rungs = heats.size
    return Ladder(np.zeros(rungs, STATE), np.arange(rungs), heats, np.zeros(rungs), np.zeros(1, np.int64))


def new_penalty(rungs: int, groups: int) -> FloatArray:
    return np.zeros((rungs, groups, _CELLS))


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
        height = 0.5 * math.exp(-penalty[state.rung, g, centre] * math.sqrt(groups) / 1.5)
        for at in range(max(centre - reach, 0), min(centre + reach, _CELLS)):
            penalty[state.rung, g, at] += height * (1.0 - abs(at - centre) / reach)


@step
def exchange(rng: Stream, ladder: Ladder, penalty: FloatArray, longest: FloatArray) -> None:
    """Offer swaps to the even pairs of rungs, or the odd, in turn (Syed and others, 2022).

    Accept with the ratio of the two rungs' densities after the swap to those before it.
    """
    order, heats, values = ladder.order, ladder.heats, ladder.log_likelihood
    for r in range(ladder.scans[0] & 1, order.size - 1, 2):
        log_ratio = (heats[r] - heats[r + 1]) * (values[order[r + 1]] - values[order[r]])
        for g in range(penalty.shape[1]):
            low = cell(longest[g], ladder.states[order[r]].theta[g])
            high = cell(longest[g], ladder.states[order[r + 1]].theta[g])
            log_ratio += penalty[r, g, low] - penalty[r, g, high] + penalty[r + 1, g, high] - penalty[r + 1, g, low]
        if accepts(rng, log_ratio):
            order[r], order[r + 1] = order[r + 1], order[r]
    ladder.scans[0] += 1
