"""The normal base measure N(mu, Sigma): of log phi for groups, and of beta in a regression."""

import math

from erlangsurv._compiler.jit import step
from erlangsurv._compiler.memory import load, store
from erlangsurv._compiler.vectors import LANES, splat
from erlangsurv._sampling.chance import gamma
from erlangsurv._sampling.linear import cholesky, solve_lower, solve_upper
from erlangsurv._sampling.state import Record
from erlangsurv._sampling.stream import Stream, normal
from erlangsurv._types import FloatArray


@step
def draw_normal_atoms(rng: Stream, prior: Record, state: Record, first: int, stop: int) -> None:
    """It overwrites up to a vector of atoms past `stop`, so these must be the last."""
    for d in range(prior.width):
        for i in range(first, stop):
            state.atom[d, i] = normal(rng)
    for i in range(first, stop, LANES):
        for d in range(prior.width - 1, -1, -1):
            value = splat(state.location[d])
            for e in range(d + 1):
                value += load(state.atom, (e, i)) * state.root[d, e]
            store(state.atom, (d, i), value)


@step
def draw_mu(rng: Stream, prior: Record, state: Record, points: FloatArray, count: int) -> None:
    """mu given the first `count` columns of `points`: normal, with precision Sigma_0^-1 + count Sigma^-1."""
    width, sums, mean, precision = prior.width, prior.vectors[0], prior.vectors[1], prior.matrices[0]
    for d in range(width):
        sums[d] = 0.0
        for i in range(count):
            sums[d] += points[d, i]
    for d in range(width):
        mean[d] = 0.0
        for e in range(width):
            precision[d, e] = prior.mu_precision[d, e] + count * state.precision[d, e]
            mean[d] += prior.mu_precision[d, e] * prior.mu_mean[e] + state.precision[d, e] * sums[e]
    cholesky(precision, width)
    solve_lower(precision, mean, width)
    for d in range(width):
        mean[d] += normal(rng)
    solve_upper(precision, mean, width)
    for d in range(width):
        state.location[d] = mean[d]


@step
def draw_sigma(rng: Stream, prior: Record, state: Record, points: FloatArray, count: int) -> None:
    """Sigma given the points: IW(df + count, C + their scatter about mu), by Bartlett's decomposition."""
    width, column, scatter = prior.width, prior.vectors[0], prior.matrices[0]
    for d in range(width):
        for e in range(width):
            scatter[d, e], state.precision[d, e] = prior.sigma[d, e], 0.0
            for i in range(count):
                scatter[d, e] += (points[d, i] - state.location[d]) * (points[e, i] - state.location[e])
    cholesky(scatter, width)
    for k in range(width):
        for d in range(width):
            column[d] = normal(rng) if d > k else 0.0
        column[k] = math.sqrt(2.0 * gamma(rng, 0.5 * (prior.sigma_df + count - k)))
        solve_upper(scatter, column, width)
        for d in range(width):
            for e in range(width):
                state.precision[d, e] += column[d] * column[e]
    _root_from_precision(prior, state)


@step
def _root_from_precision(prior: Record, state: Record) -> None:
    width, column, factor = prior.width, prior.vectors[0], prior.matrices[0]
    for d in range(width):
        for e in range(width):
            factor[d, e] = state.precision[d, e]
    cholesky(factor, width)
    for k in range(width):
        for d in range(width):
            column[d] = 1.0 if d == k else 0.0
        solve_lower(factor, column, width)
        solve_upper(factor, column, width)
        for d in range(width):
            state.root[d, k] = column[d]
    cholesky(state.root, width)


@step
def mu_shift_log_prior(prior: Record, state: Record, d: int, shift: float) -> float:
    """How log p(mu) changes when `shift` is added to its coordinate d."""
    slope = 0.0
    for e in range(prior.width):
        slope += prior.mu_precision[d, e] * (state.location[e] - prior.mu_mean[e])
    return -shift * (slope + 0.5 * shift * prior.mu_precision[d, d])
