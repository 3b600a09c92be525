"""Moves on the scales of the coefficients' prior, which the samplers of both baselines make.

A block is a bend, a departure, or a period's own deviation: up to `TERMS` coefficients with one scale tau.
"""

import math
from typing import NamedTuple

import numpy as np

from erlangsurv._compiler.elementary import exp
from erlangsurv._compiler.jit import inline, step
from erlangsurv._compiler.memory import aligned_zeros, load, store
from erlangsurv._compiler.references import some_int
from erlangsurv._compiler.vectors import LANES, least, minimum, splat, total
from erlangsurv._kinds.hazard.prior import DECAY, LINEAR_DF, SIGMA_MEAN, SIGMA_SHAPE, TAUS
from erlangsurv._model.ranks import TERMS
from erlangsurv._sampling.chance import choose, gamma
from erlangsurv._sampling.stream import Stream, normal, uniform
from erlangsurv._types import BoolArray, FloatArray, IntArray

# The rows of a chain's `vectors`: the state, with the prior's standard deviations; a proposal; and two for work.
COEFFICIENTS, GRADIENT, SD, NEW_COEFFICIENTS, NEW_GRADIENT, NEW_SD, MOMENTUM, FORCE = range(8)
# The rows of `Blocks.work`.
_SLOPE, _PULL, _CHANCES, _DRAWN = range(4)


class Blocks(NamedTuple):
    """A block's coefficients are `axes` times w. Its prior is N(0, tau^2 I), and its information is diagonal."""

    start: IntArray
    size: IntArray
    axes: FloatArray  # (block, TERMS, TERMS)
    variances: FloatArray  # (block, TERMS, tau): of w, given tau
    log_chances: FloatArray  # (block, tau): the prior's, with the determinant of summing w out
    order: IntArray
    work: FloatArray

    def own_copy(self) -> "Blocks":
        """For another chain."""
        return self._replace(order=self.order.copy(), work=aligned_zeros(*self.work.shape))

    @property
    def members(self) -> IntArray:
        """The blocks' coefficients, in a row."""
        index, used = _indices(self.start, self.size)
        return index[used]

    def likely_sds(self, information: FloatArray, point: FloatArray, gradient: FloatArray) -> FloatArray:
        """The prior sds of the `members`, with each tau^2 at its mean given the other coefficients at `point`."""
        index, used = _indices(self.start, self.size)
        square = information[index[:, :, None], index[:, None]]
        slope = (gradient[index] + np.einsum("bij,bj->bi", square, point[index] * used)) * used
        pull = np.einsum("bed,be->bd", self.axes, slope)
        logs = self.log_chances + np.einsum("bdt,bd->bt", self.variances, pull**2) / 2
        chances = np.exp(logs - logs.max(axis=1, keepdims=True))
        return np.outer(np.sqrt(chances @ TAUS**2 / chances.sum(axis=1)), DECAY)[used]


def _indices(start: IntArray, size: IntArray) -> tuple[IntArray, BoolArray]:
    used = np.arange(TERMS) < size[:, None]
    return start[:, None] + np.arange(TERMS) * used, used


def new_blocks(information: FloatArray, start: IntArray, size: IntArray, chances: FloatArray) -> Blocks:
    """`chances` are (block, tau)."""
    index, used = _indices(start, size)
    square = information[index[:, :, None], index[:, None]] * DECAY * DECAY[:, None]
    values, vectors = np.linalg.eigh(square * (used[:, :, None] & used[:, None]))
    gain = 1 + np.maximum(values, 0)[..., None] * TAUS**2
    axes, log_chances = np.ascontiguousarray(DECAY[:, None] * vectors), np.log(chances) - np.log(gain).sum(axis=1) / 2
    return Blocks(start, size, axes, TAUS**2 / gain, log_chances, np.arange(start.size), aligned_zeros(4, TAUS.size))


@inline
def copy_row(vectors: FloatArray, source: int, target: int) -> None:
    for j in range(0, vectors.shape[1], LANES):
        store(vectors, (target, j), load(vectors, (source, j)))


@inline
def propose_same(vectors: FloatArray) -> None:
    for row in range(NEW_COEFFICIENTS):
        copy_row(vectors, row, NEW_COEFFICIENTS + row)


@inline
def keep_proposal(vectors: FloatArray) -> None:
    for row in range(NEW_COEFFICIENTS):
        copy_row(vectors, NEW_COEFFICIENTS + row, row)


@step
def draw_linear_scales(vectors: FloatArray, shrunk: IntArray, sigma2: float, rng: Stream) -> float:
    """Gibbs steps for the t prior as a mixture: each variance is IG(df / 2, df sigma^2 / 2), and sigma^2 is gamma.

    `shrunk` are the coefficients with that prior. Returns the new sigma^2.
    """
    shape, rate = SIGMA_SHAPE, SIGMA_SHAPE / SIGMA_MEAN
    for k in range(shrunk.size):
        squares = LINEAR_DF * sigma2 + vectors[COEFFICIENTS, shrunk[k]] ** 2
        variance = 0.5 * squares / gamma(rng, 0.5 * (LINEAR_DF + 1.0))
        vectors[SD, shrunk[k]] = math.sqrt(variance)
        shape, rate = shape + 0.5 * LINEAR_DF, rate + 0.5 * LINEAR_DF / variance
    return gamma(rng, shape) / rate


@step
def propose_blocks(blocks: Blocks, information: FloatArray, vectors: FloatArray, rng: Stream, count: int) -> float:
    """Redraw `count` blocks in turn, each with its tau, under the quadratic about the current state.

    A block's proposal is its prior times exp(quadratic) / Z. The way back takes the blocks in reverse, under the
    quadratic about the proposal. The priors cancel, so the log acceptance ratio is that of the likelihood, plus what
    this returns, plus what `way_back` returns once the proposal has its gradient.
    """
    order, log_ratio = blocks.order, 0.0
    old, new = some_int(COEFFICIENTS), some_int(NEW_COEFFICIENTS)
    propose_same(vectors)
    copy_row(vectors, GRADIENT, FORCE)
    for k in range(count):
        other = k + choose(rng, order.size - k)
        order[k], order[other] = order[other], order[k]
        log_ratio += _condition(blocks, information, vectors, order[k], old)
        _draw_block(blocks, vectors, rng, order[k])
        log_ratio -= _shift(blocks, information, vectors, order[k], old, new)
    return log_ratio


@step
def way_back(blocks: Blocks, information: FloatArray, vectors: FloatArray, count: int) -> float:
    old, new, log_ratio = some_int(COEFFICIENTS), some_int(NEW_COEFFICIENTS), 0.0
    copy_row(vectors, NEW_GRADIENT, FORCE)
    for k in range(count - 1, -1, -1):
        log_ratio -= _condition(blocks, information, vectors, blocks.order[k], new)
        log_ratio += _shift(blocks, information, vectors, blocks.order[k], new, old)
    return log_ratio


@step
def _condition(blocks: Blocks, information: FloatArray, vectors: FloatArray, block: int, now: int) -> float:
    """The quadratic in one block, given the gradient in `FORCE` at the row `now`. Returns log Z.

    Leaves in `work` its slope at 0, that slope along the block's axes, and each tau's chance.
    """
    work, at, size = blocks.work, blocks.start[block], blocks.size[block]
    for d in range(size):
        work[_SLOPE, d] = vectors[FORCE, at + d]
        for e in range(size):
            work[_SLOPE, d] += information[at + d, at + e] * vectors[now, at + e]
    for d in range(TERMS):
        work[_PULL, d] = 0.0
        for e in range(size):
            work[_PULL, d] += blocks.axes[block, e, d] * work[_SLOPE, e]
    lowest = splat(math.inf)
    for t in range(0, TAUS.size, LANES):
        logs = load(blocks.log_chances, (block, t))
        for d in range(TERMS):
            logs += load(blocks.variances, (block, d, t)) * (0.5 * work[_PULL, d] ** 2)
        store(work, (_CHANCES, t), logs)
        lowest = minimum(lowest, 0.0 - logs)
    peak, sums = -least(lowest), splat(0.0)
    for t in range(0, TAUS.size, LANES):
        store(work, (_CHANCES, t), exp(load(work, (_CHANCES, t)) - peak))
        sums += load(work, (_CHANCES, t))
    work[_DRAWN, TERMS] = total(sums)
    return peak + math.log(total(sums))


@inline
def _draw_block(blocks: Blocks, vectors: FloatArray, rng: Stream, block: int) -> None:
    work, at = blocks.work, blocks.start[block]
    t, left = 0, uniform(rng) * work[_DRAWN, TERMS]
    while t < TAUS.size - 1 and left > work[_CHANCES, t]:
        t, left = t + 1, left - work[_CHANCES, t]
    for d in range(TERMS):
        variance = blocks.variances[block, d, t]
        work[_DRAWN, d] = variance * work[_PULL, d] + math.sqrt(variance) * normal(rng)
    for d in range(blocks.size[block]):
        vectors[NEW_COEFFICIENTS, at + d], vectors[NEW_SD, at + d] = 0.0, TAUS[t] * DECAY[d]
        for e in range(TERMS):
            vectors[NEW_COEFFICIENTS, at + d] += blocks.axes[block, d, e] * work[_DRAWN, e]


@step
def _shift(blocks: Blocks, information: FloatArray, vectors: FloatArray, block: int, now: int, then: int) -> float:
    """Follow a block from one row to another in the gradient. Returns the block's quadratic at the second."""
    at, size, value = blocks.start[block], blocks.size[block], 0.0
    for d in range(size):
        value += blocks.work[_SLOPE, d] * vectors[then, at + d]
        for e in range(size):
            value -= 0.5 * vectors[then, at + d] * information[at + d, at + e] * vectors[then, at + e]
        change = vectors[then, at + d] - vectors[now, at + d]
        for j in range(0, vectors.shape[1], LANES):
            store(vectors, (FORCE, j), load(vectors, (FORCE, j)) - load(information, (at + d, j)) * change)
    return value
