"""Sampling the hazard regression: following the plan, and refining the quadrature."""

from typing import Any

from erlangsurv._kinds.hazard.basis import Basis
from erlangsurv._kinds.hazard.mixture.chain import HazardChain, Pilot, pass_cost
from erlangsurv._kinds.hazard.mixture.pilot import find_pilot
from erlangsurv._kinds.hazard.mixture.problem import GridSizes, HazardProblem
from erlangsurv._kinds.hazard.monitor import watch_effects
from erlangsurv._model.draws import Draws
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._model.timescale import TimeScale
from erlangsurv._sampling import tuning
from erlangsurv._sampling.driver import Outcome, Request, run_chains
from erlangsurv._sampling.monitor import Monitor, groups_monitor
from erlangsurv._sampling.plans import Attempt, plan_hazard, plan_iteration
from erlangsurv._sampling.problem import Problem, count_terms
from erlangsurv._sampling.workers import Workers
from erlangsurv._types import FloatArray


def sample_hazard(
    rows: Problem,
    design: FloatArray,
    names: list[str],
    basis: Basis,
    scale: TimeScale,
    prior: Hyperparameters,
    request: Request,
    workers: Workers,
    level: bool = True,
) -> tuple[Outcome, dict[str, Any]]:
    """The outcome, and what `Run` records of how it came about. With `level`, it sets the basis's offsets."""
    monitor = _monitor(groups_monitor(rows.data, scale, prior, False), names, basis)
    problem = HazardProblem(rows, design, basis, scale, GridSizes.of(rows, prior))
    pilot = find_pilot(problem, prior, workers, level)
    if rows.known is not None:
        problem = HazardProblem(rows, design, basis, scale, problem.sizes, pilot.coefficients)
        pilot = find_pilot(problem, prior, workers, False)
    delayed_entry = bool(rows.data.entry[rows.data.first_rows].any())
    attempts = plan_hazard(rows.size(prior.scales)._replace(subjects=problem.subjects, delayed_entry=delayed_entry))
    refinements = 0
    while True:
        matched = problem.matched(pilot.coefficients, pilot.logs)
        tolerance = tuning.QUADRATURE_TOLERANCE if refinements < tuning.QUADRATURE_REFINEMENTS else None
        outcome, error = _run_attempt(attempts[0], matched, prior, pilot, monitor, request, workers, tolerance)
        if tolerance and error > tolerance:
            problem = HazardProblem(rows, design, basis, scale, problem.sizes.doubled(), pilot.coefficients)
            pilot, refinements = find_pilot(problem, prior, workers, False), refinements + 1
        elif len(attempts) > 1 and outcome.spent:
            del attempts[0]
        else:
            replicas = len(attempts[0].settings.inverse_temperatures)
            notes = {"rungs": replicas, "nodes": count_terms(matched.blocks), "compression_error": error}
            return outcome, notes | {"too_coarse": bool(error > tuning.QUADRATURE_TOLERANCE)}


def _run_attempt(
    attempt: Attempt,
    problem: HazardProblem,
    prior: Hyperparameters,
    pilot: Pilot,
    monitor: Monitor,
    request: Request,
    workers: Workers,
    tolerance: float | None,
) -> tuple[Outcome, float]:
    """The outcome, and the quadrature's error just after warm-up. The run stops there if that is over the tolerance."""
    blocks, spans = len(problem.basis.bent) + len(problem.basis.varying), problem.spans
    moves, schedule = plan_iteration(
        attempt, blocks, pass_cost(spans), count_terms(problem.blocks), bool(spans.intervals)
    )
    chains = [HazardChain(problem, prior, pilot, attempt.settings, moves, *start) for start in request.starts()]
    errors: list[float] = []

    def accurate(draws: Draws) -> bool:
        if not errors:
            errors.append(problem.error(draws))
        return tolerance is None or errors[0] <= tolerance

    outcome = run_chains(chains, monitor, request, schedule, workers, accurate, accurate)
    return outcome, errors[0]


def _monitor(baselines: Monitor, names: list[str], basis: Basis) -> Monitor:
    """The baselines' curves, and the effects."""
    return lambda draws: baselines(draws) + watch_effects(basis, names, draws.parameters["coefficients"])
