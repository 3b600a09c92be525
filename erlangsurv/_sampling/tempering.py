"""Parallel tempering, in its non-reversible form (Syed and others, 2022).

A chain is a ladder of states. Each sees the likelihood to a lower power than the last, which is as if the
sample were smaller, and so crosses between modes that the posterior itself keeps apart.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from erlangsurv._jit import generic, inline
from erlangsurv._sampling.chance import accepts
from erlangsurv._sampling.state import Record
from erlangsurv._types import FloatArray, IntArray


class Ladder(NamedTuple):
    """Rung r holds `states[order[r]]` at the power `heats[r]`. Rung 0 is the posterior."""

    states: np.ndarray
    order: IntArray
    heats: FloatArray
    log_likelihood: FloatArray
    refused: FloatArray  # the summed chance of refusing each neighbouring pair's swap
    scans: IntArray  # one counter


@generic
def sweep(model: Any, rng: Generator, state: Record) -> Any:
    """Make every move on one state. Returns its log likelihood."""


def new_ladder(states: np.ndarray, heats: FloatArray) -> Ladder:
    rungs = len(states)
    return Ladder(states, np.arange(rungs), heats.copy(), np.zeros(rungs), np.zeros(rungs), np.zeros(1, np.int64))


@inline
def scan(model: Any, rng: Generator, ladder: Ladder) -> None:
    """Sweep each rung, then offer swaps to the even or the odd pairs in turn.

    A swap is accepted with (L_hotter / L_colder) to the power of the difference in heat.
    """
    order, heats, values = ladder.order, ladder.heats, ladder.log_likelihood
    for r in range(order.size):
        state = ladder.states[order[r]]
        state.heat = heats[r]
        values[order[r]] = sweep(model, rng, state)
    for r in range(ladder.scans[0] & 1, order.size - 1, 2):
        if accepts(rng, (heats[r] - heats[r + 1]) * (values[order[r + 1]] - values[order[r]])):
            order[r], order[r + 1] = order[r + 1], order[r]
        else:
            ladder.refused[r] += 1.0
    ladder.scans[0] += 1


def respace(ladder: Ladder) -> None:
    """Move the inner rungs so that all pairs refuse equally often, and start counting again."""
    if ladder.heats.size > 2:
        barrier = np.concatenate([[0.0], np.cumsum(ladder.refused[:-1] + 0.05 * ladder.refused.mean() + 1)])
        even = np.linspace(0, barrier[-1], barrier.size)
        ladder.heats[:] = np.exp(np.interp(even, barrier, np.log(ladder.heats)))
    ladder.refused[:] = 0
