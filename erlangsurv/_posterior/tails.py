"""Lifetimes past the data: a tail that carries the hazard on, a cured share, and one curve continued by another."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.quadrature import Numeric
from erlangsurv._types import FloatArray

# The exponent of time is this share of the draw's own late slope, plus a normal with this standard deviation.
# A saved fit holds only the noise, so its numbers rest on these.
KEPT_SLOPE, SLOPE_SD = 0.35, 0.75
_STEEPEST = 2.5
# In follow-ups: the time that it takes to join the tail, and that after which everything wears out.
_JOIN, WEAR_OUT = 0.04, 10.0


@dataclass(eq=False)
class Tailed(Numeric):
    """`inner` until `span`, where the data end. With x the time since `origin` in follow-ups, the hazard is then its
    mean over the last quarter times x^s, until it starts to rise as x^2, which keeps the mean finite.

    The gap from the inner hazard at the end dies away exponentially, so there is no jump. `noise` is standard normal.
    """

    inner: Lifetimes
    origin: float
    span: float
    noise: FloatArray

    def log_survival(self, times: FloatArray) -> FloatArray:
        logs = _until(self.inner.log_survival, times, self.span)
        if times.max(initial=0.0) <= self.span:
            return logs
        (rate, slope, gap), x = self._tail, self._since(times)
        folds, old = np.log(np.minimum(x, WEAR_OUT)), np.maximum(x / WEAR_OUT, 1.0)
        total = folds * exprel((slope + 1) * folds) + WEAR_OUT ** (slope + 1) * (old**3 - 1) / 3
        return logs - rate * total + gap * _JOIN * np.expm1((1 - x) / _JOIN)

    def log_hazard(self, times: FloatArray) -> FloatArray:
        logs = _until(self.inner.log_hazard, times, self.span)
        if times.max(initial=0.0) <= self.span:
            return logs
        (rate, slope, gap), x = self._tail, self._since(times)
        hazard = rate * np.minimum(x, WEAR_OUT) ** slope * np.maximum(x / WEAR_OUT, 1.0) ** 2
        hazard = np.maximum(hazard + gap * np.exp((1 - x) / _JOIN), 1e-300) / (self.span - self.origin)
        return np.where(times > self.span, np.log(hazard), logs)

    def area(self, origin: float, ends: FloatArray) -> FloatArray:
        """Within the data it is the inner lifetimes' own, to the last digit."""
        if origin >= self.span:
            return super().area(origin, ends)
        area = self.inner.area(origin, np.minimum(ends, self.span))
        if ends.max() > self.span:
            reached = np.exp(np.minimum(np.diff(self.inner.log_survival(np.array([origin, self.span]))), 0.0))
            area = area + reached * super().area(self.span, np.maximum(ends, self.span))
        return area

    def _since(self, times: FloatArray) -> FloatArray:
        return np.clip((times - self.origin) / (self.span - self.origin), 1.0, 1e60)

    @cached_property
    def _tail(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """As (draw, 1), for each follow-up: the rate, its exponent, and what the inner hazard ends above that rate."""
        length = self.span - self.origin
        logs = self.inner.log_survival(self.origin + length * np.array([0.0, 0.25, 0.5, 0.75, 1.0]))
        quarters = np.maximum(-4 * np.diff(logs), 0.0)
        # A draw that happens to have no hazard at the end still has a little of its earlier one.
        quarters += 1e-3 * quarters.mean(axis=1, keepdims=True) + 1e-12
        rate, own = quarters[:, 3:], np.log(quarters[:, 3:] / quarters[:, 1:2]) / np.log(7 / 3)
        slope = np.clip(KEPT_SLOPE * own + SLOPE_SD * self.noise[:, None], -_STEEPEST, _STEEPEST)
        return rate, slope, np.exp(self.inner.log_hazard(np.array([self.span]))) * length - rate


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
        later = self.then.log_survival(np.maximum(times, self.end)) - self.then.log_survival(np.array([self.end]))
        return _until(self.first.log_survival, times, self.end) + np.where(times > self.end, later, 0.0)

    def log_hazard(self, times: FloatArray) -> FloatArray:
        later = self.then.log_hazard(np.maximum(times, self.end))
        return np.where(times > self.end, later, _until(self.first.log_hazard, times, self.end))
