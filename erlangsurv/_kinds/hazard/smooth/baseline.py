"""Draws of a smooth baseline, as a fit holds and saves them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from erlangsurv._contents import Contents, pack, require
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.hazard.smooth.knots import Knots
from erlangsurv._kinds.hazard.smooth.lifetimes import LogSpline, period_of
from erlangsurv._kinds.tail import Trend, unpack_trend
from erlangsurv._model.draws import Mixtures
from erlangsurv._model.prior import limiting_prior
from erlangsurv._model.timescale import TimeScale
from erlangsurv._posterior.lifetimes import Lifetimes, Single
from erlangsurv._posterior.protocols import Settings
from erlangsurv._types import FloatArray, IntArray

# M is a whole number, so this stands for infinity.
_ENDLESS = 2.0**53
# The mixture that is shown for the limit has so many components in the follow-up, and reaches twice as far.
_COMPONENTS = 50
_MOST_KNOTS, _MOST_PERIODS = 512, 1000


@dataclass(frozen=True, eq=False)
class SmoothBaseline:
    """A `Baseline`. It is the Erlang mixture's limit as theta falls to 0 and alpha grows, and answers to its names."""

    knots: Knots
    values: FloatArray  # (draw, group, knot): the log hazard
    periods: FloatArray  # (period, 2): those with a deviation of their own
    deviations: FloatArray  # (draw, period)
    trend: Trend | None = None
    variance: FloatArray | None = None  # (draw,): of a gamma frailty. `lifetimes` are those at a frailty of 1.

    def __len__(self) -> int:
        return len(self.values)

    @property
    def span(self) -> float:
        return float(self.knots.times[-1])

    @cached_property
    def parameters(self) -> dict[str, FloatArray]:
        """The "level" is the mean log hazard at the knots. Zeta is the mean time at that hazard, and mu is its log."""
        level = self.values.mean(axis=2)
        centre = {"zeta": np.exp(-level[:, 0])} if level.shape[1] == 1 else {"mu": -level}
        limits = {"alpha": np.full(len(self), np.inf), "theta": 0 * level, "M": np.full(level.shape, _ENDLESS)}
        frailty = {} if self.variance is None else {"frailty_variance": self.variance}
        return limits | centre | {"level": level} | frailty | ({} if self.trend is None else {"tail": self.trend.noise})

    def dimensions(self, axis: str) -> dict[str, list[str]]:
        return {name: [axis] for name in ("theta", "M", "mu", "level", "tail")}

    def take(self, draws: IntArray) -> Self:
        trend = None if self.trend is None else self.trend.take(draws)
        variance = None if self.variance is None else self.variance[draws]
        return replace(
            self, values=self.values[draws], deviations=self.deviations[draws], trend=trend, variance=variance
        )

    def with_trend(self, trend: Trend | None) -> Self:
        return replace(self, trend=trend)

    def lifetimes(self, group: int) -> Lifetimes:
        return self._splines[group] if self.trend is None else self.trend.after(self._splines[group], group)

    def spline_at(self, group: int, times: FloatArray) -> FloatArray:
        """(draw, time): the log hazard, within the follow-up."""
        logs = self.values[:, group] @ self.knots.interpolation(times).T
        period = period_of(self.periods, times)
        logs[:, period >= 0] += self.deviations[:, period[period >= 0]]
        return logs

    @cached_property
    def _splines(self) -> list[LogSpline]:
        groups = self.values.transpose(1, 0, 2)
        return [LogSpline(self.knots, values, self.periods, self.deviations, self.span) for values in groups]

    def mixture(self, group: int) -> Single:
        """The paper's weights at a small theta: shape m has the chance of a time from (m - 1) theta to m theta."""
        theta, count = self.span / _COMPONENTS, 2 * _COMPONENTS
        survival = np.exp(self.lifetimes(group).log_survival(theta * np.arange(count)))
        weights = np.maximum(-np.diff(survival, append=0.0), 1e-300).ravel()
        shapes, offsets = np.tile(np.arange(1, count + 1), len(self)), count * np.arange(len(self) + 1)
        return Single(Mixtures(np.full(len(self), theta), offsets, shapes, weights), TimeScale())

    def settings(self, data: Observations) -> Settings:
        return Settings(limiting_prior(data), 1.0, 1, baseline="smooth")

    def doubts(self, data: Observations) -> list[str]:
        return []

    def pack(self) -> Contents:
        arrays = {"knots": self.knots.times, "shift": self.knots.shift, "values": self.values}
        contents = pack("smooth", arrays | {"periods": self.periods, "deviations": self.deviations})
        return contents if self.trend is None else contents | self.trend.pack()


def unpack_smooth(contents: Contents, groups: int) -> SmoothBaseline:
    arrays = contents.unpack("smooth", ["knots", "shift", "values", "periods", "deviations"])
    times, shift, values, periods, deviations = arrays
    require(all(array.dtype.kind == "f" for array in arrays), [array.ndim for array in arrays] == [1, 0, 3, 2, 2])
    require(len(values) > 0, 4 <= times.size <= _MOST_KNOTS, values.shape[1:] == (groups, times.size))
    require(len(periods) <= _MOST_PERIODS, periods.shape[1] == 2, deviations.shape == (len(values), len(periods)))
    require(times[0] >= 0, 1e-101 < times[-1] < 1e101, 0 < shift < 1e101)
    require((np.diff(np.log(np.maximum(times, 0) + shift)) > 0).all(), (np.diff(periods.ravel(), prepend=0) >= 0).all())
    require((np.abs(values) < 600).all(), (np.abs(deviations) < 100).all())
    variance, trend = contents.arrays.get("parameters/frailty_variance"), unpack_trend(contents, len(values), groups)
    if variance is not None:
        require(variance.dtype.kind == "f", variance.shape == (len(values),))
        require((variance > 1e-9).all(), (variance < 1e9).all())
    return SmoothBaseline(Knots(times, float(shift)), values, periods, deviations, trend, variance)
