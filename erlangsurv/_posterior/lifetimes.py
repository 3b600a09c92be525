"""Draws of one survival distribution, on the user's time scale.

Each method takes times as (time,) or (draw, time), and returns (draw, time).
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.random import Generator
from scipy.special import gammaincc, gammainccinv

from erlangsurv._model import mixture
from erlangsurv._model.draws import Mixtures
from erlangsurv._model.timescale import TimeScale
from erlangsurv._posterior.quadrature import breakpoints, integrate
from erlangsurv._types import FloatArray, IntArray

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


class ClosedForm:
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
class Single(ClosedForm):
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
