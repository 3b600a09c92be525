"""Robust intervals: draws whose spread is that of the clusters' scores, and not what independent rows would give.

Near the mode the log likelihood is a quadratic with information I. Clustering makes it overstate what is known, so in
each of some uncorrelated directions it is divided by that direction's design effect. A chain on the result learns
the prior's scales, and so does not take clustered noise for bends. Given scales with the precision P, a draw is

    (I + P)^-1 (score + sum over clusters of N(0, 1) times the cluster's score + N(0, P)),

whose variance is the sandwich (I + P)^-1 (J + P) (I + P)^-1. With few clusters, their scores are enlarged for their
leverage (Bell and McCaffrey, 2002), and the normals become Student's t.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dposv, dpotrf
from scipy.special import gammaincinv

from erlangsurv._compiler.memory import aligned_zeros, padded
from erlangsurv._kinds.hazard.smooth.chain import SmoothChain, proposals_from
from erlangsurv._kinds.hazard.smooth.likelihood import Likelihood
from erlangsurv._kinds.hazard.smooth.moves import Frequencies
from erlangsurv._kinds.hazard.smooth.prior import TRENDS
from erlangsurv._kinds.hazard.smooth.problem import Informed, SmoothProblem
from erlangsurv._kinds.hazard.smooth.quadratic import Quadratic, expansion, gradients_at
from erlangsurv._kinds.hazard.smooth.refinement import COARSEST
from erlangsurv._kinds.hazard.smooth.sampler import prepared, quadrature_notes, smooth_schedule
from erlangsurv._kinds.hazard.smooth.scores import Scores, cluster_scores
from erlangsurv._model.draws import Draws
from erlangsurv._sampling.driver import Outcome, Request, run_chains
from erlangsurv._sampling.monitor import Monitor, Watched
from erlangsurv._sampling.workers import Workers
from erlangsurv._types import FloatArray, IntArray

# Scores that rest on few events have next to no spread: those of a level without events have none. So where they
# show less than independent rows would have, the gap is filled in as if by so many events more.
_PRIOR_EVENTS = 10.0
# Fay and Graubard's (2001) bound on a cluster's leverage.
_MOST_LEVERAGE = 0.75
# With more clusters than this, the allowance for leverage fades, and leaves the sandwich that `coxph` has.
_FEW_CLUSTERS = 25
# Student's t has at least the degrees of freedom that give it a variance, and is cut off so that hazards have a mean.
_FEWEST_DEGREES, _LARGEST_FACTOR = 3.0, 5.0
# The degrees of freedom are a median over at most so many clusters.
_TYPICAL = 100
# So many clusters get a normal multiplier. A random sign does as well for the others, at a fraction of the cost.
_NORMALS = 200
# The skew is found from so many draws and their mirror images. One wild draw must not move the rest by more sds.
_PAIRS, _LONGEST_SHIFT = 64, 2.0
# So many draws in a row share their scales, and so one factorisation.
_SHARING = 4


class Sandwich(NamedTuple):
    """The `quadratic` is scaled by the design effects, and the cross product of `scores` is its score's variance.

    `scaling` takes a gradient of the `unscaled` quadratic to one of the scaled.
    """

    quadratic: Quadratic
    scores: FloatArray
    degrees: float
    unscaled: Quadratic
    scaling: FloatArray


def sample_robust(
    problem: SmoothProblem, monitor: Monitor, request: Request, workers: Workers
) -> tuple[Outcome, dict[str, Any]]:
    """As `sample_smooth`. The diagnostics are those of the robust draws themselves.

    Clustering does not weaken a prior on a hazard ratio, so that is left out of the sandwich and applied to its draws.
    """
    if (informed := problem.informed) is not None:
        problem = replace(problem, informed=informed._replace(means=np.zeros(0)))
    likelihood, quadratic, error, _ = prepared(problem, workers)
    sandwich = _sandwich(quadratic, workers)
    # The first mode may have followed the clusters' noise, which would hide it from their scores.
    sandwich = _sandwich(_expanded_about(sandwich.quadratic, likelihood, workers), workers)
    proposals, target = proposals_from(sandwich.quadratic), _quadratic_only(likelihood, sandwich.quadratic)
    chains = [SmoothChain(proposals, target, rng, Frequencies(), scales=True) for rng, _ in request.starts()]
    noise, latest = _score_noise(sandwich, request), list[Draws]()

    def watch(draws: Draws) -> list[Watched]:
        theta = _robust_draws(sandwich.quadratic, draws.parameters["scales"], noise, request)
        theta += _skew(sandwich, likelihood, theta, workers)
        latest[:] = [Draws({"theta": theta if informed is None else _updated(theta, informed, request)})]
        return monitor(latest[0])

    schedule = smooth_schedule(chains[0].cost())
    outcome = run_chains(chains, watch, request, schedule, workers)
    return outcome._replace(draws=latest[0]), quadrature_notes(likelihood, error)


def _updated(theta: FloatArray, informed: Informed, request: Request) -> FloatArray:
    """Matheron's rule for normal draws: each moves by the regression on its gap from a draw of the prior."""
    ratios = theta[:, -informed.weights.shape[1] :] @ informed.weights.T
    wanted = np.random.default_rng([request.seed, 5]).normal(informed.means, informed.sds, ratios.shape)
    centred = (ratios - ratios.mean(axis=0)) / len(theta)
    gain = np.linalg.solve(centred.T @ ratios + np.diag(informed.sds**2), centred.T @ theta)
    return theta + (wanted - ratios) @ gain


def _expanded_about(scaled: Quadratic, likelihood: Likelihood, workers: Workers) -> Quadratic:
    gradient, information = expansion(scaled.problem, likelihood, scaled.point, workers)
    return replace(scaled, gradient=gradient, information=information)


def _sandwich(quadratic: Quadratic, workers: Workers) -> Sandwich:
    """With I = L L^T, the directions are the coordinates of L^T theta. Each is a coefficient's, given those before."""
    scores, degrees = _adjusted(cluster_scores(quadratic.problem, quadratic.point), quadratic)
    order = _order(quadratic.problem)
    root = _lower_root(_steadied(quadratic)[np.ix_(order, order)])
    back = np.argsort(order)
    whiten, colour = solve_triangular(root, np.eye(order.size), lower=True)[:, back], root[back]
    information, independent = (
        ((whiten @ matrix) * whiten).sum(axis=1).clip(0) + 1e-6
        for matrix in (quadratic.information, _independent_variance(quadratic, workers))
    )
    spread = ((scores @ whiten.T) ** 2).sum(axis=0)
    doubt = np.maximum(_PRIOR_EVENTS / (_PRIOR_EVENTS + np.diag(root) ** 2), 1 / (1 + degrees))
    filled = np.sqrt(doubt * np.maximum(independent - spread, 0.0))
    effects = np.maximum(spread, independent) / information
    half, whole = (colour * effects**-power @ whiten for power in (0.5, 1.0))
    scaled = replace(quadratic, gradient=whole @ quadratic.gradient, information=half @ quadratic.information @ half.T)
    return Sandwich(_at_mode(scaled), np.vstack([scores, (colour * filled).T]) @ whole.T, degrees, quadratic, whole)


def _adjusted(scores: Scores, quadratic: Quadratic) -> tuple[FloatArray, float]:
    """The scores with what the fit took out of them put back, and their degrees of freedom.

    A cluster's residual in its total of events is too small by the root of one less its leverage.
    """
    x, root = scores.leverage, quadratic.root
    whitened = x @ root
    leverage = (whitened**2).sum(axis=1)
    residual = (whitened * (scores.values @ root)).sum(axis=1) / np.maximum(leverage, 1e-100)
    gain = ((1 - np.minimum(leverage, _MOST_LEVERAGE)) ** -0.5 - 1) * min(1.0, _FEW_CLUSTERS / len(x))
    degrees = min(scores.effective - leverage.sum(), _behind_a_curve(whitened))
    return scores.values + (gain * residual)[:, None] * x, max(degrees, 0.0)


def _behind_a_curve(whitened: FloatArray) -> float:
    """Kish's number of the clusters that a typical one's fitted events rest on: Satterthwaite's degrees of freedom.

    Where clusters differ in their covariates, as in a cluster trial, the curve for some subjects rests on those alike.
    """
    if not whitened.any():
        return np.inf
    shares = (whitened[:: 1 + len(whitened) // _TYPICAL] @ whitened.T) ** 2 + 1e-100
    return float(np.median(shares.sum(axis=1) ** 2 / (shares**2).sum(axis=1)))


def _order(problem: SmoothProblem) -> IntArray:
    """Each curve's level and slopes go before its knots, since clusters differ most in those."""
    places, order = problem.places, np.arange(problem.places.size)
    order[: places.periods] = np.roll(order[: places.periods].reshape(-1, problem.prior.width), TRENDS, axis=1).ravel()
    return order


def _steadied(quadratic: Quadratic) -> FloatArray:
    """The information, as if every knot and period had one more event.

    Data in intervals say nothing of some fine detail, and a direction that also held an effect would lose that too.
    """
    places, to_knots, matrix = quadratic.problem.places, quadratic.problem.to_knots, quadratic.information.copy()
    matrix[: places.periods, : places.periods] += to_knots.T @ to_knots
    matrix[places.periods : places.frailty, places.periods : places.frailty] += np.eye(places.frailty - places.periods)
    return matrix


def _lower_root(information: FloatArray) -> FloatArray:
    """The information is singular, since a curve has more coefficients than knots."""
    for ridge in np.geomspace(1e-6, 10, 8):
        root, failed = dpotrf(information + np.diag(ridge * (np.abs(np.diag(information)) + 100)), lower=True)
        if not failed:
            return root
    return np.diag(np.sqrt(np.abs(np.diag(information)) + 1))


def _independent_variance(quadratic: Quadratic, workers: Workers) -> FloatArray:
    """Of the score, if the rows were independent: the information, but with any sampling weights squared."""
    problem, data = quadratic.problem, quadratic.problem.rows.data
    if data.clustering is None or data.clustering.sampling_weights is None:
        return quadratic.information
    squared = replace(problem, rows=problem.rows._replace(data=replace(data, weight=data.weight**2)))
    return expansion(squared, squared.likelihood(COARSEST, quadratic.point), quadratic.point, workers)[1]


def _at_mode(quadratic: Quadratic) -> Quadratic:
    """The same quadratic, about its mode under the scales that suit it."""
    quadratic = quadratic.with_likely_scales()
    step = quadratic.root @ ((quadratic.gradient - quadratic.precision @ quadratic.point) @ quadratic.root)
    return replace(quadratic, point=quadratic.point + step, gradient=quadratic.gradient - quadratic.information @ step)


def _quadratic_only(likelihood: Likelihood, quadratic: Quadratic) -> Likelihood:
    size = quadratic.point.size
    linear, curvature = aligned_zeros(padded(size)), aligned_zeros(size, padded(size))
    linear[:size], curvature[:, :size] = quadratic.score, quadratic.information
    cells = likelihood.cells._replace(exposure=np.zeros_like(likelihood.cells.exposure))
    return likelihood._replace(
        linear=linear, curvature=curvature, cells=cells, spans=likelihood.spans.emptied().in_single()
    )


def _score_noise(sandwich: Sandwich, request: Request) -> FloatArray:
    """(draw, coefficient). All causes give a cluster the same normal in a draw, which makes their draws joint."""
    count, size = request.chains * request.draws, sandwich.scores.shape[1]
    shared, own = np.random.default_rng([request.shared_seed, 2]), np.random.default_rng([request.seed, 3])
    degrees = max(sandwich.degrees, _FEWEST_DEGREES)
    factor = np.minimum((2 * gammaincinv(degrees / 2, shared.random(count)) / degrees) ** -0.5, _LARGEST_FACTOR)
    noise = own.normal(size=(count, size)) @ sandwich.scores[-size:]
    first, others = np.split(sandwich.scores[:-size], [_NORMALS])
    noise += shared.normal(size=(len(first), count)).T @ first
    for start in range(0, len(others), _NORMALS):
        scores = others[start : start + _NORMALS]
        bits = np.unpackbits(shared.integers(256, size=(len(scores), count // 8 + 1), dtype=np.uint8), axis=1)
        noise += 2 * (bits[:, :count].T.astype(float) @ scores) - scores.sum(axis=0)
    return noise * factor[:, None]


def _robust_draws(quadratic: Quadratic, scales: FloatArray, noise: FloatArray, request: Request) -> FloatArray:
    """`scales` are the chains': the prior's sds, with its two settings in the first places."""
    normals, theta = np.random.default_rng([request.seed, 4]).normal(size=noise.shape), np.empty(noise.shape)
    for chain in range(0, len(scales), request.draws):
        for start in range(chain, chain + request.draws, _SHARING):
            some, sds = slice(start, min(start + _SHARING, chain + request.draws)), scales[start].copy()
            settings, sds[: quadratic.problem.places.periods] = (int(sds[0]), int(sds[1])), 1.0
            precision = replace(quadratic, settings=settings, sds=sds).precision
            pull = quadratic.score + noise[some] + normals[some] @ dpotrf(precision)[0]
            theta[some] = _solved(quadratic.information + precision, pull.T).T
    return theta


def _skew(sandwich: Sandwich, likelihood: Likelihood, theta: FloatArray, workers: Workers) -> FloatArray:
    """The shift that gives the draws, on average, the exact likelihood's gradient and not the quadratic's.

    A log hazard that is normal about its mode has too high a mean hazard, the more so the rougher it is.
    """
    centre, some, plain = theta.mean(axis=0), theta[:: max(1, len(theta) // _PAIRS)], sandwich.unscaled
    exact = gradients_at(likelihood, np.vstack([some, 2 * centre - some]), workers)[1].mean(axis=0)
    gap, root = exact - (plain.score - plain.information @ centre), sandwich.quadratic.root
    step = np.nan_to_num(sandwich.scaling @ gap, posinf=0.0, neginf=0.0) @ root
    return root @ step / max(1.0, float(np.linalg.norm(step)) / _LONGEST_SHIFT)


def _solved(matrix: FloatArray, sides: FloatArray) -> FloatArray:
    _, solution, failed = dposv(matrix, sides)
    return np.linalg.solve(matrix, sides) if failed else solution
