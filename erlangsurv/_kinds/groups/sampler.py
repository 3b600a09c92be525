"""Sampling the posterior of one sample or of groups: choosing the gear, and refining the compression."""

from typing import Any

from erlangsurv._kinds.groups.chain import Gear, GroupsChain, plain_gear, tempered_gear
from erlangsurv._kinds.groups.problem import Compression, Problem
from erlangsurv._model.draws import Draws
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._model.timescale import TimeScale
from erlangsurv._sampling.driver import Outcome, Request, Schedule, run_chains
from erlangsurv._sampling.monitor import groups_monitor
from erlangsurv._sampling.workers import Workers

_PLAIN_ROWS = 1500  # in a group, on average
_TEMPERED_GROUPS = 4
# Budgets for each chain: of work, and of sweeps.
TRIAL_WORK, WORK, MOST_WORK = 2.5e9, 9e9, 26e9
# Samples with so many rows are slow to converge but do, and always get the most.
_LARGE = 100_000
PLAIN_TRIAL, PLAIN_BUDGET, TEMPERED_BUDGET = 100_000, 300_000, 200_000


def sample_groups(
    problem: Problem, scale: TimeScale, prior: Hyperparameters, request: Request, workers: Workers
) -> tuple[Outcome, dict[str, Any]]:
    """The outcome, and what `Run` records of how it came about.

    A small sample starts in the plain gear, and starts again in the tempered one if that is far from converging.
    """
    groups = problem.data.n_groups
    tempered = tempered_gear(groups, problem.rows)
    large = len(problem.data) >= _LARGE
    # Sampling weights make a spike of each row, and a longer run would only sharpen a fit that is warned against.
    most = WORK if problem.data.sampled and not large else MOST_WORK
    fine = prior.scales > 1 and not problem.crowded
    if fine or problem.rows <= _PLAIN_ROWS * groups:
        plain = plain_gear(groups, prior.scales, problem.rows)
        only = fine or groups > _TEMPERED_GROUPS
        schedule = Schedule(plain.warmup, 4000, PLAIN_TRIAL, work=TRIAL_WORK, most_work=WORK / 2)
        if only:
            schedule = schedule._replace(budget=PLAIN_BUDGET, growth=(1.25, 2.0), work=WORK, most_work=most)
        outcome, notes = _sample_in(plain, schedule, problem, scale, prior, request, workers)
        if only or not outcome.spent:
            return outcome, notes
    work = MOST_WORK if large else WORK
    schedule = Schedule(tempered.warmup, 3000, TEMPERED_BUDGET, (1.25, 2.0), work=work, most_work=most)
    return _sample_in(tempered, schedule, problem, scale, prior, request, workers)


def _sample_in(
    gear: Gear,
    schedule: Schedule,
    problem: Problem,
    scale: TimeScale,
    prior: Hyperparameters,
    request: Request,
    workers: Workers,
) -> tuple[Outcome, dict[str, Any]]:
    monitor = groups_monitor(problem.data, scale, prior, problem.known is None)
    gear = gear._replace(recipe=gear.recipe._replace(dilute=int(problem.data.entry.any())))
    compression = Compression(problem, scale, prior.scales, problem.panels_for(prior))

    def peek(draws: Draws) -> bool:
        """A ladder's sweeps are dear, so it goes on with no more terms than its draws need."""
        if not compression.suit(draws):
            return False
        for chain in chains:
            chain.read(compression.blocks)
        return True

    while True:
        chains = [GroupsChain(compression.blocks, problem.rows, prior, gear, *start) for start in request.starts()]
        outcome = run_chains(
            chains, monitor, request, schedule, workers, compression.sound, peek if len(gear.heats) > 1 else None
        )
        if compression.error <= problem.tolerance:
            return outcome, {
                "rungs": len(gear.heats),
                "nodes": compression.nodes,
                "compression_error": compression.error,
            }
        compression.use(2 * compression.panels)
        schedule = schedule._replace(most_work=schedule.most_work / 2)
