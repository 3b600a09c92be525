"""One chain of the fast sampler for one sample or for groups."""

import numpy as np
from numpy.random import Generator

from erlangsurv._kinds.groups.likelihood import GroupsLikelihood, new_groups
from erlangsurv._kinds.groups.recording import new_buffer, read_buffer
from erlangsurv._kinds.groups.start import start_state
from erlangsurv._kinds.groups.sweep import run
from erlangsurv._model.draws import Draws
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._sampling.moves import ChainSettings, GroupMoves
from erlangsurv._sampling.state import prior_record
from erlangsurv._sampling.stream import new_stream
from erlangsurv._sampling.table import depth_for
from erlangsurv._sampling.tempering import Replicas, new_replicas
from erlangsurv._sampling.terms import Block
from erlangsurv._types import FloatArray


def sweep_cost(model: GroupsLikelihood, replicas: Replicas, moves: GroupMoves) -> float:
    """See `Chain.cost`. A table or a series costs its rows times its terms, and a mixture its atoms times its terms."""
    groups, workspace = int(model.prior["width"]), model.workspace
    exact, lasting, intervals = np.diff(workspace["edges"][: 3 * groups + 1]).reshape(-1, 3).T
    terms = exact + lasting + intervals
    filled = terms + 2 * intervals + workspace["blended"] * (exact + intervals)
    joint = moves.joint_nudge + moves.joint_birth_or_death + moves.joint_rebin + moves.joint_hop
    thetas = moves.stretch + moves.rebin + moves.hop + joint / groups
    tables = 1 + 0.6 * joint / groups
    transfers = (1 + moves.light_rounds) * (
        moves.split_or_merge + moves.reweight + moves.relocate + moves.jump + moves.swap
    )
    total = 0.0
    for state in replicas.states:
        depths = [depth_for(rate) for rate in workspace["longest"][:groups] / state["theta"][:groups]]
        atoms, large = state["size"], (state["weight"][: state["size"]] ** 2 * model.prior["rows"] > 1).sum()
        total += ((0.3 * tables + 0.05 * thetas) * filled + 2 * thetas) @ depths
        total += transfers * (terms.sum() + 50 * groups + atoms * bool(moves.light_rounds))
        total += atoms * ((0.2 + 0.12 * joint) * terms.sum() + (30 + 3 * thetas) * groups)
        total += joint * (1500 + 20 * terms.sum() + large**2 * (0.05 * terms.sum() + 4 * groups))
    return float(total)


class GroupsChain:
    """`blocks` has three for each group, on the mixture's time scale, and stands for `rows` observations."""

    def __init__(
        self,
        blocks: list[Block],
        rows: float,
        prior: Hyperparameters,
        settings: ChainSettings,
        rng: Generator,
        spread: float,
    ) -> None:
        width = len(prior.theta)
        self.model = new_groups(prior_record(prior, rows), blocks, len(settings.inverse_temperatures))
        self.replicas = new_replicas(np.array(settings.inverse_temperatures))
        for state in self.replicas.states:
            start_state(state, prior, self.model.workspace["longest"][:width], rng, spread)
        self.longest = np.maximum(self.model.workspace["longest"][:width], 1e-300)
        self.batch = max(1, 250 // width)
        self._rng, self._moves, self._buffer = new_stream(rng), settings.moves, new_buffer(self.model.prior, self.batch)

    def read(self, blocks: list[Block]) -> None:
        """Go on with another compression of the same data."""
        self.model = new_groups(self.model.prior, blocks)._replace(penalty=self.model.penalty)

    def advance(self, sweeps: int, adapt: bool) -> None:
        run(self.model, self._rng, self.replicas, self._moves, adapt, 1, sweeps, self._buffer)

    def sample(self, draws: int, thin: int) -> Draws:
        run(self.model, self._rng, self.replicas, self._moves, False, draws, thin, self._buffer)
        return read_buffer(self._buffer, self.model.prior, draws)

    def cost(self) -> float:
        return sweep_cost(self.model, self.replicas, self._moves)

    def trace(self, sweeps: int) -> tuple[FloatArray, FloatArray]:
        """The log likelihood and theta after each of at most `batch` sweeps."""
        run(self.model, self._rng, self.replicas, self._moves, False, sweeps, 1, self._buffer)
        return self._buffer.log_likelihood[:sweeps].copy(), self._buffer.by_group[:sweeps, 0].copy()
