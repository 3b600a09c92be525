"""Running chains until they have converged, or for a fixed number of sweeps."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import SFC64, Generator, SeedSequence

from erlangsurv._model.draws import Draws
from erlangsurv._model.run import FEWEST_DRAWS, Diagnostic, worst
from erlangsurv._sampling import tuning
from erlangsurv._sampling.chain import Chain
from erlangsurv._sampling.monitor import Monitor, diagnose
from erlangsurv._sampling.workers import Workers

# The threads share out the diagnostics too, this many quantities at a time.
_TOGETHER = 7


@dataclass(frozen=True)
class Request:
    """What the user asked for. Each cause gets a `seed` of its own, and `shared_seed` is for what they draw alike."""

    chains: int
    draws: int
    iterations: int | None
    seed: int
    shared_seed: int = 0

    def starts(self) -> list[tuple[Generator, float]]:
        """Each chain's own generator, and where from 0 to 1 it starts in the range of theta."""
        spreads = np.linspace(0, 1, self.chains) if self.chains > 1 else [0.7]
        seeds = SeedSequence(self.seed).spawn(self.chains)
        return [(Generator(SFC64(seed)), float(spread)) for seed, spread in zip(seeds, spreads, strict=True)]


class Schedule(NamedTuple):
    """Sweeps for each chain: of warm-up, before the first look, and at most."""

    warmup: int
    first: int
    budget: int
    # The least and the most that a stage lengthens the run. Where sweeps are costly, it pays to look more often.
    growth: tuple[float, float] = tuning.GROWTH
    # For each chain, in the units of `Chain.cost`. A run that looks able to converge within the second may take that.
    work: float = math.inf
    most_work: float = 0.0


class Outcome(NamedTuple):
    draws: Draws
    diagnostics: tuple[Diagnostic, ...]
    warmup: int
    sweeps: int
    spent: bool = False  # whether it was the budget that ended the run

    @property
    def converged(self) -> bool:
        return worst(self.diagnostics).shortfall < 1


def run_chains(
    chains: Sequence[Chain],
    monitor: Monitor,
    request: Request,
    schedule: Schedule,
    workers: Workers,
    accurate: Callable[[Draws], bool] = lambda draws: True,
    after_warmup: Callable[[Draws], bool] | None = None,
) -> Outcome:
    """Run in stages, each as long as the diagnostics ask for. Stop early if the draws are not `accurate`.

    Where a first stage is costly, `after_warmup` may stop the run on a few draws from just after warm-up.
    """
    chains[0].advance(0, False)
    warmup, work = _warm_up(chains, schedule, request, workers)
    if after_warmup:
        draws = Draws.concatenate(workers.sample(chains, math.ceil(16 / len(chains)), 3))
        if not after_warmup(draws):
            return Outcome(draws, (), warmup, 0)
    first = min(schedule.first, int(schedule.work / 2 / _cost(chains)) if schedule.work < math.inf else schedule.first)
    thin, rest = divmod(request.iterations or max(first, request.draws), request.draws)
    if request.iterations and rest:
        workers.sample(chains, 1, rest)
    pools = workers.sample(chains, request.draws, thin)
    stamps = thin * np.arange(1, request.draws + 1)
    counted, hopeless = 0, request.draws * request.chains < FEWEST_DRAWS
    while True:
        draws, sweeps = Draws.concatenate(pools), int(stamps[-1])
        watched = monitor(draws)
        parts = [watched[start : start + _TOGETHER] for start in range(0, len(watched), _TOGETHER)]
        diagnostics = sum(workers.map(lambda part: diagnose(part, len(chains)), parts), ())
        outcome = Outcome(draws, diagnostics, warmup, request.iterations or sweeps)
        if not accurate(draws) or outcome.converged or request.iterations or hopeless:
            return outcome
        cost, shortfall = _cost(chains), worst(diagnostics).shortfall
        work, counted = work + cost * (sweeps - counted), sweeps
        within_reach = work + cost * sweeps * (shortfall - 1) < schedule.most_work
        most = min(sweeps + (max(schedule.work, within_reach * schedule.most_work) - work) / cost, schedule.budget)
        if most <= 1.05 * sweeps:
            return outcome._replace(spent=True)
        goal = min(sweeps * np.clip(tuning.EXTENSION_MARGIN * shortfall, *schedule.growth), most)
        thin = max(1, int(goal * (1 - tuning.DISCARDED_SHARE) / request.draws))
        count = math.ceil((goal - sweeps) / thin)
        stamps = np.append(stamps, sweeps + thin * np.arange(1, count + 1))
        kept = _evenly(stamps, request.draws)
        fresh = workers.sample(chains, count, thin)
        pools = [Draws.concatenate(pair).take(kept) for pair in zip(pools, fresh, strict=True)]
        stamps = stamps[kept]


def _cost(chains: Sequence[Chain]) -> float:
    return float(np.mean([chain.cost() for chain in chains]))


def _warm_up(chains: Sequence[Chain], schedule: Schedule, request: Request, workers: Workers) -> tuple[int, float]:
    """The sweeps and the work. Where sweeps turn out costly, it stops once it has had its share of the budget."""
    sweeps, work, part = 0, 0.0, max(schedule.warmup // 4, min(schedule.warmup, 160))
    while sweeps < schedule.warmup and (request.iterations or work < tuning.WARMUP_WORK_SHARE * schedule.work):
        count = min(part, schedule.warmup - sweeps)
        workers.warm_up(chains, count)
        sweeps, work = sweeps + count, work + count * _cost(chains)
    return sweeps, work


def _evenly(stamps: np.ndarray, count: int) -> np.ndarray:
    """`count` distinct draws, as evenly spaced in sweeps as they allow, ending with the last."""
    nearest = np.searchsorted(stamps, np.linspace(tuning.DISCARDED_SHARE * stamps[-1], stamps[-1], count))
    rank = np.arange(count)
    return np.minimum(np.maximum.accumulate(nearest - rank), stamps.size - count) + rank
