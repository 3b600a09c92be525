"""One chain of the regression sampler: its start and its draws."""

import numpy as np
from numpy.random import Generator

from erlangsurv._compiler.jit import kernel
from erlangsurv._kinds.groups.start import start_state
from erlangsurv._kinds.linear_ddp.likelihood import Regression, new_regression
from erlangsurv._kinds.linear_ddp.sweep import sweep
from erlangsurv._limits import MAX_ATOMS
from erlangsurv._model.draws import Atoms, Draws
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._sampling.moves import DdpMoves
from erlangsurv._sampling.state import STATE, Record, components, prior_record
from erlangsurv._sampling.stream import Stream, new_stream
from erlangsurv._sampling.terms import Block
from erlangsurv._types import FloatArray, IntArray


@kernel
def _run(
    model: Regression,
    rng: Stream,
    state: Record,
    moves: DdpMoves,
    draws: int,
    thin: int,
    values: FloatArray,
    offsets: IntArray,
    atoms: FloatArray,
) -> None:
    """Record in `values` (draw, alpha and M / theta / mu / sd, coordinate) and `atoms` (atom, weight and place)."""
    prior = model.prior
    for draw in range(draws):
        for _ in range(thin):
            sweep(model, rng, state, moves)
        values[draw, 0, 0], values[draw, 0, 1] = state.alpha, components(prior, 0, state.theta[0], state.place[0])
        offsets[draw + 1] = offsets[draw] + state.size
        for d in range(prior.width):
            values[draw, 1, d], values[draw, 2, d] = state.theta[d], state.location[d]
            values[draw, 3, d] = state.root[d, d]
            for i in range(state.size):
                atoms[offsets[draw] + i, 0], atoms[offsets[draw] + i, 1 + d] = state.weight[i], state.atom[d, i]


class RegressionChain:
    """`blocks` are on the mixture's time scale, and their keys index the rows of `patterns`."""

    batch = 50

    def __init__(
        self,
        blocks: list[Block],
        patterns: FloatArray,
        rows: float,
        prior: Hyperparameters,
        moves: DdpMoves,
        rng: Generator,
        spread: float,
    ) -> None:
        width = len(prior.mu_mean)
        self.model = new_regression(prior_record(prior, rows), blocks, patterns)
        self.state = state = np.zeros(1, STATE)[0]
        start_state(state, prior, np.array([max(block.upper.max(initial=0.0) for block in blocks)]), rng, spread)
        size = state["size"]
        state["location"][0], state["atom"][0, :size] = prior.mu_mean[0], np.log(state["atom"][0, :size])
        state["atom"][1:width, :size] = rng.normal(0, 0.05, (width - 1, size))
        self._rng, self._moves = new_stream(rng), moves
        self._values, self._offsets = np.zeros((self.batch, 4, width)), np.zeros(self.batch + 1, dtype=np.int64)
        self._atoms = np.empty((self.batch * MAX_ATOMS, 1 + width))

    def advance(self, sweeps: int, adapt: bool) -> None:
        _run(self.model, self._rng, self.state, self._moves, 1, sweeps, self._values, self._offsets, self._atoms)

    def cost(self) -> float:
        """A whole likelihood costs its table and its atoms' columns, and the other moves one column each."""
        moves, tiles = self._moves, self.model.top
        whole = 2 + moves.stretch + moves.rebin + moves.hop + moves.spread + moves.trade + 3 * moves.score
        column = 12.0 + 2.0 * self.model.prior["width"]
        table = 8.0 * (tiles + 12) @ (1 + 2 * (self.model.tiles.kinds == 2))
        single = moves.split_or_merge + moves.reweight + moves.relocate
        return float(whole * table + tiles.size * (whole * self.state["size"] * column + single * (column + 30)) + 4e4)

    def sample(self, draws: int, thin: int) -> Draws:
        _run(self.model, self._rng, self.state, self._moves, draws, thin, self._values, self._offsets, self._atoms)
        scalars, theta, location, sd = self._values[:draws].transpose(1, 0, 2).copy()
        offsets = self._offsets[: draws + 1].copy()
        atoms, shift = self._atoms[: offsets[-1]], theta * (np.arange(theta.shape[1]) > 0)
        parameters = {"alpha": scalars[:, 0], "theta": theta[:, :1], "M": scalars[:, 1:2], "gamma": theta[:, 1:]}
        beta = atoms[:, 1:] + np.repeat(shift, np.diff(offsets), axis=0)
        return Draws(
            parameters | {"mu": location + shift, "sigma": sd**2}, atoms=Atoms(offsets, beta, atoms[:, 0].copy())
        )
