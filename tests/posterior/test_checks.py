"""The nonparametric estimates, the predictive check, and the leave-one-out score."""

import lifelines
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import erlangsurv as es
from erlangsurv._input.observations import Observations
from erlangsurv._posterior import nonparametric
from tests.support import quick_fit

RNG = np.random.default_rng(0)


def test_kaplan_meier_and_turnbull_match_lifelines_with_entry_and_weights():
    entry, event, weight = RNG.integers(0, 3, 80) * 1.0, RNG.random(80) < 0.7, RNG.integers(1, 4, 80)
    times = entry + RNG.integers(1, 9, 80)
    data, grid = Observations(times, np.where(event, times, np.inf), entry, weight, 0 * weight), np.arange(0, 10, 0.5)
    expected = lifelines.KaplanMeierFitter().fit(times, event, entry=entry, weights=weight).predict(grid)
    np.testing.assert_allclose(nonparametric.kaplan_meier(data).at(grid), expected)
    np.testing.assert_allclose(nonparametric.turnbull(data, data.weight[None])[0].at(grid), expected, atol=1e-4)


def test_turnbull_on_paper():
    # With the masses p on (0, 1] and 1 - p on (2, 3], the likelihood is p (1 - p)^3.
    steps = nonparametric.estimate(Observations([0, 2, 1.5, 0], [1, 3, 4, 3], [0] * 4, [1, 2, 1, 5], [0] * 4))
    assert (steps.starts.tolist(), steps.times.tolist()) == ([0, 2], [1, 3])
    assert steps.survival == pytest.approx([0.75, 0], abs=1e-5)


@pytest.mark.parametrize("kind", ["exact", "interval"])
def test_a_real_misfit_warns(kind):
    times = es.simulate(1, 400, seed=1)["time"]
    gap = RNG.uniform(0.5, 1.5, 400)
    lower = np.floor(times / gap) * gap
    data = {"time": times, "u": times} if kind == "exact" else {"time": lower, "u": lower + gap}
    with pytest.warns(es.FitWarning, match="Kaplan-Meier" if kind == "exact" else "Turnbull"):
        fit = es.fit(data, time_upper="u", prior=es.Prior(theta=(1e4, 3e-4)), seed=1)
    assert "Warning: The fit misses" in str(fit) and fit.check()["p_value"].max() < 0.01
    assert es.fit(data, time_upper="u", seed=1).check()["p_value"].min() > 0.05


@pytest.mark.slow
def test_good_fits_stay_quiet():
    for seed in range(30):
        fit = quick_fit(es.simulate(1 + seed % 3, 100, censoring=0.3, seed=seed), iterations=2000, chains=1)
        assert "misses" not in str(fit)


def test_loo_agrees_with_refitting():
    data, prior = es.simulate(2, 25, censoring=0.3, seed=1), es.Prior(theta=(4, 10), support=(800, 2000), zeta=(3, 400))
    score = es.fit(data, prior=prior, seed=1).loo()
    for row in range(4):
        others = es.fit(data.drop(row), prior=prior, seed=1)
        chance = (others.density if data["event"][row] else others.survival)(data["time"][row])["estimate"][0]
        assert score.pointwise[row] == pytest.approx(np.log(chance), abs=0.06)
    assert score.elpd_loo == pytest.approx(score.pointwise.sum())


@pytest.mark.parametrize("options", [{"power": 1}, {"power": 0.5}, {"covariates": "x", "power": 0.5}])
def test_loo_is_on_the_users_time_scale(options):
    times = 1000 * np.random.default_rng(1).gamma(3, size=200)
    data = pd.DataFrame({"time": times, "x": np.arange(200) % 2, "w": 1 + np.arange(200) % 3 // 2})
    score = quick_fit(data, event=None, weights="w", iterations=2000, **options).loo()
    assert score.elpd_loo == pytest.approx(data["w"] @ stats.gamma.logpdf(times, 3, scale=1000), abs=8)


def test_to_arviz(gastric, regression):
    data = gastric.to_arviz()
    assert np.array_equal(data.posterior["theta"].sel(group="Chemotherapy"), gastric.draws("theta")[..., 0])
    assert data.log_likelihood["event_time"].shape == (4, 1000, 90)
    assert np.array_equal(regression.to_arviz().posterior["gamma"].sel(slope="age"), regression.draws("gamma")[..., 1])


@pytest.mark.slow
@pytest.mark.parametrize(("resolution", "pressed"), [(0, True), (1, False)])
def test_a_regression_warns_when_theta_presses_on_its_floor(resolution, pressed):
    rng = np.random.default_rng(1)
    data = {"time": rng.choice([3, 4, 5], 150), "event": np.ones(150), "x": rng.normal(size=150)}
    assert ("floor" in str(quick_fit(data, covariates="x", resolution=resolution, iterations=1000))) == pressed


def test_the_advice_on_few_draws_names_what_limits_them():
    data = es.simulate(1, 30, seed=1)
    assert "iterations=4000" in str(quick_fit(data)) and "chains times draws" in " ".join(
        str(quick_fit(data, draws=20)).split()
    )
