"""The regression's likelihood.

A subject with standardised covariates x has the scale theta(x) = theta exp(x'gamma), and atom l lies at
psi_l(x) = exp((1, x')beta_l). Its shape is ceil(psi_l(x) / theta(x)), which depends on beta_l - (0, gamma) alone.
So the state holds that difference as the atom, theta in `theta[0]`, and gamma in `theta[1:]`.

The table is the groups' table, with each term's own theta. An atom's column takes each term from its own row.
"""

import math
from typing import NamedTuple

import numpy as np

from erlangsurv._jit import implements, inline, step
from erlangsurv._limits import MAX_LAMBDA
from erlangsurv._sampling.measure_moves import keep_state, keep_transfer, try_state, try_transfer
from erlangsurv._sampling.state import STATE, Record, components
from erlangsurv._sampling.table import DEPTH, fill_interval, fill_points, last_row, safety
from erlangsurv._sampling.terms import Block, packed
from erlangsurv._simd import (
    LANES,
    aligned_zeros,
    exp,
    gather,
    least,
    load,
    log,
    minimum,
    splat,
    store,
    store_whole,
    total,
)
from erlangsurv._types import FloatArray, IntArray

# Terms are worked through in tiles of this many, each with a table of its own that stays in the cache.
TILE = 4 * LANES
_BOOK = np.dtype(
    [("table_side", "i8"), ("mixed_side", "i8"), ("log_theta", "f8", 2), ("scaling", "f8", 2), ("log_sum", "f8", 2)],
    align=True,
)


class Regression(NamedTuple):
    """Arrays with a first axis of 2 have a current side and a spare one."""

    prior: Record
    proposal: Record
    book: Record
    kinds: IntArray  # of each tile: 0 exact, 1 survival, 2 interval
    terms: FloatArray  # (tile, lower / upper / count, term)
    design: FloatArray  # (tile, coefficient, term), with a first row of ones
    directions: FloatArray  # rows along which the slopes are uncorrelated
    rows: np.ndarray  # scratch for one tile
    rates: FloatArray  # scratch for one tile
    table: FloatArray  # (side, row, term): the tiles' tables, end to end so that they stream through the cache
    first: IntArray  # (side, tile): where each starts
    top: FloatArray  # (side, tile): the row that takes every atom beyond it
    mixed: FloatArray  # (side, tile, term)


def new_regression(prior: Record, blocks: list[Block], patterns: FloatArray) -> Regression:
    """The blocks' keys index the rows of `patterns`."""
    terms, key, edges = packed(blocks, TILE)
    tiles, slopes = edges[-1] // TILE, patterns.shape[1]

    def tiled(rows: FloatArray) -> FloatArray:
        result = aligned_zeros(tiles, len(rows), TILE)
        result[:] = rows.reshape(len(rows), tiles, TILE).transpose(1, 0, 2)
        return result

    values, vectors = np.linalg.eigh(patterns.T @ patterns / len(patterns) + 0.01 * np.eye(slopes))
    directions = np.ascontiguousarray((vectors / np.sqrt(values)) @ vectors.T)
    kinds = np.repeat(np.arange(3), np.diff(edges) // TILE)
    design = tiled(np.vstack([np.ones(key.size), patterns[key].T]))
    work: list[np.ndarray] = [
        aligned_zeros(*shape) for shape in [(2, TILE), (2, tiles * DEPTH, TILE), (2, tiles), (2, tiles, TILE)]
    ]
    work.insert(2, np.zeros((2, tiles + 1), dtype=np.int64))
    records = np.zeros(1, STATE)[0], np.zeros(1, _BOOK)[0]
    return Regression._make([prior, *records, kinds, tiled(terms), design, directions, np.zeros(TILE, np.int32), *work])


@step
def tabulate(model: Regression, state: Record) -> bool:
    """Fill the spare side of the table. False if any subject's theta is below its floor."""
    book, rates, side = model.book, model.rates, 1 - model.book.table_side
    log_theta, scaling = math.log(state.theta[0]), splat(0.0)
    count = components(model.prior, 0, state.theta[0], state.place[0])
    for tile in range(model.kinds.size):
        largest = splat(0.0)
        for u in range(0, TILE, LANES):
            log_inverse = splat(-log_theta)
            for d in range(1, model.prior.width):
                log_inverse -= load(model.design, (tile, d, u)) * state.theta[d]
            inverse = exp(log_inverse)
            store(rates, (0, u), load(model.terms, (tile, 0, u)) * inverse)
            store(rates, (1, u), load(model.terms, (tile, 1, u)) * inverse)
            largest = minimum(largest, 0.0 - load(rates, (1, u)))
            if model.kinds[tile] == 0:
                scaling += load(model.terms, (tile, 2, u)) * log_inverse
        if not -least(largest) <= MAX_LAMBDA:
            return False
        last, table = last_row(-least(largest)), model.table[side, model.first[side, tile] :]
        model.first[side, tile + 1] = model.first[side, tile] + last + 1
        model.top[side, tile] = min(last, count - 1)
        if model.kinds[tile] < 2:
            fill_points(table, rates, 0, TILE, last, float(model.kinds[tile]))
        else:
            fill_interval(table, rates, 0, TILE, last)
    book.log_theta[side], book.scaling[side] = log_theta, total(scaling)
    return True


@inline
def _add_atom(model: Regression, side: int, state: Record, i: int, tile: int, weight: float) -> None:
    """Add atom i's column, times `weight`, to the tile's running F. Four vectors at once hide their latency."""
    design, rows, top = model.design, model.rows, model.top[side, tile]
    first = second = third = fourth = splat(state.atom[0, i] - model.book.log_theta[side])
    for d in range(1, model.prior.width):
        slope = state.atom[d, i]
        first += load(design, (tile, d, 0)) * slope
        second += load(design, (tile, d, LANES)) * slope
        third += load(design, (tile, d, 2 * LANES)) * slope
        fourth += load(design, (tile, d, 3 * LANES)) * slope
    store_whole(rows, 0, minimum(exp(first), top))
    store_whole(rows, LANES, minimum(exp(second), top))
    store_whole(rows, 2 * LANES, minimum(exp(third), top))
    store_whole(rows, 3 * LANES, minimum(exp(fourth), top))
    for u in range(0, TILE, LANES):
        column = gather(model.table, (side, model.first[side, tile], u), rows, u)
        store(model.rates, (0, u), load(model.rates, (0, u)) + column * weight)


@step
def try_mixture(model: Regression, side: int, state: Record) -> float:
    """The change in log L, with the state's atoms on this side of the table."""
    book, spare, sums = model.book, 1 - model.book.mixed_side, splat(0.0)
    for tile in range(model.kinds.size):
        for u in range(0, TILE, LANES):
            store(model.rates, (0, u), splat(0.0))
        for i in range(state.size):
            _add_atom(model, side, state, i, tile, state.weight[i])
        for u in range(0, TILE, LANES):
            mixed = load(model.rates, (0, u))
            store(model.mixed, (spare, tile, u), mixed)
            sums += load(model.terms, (tile, 2, u)) * log(mixed)
    book.log_sum[spare] = total(sums)
    return book.log_sum[spare] + book.scaling[side] - book.log_sum[1 - spare] - book.scaling[book.table_side]


@step
def try_shift(model: Regression, state: Record, source: int, target: int, mass: float) -> float:
    """The change in log L if `mass` went from one atom to another."""
    book, side, now = model.book, model.book.table_side, model.book.mixed_side
    sums, margin = splat(0.0), splat(1.0)
    for tile in range(model.kinds.size):
        for u in range(0, TILE, LANES):
            store(model.rates, (0, u), load(model.mixed, (now, tile, u)))
        _add_atom(model, side, state, target, tile, mass)
        _add_atom(model, side, state, source, tile, -mass)
        for u in range(0, TILE, LANES):
            new = load(model.rates, (0, u))
            store(model.mixed, (1 - now, tile, u), new)
            sums += load(model.terms, (tile, 2, u)) * log(new)
            margin = minimum(margin, safety(load(model.mixed, (now, tile, u)), new))
    book.log_sum[1 - now] = total(sums)
    return book.log_sum[1 - now] - book.log_sum[now] if least(margin) > 0.0 else math.nan


@inline
def keep_table(book: Record) -> None:
    book.table_side, book.mixed_side = 1 - book.table_side, 1 - book.mixed_side


@implements(try_transfer, Regression)
def _try_transfer(model: Regression, state: Record, source: int, target: int, mass: float) -> float:
    return try_shift(model, state, source, target, mass)


@implements(try_state, Regression)
def _try_state(model: Regression, proposal: Record) -> float:
    return try_mixture(model, model.book.table_side, proposal)


@implements(keep_transfer, Regression)
@implements(keep_state, Regression)
def _keep(model: Regression) -> None:
    model.book.mixed_side = 1 - model.book.mixed_side
