"""Draws on a lattice far finer than their spread, so that they can be saved exactly as small whole numbers."""

from typing import NamedTuple

import numpy as np

from erlangsurv._types import FloatArray, IntArray

# Every value on a lattice is a whole multiple of this, and small enough for sums of them to be exact.
_UNIT, _LARGEST = 2.0**-40, 2.0**11
# Rounding to this share of an sd adds a 12,000th to a variance, and moves a median by less than the Monte Carlo error
# of 4,000 draws. A number then takes seven bits.
_OF_SD = 1 / 32
# Where draws are nearly collinear, a step is at most this share of the sd given all the other columns.
_OF_CONDITIONAL_SD = 1 / 4


def on_lattice(draws: FloatArray, jointly: bool = False) -> FloatArray:
    """Each column in steps of its own from its mean. `jointly` keeps the spread of every contrast of the columns."""
    if not draws.size or not max(draws.max(), -draws.min()) < _LARGEST / 2:
        return draws
    centre = np.round(draws.mean(axis=0) / _UNIT) * _UNIT
    gaps = draws - centre
    sd = np.sqrt(np.einsum("i...,i...->...", gaps, gaps) / len(gaps)) + _UNIT
    share = np.minimum(_OF_SD, _OF_CONDITIONAL_SD * _conditional_sds(gaps, sd)) if jointly else _OF_SD
    step = np.ceil(share * sd / _UNIT) * _UNIT
    np.rint(np.divide(gaps, step, out=gaps), out=gaps)
    return np.add(np.multiply(gaps, step, out=gaps), centre, out=gaps)


def _conditional_sds(gaps: FloatArray, sd: FloatArray) -> FloatArray:
    correlation = gaps.T @ gaps / len(gaps) / np.outer(sd, sd)
    return np.abs(np.diag(np.linalg.inv(correlation + 1e-12 * np.eye(len(correlation))))) ** -0.5


class Counted(NamedTuple):
    """Draws as `first` + `step` times a count. A count's bytes are apart, and each column's are together."""

    first: FloatArray
    step: FloatArray
    counts: np.ndarray  # (byte, *columns, draw), unsigned bytes from the lowest

    def values(self) -> FloatArray:
        counts = np.sum([plane.astype(np.int64) << 8 * k for k, plane in enumerate(self.counts)], axis=0)
        return np.ascontiguousarray(self.first + np.moveaxis(counts, -1, 0) * self.step)


def counted(draws: FloatArray) -> Counted | None:
    """None unless the draws lie on a lattice."""
    if draws.ndim < 2 or not draws.size or not np.abs(draws).max() < _LARGEST:
        return None
    units: IntArray = np.rint(draws / _UNIT).astype(np.int64)
    if not np.array_equal(units * _UNIT, draws):
        return None
    least = units.min(axis=0)
    step = np.maximum(np.gcd.reduce(units - least, axis=0), 1)
    counts = np.moveaxis((units - least) // step, 0, -1)
    planes = [(counts >> 8 * k).astype(np.uint8) for k in range(max(-(-int(counts.max()).bit_length() // 8), 1))]
    return Counted(least * _UNIT, step * _UNIT, np.ascontiguousarray(planes))
