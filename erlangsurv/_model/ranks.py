"""Smooth ranks, and the cosines in them that bends and departures are made of."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from erlangsurv._types import FloatArray

# The cosines in one bend or departure.
TERMS = 4
KNOTS = 9
_RANKS = np.linspace(0, 1, KNOTS)
# A covariate's knots crowd its tails, where a U-shaped effect does most of its bending.
_QUANTILES = np.array([0, 0.02, 0.09, 0.26, 0.5, 0.74, 0.91, 0.98, 1])


def harmonics(v: Any) -> tuple[Any, Any, Any, Any]:
    """cos(d pi r) for d from 1 to 4, given v = cos(pi r). Kernels call it too, with vectors."""
    second = v * v * 2.0 - 1.0
    return v, second, v * (second * 2.0 - 1.0), second * second * 2.0 - 1.0


def cosines(ranks: FloatArray) -> FloatArray:
    """The harmonics, on a new last axis."""
    return np.stack(harmonics(np.cos(np.pi * ranks)), axis=-1)


@dataclass(frozen=True, eq=False)
class Rank:
    """A smooth rising map that takes the `knots` to evenly spaced ranks from 0 to 1, and is flat outside them."""

    knots: FloatArray

    @staticmethod
    def of(values: FloatArray, weight: FloatArray, ends: tuple[float, float] | None = None) -> "Rank":
        """Through the mid-ranks of the distinct values. For time, `ends` replace the extremes, and knots are even."""
        distinct, index = np.unique(values, return_inverse=True)
        mass = np.bincount(index, weight)
        ranks = (np.cumsum(mass) - mass / 2) / mass.sum()
        if ends is not None:
            inner = (distinct > ends[0]) & (distinct < ends[1])
            distinct, ranks = np.r_[ends[0], distinct[inner], ends[1]], np.r_[0.0, ranks[inner], 1.0]
        knots = np.interp(ranks[0] + (_QUANTILES if ends is None else _RANKS) * (ranks[-1] - ranks[0]), ranks, distinct)
        # Values that differ only in their last digits would make two knots one.
        return Rank(knots if (np.diff(knots) > 0).all() else np.linspace(knots[0], knots[-1], KNOTS))

    def __call__(self, values: FloatArray) -> FloatArray:
        """Fritsch and Butland's monotone cubic, written out since scipy's takes longer to import than a fit to run."""
        piece = np.clip(np.searchsorted(self.knots, values) - 1, 0, KNOTS - 2)
        width = np.diff(self.knots)[piece]
        x = np.clip((values - self.knots[piece]) / width, 0, 1)
        left, right = self._slopes[piece] * width, self._slopes[piece + 1] * width
        return (piece + x * x * (3 - 2 * x) + x * (1 - x) * (left * (1 - x) - right * x)) / (KNOTS - 1)

    def inverse(self, ranks: FloatArray) -> FloatArray:
        """Exact at the knots, and close between them."""
        values = np.interp(np.linspace(0, 1, 64 * (KNOTS - 1) + 1), _RANKS, self.knots)
        return np.interp(ranks, self(values), values)

    @cached_property
    def _slopes(self) -> FloatArray:
        width = np.diff(self.knots)
        before, after = np.r_[width[0], width], np.r_[width, width[-1]]
        return 3 * (before + after) / (before * (before + 2 * after) + after * (after + 2 * before))
