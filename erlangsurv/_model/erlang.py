"""Density, survival and the area under the survival curve of Erlang mixtures, in logs.

With lambda = t / theta, each is a Poisson series: the sum over j of a_j e^-lambda lambda^j / j!, with a_j >= 0.
For the density a_j is the weight of shape j + 1. For the survival function it is the weight of all shapes
above j. No term is ever subtracted, so small values keep their relative accuracy.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import gammaincc, gammaln, hyperu

from erlangsurv._compiler.elementary import log
from erlangsurv._compiler.jit import inline, kernel, step
from erlangsurv._compiler.memory import load, padded, store
from erlangsurv._compiler.vectors import LANES, least, minimum, splat
from erlangsurv._limits import MAX_LAMBDA
from erlangsurv._model.draws import Mixtures
from erlangsurv._types import FloatArray

_DENSITY, _SURVIVAL, _AREA = range(3)
_FARTHEST = 1e100
_GRID_STEP = 0.004
_GRID = np.exp(np.arange(-14, math.log(MAX_LAMBDA), _GRID_STEP))


def log_density(mixtures: Mixtures, times: FloatArray) -> FloatArray:
    """log f as (draw, time), for `times` of shape (time,) or (draw, time)."""
    rate = _rates(mixtures, times)
    return _series(mixtures, rate, _DENSITY) - rate - np.log(mixtures.theta)[:, None]


def log_survival(mixtures: Mixtures, times: FloatArray) -> FloatArray:
    """log S as (draw, time)."""
    rate = _rates(mixtures, times)
    return np.where(rate > 0, np.minimum(_series(mixtures, rate, _SURVIVAL) - rate, 0.0), 0.0)


def log_hazard(mixtures: Mixtures, times: FloatArray) -> FloatArray:
    """log h as (draw, time). The factor e^-lambda cancels unformed, so this holds however far out."""
    rate = _rates(mixtures, times)
    ratio = _series(mixtures, rate, _DENSITY) - _series(mixtures, rate, _SURVIVAL)
    return ratio - np.log(mixtures.theta)[:, None]


def log_residual_life(mixtures: Mixtures, times: FloatArray, root: float = 1.0) -> FloatArray:
    """log E(Z^root - z^root | Z > z) as (draw, time), at z = `times`.

    The area under S beyond z is theta^root root times the sum over j of a_j Gamma(j + root, lambda) / j!, and
    the upper incomplete gamma function steps down from j to 0 by terms of a Poisson series offset by `root`.
    """
    rate = _rates(mixtures, times)
    moments = mixtures.weight * np.exp(gammaln(mixtures.shape + root) - gammaln(mixtures.shape))
    log_mean = np.log(np.add.reduceat(moments, mixtures.offsets[:-1]))[:, None]
    with np.errstate(divide="ignore"):
        steps = _series(mixtures, rate, _AREA, root) + root * np.log(rate) - gammaln(root + 1)
    area = np.logaddexp(log_mean + _log_scaled_gamma_tail(root, rate), steps)
    return area - _series(mixtures, rate, _SURVIVAL) + root * np.log(mixtures.theta)[:, None]


def _log_scaled_gamma_tail(shape: float, rate: FloatArray) -> FloatArray:
    """log(e^rate Q(shape, rate)), where Q is the gamma distribution's upper tail.

    Scipy takes microseconds for each value at a fractional shape, so the usual range is read off a cubic through a
    fine grid in log rate, which is good to 1e-10.
    """
    if shape == 1:
        return np.zeros_like(rate)
    place = (np.log(np.clip(rate, _GRID[1], _GRID[-3])) - np.log(_GRID[0])) / _GRID_STEP
    index = np.maximum(place.astype(np.int64), 1)
    x, (a, b, c, d) = place - index, _cubics(shape)[:, index - 1]
    result = a + x * (b + x * (c + x * d))
    near, far = rate[rate < _GRID[1]], rate[rate > _GRID[-3]]
    result[rate < _GRID[1]] = np.log(gammaincc(shape, near)) + near
    result[rate > _GRID[-3]] = np.log(far * hyperu(1, 1 + shape, far)) + (shape - 1) * np.log(far) - gammaln(shape)
    return result


@lru_cache(maxsize=4)
def _cubics(shape: float) -> FloatArray:
    """(power, place): the cubic through each four neighbours on the grid, in steps from the second of them."""
    values = np.lib.stride_tricks.sliding_window_view(np.log(gammaincc(shape, _GRID)) + _GRID, 4)
    return np.einsum("pk,ik->pi", np.linalg.inv(np.vander([-1.0, 0, 1, 2], increasing=True)), values)


def _rates(mixtures: Mixtures, times: FloatArray) -> FloatArray:
    return np.minimum(times / mixtures.theta[:, None], _FARTHEST)


def _series(mixtures: Mixtures, rate: FloatArray, kind: int, offset: float = 0.0) -> FloatArray:
    """The log of the sum over j of a_j rate^j / ((offset + 1) ... (offset + j))."""
    result = np.empty(rate.shape)
    length = int(mixtures.shape.max(initial=1))
    j = np.arange(length, dtype=float)
    factors = np.stack([1 / (j + 1 + offset), offset * np.exp(gammaln(j + (offset or 1)) - gammaln(j + 1))])
    work = np.zeros((3, max(length, padded(rate.shape[1]))))
    shape, weight = np.require(mixtures.shape, np.int64, ["C", "W"]), np.require(mixtures.weight, float, ["C", "W"])
    offsets = np.require(mixtures.offsets, np.int64, ["C", "W"])
    _sum_series(offsets, shape, weight, np.ascontiguousarray(rate), kind, factors, work, result)
    return result


@kernel
def _sum_series(
    offsets: np.ndarray,
    shape: np.ndarray,
    weight: FloatArray,
    rate: FloatArray,
    kind: int,
    factors: FloatArray,
    work: FloatArray,
    result: FloatArray,
) -> None:
    """The rows of `work` hold one draw's coefficients, rates and sums."""
    times = rate.shape[1]
    for draw in range(rate.shape[0]):
        length = _coefficients(shape, weight, offsets[draw], offsets[draw + 1], kind, factors, work)
        for i in range(times):
            work[1, i] = rate[draw, i]
        for i in range(0, times, LANES):
            _sum_lanes(work, length, factors, i)
        for i in range(times):
            value = work[2, i]
            if rate[draw, i] > MAX_LAMBDA or value < _trusted(rate[draw, i]):
                value = _sum_rescaled(work, length, factors, rate[draw, i])
            result[draw, i] = value


@step
def _coefficients(
    shape: np.ndarray, weight: FloatArray, start: int, stop: int, kind: int, factors: FloatArray, work: FloatArray
) -> int:
    length = 0
    for item in range(start, stop):
        length = max(length, shape[item])
    for j in range(length):
        work[0, j] = 0.0
    for item in range(start, stop):
        work[0, shape[item] - 1] += weight[item]
    if kind != _DENSITY:
        above, area = 0.0, 0.0
        for j in range(length - 1, -1, -1):
            above += work[0, j]
            work[0, j] = above if kind == _SURVIVAL else area
            area += above * factors[1, j]
    return length


@inline
def _trusted(rate: float) -> float:
    """`_sum_lanes` leaves out terms of about e^-55 times e^rate. Below this, they could matter."""
    return rate - 28.0


@step
def _sum_lanes(work: FloatArray, length: int, factors: FloatArray, i: int) -> None:
    """Eight sums at once, forwards, stopping where the Poisson terms have died away."""
    rate = minimum(load(work, (1, i)), MAX_LAMBDA)
    largest = -least(0.0 - rate)
    term, series = splat(1.0), splat(1e-300)
    for j in range(min(length, int(largest + 11.0 * math.sqrt(largest)) + 25)):
        series += term * work[0, j]
        term *= rate * factors[0, j]
    store(work, (2, i), log(series))


@step
def _sum_rescaled(work: FloatArray, length: int, factors: FloatArray, rate: float) -> float:
    """One sum over all its terms by Horner's rule, with the exponent carried apart."""
    series, unit, exponent = 0.0, 1.0, 0.0
    for j in range(length - 1, -1, -1):
        series *= rate * factors[0, j]
        if work[0, j] > 0.0:
            if exponent < 0.0:
                series, unit, exponent = series * math.exp(exponent), 1.0, 0.0
            series += work[0, j] * unit
        if series > 1e150 or 0.0 < series < 1e-150:
            exponent += math.log(series)
            series, unit = 1.0, math.exp(-max(exponent, 0.0))
    return math.log(series) + exponent
