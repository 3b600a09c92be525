"""Choosing a quadrature and a precision that are fine enough, by comparing them with much finer ones."""

import numpy as np

from erlangsurv._kinds.hazard.smooth.likelihood import Likelihood, log_likelihood
from erlangsurv._kinds.hazard.smooth.problem import Fineness
from erlangsurv._kinds.hazard.smooth.quadratic import Quadratic, gradients_at
from erlangsurv._sampling import tuning
from erlangsurv._threads import Pool

COARSEST, _REFINEMENTS = Fineness(2, 8), 3
# The reference is this many times as fine. The information is compared in so many directions, so many sds out.
_FINER, _DIRECTIONS, _REACH = 4, 3, 0.25
# Single precision is compared with double at so many points, twice as spread out as the posterior.
_PRECISION_CHECKS = 8


def fine_enough(quadratic: Quadratic, pool: Pool) -> tuple[Likelihood, float, Fineness]:
    """The likelihood, tilted to have the reference's gradient at the mode; its error; and its fineness.

    What is left is an error E in the information. In units of the posterior's sds, it adds z . E z / 2 to the log
    likelihood, whose variance is the mean of |E z|^2 / 2. The reference's own error falls as the square of its step.
    """
    problem, point, root = quadratic.problem, quadratic.point, quadratic.root
    steps = np.random.default_rng(0).normal(size=(_DIRECTIONS, point.size)) @ root.T
    points, fineness = np.vstack([point, point + _REACH * steps]), np.array(COARSEST)
    for _ in range(1 + _REFINEMENTS):
        reference = gradients_at(problem.likelihood(Fineness(*_FINER * fineness), point), points, pool)[1]
        likelihood = problem.likelihood(used := Fineness(*fineness), point)
        gaps = reference - gradients_at(likelihood, points, pool)[1]
        squares = (np.vstack([gaps[0] / _FINER**2, (gaps[1:] - gaps[0]) / _REACH]) @ root) ** 2
        error = float(np.sqrt(squares[0].sum() + squares[1:].sum() / (2 * _DIRECTIONS)))
        if not error > tuning.SMOOTH_QUADRATURE_TOLERANCE:
            break
        fineness = np.ceil(fineness * min(np.sqrt(1.5 * error / tuning.SMOOTH_QUADRATURE_TOLERANCE), 3)).astype(int)
    return likelihood.tilted(gaps[0]), error, used


def in_single_if_exact(likelihood: Likelihood, quadratic: Quadratic) -> Likelihood:
    """With its spans in single precision, unless that changes the log likelihood's differences between draws."""
    single = likelihood._replace(spans=likelihood.spans.in_single())
    steps = np.random.default_rng(0).normal(size=(_PRECISION_CHECKS, quadratic.point.size)) @ quadratic.root.T
    exact, rounded = (log_likelihood(each, quadratic.point + 2 * steps)[0] for each in (likelihood, single))
    return single if np.std(rounded - exact) < tuning.SINGLE_PRECISION_TOLERANCE else likelihood
