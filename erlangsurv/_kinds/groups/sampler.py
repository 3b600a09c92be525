"""Sampling the posterior of one sample or of groups: following the plan, and refining the compression."""

from typing import Any

from erlangsurv._kinds.groups.chain import GroupsChain
from erlangsurv._model.draws import Draws
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._model.timescale import TimeScale
from erlangsurv._sampling.driver import Outcome, Request, run_chains
from erlangsurv._sampling.monitor import groups_monitor
from erlangsurv._sampling.plans import Attempt, plan_groups
from erlangsurv._sampling.problem import Compression, Problem
from erlangsurv._sampling.workers import Workers


def sample_groups(
    problem: Problem, scale: TimeScale, prior: Hyperparameters, request: Request, workers: Workers
) -> tuple[Outcome, dict[str, Any]]:
    """The outcome, and what `Run` records of how it came about."""
    for attempt in plan_groups(problem.size(prior.scales)):
        outcome, notes = _run_attempt(attempt, problem, scale, prior, request, workers)
        if not outcome.spent:
            break
    return outcome, notes


def _run_attempt(
    attempt: Attempt, problem: Problem, scale: TimeScale, prior: Hyperparameters, request: Request, workers: Workers
) -> tuple[Outcome, dict[str, Any]]:
    """Start again with twice the panels for as long as the compression is too coarse for the draws."""
    settings, schedule = attempt
    monitor = groups_monitor(problem.data, scale, prior, problem.known is None)
    compression = Compression(problem, scale, prior.scales, problem.panels_for(prior))

    def recompress(draws: Draws) -> bool:
        """Parallel tempering is costly, so after warm-up use the coarsest compression that is still accurate."""
        if not compression.adapt_to(draws):
            return False
        for chain in chains:
            chain.read(compression.blocks)
        return True

    while True:
        chains = [GroupsChain(compression.blocks, problem.rows, prior, settings, *start) for start in request.starts()]
        after_warmup = recompress if attempt.tempered else None
        outcome = run_chains(chains, monitor, request, schedule, workers, compression.accurate, after_warmup)
        if compression.error <= problem.tolerance:
            replicas = len(settings.inverse_temperatures)
            return outcome, {"rungs": replicas, "nodes": compression.nodes, "compression_error": compression.error}
        compression.use(2 * compression.panels)
        schedule = schedule._replace(most_work=schedule.most_work / 2)
