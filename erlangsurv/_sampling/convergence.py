"""Rank-normalised split R-hat, and bulk and tail effective sample sizes (Vehtari and others, 2021).

ArviZ has these too, and the tests compare with it. It is optional, and importing it takes longer than a fit.
Every function takes draws as (quantity, chain, draw) and gives one value for each quantity.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from erlangsurv._types import FloatArray, IntArray

_LAGS = 16


def split(draws: FloatArray) -> FloatArray:
    """Each chain's two halves, as chains of their own."""
    half = draws.shape[2] // 2
    return np.concatenate([draws[:, :, :half], draws[:, :, draws.shape[2] - half :]], axis=1)


@lru_cache(maxsize=2)
def _scores(count: int) -> FloatArray:
    """The normal score of every whole and half rank."""
    return ndtri((np.arange(2 * count - 1) / 2 + 1 - 3 / 8) / (count + 1 / 4))


def normal_scores(draws: FloatArray) -> FloatArray:
    """Ranks over all chains, as normal quantiles. Ties share their mean rank."""
    return np.stack([_scored(*_sorted(each.ravel())) for each in draws]).reshape(draws.shape)


def _sorted(values: FloatArray) -> tuple[FloatArray, IntArray]:
    order = np.argsort(values)
    return values[order], order


def _scored(values: FloatArray, order: IntArray) -> FloatArray:
    """The scores of sorted values, back in the places that `order` took them from."""
    edges = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1], [True]]))
    table, scores = _scores(values.size), np.empty(values.size)
    scores[order] = (
        table[::2] if edges.size > values.size else np.repeat(table[edges[:-1] + edges[1:] - 1], np.diff(edges))
    )
    return scores


def _both_scores(values: FloatArray, median: float) -> tuple[FloatArray, FloatArray]:
    """Of the values, and of their distances from the median. Those form two sorted runs, which only need merging."""
    values, order = _sorted(values)
    distances = np.abs(values - median)
    merged = np.argsort(distances, kind="stable")
    return _scored(values, order), _scored(distances[merged], order[merged])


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
    means = draws.mean(axis=2, keepdims=True)
    centred, between = draws - means, means.var(axis=1, ddof=1)
    sums = [
        np.einsum("qcd,qcd->q", centred[..., lag:], centred[..., : length - lag]) for lag in range(min(_LAGS, length))
    ]
    time, ended = _correlation_time(np.column_stack(sums) / (chains * length), between, length)
    if not ended.all():
        spectrum = np.fft.rfft(centred[~ended], 2 * length)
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
    return plain_ess(normal_scores(split(draws)))


def assess(draws: FloatArray) -> dict[str, FloatArray]:
    """The mean and sd, the mean's Monte Carlo error, both effective sample sizes, and R-hat."""
    halves = split(draws)
    low, median, high = np.quantile(draws, [0.05, 0.5, 0.95], axis=(1, 2), keepdims=True)
    pairs = [_both_scores(each.ravel(), centre) for each, centre in zip(halves, median.ravel(), strict=True)]
    scores, folded = (np.stack(each).reshape(halves.shape) for each in zip(*pairs, strict=True))
    # Dividing by the largest value keeps squares in range, whatever the time unit.
    unit = np.maximum(np.abs(draws).max(axis=(1, 2), keepdims=True), 1e-300)
    sd = (draws / unit).std(axis=(1, 2), ddof=1) * unit.ravel()
    return {
        "mean": draws.mean(axis=(1, 2)),
        "sd": sd,
        "mcse": sd / np.sqrt(plain_ess(halves / unit)),
        "ess_bulk": plain_ess(scores),
        "ess_tail": np.minimum(plain_ess((halves <= low) * 1.0), plain_ess((halves <= high) * 1.0)),
        "r_hat": np.maximum(plain_r_hat(scores), plain_r_hat(folded)),
    }
