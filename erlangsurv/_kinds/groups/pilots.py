"""Choosing the power of time and the number of scales, by comparing the candidate models' evidence.

A candidate's log evidence is estimated by WBIC (Watanabe, 2013): the mean log likelihood under the posterior whose
likelihood is raised to the power 1 / log n. One short pilot chain gives that mean. The likelihood is of the user's
times, with the transformation's Jacobian, so that powers can be compared. The paper's model, with power 1 and one
scale, stays unless another beats it by a margin. The pilots have a fixed seed, so the choice depends on the data alone.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.random import SFC64, Generator

from erlangsurv._input.observations import Observations, event_quantiles
from erlangsurv._kinds.groups.chain import GroupsChain
from erlangsurv._limits import MAX_SCALES
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._model.timescale import TimeScale
from erlangsurv._sampling import tuning
from erlangsurv._sampling.plans import fine_scales_need_tempering, plain_settings, tempered_settings
from erlangsurv._sampling.problem import Problem
from erlangsurv._sampling.terms import NO_TERMS
from erlangsurv._sampling.workers import Workers

PriorFor = Callable[[TimeScale, int], Hyperparameters]


class PilotResult(NamedTuple):
    evidence: float  # the mean log likelihood, which in a tempered pilot is WBIC
    theta: float  # its median as a share of the follow-up, in the group where that is smallest


def choose_shape(
    problem: Problem, prior_for: PriorFor, workers: Workers, power: float | None, scales: int | None, even: bool
) -> tuple[float, int]:
    """The power and the scales, choosing whichever is None. If `even`, a power below 1 needs no margin over 1."""
    if (power and scales) or _too_few_events(problem.data):
        return power or 1.0, scales or 1
    pilots = _Pilots(problem, prior_for, workers)
    pilots.run_usual(power, scales)
    chosen = power or pilots.choose_power(scales or 1, even)
    return (chosen, scales) if scales else pilots.choose_scales(power or 1.0, chosen)


def _too_few_events(data: Observations) -> bool:
    events = ~data.right_censored
    distinct = np.unique(data.upper[events]).size
    return bool(data.weight[events].sum() < tuning.FEWEST_EVENTS or distinct < tuning.FEWEST_EVENT_TIMES)


@dataclass
class _Pilots:
    """The pilots of one data set. Each candidate's is run once."""

    problem: Problem
    prior_for: PriorFor
    workers: Workers
    _results: dict[tuple[float, int], PilotResult] = field(default_factory=dict)

    @property
    def inverse_temperature(self) -> float:
        """1 / log n, or less in a huge sample, whose pilots would not mix. The margins grow as this falls."""
        return float(min(1 / np.log(self.problem.rows), tuning.PILOT_MOST_ROWS / self.problem.rows))

    @property
    def fine_scales_are_slow(self) -> bool:
        return fine_scales_need_tempering(self.problem.size())

    def run_usual(self, power: float | None, scales: int | None) -> None:
        """Run side by side the pilots that nearly every choice needs."""
        # Any compilation happens first, on this thread, which may announce it.
        blocks, prior = [NO_TERMS] * 3 * self.problem.data.n_groups, self.prior_for(TimeScale(), 1)
        GroupsChain(blocks, 0, prior, plain_settings(1), Generator(SFC64(0)), 0).advance(0, False)
        powers = [power] if power else [1.0, *tuning.LOWER_POWERS[:2], tuning.HIGHER_POWERS[0]]
        candidates = [] if scales else [(powers[0], self.most_scales(powers[0]))]
        candidates += [(each, scales or 1) for each in powers]
        self.workers.map(lambda candidate: self.result(*candidate), list(dict.fromkeys(candidates)))

    def choose_power(self, scales: int, even: bool) -> float:
        """1, unless another power beats it by the margin. Of those that are about the best, the one nearest 1."""
        margin, plain = tuning.POWER_MARGIN / self.inverse_temperature, self.result(1.0, scales)
        sides = [tuning.LOWER_POWERS, tuning.HIGHER_POWERS]
        lower, higher = self.workers.map(lambda powers: self._search(powers, scales, margin), sides)
        # Above 1 the hazard must start from 0, which is a strong claim. It needs twice the margin.
        evidence = {power: value - margin for power, value in higher.items()} | lower
        best = max(evidence.values())
        if even and max(lower.values()) == best:
            return max(lower, key=lambda power: lower[power])
        if not best > plain.evidence + margin:
            return 1.0
        ties = [power for power in evidence if evidence[power] > best - tuning.POWER_TIE * margin]
        return min(ties, key=lambda power: abs(np.log(power)))

    def _search(self, powers: tuple[float, ...], scales: int, margin: float) -> dict[float, float]:
        """The evidence of 1 and of these powers in turn, until two in a row gain nothing or one is far worse than 1.

        A power is ruled out if it needs a theta near the floor, and smaller than power 1 does.
        """
        plain = self.result(1.0, scales)
        evidence = {1.0: plain.evidence}
        for power in powers:
            value, theta = self.result(power, scales)
            evidence[power] = value if theta > min(tuning.SMALLEST_THETA, plain.theta) else -np.inf
            past_the_best = max(list(evidence.values())[-2:]) < max(evidence.values())
            if past_the_best or value < plain.evidence - 2 * margin:
                break
        return evidence

    def choose_scales(self, start: float, chosen: float) -> tuple[float, int]:
        """The power and the scales. One scale with the `chosen` power competes with fine scales on that or on `start`.

        Fine scales need a margin, unless one scale needs so small a theta that the curves would ripple: then they win
        unless they lose by the margin. With fine scales, the `chosen` power needs two margins over `start`.
        """
        single, margin = self.result(chosen, 1), tuning.SCALES_MARGIN / self.inverse_temperature
        candidates = [(power, self.most_scales(power)) for power in dict.fromkeys([start, chosen])]
        power, scales = max(candidates, key=lambda each: self.result(*each).evidence - 2 * margin * (each[0] != start))
        needed = single.evidence + (-margin if single.theta < tuning.SMALL_THETA else margin)
        if self.fine_scales_are_slow:
            needed += tuning.TEMPERED_SCALES_MARGINS * margin
        if scales > 1 and self.result(power, scales).evidence > needed:
            return power, scales
        return chosen, MAX_SCALES if self._theta_nears_its_floor(chosen) else 1

    def _theta_nears_its_floor(self, power: float) -> bool:
        """With one scale and the untempered likelihood. Thousands of rows can show peaks that tempering hides."""
        if self.problem.rows < tuning.UNTEMPERED_PILOT_ROWS or self.fine_scales_are_slow:
            return False
        return self._run(power, 1, 1.0).theta < tuning.SMALLEST_THETA

    def most_scales(self, power: float) -> int:
        """All of them, but for those whose components would be much narrower than the early events' intervals."""
        data, scale = self.problem.data, TimeScale(power, self.problem.data.follow_up)
        if not any(intervals.count.size for _, _, intervals in self.problem.exact):
            return MAX_SCALES
        quartile = event_quantiles(data, np.array([0.25]))
        early = ~data.right_censored & (data.midpoint <= quartile[0] * (1 + 1e-9))
        widths = (scale.forward(data.upper) - scale.forward(data.lower))[early]
        if not widths.size:
            return MAX_SCALES
        # An Erlang component with mean z and scale s has the variance s z.
        sds = np.sqrt(self.prior_for(scale, MAX_SCALES).fine.max(axis=0) * scale.forward(quartile))
        return 1 + int((sds >= tuning.NARROWEST_COMPONENT * np.median(widths)).sum())

    def result(self, power: float, scales: int) -> PilotResult:
        if (power, scales) not in self._results:
            self._results[power, scales] = self._run(power, scales, self.inverse_temperature)
        return self._results[power, scales]

    def _run(self, power: float, scales: int, inverse_temperature: float) -> PilotResult:
        """One chain. The more its sweeps cost, the fewer it makes."""
        problem, scale = self.problem, TimeScale(power, self.problem.data.follow_up)
        prior, effective_rows = self.prior_for(scale, scales), inverse_temperature * problem.rows
        settings = tempered_settings(problem.data.n_groups, 2 * effective_rows, tuning.PILOT_MOST_ROWS)
        settings = settings._replace(inverse_temperatures=(inverse_temperature,))
        blocks = problem.blocks(scale, problem.panels_for(prior, tuning.PILOT_PANEL_SHARE), scales)
        chain = GroupsChain(blocks, problem.rows, prior, settings, Generator(SFC64(0)), 0.8)
        self._trace(chain, tuning.PILOT_WARMUP * (2 if self.fine_scales_are_slow else 1))
        sweeps = int(np.clip(tuning.PILOT_WORK / chain.cost(), tuning.PILOT_WARMUP, tuning.PILOT_SWEEPS))
        log_likelihood, theta = self._trace(chain, sweeps)
        jacobian = sum((exact.count * scale.log_slope(exact.lower)).sum() for exact, _, _ in problem.exact)
        return PilotResult(float(log_likelihood.mean() + jacobian), float(np.min(np.median(theta, 0) / chain.longest)))

    def _trace(self, chain: GroupsChain, sweeps: int) -> list[np.ndarray]:
        """The log likelihood and theta after each sweep."""
        traces = []
        for count in self.workers.batches(sweeps, shown=False):
            traces += [chain.trace(min(chain.batch, count - done)) for done in range(0, count, chain.batch)]
        return [np.concatenate(parts) for parts in zip(*traces, strict=True)]
