"""A data set made ready for a mixture sampler: its terms, their compression, and the check on that."""

import math
from functools import cached_property, partial

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.observations import Observations
from erlangsurv._limits import MAX_SCALES, MAX_TERMS
from erlangsurv._model import mixture
from erlangsurv._model.draws import Draws, Mixtures
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._model.likelihood import log_probability
from erlangsurv._model.timescale import TimeScale
from erlangsurv._sampling import tuning
from erlangsurv._sampling.compression import compress, condensed
from erlangsurv._sampling.plans import ProblemSize
from erlangsurv._sampling.terms import Block, blended_blocks, blocks_of
from erlangsurv._types import FloatArray

_CHUNK = 20_000


class Problem:
    """`data` are the rows as the likelihood reads them, on the user's time scale. See `blended_blocks` for `known`."""

    def __init__(self, data: Observations, known: FloatArray | None = None) -> None:
        self.data, self.rows = data, float(data.weight.sum())
        self.known = known
        self.tolerance = tuning.COMPRESSION_TOLERANCE if known is None else tuning.LIFE_TABLE_TOLERANCE
        growth = (self.rows / data.n_groups / tuning.FIRST_PANELS_ROWS) ** (1 / 8)
        self.panels = math.ceil(min(tuning.FIRST_PANELS * max(growth, 1), tuning.MOST_FIRST_PANELS))

    @cached_property
    def exact(self) -> list[list[Block]]:
        """Each group's terms of the mixture's likelihood, uncompressed."""
        data, known = self.data, self.known
        groups = [
            blocks_of(data.of_group(g)) if known is None else blended_blocks(data.of_group(g), known[data.group == g])
            for g in range(data.n_groups)
        ]
        return [[condensed(block) for block in group] for group in groups]

    def size(self, scales: int = 1) -> ProblemSize:
        data = self.data
        events = float(data.weight[~data.right_censored].sum())
        return ProblemSize(data.n_groups, len(data), self.rows, events, scales, bool(data.entry.any()), data.sampled)

    def panels_for(self, prior: Hyperparameters, share: float = 1.0) -> int:
        """Enough for the finest atoms, or this share of that."""
        return max(self.panels, int(share * tuning.PANELS_BY_SCALES[prior.scales - 1]))

    def blocks(self, scale: TimeScale, panels: int | None, scales: int = 1) -> list[Block]:
        """Three blocks for each group, on the mixture's scale. Without `panels` they are exact."""
        finest = scales == MAX_SCALES
        groups = self.exact if panels is None else [compress(group, scale, panels, finest) for group in self.exact]
        blocks = [on_scale(block, scale) for group in groups for block in group]
        if count_terms(blocks) > MAX_TERMS:
            raise DataError(
                f"The likelihood has {count_terms(blocks):,} terms after compression, and the limit is "
                f"{MAX_TERMS:,}. Round the times to a few significant digits, or fit fewer groups at once."
            )
        return blocks

    def compressed(self, blocks: list[Block]) -> bool:
        return count_terms(blocks) < sum(count_terms(group) for group in self.exact)

    def error(self, blocks: list[Block], scale: TimeScale, draws: Draws) -> float:
        """The standard deviation, over some of the draws, of the compressed log likelihood less the exact one."""
        chosen = np.unique(np.linspace(0, len(draws) - 1, tuning.CHECKED_DRAWS).astype(np.int64))
        gap = np.zeros(chosen.size)
        for g, group in enumerate(self.exact):
            mixtures = draws.mixtures[g].take(chosen)
            for exact, short in zip(group, blocks[3 * g : 3 * g + 3], strict=True):
                censored = exact is group[1]
                if short.count.size < exact.count.size:
                    gap += log_sum(mixtures, short, censored) - log_sum(mixtures, on_scale(exact, scale), censored)
        return float(gap.std())


class Compression:
    """The terms that a run works with, and their `error` in the draws that were last checked."""

    def __init__(self, problem: Problem, scale: TimeScale, scales: int, panels: int) -> None:
        self._problem, self._scale, self._scales, self.error = problem, scale, scales, 0.0
        self.use(panels)

    def use(self, panels: int) -> None:
        self.panels = panels
        self.blocks = self._problem.blocks(self._scale, panels if panels <= tuning.MOST_PANELS else None, self._scales)

    @property
    def nodes(self) -> int:
        """0 if the terms are exact."""
        return count_terms(self.blocks) if self._problem.compressed(self.blocks) else 0

    def accurate(self, draws: Draws) -> bool:
        self.error = self._problem.error(self.blocks, self._scale, draws)
        return self.error <= self._problem.tolerance

    def adapt_to(self, draws: Draws) -> bool:
        """Take about the fewest panels that are well within the tolerance.

        False if the error is so large that the draws follow the nodes and not the data, and are no guide.
        """
        self.accurate(draws)
        if self.error > 1:
            return False
        goal = self._problem.tolerance / (4 if self._problem.known is None else 1.5)
        while self.error > goal:
            self.use(math.ceil(1.25 * self.panels))
            self.accurate(draws)
        while 0 < self.error < goal / 3 and self.panels > tuning.FEWEST_PANELS:
            before = self.panels, self.blocks, self.error
            self.use(int(0.8 * self.panels))
            if not self.accurate(draws) or self.error > goal:
                self.panels, self.blocks, self.error = before
                break
        return True


def on_scale(block: Block, scale: TimeScale) -> Block:
    if block.key.any() and np.array_equal(block.lower, block.upper):
        # A known hazard at an exact time is for each unit of the user's time.
        block = block._replace(key=(block.blend * np.exp(-scale.log_slope(block.lower))).view(np.int64))
    return block._replace(lower=scale.forward(block.lower), upper=scale.forward(block.upper))


def count_terms(blocks: list[Block]) -> int:
    return sum(block.count.size for block in blocks)


def log_sum(mixtures: Mixtures, block: Block, censored: bool) -> FloatArray:
    curves = partial(mixture.log_density, mixtures), partial(mixture.log_survival, mixtures)
    result = np.zeros(mixtures.theta.size)
    for start in range(0, block.count.size, _CHUNK):
        part = block.take(np.arange(start, min(start + _CHUNK, block.count.size)))
        logs = log_probability(*curves, part.lower, np.full_like(part.upper, np.inf) if censored else part.upper)
        if part.key.any():
            logs = np.logaddexp(logs, np.log(part.blend) + curves[1](part.lower))
        result += (logs * part.count).sum(axis=1)
    return result
