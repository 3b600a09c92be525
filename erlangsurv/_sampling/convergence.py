"""Rank-normalised split R-hat, and bulk and tail effective sample sizes (Vehtari and others, 2021).

ArviZ has these too, and the tests compare with it. It is optional, and importing it takes longer than a fit.
Every function takes draws as (quantity, chain, draw) and gives one value for each quantity.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from erlangsurv._compiler.jit import kernel, step
from erlangsurv._compiler.memory import load_tile, store
from erlangsurv._compiler.vectors import TILE, splat_tile
from erlangsurv._types import FloatArray, IntArray


def split(draws: FloatArray) -> FloatArray:
    """Each chain's two halves, as chains of their own."""
    half = draws.shape[2] // 2
    return np.concatenate([draws[:, :, :half], draws[:, :, draws.shape[2] - half :]], axis=1)


@lru_cache(maxsize=2)
def _scores(count: int) -> FloatArray:
    """The normal score of every whole and half rank."""
    return ndtri((np.arange(2 * count - 1) / 2 + 1 - 3 / 8) / (count + 1 / 4))


def normal_scores(draws: FloatArray, medians: FloatArray) -> FloatArray:
    """Ranks over all chains as normal quantiles: first of the draws, then of their distances from the medians."""
    values = np.ascontiguousarray(draws.reshape(len(draws), -1), dtype=float)
    scores = np.empty((2, *values.shape))
    _score(values, np.argsort(values), medians, _scores(values.shape[1]), scores, np.empty(values.shape[1], np.int64))
    return scores.reshape(2, *draws.shape)


@kernel
def _score(
    values: FloatArray, orders: IntArray, medians: FloatArray, table: FloatArray, scores: FloatArray, merged: IntArray
) -> None:
    """The distances form two sorted runs, which only need merging. The furthest is at one end or the other."""
    for q in range(len(values)):
        own, order, distances = values[q], orders[q], scores[1, q]
        for i in range(own.size):
            distances[i], scores[0, q, i] = abs(own[i] - medians[q]), own[i]
        low, high = 0, own.size - 1
        for rank in range(own.size - 1, -1, -1):
            lower = distances[order[low]] > distances[order[high]]
            merged[rank] = order[low if lower else high]
            low, high = low + lower, high - (not lower)
        _replace_by_scores(scores[0, q], order, table)
        _replace_by_scores(distances, merged, table)


@step
def _replace_by_scores(values: FloatArray, order: IntArray, table: FloatArray) -> None:
    """Ties share their mean rank."""
    first = 0
    for last in range(values.size):
        if last == values.size - 1 or values[order[last + 1]] != values[order[last]]:
            for i in range(first, last + 1):
                values[order[i]] = table[first + last]
            first = last + 1


@kernel
def _lagged_products(draws: FloatArray, means: FloatArray, chain: FloatArray, sums: FloatArray) -> None:
    """`chain` is for work, and ends with a zero for each lag."""
    length = draws.shape[2]
    for q in range(len(draws)):
        products = splat_tile(0.0)
        for c in range(draws.shape[1]):
            for i in range(length):
                chain[i] = draws[q, c, i] - means[q, c]
            for i in range(length):
                products += load_tile(chain, i) * chain[i]
        store(sums, (q, 0), products)


def plain_r_hat(draws: FloatArray) -> FloatArray:
    length = draws.shape[2]
    within, between = draws.var(axis=2, ddof=1).mean(axis=1), draws.mean(axis=2).var(axis=1, ddof=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(within + between > 0, np.sqrt((length - 1) / length + between / within), 1.0)


def plain_ess(draws: FloatArray) -> FloatArray:
    """From the autocorrelations, cut off by Geyer's initial monotone sequence. A constant counts in full.

    Where chains mix well that sequence ends within a few lags, which are quicker to sum than to transform.
    """
    _, chains, length = draws.shape
    means, sums = draws.mean(axis=2), np.empty((len(draws), TILE))
    _lagged_products(np.ascontiguousarray(draws), means, np.zeros(length + TILE), sums)
    between = means.var(axis=1, ddof=1, keepdims=True)
    time, ended = _correlation_time(sums[:, :length] / (chains * length), between, length)
    if not ended.all():
        spectrum = np.fft.rfft(draws[~ended] - means[~ended, :, None], 2 * length)
        covariance = np.fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1), 2 * length)[:, :length] / length
        time[~ended] = _correlation_time(covariance, between[~ended], length)[0]
    return chains * length / np.maximum(time, 1 / np.log10(chains * length))


def _correlation_time(covariance: FloatArray, between: FloatArray, length: int) -> tuple[FloatArray, np.ndarray]:
    """From (quantity, lag), and whether the sequence ended within those lags."""
    pooled = covariance[:, :1] + between
    varies = pooled[:, 0] > 0
    rho = 1 - (covariance[:, :1] * length / (length - 1) - covariance) / np.where(pooled > 0, pooled, 1.0)
    rho[:, 0] = 1
    pairs = np.minimum.accumulate(rho[:, 0 : rho.shape[1] - 1 : 2] + rho[:, 1::2], axis=1)
    return np.where(varies, 2 * np.maximum(pairs, 0).sum(axis=1) - 1, 1.0), (pairs[:, -1] <= 0) | ~varies


def ess_bulk(draws: FloatArray) -> FloatArray:
    return plain_ess(normal_scores(split(draws), np.zeros(len(draws)))[0])


def _quantiles(draws: FloatArray, levels: FloatArray) -> FloatArray:
    """As numpy's, which take several times as long as sorting."""
    ordered = np.sort(draws.reshape(len(draws), -1)).T
    share, place = np.modf(levels * (len(ordered) - 1))
    below, above = ordered[place.astype(int)], ordered[np.ceil(place + share).astype(int)]
    return np.ascontiguousarray(below + share[:, None] * (above - below))


def assess(draws: FloatArray) -> dict[str, FloatArray]:
    """The mean and sd, the mean's Monte Carlo error, both effective sample sizes, and R-hat."""
    halves = split(draws)
    low, median, high = _quantiles(draws, np.array([0.05, 0.5, 0.95]))
    scores, folded = normal_scores(halves, median)
    # Dividing by the largest value keeps squares in range, whatever the time unit.
    unit = np.maximum(np.abs(draws).max(axis=(1, 2), keepdims=True), 1e-300)
    sd = (draws / unit).std(axis=(1, 2), ddof=1) * unit.ravel()
    return {
        "mean": draws.mean(axis=(1, 2)),
        "sd": sd,
        "mcse": sd / np.sqrt(plain_ess(halves / unit)),
        "ess_bulk": plain_ess(scores),
        "ess_tail": np.minimum(*(plain_ess((halves <= end[:, None, None]) * 1.0) for end in (low, high))),
        "r_hat": np.maximum(plain_r_hat(scores), plain_r_hat(folded)),
    }
