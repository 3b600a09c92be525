"""Lifetimes past the data: a tail that carries the hazard on, a cured share, and one curve continued by another."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from erlangsurv._model.grids import cell_of
from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.quadrature import Numeric
from erlangsurv._types import FloatArray

# In follow-ups: the time that it takes to join the tail, and the furthest that is told apart.
_JOIN, _FURTHEST = 0.04, 1e60
# A late slope beyond these says only that a draw has next to no hazard in one quarter.
_LATE_SLOPES = (-2.5, 5.0)
_FADING_CELLS = 128
# Logs of hazards are held below this, so that their sums and differences stay finite.
_MOST_LOG = 450.0


class Slopes(NamedTuple):
    """How each draw's exponent of time follows from its own late slope, and from its standard normal noise."""

    centre: float
    sd: float
    kept_fall: float = 0.0  # the share that is added of a late slope below 0
    kept_rise: float = 0.0  # and of one above 0
    steepest: float = np.inf
    wear_out: float = np.inf  # after this many follow-ups the hazard rises as t^2, which keeps the mean finite
    from_origin: bool = False  # whether time is counted from the data's origin, and not from 0
    level_at_end: bool = True  # whether the last quarter's mean hazard is carried to its end by the late slope


# Chosen on the back-test's 21 sets, among the rules under which a hazard that rises as fast as t goes on rising.
# A saved fit holds only the noise, so its numbers rest on these, and new figures need a new name.
TREND = Slopes(-0.35, 0.75, kept_fall=0.35, kept_rise=0.6, steepest=2.5, wear_out=10.0, from_origin=True)
TREND_OF_FORMAT_2 = TREND._replace(centre=0.0, kept_rise=0.35, level_at_end=False)


@dataclass(eq=False)
class Tailed(Numeric):
    """`inner` until `span`, where the data end. With x the time in follow-ups, the hazard is then its late level
    times x^s. The gap from the inner hazard at the end dies away exponentially, so there is no jump.

    The inner lifetimes are asked for five times once. After that, any time past the data has a closed form.
    """

    inner: Lifetimes
    origin: float
    span: float
    noise: FloatArray
    slopes: Slopes

    def log_survival(self, times: FloatArray) -> FloatArray:
        logs = _until(self.inner.log_survival, times, self.span)
        if times.max(initial=0.0) <= self.span:
            return logs
        (rate, slope, gap), x, wear_out = self._tail, self._since(times), self.slopes.wear_out
        folds = np.log(np.minimum(x, wear_out))
        total = folds * exprel(np.minimum((slope + 1) * folds, _MOST_LOG))
        if x.max() > wear_out:
            total += wear_out ** (slope + 1) * (np.maximum(x / wear_out, 1.0) ** 3 - 1) / 3
        return logs - self._length * (rate * total - gap * self._join * np.expm1((1 - x) / self._join))

    def log_hazard(self, times: FloatArray) -> FloatArray:
        logs = _until(self.inner.log_hazard, times, self.span)
        if times.max(initial=0.0) <= self.span:
            return logs
        (rate, slope, gap), x, wear_out = self._tail, self._since(times), self.slopes.wear_out
        power = np.exp(np.minimum(slope * np.log(np.minimum(x, wear_out)), _MOST_LOG))
        hazard = rate * power * np.maximum(x / wear_out, 1.0) ** 2 + gap * np.exp((1 - x) / self._join)
        return np.where(times > self.span, np.log(np.maximum(hazard, 1e-300)), logs)

    def area(self, origin: float, ends: FloatArray) -> FloatArray:
        """Within the data it is the inner lifetimes' own, to the last digit."""
        if origin >= self.span:
            return super().area(origin, ends)
        area = self.inner.area(origin, np.minimum(ends, self.span))
        if ends.max() > self.span:
            reached = np.exp(np.minimum(np.diff(self.inner.log_survival(np.array([origin, self.span]))), 0.0))
            area = area + reached * super().area(self.span, np.maximum(ends, self.span))
        return area

    @property
    def _length(self) -> float:
        """The unit of x."""
        return self.span - self.origin * self.slopes.from_origin

    @property
    def _join(self) -> float:
        return _JOIN * (self.span - self.origin) / self._length

    def _since(self, times: FloatArray) -> FloatArray:
        return np.clip((times - self.origin * self.slopes.from_origin) / self._length, 1.0, _FURTHEST)

    @cached_property
    def _tail(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """As (draw, 1): the hazard's level, its exponent, and what the inner hazard ends above that level."""
        rule, followed = self.slopes, self.span - self.origin
        logs = self.inner.log_survival(self.origin + followed * np.array([0.0, 0.25, 0.5, 0.75, 1.0]))
        quarters = np.maximum(-4 * np.diff(logs), 0.0)
        # A draw that happens to have no hazard at the end still has a little of its earlier one.
        quarters += 1e-3 * quarters.mean(axis=1, keepdims=True) + 1e-12
        # The middles of the second and last quarters are 3/8 and 7/8 of the way.
        rate, own = quarters[:, 3:] / followed, np.log(quarters[:, 3:] / quarters[:, 1:2]) / np.log(7 / 3)
        if rule.level_at_end:
            rate = rate * (8 / 7) ** np.clip(own, *_LATE_SLOPES)
        slope = rule.centre + np.where(own > 0, rule.kept_rise, rule.kept_fall) * own + rule.sd * self.noise[:, None]
        gap = np.exp(self.inner.log_hazard(np.array([self.span]))) - rate
        return rate, np.clip(slope, -rule.steepest, rule.steepest), gap


def _until(curve: Callable[[FloatArray], FloatArray], times: FloatArray, end: float) -> FloatArray:
    """The curve at each time, or at the `end` for the later ones, where it is computed only once."""
    if times.ndim > 1 or (times > end).sum() < 2:
        return curve(np.minimum(times, end))
    distinct, index = np.unique(np.minimum(times, end), return_inverse=True)
    return curve(distinct)[:, index]


@dataclass(eq=False)
class Cured(Numeric):
    """The `share` (draw,) never has the event, and the rest have the `inner` lifetimes."""

    inner: Lifetimes
    share: FloatArray
    span: float

    def log_survival(self, times: FloatArray) -> FloatArray:
        return np.where(times > 0, np.minimum(self._both(self.inner.log_survival(times))[1], 0.0), 0.0)

    def log_hazard(self, times: FloatArray) -> FloatArray:
        uncured, everyone = self._both(self.inner.log_survival(times))
        return self.inner.log_hazard(times) + uncured - everyone

    def _both(self, logs: FloatArray) -> tuple[FloatArray, FloatArray]:
        # The least share keeps the mean infinite in every draw, as it is under the model.
        share = np.maximum(self.share, 1e-12)[:, None]
        uncured = logs + np.log1p(-share)
        return uncured, np.logaddexp(uncured, np.log(share))


@dataclass(eq=False)
class Continued(Numeric):
    """The hazard of `first` until `end`, and that of `then` after it."""

    first: Lifetimes
    end: float
    then: Lifetimes
    span: float

    def log_survival(self, times: FloatArray) -> FloatArray:
        if times.max(initial=0.0) <= self.end:
            return self.first.log_survival(times)
        later = self.then.log_survival(np.maximum(times, self.end)) - self.then.log_survival(np.array([self.end]))
        return _until(self.first.log_survival, times, self.end) + np.where(times > self.end, later, 0.0)

    def log_hazard(self, times: FloatArray) -> FloatArray:
        if times.max(initial=0.0) <= self.end:
            return self.first.log_hazard(times)
        later = self.then.log_hazard(np.maximum(times, self.end))
        return np.where(times > self.end, later, _until(self.first.log_hazard, times, self.end))


@dataclass(eq=False)
class Fading(Numeric):
    """From `start` on, the hazard first^w then^(1 - w), where w falls in a straight line from 1 to 0 at `stop`.

    Survival is given `start`. Each of many short cells mixes the two cumulative hazards as its middle does.
    """

    first: Lifetimes
    then: Lifetimes
    start: float
    stop: float
    span: float

    def log_hazard(self, times: FloatArray) -> FloatArray:
        left = self._left(times)
        return left * self.first.log_hazard(times) + (1 - left) * self.then.log_hazard(times)

    def log_survival(self, times: FloatArray) -> FloatArray:
        edges, tables = self._cells
        at = cell_of(edges, times)
        first, then, total = (table[:, at] if at.ndim == 1 else np.take_along_axis(table, at, 1) for table in tables)
        first, then = first - self.first.log_survival(times), then - self.then.log_survival(times)
        return -total - self._mixed(first, then, (edges[at] + times) / 2)

    @cached_property
    def _cells(self) -> tuple[FloatArray, list[FloatArray]]:
        """The edges, and at each as (draw, edge): both log survivals, and the cumulative hazard."""
        edges = np.unique(np.append(np.linspace(self.start, min(self.stop, self.span), _FADING_CELLS + 1), self.stop))
        first, then = self.first.log_survival(edges), self.then.log_survival(edges)
        gains = self._mixed(-np.diff(first), -np.diff(then), (edges[:-1] + edges[1:]) / 2)
        return edges, [first, then, np.cumsum(np.pad(gains, ((0, 0), (1, 0))), axis=1)]

    def _mixed(self, first: FloatArray, then: FloatArray, middles: FloatArray) -> FloatArray:
        left = self._left(middles)
        return np.maximum(first, 0.0) ** left * np.maximum(then, 0.0) ** (1 - left)

    def _left(self, times: FloatArray) -> FloatArray:
        return np.interp(times, (self.start, self.stop), (1.0, 0.0))
