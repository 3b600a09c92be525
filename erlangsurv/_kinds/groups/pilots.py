"""Choosing the power of time and the number of scales, by short pilot chains.

A model's score is the mean log likelihood of the user's times under the posterior tempered by 1 / log n, which
estimates the log evidence (Watanabe's WBIC, 2013). The pilots have a fixed seed, so the choice depends on the
data alone.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.random import SFC64, Generator

from erlangsurv._input.observations import event_quantiles
from erlangsurv._kinds.groups.chain import GroupsChain, plain_gear, tempered_gear
from erlangsurv._kinds.groups.problem import Problem
from erlangsurv._limits import MAX_SCALES
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._model.timescale import TimeScale
from erlangsurv._sampling.terms import NO_TERMS
from erlangsurv._sampling.workers import Workers

_LOWER, _HIGHER = (0.75, 0.5, 1 / 3, 0.25, 0.125), (1.5, 2.0, 3.0, 4.0, 6.0, 8.0)
# Another power must beat the paper's model by this many times log n, and several scales must beat one by this.
_MARGIN, _SCALES_MARGIN = 1.3, 0.5
# A power is passed over if its pilot needs a theta this small a share of the follow-up: the fit would hit the floor.
_FINEST = 1 / 200
# A theta this small ripples and is slow, so fine scales are then taken unless they score clearly worse.
_STRAINED = 1 / 100
_WARMUP, _SWEEPS, _WORK = 300, 1000, 4e8
_MANY_ROWS, _MOST_ROWS = 1500, 30_000
_FEWEST_EVENTS = 10

PriorFor = Callable[[TimeScale, int], Hyperparameters]


class Score(NamedTuple):
    value: float
    fineness: float  # the smallest group's median theta over the follow-up


def choose_shape(
    problem: Problem, prior_for: PriorFor, workers: Workers, power: float | None, scales: int | None, even: bool
) -> tuple[float, int]:
    """Fill in whichever of the two is None. If `even`, a lower power needs no margin over 1."""
    data, events = problem.data, ~problem.data.right_censored
    if (power and scales) or data.weight[events].sum() < _FEWEST_EVENTS or np.unique(data.upper[events]).size < 3:
        return power or 1.0, scales or 1
    pilots = _Pilots(problem, prior_for, workers)
    # Any compilation happens on this thread, which may announce it. Then come the pilots that nearly every fit needs.
    blocks, prior = [NO_TERMS] * 3 * data.n_groups, prior_for(TimeScale(), 1)
    GroupsChain(blocks, 0, prior, plain_gear(1), Generator(SFC64(0)), 0).advance(0, False)
    start = power or 1.0
    usual = [(start, scales or pilots.most_scales(start))] * (scales is None)
    usual += [(each, scales or 1) for each in ([power] if power else [1.0, *_LOWER[:2], _HIGHER[0]])]
    workers.map(lambda model: pilots.score(*model), list(dict.fromkeys(usual)))
    chosen = power or pilots.choose_power(scales or 1, even)
    return (chosen, scales) if scales else pilots.choose_scales(start, chosen)


@dataclass
class _Pilots:
    problem: Problem
    prior_for: PriorFor
    workers: Workers
    _scores: dict[tuple[float, int], Score] = field(default_factory=dict)

    @property
    def heat(self) -> float:
        return float(min(1 / np.log(self.problem.rows), _MOST_ROWS / self.problem.rows))

    def choose_power(self, scales: int, even: bool) -> float:
        """Walk away from 1 both ways while the score gains. Of the powers that score about best, take the mildest."""
        margin, plain = _MARGIN / self.heat, self.score(1.0, scales)

        def walk(powers: tuple[float, ...]) -> dict[float, float]:
            scores = {1.0: plain.value}
            for power in powers:
                value, fineness = self.score(power, scales)
                scores[power] = value if fineness > min(_FINEST, plain.fineness) else -np.inf
                if max(list(scores.values())[-2:]) < max(scores.values()) or value < plain.value - 2 * margin:
                    break
            return scores

        lower, higher = self.workers.map(walk, [_LOWER, _HIGHER])
        # Above 1 the hazard must start from 0, which is a strong claim. It needs twice the margin.
        scores = {power: value - margin for power, value in higher.items()} | lower
        best = max(scores.values())
        if even and max(lower.values()) == best:
            return max(lower, key=lambda power: lower[power])
        if not best > plain.value + margin:
            return 1.0
        return min((power for power in scores if scores[power] > best - margin / 3), key=lambda p: abs(np.log(p)))

    def choose_scales(self, start: float, chosen: float) -> tuple[float, int]:
        """Fine scales are tried on the power that suits one scale, and on the one that the walk started from."""
        single, margin = self.score(chosen, 1), _SCALES_MARGIN / self.heat
        models = [(power, self.most_scales(power)) for power in dict.fromkeys([start, chosen])]
        best = max(models, key=lambda model: self.score(*model).value - 2 * margin * (model[0] != start))
        needed = single.value + (-margin if single.fineness < _STRAINED else margin)
        needed += 10 * margin * self.problem.crowded
        if best[1] > 1 and self.score(*best).value > needed:
            return best
        return (chosen, MAX_SCALES if self.strained(chosen) else 1)

    def strained(self, power: float) -> bool:
        """Thousands of rows can show features that a tempered pilot does not see, and drive one theta to its floor."""
        if self.problem.rows < _MANY_ROWS or self.problem.crowded:
            return False
        return self._run(TimeScale(power, self.problem.data.follow_up), 1, 1.0).fineness < _FINEST

    def most_scales(self, power: float) -> int:
        """Where the early events are intervals, no component there may be much narrower than they are."""
        data, scale = self.problem.data, TimeScale(power, self.problem.data.follow_up)
        if not any(group[2].count.size for group in self.problem.exact):
            return MAX_SCALES
        time = event_quantiles(data, np.array([0.25]))
        early = ~data.right_censored & (data.midpoint <= time[0] * (1 + 1e-9))
        widths = (scale.forward(data.upper) - scale.forward(data.lower))[early]
        spreads = np.sqrt(self.prior_for(scale, MAX_SCALES).fine.max(axis=0) * scale.forward(time))
        return 1 + int((spreads >= 0.3 * np.median(widths)).sum()) if widths.size else MAX_SCALES

    def score(self, power: float, scales: int) -> Score:
        if (power, scales) not in self._scores:
            self._scores[power, scales] = self._run(TimeScale(power, self.problem.data.follow_up), scales, self.heat)
        return self._scores[power, scales]

    def _run(self, scale: TimeScale, scales: int, heat: float) -> Score:
        """A pilot whose sweeps turn out dear is cut short."""
        problem, prior = self.problem, self.prior_for(scale, scales)
        gear = tempered_gear(problem.data.n_groups, heat * problem.rows * 2, _MOST_ROWS)._replace(heats=(heat,))
        blocks = problem.blocks(scale, problem.panels_for(prior, 0.6), scales)
        chain = GroupsChain(blocks, problem.rows, prior, gear, Generator(SFC64(0)), 0.8)
        self._trace(chain, _WARMUP * (1 + problem.crowded))
        values, theta = self._trace(chain, int(np.clip(_WORK / chain.cost(), _WARMUP, _SWEEPS)))
        slopes = sum((group[0].count * scale.log_slope(group[0].lower)).sum() for group in problem.exact)
        return Score(float(values.mean() + slopes), float(np.min(np.median(theta, axis=0) / chain.longest)))

    def _trace(self, chain: GroupsChain, sweeps: int) -> list[np.ndarray]:
        traces = []
        for count in self.workers.batches(sweeps, shown=False):
            traces += [chain.trace(min(chain.batch, count - done)) for done in range(0, count, chain.batch)]
        return [np.concatenate(parts) for parts in zip(*traces, strict=True)]
