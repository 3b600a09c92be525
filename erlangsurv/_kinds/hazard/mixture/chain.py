"""One chain of the hazard regression's sampler."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from erlangsurv._compiler.memory import aligned_zeros
from erlangsurv._kinds.groups.baseline import (
    BaselineChain,
    cost_of_sweep,
    new_baseline_chain,
    recorded_draws,
    without_replicas,
)
from erlangsurv._kinds.hazard.mixture.baseline_moves import MixtureBaseline
from erlangsurv._kinds.hazard.mixture.effects import PilotQuadratic, new_effects
from erlangsurv._kinds.hazard.mixture.problem import HazardProblem
from erlangsurv._kinds.hazard.mixture.spans import RowSpans
from erlangsurv._kinds.hazard.mixture.sweep import iterate
from erlangsurv._model.draws import Draws
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._sampling import tuning
from erlangsurv._sampling.moves import ChainSettings, HazardMoves
from erlangsurv._sampling.state import STATE
from erlangsurv._sampling.stream import new_stream
from erlangsurv._types import FloatArray


class Pilot(NamedTuple):
    """Near the posterior's mode: the coefficients, log S0 at the nodes, and the quadratic there."""

    coefficients: FloatArray
    logs: FloatArray
    quadratic: PilotQuadratic


def pass_cost(spans: RowSpans) -> float:
    return float(spans.values.size + 14 * np.ptp(spans.tiles[:, 1:3], axis=1).sum() + 50 * len(spans.tiles))


def _added_mass(problem: HazardProblem, logs: FloatArray) -> FloatArray:
    """A constant hazard about as large as the baseline's uncertainty, on the instants that stand for exact events.

    Where the baseline has next to no hazard, as after a cure, the tangent of an event's term is very steep. The sweeps
    would then build a spike there, and never come back. Wider intervals get none: it would pull the baseline up.
    """
    nodes, data = problem.nodes, problem.data
    depth = np.minimum(np.ptp(logs.reshape(nodes.shape), axis=1, keepdims=True), tuning.LARGEST_CUMULATIVE_HAZARD)
    share = tuning.ADDED_HAZARD / np.sqrt(1 + data.weight[~data.right_censored].sum() / data.n_groups)
    spans = nodes / np.ptp(nodes, axis=1, keepdims=True)
    instants = (problem.masses(-spans.ravel()) < tuning.INSTANT) & (problem.known is not None)
    return problem.masses(-(share * depth * spans).ravel()) * instants


class HazardChain:
    """The `settings` are the baseline's. The driver's sweeps are iterations of the `moves`."""

    def __init__(
        self,
        problem: HazardProblem,
        prior: Hyperparameters,
        pilot: Pilot,
        settings: ChainSettings,
        moves: HazardMoves,
        rng: Generator,
        spread: float,
    ) -> None:
        def baseline_chain(*powers: float) -> BaselineChain:
            own = settings._replace(inverse_temperatures=powers)
            return new_baseline_chain(problem.blocks, problem.subjects, prior, own, rng, spread)

        cold, powers = baseline_chain(1.0), tuning.COLDEST_REPLICA * np.array(settings.inverse_temperatures)
        tempered = baseline_chain(*powers) if powers.size > 1 else without_replicas(cold)
        self.effects = new_effects(problem.spans, problem.basis, pilot.quadratic, pilot.coefficients)
        self.effects.mass[:] = problem.masses(pilot.logs)
        self.baseline = MixtureBaseline(
            cold,
            tempered,
            np.zeros(1, STATE)[0],
            aligned_zeros(3, problem.spans.events.size),
            self.effects.mass.copy(),
            _added_mass(problem, pilot.logs),
        )
        self.batch, self._rng, self._moves = cold.recorded.alpha.size, new_stream(rng), moves
        self._initial_left = tuning.HAZARD_INITIAL
        self._initial_moves = HazardMoves(initial_sweeps=settings.warmup // tuning.HAZARD_INITIAL)

    def advance(self, sweeps: int, adapt: bool) -> None:
        """The first iterations move the baseline alone."""
        initial = min(sweeps, self._initial_left)
        self._initial_left -= initial
        self.run(self._initial_moves, adapt, 1, initial)
        self.run(self._moves, adapt, 1, sweeps - initial)

    def sample(self, draws: int, thin: int) -> Draws:
        coefficients = self.run(self._moves, False, draws, thin)
        baseline = recorded_draws(self.baseline.cold, draws)
        return Draws(baseline.parameters | {"coefficients": coefficients}, baseline.mixtures)

    def cost(self) -> float:
        spans, moves = self.effects.spans, self._moves
        passes = 2 + moves.redraws + moves.trajectories * self.effects.scalars["leapfrog_steps"]
        rows = passes * pass_cost(spans)
        cold = moves.sweeps * cost_of_sweep(self.baseline.cold) * (1 + spans.intervals)
        return float(rows + cold + moves.exchange * cost_of_sweep(self.baseline.tempered))

    def run(self, moves: HazardMoves, adapt: bool, draws: int, thin: int) -> FloatArray:
        """Make `draws * thin` iterations, and return the coefficients after every `thin`."""
        coefficients = np.empty((draws, self.effects.spans.score.size))
        iterate(self.baseline, self.effects, self._rng, moves, adapt, thin, coefficients)
        return coefficients
