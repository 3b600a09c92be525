"""Running chains until they have converged, or for a fixed number of sweeps."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import SFC64, Generator, SeedSequence

from erlangsurv._model.draws import Draws
from erlangsurv._model.run import FEWEST_DRAWS, Diagnostic, worst
from erlangsurv._sampling.chain import Chain
from erlangsurv._sampling.monitor import Monitor, diagnose
from erlangsurv._sampling.workers import Workers

# Longer runs discard this share of their start, besides the warm-up.
_DISCARDED = 0.15
# The threads share out the diagnostics too, this many quantities at a time.
_TOGETHER = 7


@dataclass(frozen=True)
class Request:
    """What the user asked for."""

    chains: int
    draws: int
    iterations: int | None
    seed: int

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
    # The least and the most that a stage lengthens the run. Where sweeps are dear, it pays to look more often.
    growth: tuple[float, float] = (1.4, 2.5)


class Outcome(NamedTuple):
    draws: Draws
    diagnostics: tuple[Diagnostic, ...]
    warmup: int
    sweeps: int

    @property
    def converged(self) -> bool:
        return worst(self.diagnostics).shortfall < 1


def run_chains(
    chains: Sequence[Chain],
    monitor: Monitor,
    request: Request,
    schedule: Schedule,
    workers: Workers,
    sound: Callable[[Draws], bool] = lambda draws: True,
) -> Outcome:
    """Run in stages, each as long as the diagnostics ask for. Stop early if the draws are not `sound`."""
    chains[0].advance(0, False)
    workers.warm_up(chains, schedule.warmup)
    thin, rest = divmod(request.iterations or max(schedule.first, request.draws), request.draws)
    if request.iterations and rest:
        workers.sample(chains, 1, rest)
    pools = workers.sample(chains, request.draws, thin)
    stamps = thin * np.arange(1, request.draws + 1)
    hopeless = request.draws * request.chains < FEWEST_DRAWS
    while True:
        draws, sweeps = Draws.concatenate(pools), int(stamps[-1])
        watched = monitor(draws)
        parts = [watched[start : start + _TOGETHER] for start in range(0, len(watched), _TOGETHER)]
        diagnostics = sum(workers.map(lambda part: diagnose(part, len(chains)), parts), ())
        outcome = Outcome(draws, diagnostics, schedule.warmup, request.iterations or sweeps)
        if not sound(draws) or outcome.converged or request.iterations or hopeless or sweeps >= schedule.budget:
            return outcome
        goal = min(sweeps * np.clip(1.2 * worst(diagnostics).shortfall, *schedule.growth), schedule.budget)
        thin = max(1, int(goal * (1 - _DISCARDED) / request.draws))
        count = math.ceil((goal - sweeps) / thin)
        stamps = np.append(stamps, sweeps + thin * np.arange(1, count + 1))
        kept = _evenly(stamps, request.draws)
        fresh = workers.sample(chains, count, thin)
        pools = [Draws.concatenate(pair).take(kept) for pair in zip(pools, fresh, strict=True)]
        stamps = stamps[kept]


def _evenly(stamps: np.ndarray, count: int) -> np.ndarray:
    """`count` distinct draws, as evenly spaced in sweeps as they allow, ending with the last."""
    nearest = np.searchsorted(stamps, np.linspace(_DISCARDED * stamps[-1], stamps[-1], count))
    rank = np.arange(count)
    return np.minimum(np.maximum.accumulate(nearest - rank), stamps.size - count) + rank
