"""The regression's likelihood: as a whole, for a new theta or G, and by its change when mass moves between atoms.

Finding an atom's column is most of the work. So while theta stands, columns are kept, under their atom's code.
"""

import math
from typing import NamedTuple

import numpy as np

from erlangsurv._compiler.elementary import log
from erlangsurv._compiler.jit import implements, inline, step
from erlangsurv._compiler.memory import aligned_zeros, gather, load_wide, store
from erlangsurv._compiler.vectors import WIDE, least, minimum, splat_wide, total
from erlangsurv._kinds.linear_ddp.tiles import COUNT, UPPER, Tiles, encode, find_rows, new_tiles, tabulate
from erlangsurv._limits import MAX_ATOMS, MAX_COMPONENTS
from erlangsurv._sampling.measure_moves import keep_state, keep_transfer, try_state, try_transfer
from erlangsurv._sampling.state import STATE, Record, components
from erlangsurv._sampling.table import DEPTH, safety
from erlangsurv._sampling.terms import Block
from erlangsurv._types import FloatArray, IntArray

_SLOTS = 48
_WORKSPACE = np.dtype(
    [
        ("side", "i8"),  # the current one, where there is a current and a spare
        ("log_sum", "f8", 2),  # of count log F
        ("scaling", "f8", 2),  # the rest of log L
        ("log_theta", "f8"),  # of the stored table
        ("filled", "i8"),  # slots that hold a column to keep
        ("tried", "i8"),  # the slot of the last transfer's target
    ],
    align=True,
)


class Regression(NamedTuple):
    prior: Record
    proposal: Record
    workspace: Record
    tiles: Tiles
    finest: float  # the scale of the steps that the likelihood allows
    horizon: float  # a time by which much of the follow-up is over
    mixed: FloatArray  # (side, tile, term): F
    table: FloatArray  # (row, term): the tiles' tables end to end, after room for one that is only tried
    first: IntArray  # where each tile's table starts
    top: FloatArray  # each tile's last row
    keys: np.ndarray  # (slot, coefficient): the code of each column's atom
    columns: FloatArray  # (slot, tile, term)
    codes: np.ndarray  # scratch (atom, coefficient)
    rows: np.ndarray  # scratch (atom or tile, term)
    scores: FloatArray  # scratch (2, tile, term)


def new_regression(prior: Record, blocks: list[Block], patterns: FloatArray) -> Regression:
    """The blocks' keys index the rows of `patterns`."""
    tiles, slopes = new_tiles(blocks, patterns), patterns.shape[1]
    count = tiles.kinds.size
    return Regression(
        prior=prior,
        proposal=np.zeros(1, STATE)[0],
        workspace=np.zeros(1, _WORKSPACE)[0],
        tiles=tiles,
        finest=1 / math.sqrt(4 + prior["rows"]),
        horizon=1.5 * float(tiles.terms[:, UPPER].sum()) / max(count * WIDE, 1) or 1.0,
        mixed=aligned_zeros(2, count, WIDE),
        table=aligned_zeros((1 + count) * DEPTH, WIDE),
        first=np.zeros(count, dtype=np.int64),
        top=np.zeros(count),
        keys=np.zeros((_SLOTS, 1 + slopes), dtype=np.float32),
        columns=aligned_zeros(_SLOTS, count, WIDE),
        codes=np.zeros((MAX_ATOMS, 1 + slopes), dtype=np.float32),
        rows=aligned_zeros(max(MAX_ATOMS, count), WIDE, dtype=np.int32),
        scores=aligned_zeros(2, count, WIDE),
    )


@step
def _evaluate(model: Regression, state: Record, stretch: float, stored: bool) -> float:
    """Fill the spare side. Unless the tables are `stored`, each overwrites the last, and so stays in the cache."""
    workspace, tiles, spare = model.workspace, model.tiles, 1 - model.workspace.side
    # This also keeps a wild proposal from `components`, whose result is used as an index.
    if not 1e-100 < model.prior.support[0, 1] / state.theta[0] <= MAX_COMPONENTS:
        return math.nan
    log_theta, count = math.log(state.theta[0]), components(model.prior, 0, state.theta[0], state.place[0])
    for i in range(state.size):
        encode(state, i, log_theta, model.codes, i)
    sums, scaling, first = splat_wide(0.0), 0.0, DEPTH if stored else 0
    for tile in range(tiles.kinds.size):
        last, factors = tabulate(tiles, tile, state, log_theta + stretch, model.table[first:])
        if last < 0:
            return math.nan
        top, mixed = float(min(last, count - 1)), splat_wide(0.0)
        for i in range(state.size):
            find_rows(tiles, tile, model.codes, i, top, model.rows, i)
        for i in range(state.size):
            mixed += gather(model.table, (first, 0), model.rows, (i, 0)) * state.weight[i]
        store(model.mixed, (spare, tile, 0), mixed)
        sums += load_wide(tiles.terms, (tile, COUNT, 0)) * log(mixed)
        scaling += factors
        if stored:
            model.first[tile], model.top[tile], first = first, top, first + last + 1
    if stored:
        workspace.log_theta, workspace.filled = log_theta, 0
    workspace.log_sum[spare], workspace.scaling[spare] = total(sums), scaling
    return workspace.log_sum[spare] + scaling - workspace.log_sum[workspace.side] - workspace.scaling[workspace.side]


@inline
def try_whole(model: Regression, state: Record, stretch: float) -> float:
    """The change in log L if this were the state, with `stretch` added to log theta and the shapes kept.

    NaN if theta, or a subject's own, is below its floor.
    """
    return _evaluate(model, state, stretch, False)


@inline
def _change_sides(workspace: Record) -> None:
    workspace.side = 1 - workspace.side


@inline
def start_afresh(model: Regression, state: Record) -> None:
    """Make this the current state, and store the table that transfers need until theta or gamma changes."""
    _evaluate(model, state, 0.0, True)
    _change_sides(model.workspace)


@step
def _slot(model: Regression, state: Record, i: int) -> int:
    """Where atom i's column is. A new one goes in the first free slot, and stays only if the atom is G's."""
    workspace, keys, free = model.workspace, model.keys, model.workspace.filled
    encode(state, i, workspace.log_theta, keys, free)
    for slot in range(free):
        d = 0
        while d < keys.shape[1] and keys[slot, d] == keys[free, d]:
            d += 1
        if d == keys.shape[1]:
            return slot
    for tile in range(model.top.size):
        find_rows(model.tiles, tile, keys, free, model.top[tile], model.rows, tile)
    for tile in range(model.top.size):
        store(model.columns, (free, tile, 0), gather(model.table, (model.first[tile], 0), model.rows, (tile, 0)))
    workspace.filled += i < state.size
    return free


@step
def try_shift(model: Regression, state: Record, source: int, target: int, mass: float) -> float:
    """The change in log L if `mass` went from one atom to another."""
    workspace, now = model.workspace, model.workspace.side
    if workspace.filled > _SLOTS - 2:
        workspace.filled = 0
    giving = _slot(model, state, source)
    taking = workspace.tried = _slot(model, state, target)
    sums, margin = splat_wide(0.0), splat_wide(1.0)
    for tile in range(model.top.size):
        old = load_wide(model.mixed, (now, tile, 0))
        new = old + (load_wide(model.columns, (taking, tile, 0)) - load_wide(model.columns, (giving, tile, 0))) * mass
        store(model.mixed, (1 - now, tile, 0), new)
        sums += load_wide(model.tiles.terms, (tile, COUNT, 0)) * log(new)
        margin = minimum(margin, safety(old, new))
    workspace.log_sum[1 - now], workspace.scaling[1 - now] = total(sums), workspace.scaling[now]
    return workspace.log_sum[1 - now] - workspace.log_sum[now] if least(margin) > 0.0 else math.nan


@implements(try_transfer, Regression)
def _try_transfer(model: Regression, state: Record, source: int, target: int, mass: float) -> float:
    return try_shift(model, state, source, target, mass)


@implements(keep_transfer, Regression)
def _keep_transfer(model: Regression) -> None:
    _change_sides(model.workspace)
    model.workspace.filled = max(model.workspace.filled, model.workspace.tried + 1)


@implements(try_state, Regression)
def _try_state(model: Regression, proposal: Record) -> float:
    return try_whole(model, proposal, 0.0)


@implements(keep_state, Regression)
def _keep_state(model: Regression) -> None:
    _change_sides(model.workspace)
