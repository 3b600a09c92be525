"""One chain of the hazard regression's sampler."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from erlangsurv._compiler.memory import aligned_zeros
from erlangsurv._compiler.references import address_of
from erlangsurv._kinds.groups.chain import Gear, GroupsChain, sweep_cost
from erlangsurv._kinds.groups.recording import new_sheet, read_sheet
from erlangsurv._kinds.groups.sweep import Recipe, run
from erlangsurv._kinds.hazard.mixture.baseline_moves import Baseline, Rungs
from erlangsurv._kinds.hazard.mixture.effects import Quadratic, new_effects
from erlangsurv._kinds.hazard.mixture.problem import HazardProblem
from erlangsurv._kinds.hazard.mixture.spans import Spans
from erlangsurv._kinds.hazard.mixture.sweep import Plan, iterate
from erlangsurv._model.draws import Draws
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._sampling.state import STATE
from erlangsurv._sampling.stream import new_stream
from erlangsurv._sampling.tempering import new_ladder
from erlangsurv._types import FloatArray

# The first iterations of warm-up move the baseline alone, which costs no pass over the rows.
SETTLING = 10
# The ladder's counts are never quite the cold chain's, so even its lowest rung is a little flatter.
_LOWEST_HEAT = 0.85
_CUSHION = 6.0
_INSTANT = 2e-4  # of the follow-up


class Pilot(NamedTuple):
    """Near the posterior's mode: the coefficients, log S0 at the nodes, and the quadratic there."""

    coefficients: FloatArray
    logs: FloatArray
    quadratic: Quadratic


def pass_cost(spans: Spans) -> float:
    return float(spans.values.size + 14 * np.ptp(spans.tiles[:, 1:3], axis=1).sum() + 50 * len(spans.tiles))


def _cushion(problem: HazardProblem, logs: FloatArray) -> FloatArray:
    """A constant hazard about as large as the baseline's uncertainty, on the instants that stand for exact events.

    Where the baseline has next to no hazard, as after a cure, the tangent of an event's term is very steep. The sweeps
    would then build a spike there, and never come back. Wider intervals get none: it would pull the baseline up.
    """
    nodes, data = problem.nodes, problem.data
    depth = np.minimum(np.ptp(logs.reshape(nodes.shape), axis=1, keepdims=True), 4.0)
    share = _CUSHION / np.sqrt(1 + data.weight[~data.right_censored].sum() / data.n_groups)
    spans = nodes / np.ptp(nodes, axis=1, keepdims=True)
    instants = (problem.masses(-spans.ravel()) < _INSTANT) & (problem.known is not None)
    return problem.masses(-(share * depth * spans).ravel()) * instants


class HazardChain:
    """The `gear` is the baseline's. The driver's sweeps are iterations of the `plan`."""

    def __init__(
        self,
        problem: HazardProblem,
        prior: Hyperparameters,
        pilot: Pilot,
        gear: Gear,
        plan: Plan,
        rng: Generator,
        spread: float,
    ) -> None:
        def rungs(heats: tuple[float, ...]) -> Rungs:
            chain = GroupsChain(problem.blocks, problem.subjects, prior, gear._replace(heats=heats), rng, spread)
            model, ladder, sheet = chain.model, chain.ladder, new_sheet(chain.model.prior, 1)
            return Rungs(
                model, ladder, sheet, address_of(run, model, new_stream(rng), ladder, gear.recipe, False, 1, 1, sheet)
            )

        cold, tempered = rungs((1.0,)), len(gear.heats) > 1
        upper = (
            rungs(tuple(_LOWEST_HEAT * np.array(gear.heats)))
            if tempered
            else cold._replace(ladder=new_ladder(np.zeros(0)))
        )
        alone = [Recipe(**{name: count}) for name, count in gear.recipe._asdict().items() if count and name != "zoom"]
        self.effects = new_effects(problem.spans, problem.basis, pilot.quadratic, pilot.coefficients)
        self.effects.mass[:] = problem.masses(pilot.logs)
        self.baseline = Baseline(
            cold,
            upper,
            np.zeros(1, STATE)[0],
            np.array([gear.recipe, *alone], dtype=np.int64),
            aligned_zeros(3, problem.spans.events.size),
            self.effects.mass.copy(),
            _cushion(problem, pilot.logs),
        )
        self.batch = max(1, 250 // len(prior.theta))
        self._rng, self._plan, self._sheet = new_stream(rng), plan, new_sheet(cold.model.prior, self.batch)
        self._recipe = gear.recipe
        self._settling, self._settle = SETTLING, Plan(settle=gear.warmup // SETTLING)

    def advance(self, sweeps: int, adapt: bool) -> None:
        settling = min(sweeps, self._settling)
        self._settling -= settling
        for plan, count in ((self._settle, settling), (self._plan, sweeps - settling)):
            self.run(plan, adapt, 1, count)

    def sample(self, draws: int, thin: int) -> Draws:
        coefficients, baseline = (
            self.run(self._plan, False, draws, thin),
            read_sheet(self._sheet, self.baseline.cold.model.prior, draws),
        )
        return Draws(baseline.parameters | {"coefficients": coefficients}, baseline.mixtures)

    def cost(self) -> float:
        baselines = (self.baseline.cold, self.baseline.upper)
        cold, upper = (sweep_cost(rungs.model, rungs.ladder, self._recipe) for rungs in baselines)
        spans, plan = self.effects.spans, self._plan
        passes = (2 + plan.redraws + plan.leaps * self.effects.tally["leaps"]) / (1 + plan.sit_out)
        return float(passes * pass_cost(spans) + plan.sweeps * cold * (1 + spans.intervals) + plan.exchange * upper)

    def run(self, plan: Plan, adapt: bool, draws: int, thin: int) -> FloatArray:
        coefficients = np.empty((draws, self.effects.spans.score.size))
        iterate(self.baseline, self.effects, self._rng, plan, adapt, thin, self._sheet, coefficients)
        return coefficients
