"""The distribution of a count of events, from its mean and variance in each draw.

Given the draw, the count is a sum over independent subjects. It is taken as the binomial with its mean and variance,
which is exact for like subjects, or as the Poisson or negative binomial where events repeat. Nothing is simulated.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import betainc, ndtr

from erlangsurv._types import FloatArray

# With a variance over this, skewness moves a quantile by less than a fortieth of an sd, and the normal serves.
_NORMAL = 400.0
_HALVINGS = 32
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)


class Moments(NamedTuple):
    """The count's `mean` and `variance` (time, draw) at the further `times`. It can be at `most` so large.

    `unseen` (time,) is the share of the expected events that come when nobody like their subject was at risk.
    """

    times: FloatArray
    mean: FloatArray
    variance: FloatArray
    unseen: FloatArray
    most: float


def chance_of_at_most(counts: FloatArray, mean: FloatArray, variance: FloatArray, most: float) -> FloatArray:
    """(point,), over the draws, for `counts` (point,) and moments (point, draw).

    Once most subjects have had the event, it is those who are left that are counted.
    """
    late = (mean > most / 2) & (most == np.round(most))
    below = np.where(late, most - counts[:, None] - 1, counts[:, None])
    chance = _distribution(below, np.where(late, most - mean, mean), variance)
    return np.where(counts >= most, 1.0, np.where(late, 1 - chance, chance).mean(axis=1))


def _distribution(count: FloatArray, mean: FloatArray, variance: FloatArray) -> FloatArray:
    chance = np.where(count < 0, 0.0, ndtr((count + 0.5 - mean) / np.sqrt(variance + 1e-300)))
    small = (variance < _NORMAL) & (mean > 1e-12) & (count >= 0)
    count, mean, ratio = count[small], mean[small], np.maximum(variance[small] / mean[small], 1e-12)
    # The Poisson is the limit of both families.
    ratio = np.where(np.abs(ratio - 1) < 1e-6, 1 + 1e-6, ratio)
    size = mean / np.abs(1 - ratio) - count * (ratio < 1)
    chance[small] = np.where(size > 1e-6, betainc(np.maximum(size, 1e-6), count + 1, np.minimum(ratio, 1 / ratio)), 1.0)
    return chance


def count_quantile(prob: float, mean: FloatArray, variance: FloatArray, most: float) -> FloatArray:
    """(time,): the smallest count that is not exceeded with this probability."""
    centre, sd = mean.mean(axis=1), count_sd(mean, variance)
    # Cantelli's inequality brackets it.
    low = np.maximum(np.floor(centre - sd * np.sqrt((1 - prob) / prob)) - 2, -1.0)
    high = np.minimum(np.ceil(centre + sd * np.sqrt(prob / (1 - prob))) + 1, np.ceil(most))
    while (active := high - low > np.maximum(1, 1e-9 * high)).any():
        middle = np.floor((low + high)[active] / 2)
        enough = chance_of_at_most(middle, mean[active], variance[active], most) >= prob
        low[active], high[active] = np.where(enough, low[active], middle), np.where(enough, middle, high[active])
    return high


def count_sd(mean: FloatArray, variance: FloatArray) -> FloatArray:
    """Of the events' own chance and of the model's uncertainty together."""
    return np.sqrt(variance.mean(axis=1) + mean.var(axis=1))


class Waits:
    """The further time T until a count c is reached: P(T <= t) is the chance of at least c events by t."""

    def __init__(self, moments: Moments) -> None:
        self.times, self.most = moments.times, moments.most
        with np.errstate(all="ignore"):
            self._mean, self._variance = (PchipInterpolator(self.times, x) for x in (moments.mean, moments.variance))

    def quantile(self, counts: FloatArray, prob: float) -> FloatArray:
        """Infinite where the count may never be reached."""
        low, high = np.zeros(counts.size), np.full(counts.size, self.times.size - 1.0)
        never = self._reached(counts, high) < prob
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            enough = self._reached(counts, middle) >= prob
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return np.where(never, np.inf, self._time(high))

    def sd(self, counts: FloatArray) -> FloatArray:
        """By Gauss-Hermite quadrature over the quantiles."""
        times, weight = np.array([self.quantile(counts, ndtr(z)) for z in _NODES]), _WEIGHTS / _WEIGHTS.sum()
        finite = np.isfinite(times).all(axis=0)
        times = np.where(finite, times, 0.0)
        return np.where(finite, np.sqrt(weight @ (times - weight @ times) ** 2), np.inf)

    def _time(self, place: FloatArray) -> FloatArray:
        return np.interp(place, np.arange(self.times.size), self.times)

    def _reached(self, counts: FloatArray, place: FloatArray) -> FloatArray:
        times = self._time(place)
        return 1 - chance_of_at_most(counts - 1, self._mean(times), np.maximum(self._variance(times), 0.0), self.most)
