"""The prior of a smooth log hazard: log h(t) = a + b t + c log t + tau g(u(t)).

g is a Matern process of unit variance, on a warped time u that runs from 0 to 1. The warp, the length scale, tau and
the sds of b and c each take one of a few values, and a `setting` is one choice of them all. With strata,
one such curve is common to them, and each stratum adds another. The strata's own curves share a setting.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from erlangsurv._kinds.hazard.smooth.knots import EventTimes, Knots
from erlangsurv._types import FloatArray

# After the values of tau g at the knots, a curve's coefficients are a, b and c.
TRENDS = 3
# The chances of the warps: t; log(1 + t / m) and log(1 + 10 t / m), for the median event time m; and mostly the rank
# among the events, which follows sharp peaks.
WARP_CHANCES = np.array([0.32, 0.32, 0.32, 0.04])
LENGTHS, LENGTH_CHANCES = np.array([0.06, 0.15, 0.4, 1.0]), np.array([1.0, 1.0, 1.0, 1.0])
# The first of each is as good as 0. So the exponential, Gompertz and Weibull hazards are settings of their own.
TAUS = np.array([0.003, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2])
# Of b and c, for each standard deviation of t and of log t among the events.
SLOPE_SDS = np.array([0.003, 0.25, 1.0])
# For the common curve, and for a stratum's own.
TAU_CHANCES = np.array([[3.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.5], [6.0, 1.5, 1.5, 1.0, 0.7, 0.4, 0.2]])
SLOPE_CHANCES = np.array([[0.5, 0.2, 0.3], [0.6, 0.3, 0.1]])
LEVEL_SDS = np.array([3.0, 1.5])
# White noise of this variance keeps a smooth process's covariance invertible.
_NUGGET = 1e-6
COMMON, OWN = range(2)
SETTING_SHAPE = np.array([WARP_CHANCES.size, LENGTHS.size, TAUS.size, SLOPE_SDS.size, SLOPE_SDS.size])


class CurvePrior(NamedTuple):
    """A `family` is a warp with a length scale. Settings are numbered as (family, tau, sd of b, sd of c) are."""

    trends: FloatArray  # (knot, TRENDS): the columns of a, b and c
    roots: FloatArray  # (family, knot, knot): Cholesky's lower factor of g's covariance
    precisions: FloatArray  # (family, knot, knot)
    family: np.ndarray  # (setting,)
    scales: FloatArray  # (COMMON or OWN, setting, 1 + TRENDS): tau, and the sds of a, b and c
    log_chances: FloatArray  # (COMMON or OWN, setting)

    @property
    def width(self) -> int:
        """The number of coefficients of one curve."""
        return len(self.trends) + TRENDS

    @property
    def to_knots(self) -> FloatArray:
        """(knot, coefficient): from a curve's coefficients to its values."""
        return np.hstack([np.eye(len(self.trends)), self.trends])

    def precision(self, role: int, setting: int) -> FloatArray:
        (tau, *sds), knots = self.scales[role, setting], len(self.trends)
        matrix = np.diag(np.append(np.zeros(knots), np.power(sds, -2.0)))
        matrix[:knots, :knots] = self.precisions[self.family[setting]] / tau**2
        return matrix

    def log_normalisers(self) -> FloatArray:
        """As `log_chances`: half the log determinant of each precision."""
        roots = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        return -roots[self.family] - np.log(self.scales) @ np.append(len(self.trends), np.ones(TRENDS))

    def log_evidence(self, role: int, information: FloatArray, score: FloatArray) -> FloatArray:
        """For each setting, log E exp(score . f - f . information f / 2) over the prior of f, the values at the knots.

        In each family's eigenvectors g is summed out for every tau at once, which leaves three dimensions.
        """
        values, vectors = np.linalg.eigh(self.roots.transpose(0, 2, 1) @ information @ self.roots)
        gains = 1 + np.maximum(values, 0.0)[:, None] * TAUS[:, None] ** 2
        sides = np.column_stack([information @ self.trends, score])
        rotated = ((self.roots @ vectors).transpose(0, 2, 1) @ sides)[:, None]
        explained = rotated.transpose(0, 1, 3, 2) @ (rotated * (TAUS[:, None] ** 2 / gains)[..., None])
        left = (self.trends.T @ sides - explained[..., :TRENDS, :])[:, :, None]
        sds = self.scales[role, : SLOPE_SDS.size**2, 1:]
        square = np.eye(TRENDS) + left[..., :TRENDS] * sds[:, :, None] * sds[:, None, :]
        pull = left[..., TRENDS] * sds
        of_trends = (pull * np.linalg.solve(square, pull[..., None])[..., 0]).sum(axis=-1) - np.linalg.slogdet(square)[
            1
        ]
        return (of_trends + (explained[..., TRENDS, TRENDS] - np.log(gains).sum(axis=-1))[..., None]).ravel() / 2


def setting_of(warp: int, length: int, tau: int, slopes: int) -> int:
    return int(np.ravel_multi_index((warp, length, tau, slopes, slopes), tuple(SETTING_SHAPE)))


def curve_prior(events: EventTimes, knots: Knots) -> CurvePrior:
    times, median = knots.times, events.quantiles(np.array(0.5))
    warps = [_unit(times), _unit(np.log1p(times / median)), _unit(np.log1p(10 * times / median))]
    warps.append(0.85 * events.graded_rank(times) + 0.15 * warps[0])
    covariances = np.array([_matern(warp / length) for warp, length in product(warps, LENGTHS)])
    grids = np.meshgrid(np.arange(len(covariances)), TAUS, SLOPE_SDS, SLOPE_SDS, indexing="ij")
    family, tau, b, c = (grid.ravel() for grid in grids)
    scales = np.array([np.column_stack([tau, np.full(tau.size, level), b, c]) for level in LEVEL_SDS])
    chances = np.einsum(
        "w,l,rt,rb,rc->rwltbc", WARP_CHANCES, LENGTH_CHANCES, TAU_CHANCES, SLOPE_CHANCES, SLOPE_CHANCES
    ).reshape(2, -1)
    log_chances = np.log(chances / chances.sum(axis=1, keepdims=True))
    roots, precisions = np.linalg.cholesky(covariances), np.linalg.inv(covariances)
    precisions = (precisions + precisions.transpose(0, 2, 1)) / 2
    return CurvePrior(_trends(events, knots), roots, precisions, family, scales, log_chances)


def _trends(events: EventTimes, knots: Knots) -> FloatArray:
    def columns(times: FloatArray) -> FloatArray:
        return np.column_stack([times / knots.times[-1], np.log(times + knots.shift)])

    typical = columns(events.quantiles(np.linspace(0.005, 0.995, 100)))
    standardised = (columns(knots.times) - typical.mean(axis=0)) / typical.std(axis=0)
    return np.column_stack([np.ones(knots.times.size), standardised])


def _unit(values: FloatArray) -> FloatArray:
    return (values - values[0]) / (values[-1] - values[0])


def _matern(places: FloatArray) -> FloatArray:
    """Of smoothness 5/2."""
    distance = np.sqrt(5) * np.abs(places[:, None] - places)
    return (1 + distance + distance**2 / 3) * np.exp(-distance) + _NUGGET * np.eye(places.size)
