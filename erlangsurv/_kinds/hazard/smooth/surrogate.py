"""A likelihood whose cost does not grow with the rows, for samples so large that it is as good as the exact one.

It is exact in the baseline's cumulative hazard, which few events may decide in places, and quadratic in the rest.
"""

import numpy as np

from erlangsurv._compiler.memory import aligned_zeros, padded
from erlangsurv._kinds.hazard.smooth.frailty import Clusters
from erlangsurv._kinds.hazard.smooth.likelihood import MASS, MASS_SLOPE, Likelihood, log_likelihood, new_scratch
from erlangsurv._kinds.hazard.smooth.quadratic import Quadratic, expansion, gradients_at
from erlangsurv._kinds.hazard.smooth.spans import AT_RISK, KIND, TILES, WEIGHT
from erlangsurv._threads import Pool
from erlangsurv._types import FloatArray


def surrogate_for(likelihood: Likelihood, quadratic: Quadratic, pool: Pool) -> Likelihood:
    """At the quadratic's point it has the same gradient and information."""
    spans, size = likelihood.spans, quadratic.point.size
    baseline = likelihood._replace(
        linear=aligned_zeros(padded(size)),
        curvature=np.zeros((0, padded(size))),
        cells=likelihood.cells._replace(exposure=_exposure(likelihood, quadratic.point)),
        spans=spans.emptied(),
        clusters=Clusters.none(),
    )
    gradient, information = expansion(quadratic.problem, baseline, quadratic.point, pool)
    linear, curvature = aligned_zeros(padded(size)), aligned_zeros(size, padded(size))
    curvature[:, :size] = quadratic.information - information
    linear[:size] = quadratic.gradient - gradient + curvature[:, :size] @ quadratic.point
    return baseline._replace(linear=linear, curvature=curvature)


def matched(surrogate: Likelihood, likelihood: Likelihood, draws: FloatArray, pool: Pool) -> Likelihood:
    """With the exact gradient on average over the `draws`, which puts the posterior's mean where skew moves it."""
    gaps = gradients_at(likelihood, draws, pool)[1] - log_likelihood(surrogate, draws)[1]
    return surrogate.tilted(gaps.mean(axis=0))


def error_of(surrogate: Likelihood, likelihood: Likelihood, root: FloatArray, draws: FloatArray, pool: Pool) -> float:
    """A bound on the standard deviation of the error in the log posterior density of any one contrast.

    By Poincare's inequality its variance is at most the mean square of the gradient's error along that contrast, in
    posterior sds, and half of that for an error with no linear part. `root` is that of the posterior's covariance.
    """
    gaps = np.nan_to_num(
        (gradients_at(likelihood, draws, pool)[1] - log_likelihood(surrogate, draws)[1]) @ root, nan=1e9
    )
    return float(np.linalg.norm(np.clip(gaps, -1e9, 1e9), 2) / np.sqrt(2 * len(draws)))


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
