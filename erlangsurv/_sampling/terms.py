"""Observations as the terms of one likelihood: log L is the sum over u of count_u log F_u.

An exact time, a censored time and an interval differ only in their column of the table. A weight is a count,
and delayed entry is a survival term with a negative count.
"""

from typing import NamedTuple

import numpy as np

from erlangsurv._compiler.memory import aligned_zeros, padded
from erlangsurv._compiler.vectors import LANES
from erlangsurv._input.observations import Observations
from erlangsurv._model.likelihood import is_point
from erlangsurv._types import FloatArray, IntArray


class Block(NamedTuple):
    """Terms of one kind. `upper` equals `lower` except for intervals. `key` tells covariate patterns apart.

    For the groups' sampler, it holds the bits of a float, the `blend`: F gains that multiple of S(lower).
    """

    lower: FloatArray
    upper: FloatArray
    count: FloatArray  # type: ignore[assignment]
    key: IntArray

    @property
    def blend(self) -> FloatArray:
        return self.key.view(float)

    def take(self, rows: np.ndarray) -> "Block":
        return Block(*(column[rows] for column in self))


NO_TERMS = Block(np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0, dtype=np.int64))


def blocks_of(data: Observations, key: IntArray | None = None) -> list[Block]:
    """The distinct exact, survival and interval terms of one sample, each sorted by time."""
    key = np.zeros(len(data), dtype=np.int64) if key is None else key
    censored = data.right_censored
    exact = is_point(data.lower, data.upper)
    points = Block(data.lower, data.lower, data.weight, key)
    entries = Block(data.entry, data.entry, -data.weight, key)
    survival = joined([points.take(censored & (data.lower > 0)), entries.take(data.entry > 0)])
    intervals = points._replace(upper=data.upper).take(~censored & ~exact)
    return [_distinct(block) for block in (points.take(exact), survival, intervals)]


def blended_blocks(data: Observations, known: FloatArray) -> list[Block]:
    """`known` is a hazard besides the mixture's: its value at each exact time, or its sum over each interval."""
    blend = np.where(is_point(data.lower, data.upper), known, np.expm1(np.minimum(known, 100)))
    exact, _, intervals = blocks_of(data, np.maximum(blend, 1e-30).view(np.int64))
    return [exact, blocks_of(data)[1], intervals]


def joined(blocks: list[Block]) -> Block:
    return Block(*(np.concatenate(columns) for columns in zip(*blocks, strict=True)))


def _distinct(block: Block) -> Block:
    if not block.count.size:
        return block
    plain = block.key.max() == 0 and np.array_equal(block.lower, block.upper)
    block = block.take(np.argsort(block.lower) if plain else np.lexsort((block.key, block.upper, block.lower)))
    changes = (np.diff(block.lower) != 0) | (np.diff(block.upper) != 0) | (np.diff(block.key) != 0)
    first = np.flatnonzero(np.concatenate([[True], changes]))
    merged = block.take(first)._replace(count=np.add.reduceat(block.count, first))
    return merged.take(merged.count != 0)


def packed(blocks: list[Block], unit: int = LANES) -> tuple[FloatArray, IntArray, IntArray]:
    """Lay blocks end to end, each padded to a multiple of `unit` with copies of its last term that count 0.

    Returns the rows (lower, upper, count), each term's key, and the edges of the blocks.
    """
    edges = np.concatenate([[0], np.cumsum([padded(block.count.size, unit) for block in blocks])]).astype(np.int64)
    terms, key = aligned_zeros(3, int(edges[-1])), np.zeros(edges[-1], dtype=np.int64)
    for block, start, stop in zip(blocks, edges[:-1], edges[1:], strict=True):
        filled = block.take(np.minimum(np.arange(stop - start), block.count.size - 1))
        terms[:, start:stop], key[start:stop] = filled[:3], filled.key
        terms[2, start + block.count.size : stop] = 0.0
    return terms, key, edges
