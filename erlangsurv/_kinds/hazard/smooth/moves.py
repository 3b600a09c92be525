"""The moves of a chain on the smooth baseline. Each proposes under a quadratic, and accepts by the likelihood.

The quadratic is score . theta - theta . information theta / 2. With the prior's precision P added, its Hessian is
U^T U, which is factorised anew whenever the prior's scales have moved. Standard normal coefficients, which
nothing reads, fill the last vector.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from erlangsurv._compiler.jit import inline, kernel, step
from erlangsurv._compiler.memory import load, store
from erlangsurv._compiler.references import refer, some_int
from erlangsurv._compiler.vectors import LANES, splat
from erlangsurv._kinds.hazard.prior import PERIOD_CHANCES, TAUS
from erlangsurv._kinds.hazard.scale_moves import (
    COEFFICIENTS,
    FORCE,
    MOMENTUM,
    NEW_COEFFICIENTS,
    NEW_GRADIENT,
    NEW_SD,
    SD,
    Blocks,
    draw_linear_scales,
    keep_proposal,
    propose_blocks,
    propose_same,
    way_back,
)
from erlangsurv._kinds.hazard.smooth.frailty import draw_shares, variance_and_slope
from erlangsurv._kinds.hazard.smooth.likelihood import Likelihood, evaluate
from erlangsurv._kinds.hazard.smooth.prior import COMMON, OWN, SETTING_SHAPE, TRENDS
from erlangsurv._kinds.hazard.smooth.tiles import Scratch
from erlangsurv._kinds.hazard.smooth.triangles import Arrow, factorise_panel, multiply, solve, solve_transposed
from erlangsurv._sampling.chance import accepts, choose
from erlangsurv._sampling.stream import Stream, normal, uniform
from erlangsurv._types import FloatArray, IntArray

# Warm-up aims at these rates of acceptance, and changes the effort by this much, in logs, after each try.
_LEAP_RATE, _REDRAW_RATE, _ADAPTATION = 0.8, 0.6, 0.12
_MOST_LEAPS, _MOST_REDRAWS = 24.0, 4
# One trajectory in so many has far shorter steps, which frees a chain from where the likelihood is much steeper.
_CAUTIOUS = 16
# In standard deviations under the quadratic: the best for a random walk in one dimension.
_FRAILTY_STEP = 2.4
# The prior of a period's tau: its distribution function if it is not the least, and the log odds of that.
_LARGER_TAUS = np.cumsum(PERIOD_CHANCES[1:]) / PERIOD_CHANCES[1:].sum()
_LOG_ODDS = math.log(1 / PERIOD_CHANCES[0] - 1)

TALLY = np.dtype(
    [
        ("value", "f8"),  # the log likelihood
        ("sigma2", "f8"),
        ("leaps", "f8"),  # leapfrog steps in a trajectory, on average
        ("batch", "f8"),  # blocks redrawn for one look at the likelihood, on average
        ("sweep", "i8"),
        ("evaluations", "i8"),
        ("accepted", "i8", 3),
    ],
    align=True,
)


class SettingTable(NamedTuple):
    """The settings of the curves' prior. But for the first two, arrays have an axis for the common and own curves."""

    family: IntArray
    precisions: FloatArray  # (family, coefficient, coefficient): of g, with zeros for a, b and c
    inverse_variances: FloatArray  # (role, setting, 1 + TRENDS)
    log_priors: FloatArray  # (role, setting): the prior's chance, with its determinants
    log_proposals: FloatArray  # (role, setting): the table's chance
    cumulative: FloatArray  # (role, setting): the table's distribution function


class Frequencies(NamedTuple):
    """Each move is made in every so many sweeps, or never for 0.

    A chain that is still running after `patience` sweeps may be held by a setting that the table underrates. It then
    changes its setting in every sweep, and half of the time to a neighbour.
    """

    scales: int = 1
    settings: int = 1
    leap: int = 1
    patience: int = 1100
    switches: bool = True  # whether periods are switched, at the rates in `ChainState`


class ChainState(NamedTuple):
    likelihood: Likelihood
    scratch: Scratch
    information: FloatArray
    score: FloatArray
    settings: SettingTable
    switches: FloatArray  # (period,): the cumulative chance that a sweep tries to switch it
    blocks: Blocks
    shrunk: IntArray
    arrow: Arrow
    joint: int  # Hamiltonian steps move the first so many coefficients, a whole number of vectors
    carried: int  # and a change of setting so many: the baseline's, and as many more as fill a vector
    tally: Any
    setting: IntArray  # (current or proposed, role)
    vectors: FloatArray
    roots: FloatArray  # (current or proposed, row, column)
    frailty: float  # the normal score of the frailty's variance, at the quadratic's point


@kernel
def run(
    state: ChainState, rng: Stream, every: Frequencies, sweeps: int, thin: int, adapt: bool, kept: FloatArray
) -> None:
    """Keep the coefficients and their prior's sds and settings after every `thin` sweeps, while `kept` has room."""
    chain = refer(state)
    _start(chain)
    for sweep in range(sweeps):
        _sweep(chain, rng, every, adapt)
        if (sweep + 1) % thin == 0 and sweep // thin < kept.shape[0]:
            _record(chain, kept[sweep // thin])


@step
def _start(state: ChainState) -> None:
    if state.tally.evaluations == 0:
        propose_same(state.vectors)
        _keep(state, _try(state))
        _factorise(state, some_int(0), some_int(0), state.joint)


@step
def _record(state: ChainState, kept: FloatArray) -> None:
    size = kept.shape[1]
    for i in range(size):
        kept[0, i] = state.vectors[COEFFICIENTS, i]
    if kept.shape[0] > 1:
        for i in range(size):
            kept[1, i] = state.vectors[SD, i]
        kept[1, COMMON], kept[1, OWN] = state.setting[0, COMMON], state.setting[0, OWN]


@step
def _sweep(state: ChainState, rng: Stream, every: Frequencies, adapt: bool) -> None:
    tally, likelihood, stale = state.tally, state.likelihood, state.joint
    if likelihood.clusters.intervals:
        propose_same(state.vectors)
        _try(state)
        draw_shares(likelihood.clusters, state.scratch, state.vectors[COEFFICIENTS, likelihood.effects - 1], rng)
        _keep(state, _try(state))
    if every.switches and state.switches.size and switch_period(state, rng):
        stale = _curves(state)
        _factorise(state, some_int(0), stale, state.carried)
    late = tally.sweep >= every.patience
    if every.settings and (late or tally.sweep % every.settings == 0):
        role = tally.sweep % 2 if likelihood.common else COMMON
        if change_setting(state, rng, role, late and tally.sweep % 4 >= 2):
            tally.accepted[0], stale = tally.accepted[0] + 1, 0
    if every.scales and tally.sweep % every.scales == 0 and state.shrunk.size + state.blocks.start.size:
        tally.sigma2 = draw_linear_scales(state.vectors, state.shrunk, tally.sigma2, rng)
        stale = min(stale, _curves(state))
        _redraw_blocks(state, rng, adapt)
    _factorise(state, some_int(0), stale, state.joint)
    if every.leap and tally.sweep % every.leap == 0:
        cautious = tally.sweep // every.leap % _CAUTIOUS == 1
        angle = 0.5 * math.pi * (0.03 ** uniform(rng) if cautious else 0.9 + 0.2 * uniform(rng))
        accepted = leap(state, rng, int(tally.leaps + uniform(rng)), angle)
        tally.accepted[2] += accepted
        if adapt and not cautious:
            tally.leaps = min(max(tally.leaps * math.exp(_ADAPTATION * (_LEAP_RATE - accepted)), 1.0), _MOST_LEAPS)
    if every.leap and likelihood.clusters.events.size:
        shift_frailty(state, rng)
    tally.sweep += 1


@inline
def _redraw_blocks(state: ChainState, rng: Stream, adapt: bool) -> None:
    tally, blocks = state.tally, state.blocks.start.size
    for _ in range(min(math.ceil(0.5 * blocks / tally.batch), _MOST_REDRAWS)):
        count = min(int(tally.batch + uniform(rng)), blocks)
        log_ratio = propose_blocks(state.blocks, state.information, state.vectors, rng, count)
        value = _try(state)
        accepted = accepts(
            rng, log_ratio + value - tally.value + way_back(state.blocks, state.information, state.vectors, count)
        )
        if accepted:
            _keep(state, value)
        tally.accepted[1] += accepted
        if adapt:
            tally.batch = min(max(tally.batch * math.exp(2.0 * _ADAPTATION * (accepted - _REDRAW_RATE)), 1.0), blocks)


@step
def _try(state: ChainState) -> float:
    state.tally.evaluations += 1
    return evaluate(state.likelihood, state.scratch, state.vectors[NEW_COEFFICIENTS], state.vectors[NEW_GRADIENT])


@inline
def _keep(state: ChainState, value: float) -> None:
    state.tally.value = value
    keep_proposal(state.vectors)


@inline
def _curves(state: ChainState) -> int:
    """The number of coefficients in all the curves."""
    return state.likelihood.common + state.arrow.width


@step
def _factorise(state: ChainState, which: int, start: int, size: int) -> None:
    """The leading corner of U from the row `start` on, under the current (0) or the proposed (1) settings."""
    settings, root, width = state.settings, state.roots[which], state.arrow.width
    for first in range(start, size, LANES):
        for k in range(first, first + LANES):
            for j in range(first, size, LANES):
                store(root, (k, j), load(state.information, (k, j)))
        if first < _curves(state):
            role, at = OWN if first < state.likelihood.common else COMMON, first // width * width
            setting = state.setting[which, role]
            family, scales = settings.family[setting], settings.inverse_variances[role, setting]
            for k in range(first, first + LANES):
                for j in range(first, at + width, LANES):
                    prior = load(settings.precisions, (family, k - at, j - at)) * scales[0]
                    store(root, (k, j), load(root, (k, j)) + prior)
            for k in range(max(first, at + width - TRENDS), first + LANES):
                root[k, k] += scales[1 + k - (at + width - TRENDS)]
        else:
            for k in range(first, first + LANES):
                root[k, k] += 1.0 / state.vectors[NEW_SD if which else SD, k] ** 2
        factorise_panel(root, state.arrow, first, size)


@step
def _prior_force(state: ChainState, which: int, source: int, size: int) -> float:
    """Put -P theta in `FORCE`, for the first `size` coefficients in the row `source`. Returns theta . P theta / 2."""
    settings, vectors, width = state.settings, state.vectors, state.arrow.width
    for at in range(0, _curves(state), width):
        role = OWN if at < state.likelihood.common else COMMON
        setting = state.setting[which, role]
        family, scales = settings.family[setting], settings.inverse_variances[role, setting]
        for j in range(0, width, LANES):
            pull = splat(0.0)
            for k in range(width - TRENDS):
                pull -= load(settings.precisions, (family, k, j)) * vectors[source, at + k]
            store(vectors, (FORCE, at + j), pull * scales[0])
        for k in range(TRENDS):
            vectors[FORCE, at + width - TRENDS + k] = -scales[1 + k] * vectors[source, at + width - TRENDS + k]
    for k in range(_curves(state), size):
        vectors[FORCE, k] = -vectors[source, k] / vectors[NEW_SD if which else SD, k] ** 2
    energy = 0.0
    for k in range(size):
        energy -= 0.5 * vectors[FORCE, k] * vectors[source, k]
    return energy


@step
def leap(state: ChainState, rng: Stream, steps: int, angle: float) -> bool:
    """Hamiltonian steps with U^T U as the mass. Accept by the change in energy.

    A kick of tan(h / 2), a drift of sin(h) and the kick again turn a normal posterior by exactly h, so only its
    departure from normal costs acceptance. The steps turn it by `angle` in all.
    """
    vectors, size, root = state.vectors, state.joint, state.roots[0]
    propose_same(vectors)
    log_ratio, value = -state.tally.value, state.tally.value
    for i in range(size):
        vectors[MOMENTUM, i] = normal(rng)
        log_ratio += 0.5 * vectors[MOMENTUM, i] ** 2
    kick, drift = math.tan(0.5 * angle / steps), math.sin(angle / steps)
    for k in range(steps + 1):
        energy = _prior_force(state, some_int(0), some_int(NEW_COEFFICIENTS), size)
        log_ratio += energy * (int(k == 0) - int(k == steps))
        for i in range(size):
            vectors[FORCE, i] += vectors[NEW_GRADIENT, i]
        solve_transposed(root, vectors[FORCE], state.arrow, size)
        for i in range(size):
            vectors[MOMENTUM, i] += (2.0 if 0 < k < steps else 1.0) * kick * vectors[FORCE, i]
            vectors[FORCE, i] = drift * vectors[MOMENTUM, i]
        if k < steps:
            solve(root, vectors[FORCE], state.arrow, size)
            for i in range(size):
                vectors[NEW_COEFFICIENTS, i] += vectors[FORCE, i]
            value = _try(state)
    for i in range(size):
        log_ratio -= 0.5 * vectors[MOMENTUM, i] ** 2
    if not accepts(rng, log_ratio + value):
        return False
    _keep(state, value)
    return True


@step
def shift_frailty(state: ChainState, rng: Stream) -> None:
    """A long random step in the frailty's score, which takes the other coefficients along their regression on v.

    The posterior is a ridge that is nearly straight in v, and so bent in the score, and flat towards v = 0. The
    shift is a shear, which keeps volume. Accept by the ratio of the posteriors.
    """
    vectors, size, at, ridge = state.vectors, state.joint, state.likelihood.effects - 1, state.vectors[MOMENTUM]
    for i in range(ridge.size):
        ridge[i] = 1.0 if i == at else 0.0
    solve_transposed(state.roots[0], ridge, state.arrow, size)
    solve(state.roots[0], ridge, state.arrow, size)
    old = vectors[COEFFICIENTS, at]
    new = old + _FRAILTY_STEP * math.sqrt(ridge[at]) * normal(rng)
    change = (variance_and_slope(new)[0] - variance_and_slope(old)[0]) / variance_and_slope(state.frailty)[1]
    propose_same(vectors)
    for i in range(size):
        vectors[NEW_COEFFICIENTS, i] += ridge[i] / ridge[at] * change
    vectors[NEW_COEFFICIENTS, at] = new
    log_ratio = _prior_force(state, some_int(0), some_int(COEFFICIENTS), size)
    log_ratio -= _prior_force(state, some_int(0), some_int(NEW_COEFFICIENTS), size)
    value = _try(state)
    if accepts(rng, log_ratio + value - state.tally.value):
        _keep(state, value)


@step
def change_setting(state: ChainState, rng: Stream, role: int, nearby: bool) -> bool:
    """Propose a setting from the table, or a `nearby` one symmetrically."""
    settings = state.settings
    _propose_same_prior(state)
    now = state.setting[0, role]
    then = _neighbour(now, rng) if nearby else _draw_from(settings.cumulative[role], uniform(rng))
    state.setting[1, role], log_ratio = then, settings.log_priors[role, then] - settings.log_priors[role, now]
    if not nearby:
        log_ratio += settings.log_proposals[role, now] - settings.log_proposals[role, then]
    return _carry(state, rng, log_ratio)


@step
def switch_period(state: ChainState, rng: Stream) -> bool:
    """Propose the least tau for a period's deviation, or if it has that, one of the others by their prior chances.

    A spike can be a period's own or the curve's. Redrawing the deviation alone seldom hands it from one to the other.
    """
    share = uniform(rng)
    if share >= state.switches[-1]:
        return False
    _propose_same_prior(state)
    place = _curves(state) + _draw_from(state.switches, share)
    old = state.vectors[SD, place]
    new = TAUS[0] if old > TAUS[0] else TAUS[1 + _draw_from(_LARGER_TAUS, uniform(rng))]
    state.vectors[NEW_SD, place] = new
    return _carry(state, rng, math.log(old / new) + (_LOG_ODDS if new > old else -_LOG_ODDS))


@inline
def _propose_same_prior(state: ChainState) -> None:
    propose_same(state.vectors)
    state.setting[1, COMMON], state.setting[1, OWN] = state.setting[0, COMMON], state.setting[0, OWN]


@step
def _carry(state: ChainState, rng: Stream, log_ratio: float) -> bool:
    """Carry the baseline to the same place in its normal approximation under the proposed prior.

    Given the other coefficients, that has the mean m = U^-1 U^-T s. The move keeps U (theta - m), so its Jacobian is
    det U / det U'. Accept with that times the ratio of the posteriors. `log_ratio` has the proposal's part of the
    ratio, and that of the priors' chances and determinants.
    """
    vectors, size, arrow = state.vectors, state.carried, state.arrow
    _factorise(state, some_int(1), some_int(0), size)
    old, new, moved = state.roots[0], state.roots[1], vectors[MOMENTUM]
    multiply(old, vectors[COEFFICIENTS], moved, arrow, size)
    for which in range(2):
        _conditional_score(state, size)
        solve_transposed(state.roots[which], vectors[FORCE], arrow, size)
        for k in range(size):
            moved[k] += (2 * which - 1) * vectors[FORCE, k]
    solve(new, moved, arrow, size)
    for first in range(0, size, LANES):
        ratio = 1.0
        for k in range(first, min(first + LANES, size)):
            vectors[NEW_COEFFICIENTS, k], ratio = moved[k], ratio * old[k, k] / new[k, k]
        log_ratio += math.log(ratio)
    log_ratio += _prior_force(state, some_int(0), some_int(COEFFICIENTS), size)
    log_ratio -= _prior_force(state, some_int(1), some_int(NEW_COEFFICIENTS), size)
    value = _try(state)
    if not accepts(rng, log_ratio + value - state.tally.value):
        return False
    _keep(state, value)
    state.setting[0, COMMON], state.setting[0, OWN] = state.setting[1, COMMON], state.setting[1, OWN]
    return True


@inline
def _conditional_score(state: ChainState, size: int) -> None:
    """Put in `FORCE` the quadratic's score in the first `size` coefficients, given the others."""
    for j in range(0, size, LANES):
        score = load(state.score, j)
        for k in range(size, state.information.shape[0]):
            score -= load(state.information, (k, j)) * state.vectors[COEFFICIENTS, k]
        store(state.vectors, (FORCE, j), score)


@inline
def _neighbour(setting: int, rng: Stream) -> int:
    """One step either way in one of the setting's parts, whose values form a ring."""
    part, stride = choose(rng, SETTING_SHAPE.size), 1
    for later in range(part + 1, SETTING_SHAPE.size):
        stride *= SETTING_SHAPE[later]
    place = setting // stride % SETTING_SHAPE[part]
    return setting + stride * ((place + 2 * choose(rng, 2) - 1) % SETTING_SHAPE[part] - place)


@inline
def _draw_from(cumulative: FloatArray, share: float) -> int:
    low, high = 0, cumulative.size - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if cumulative[middle] <= share else (low, middle)
    return low
