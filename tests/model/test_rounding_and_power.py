"""`resolution="auto"` and `power="auto"` on the data that the plain model fails on."""

import numpy as np
import pytest
from scipy import stats

import erlangsurv as es
from erlangsurv._model.period_choice import grid_step
from tests.support import assert_same_fit, fact, need_r, quick_fit

RNG = np.random.default_rng(4)
YEARS = np.round(5 * RNG.weibull(1.6, 1000))


def turns(values):
    return (np.diff(np.sign(np.diff(values))) != 0).sum()


@pytest.mark.parametrize(
    ("times", "step"),
    [
        (np.arange(1, 40) * 7.0, 7),
        (np.round(np.arange(1, 60) / 12, 2), 1 / 12),
        (np.round(np.arange(1, 30) * 30.4375), 30.4375),
        (np.array([2.0, 3, 5, 9, 10]), 1),
        (np.append(0.5, np.arange(1, 30)), 1),
        (np.sort(RNG.random(50)), 0),
    ],
)
def test_grid_step(times, step):
    assert grid_step(times) == pytest.approx(step, rel=0.003)


def test_whole_years_give_a_smooth_hazard_near_the_truth():
    fit, times = es.fit({"time": YEARS}, event=None, seed=1), np.linspace(1, 8, 60)
    hazard = fit.hazard(times)["estimate"]
    assert fact(fit, "resolution") == [1] and turns(hazard) == 0
    np.testing.assert_allclose(hazard, 1.6 / 5 * (times / 5) ** 0.6, rtol=0.12)


def test_rounding_equals_its_intervals_and_exact_times_make_a_comb():
    intervals = {"time": np.maximum(YEARS - 0.5, 0), "upper": YEARS + 0.5}
    assert_same_fit(quick_fit({"time": YEARS}, event=None), quick_fit(intervals, time_upper="upper"))
    comb = quick_fit({"time": YEARS}, event=None, resolution=0, iterations=1000)
    assert turns(comb.hazard(np.linspace(1, 8, 200))["estimate"]) > 4 and "floor" in str(comb)


def test_bfeed_has_no_spike_at_each_week():
    need_r()
    fit = quick_fit(es.rbridge.load_dataset("bfeed", "KMsurv"), "duration", "delta", power="auto", iterations=4000)
    assert fit.resolution == 1 and turns(fit.hazard(np.linspace(1, 50, 500))["estimate"]) <= 6


@pytest.mark.parametrize(
    ("truth", "lower"), [(stats.lognorm(2), True), (stats.weibull_min(0.5), True), (stats.weibull_min(10), False)]
)
def test_power_resolves_awkward_shapes(truth, lower):
    fit = es.fit({"time": truth.rvs(500, random_state=1)}, event=None, seed=1)
    probs = np.linspace(0.05, 0.95, 10)
    assert fit.power != 1 and (fit.power < 1) == lower and fact(fit, "power") == [fit.power]
    assert (
        np.abs((1 - fit.survival(truth.ppf(probs))["estimate"] - probs) / np.sqrt(probs * (1 - probs) / 500)).max() < 3
    )
    np.testing.assert_allclose(fit.density(truth.ppf(probs))["estimate"], truth.pdf(truth.ppf(probs)), rtol=0.3)


def test_events_at_zero_follow_the_documented_rule():
    times = np.append([0, 0], RNG.exponential(size=30) + 0.2)
    upper = np.where(times == 0, times[times > 0].min() / 2, times)
    assert_same_fit(quick_fit({"time": times}, event=None), quick_fit({"time": times, "u": upper}, time_upper="u"))
    assert quick_fit({"time": times}, event=None, resolution=0)._result.fitted_data.exact.all()
    assert np.isfinite(quick_fit({"time": times}, event=None, resolution=0, power=0.5).survival()["estimate"]).all()
