"""The times at which a smooth log hazard is kept, and the cubic spline through its values there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._types import FloatArray

# The density of the events is estimated from this many quantiles, or from one for every few events.
_MOST_QUANTILES, _EVENTS_IN_QUANTILE = 64, 10
# The distance between knots changes by at most this share of the distance travelled, so a peak's shoulders get knots.
_GRADING = 0.6
# The shares of the knots that are spread by the events, evenly in time, and evenly in log time.
_SPREAD = np.array([0.6, 0.3, 0.1])
# Pseudo-events, spread over the follow-up, which keep these rules steady when there are few real ones.
_PSEUDO_EVENTS = 4.0
# A piece counts once for each stretch of this length in log time, up to so many times. In the first of whole periods,
# which is the longest, the hazard's shape is unknown and may be steep.
_LONG_PIECE, _MOST_TIMES = 0.3, 6


@dataclass(frozen=True, eq=False)
class Knots:
    """The spline is cubic in log(t + `shift`), and constant outside the knots. The shift keeps h(0) finite."""

    times: FloatArray
    shift: float

    def interpolation(self, times: FloatArray) -> FloatArray:
        """(time, knot): the matrix that takes the values at the knots to those at these times."""
        piece, weights = self._weights(times)
        matrix = weights[2][:, None] * self._curvatures[piece] + weights[3][:, None] * self._curvatures[piece + 1]
        matrix[np.arange(piece.size), piece] += weights[0]
        matrix[np.arange(piece.size), piece + 1] += weights[1]
        return matrix

    def total(self, times: FloatArray, weight: FloatArray) -> FloatArray:
        """`weight @ interpolation(times)`, without that matrix."""
        piece, weights = self._weights(times)
        sums = [np.bincount(piece + k % 2, weight * part, self.times.size) for k, part in enumerate(weights)]
        return sums[0] + sums[1] + (sums[2] + sums[3]) @ self._curvatures

    def subdivided(self, parts: int) -> FloatArray:
        """The knots, with each piece between two of them cut into so many equal parts, or more if it is long."""
        counts = parts * np.minimum(np.ceil(np.diff(self._places) / _LONG_PIECE), _MOST_TIMES).astype(np.int64)
        starts = np.append(0, np.cumsum(counts))
        edges = np.exp(np.interp(np.arange(starts[-1] + 1), starts, self._places)) - self.shift
        edges[starts] = self.times
        return edges

    @cached_property
    def _places(self) -> FloatArray:
        return np.log(self.times + self.shift)

    @cached_property
    def _curvatures(self) -> FloatArray:
        """(knot, knot): from the values to the second derivatives. The first and last pieces are parabolas."""
        widths, size = np.diff(self._places), self.times.size
        inner, left, right = np.arange(1, size - 1), np.eye(size), np.zeros((size, size))
        left[0, 1] = left[-1, -2] = -1.0
        left[inner, inner - 1], left[inner, inner + 1] = widths[:-1], widths[1:]
        left[inner, inner] = 2 * (widths[:-1] + widths[1:])
        right[inner] = 6 * np.diff(np.diff(np.eye(size), axis=0) / widths[:, None], axis=0)
        return np.linalg.solve(left, right)

    def _weights(self, times: FloatArray) -> tuple[np.ndarray, list[FloatArray]]:
        """Each time's piece, and the weights of the values and then of the second derivatives at its two ends."""
        places = np.log(np.clip(times, self.times[0], self.times[-1]) + self.shift)
        piece = np.clip(np.searchsorted(self._places, places) - 1, 0, self.times.size - 2)
        width = np.diff(self._places)[piece]
        after = (places - self._places[piece]) / width
        before, scale = 1 - after, width * width / 6
        return piece, [before, after, before * (before * before - 1) * scale, after * (after * after - 1) * scale]


@dataclass(frozen=True, eq=False)
class EventTimes:
    """Where the events lie: their distribution function is linear between the `times`, and is `ranks` there.

    Where most events are known only to lie in intervals, `bounds` has those intervals' ends. The data cannot show the
    hazard's shape between two of them, and knots there would leave the posterior a long, bent ridge.
    """

    times: FloatArray
    ranks: FloatArray
    count: float
    bounds: FloatArray | None = None

    @staticmethod
    def of(data: Observations) -> "EventTimes":
        """An interval's event lies in its middle. Tied events are spread towards their neighbours."""
        end = data.follow_up
        start = min(float(data.entry.min()), end * (1 - 1e-3))
        ended = ~data.right_censored
        times, index = np.unique(np.clip(data.midpoint[ended], start, end), return_inverse=True)
        mass = np.bincount(index, data.weight[ended], times.size)
        inner = (times > start) & (times < end)
        counted = np.concatenate([[0.0], (np.cumsum(mass) - mass / 2)[inner], [mass.sum()]])
        times = np.concatenate([[start], times[inner], [end]])
        counted += _PSEUDO_EVENTS * (times - start) / (end - start)
        wide, bounds = ended & ~data.exact, None
        if data.weight @ wide > mass.sum() / 2:
            bounds = np.union1d(np.clip(np.append(data.lower[wide], data.upper[wide]), start, end), [start, end])
        return EventTimes(times, counted / counted[-1], float(counted[-1]), bounds)

    def quantiles(self, probs: FloatArray) -> FloatArray:
        return np.interp(probs, self.ranks, self.times)

    def graded_rank(self, times: FloatArray) -> FloatArray:
        """Like the distribution function, but with a slope that changes gradually."""
        return np.interp(times, *self._graded)

    def knots(self, count: int) -> Knots:
        (start, end), grid = self.times[[0, -1]], self._graded[0]
        shift = self._shift
        measures = np.array([self._graded[1], grid, np.log(grid + shift)])
        measures = (measures - measures[:, :1]) / np.ptp(measures, axis=1, keepdims=True)
        times: FloatArray = np.interp(np.linspace(0, 1, count), _SPREAD @ measures, grid)
        times = times if self.bounds is None else _spaced(times, self.bounds)
        times[0], times[-1] = start, end
        return Knots(times, shift)

    @cached_property
    def _shift(self) -> float:
        """About the time of the first event, or of the first thousandth of them."""
        first = self.quantiles(np.array(max(1 / self.count, 1e-3)))
        unseen = 0.0 if self.bounds is None else (self.bounds[1] - self.bounds[0]) / 4
        return float(max(first, unseen, 1e-12 * self.times[-1]))

    @cached_property
    def _graded(self) -> tuple[FloatArray, FloatArray]:
        (start, end), shift = self.times[[0, -1]], self._shift
        count = int(np.clip(self.count / _EVENTS_IN_QUANTILE, 2, _MOST_QUANTILES))
        edges = self.quantiles(np.linspace(0, 1, count + 1))
        # A heap of nearly equal times must not draw the knots closer than this.
        widths = np.maximum(np.diff(edges), 2e-3 * np.minimum(edges[1:] + shift, end - start))
        grid = np.concatenate(
            [
                np.interp(np.arange(8 * count + 1) / 8, np.arange(count + 1), edges),
                np.linspace(start, end, 200),
                np.geomspace(start + shift, end + shift, 100)[1:-1] - shift,
            ]
        )
        grid = np.unique(np.clip(grid, start, end))
        middles = (grid[1:] + grid[:-1])[:, None] / 2
        distances = np.maximum(np.maximum(edges[:-1] - middles, middles - edges[1:]), 0.0)
        rank = np.append(0.0, np.cumsum(np.diff(grid) / (widths + _GRADING * distances).min(axis=1)))
        return grid, rank / rank[-1]


def _spaced(times: FloatArray, bounds: FloatArray) -> FloatArray:
    """The times, pushed apart until each two have a gap between the `bounds` between them, if there are enough."""
    places = np.interp(times, bounds, np.arange(bounds.size))
    least = np.arange(times.size) * min(1.0, (bounds.size - 1) / (times.size - 1))
    slack = np.minimum(np.maximum.accumulate(places - least), bounds.size - 1 - least[-1])
    return np.interp(slack + least, np.arange(bounds.size), bounds)
