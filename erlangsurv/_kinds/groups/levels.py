"""Atoms with a fine scale in place of theta.

The fine scales are fixed, so their tables are made once, and no move on theta touches them. An atom whose shape
would be past the end of its level's table has the next coarser scale instead.
"""

import math

import numpy as np
from scipy.special import gammainc, gammaln

from erlangsurv._compiler.jit import inline
from erlangsurv._compiler.references import some_int
from erlangsurv._model.hyperparameters import FINE_SHARE
from erlangsurv._sampling.state import Record
from erlangsurv._sampling.stream import Stream, uniform
from erlangsurv._sampling.table import DEPTH, TINY
from erlangsurv._types import FloatArray, IntArray

_ROWS = np.arange(DEPTH)[:, None]
_LOG_FACTORIALS = gammaln(_ROWS + 1)


@inline
def draw_level(rng: Stream, prior: Record) -> int:
    share = uniform(rng) / FINE_SHARE
    return 1 + int(share * (prior.scales - 1)) if share < 1.0 else 0


@inline
def level_chance(prior: Record, level: int) -> float:
    return FINE_SHARE / (prior.scales - 1) if level else 1.0 - FINE_SHARE


@inline
def scale_of(prior: Record, state: Record, g: int, i: int) -> float:
    return prior.fine[g, state.level[g, i]] if state.level[g, i] else state.theta[g]


@inline
def fine_reach(prior: Record, g: int) -> float:
    """What M theta is to the other atoms: those beyond it are placed there, or with a cure never have the event."""
    return 0.5 * (prior.support[g, 0] + prior.support[g, 1])


@inline
def fine_bin(prior: Record, g: int, phi: float, level: int) -> tuple[int, int]:
    """The level that an atom comes to have, and its shape there, less 1."""
    phi, used = min(phi, fine_reach(prior, g)), some_int(level)
    while used > 1 and phi >= (DEPTH - 1) * prior.fine[g, used]:
        used -= 1
    return used, int(phi / prior.fine[g, used])


def fine_table(terms: FloatArray, edges: IntArray, scale: float, unit: float) -> FloatArray:
    """One group's table on one scale, for its terms between four edges. A density is for each `unit` of time."""
    (lower, upper, _, blend), (exact, lasting) = terms[:, edges[0] : edges[3]], edges[1:3] - edges[0]
    chances = _poisson(lower / scale)
    table = np.cumsum(chances, axis=0)
    known = table * blend
    table[:, :exact] = (chances[:, :exact] / scale + known[:, :exact]) * unit
    # An interval is the difference of whichever tails are the smaller.
    later, before = _poisson(upper[lasting:] / scale), table[:, lasting:]
    ended = _ended(later, upper[lasting:] / scale) - _ended(chances[:, lasting:], lower[lasting:] / scale)
    table[:, lasting:] = np.where(before < 0.5, before - np.cumsum(later, axis=0), ended) + known[:, lasting:]
    return np.maximum(table, TINY)


def _poisson(rates: FloatArray) -> FloatArray:
    logs = _ROWS * np.log(np.maximum(rates, 1e-300)) - rates - _LOG_FACTORIALS
    return np.exp(np.maximum(logs, math.log(TINY) + 60))


def _ended(chances: FloatArray, rates: FloatArray) -> FloatArray:
    """The distribution function of each shape."""
    return np.cumsum(np.vstack([gammainc(DEPTH, rates), chances[:0:-1]]), axis=0)[::-1]
