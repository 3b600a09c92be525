"""What the fast samplers' chains share: annealing from the start, then tuning the ladder in warm-up."""

from abc import ABC, abstractmethod

import numpy as np

from erlangsurv._model.draws import Draws
from erlangsurv._sampling.tempering import new_ladder, respace
from erlangsurv._types import FloatArray

ANNEALING = 400
_STAGE = 20


class LadderChain(ABC):
    """The first `ANNEALING` sweeps raise the likelihood's power from that of `start_rows` observations."""

    batch: int

    def __init__(self, states: np.ndarray, heats: FloatArray, first_heat: float) -> None:
        self._ladder = new_ladder(states, heats)
        self._heats, self._first_heat, self._adapted = heats, first_heat, 0

    @abstractmethod
    def _run(self, draws: int, thin: int) -> None:
        """Make `draws * thin` scans, and record after every `thin` of them."""

    @abstractmethod
    def _recorded(self, draws: int) -> Draws: ...

    def sample(self, draws: int, thin: int) -> Draws:
        self._run(draws, thin)
        return self._recorded(draws)

    def advance(self, sweeps: int, adapt: bool) -> None:
        if not adapt or sweeps == 0:
            self._run(1, sweeps)
            return
        while sweeps > 0:
            if self._adapted < ANNEALING:
                ceiling = self._first_heat ** (1 - (self._adapted // _STAGE + 1) * _STAGE / ANNEALING)
                self._ladder.heats[:] = np.minimum(self._heats, ceiling)
                self._ladder.refused[:] = 0
            count = min(sweeps, _STAGE - self._adapted % _STAGE)
            self._run(1, count)
            self._adapted, sweeps = self._adapted + count, sweeps - count
            rounds, part = divmod(self._adapted, ANNEALING)
            if part == 0 and rounds > 1 and rounds & (rounds - 1) == 0:
                respace(self._ladder)
