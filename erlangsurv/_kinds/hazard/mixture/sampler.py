"""Sampling the hazard regression: choosing the gear and the budget, and refining the quadrature."""

import math
from typing import Any

import numpy as np

from erlangsurv._kinds.groups.chain import Gear, plain_gear, tempered_gear
from erlangsurv._kinds.groups.problem import Problem, count_terms
from erlangsurv._kinds.hazard.basis import Basis
from erlangsurv._kinds.hazard.mixture.chain import SETTLING, HazardChain, Pilot, pass_cost
from erlangsurv._kinds.hazard.mixture.pilot import find_pilot
from erlangsurv._kinds.hazard.mixture.problem import Grain, HazardProblem
from erlangsurv._kinds.hazard.mixture.sweep import Plan
from erlangsurv._model.draws import Draws
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._model.ranks import cosines
from erlangsurv._model.timescale import TimeScale
from erlangsurv._sampling.driver import Outcome, Request, Schedule, run_chains
from erlangsurv._sampling.monitor import Monitor, Watched, groups_monitor
from erlangsurv._sampling.workers import Workers
from erlangsurv._types import FloatArray

_PLAIN_EVENTS = 1000  # in a stratum, on average
_TEMPERED_STRATA = 4
# Of the log likelihood's error over the draws. It is spread over dozens of coefficients, and so moves each far less.
TOLERANCE, _REFINEMENTS = 0.08, 2
_WARMUP = 150
# Budgets of work for each chain.
_PLAIN_TRIAL, _BUDGET = 2.5e9, 10e9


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
    """The outcome, and what `Run` records of how it came about. With `level`, it sets the basis's offsets.

    As for groups, a small sample starts in the plain gear, and starts again in the tempered one if that is too slow.
    """
    monitor = _monitor(groups_monitor(rows.data, scale, prior, False), names, basis)
    problem = HazardProblem(rows, design, basis, scale, Grain.of(rows, prior))
    pilot = find_pilot(problem, prior, workers, level)
    if rows.known is not None:
        problem = HazardProblem(rows, design, basis, scale, problem.grain, pilot.coefficients)
        pilot = find_pilot(problem, prior, workers, False)
    gears = _gears(problem, prior)
    refinements = 0
    while True:
        gear, work = gears[0]
        matched = problem.matched(pilot.coefficients, pilot.logs)
        outcome, error = _sample_in(gear, work, matched, prior, pilot, monitor, request, workers, refinements)
        if error > TOLERANCE and refinements < _REFINEMENTS:
            problem = HazardProblem(rows, design, basis, scale, problem.grain.doubled(), pilot.coefficients)
            pilot, refinements = find_pilot(problem, prior, workers, False), refinements + 1
        elif len(gears) > 1 and outcome.spent:
            del gears[0]
        else:
            return outcome, {"rungs": len(gear.heats), "nodes": count_terms(matched.blocks), "compression_error": error}


def _sample_in(
    gear: Gear,
    work: float,
    problem: HazardProblem,
    prior: Hyperparameters,
    pilot: Pilot,
    monitor: Monitor,
    request: Request,
    workers: Workers,
    refinements: int,
) -> tuple[Outcome, float]:
    """The outcome, and the error in its log likelihood."""
    gear = gear._replace(recipe=gear.recipe._replace(dilute=int(problem.data.entry[problem.data.first_rows].any())))
    plan, cost = _plan(problem, gear)
    schedule = Schedule(SETTLING + _WARMUP, 1000, 100_000, (1.3, 2.5), max(work, 3000 * cost), 2 * work)
    chains = [HazardChain(problem, prior, pilot, gear, plan, *start) for start in request.starts()]
    errors: list[float] = []

    def sound(draws: Draws) -> bool:
        if not errors:
            errors.append(problem.error(draws))
        return errors[0] <= TOLERANCE or refinements == _REFINEMENTS

    outcome = run_chains(chains, monitor, request, schedule, workers, sound, sound)
    return outcome, errors[0]


def _gears(problem: HazardProblem, prior: Hyperparameters) -> list[tuple[Gear, float]]:
    """The baseline's gears to try in turn, each with its budget."""
    data, strata = problem.data, problem.data.n_groups
    events, tempered = data.weight[~data.right_censored].sum() / strata, tempered_gear(strata, problem.subjects)
    if events > _PLAIN_EVENTS * prior.scales:
        return [(tempered, _BUDGET)]
    first, only = (
        plain_gear(strata, prior.scales, min(problem.subjects, 5000)),
        strata > _TEMPERED_STRATA or prior.scales > 1,
    )
    return [(first, _BUDGET)] if only else [(first, _PLAIN_TRIAL), (tempered, _BUDGET)]


def _plan(problem: HazardProblem, gear: Gear) -> tuple[Plan, float]:
    """The moves of an iteration, and the work of its passes. Where those are dear, the baseline gets more sweeps."""
    spans, rungs = problem.spans, len(gear.heats)
    redraws = math.ceil(len(problem.basis.bent) / 40 + len(problem.basis.varying) / 40)
    passes = (3 + redraws) * pass_cost(spans)
    sit_out = 0 if spans.intervals else int(np.searchsorted([1.5e6, 1.5e7], passes))
    one_sweep = 250.0 * count_terms(problem.blocks) * (1 + spans.intervals)
    sweeps = int(np.clip(passes / one_sweep, 4, 12) if rungs == 1 else np.clip(passes / one_sweep / 40, 3, 12))
    return Plan(0, sweeps * (rungs > 1), sweeps, 1, redraws, 1, sit_out), passes / (1 + sit_out)


def _monitor(baselines: Monitor, names: list[str], basis: Basis) -> Monitor:
    """The baselines' curves, each column's mean effect, and its departure and its bend near either end."""
    ranks = np.array([0.1, 0.9])
    times, waves = basis.clock.inverse(ranks), cosines(ranks).T

    def monitor(draws: Draws) -> list[Watched]:
        values = draws.parameters["coefficients"]
        effects = [(f"effect of {name}", np.nan, values[:, c]) for c, name in enumerate(names)]
        for c, ends in zip(basis.varying, (basis.departures(values) @ waves).transpose(1, 2, 0), strict=True):
            effects += [(f"effect of {names[c]}", t, values[:, c] + end) for t, end in zip(times, ends, strict=True)]
        for c, ends in zip(basis.bent, (basis.bends(values) @ waves).transpose(1, 2, 0), strict=True):
            effects += [
                (f"effect of {side} {names[c]}", np.nan, end + sign * values[:, c])
                for side, sign, end in zip(("low", "high"), (-1, 1), ends, strict=True)
            ]
        return baselines(draws) + [Watched(name, -1, float(time), True, x) for name, time, x in effects]

    return monitor
