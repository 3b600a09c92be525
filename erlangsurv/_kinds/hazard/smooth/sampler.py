"""Sampling the regression on a smooth baseline: a quadrature that is fine enough, a quadratic, and then the chains."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from erlangsurv._kinds.hazard.smooth.baseline import SmoothBaseline
from erlangsurv._kinds.hazard.smooth.chain import SmoothChain, evaluation_cost, proposals_from
from erlangsurv._kinds.hazard.smooth.frailty import variance_of
from erlangsurv._kinds.hazard.smooth.likelihood import Likelihood, log_likelihood
from erlangsurv._kinds.hazard.smooth.moves import Frequencies
from erlangsurv._kinds.hazard.smooth.problem import Fineness, SmoothProblem
from erlangsurv._kinds.hazard.smooth.quadratic import Quadratic, find_quadratic
from erlangsurv._kinds.hazard.smooth.refinement import COARSEST, fine_enough, in_single_if_exact
from erlangsurv._kinds.hazard.smooth.surrogate import error_of, find_surrogate
from erlangsurv._model.draws import Draws
from erlangsurv._sampling import tuning
from erlangsurv._sampling.driver import Outcome, Request, Schedule, run_chains
from erlangsurv._sampling.monitor import Monitor
from erlangsurv._sampling.workers import Workers
from erlangsurv._types import FloatArray


class Prepared(NamedTuple):
    """`error` is the standard deviation of the quadrature's error in the log likelihood."""

    likelihood: Likelihood
    quadratic: Quadratic
    error: float
    fineness: Fineness


def sample_smooth(
    problem: SmoothProblem, monitor: Monitor, request: Request, workers: Workers
) -> tuple[Outcome, dict[str, Any]]:
    """The outcome, whose draws are "theta", and what `Run` records of how it came about."""
    likelihood, quadratic, error, fineness = prepared(problem, workers)
    proposals = proposals_from(quadratic)

    def chains_on(target: Likelihood, accurate: Callable[[Draws], bool] = lambda draws: True) -> Outcome:
        target = in_single_if_exact(target, quadratic)
        chains = [SmoothChain(proposals, target, rng, _frequencies(problem)) for rng, _ in request.starts()]
        return run_chains(chains, monitor, request, smooth_schedule(chains[0].cost()), workers, accurate)

    notes = quadrature_notes(likelihood, error)
    costly = evaluation_cost(likelihood) > tuning.COSTLY_LIKELIHOOD and not likelihood.clusters.intervals
    if costly and (surrogate := find_surrogate(likelihood, fineness, proposals, workers)) is not None:
        missed: list[float] = []

        def accurate(draws: Draws) -> bool:
            missed.append(error_of(surrogate, likelihood, quadratic, draws.parameters["theta"], workers))
            return missed[-1] <= tuning.SURROGATE_TOLERANCE

        outcome = chains_on(surrogate, accurate)
        if missed[-1] <= tuning.SURROGATE_TOLERANCE:
            return outcome, notes | {"compression_error": float(np.hypot(error, missed[-1]))}
    return chains_on(likelihood), notes


def smooth_schedule(cost: float) -> Schedule:
    """However much a sweep costs, the first thousand are made."""
    work = tuning.SMOOTH_WORK
    return Schedule(tuning.SMOOTH_WARMUP, 1000, 50_000, (1.3, 2.5), max(work, 2200 * cost), 2 * work)


def quadrature_notes(likelihood: Likelihood, error: float) -> dict[str, Any]:
    """What `Run` records of it."""
    too_coarse = bool(error > tuning.SMOOTH_QUADRATURE_TOLERANCE)
    return {"nodes": likelihood.cells.exposure.size, "compression_error": error, "too_coarse": too_coarse}


def baseline_of(problem: SmoothProblem, theta: FloatArray) -> SmoothBaseline:
    deviations = theta[:, problem.places.periods : problem.places.frailty].copy()
    variance = None if problem.rows.cluster is None else variance_of(theta[:, problem.places.frailty])
    return SmoothBaseline(problem.knots, problem.log_hazards(theta), problem.periods, deviations, variance=variance)


def prepared(problem: SmoothProblem, workers: Workers) -> Prepared:
    """A large sample's mode is first sought with a part of its rows."""
    large = (
        len(problem.rows.data) > 4 * tuning.SMOOTH_PILOT_ROWS and problem.basis.size and problem.rows.cluster is None
    )
    pilot = problem.sampled(tuning.SMOOTH_PILOT_ROWS) if large else problem
    quadratic = replace(find_quadratic(pilot, pilot.likelihood(COARSEST), workers), problem=problem)
    likelihood, error, fineness = fine_enough(quadratic, workers)
    if large or evaluation_cost(likelihood) > tuning.COSTLY_LIKELIHOOD:
        return Prepared(likelihood, find_quadratic(problem, likelihood, workers, quadratic), error, fineness)
    gradient = log_likelihood(likelihood, quadratic.point[None])[1][0]
    return Prepared(likelihood, replace(quadratic, gradient=gradient), error, fineness)


def _frequencies(problem: SmoothProblem) -> Frequencies:
    plain = problem.strata == 1 and problem.basis.size and not problem.periods.size
    return Frequencies(tuning.SCALES_EVERY, tuning.SCALES_EVERY if plain else 1, 1)
