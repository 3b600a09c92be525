"""The smooth baseline's likelihood, moves and shortcuts, each against something computed apart."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.interpolate import CubicSpline

import erlangsurv as es
from erlangsurv._compiler.jit import kernel
from erlangsurv._compiler.vectors import LANES, TILE
from erlangsurv._kinds.hazard.scale_moves import COEFFICIENTS, SD
from erlangsurv._kinds.hazard.smooth.chain import SmoothChain, proposals_from
from erlangsurv._kinds.hazard.smooth.likelihood import log_likelihood
from erlangsurv._kinds.hazard.smooth.moves import Frequencies, _neighbour
from erlangsurv._kinds.hazard.smooth.prior import COMMON, OWN, SETTING_SHAPE
from erlangsurv._kinds.hazard.smooth.problem import Fineness
from erlangsurv._kinds.hazard.smooth.refinement import in_single_if_exact
from erlangsurv._kinds.hazard.smooth.sampler import prepared
from erlangsurv._kinds.hazard.smooth.surrogate import surrogate_for
from erlangsurv._kinds.hazard.smooth.triangles import SPARE, Arrow, factorise_panel, multiply, solve, solve_transposed
from erlangsurv._sampling import tuning
from erlangsurv._sampling.stream import new_stream
from erlangsurv._sampling.workers import Workers
from tests import smooth_truth, truth


def test_the_spline_is_scipys_away_from_its_ends():
    knots = smooth_truth.knots_and_prior()[0]
    rng, places = np.random.default_rng(0), np.log(knots.times + knots.shift)
    values, times, weight = rng.normal(size=29), rng.uniform(*knots.times[[9, 19]], 50), rng.random(50)
    expected = CubicSpline(places, values)(np.log(times + knots.shift))
    np.testing.assert_allclose(knots.interpolation(times) @ values, expected, atol=1e-4)
    np.testing.assert_allclose(knots.total(times, weight), weight @ knots.interpolation(times), atol=1e-12)


def test_a_settings_evidence_is_a_normal_density():
    """With the information I, the score s is N(0, I + I C I), where C is the prior's covariance."""
    prior, rng = smooth_truth.knots_and_prior()[1], np.random.default_rng(0)
    information = np.diag(rng.uniform(1, 9, 29))
    score = 2 * rng.normal(size=29)
    found = prior.log_evidence(OWN, information, score)
    for setting in rng.choice(found.size, 20):
        covariance = prior.to_knots @ np.linalg.inv(prior.precision(OWN, setting)) @ prior.to_knots.T
        spreads = information + information @ covariance @ information, information
        with_prior, without = (stats.multivariate_normal(cov=spread).logpdf(score) for spread in spreads)
        assert found[setting] == pytest.approx(with_prior - without, abs=1e-5)


@pytest.mark.parametrize("kind", smooth_truth.KINDS)
def test_the_likelihood_and_its_gradient(kind):
    """The kernel leaves out a constant, so two sets of parameters are compared."""
    true, problem, rng = smooth_truth.case(kind, 0, 60)
    other = replace(
        true, **{name: 0.7 * getattr(true, name) + 0.05 for name in ("baseline", "coefficients", "deviations")}
    )
    likelihood = problem.likelihood(Fineness(8, 40))
    values, gradients = log_likelihood(likelihood, np.array([true.theta, other.theta]))
    plain = [smooth_truth.plain_log_likelihood(each, problem) for each in (true, other)]
    assert abs(np.diff(plain)) > 0.3 and np.diff(values) == pytest.approx(np.diff(plain), abs=0.02)
    likelihood, steps = problem.likelihood(Fineness(2, 5)), 1e-5 * rng.normal(size=(6, true.theta.size))
    values, gradients = log_likelihood(likelihood, true.theta + np.vstack([steps, -steps, 0 * steps[:1]]))
    np.testing.assert_allclose((values[:6] - values[6:12]) / 2, steps @ gradients[-1], rtol=1e-5)


@pytest.mark.parametrize("kind", smooth_truth.KINDS)
def test_single_precision_is_used_only_where_it_changes_nothing(kind):
    true, problem, _ = smooth_truth.case(kind, 0, 300)
    heavy = problem.of_rows(np.arange(len(problem.rows.data)), 1e7)
    with Workers(1) as workers:
        (double, quadratic), (vast, sharp) = (prepared(each, workers)[:2] for each in (problem, heavy))
    single = in_single_if_exact(double, quadratic)
    assert single.spans.columns.dtype == np.float32 and in_single_if_exact(vast, sharp) is vast
    for exact, rounded in zip(*(log_likelihood(each, true.theta[None]) for each in (double, single)), strict=True):
        np.testing.assert_allclose(rounded, exact, atol=1e-3)


@pytest.mark.parametrize("arrow", [Arrow(16, 0), Arrow(16, 32), Arrow(8, 24)])
def test_the_factor_and_its_solves_are_numpys(arrow):
    rng, size = np.random.default_rng(0), 56
    block = np.where(np.arange(size) < arrow.tail, np.arange(size) // arrow.width, -1)
    factor = np.triu(rng.normal(size=(size, size)), 1) * ((block[:, None] == block) | (block < 0)) + 3 * np.eye(size)
    root, vector = np.pad(factor.T @ factor, ((0, 0), (0, SPARE))), rng.normal(size=size)
    found = np.tile(vector, (3, 1))
    solved(root, found, arrow)
    np.testing.assert_allclose(np.triu(root[:, :size]), factor, atol=1e-10)
    expected = factor @ vector, np.linalg.solve(factor, vector), np.linalg.solve(factor.T, vector)
    np.testing.assert_allclose(found, expected, atol=1e-9)


@kernel
def solved(root, vectors, arrow):
    for k in range(0, len(root), LANES):
        factorise_panel(root, arrow, k, len(root))
    multiply(root, vectors[1], vectors[0], arrow, len(root))
    solve(root, vectors[1], arrow, len(root))
    solve_transposed(root, vectors[2], arrow, len(root))


@kernel
def to_neighbours(settings, rng):
    for i in range(settings.size):
        settings[i] = _neighbour(settings[i], rng)


def test_a_nearby_setting_is_proposed_symmetrically():
    """A drift round a ring of settings would hardly show in the posterior."""
    rng = np.random.default_rng(0)
    old = rng.integers(SETTING_SHAPE.prod(), size=10_000)
    to_neighbours(new := old.copy(), new_stream(rng))
    steps = np.subtract(*(np.unravel_index(each, SETTING_SHAPE) for each in (new, old))).T % SETTING_SHAPE
    counts = np.append((steps == 1).sum(axis=0), (steps == SETTING_SHAPE - 1).sum(axis=0))
    assert counts.sum() == np.count_nonzero(steps) == old.size and stats.chisquare(counts).pvalue > 1e-3


STILL = Frequencies(0, 0, 0, switches=False)
MOVES = {name: STILL._replace(**{name: 1}) for name in ("scales", "settings", "leap")}
MOVES |= {"nearby settings": STILL._replace(settings=1, patience=0), "switches": STILL._replace(switches=True)}


@cache
def moved(kind, seed):
    """The truth is a draw from the posterior. Statistics of it, and of where 30 sweeps of each move take it."""
    true, problem, rng = smooth_truth.case(kind, seed, 24)
    with Workers(1) as workers:
        likelihood, quadratic = prepared(problem, workers)[:2]
    # A quadratic that is wrong on purpose leaves more to the acceptance ratios, and so shows a fault in them sooner.
    places, proposals = problem.places, proposals_from(replace(quadratic, information=0.5 * quadratic.information))
    proposals.switches[:] = np.linspace(0, 1, proposals.switches.size + 1)[1:]
    sds = np.concatenate([true.settings, np.ones(places.periods - 2), true.period_sd, true.sd])

    def statistics(theta, scales):
        prior, settings = problem.prior, scales[:2].astype(int)
        curves = theta[: places.periods].reshape(-1, prior.width)
        first = COMMON if len(curves) == 1 else OWN
        standardised = (theta / np.append(np.ones(2), scales[2:]))[places.periods :]
        return [
            log_likelihood(likelihood, theta[None])[0][0],
            curves[-1] @ prior.precision(COMMON, settings[COMMON]) @ curves[-1],
            curves[0] @ prior.precision(first, settings[first]) @ curves[0],
            *np.log(prior.scales[[COMMON, first], settings[[COMMON, first]], 0]),
            standardised @ standardised,
            np.log(scales[places.periods :]).sum(),
            np.log(scales[places.effects]),
        ]

    found = {"start": statistics(true.theta, sds)}
    for name, every in MOVES.items():
        chain = SmoothChain(proposals, likelihood, rng, every, scales=True)
        chain.state.vectors[[COEFFICIENTS, SD], : places.size] = true.theta, sds
        chain.state.setting[:], chain.state.tally["sigma2"] = true.settings, true.sigma2
        drawn = chain.sample(1, 30).parameters
        found[name] = statistics(drawn["theta"][0], drawn["scales"][0])
    return found


@pytest.mark.xdist_group("smooth moves")
@pytest.mark.parametrize(
    ("kind", "count", "move"),
    [
        pytest.param(kind, count, move, marks=[pytest.mark.slow] * (count > 40))
        for kind, count in [("strata", 40), ("strata", 250), ("periods", 250)]
        for move in MOVES
        if kind == "periods" or move != "switches"
    ],
)
def test_each_move_keeps_the_posterior(kind, count, move):
    changes = np.array([np.subtract(moved(kind, seed)[move], moved(kind, seed)["start"]) for seed in range(count)])
    # A switch is accepted about as often as a period has a deviation.
    assert (changes[:, 0] != 0).mean() > (0.3 if move == "switches" else 0.9)
    assert np.abs(changes.mean(axis=0) / (changes.std(axis=0) + 1e-12) * np.sqrt(count)).max() < 3.7


@pytest.mark.slow
@pytest.mark.parametrize("kind", smooth_truth.KINDS)
def test_calibration(kind):
    assert truth.uniformity([smooth_truth.calibration_ranks(kind, seed) for seed in range(100)]).min() > 2e-4


@pytest.mark.parametrize("rare", [0, 6])
def test_a_large_samples_surrogate_gives_the_exact_posterior(rare, monkeypatch):
    """A level with a few subjects and one event has a skewed effect, which a quadratic would miss."""
    rng, size = np.random.default_rng(rare), 5000
    x, flag = rng.normal(size=size), np.arange(size) < (rare or size // 2)
    time = np.where(np.arange(size) < rare, 2.0, rng.weibull(1.3, size) * np.exp(-0.3 * x))
    data = pd.DataFrame(
        {"x": x, "flag": flag, "time": np.minimum(time, 2), "event": (time < 2) | (np.arange(size) == 0)}
    )
    figures, looks = [], []
    monkeypatch.setattr(tuning, "SURROGATE_EXACT_ROWS", (200,))
    monkeypatch.setattr(
        SmoothChain, "cost", lambda chain: looks.append(len(chain.state.likelihood.spans.columns)) or 1.0
    )
    for costly in (0, np.inf):
        monkeypatch.setattr(tuning, "COSTLY_LIKELIHOOD", costly)
        fit = es.regress(data, "x + flag", varying=False, smooth=False, seed=1)
        draws = np.concatenate([fit.draws("coefficients"), fit.draws("survival", [0.1, 1.9])[:, :, 0]], axis=2)
        figures.append(np.quantile(draws, [0.025, 0.5, 0.975], axis=(0, 1)))
    # Tiles of rows: none, or those of the least certain rows; and then all.
    assert looks[0] == -(-200 // TILE) * bool(rare) and looks[-1] == -(-size // TILE)
    assert np.abs((figures[0] - figures[1]) / draws.std(axis=(0, 1))).max() < 0.4


@pytest.mark.parametrize("seed", range(3))
def test_typical_subjects_take_most_of_the_convexity_out_of_a_surrogates_quadratic(seed, monkeypatch):
    problem, least = smooth_truth.case("periods", seed, 3000)[1], []
    knots = problem.knots.times.size
    with Workers(1) as workers:
        likelihood, quadratic, _, fineness = prepared(problem, workers)
        for most in (100, 0):
            monkeypatch.setattr(tuning, "SURROGATE_EXACT_ROWS", (most,))
            surrogate = surrogate_for(likelihood, fineness, quadratic, np.zeros(0, dtype=int), workers)
            least.append(np.linalg.eigvalsh(surrogate.curvature[:knots, :knots])[0])
    assert least[0] > least[1] / 3 and least[1] < -50
