"""Moves on the coefficients and their scales, given the baseline. Each returns whether it was accepted."""

import math

from erlangsurv._compiler.jit import inline, step
from erlangsurv._compiler.memory import load, store
from erlangsurv._compiler.vectors import LANES
from erlangsurv._kinds.hazard.mixture.effects import Effects, accept_proposal, try_proposal
from erlangsurv._kinds.hazard.mixture.triangles import factorise, solve, solve_transposed
from erlangsurv._kinds.hazard.scale_moves import (
    FORCE,
    MOMENTUM,
    NEW_COEFFICIENTS,
    NEW_GRADIENT,
    SD,
    propose_blocks,
    propose_same,
    way_back,
)
from erlangsurv._sampling.chance import accepts
from erlangsurv._sampling.stream import Stream, normal


@step
def hamiltonian_step(effects: Effects, rng: Stream, steps: int, angle: float) -> bool:
    """Hamiltonian steps, with the quadratic plus the prior's precision as the mass. Accept by the change in energy.

    A kick of tan(h / 2), a drift of sin(h) and the kick again turn a normal posterior by exactly h, so only its
    departure from normal costs acceptance. The steps turn it by `angle` in all.
    """
    vectors, size, root = effects.vectors, effects.quadratic.joint, effects.root
    propose_same(vectors)
    for i in range(size):
        for j in range(i // LANES * LANES, size, LANES):
            store(root, (i, j), load(effects.quadratic.hessian, (i, j)))
        root[i, i] += 1.0 / vectors[SD, i] ** 2
        vectors[MOMENTUM, i] = normal(rng)
    factorise(root, size)
    value, kick, drift = effects.scalars.value, math.tan(0.5 * angle / steps), math.sin(angle / steps)
    log_ratio = _energy(effects) - value
    for k in range(steps + 1):
        for i in range(size):
            vectors[FORCE, i] = vectors[NEW_GRADIENT, i] - vectors[NEW_COEFFICIENTS, i] / vectors[SD, i] ** 2
        solve_transposed(root, vectors[FORCE], size)
        for i in range(size):
            vectors[MOMENTUM, i] += (2.0 if 0 < k < steps else 1.0) * kick * vectors[FORCE, i]
            vectors[FORCE, i] = drift * vectors[MOMENTUM, i]
        if k < steps:
            solve(root, vectors[FORCE], size)
            for i in range(size):
                vectors[NEW_COEFFICIENTS, i] += vectors[FORCE, i]
            value = try_proposal(effects)
    if not accepts(rng, log_ratio + value - _energy(effects)):
        return False
    accept_proposal(effects, value)
    return True


@inline
def _energy(effects: Effects) -> float:
    """The proposal's, less its likelihood."""
    vectors, squares = effects.vectors, 0.0
    for i in range(effects.quadratic.joint):
        squares += vectors[MOMENTUM, i] ** 2 + (vectors[NEW_COEFFICIENTS, i] / vectors[SD, i]) ** 2
    return 0.5 * squares


@step
def redraw_blocks(effects: Effects, rng: Stream, count: int) -> bool:
    """Redraw some bends and departures, each with its tau. `propose_blocks` gives the acceptance ratio."""
    blocks, hessian = effects.quadratic.blocks, effects.quadratic.hessian
    log_ratio = propose_blocks(blocks, hessian, effects.vectors, rng, count)
    value = try_proposal(effects)
    log_ratio += way_back(blocks, hessian, effects.vectors, count)
    if not accepts(rng, log_ratio + value - effects.scalars.value):
        return False
    accept_proposal(effects, value)
    return True
