"""The assumption past the data: setting it, changing it, and what is reported of it."""

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._fronts.cli import main
from tests.support import ROOT, quick_fit, quick_regress


def trial(n=400, seed=0, end=24):
    """Means of 12 and 24."""
    arm = np.arange(n) % 2
    time = np.random.default_rng(seed).exponential(12 * (1 + arm))
    return pd.DataFrame({"time": np.minimum(time, end), "event": time < end, "arm": arm, "age": 62})


@pytest.fixture(scope="module")
def fit():
    return quick_fit(trial(), group="arm", iterations=1000)


def test_early_waning_is_applied_and_said(fit, tmp_path):
    waned = es.load(fit.project(0, wane=(6, 12)).save(tmp_path / "fit"))
    np.testing.assert_allclose(waned.contrast("hazard", [12.5, 18, 40], kind="ratio")["estimate"], 1)
    ratios = [np.diff(np.log(each.draws("hazard", 9)), axis=2) for each in (waned, fit)]
    np.testing.assert_allclose(ratios[0], ratios[1] / 2, atol=1e-9)
    np.testing.assert_allclose(waned.draws("survival", 6), fit.draws("survival", 6))
    assert "overrides the ratio" in " ".join(str(waned).split())
    assert "overrides" not in " ".join(str(fit.project(0, wane=(24, 36))).split())


def test_a_yearly_discount_on_months_is_warned_of(fit):
    table = es.Background({"age": [0, 60, 80], "qx": [0.002, 0.01, 0.1]}, age="age", unit="months")
    in_months = quick_fit(trial(), background=table)
    with pytest.warns(es.DataWarning, match=r"34% a year.*discount=0\.00287"):
        in_months.rmst(24, discount=0.035)
    with pytest.warns(es.DataWarning, match="divide it by 12"):
        fit.contrast("rmst", 480, discount=0.035)
    assert in_months.rmst(480, discount=0.00287)["estimate"][0] < in_months.rmst(480)["estimate"][0]


def slopes(fit, early, late):
    return np.diff(np.log(fit.draws("hazard", [early, late])))[..., 0] / np.log(late / early)


@pytest.mark.parametrize("slope", [-1.5, 0, 2])
def test_the_hazard_goes_as_the_power_asked_for(fit, slope):
    changed = fit.project(tail=es.Tail(slope=slope))
    np.testing.assert_allclose(slopes(changed, 60, 2400), slope, atol=1e-9)
    np.testing.assert_array_equal(changed.draws("survival", 24), fit.draws("survival", 24))
    np.testing.assert_allclose(changed.draws("hazard", 24 + 1e-9), fit.draws("hazard", 24), rtol=1e-6)
    step = np.diff(changed.draws("cumulative_hazard", [24.999, 25.001]))[..., 0] / 0.002
    np.testing.assert_allclose(step, changed.draws("hazard", 25)[..., 0], rtol=1e-5)


def test_an_uncertain_slope_has_its_mean_and_sd_in_time_itself():
    rows = trial().eval("time = time + 50").assign(entry=50)
    found = slopes(quick_fit(rows, entry="entry", iterations=1000, tail=es.Tail(slope=(0.5, 0.2))), 150, 300)
    assert (found.mean(), found.std()) == pytest.approx((0.5, 0.2), abs=4 * 0.2 / 2000**0.5)


def test_a_constant_tail_has_an_exponentials_mean(fit):
    constant = fit.project(tail="constant")
    np.testing.assert_allclose(constant.draws("mean_residual_life", 60), 1 / constant.draws("hazard", 900), rtol=1e-4)
    table = constant.rmst(np.inf)
    assert (np.abs(table["estimate"] - [12, 24]) < 3 * table["sd"]).all() and "stays at its late level" in str(constant)


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (quick_fit, {"group": "arm"}),
        (quick_fit, {"censored": 0, "event": "cause"}),
        (quick_regress, {"group": "arm"}),
    ],
    ids=["groups", "causes", "regression"],
)
def test_changing_the_tail_equals_fitting_with_it_and_is_saved(function, options, tmp_path):
    rows, tail = trial(100).eval("cause = event * (1 + arm)"), es.Tail(slope=(0.3, 0.1))
    changed = function(rows, tail="mixture", **options).project(tail=tail)
    loaded = es.load(changed.save(tmp_path / "fit"))
    assert loaded.tail == tail and loaded.project(tail="mixture").tail == "mixture"
    np.testing.assert_allclose(loaded.draws("rmst", 100), function(rows, tail=tail, **options).draws("rmst", 100))


def test_a_projection_keeps_its_reference_when_the_tail_changes(fit):
    first = fit.project(0, wane=(30, 60)).project(tail="constant")
    np.testing.assert_array_equal(first.draws("rmst", 99), fit.project(0, (30, 60), tail="constant").draws("rmst", 99))
    np.testing.assert_allclose(slopes(first, 70, 700), 0, atol=1e-9)


@pytest.mark.parametrize("slope", ["steep", (0, -1), (1, 2, 3), (np.nan, 1), 40, None])
def test_a_bad_slope_is_refused(slope):
    with pytest.raises(es.DataError, match="mean from -5 to 5"):
        es.Tail(slope)


def test_a_bad_request_is_refused(fit):
    for options, message in (
        ({}, "reference"),
        ({"wane": (1, 2), "tail": "trend"}, "reference"),
        ({"tail": 0}, "Tail"),
    ):
        with pytest.raises(es.DataError, match=message):
            fit.project(**options)


def test_other_data_get_other_noise_from_one_seed(fit):
    other, reordered = (
        quick_fit(rows, group="arm", iterations=1000)
        for rows in (trial(seed=1), trial()[::-1].eval("time = time / 12"))
    )
    assert abs(np.corrcoef(fit.draws("tail").ravel(), other.draws("tail").ravel())[0, 1]) < 4 / 2000**0.5
    np.testing.assert_array_equal(fit.draws("tail"), reordered.draws("tail"))


@pytest.mark.parametrize("shape", [2, 4])
def test_a_steep_rise_goes_on(shape):
    time = 50 * np.random.default_rng(1).weibull(shape, 20_000)
    fit = quick_fit({"time": np.minimum(time, 36), "event": time < 36}, iterations=500)
    assert fit.hazard([35.9, 40, 48, 72])["estimate"].is_monotonic_increasing


def test_past_the_data_the_hazards_estimate_goes_with_the_survival_curve(fit):
    for time in (30, 72, 200):
        implied = -np.diff(np.log(fit.survival([time - 0.01, time + 0.01])["estimate"]))[::2] / 0.02
        np.testing.assert_allclose(fit.hazard(time)["estimate"], implied, rtol=0.15)
        np.testing.assert_allclose(
            fit.cumulative_hazard(time)["estimate"], -np.log(fit.survival(time)["estimate"]), 0.05
        )
    np.testing.assert_allclose(
        fit.hazard([20, 24 + 1e-9])["estimate"], fit.draws("hazard", [20, 24]).mean((0, 1)).ravel()
    )


def test_the_command_line_sets_the_slope(tmp_path):
    trial(60).to_csv(tmp_path / "a.csv", index=False)
    flags = ["--tail-slope", "-0.5", "0.1", "--iterations", "20", "--out", str(tmp_path / "out")]
    assert main(["fit", str(tmp_path / "a.csv"), *flags]) == 0
    assert es.load(tmp_path / "out" / "fit.erlangsurv").tail == es.Tail(slope=(-0.5, 0.1))
    assert main(["fit", str(tmp_path / "a.csv"), *flags, "--tail", "constant"]) == 2


def test_plots_show_the_general_population_without_its_ratio():
    table = es.Background({"age": [0, 63], "hazard": [0.012, 0.06]}, age="age", unit="months", ratio=2)
    fit = quick_fit(trial(100), background=table)
    ax = fit.plot(times=[6, 24], expected=True)
    assert "General population" in ax.get_legend_handles_labels()[1]
    np.testing.assert_allclose(ax.lines[-2].get_ydata(), np.exp([-0.006, -0.072]))
    with pytest.raises(es.DataError, match="needs a life table"):
        quick_fit(trial(100)).plot(expected=True)


@pytest.mark.filterwarnings("ignore::erlangsurv.FitWarning")
def test_a_fit_of_format_2_keeps_its_reading_its_tail_and_its_waning(tmp_path):
    """The figures are those of the release that saved it. It has whole periods, late entry and early waning."""
    fit = es.load(es.load(ROOT / "tests" / "saved" / "v2-periods.erlangsurv").save(tmp_path / "again"))
    assert (fit.rounding, fit.censored_at, fit.tail) == ("up", "within", "trend")
    expected = [0.33329423931668, 0.00527065242691, 0.53942850130310, 0.00945728066023]
    np.testing.assert_allclose(fit.survival([5, 40])["estimate"], expected)
    np.testing.assert_allclose(fit.hazard(40)["estimate"], 0.50265068166838)
    assert fit.loo().elpd_loo == pytest.approx(-242.40855625)
