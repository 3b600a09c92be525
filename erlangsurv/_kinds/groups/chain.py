"""One chain of the fast sampler for one sample or for groups, and the gears that it runs in."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from erlangsurv._kinds.groups.likelihood import Groups, new_groups
from erlangsurv._kinds.groups.recording import new_sheet, read_sheet
from erlangsurv._kinds.groups.start import start_state
from erlangsurv._kinds.groups.sweep import Recipe, run
from erlangsurv._model.draws import Draws
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._sampling.state import prior_record
from erlangsurv._sampling.stream import new_stream
from erlangsurv._sampling.table import depth_for
from erlangsurv._sampling.tempering import Ladder, new_ladder
from erlangsurv._sampling.terms import Block
from erlangsurv._types import FloatArray


class Gear(NamedTuple):
    """The moves of a sweep, the powers of the likelihood on the ladder, and the sweeps of warm-up."""

    recipe: Recipe
    heats: tuple[float, ...]
    warmup: int


def plain_gear(groups: int, scales: int = 1, rows: float = 0.0) -> Gear:
    """One rung and cheap moves: the fastest for a typical trial. With fine atoms, theta matters less."""
    zoom, stretch = int(np.searchsorted([1500, 5000, 20_000], rows)), int(rows > 300 * groups)
    recipe = Recipe(refresh=1, split_or_merge=10, reweight=4, relocate=4, jump=zoom, stretch=stretch, rebin=2, hop=2)
    if groups > 1:
        recipe = recipe._replace(split_or_merge=12, reweight=8, jump=1, swap=min(2 * groups - 2, 6))
        recipe = recipe._replace(rebin=1 + zoom, hop=2 + zoom)
    if scales > 1:
        recipe = recipe._replace(split_or_merge=12, reweight=6, relocate=6, jump=4, swap=3 * (groups > 1), stretch=1)
        recipe, zoom = recipe._replace(rebin=2 + 2 * zoom, hop=zoom), min(zoom + 1, 3)
    return Gear(recipe._replace(zoom=zoom), (1.0,), 1000)


def tempered_gear(groups: int, rows: float, huge: float = 150_000) -> Gear:
    """A ladder, with joint moves that take over from the cheap ones where groups have a `huge` number of rows."""
    recipe, heats, warmup = plain_gear(groups, 1, min(rows, 5000)).recipe._replace(stretch=1), [1, 0.6, 0.3, 0.13], 2000
    if rows > huge * groups:
        recipe = recipe._replace(rebin=0, hop=0, zoom=int(groups > 1))
        recipe = recipe._replace(joint_nudge=1, joint_birth_or_death=2, joint_rebin=4, joint_hop=1)
        heats, warmup = [1, 0.72, 0.5, 0.33, 0.2], 2500
    elif rows > 1000 * groups:
        recipe = recipe._replace(joint_birth_or_death=1, joint_rebin=1, joint_hop=1)
    return Gear(recipe, tuple(np.array(heats) ** (1 / np.sqrt(groups))), warmup)


def sweep_cost(model: Groups, ladder: Ladder, recipe: Recipe) -> float:
    """See `Chain.cost`. A table or a series costs its rows times its terms, and a mixture its atoms times its terms."""
    groups, book = int(model.prior["width"]), model.book
    exact, lasting, intervals = np.diff(book["edges"][: 3 * groups + 1]).reshape(-1, 3).T
    terms = exact + lasting + intervals
    filled = terms + 2 * intervals + book["blended"] * (exact + intervals)
    joint = recipe.joint_nudge + recipe.joint_birth_or_death + recipe.joint_rebin + recipe.joint_hop
    thetas = recipe.stretch + recipe.rebin + recipe.hop + joint / groups
    tables = 1 + 0.6 * joint / groups
    transfers = (1 + recipe.zoom) * (
        recipe.split_or_merge + recipe.reweight + recipe.relocate + recipe.jump + recipe.swap
    )
    total = 0.0
    for state in ladder.states:
        depths = [depth_for(rate) for rate in book["longest"][:groups] / state["theta"][:groups]]
        atoms, large = state["size"], (state["weight"][: state["size"]] ** 2 * model.prior["rows"] > 1).sum()
        total += ((0.3 * tables + 0.05 * thetas) * filled + 2 * thetas) @ depths
        total += transfers * (terms.sum() + 50 * groups + atoms * bool(recipe.zoom))
        total += atoms * ((0.2 + 0.12 * joint) * terms.sum() + (30 + 3 * thetas) * groups)
        total += joint * (1500 + 20 * terms.sum() + large**2 * (0.05 * terms.sum() + 4 * groups))
    return float(total)


class GroupsChain:
    """`blocks` has three for each group, on the mixture's time scale, and stands for `rows` observations."""

    def __init__(
        self, blocks: list[Block], rows: float, prior: Hyperparameters, gear: Gear, rng: Generator, spread: float
    ) -> None:
        width = len(prior.theta)
        self.model = new_groups(prior_record(prior, rows), blocks, len(gear.heats))
        self.ladder = new_ladder(np.array(gear.heats))
        for state in self.ladder.states:
            start_state(state, prior, self.model.book["longest"][:width], rng, spread)
        self.longest = np.maximum(self.model.book["longest"][:width], 1e-300)
        self.batch = max(1, 250 // width)
        self._rng, self._recipe, self._sheet = new_stream(rng), gear.recipe, new_sheet(self.model.prior, self.batch)

    def read(self, blocks: list[Block]) -> None:
        """Go on with another compression of the same data."""
        self.model = new_groups(self.model.prior, blocks)._replace(penalty=self.model.penalty)

    def advance(self, sweeps: int, adapt: bool) -> None:
        run(self.model, self._rng, self.ladder, self._recipe, adapt, 1, sweeps, self._sheet)

    def sample(self, draws: int, thin: int) -> Draws:
        run(self.model, self._rng, self.ladder, self._recipe, False, draws, thin, self._sheet)
        return read_sheet(self._sheet, self.model.prior, draws)

    def cost(self) -> float:
        return sweep_cost(self.model, self.ladder, self._recipe)

    def trace(self, sweeps: int) -> tuple[FloatArray, FloatArray]:
        """The log likelihood and theta after each of at most `batch` sweeps."""
        run(self.model, self._rng, self.ladder, self._recipe, False, sweeps, 1, self._sheet)
        return self._sheet.log_likelihood[:sweeps].copy(), self._sheet.by_group[:sweeps, 0].copy()
