"""The coefficients' state in a chain, and the fixed quadratic that their proposals come from."""

from typing import NamedTuple

import numpy as np

from erlangsurv._compiler.jit import inline
from erlangsurv._compiler.memory import aligned_zeros, load, padded, store
from erlangsurv._compiler.references import some_bool
from erlangsurv._compiler.vectors import LANES
from erlangsurv._kinds.hazard.basis import Basis
from erlangsurv._kinds.hazard.mixture.likelihood import PassScratch, evaluate, new_scratch
from erlangsurv._kinds.hazard.mixture.spans import RowSpans
from erlangsurv._kinds.hazard.prior import DECAY, SIGMA_MEAN, TAU_CHANCES, TAUS, WIDE_SD
from erlangsurv._model.ranks import TERMS
from erlangsurv._sampling.state import Record
from erlangsurv._types import BoolArray, FloatArray, IntArray

# The rows of `Effects.vectors`. Those up to the prior's standard deviations are the state, and the next a proposal's.
COEFFICIENTS, GRADIENT, SD, NEW_COEFFICIENTS, NEW_GRADIENT, NEW_SD, MOMENTUM, FORCE = range(8)
_START_TAU = 0.08
_SCALARS = np.dtype(
    [
        ("value", "f8"),  # of `evaluate`, at the state
        ("sigma2", "f8"),
        ("leapfrog_steps", "f8"),  # leapfrog steps in a trajectory, on average
        ("batch", "f8"),  # blocks redrawn for one look at the likelihood, on average
        ("iteration", "i8"),
        ("turn", "i8"),  # iterations since the coefficients last moved
    ],
    align=True,
)


class PilotQuadratic(NamedTuple):
    """Minus the log likelihood's Hessian H at a pilot, and what each block's redraw needs of it.

    A block's coefficients are `axes` times w, where under the prior w is N(0, tau^2 I) and under H it is diagonal.
    """

    hessian: FloatArray
    axes: FloatArray  # (block, TERMS, TERMS)
    variances: FloatArray  # (block, TERMS, tau): of w, given tau
    log_chances: FloatArray  # (block, tau): the prior's, with the determinant of summing w out
    joint: int  # Hamiltonian steps move the first so many coefficients


class Effects(NamedTuple):
    spans: RowSpans
    quadratic: PilotQuadratic
    scratch: PassScratch
    scalars: Record
    vectors: FloatArray
    mass: FloatArray  # each piece's baseline hazard
    shrunk: BoolArray
    order: IntArray  # the blocks
    root: FloatArray  # scratch: a Cholesky factor
    small: FloatArray  # scratch for one block


def new_quadratic(hessian: FloatArray, columns: int, joint: int) -> PilotQuadratic:
    size = len(hessian)
    starts = range(columns, size, TERMS)
    blocks = np.array([hessian[at : at + TERMS, at : at + TERMS] for at in starts]).reshape(-1, TERMS, TERMS)
    values, vectors = np.linalg.eigh(blocks * DECAY * DECAY[:, None])
    gain = 1 + np.maximum(values, 0)[..., None] * TAUS**2
    square = aligned_zeros(size, padded(size))
    square[:, :size] = hessian
    axes = np.ascontiguousarray(DECAY[:, None] * vectors)
    return PilotQuadratic(square, axes, TAUS**2 / gain, np.log(TAU_CHANCES) - np.log(gain).sum(axis=1) / 2, joint)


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
    mass, order = aligned_zeros(len(spans.pieces)), np.arange(len(quadratic.axes))
    work = aligned_zeros(quadratic.joint, padded(quadratic.joint)), aligned_zeros(4, TAUS.size)
    return Effects(spans, quadratic, new_scratch(spans), scalars, vectors, mass, basis.shrunk.copy(), order, *work)


@inline
def copy_row(vectors: FloatArray, source: int, target: int) -> None:
    for j in range(0, vectors.shape[1], LANES):
        store(vectors, (target, j), load(vectors, (source, j)))


@inline
def propose_same(effects: Effects) -> None:
    for row in range(NEW_COEFFICIENTS):
        copy_row(effects.vectors, row, NEW_COEFFICIENTS + row)


@inline
def try_proposal(effects: Effects) -> float:
    """The proposal's log likelihood, under the baseline last spread."""
    vectors = effects.vectors
    return evaluate(
        effects.spans, effects.scratch, vectors[NEW_COEFFICIENTS], effects.mass, vectors[NEW_GRADIENT], some_bool(False)
    )


@inline
def keep_proposal(effects: Effects, value: float) -> None:
    effects.scalars.value = value
    for row in range(NEW_COEFFICIENTS):
        copy_row(effects.vectors, NEW_COEFFICIENTS + row, row)
