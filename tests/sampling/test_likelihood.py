"""The kernels' likelihood against mpmath and scipy, and its compression against the exact sum."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import erlangsurv as es
from erlangsurv._compiler.jit import kernel
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.groups.chain import GroupsChain
from erlangsurv._kinds.linear_ddp.chain import RegressionChain
from erlangsurv._kinds.linear_ddp.likelihood import try_whole
from erlangsurv._kinds.linear_ddp.prior import complete_regression, mixtures_at
from erlangsurv._model.draws import Mixtures
from erlangsurv._model.prior import complete
from erlangsurv._model.timescale import TimeScale
from erlangsurv._sampling import problem, tuning
from erlangsurv._sampling.compression import condensed
from erlangsurv._sampling.moves import DdpMoves
from erlangsurv._sampling.plans import plain_settings
from erlangsurv._sampling.terms import blocks_of
from tests import truth
from tests.sampling.test_moves import build, put
from tests.support import quick_fit


@given(
    st.integers(0, 10**6),
    st.sampled_from(list(truth.PRIORS)),
    st.sampled_from(["right", "interval", "entry", "interval and entry"]),
)
def test_log_likelihood_matches_scipy(seed, model, kind):
    rng = np.random.default_rng(seed)
    true = truth.draw_truth(model, rng)
    columns, expected = truth.draw_data(true, kind, 18, rng), 0.0
    for lower, upper, entry, index in zip(*columns.values(), strict=True):
        theta, shapes = true.mixture(truth.subjects_of(true)[index])
        parts = stats.gamma(shapes, scale=theta)
        chance = parts.pdf(lower) if lower == upper else parts.sf(lower) - parts.sf(upper)
        expected += np.log(true.weight @ chance / (true.weight @ parts.sf(entry)))
    state, run = build(true, columns, rng)
    put(true, state)
    assert run() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("lower", "upper"), [(0, 1e-3), (0.5, 0.50001), (40, 41), (600, 640), (0, 300)])
def test_intervals_keep_their_digits_in_both_tails(lower, upper):
    data = Observations([lower, 640], [upper, np.inf], [0, 0], [1, 1], [0, 0])
    prior = complete(es.Prior(), data)
    chain = GroupsChain(blocks_of(data), 1, prior, plain_settings(1), np.random.default_rng(0), 0)
    chain._moves, chain.replicas.states[0]["theta"][0] = type(chain._moves)(), 1.0
    chain.advance(1, False)
    column = chain.model.table[:, 8].reshape(2, -1)[chain.model.workspace["table_side"][0]]
    with mpmath.workdps(330):
        for shape in (1, 2, 10, 40, 90, 500):
            exact = float(mpmath.gammainc(shape, lower, upper, regularized=True))
            assert column[shape - 1] == pytest.approx(exact, rel=1e-8, abs=1e-270)


@pytest.mark.parametrize("width", [0, 0.3, 1e-6])
@pytest.mark.parametrize(("scales", "cure", "known"), [(1, False, False), (4, True, False), (3, False, True)])
def test_a_new_theta_has_the_likelihood_of_its_table(width, scales, cure, known):
    """The narrowest intervals lose their digits in the series, and must come from the table."""
    rng, n = np.random.default_rng(1), 120
    lower = rng.gamma(2, 1, n) * rng.choice([1, 1e-7], n, p=[0.9, 0.1])
    upper = lower * (1 + rng.choice([0, width, np.inf], n))
    data = Observations(lower, upper, lower * rng.choice([0, 0.3], n), np.ones(n), np.arange(n) % 2, (0, 1))
    blocks = problem.Problem(data, rng.uniform(0.01, 0.2, n) if known else None).blocks(TimeScale(), None)
    chain = GroupsChain(blocks, n, complete(es.Prior(), data, cure, scales), plain_settings(2, scales), rng, 1)
    whole, moved = chain._moves, 0
    for _ in range(60):
        chain._moves = whole
        by_series, moved = chain.trace(3)[0][-1], moved + chain.model.workspace["stale"].any()
        chain._moves = type(whole)()
        assert by_series == pytest.approx(chain.trace(1)[0][0], abs=2e-5)
    assert moved > 20


def test_condensed_terms_stand_in_for_the_exact_ones():
    rng, n = np.random.default_rng(3), 200_000
    times = np.append(rng.weibull(1.3, n), rng.normal(1, 0.02, n))
    data = Observations(
        times, np.where(rng.random(2 * n) < 0.5, times, np.inf), times / 3, np.ones(2 * n), np.zeros(2 * n)
    )
    narrow = Mixtures(np.array([1 / 600]), np.array([0, 3]), np.array([40, 600, 1500]), np.array([0.2, 0.5, 0.3]))
    for block, censored in zip(blocks_of(data), (False, True), strict=False):
        short = condensed(block)
        assert short.count.size < block.count.size / 10
        assert problem.log_sum(narrow, short, censored) == pytest.approx(
            problem.log_sum(narrow, block, censored), abs=0.05
        )


@pytest.mark.parametrize("transfers", [5, 1000])
def test_regression_likelihood_stays_true_while_columns_are_kept_and_dropped(transfers):
    """Several tiles of each kind, and in the longer run many more atoms than there is room to keep."""
    rng, n = np.random.default_rng(4), 300
    x, lower = rng.normal(size=(n, 3)), rng.gamma(2, 1, n)
    upper, entry = lower + rng.choice([0, 0.5, np.inf], n), lower * rng.choice([0, 0.3], n)
    data = Observations(lower, upper, entry, rng.uniform(0.5, 2, n), np.zeros(n))
    prior = complete_regression(es.Prior(alpha=(100, 0.2), sigma=np.diag([1, 0.1, 0.1, 0.1])), data, 3)
    moves = DdpMoves(dilute=1, refresh=1, split_or_merge=transfers, reweight=transfers, relocate=transfers, score=1)
    chain = RegressionChain(blocks_of(data, np.arange(n)), x, n, prior, moves, rng, 0.7)
    chain.advance(10, False)
    chain._moves = moves._replace(score=0)
    draw, workspace, expected = chain.sample(1, 1), chain.model.workspace, 0.0
    for i in range(n):
        theta, _, shapes, weight, _ = mixtures_at(draw, x[i])
        parts = stats.gamma(shapes, scale=theta[0])
        chance = parts.pdf(lower[i]) if lower[i] == upper[i] else parts.sf(lower[i]) - parts.sf(upper[i])
        expected += data.weight[i] * np.log(weight @ chance / (weight @ parts.sf(entry[i])))
    assert (workspace["log_sum"] + workspace["scaling"])[workspace["side"]] == pytest.approx(expected, abs=1e-6)


@kernel
def try_regression_state(model, state):
    return try_whole(model, state, 0.0)


def test_regression_refuses_a_theta_that_gives_no_valid_number_of_components():
    data = Observations([0, 1], [0, 2], [0, 0], [1, 1], [0, 0])
    prior, x = complete_regression(es.Prior(), data, 1), np.array([[-1.0], [1.0]])
    chain = RegressionChain(blocks_of(data, np.arange(2)), x, 2, prior, DdpMoves(), np.random.default_rng(0), 0.5)
    chain.state["theta"][1] = 10  # The later subject's own theta stays far above its floor.
    for theta in (1.0, np.nan, np.inf, 0.0, 1e-300, 1e-5):
        chain.state["theta"][0] = theta
        assert np.isnan(try_regression_state(chain.model, chain.state)) == (theta != 1)


def large_sample(kind):
    rng = np.random.default_rng(3)
    times, entry = rng.weibull(1.4, 20_000), rng.uniform(0, 0.3, 20_000) * (kind == "entry")
    times, entry = times[times > entry], entry[times > entry]
    lower = upper = times
    if kind in ("rounded", "visits"):
        gap = 0.001 if kind == "rounded" else rng.uniform(0.1, 0.6, times.size)
        lower = np.floor(times / gap) * gap
        upper = lower + gap
    censored = rng.random(times.size) < 0.3
    return Observations(lower, np.where(censored, np.inf, upper), entry, rng.uniform(0.5, 2, times.size), 0 * entry)


@pytest.mark.parametrize("kind", ["exact", "entry", "rounded", "visits"])
def test_compression_is_short_and_accurate_and_its_check_can_fail(kind):
    data, scale = large_sample(kind), TimeScale(0.75, 3.0)
    task = problem.Problem(data)
    blocks = task.blocks(scale, task.panels)
    chain = GroupsChain(blocks, task.rows, complete(es.Prior(), data), plain_settings(1), np.random.default_rng(0), 0.7)
    chain.advance(500, True)
    draws = chain.sample(24, 10)
    assert problem.count_terms(blocks) < (1500 if kind == "visits" else 250)
    assert (
        task.error(blocks, scale, draws)
        < tuning.COMPRESSION_TOLERANCE
        < task.error(task.blocks(scale, 1), scale, draws)
    )


def test_a_compression_that_is_too_coarse_is_refined(monkeypatch):
    data = es.simulate(1, 1000, seed=1)
    usual = quick_fit(data, iterations=1000)._result.run
    monkeypatch.setattr(tuning, "COMPRESSION_TOLERANCE", 1e-9)
    fit = quick_fit(data, iterations=1000)
    assert fit._result.run.compression_error <= 1e-9 < usual.compression_error
    assert quick_fit(data)._result.run.nodes != usual.nodes
