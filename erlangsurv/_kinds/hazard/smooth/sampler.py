"""Sampling the regression on a smooth baseline: a quadrature that is fine enough, a quadratic, and then the chains."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import SFC64, Generator

from erlangsurv._kinds.hazard.smooth.baseline import SmoothBaseline
from erlangsurv._kinds.hazard.smooth.chain import Proposals, SmoothChain, evaluation_cost, proposals_from
from erlangsurv._kinds.hazard.smooth.frailty import variance_of
from erlangsurv._kinds.hazard.smooth.likelihood import Likelihood, log_likelihood
from erlangsurv._kinds.hazard.smooth.moves import Frequencies
from erlangsurv._kinds.hazard.smooth.problem import SmoothProblem
from erlangsurv._kinds.hazard.smooth.quadratic import Quadratic, find_quadratic
from erlangsurv._kinds.hazard.smooth.refinement import COARSEST, QUADRATURE_TOLERANCE, fine_enough
from erlangsurv._kinds.hazard.smooth.surrogate import error_of, matched, surrogate_for
from erlangsurv._model.draws import Draws
from erlangsurv._sampling.driver import Outcome, Request, Schedule, run_chains
from erlangsurv._sampling.monitor import Monitor
from erlangsurv._sampling.workers import Workers
from erlangsurv._types import FloatArray

# Of `error_of`. A skew of this size in one contrast, as from some twenty events, moves the ends of its 95% interval by
# a tenth of its sd. So does the Monte Carlo error at an effective sample size of 700.
SURROGATE_TOLERANCE = 0.12
# The mode is first sought with this many events and as many other rows, where there are over twice as many in all.
_PILOT_ROWS = 6000
# The surrogate is tried where a look at the likelihood costs over this many nanoseconds, on so many draws.
_COSTLY, _CHECKS = 100_000, 32
_WARMUP = 60
# For each chain, in the units of `Chain.cost`.
_WORK = 1.5e10


class Prepared(NamedTuple):
    """`error` is the standard deviation of the quadrature's error in the log likelihood."""

    likelihood: Likelihood
    quadratic: Quadratic
    error: float


def sample_smooth(
    problem: SmoothProblem, monitor: Monitor, request: Request, workers: Workers
) -> tuple[Outcome, dict[str, Any]]:
    """The outcome, whose draws are "theta", and what `Run` records of how it came about."""
    likelihood, quadratic, error = prepared(problem, workers)
    proposals = proposals_from(quadratic)

    def chains_on(target: Likelihood, sound: Callable[[Draws], bool] = lambda draws: True) -> Outcome:
        chains = [SmoothChain(proposals, target, rng, _frequencies(problem)) for rng, _ in request.starts()]
        schedule = Schedule(_WARMUP, 1000, 50_000, (1.5, 2.5), max(_WORK, 2200 * chains[0].cost()), 2 * _WORK)
        return run_chains(chains, monitor, request, schedule, workers, sound)

    notes = quadrature_notes(likelihood, error)
    if evaluation_cost(likelihood) > _COSTLY and not likelihood.clusters.intervals:
        surrogate, errors = _surrogate(likelihood, proposals, workers), []

        def sound(draws: Draws) -> bool:
            theta = draws.parameters["theta"]
            errors.append(
                error_of(surrogate, likelihood, quadratic.root, theta[:: max(1, len(theta) // _CHECKS)], workers)
            )
            return errors[-1] <= SURROGATE_TOLERANCE

        if sound(Draws({"theta": _pilot_draws(proposals, surrogate, 1)})):
            outcome = chains_on(surrogate, sound)
            if errors[-1] <= SURROGATE_TOLERANCE:
                return outcome, notes | {"compression_error": float(np.hypot(error, errors[-1]))}
    return chains_on(likelihood), notes


def quadrature_notes(likelihood: Likelihood, error: float) -> dict[str, Any]:
    """What `Run` records of it."""
    too_coarse = bool(error > QUADRATURE_TOLERANCE)
    return {"nodes": likelihood.cells.exposure.size, "compression_error": error, "too_coarse": too_coarse}


def baseline_of(problem: SmoothProblem, theta: FloatArray) -> SmoothBaseline:
    deviations = theta[:, problem.places.periods : problem.places.frailty].copy()
    variance = None if problem.rows.cluster is None else variance_of(theta[:, problem.places.frailty])
    return SmoothBaseline(problem.knots, problem.log_hazards(theta), problem.periods, deviations, variance=variance)


def prepared(problem: SmoothProblem, workers: Workers) -> Prepared:
    """A large sample's mode is first sought with a part of its rows."""
    large = len(problem.rows.data) > 4 * _PILOT_ROWS and problem.basis.size and problem.rows.cluster is None
    pilot = problem.sampled(_PILOT_ROWS) if large else problem
    quadratic = replace(find_quadratic(pilot, pilot.likelihood(COARSEST), workers), problem=problem)
    likelihood, error = fine_enough(quadratic, workers)
    if large or evaluation_cost(likelihood) > _COSTLY:
        return Prepared(likelihood, find_quadratic(problem, likelihood, workers, quadratic), error)
    gradient = log_likelihood(likelihood, quadratic.point[None])[1][0]
    return Prepared(likelihood, replace(quadratic, gradient=gradient), error)


def _frequencies(problem: SmoothProblem) -> Frequencies:
    return Frequencies(2, 2 if problem.strata == 1 and problem.basis.size and not problem.periods.size else 1, 1)


def _pilot_draws(proposals: Proposals, likelihood: Likelihood, seed: int) -> FloatArray:
    chain = SmoothChain(proposals, likelihood, Generator(SFC64(seed)), Frequencies())
    chain.advance(10, True)
    return chain.sample(_CHECKS, 2).parameters["theta"]


def _surrogate(likelihood: Likelihood, proposals: Proposals, workers: Workers) -> Likelihood:
    """Each pilot draw comes with its mirror image in their mean, so that errors in the information cancel."""
    surrogate = surrogate_for(likelihood, proposals.quadratic, workers)
    draws = _pilot_draws(proposals, surrogate, 0)
    return matched(surrogate, likelihood, np.vstack([draws, 2 * draws.mean(axis=0) - draws]), workers)
