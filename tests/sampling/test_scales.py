"""Atoms with fine scales: their tables, their curves, and when they are chosen."""

import numpy as np
import pytest
from scipy import stats

import erlangsurv as es
from benchmarks.scenarios import SCENARIOS, SHARP
from erlangsurv._kinds.groups.levels import fine_table
from tests.support import quick_fit


def test_a_fine_table_holds_gamma_densities_and_chances():
    lower, upper = np.array([0, 0.4, 7.5, 0.4, 9.0, 0, 0.4, 6.0]), np.array([0, 0.4, 7.5, 0.4, 9.0, 0.1, 0.41, 9.0])
    blend = np.array([0, 0.2, 0, 0, 0, 0, 0.3, 0])
    table = fine_table(np.array([lower, upper, 1 + 0 * lower, blend]), np.array([0, 3, 5, 8]), 0.01, 2.0)
    erlang = stats.gamma(np.arange(1, len(table) + 1)[:, None], scale=0.01)
    between = np.where(
        erlang.sf(lower) < 0.5, erlang.sf(lower) - erlang.sf(upper), erlang.cdf(upper) - erlang.cdf(lower)
    )
    known = blend * erlang.sf(lower)
    expected = [2 * (erlang.pdf(lower) + known)[:, :3], erlang.sf(lower)[:, 3:5], (between + known)[:, 5:]]
    np.testing.assert_allclose(table, np.hstack(expected), rtol=1e-8, atol=1e-250)


def test_curves_are_those_of_the_components():
    fit, times = quick_fit(es.simulate(1, 60, seed=1), scales=4, draws=4, chains=1), np.array([0.5, 3, 8])
    parts = fit.components(range(4), threshold=0)
    assert parts.groupby("draw")["theta"].nunique().max() > 2
    for draw, own in parts.groupby("draw"):
        erlang = stats.gamma(own[["shape"]].to_numpy(), scale=own[["theta"]].to_numpy())
        for name, values in (("density", erlang.pdf(times)), ("survival", erlang.sf(times))):
            np.testing.assert_allclose(fit.draws(name, times)[0, draw, 0], own["weight"] @ values)


@pytest.mark.parametrize("function", [es.fit, es.regress])
def test_a_spike_brings_fine_scales_and_leaves_the_rest_smooth(function):
    scenario, times = SHARP["a scheduled scan"], np.array([1.2, 2, 2.8, 4, 6, 8])
    data = scenario.simulate(np.random.default_rng(1), 600).assign(x=np.arange(600) % 2)
    fit = function(data, *["x"] * (function is es.regress), baseline="mixture", seed=1)
    assert fit.scales == 4 and fit.converged and "narrow components" in str(fit)
    np.testing.assert_allclose(fit.hazard(times)["estimate"], scenario.hazard(0, times), rtol=0.35)


def test_smooth_data_keep_the_papers_model(liver, gastric):
    weibull = quick_fit(SCENARIOS["Weibull"].simulate(np.random.default_rng(1)), scales="auto")
    assert (liver.scales, gastric.scales, weibull.scales) == (1, 1, 1)


@pytest.mark.parametrize("options", [{"scales": 5}, {"scales": 2, "sampler": "urn"}, {"scales": 2, "covariates": "x"}])
def test_scales_that_cannot_be_had(options):
    with pytest.raises(es.DataError, match="scales"):
        es.fit(es.simulate(1, 30, seed=1).assign(x=range(30)), **options)
