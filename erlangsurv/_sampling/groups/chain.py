"""One chain of the fast sampler for one sample or for groups."""

import numpy as np
from numpy.random import Generator

from erlangsurv._limits import MAX_LAMBDA
from erlangsurv._model.draws import Draws
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._sampling.groups.likelihood import new_groups
from erlangsurv._sampling.groups.recording import new_sheet, read_sheet
from erlangsurv._sampling.groups.sweep import run
from erlangsurv._sampling.ladder_chain import LadderChain
from erlangsurv._sampling.state import STATE, Record, prior_record, set_sigma
from erlangsurv._sampling.terms import Block
from erlangsurv._types import FloatArray

_START_ATOMS = 16


def start_state(state: Record, prior: Hyperparameters, longest: FloatArray, rng: Generator, spread: float) -> None:
    """Atoms over the whole follow-up. As `spread` goes from 0 to 1, theta goes from a half of it to 1/100."""
    width = len(longest)
    span = np.where(longest > 0, longest, prior.support[:, 0])
    state["size"], state["alpha"], state["heat"] = _START_ATOMS, prior.alpha.prod(), 1.0
    state["theta"][:width] = np.maximum(span / 2 / 50**spread, longest / MAX_LAMBDA)
    state["place"][:width] = rng.random(width)
    state["location"][:width] = span / 2 if width == 1 else np.log(span / 2)
    set_sigma(state, prior.sigma / max(prior.sigma_df, 1.0))
    state["weight"][:_START_ATOMS] = rng.dirichlet(np.full(_START_ATOMS, 2.0))
    ranks = (np.arange(_START_ATOMS) + rng.random((width, _START_ATOMS))) / _START_ATOMS
    state["atom"][:width, :_START_ATOMS] = 1.2 * span[:, None] * ranks**2


class GroupsChain(LadderChain):
    """`blocks` has three for each group, on the mixture's time scale, and stands for `rows` observations."""

    def __init__(
        self, blocks: list[Block], rows: float, prior: Hyperparameters, heats: FloatArray, rng: Generator, spread: float
    ) -> None:
        width = len(prior.theta)
        self._model, self._rng = new_groups(prior_record(prior, rows), blocks), rng
        states = np.zeros(heats.size, STATE)
        for state in states:
            start_state(state, prior, self._model.book["longest"][:width], rng, spread)
        super().__init__(states, heats, min(1.0, 200 * width / max(rows, 1.0)))
        self.batch = max(1, 250 // width)
        self._sheet = new_sheet(self._model.prior, self.batch)

    def _run(self, draws: int, thin: int) -> None:
        run(self._model, self._rng, self._ladder, draws, thin, self._sheet)

    def _recorded(self, draws: int) -> Draws:
        return read_sheet(self._sheet, draws)
