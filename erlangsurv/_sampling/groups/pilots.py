"""Choosing the power of time, by short pilot chains.

A power's score is the mean log likelihood of the user's times under the posterior tempered by 1 / log n, which
estimates the log evidence (Watanabe's WBIC, 2013). The pilots have a fixed seed, so the choice depends on the
data alone.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.random import SFC64, Generator

from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._model.timescale import TimeScale
from erlangsurv._sampling.groups.chain import GroupsChain, plain_gear, tempered_gear
from erlangsurv._sampling.groups.problem import Problem
from erlangsurv._sampling.terms import NO_TERMS
from erlangsurv._sampling.workers import Workers

_LOWER, _HIGHER = (0.75, 0.5, 1 / 3, 0.25, 0.125), (1.5, 2.0, 3.0, 4.0, 6.0, 8.0)
# Another power must beat the paper's model by this many times log n.
_MARGIN = 1.3
# A power is passed over if its pilot needs a theta this small a share of the follow-up: the fit would hit the floor.
_FINEST = 1 / 200
_WARMUP, _SWEEPS = 300, 1000
_MOST_ROWS = 30_000
_FEWEST_EVENTS = 10

PriorFor = Callable[[TimeScale], Hyperparameters]


def choose_power(problem: Problem, prior_for: PriorFor, workers: Workers, even: bool = False) -> float:
    """Walk away from 1 both ways while the score gains. Of the powers that score about best, take the mildest.

    If `even`, a lower power needs no margin over 1.
    """
    data = problem.data
    events = ~data.right_censored
    if data.weight[events].sum() < _FEWEST_EVENTS or np.unique(data.upper[events]).size < 3:
        return 1.0
    heat = min(1 / np.log(problem.rows), _MOST_ROWS / problem.rows)
    margin = _MARGIN / heat

    @cache
    def pilot(power: float) -> tuple[float, float]:
        return _pilot(problem, power, heat, prior_for, workers)

    def walk(powers: tuple[float, ...]) -> dict[float, float]:
        scores = {1.0: plain}
        for power in powers:
            score, fineness = pilot(power)
            scores[power] = score if fineness > min(_FINEST, plain_fineness) else -np.inf
            if max(list(scores.values())[-2:]) < max(scores.values()) or score < plain - 2 * margin:
                break
        return scores

    # Any compilation happens on this thread, which may announce it. Then come the pilots that nearly every walk needs.
    GroupsChain(
        [NO_TERMS] * 3 * data.n_groups, 0, prior_for(TimeScale()), plain_gear(1), Generator(SFC64(0)), 0
    ).advance(0, False)
    plain, plain_fineness = workers.map(pilot, [1.0, *_LOWER[:2], _HIGHER[0]])[0]
    lower, higher = workers.map(walk, [_LOWER, _HIGHER])
    # Above 1 the hazard must start from 0, which is a strong claim. It needs twice the margin.
    scores = {power: score - margin for power, score in higher.items()} | lower
    if even and max(lower.values()) >= max(scores.values()):
        return max(lower, key=lambda power: lower[power])
    best = max(scores.values())
    if not best > plain + margin:
        return 1.0
    return min((power for power in scores if scores[power] > best - margin / 3), key=lambda power: abs(np.log(power)))


def _pilot(problem: Problem, power: float, heat: float, prior_for: PriorFor, workers: Workers) -> tuple[float, float]:
    """The score, and the smallest group's median theta over the follow-up."""
    groups, scale = problem.data.n_groups, TimeScale(power, problem.data.follow_up)
    gear = tempered_gear(groups, heat * problem.rows * 2)._replace(heats=(heat,))
    blocks = problem.blocks(scale, problem.panels)
    chain = GroupsChain(blocks, problem.rows, prior_for(scale), gear, Generator(SFC64(0)), 0.8)
    traces = []
    for count in workers.batches(_WARMUP + _SWEEPS, shown=False):
        traces += [chain.trace(min(chain.batch, count - done)) for done in range(0, count, chain.batch)]
    values, theta = (np.concatenate(parts)[_WARMUP:] for parts in zip(*traces, strict=True))
    slopes = sum((group[0].count * scale.log_slope(group[0].lower)).sum() for group in problem.exact)
    return float(values.mean() + slopes), float(np.min(np.median(theta, axis=0) / chain.longest))
