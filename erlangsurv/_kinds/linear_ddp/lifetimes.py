"""The linear DDP's lifetimes, averaged over subjects."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from erlangsurv._kinds.linear_ddp.averaging import DENSITY, MOMENT, SURVIVAL, average
from erlangsurv._kinds.linear_ddp.prior import mixtures_at
from erlangsurv._model.draws import Draws
from erlangsurv._model.timescale import TimeScale
from erlangsurv._posterior.lifetimes import ClosedForm, Single
from erlangsurv._threads import Pool, default_threads
from erlangsurv._types import FloatArray, IntArray

# Threads share out an average, this many draws at a time.
_TOGETHER = 250


@dataclass(frozen=True)
class Averaged(ClosedForm):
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
