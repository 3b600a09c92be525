"""The regression's terms, in tiles of `WIDE`, and what is computed for one tile.

A subject with standardised covariates x has the scale theta(x) = theta exp(x'gamma), and atom l lies at
psi_l(x) = exp((1, x')beta_l). Its shape is ceil(psi_l(x) / theta(x)), which depends on beta_l - (0, gamma) alone.
So the state holds that difference as the atom, theta in `theta[0]`, and gamma in `theta[1:]`.

A tile's table is the groups' table, with each term's own theta, and is small enough for the fastest cache. An
atom's column takes each term from its own row. Rows are found in float32, which moves a bin's edge by about 1e-6
of its position.
"""

import math
from typing import NamedTuple

import numpy as np

from erlangsurv._compiler.elementary import exp
from erlangsurv._compiler.jit import inline
from erlangsurv._compiler.memory import aligned_zeros, load_wide, store, store_rows
from erlangsurv._compiler.vectors import WIDE, least, minimum, splat_wide, total
from erlangsurv._limits import MAX_LAMBDA
from erlangsurv._sampling.state import Record
from erlangsurv._sampling.table import fill_interval, fill_wide, last_row
from erlangsurv._sampling.terms import Block, packed
from erlangsurv._types import FloatArray, IntArray

EXACT, SURVIVAL, INTERVAL = range(3)
LOWER, UPPER, COUNT = range(3)


class Tiles(NamedTuple):
    kinds: IntArray
    terms: FloatArray  # (tile, lower / upper / count, term)
    design: FloatArray  # (tile, covariate, term)
    coarse: np.ndarray  # the design in float32
    rates: FloatArray  # scratch: one tile's bounds over theta(x)


def new_tiles(blocks: list[Block], patterns: FloatArray) -> Tiles:
    """The blocks' keys index the rows of `patterns`."""
    terms, key, edges = packed(blocks, WIDE)
    kinds = np.repeat(np.arange(3), np.diff(edges) // WIDE)

    def tiled(rows: FloatArray, dtype: type = np.float64) -> np.ndarray:
        result = aligned_zeros(kinds.size, len(rows), WIDE, dtype=dtype)
        result[:] = rows.reshape(len(rows), kinds.size, WIDE).transpose(1, 0, 2)
        return result

    design = patterns[key].T
    return Tiles(kinds, tiled(terms), tiled(design), tiled(design, np.float32), aligned_zeros(2, WIDE))


@inline
def tabulate(tiles: Tiles, tile: int, state: Record, log_theta: float, table: FloatArray) -> tuple[int, float]:
    """Fill `table`. Returns its last row, and the log of the exact times' factors 1 / theta(x).

    The row is -1 if a subject's theta is below its floor.
    """
    log_inverse, kind = splat_wide(-log_theta), tiles.kinds[tile]
    for d in range(tiles.design.shape[1]):
        log_inverse -= load_wide(tiles.design, (tile, d, 0)) * state.theta[1 + d]
    inverse = exp(log_inverse)
    rate = load_wide(tiles.terms, (tile, UPPER, 0)) * inverse
    largest = -least(0.0 - rate)
    if not largest <= MAX_LAMBDA:
        return -1, math.nan
    last = last_row(largest)
    if kind == INTERVAL:
        store(tiles.rates, (0, 0), load_wide(tiles.terms, (tile, LOWER, 0)) * inverse)
        store(tiles.rates, (1, 0), rate)
        fill_interval(table, tiles.rates, 0, WIDE, last)
    else:
        fill_wide(table, rate, last, 1.0 if kind == SURVIVAL else 0.0)
    return last, total(load_wide(tiles.terms, (tile, COUNT, 0)) * log_inverse) if kind == EXACT else 0.0


@inline
def encode(state: Record, i: int, log_theta: float, codes: np.ndarray, place: int) -> None:
    """Write to `codes[place]`, in float32, the coefficients of atom i's log(psi(x) / theta(x))."""
    codes[place, 0] = state.atom[0, i] - log_theta
    for d in range(1, codes.shape[1]):
        codes[place, d] = state.atom[d, i]


@inline
def find_rows(tiles: Tiles, tile: int, codes: np.ndarray, place: int, top: float, rows: np.ndarray, at: int) -> None:
    """Write to `rows[at]` each term's row for one atom. The row `top` takes every atom beyond it."""
    position = splat_wide(codes[place, 0])
    for d in range(tiles.coarse.shape[1]):
        position += load_wide(tiles.coarse, (tile, d, 0)) * codes[place, 1 + d]
    store_rows(rows, (at, 0), minimum(exp(position), top))
