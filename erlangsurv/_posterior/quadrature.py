"""Areas, residual life and new times for any lifetimes, from their log survival alone.

On each piece of a grid the hazard is taken as constant, which is exact however steeply survival falls. The piece
is done whole and in two halves, and Richardson's extrapolation removes the leading error.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from erlangsurv._types import FloatArray, IntArray

_PIECES, _GROWTH = 48, 1.1
# Survival this far down, in logs, adds nothing to an area. One that is not there by this many spans never ends.
_NEGLIGIBLE, _ENDLESS = 36.0, 1e30


def breakpoints(span: float, origin: float, times: FloatArray, pieces: int = _PIECES) -> FloatArray:
    """From the origin through all the times: even in the root of time, and past `span` in its log."""
    reach, last = max(span - origin, span / 4, origin / 4), max(float(times.max()), origin)
    # Near the origin, and up to a time that is near it, the pieces shrink by a constant factor instead.
    nearest = np.clip((times[times > origin].min(initial=origin + reach) - origin) / reach, 1e-30, 0.01)
    graded = np.exp(np.arange(math.log(1 / 64), math.log(2 * nearest / pieces**2), -24 / pieces))
    shares = np.concatenate([[0.0], graded, np.linspace(1 / 8, 1, pieces - pieces // 8 + 1)[1:] ** 2])
    folds = math.log(max(last / (origin + reach), 1.0))
    far = (origin + reach) * np.exp(np.linspace(0, folds, min(math.ceil(folds / math.log(_GROWTH)), 300) + 1))
    points = np.unique(np.concatenate([origin + reach * shares, far, np.maximum(times, origin)]))
    return points[points <= last]


def halved(points: FloatArray) -> FloatArray:
    return np.append(np.column_stack([points[:-1], (points[:-1] + points[1:]) / 2]), points[-1])


def mean_decay(drop: FloatArray) -> FloatArray:
    """The mean over a piece of survival relative to its start, if log survival falls evenly by `drop`."""
    drop = np.maximum(drop, 1e-300)
    return -np.expm1(-drop) / drop


def piece_areas(points: FloatArray, logs: FloatArray) -> FloatArray:
    """Each piece's area, relative to survival at its start. `logs` are at `halved(points)`."""
    first, second = logs[:, :-1:2] - logs[:, 1::2], logs[:, 1::2] - logs[:, 2::2]
    halves = (mean_decay(first) + np.exp(-np.maximum(first, 0.0)) * mean_decay(second)) / 2
    return np.diff(points) * (halves + np.clip(halves - mean_decay(first + second), -halves, halves) / 3)


def integrate(log_survival: Callable[[FloatArray], FloatArray], points: FloatArray) -> FloatArray:
    """The area under survival given the first point, from there to each."""
    logs = log_survival(halved(points))
    areas = piece_areas(points, logs) * np.exp(np.minimum(logs[:, :-1:2] - logs[:, :1], 0.0))
    return np.cumsum(np.pad(areas, ((0, 0), (1, 0))), axis=1)


class Numeric:
    """Completes `Lifetimes` for a class with `log_survival`. Its curves have their detail within `span`."""

    span: float

    def log_survival(self, times: FloatArray) -> FloatArray:
        raise NotImplementedError

    def area(self, origin: float, ends: FloatArray) -> FloatArray:
        points = breakpoints(self.span, origin, ends)
        return integrate(self.log_survival, points)[:, np.searchsorted(points, ends)]

    def log_residual_life(self, times: FloatArray) -> FloatArray:
        points = breakpoints(self.span, float(times.min()), np.append(times, self.span))
        points, logs, ended = self._to_the_end(points)
        areas, kept = piece_areas(points, logs), np.exp(np.minimum(np.diff(logs[:, ::2]), 0.0))
        left = np.zeros((len(logs), points.size))
        for k in range(points.size - 2, -1, -1):
            left[:, k] = areas[:, k] + kept[:, k] * left[:, k + 1]
        return np.where(ended[:, None], np.log(left[:, np.searchsorted(points, times)]), np.inf)

    def sample(self, draws: IntArray, origin: float, rng: Generator) -> FloatArray:
        points, logs, _ = self._to_the_end(breakpoints(self.span, origin, np.array([self.span]), 3 * _PIECES))
        points, totals = halved(points), np.maximum.accumulate(logs[:, :1] - logs, axis=1)
        target = rng.standard_exponential(draws.size)
        low, high = np.zeros_like(draws), np.full_like(draws, points.size - 1)
        for _ in range(points.size.bit_length()):
            middle = (low + high) // 2
            below = totals[draws, middle] <= target
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        start, stop = totals[draws, low], totals[draws, high]
        times = points[low] + (points[high] - points[low]) * (target - start) / np.maximum(stop - start, 1e-300)
        return np.where(target < stop, times, np.inf)

    def _to_the_end(self, points: FloatArray) -> tuple[FloatArray, FloatArray, np.ndarray]:
        """The points carried on until nothing is left, log survival at their halves, and which draws have ended."""
        logs, growth = self.log_survival(halved(points)), _GROWTH
        start, first = logs[:, -1], max(points[-1], self.span)
        while True:
            # An area that is still to come is about survival times the time.
            ended = start - logs[:, -1] - np.log(max(points[-1], first) / first) > _NEGLIGIBLE
            if ended.all() or points[-1] > _ENDLESS * self.span:
                return points, logs, ended
            more = max(points[-1], first) * growth ** np.arange(1, 13)
            logs = np.hstack([logs, self.log_survival(halved(np.append(points[-1], more))[1:])])
            points, growth = np.append(points, more), min(growth**1.3, 2.0)
