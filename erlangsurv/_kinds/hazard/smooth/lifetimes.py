"""The lifetimes of one stratum's smooth baseline."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from erlangsurv._kinds.hazard.smooth.knots import Knots
from erlangsurv._model.grids import cell_of
from erlangsurv._posterior.quadrature import Numeric
from erlangsurv._types import FloatArray, IntArray

# The spline is followed by straight lines, so many between two knots.
_PARTS = 4
_LARGEST_LOG = 600.0


def cell_edges(knots: Knots, parts: int, periods: FloatArray) -> FloatArray:
    """From 0 to the last knot, with no cell across the end of one of the `periods`."""
    return np.unique(np.concatenate([[0.0], knots.subdivided(parts), np.minimum(periods.ravel(), knots.times[-1])]))


def period_of(periods: FloatArray, times: FloatArray) -> IntArray:
    """The index of the period (start, stop] that holds each time, or -1."""
    index = np.searchsorted(periods[:, 0], times) - 1
    return np.where(times <= np.append(periods[:, 1], -np.inf)[index], index, -1)


@dataclass(eq=False)
class LogSpline(Numeric):
    """The log hazard has the `values` (draw, knot), and is constant past the last knot. Within each of the `periods`
    it is higher by that one of the `deviations` (draw, period).
    """

    knots: Knots
    values: FloatArray
    periods: FloatArray
    deviations: FloatArray
    span: float

    def log_hazard(self, times: FloatArray) -> FloatArray:
        _, start, rise, _ = self._at(times)
        return start + rise

    def log_survival(self, times: FloatArray) -> FloatArray:
        before, start, rise, length = self._at(times)
        before += _integral(start, rise, length)
        return np.negative(before, out=before)

    def _at(self, times: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """The cumulative and log hazards where each time's cell starts, and the log's rise and the time since."""
        edges, logs, slopes, totals = self._table
        cell = np.maximum(cell_of(edges, np.nextafter(times, -1)), 0)
        before, start, slope = (
            table[cell].T if cell.ndim == 1 else table[cell, np.arange(len(self.values))[:, None]]
            for table in (totals, logs, slopes)
        )
        length = np.minimum(times - edges[cell], 1e100 * self.span)
        return before, start, np.multiply(slope, length, out=slope), length

    @cached_property
    def _table(self) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """The cells' edges, and (edge, draw): the log hazard just after each, its slope, and the cumulative one."""
        edges = cell_edges(self.knots, _PARTS, self.periods)
        logs, widths = self.knots.interpolation(edges) @ self.values.T, np.diff(edges)[:, None]
        slopes, totals = np.zeros(logs.shape), np.zeros(logs.shape)
        np.subtract(logs[1:], logs[:-1], out=slopes[:-1])
        if self.periods.size:
            period = period_of(self.periods, (edges[1:] + edges[:-1]) / 2)
            logs[:-1][period >= 0] += self.deviations.T[period[period >= 0]]
        for cell, gain in enumerate(_integral(logs[:-1], slopes[:-1], widths)):
            np.add(totals[cell], gain, out=totals[cell + 1])
        slopes[:-1] /= widths
        return edges, logs, slopes, totals


def _integral(start: FloatArray, rise: FloatArray, length: FloatArray) -> FloatArray:
    """Of a hazard whose log rises evenly. It works in place, since fresh memory costs more than the arithmetic."""
    work = rise + 1e-200
    total = np.expm1(work)
    total /= work
    total *= np.exp(np.minimum(start, _LARGEST_LOG, out=work), out=work)
    return np.multiply(total, length, out=total)
