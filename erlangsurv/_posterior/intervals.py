"""From draws of a curve to its estimate and its pointwise or simultaneous band."""

import numpy as np

from erlangsurv._input.arguments import one_of, probability
from erlangsurv._types import FloatArray


def summarise(
    draws: FloatArray, level: float = 0.95, band: str = "pointwise", median: bool = False
) -> dict[str, FloatArray]:
    """The columns estimate, sd, lower and upper, from (draw, time). An infinite draw makes the sd infinite."""
    level, band = probability("level", level), one_of("band", band, ["pointwise", "simultaneous"])
    values = np.ascontiguousarray(draws.T)
    ordered = np.sort(values, axis=1)
    last = len(draws) - 1
    rank = (1 - level) / 2 * last
    if band == "simultaneous":
        rank = _simultaneous_rank(values, ordered, level, int(rank))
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


def _at_rank(ordered: FloatArray, rank: float) -> FloatArray:
    below, above = ordered[:, int(np.floor(rank))], ordered[:, int(np.ceil(rank))]
    with np.errstate(invalid="ignore"):
        between = below + (above - below) * (rank % 1)
    return np.where(np.isfinite(between), between, below if rank % 1 < 0.5 else above)


def _simultaneous_rank(values: FloatArray, ordered: FloatArray, level: float, most: int) -> int:
    """The narrowest band of equal ranks that wholly holds this share of the curves (Besag and others, 1995)."""
    least = 0
    while least < most:
        rank = (least + most + 1) // 2
        inside = (values >= ordered[:, rank, None]) & (values <= ordered[:, -1 - rank, None])
        least, most = (rank, most) if inside.all(axis=0).mean() >= level else (least, rank - 1)
    return least
