"""The state of a chain, and its prior, as numpy records.

A record reaches a compiled function as one pointer, where a tuple of arrays costs seven words for each array.
That matters when a move takes 50 nanoseconds. The price is that sizes are fixed at the stated limits.
"""

import math
from typing import Any

import numpy as np

from erlangsurv._compiler.jit import inline, step
from erlangsurv._compiler.vectors import LANES
from erlangsurv._limits import MAX_ATOMS, MAX_COEFFICIENTS, MAX_GROUPS, MAX_SCALES
from erlangsurv._model.hyperparameters import Hyperparameters

# One element of a structured array, whose fields numba reads as attributes.
Record = Any
WIDTH = max(MAX_GROUPS, MAX_COEFFICIENTS)
_VECTOR, _MATRIX = (WIDTH,), (WIDTH, WIDTH)
# A vector may reach past the last atom.
_ROOM = MAX_ATOMS + 2 * LANES

STATE = np.dtype(
    [
        ("size", "i8"),  # the number of atoms
        ("alpha", "f8"),
        ("replica", "i8"),  # its place in parallel tempering: 0 for the posterior
        ("inverse_temperature", "f8"),  # the power of the likelihood: 1 for the posterior
        ("cap", "f8"),  # atoms that are this heavy cannot be picked
        ("mass", "f8"),  # of those that can
        ("theta", "f8", _VECTOR),  # by group; in a regression, the coefficients of log theta
        ("place", "f8", _VECTOR),  # where M lies in its range, as a uniform on (0, 1)
        ("location", "f8", _VECTOR),  # zeta, or mu
        ("root", "f8", _MATRIX),  # the lower Cholesky factor of Sigma
        ("precision", "f8", _MATRIX),  # the inverse of Sigma
        ("weight", "f8", (_ROOM,)),  # sums to 1
        ("atom", "f8", (WIDTH, _ROOM)),  # (coordinate, atom): phi, or in a regression beta
        ("levelled", "i8"),  # 1 if there are several scales; otherwise every level stays 0
        ("level", "i1", (WIDTH, MAX_ATOMS)),  # 0 for an atom that has theta as its scale
    ],
    align=True,
)

PRIOR = np.dtype(
    [
        ("width", "i8"),  # coordinates of an atom
        ("dust", "f8"),  # stick-breaking stops at this remainder, which becomes one last atom
        ("rows", "f8"),  # the weighted number of observations, which sets the finest step sizes
        ("sigma_df", "f8"),
        ("cure", "i8"),
        ("scales", "i8"),
        ("fine", "f8", (WIDTH, MAX_SCALES)),  # each level's scale, from level 1 on
        ("alpha", "f8", (2,)),
        ("zeta", "f8", (2,)),
        ("theta", "f8", (WIDTH, 2)),
        ("support", "f8", (WIDTH, 2)),
        ("mu_mean", "f8", _VECTOR),
        ("mu_precision", "f8", _MATRIX),
        ("sigma", "f8", _MATRIX),
        ("vectors", "f8", (4, WIDTH)),  # scratch
        ("matrices", "f8", (3, WIDTH, WIDTH)),  # scratch
    ],
    align=True,
)


def prior_record(prior: Hyperparameters, rows: float) -> Record:
    record = np.zeros(1, PRIOR)[0]
    width = len(prior.mu_mean)
    record["width"], record["rows"], record["sigma_df"] = width, rows, prior.sigma_df
    record["dust"] = min(1e-5, 0.01 / max(rows, 1.0))
    record["alpha"], record["zeta"], record["cure"] = prior.alpha, prior.zeta, prior.cure
    record["theta"][: len(prior.theta)] = prior.theta
    record["scales"], record["fine"][: len(prior.fine), 1 : prior.scales] = prior.scales, prior.fine
    record["support"][: len(prior.support)] = prior.support
    record["mu_mean"][:width] = prior.mu_mean
    record["mu_precision"][:width, :width] = np.linalg.inv(prior.mu_cov)
    record["sigma"][:width, :width] = prior.sigma
    return record


def set_sigma(state: Record, sigma: np.ndarray) -> None:
    width = len(sigma)
    state["root"][:width, :width] = np.linalg.cholesky(sigma)
    state["precision"][:width, :width] = np.linalg.inv(sigma)


@inline
def copy_atom(source: Record, i: int, target: Record, j: int, width: int) -> None:
    target.weight[j] = source.weight[i]
    for d in range(width):
        target.atom[d, j] = source.atom[d, i]
    for d in range(width * source.levelled):
        target.level[d, j] = source.level[d, i]


@step
def copy_parameters(source: Record, target: Record, width: int) -> None:
    """Everything but the atoms."""
    target.alpha, target.replica, target.inverse_temperature = source.alpha, source.replica, source.inverse_temperature
    target.levelled = source.levelled
    for d in range(width):
        target.theta[d], target.place[d], target.location[d] = source.theta[d], source.place[d], source.location[d]
        for e in range(width):
            target.root[d, e], target.precision[d, e] = source.root[d, e], source.precision[d, e]


@step
def copy_state(source: Record, target: Record, width: int) -> None:
    copy_parameters(source, target, width)
    target.size = source.size
    for i in range(source.size):
        target.weight[i] = source.weight[i]
    for d in range(width):
        for i in range(source.size):
            target.atom[d, i] = source.atom[d, i]
    for d in range(width * source.levelled):
        for i in range(source.size):
            target.level[d, i] = source.level[d, i]


@inline
def components(prior: Record, g: int, theta: float, place: float) -> int:
    """M, from its place in the range that theta gives it. Carried this way, p(M | theta) drops out."""
    low, high = math.ceil(prior.support[g, 0] / theta), math.ceil(prior.support[g, 1] / theta)
    return low + int(place * (high - low + 1))
