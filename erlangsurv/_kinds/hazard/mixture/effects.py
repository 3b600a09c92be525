"""The coefficients' state in a chain, and the fixed quadratic that their proposals come from."""

from typing import NamedTuple

import numpy as np

from erlangsurv._compiler.jit import inline
from erlangsurv._compiler.memory import aligned_zeros, padded
from erlangsurv._compiler.references import some_bool
from erlangsurv._kinds.hazard.basis import Basis
from erlangsurv._kinds.hazard.mixture.likelihood import PassScratch, evaluate, new_scratch
from erlangsurv._kinds.hazard.mixture.spans import RowSpans
from erlangsurv._kinds.hazard.prior import DECAY, SIGMA_MEAN, TAU_CHANCES, TAUS, WIDE_SD
from erlangsurv._kinds.hazard.scale_moves import (
    COEFFICIENTS,
    NEW_COEFFICIENTS,
    NEW_GRADIENT,
    SD,
    Blocks,
    keep_proposal,
    new_blocks,
)
from erlangsurv._model.ranks import TERMS
from erlangsurv._sampling.state import Record
from erlangsurv._types import FloatArray, IntArray

_START_TAU = 0.08
_SCALARS = np.dtype(
    [
        ("value", "f8"),  # of `evaluate`, at the state
        ("sigma2", "f8"),
        ("leapfrog_steps", "f8"),  # leapfrog steps in a trajectory, on average
        ("batch", "f8"),  # blocks redrawn for one look at the likelihood, on average
        ("iteration", "i8"),
    ],
    align=True,
)


class PilotQuadratic(NamedTuple):
    """Minus the log likelihood's Hessian at a pilot, and what the redraws of bends and departures need of it."""

    hessian: FloatArray
    blocks: Blocks
    joint: int  # Hamiltonian steps move the first so many coefficients


class Effects(NamedTuple):
    spans: RowSpans
    quadratic: PilotQuadratic
    scratch: PassScratch
    scalars: Record
    vectors: FloatArray
    mass: FloatArray  # each piece's baseline hazard
    shrunk: IntArray  # the coefficients that have the t prior
    root: FloatArray  # scratch: a Cholesky factor


def new_quadratic(hessian: FloatArray, columns: int, joint: int) -> PilotQuadratic:
    size = len(hessian)
    starts, square = np.arange(columns, size, TERMS), aligned_zeros(size, padded(size))
    square[:, :size] = hessian
    blocks = new_blocks(hessian, starts, np.full(starts.size, TERMS), np.tile(TAU_CHANCES, (starts.size, 1)))
    return PilotQuadratic(square, blocks, joint)


def start_sd(basis: Basis, coefficients: FloatArray) -> FloatArray:
    """The prior's usual standard deviations, or larger ones where the coefficients are large."""
    linear = np.where(basis.shrunk, np.sqrt(2 * SIGMA_MEAN), WIDE_SD)
    sizes = np.sqrt(np.mean((coefficients[linear.size :].reshape(-1, TERMS) / DECAY) ** 2, axis=1))
    taus = TAUS[np.minimum(np.searchsorted(TAUS, np.maximum(1.5 * sizes, _START_TAU)), TAUS.size - 1)]
    return np.append(linear, np.outer(taus, DECAY))


def new_effects(spans: RowSpans, basis: Basis, quadratic: PilotQuadratic, coefficients: FloatArray) -> Effects:
    scalars, vectors = np.zeros(1, _SCALARS)[0], aligned_zeros(8, padded(basis.size))
    scalars["sigma2"], scalars["leapfrog_steps"], scalars["batch"] = SIGMA_MEAN, 2.0, 6.0
    vectors[COEFFICIENTS, : basis.size], vectors[SD, : basis.size] = coefficients, start_sd(basis, coefficients)
    mass, root = aligned_zeros(len(spans.pieces)), aligned_zeros(quadratic.joint, padded(quadratic.joint))
    quadratic = quadratic._replace(blocks=quadratic.blocks.own_copy())
    return Effects(spans, quadratic, new_scratch(spans), scalars, vectors, mass, np.flatnonzero(basis.shrunk), root)


@inline
def try_proposal(effects: Effects) -> float:
    """The proposal's log likelihood, under the baseline last spread."""
    vectors = effects.vectors
    return evaluate(
        effects.spans, effects.scratch, vectors[NEW_COEFFICIENTS], effects.mass, vectors[NEW_GRADIENT], some_bool(False)
    )


@inline
def accept_proposal(effects: Effects, value: float) -> None:
    effects.scalars.value = value
    keep_proposal(effects.vectors)
