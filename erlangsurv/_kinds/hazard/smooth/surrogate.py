"""A likelihood that costs far less than the exact one, for samples so large that it is as good.

It is exact in the baseline's cumulative hazard, which few events may decide in places. It may also be exact in the rows
whose hazard ratios are least certain, such as those of a rare level. It is quadratic in the rest.
"""

from dataclasses import replace

import numpy as np
from numpy.random import SFC64, Generator

from erlangsurv._compiler.memory import aligned_zeros, padded
from erlangsurv._distinct import distinct_rows
from erlangsurv._kinds.hazard.smooth.chain import Proposals, SmoothChain
from erlangsurv._kinds.hazard.smooth.frailty import Clusters
from erlangsurv._kinds.hazard.smooth.likelihood import Likelihood, log_likelihood, new_scratch
from erlangsurv._kinds.hazard.smooth.moves import Frequencies
from erlangsurv._kinds.hazard.smooth.problem import Fineness, SmoothProblem
from erlangsurv._kinds.hazard.smooth.quadratic import Quadratic, expansion, gradients_at
from erlangsurv._kinds.hazard.smooth.refinement import in_single_if_exact
from erlangsurv._kinds.hazard.smooth.spans import AT_RISK, KIND, TILES, WEIGHT
from erlangsurv._kinds.hazard.smooth.tiles import MASS, MASS_SLOPE
from erlangsurv._model.grids import batches
from erlangsurv._model.likelihood import is_point
from erlangsurv._sampling import tuning
from erlangsurv._threads import Pool
from erlangsurv._types import FloatArray, IntArray


def find_surrogate(likelihood: Likelihood, fineness: Fineness, proposals: Proposals, pool: Pool) -> Likelihood | None:
    """The cheapest whose error is within the tolerance on a short chain of its own, if there is one."""
    quadratic = proposals.quadratic
    problem, draws = quadratic.problem, quadratic.point[None]
    rows = len(problem.rows.data) * bool(problem.basis.size and problem.rows.cluster is None)
    for count in [0, *(count for count in tuning.SURROGATE_EXACT_ROWS if count < rows / 3)]:
        surrogate = surrogate_for(likelihood, fineness, quadratic, _least_certain(quadratic, draws, count), pool)
        # Each draw comes with its mirror image in their mean, so that errors in the information cancel.
        draws = _pilot_draws(proposals, surrogate, 0)
        gaps = _gaps(surrogate, likelihood, np.vstack([draws, 2 * draws.mean(axis=0) - draws]), pool)
        # With the exact gradient on average, the posterior's mean is where skew moves it.
        surrogate = surrogate.tilted(gaps.mean(axis=0))
        if (
            error_of(surrogate, likelihood, quadratic, _pilot_draws(proposals, surrogate, 1), pool)
            <= 0.8 * tuning.SURROGATE_TOLERANCE
        ):
            return surrogate
    return None


def surrogate_for(
    likelihood: Likelihood, fineness: Fineness, quadratic: Quadratic, exact_rows: IntArray, pool: Pool
) -> Likelihood:
    """At the quadratic's point it has the same gradient and information."""
    size, point = quadratic.point.size, quadratic.point
    spans, exposure = likelihood.spans.emptied(), _exposure(likelihood, point)
    if len((kept := _with_intervals(quadratic.problem, exact_rows)).rows.data):
        part = kept.likelihood(fineness, point)
        spans, exposure = part.spans, np.maximum(exposure - _exposure(part, point), 0.0)
    exact = likelihood._replace(
        linear=aligned_zeros(padded(size)),
        curvature=np.zeros((0, padded(size))),
        cells=likelihood.cells._replace(exposure=exposure),
        spans=spans,
        clusters=Clusters.none(),
    )
    gradient, information = expansion(quadratic.problem, exact, point, pool)
    linear, curvature = aligned_zeros(padded(size)), aligned_zeros(size, padded(size))
    curvature[:, :size] = quadratic.information - information
    linear[:size] = quadratic.gradient - gradient + curvature[:, :size] @ point
    return exact._replace(linear=linear, curvature=curvature)


def _with_intervals(problem: SmoothProblem, rows: IntArray) -> SmoothProblem:
    """These rows, and a typical subject for all the other events in each interval, if the intervals are few.

    An interval's term is convex in the baseline's shape within it. As a quadratic it would grow without bound, and a
    chain could run off after it.
    """
    data = problem.rows.data
    others = np.setdiff1d(np.flatnonzero(~data.right_censored & ~is_point(data.lower, data.upper)), rows)
    first, kind = distinct_rows(np.column_stack([data.group[others], data.lower[others], data.upper[others]]))
    if first.size > tuning.SURROGATE_EXACT_ROWS[0] or problem.rows.cluster is not None:
        return problem.of_rows(rows)
    factors = np.bincount(kind, data.weight[others]) / data.weight[others[first]]
    part = problem.of_rows(np.append(rows, others[first]), np.append(np.ones(rows.size), factors))
    (few, design), typical = part.rows[:2], np.arange(len(part.rows.data)) >= rows.size
    few = replace(few, entry=np.where(typical, few.lower, few.entry))
    design = np.where(typical[:, None], problem.basis.centre[few.group], design)
    return replace(part, rows=part.rows._replace(data=few, design=design))


def error_of(
    surrogate: Likelihood, likelihood: Likelihood, quadratic: Quadratic, draws: FloatArray, pool: Pool
) -> float:
    """The standard deviation of the error in the log posterior density of the contrast that it harms most.

    By Poincare's inequality its variance is at most the mean square of the gradient's error along that contrast, in
    posterior sds, and half of that for an error with no linear part. Half of the draws find the contrast, and the
    other half measure it. An error that is spread too evenly to be found counts for a share of its whole size.
    """
    some = draws[:: max(1, len(draws) // tuning.SURROGATE_CHECKS)]
    gaps = np.clip(np.nan_to_num(_gaps(surrogate, likelihood, some, pool) @ quadratic.root, nan=1e9), -1e9, 1e9)
    halves = np.array_split(gaps, 2)
    worst = [mine @ np.linalg.svd(other, full_matrices=False)[2][0] for mine, other in (halves, halves[::-1])]
    evenly = np.square(gaps).sum(axis=1).mean() / (2 * tuning.SURROGATE_CHECKS)
    return float(np.sqrt(max(np.square(np.concatenate(worst)).mean(), evenly) / 2))


def _gaps(surrogate: Likelihood, likelihood: Likelihood, draws: FloatArray, pool: Pool) -> FloatArray:
    return gradients_at(likelihood, draws, pool)[1] - log_likelihood(surrogate, draws)[1]


def _pilot_draws(proposals: Proposals, likelihood: Likelihood, seed: int) -> FloatArray:
    likelihood = in_single_if_exact(likelihood, proposals.quadratic)
    chain = SmoothChain(proposals, likelihood, Generator(SFC64(seed)), Frequencies())
    chain.advance(10, True)
    return chain.sample(tuning.SURROGATE_CHECKS, 2).parameters["theta"]


def _least_certain(quadratic: Quadratic, draws: FloatArray, count: int) -> IntArray:
    """So many rows, whose log hazard ratios vary most over the draws."""
    if not count:
        return np.zeros(0, dtype=np.int64)
    problem = quadratic.problem
    (data, design), coefficients = problem.rows[:2], draws[:, problem.places.effects :]
    spread = np.empty(len(data))
    for rows in batches(len(data), 5 * len(draws)):
        level, swing = problem.basis.predictor(coefficients, design[rows], data.group[rows])
        spread[rows] = level.var(axis=0) + swing.var(axis=0).sum(axis=1) / 2
    return np.sort(np.argpartition(-spread, count)[:count])


def _exposure(likelihood: Likelihood, point: FloatArray) -> FloatArray:
    """(stratum, cell): the time at risk, weighted by the hazard ratios at the point. With a frailty there is none."""
    spans, shape = likelihood.spans, likelihood.cells.exposure.shape
    if likelihood.clusters.events.size:
        return np.zeros(shape)
    others = np.repeat(spans.runs[:-1, KIND] != AT_RISK, np.diff(spans.runs[:, TILES]))
    columns = spans.columns.copy() if others.any() else spans.columns
    columns[others, WEIGHT] = 0.0
    scratch = new_scratch(likelihood)
    log_likelihood(likelihood._replace(spans=spans._replace(columns=columns)), point[None], scratch)
    return np.maximum(-scratch.cells[MASS_SLOPE] / scratch.cells[MASS], 0.0).reshape(shape)
