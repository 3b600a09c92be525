"""The quadratic that stands for the log likelihood near the posterior's mode. Every proposal comes from it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dtrtri

from erlangsurv._kinds.hazard.prior import DECAY, PERIOD_CHANCES, SIGMA_MEAN, TAU_CHANCES, WIDE_SD
from erlangsurv._kinds.hazard.scale_moves import Blocks, new_blocks
from erlangsurv._kinds.hazard.smooth.likelihood import Likelihood, log_likelihood, new_scratch
from erlangsurv._kinds.hazard.smooth.prior import COMMON, OWN, TRENDS, setting_of
from erlangsurv._kinds.hazard.smooth.problem import SmoothProblem
from erlangsurv._kinds.hazard.smooth.spans import AT_RISK, KIND
from erlangsurv._model.ranks import TERMS
from erlangsurv._threads import Pool
from erlangsurv._types import FloatArray, IntArray

# The search starts with flexible curves, so that the first quadratic has seen any sharp feature.
FLEXIBLE_SETTINGS = setting_of(warp=3, length=1, tau=4, slopes=2), setting_of(warp=3, length=1, tau=3, slopes=1)
_START_TAU = 0.15
# Of a linear term whose hazard ratio has a prior of its own.
_FLAT_SD = 100.0
# It ends when new scales move the mode by fewer standard errors than this, in all.
_SETTLED, _MOST_ROUNDS = 3.0, 6
_DIFFERENCE = 1e-6
# Above this, the information leaves no digits for the prior.
_MOST_INFORMATION = 1e15
# No step of the search changes a coefficient by more than this.
_LONGEST_STEP = 3.0
# Up to so many strata, the table of their setting allows for the uncertainty of the other curves.
_FEW_STRATA = 6
# Threads share out evaluations of the likelihood in parts of about this many numbers of the spans.
_PART = 3_000_000


@dataclass(frozen=True, eq=False)
class Quadratic:
    """About `point`, the mode under the prior's `settings` for the curves and its `sds` for the other coefficients."""

    problem: SmoothProblem
    point: FloatArray
    gradient: FloatArray
    information: FloatArray
    settings: tuple[int, int]
    sds: FloatArray

    @cached_property
    def score(self) -> FloatArray:
        """The gradient at 0."""
        return self.gradient + self.information @ self.point

    @cached_property
    def precision(self) -> FloatArray:
        """The prior's."""
        places, prior, matrix = self.problem.places, self.problem.prior, np.diag(self.sds**-2.0)
        for at in range(0, places.periods, prior.width):
            role = OWN if at < places.common else COMMON
            matrix[at : at + prior.width, at : at + prior.width] = prior.precision(role, self.settings[role])
        return matrix

    @cached_property
    def root(self) -> FloatArray:
        """R, with R R^T the covariance of the normal approximation to the posterior."""
        matrix = self.information + self.precision
        # The differences leave the information a little wrong, which may outweigh the prior in a large sample.
        for ridge in (0.0, *np.geomspace(1e-8, 1, 5)):
            with suppress(np.linalg.LinAlgError):
                lower = np.linalg.cholesky(matrix + ridge * np.diag(np.abs(np.diag(self.information))))
                return dtrtri(lower, lower=True)[0].T
        return np.diag(np.diag(self.precision) ** -0.5)

    @cached_property
    def blocks(self) -> Blocks:
        places, basis = self.problem.places, self.problem.basis
        effects, periods = (
            np.arange(places.effects + basis.width.size, places.size, TERMS),
            len(self.problem.periods),
        )
        start, size = (
            np.append(effects, places.periods + np.arange(periods)),
            np.repeat([TERMS, 1], [effects.size, periods]),
        )
        return new_blocks(self.information, start, size, np.where(size[:, None] > 1, TAU_CHANCES, PERIOD_CHANCES))

    @cached_property
    def log_posteriors(self) -> FloatArray:
        """(role, setting), up to a constant, with the covariates' effects held at the point."""
        problem, logs = self.problem, self.problem.prior.log_chances.copy()
        common, strata = problem.places.common, problem.strata
        logs[COMMON] += self._log_evidence(COMMON, common, True)
        for at in range(0, common, problem.prior.width):
            # The strata differ in one way fewer than there are of them.
            logs[OWN] += self._log_evidence(OWN, at, strata <= _FEW_STRATA) * (1 - 1 / strata)
        return np.nan_to_num(logs, nan=-np.inf)

    def _log_evidence(self, role: int, at: int, others_free: bool) -> FloatArray:
        """For the curve whose coefficients start `at` here. The rest of the baseline is summed out, or held still."""
        width, baseline = self.problem.prior.width, np.arange(self.problem.places.frailty)
        own = baseline[at : at + width]
        both = np.append(own, np.setdiff1d(baseline, own) if others_free else own[:0])
        square = self.information[np.ix_(both, both)]
        sides = np.column_stack([square[:, : width - TRENDS], self.gradient[both] + square @ self.point[both]])
        if both.size > width:
            others = square[width:, width:] + self.precision[np.ix_(both[width:], both[width:])]
            sides = sides[:width] - square[:width, width:] @ np.linalg.solve(others, sides[width:])
        return self.problem.prior.log_evidence(role, sides[: width - TRENDS, :-1], sides[: width - TRENDS, -1])

    def with_likely_scales(self) -> "Quadratic":
        sds = self.sds.copy()
        sds[self.blocks.members] = self.blocks.likely_sds(self.information, self.point, self.gradient)
        common, own = self.log_posteriors.argmax(axis=1)
        return replace(self, settings=(int(common), int(own)), sds=sds)

    def with_period_sd(self, sd: float) -> "Quadratic":
        sds, places = self.sds.copy(), self.problem.places
        sds[places.periods : places.frailty] = sd
        return replace(self, sds=sds)


def find_quadratic(
    problem: SmoothProblem, likelihood: Likelihood, pool: Pool, start: Quadratic | None = None
) -> Quadratic:
    """Find the mode under the prior's scales, and the scales that suit the quadratic there, in turn."""
    if start is None:
        start = _expanded(_start(problem), likelihood, pool)
    else:
        point, gradient = _mode(start, likelihood)
        start = replace(start, point=point, gradient=gradient).with_likely_scales()
    current = _moved(start, _mode(start, likelihood)[0], likelihood, pool)
    for _ in range(_MOST_ROUNDS):
        rescaled = current.with_likely_scales()
        point, gradient = _mode(rescaled, likelihood)
        if (point - current.point) @ current.information @ (point - current.point) < _SETTLED**2:
            return replace(rescaled, point=point, gradient=gradient)
        current = _moved(rescaled, point, likelihood, pool)
    return current


def _moved(quadratic: Quadratic, point: FloatArray, likelihood: Likelihood, pool: Pool) -> Quadratic:
    """About the point, unless the information there is mere roundoff.

    A frailty makes a vast hazard cost only its log, so the search can run off after an error of the quadrature.
    """
    moved = _expanded(replace(quadratic, point=point), likelihood, pool)
    return moved if np.abs(moved.information).max() < _MOST_INFORMATION else quadratic


def _start(problem: SmoothProblem) -> Quadratic:
    places, basis = problem.places, problem.basis
    linear = np.where(problem.flat, _FLAT_SD, np.where(basis.shrunk, np.sqrt(2 * SIGMA_MEAN), WIDE_SD))
    blocks = np.tile(_START_TAU * DECAY, basis.bent.size + basis.varying.size)
    sds = np.concatenate([np.ones(places.effects), linear, blocks])
    zero = np.zeros(places.size)
    return Quadratic(problem, zero, zero, np.zeros((0, 0)), FLEXIBLE_SETTINGS, sds)


def _mode(quadratic: Quadratic, likelihood: Likelihood) -> tuple[FloatArray, FloatArray]:
    """And the likelihood's gradient there. By BFGS from the quadratic, with steps halved until they gain."""
    precision, scratch = quadratic.precision, new_scratch(likelihood)

    def posterior(point: FloatArray) -> tuple[float, FloatArray]:
        (value,), (gradient,) = log_likelihood(likelihood, point[None], scratch)
        pull = precision @ point
        return value - point @ pull / 2, gradient - pull

    point = quadratic.point
    pairs: list[tuple[FloatArray, FloatArray]] = []
    value, gradient = posterior(point)
    for _ in range(40):
        step = np.nan_to_num(_direction(quadratic.root, pairs, gradient))
        if not step @ gradient > 0.01:
            break
        step /= max(1.0, np.abs(step).max() / _LONGEST_STEP)
        for length in 0.5 ** np.arange(25):
            new_value, new_gradient = posterior(point + length * step)
            if new_value >= value:
                break
        else:
            break
        moved, change = length * step, gradient - new_gradient
        pairs += [(moved, change)] * bool(moved @ change > 0)
        point, value, gradient = point + moved, new_value, new_gradient
    return point, gradient + precision @ point


def _direction(root: FloatArray, pairs: list[tuple[FloatArray, FloatArray]], gradient: FloatArray) -> FloatArray:
    """Nocedal's two loops, over the `pairs` of a step and its change in the gradient."""
    weights = []
    for moved, change in reversed(pairs):
        weights.append(moved @ gradient / (moved @ change))
        gradient = gradient - weights[-1] * change
    step = root @ (gradient @ root)
    for (moved, change), weight in zip(pairs, reversed(weights), strict=True):
        step = step + (weight - change @ step / (moved @ change)) * moved
    return step


def gradients_at(likelihood: Likelihood, points: FloatArray, pool: Pool) -> tuple[FloatArray, FloatArray]:
    """`log_likelihood`, shared among threads where that pays."""
    parts = np.array_split(points, min(len(points), 1 + len(points) * likelihood.spans.columns.size // _PART))
    if len(parts) == 1:
        return log_likelihood(likelihood, points)
    values, gradients = zip(*pool.map(lambda part: log_likelihood(likelihood, part), parts), strict=True)
    return np.concatenate(values), np.vstack(gradients)


def _expanded(quadratic: Quadratic, likelihood: Likelihood, pool: Pool) -> Quadratic:
    gradient, information = expansion(quadratic.problem, likelihood, quadratic.point, pool)
    return replace(quadratic, gradient=gradient, information=information)


def expansion(
    problem: SmoothProblem, likelihood: Likelihood, point: FloatArray, pool: Pool
) -> tuple[FloatArray, FloatArray]:
    """The gradient, and minus the Hessian by differences of it, made positive if it is not.

    The differences are in the strata's log hazards at the knots. Without a frailty the strata do not touch each other,
    so a change in the common curve gives the differences for them all.
    """
    places, width, knots = problem.places, problem.prior.width, problem.knots.times.size
    own = (width * np.arange(problem.strata)[:, None] + np.arange(knots)).ravel()
    rest, apart = np.arange(places.periods, places.size), problem.rows.cluster is None
    moved = np.append(places.common + np.arange(knots) if apart else own, rest)
    points = np.tile(point, (1 + moved.size, 1))
    points[1 + np.arange(moved.size), moved] += _DIFFERENCE
    gradients = gradients_at(likelihood, points, pool)[1]
    rows = np.nan_to_num((gradients[0] - gradients[1:])[:, np.append(own, rest)] / _DIFFERENCE, posinf=0, neginf=0)
    shape = _arrow_shape(np.append(own // width, np.full(rest.size, -1)) if apart else np.full(rows.shape[1], -1))
    square = np.vstack([np.tile(rows[:knots], (problem.strata, 1)), rows[knots:]]) if apart else rows
    square[: own.size, own.size :] = square[own.size :, : own.size].T
    square = (square + square.T) / 2 * shape
    if not apart or (likelihood.spans.runs[:, KIND] != AT_RISK).any():
        square = _positive(square, shape)
    square = np.vstack([problem.to_knots.T @ square[: own.size], square[own.size :]])
    return gradients[0], np.hstack([square[:, : own.size] @ problem.to_knots, square[:, own.size :]])


def _arrow_shape(stratum: IntArray) -> np.ndarray:
    """Which pairs of coefficients may interact, where -1 is for those that all strata have."""
    return (stratum == stratum[:, None]) | (stratum < 0) | (stratum[:, None] < 0)


def _positive(matrix: FloatArray, shape: np.ndarray) -> FloatArray:
    """Negative eigenvalues become 0. What that adds outside the `shape` goes to the diagonal, which keeps them so."""
    values, vectors = np.linalg.eigh(matrix)
    added = (vectors * np.maximum(-values, 0.0)) @ vectors.T
    return matrix + added * shape + np.diag(np.abs(added * ~shape).sum(axis=1))
