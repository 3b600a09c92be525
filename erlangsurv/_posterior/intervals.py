"""From draws of a curve to its estimate and its pointwise or simultaneous band."""

from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np

from erlangsurv._input.arguments import one_of, probability
from erlangsurv._types import FloatArray, IntArray

# Many times are taken in blocks of this many draws times times, so that memory stays flat. A block holds a whole plot.
_BLOCK_CELLS, _SHORTEST_BLOCK = 1_000_000, 200


def blocks_of(points: FloatArray, draws: int) -> list[FloatArray]:
    size = max(_BLOCK_CELLS // draws, _SHORTEST_BLOCK)
    return [points[start : start + size] for start in range(0, points.size, size)]


def joined(blocks: Sequence[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Each column's blocks, one after the other."""
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def summarise(
    draws: FloatArray, level: float | None = 0.95, band: str = "pointwise", median: bool = False
) -> dict[str, FloatArray]:
    """The columns estimate, sd, lower and upper, from (draw, time). An infinite draw makes the sd infinite.

    Without a `level`, all but the estimate are NaN.
    """
    if level is None:
        with np.errstate(invalid="ignore", over="ignore"):
            estimate = np.median(draws, axis=0) if median else draws.mean(axis=0)
        return {"estimate": estimate} | {name: np.full(estimate.size, np.nan) for name in ("sd", "lower", "upper")}
    level = pointwise_level([draws], level, band)
    values = np.ascontiguousarray(draws.T)
    ordered = np.sort(values, axis=1)
    last = len(draws) - 1
    rank = (1 - level) / 2 * last
    rank = round(rank) if abs(rank - round(rank)) < 1e-9 else rank
    with np.errstate(invalid="ignore", over="ignore"):
        mean, sd = values.mean(axis=1), values.std(axis=1, ddof=1 if last else 0)
    return {
        "estimate": _at_rank(ordered, last / 2)
        if median
        else np.where(np.isnan(mean), _at_rank(ordered, last // 2), mean),
        "sd": np.where(np.isnan(sd), np.inf, sd),
        "lower": _at_rank(ordered, rank),
        "upper": _at_rank(ordered, last - rank),
    }


def summarise_quantity(
    quantity: str, draws: FloatArray, level: float | None, band: str = "pointwise"
) -> dict[str, FloatArray]:
    """A quantile that is infinite in some draws has no mean, and is estimated by its median."""
    figures = summarise(draws, level, band)
    endless = np.isinf(figures["estimate"])
    if quantity == "quantile" and endless.any():
        figures["estimate"][endless] = _at_rank(np.sort(draws.T[endless], axis=1), (len(draws) - 1) / 2)
    return figures


def _at_rank(ordered: FloatArray, rank: float) -> FloatArray:
    below, above = ordered[:, int(np.floor(rank))], ordered[:, int(np.ceil(rank))]
    with np.errstate(invalid="ignore"):
        between = below + (above - below) * (rank % 1)
    return np.where(np.isfinite(between), between, below if rank % 1 < 0.5 else above)


def pointwise_level(blocks: Iterable[FloatArray], level: float, band: str) -> float:
    """The level of the pointwise intervals that make this band. Only a simultaneous one looks at the blocks of draws.

    That is the narrowest band of equal ranks that wholly holds this share of the curves (Besag and others, 1995).
    """
    level = probability("level", level)
    if one_of("band", band, ["pointwise", "simultaneous"]) == "pointwise":
        return level
    depth = reduce(np.minimum, (_depth(column) for draws in blocks for column in draws.T))
    last = depth.size - 1
    held = np.searchsorted(np.arange(1, depth.size + 1) / depth.size, level)
    rank = min(np.sort(depth)[last - held], int((1 - level) / 2 * last))
    return min(1 - 2 * rank / max(last, 1), 1 - 1e-15)


def _depth(values: FloatArray) -> IntArray:
    """For each draw, the most that can be cut from each end while it stays inside."""
    order, depth = np.argsort(values), np.empty(values.size, dtype=np.int64)
    ordered = values[order]
    below, not_above = np.searchsorted(ordered, ordered), np.searchsorted(ordered, ordered, side="right")
    depth[order] = np.minimum(not_above, values.size - below) - 1
    return depth
