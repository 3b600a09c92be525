"""Draws of one survival distribution, on the user's time scale.

Each method takes times as (time,) or (draw, time), and returns (draw, time).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.random import Generator
from scipy.special import gammaincc, gammainccinv

from erlangsurv._model import mixture
from erlangsurv._model.averaging import DENSITY, MOMENT, SURVIVAL, average
from erlangsurv._model.draws import Draws, Mixtures
from erlangsurv._model.regression import mixtures_at
from erlangsurv._model.timescale import TimeScale
from erlangsurv._posterior.quadrature import breakpoints, integrate
from erlangsurv._threads import Pool, default_threads
from erlangsurv._types import FloatArray, IntArray

# Threads share out an average, this many draws at a time.
_TOGETHER = 250
# A whole area over this many times the part of interest is too large to subtract from.
_VAST = 1e4


class Lifetimes(Protocol):
    def log_survival(self, times: FloatArray) -> FloatArray: ...

    def log_hazard(self, times: FloatArray) -> FloatArray: ...

    def log_residual_life(self, times: FloatArray) -> FloatArray: ...

    def area(self, origin: float, ends: FloatArray) -> FloatArray:
        """Under survival given the origin, from there to each of the `ends` (time,), which are not before it."""

    def sample(self, draws: IntArray, origin: float, rng: Generator) -> FloatArray:
        """One time from each of these draws, given that it exceeds `origin`."""


class _ClosedForm:
    """Areas for lifetimes whose residual life has a closed form: the whole area, less that beyond each time."""

    def log_survival(self, times: FloatArray) -> FloatArray:
        raise NotImplementedError

    def log_residual_life(self, times: FloatArray) -> FloatArray:
        raise NotImplementedError

    def area(self, origin: float, ends: FloatArray) -> FloatArray:
        """Where the whole is vast or infinite, that difference has no digits left, and the curve is integrated."""
        times, spans = np.append(ends, origin), ends - origin
        start = self.log_survival(np.array([origin])) if origin else 0.0
        with np.errstate(over="ignore", invalid="ignore"):
            drop = np.where(times > origin, np.minimum(self.log_survival(times) - start, 0.0), 0.0)
            beyond = np.exp(self.log_residual_life(times) + drop)
            area = np.where(spans > 0, beyond[:, -1:] - beyond[:, :-1], 0.0)
        lost = (spans > 0) & (~(beyond[:, -1:] / _VAST < np.minimum(area, spans)) | ~np.isfinite(area))
        if (columns := lost.any(axis=0)).any():
            # On a low power of time, nearly all of survival can be gone in a billionth of the span.
            soon = origin + 1e-9 * spans[columns].min()
            points = breakpoints(ends[columns].max(), origin, np.append(ends[columns], soon), 200)
            integral = integrate(self.log_survival, points)[:, np.searchsorted(points, ends[columns])]
            area[:, columns] = np.where(lost[:, columns], integral, area[:, columns])
        return area


@dataclass(frozen=True)
class Single(_ClosedForm):
    """One Erlang mixture in each draw: a group, or a subject with given covariates."""

    mixtures: Mixtures
    scale: TimeScale

    def log_survival(self, times: FloatArray) -> FloatArray:
        return mixture.log_survival(self.mixtures, self.scale.forward(times))

    def log_hazard(self, times: FloatArray) -> FloatArray:
        if self.scale.power == 1:
            return mixture.log_hazard(self.mixtures, times)
        # Near 0 the hazard goes as t^(power m - 1), for the smallest shape m. At 0 it is that limit.
        near = np.where(times > 0, times, self.scale.pivot * 1e-50 ** min(1, 1 / self.scale.power))
        result = mixture.log_hazard(self.mixtures, self.scale.forward(near)) + self.scale.log_slope(near)
        if (times > 0).all():
            return result
        exponent = self.scale.power * np.minimum.reduceat(self.mixtures.shape, self.mixtures.offsets[:-1])[:, None] - 1
        return np.where((times > 0) | (np.abs(exponent) < 1e-9), result, np.where(exponent > 0, -np.inf, np.inf))

    def log_density(self, times: FloatArray) -> FloatArray:
        return self.log_hazard(times) + self.log_survival(times)

    def log_residual_life(self, times: FloatArray) -> FloatArray:
        root = 1 / self.scale.power
        residual = mixture.log_residual_life(self.mixtures, self.scale.forward(times), root)
        return residual + (1 - root) * np.log(self.scale.pivot)

    def sample(self, draws: IntArray, origin: float, rng: Generator) -> FloatArray:
        return self.sample_beyond(draws, origin, rng)[0]

    def sample_beyond(self, draws: IntArray, origin: float, rng: Generator) -> tuple[FloatArray, FloatArray]:
        """What `sample` gives, and each draw's chance of reaching `origin`."""
        (_, offsets, shape, weight, _), owner, scale = self.mixtures, self.mixtures.owner, self.mixtures.scale
        tail = gammaincc(shape, self.scale.forward(np.array(origin)) / scale)
        reached = np.add.reduceat(weight * tail, offsets[:-1])
        share = np.cumsum(weight * tail / reached[owner])
        item = np.clip(np.searchsorted(share, draws + rng.random(draws.size)), offsets[draws], offsets[draws + 1] - 1)
        z = scale[item] * gammainccinv(shape[item], tail[item] * (1 - rng.random(draws.size)))
        return self.scale.inverse(z), reached[draws]


@dataclass(frozen=True)
class Averaged(_ClosedForm):
    """A regression's survival, averaged over subjects who make up the given shares of a population."""

    draws: Draws
    design: FloatArray
    share: FloatArray
    scale: TimeScale

    def log_survival(self, times: FloatArray) -> FloatArray:
        result = self._log_mean(self._average(times, SURVIVAL), times, Single.log_survival)
        return np.where(times > 0, np.minimum(result, 0.0), 0.0)

    def log_hazard(self, times: FloatArray) -> FloatArray:
        density = self._average(times, DENSITY)
        if self.scale.power != 1:
            density *= np.exp(self.scale.log_slope(np.where(times > 0, times, np.nan)))
        # At time 0 only the first shape counts, so a 0 there is exact and not an underflow.
        zero = (times == 0) & (density == 0)
        log_density = self._log_mean(np.where(zero, 1.0, density), times, Single.log_density)
        return np.where(zero, -np.inf, log_density - self.log_survival(times))

    def log_residual_life(self, times: FloatArray) -> FloatArray:
        def log_area(subject: Single, times: FloatArray) -> FloatArray:
            return subject.log_residual_life(times) + subject.log_survival(times)

        log_survival = self.log_survival(times)
        moment = self._average(times, MOMENT) * self.scale.pivot ** (1 - 1 / self.scale.power)
        area = np.where(log_survival > -12, moment - times * np.exp(log_survival), np.nan)
        return self._log_mean(area, times, log_area) - log_survival

    def sample(self, draws: IntArray, origin: float, rng: Generator) -> FloatArray:
        times, waiting = np.empty(draws.size), np.arange(draws.size)
        while waiting.size:
            rows, reached = rng.choice(self.share.size, waiting.size, p=self.share), np.empty(waiting.size)
            for row in np.unique(rows):
                mine = waiting[rows == row]
                one = Single(mixtures_at(self.draws.take(draws[mine]), self.design[row]), self.scale)
                times[mine], reached[rows == row] = one.sample_beyond(np.arange(mine.size), origin, rng)
            # A subject counts in proportion to the chance of reaching the origin.
            waiting = waiting[rng.random(waiting.size) > reached]
        return times

    def _average(self, times: FloatArray, kind: int) -> FloatArray:
        count = len(self.draws)
        z = np.broadcast_to(self.scale.forward(times), (count, times.shape[-1]))

        def part(start: int) -> FloatArray:
            rows = np.arange(start, min(start + _TOGETHER, count))
            return average(self.draws.take(rows), self.design, self.share, z[rows], kind, 1 / self.scale.power)

        with Pool(default_threads()) as pool:
            return np.concatenate(pool.map(part, range(0, count, _TOGETHER)))

    def _log_mean(
        self, quick: FloatArray, times: FloatArray, curve: Callable[[Single, FloatArray], FloatArray]
    ) -> FloatArray:
        """The log of the quick average, done again subject by subject, in logs, where that left its range."""
        failed = ~(quick > 1e-250)
        result = np.log(np.where(failed, 1.0, quick))
        rows, columns = np.flatnonzero(failed.any(axis=1)), np.flatnonzero(failed.any(axis=0))
        if rows.size:
            draws, block = self.draws.take(rows), np.ix_(rows, columns)
            total, times = np.full((rows.size, columns.size), -np.inf), np.broadcast_to(times, quick.shape)[block]
            for x, share in zip(self.design, self.share, strict=True):
                total = np.logaddexp(total, np.log(share) + curve(Single(mixtures_at(draws, x), self.scale), times))
            result[block] = total
        return result
