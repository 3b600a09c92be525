"""Moves on the coefficients and their scales, given the baseline. Each returns whether it was accepted."""

import math

from erlangsurv._compiler.elementary import exp
from erlangsurv._compiler.jit import inline, step
from erlangsurv._compiler.memory import load, store
from erlangsurv._compiler.references import some_int
from erlangsurv._compiler.vectors import LANES, least, minimum, splat, total
from erlangsurv._kinds.hazard.mixture.effects import (
    COEFFICIENTS,
    FORCE,
    GRADIENT,
    MOMENTUM,
    NEW_COEFFICIENTS,
    NEW_GRADIENT,
    NEW_SD,
    SD,
    Effects,
    copy_row,
    keep_proposal,
    propose_same,
    try_proposal,
)
from erlangsurv._kinds.hazard.mixture.triangles import factorise, solve, solve_transposed
from erlangsurv._kinds.hazard.prior import DECAY, LINEAR_DF, SIGMA_MEAN, SIGMA_SHAPE, TAUS
from erlangsurv._model.ranks import TERMS
from erlangsurv._sampling.chance import accepts, choose, gamma
from erlangsurv._sampling.stream import Stream, normal, uniform

# The rows of `Effects.small`.
_SLOPE, _PULL, _CHANCES, _DRAWN = range(4)


@step
def draw_linear_scales(effects: Effects, rng: Stream) -> None:
    """Gibbs steps for the t prior as a mixture: each variance is IG(df / 2, df sigma^2 / 2), and sigma^2 is gamma."""
    shape, rate, vectors = SIGMA_SHAPE, SIGMA_SHAPE / SIGMA_MEAN, effects.vectors
    for c in range(effects.shrunk.size):
        if effects.shrunk[c]:
            squares = LINEAR_DF * effects.scalars.sigma2 + vectors[COEFFICIENTS, c] ** 2
            variance = 0.5 * squares / gamma(rng, 0.5 * (LINEAR_DF + 1.0))
            vectors[SD, c] = math.sqrt(variance)
            shape, rate = shape + 0.5 * LINEAR_DF, rate + 0.5 * LINEAR_DF / variance
    effects.scalars.sigma2 = gamma(rng, shape) / rate


@step
def hamiltonian_step(effects: Effects, rng: Stream, steps: int, angle: float) -> bool:
    """Hamiltonian steps, with the quadratic plus the prior's precision as the mass. Accept by the change in energy.

    A kick of tan(h / 2), a drift of sin(h) and the kick again turn a normal posterior by exactly h, so only its
    departure from normal costs acceptance. The steps turn it by `angle` in all.
    """
    vectors, size, root = effects.vectors, effects.quadratic.joint, effects.root
    propose_same(effects)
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
    keep_proposal(effects, value)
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
    """Redraw some bends and departures in turn, each with its tau, under the quadratic about the current state.

    A block's proposal is its prior times exp(quadratic) / Z. The way back takes the blocks in reverse, under the
    quadratic about the proposal. The priors cancel: accept with LR times the ratio of the exp(quadratic) / Z.
    """
    vectors, order, log_ratio = effects.vectors, effects.order, 0.0
    old, new = some_int(COEFFICIENTS), some_int(NEW_COEFFICIENTS)
    propose_same(effects)
    copy_row(vectors, GRADIENT, FORCE)
    for k in range(count):
        other = k + choose(rng, order.size - k)
        order[k], order[other] = order[other], order[k]
        log_ratio += _condition(effects, order[k], old)
        _draw_block(effects, rng, order[k])
        log_ratio -= _shift(effects, order[k], old, new)
    value = try_proposal(effects)
    copy_row(vectors, NEW_GRADIENT, FORCE)
    for k in range(count - 1, -1, -1):
        log_ratio -= _condition(effects, order[k], new)
        log_ratio += _shift(effects, order[k], new, old)
    if not accepts(rng, log_ratio + value - effects.scalars.value):
        return False
    keep_proposal(effects, value)
    return True


@step
def _condition(effects: Effects, block: int, now: int) -> float:
    """The quadratic in one block, given the gradient in `FORCE` at the row `now`. Returns log Z.

    Leaves in `small` its slope at 0, that slope along the block's axes, and each tau's chance.
    """
    quadratic, small, at = effects.quadratic, effects.small, effects.shrunk.size + TERMS * block
    for d in range(TERMS):
        small[_SLOPE, d] = effects.vectors[FORCE, at + d]
        for e in range(TERMS):
            small[_SLOPE, d] += quadratic.hessian[at + d, at + e] * effects.vectors[now, at + e]
    for d in range(TERMS):
        small[_PULL, d] = 0.0
        for e in range(TERMS):
            small[_PULL, d] += quadratic.axes[block, e, d] * small[_SLOPE, e]
    lowest = splat(math.inf)
    for t in range(0, TAUS.size, LANES):
        logs = load(quadratic.log_chances, (block, t))
        for d in range(TERMS):
            logs += load(quadratic.variances, (block, d, t)) * (0.5 * small[_PULL, d] ** 2)
        store(small, (_CHANCES, t), logs)
        lowest = minimum(lowest, 0.0 - logs)
    peak, sums = -least(lowest), splat(0.0)
    for t in range(0, TAUS.size, LANES):
        store(small, (_CHANCES, t), exp(load(small, (_CHANCES, t)) - peak))
        sums += load(small, (_CHANCES, t))
    small[_DRAWN, TERMS] = total(sums)
    return peak + math.log(total(sums))


@inline
def _draw_block(effects: Effects, rng: Stream, block: int) -> None:
    quadratic, small, at = effects.quadratic, effects.small, effects.shrunk.size + TERMS * block
    t, left = 0, uniform(rng) * small[_DRAWN, TERMS]
    while t < TAUS.size - 1 and left > small[_CHANCES, t]:
        t, left = t + 1, left - small[_CHANCES, t]
    for d in range(TERMS):
        variance = quadratic.variances[block, d, t]
        small[_DRAWN, d] = variance * small[_PULL, d] + math.sqrt(variance) * normal(rng)
    for d in range(TERMS):
        effects.vectors[NEW_COEFFICIENTS, at + d], effects.vectors[NEW_SD, at + d] = 0.0, TAUS[t] * DECAY[d]
        for e in range(TERMS):
            effects.vectors[NEW_COEFFICIENTS, at + d] += quadratic.axes[block, d, e] * small[_DRAWN, e]


@step
def _shift(effects: Effects, block: int, now: int, then: int) -> float:
    """Follow a block from one row to another in the gradient. Returns the block's quadratic at the second."""
    vectors, hessian, at, value = effects.vectors, effects.quadratic.hessian, effects.shrunk.size + TERMS * block, 0.0
    for d in range(TERMS):
        value += effects.small[_SLOPE, d] * vectors[then, at + d]
        for e in range(TERMS):
            value -= 0.5 * vectors[then, at + d] * hessian[at + d, at + e] * vectors[then, at + e]
        change = vectors[then, at + d] - vectors[now, at + d]
        for j in range(0, vectors.shape[1], LANES):
            store(vectors, (FORCE, j), load(vectors, (FORCE, j)) - load(hessian, (at + d, j)) * change)
    return value
