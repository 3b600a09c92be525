"""Gamma frailties of mean 1 and variance v, summed out of the likelihood.

A cluster with D events, a cumulative hazard L at risk and E before its members' entry contributes

    (1 + v) (1 + 2 v) ... (1 + (D - 1) v) (1 + v (E + L))^(-1 / v - D) (1 + v E)^(1 / v)

times its events' hazards. For an event in an interval, 1 - exp(-z Lambda) is the mean of z Lambda exp(-z u Lambda) over
a uniform share u. Given the shares, which the chain draws, such an event has the hazard Lambda and adds u Lambda to L.
A recurrent event in an interval has that hazard too, and its subject's time at risk is a span of its own.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr

from erlangsurv._compiler.jit import inline, step
from erlangsurv._kinds.hazard.smooth.spans import BEFORE_ENTRY, INTERVAL, POINT
from erlangsurv._sampling.chance import gamma
from erlangsurv._sampling.stream import Stream, uniform
from erlangsurv._types import FloatArray, IntArray

# The frailties' standard deviation is exponential with this mean, so the prior has mass at no frailty at all. The
# coefficient that stands for it is its normal score.
MEAN_SD = 0.7
LEAST_VARIANCE = 1e-5
_ALL, _BEFORE = range(2)


class Clusters(NamedTuple):
    """Every array is empty without a frailty."""

    of_span: IntArray
    kind: IntArray  # (span,)
    weight: FloatArray  # (span,)
    events: FloatArray  # (cluster,)
    exceeding: FloatArray  # entry j is the number of clusters with over j events
    intervals: bool

    @staticmethod
    def none() -> "Clusters":
        no_codes, no_numbers = np.zeros(0, dtype=np.int64), np.zeros(0)
        return Clusters(no_codes, no_codes, no_numbers, no_numbers, no_numbers, False)


def variance_of(scores: FloatArray) -> FloatArray:
    """v, from its normal score."""
    return (MEAN_SD * log_ndtr(-scores)) ** 2 + LEAST_VARIANCE


@inline
def variance_and_slope(score: float) -> tuple[float, float]:
    """v, and its derivative in the normal score."""
    above = max(0.5 * math.erfc(score / math.sqrt(2.0)), 1e-300)
    sd, density = -MEAN_SD * math.log(above), math.exp(-0.5 * score * score) / math.sqrt(2 * math.pi)
    return sd * sd + LEAST_VARIANCE, 2.0 * sd * MEAN_SD * density / above


@inline
def _exposed(clusters: Clusters, scratch: Any, i: int) -> float:
    """The share of a span's Lambda that its subject lived through."""
    return scratch.shares[i] if clusters.kind[i] == INTERVAL else 0.0 if clusters.kind[i] == POINT else 1.0


@inline
def _add_up(clusters: Clusters, scratch: Any) -> None:
    """E + L and E, for each cluster."""
    for c in range(clusters.events.size):
        scratch.totals[_ALL, c] = scratch.totals[_BEFORE, c] = 0.0
    for i in range(clusters.of_span.size):
        part = clusters.weight[i] * scratch.hazards[i]
        scratch.totals[_ALL, clusters.of_span[i]] += part * _exposed(clusters, scratch, i)
        if clusters.kind[i] == BEFORE_ENTRY:
            scratch.totals[_BEFORE, clusters.of_span[i]] += part


@step
def sum_out_frailties(clusters: Clusters, scratch: Any, score: float) -> tuple[float, float]:
    """The log of the clusters' terms, and its derivative in `score`. Fills in those in each span's Lambda."""
    (v, chain_rule), totals = variance_and_slope(score), scratch.totals
    _add_up(clusters, scratch)
    value = slope = 0.0
    for j in range(clusters.exceeding.size):
        value += clusters.exceeding[j] * math.log1p(j * v)
        slope += clusters.exceeding[j] * j / (1.0 + j * v)
    for c in range(clusters.events.size):
        every, before, events = totals[_ALL, c], totals[_BEFORE, c], clusters.events[c]
        logs, early = math.log1p(v * every), math.log1p(v * before) if before > 0.0 else 0.0
        # The means of the frailty, given all that was seen and given only entry.
        totals[_ALL, c], totals[_BEFORE, c] = (1.0 + v * events) / (1.0 + v * every), 1.0 / (1.0 + v * before)
        value -= (logs - early) / v + events * logs
        slope += ((logs - early) / v - every * totals[_ALL, c] + before * totals[_BEFORE, c]) / v
    for i in range(clusters.of_span.size):
        derivative = -totals[_ALL, clusters.of_span[i]]
        if clusters.kind[i] == BEFORE_ENTRY:
            derivative += totals[_BEFORE, clusters.of_span[i]]
        elif clusters.kind[i] == INTERVAL or clusters.kind[i] == POINT:
            hazard = max(scratch.hazards[i], 1e-290)
            derivative = derivative * _exposed(clusters, scratch, i) + 1.0 / hazard
            value += clusters.weight[i] * math.log(hazard)
        scratch.derivatives[i] = clusters.weight[i] * derivative
    return value, slope * chain_rule


@step
def draw_shares(clusters: Clusters, scratch: Any, score: float, rng: Stream) -> None:
    """Gibbs steps, given the spans' Lambda: each frailty z is gamma, and then each share is exponential of rate
    z Lambda, cut off at 1.
    """
    v, totals = variance_and_slope(score)[0], scratch.totals
    _add_up(clusters, scratch)
    for c in range(clusters.events.size):
        totals[_ALL, c] = gamma(rng, 1.0 / v + clusters.events[c]) / (1.0 / v + totals[_ALL, c])
    for i in range(clusters.of_span.size):
        if clusters.kind[i] == INTERVAL:
            rate = max(totals[_ALL, clusters.of_span[i]] * scratch.hazards[i], 1e-100)
            scratch.shares[i] = -math.log1p(uniform(rng) * math.expm1(-rate)) / rate
