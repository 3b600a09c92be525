"""Every kind of model gives every answer. A new kind joins with one line in `KINDS`."""

import pickle
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import simpson

import erlangsurv as es
from erlangsurv._posterior.checks import predictive_check
from tests.pictures import assert_bands, assert_curves
from tests.support import quick_fit, quick_regress

DATA = es.simulate(3, 80, censoring=0.25, seed=2).assign(dose=np.arange(80) % 5, site=np.arange(80) % 2)
DATA = DATA.assign(age=50 + np.arange(80) % 7 * 5, status=DATA["event"] * (1 + np.arange(80) // 2 % 2))
CONTROL = DATA["group"].iloc[0]
OUTSIDE = {
    "cure": True,
    "background": es.Background({"age": [0, 30, 60], "hazard": [0.001, 0.02, 0.02]}, age="age", unit="days"),
    "external": {"start": [900], "stop": [1200], "n": [30], "survivors": [28], "group": [CONTROL], "dose": [2]},
}
SUBJECTS = {"newdata": DATA.iloc[[0, -1]]}
# How to fit it, and what names single subjects.
KINDS = {
    "one sample": (quick_fit, {}),
    "groups": (partial(quick_fit, group="group", power=0.75), {}),
    "several scales": (partial(quick_fit, group="group", scales=4, power=0.75), {}),
    "linear DDP": (partial(quick_fit, covariates="dose", group="group"), SUBJECTS),
    "hazard regression": (partial(quick_regress, formula="dose", group="group", smooth=["dose"], scales=3), SUBJECTS),
    "strata": (partial(quick_regress, formula="dose", group="group", strata="site", power=0.75), SUBJECTS),
    "smooth groups": (partial(quick_fit, group="group", baseline="smooth"), {}),
    "smooth strata": (
        partial(quick_regress, formula="dose", group="group", strata="site", baseline="smooth"),
        SUBJECTS,
    ),
    "smooth, with outside tables": (
        partial(quick_regress, formula="dose", group="group", baseline="smooth", **OUTSIDE | {"cure": False}),
        SUBJECTS,
    ),
    "smooth causes": (partial(quick_regress, formula="dose", event="status", censored=0, baseline="smooth"), SUBJECTS),
    "cure, background and registry": (partial(quick_fit, group="group", **OUTSIDE), {}),
    "all that, with covariates": (partial(quick_regress, formula="dose", group="group", **OUTSIDE), SUBJECTS),
    "projected": (lambda *args, **options: quick_fit(*args, group="group", **options).project(CONTROL, (350, 900)), {}),
    "projected, with covariates": (
        lambda *args, **options: quick_regress(*args, "dose", group="group", **options).project(CONTROL),
        SUBJECTS,
    ),
    "causes": (partial(quick_fit, event="status", censored=0, group="group"), {}),
    "causes, with covariates": (partial(quick_regress, formula="dose", event="status", censored=0), SUBJECTS),
    "causes, in the linear DDP": (partial(quick_fit, covariates="dose", event="status", censored=0), SUBJECTS),
}
pytestmark = pytest.mark.filterwarnings("ignore:This fit's smooth baseline")
CURVES = ["survival", "hazard", "density", "cumulative_hazard", "rmst", "mean_residual_life"]
FIGURES = ["estimate", "sd", "lower", "upper"]
TIMES = [300.0, 50.0, 150.0]


@cache
def fitted(name):
    make, whose = KINDS[name]
    return make(DATA, iterations=300, draws=30), whose


def kinds(quick):
    return [
        pytest.param(name, marks=[pytest.mark.xdist_group(name)] + [pytest.mark.slow] * (name not in quick))
        for name in KINDS
    ]


# Each of these joins parts that other kinds have too.
JOINED = ["smooth strata", "all that, with covariates", "causes, with covariates", "causes, in the linear DDP"]


@pytest.fixture(params=kinds(KINDS.keys() - JOINED))
def case(request):
    return fitted(request.param)


@pytest.fixture(params=kinds(["one sample", "groups", "hazard regression", "smooth causes"]))
def plotted(request):
    """No plot asks which kind it holds, so the quick tier draws only a few."""
    return fitted(request.param)


@pytest.mark.parametrize("name", [*CURVES, "quantile"])
def test_every_quantity_is_a_table_of_its_draws(case, name):
    fit, whose = case
    axis, points = ("prob", [0.5, 0.2]) if name == "quantile" else ("time", TIMES)
    for options in ({}, whose):
        table, draws = getattr(fit, name)(points, **options), fit.draws(name, points, **options)
        assert list(table.columns[-6:]) == [axis, *FIGURES, "extrapolated"]
        assert table[axis].tolist() == points * draws.shape[2] and (table["lower"] < table["upper"]).all()
        np.testing.assert_allclose(table["estimate"], draws.mean(axis=(0, 1)).ravel())


def test_the_quantities_agree_in_every_draw(case):
    fit, whose = case
    times = np.linspace(20, 420, 801)
    for options in ({}, whose):
        survival, hazard, density, total, area, left = (fit.draws(name, times, **options) for name in CURVES)
        np.testing.assert_allclose(survival, np.exp(-total))
        np.testing.assert_allclose(density, hazard * survival)
        np.testing.assert_allclose(simpson(hazard, x=times), total[..., -1] - total[..., 0], rtol=2e-4)
        np.testing.assert_allclose(simpson(survival, x=times), area[..., -1] - area[..., 0], rtol=1e-5)
        np.testing.assert_allclose(area + left * survival, (area + left * survival)[..., :1] + 0 * area, rtol=1e-4)
        when = fit.draws("quantile", 0.3, **options)[0, 0, 0]
        assert fit.draws("survival", when, **options)[0, 0, 0, 0] == pytest.approx(0.7, abs=1e-6)


def test_sampled_times_follow_the_curve(case):
    fit, _ = case
    beyond = (fit.sample(2000, seed=1)["time"].to_numpy().reshape(-1, 2000) > 150).mean(axis=1)
    np.testing.assert_allclose(beyond, fit.survival(150)["estimate"], atol=4 * 0.5 / np.sqrt(2000))


@pytest.mark.parametrize("name", [*CURVES, "quantile"])
def test_every_contrast(case, name):
    fit, _ = case
    points = [0.3] if name == "quantile" else TIMES
    if not fit.groups:
        with pytest.raises(es.DataError, match="compare"):
            fit.contrast(name, points)
        return
    reference, other = fit.draws(name, points).reshape(60, 2, -1).transpose(1, 0, 2)
    np.testing.assert_allclose(fit.contrast(name, points)["estimate"], (other - reference).mean(axis=0))
    np.testing.assert_allclose(
        fit.contrast(name, points, kind="ratio")["estimate"], np.median(other / reference, axis=0)
    )


def test_every_curve_is_plotted_with_its_band(plotted):
    fit, times = plotted[0], sorted(TIMES)
    panels = [(name, fit.plot(name, times=times)) for name in CURVES]
    panels += zip(("density", "survival", "hazard"), fit.plot("curves", times=times), strict=True)
    for name, ax in panels:
        assert_bands(ax, getattr(fit, name)(times), 3)
        assert ax.get_ylabel()
    for cause in fit.causes or ():
        assert_bands(np.ravel(fit.plot("incidence", times=times, cause=cause))[0], fit.incidence(times, cause=cause), 3)


@pytest.mark.slow
@pytest.mark.parametrize("name", CURVES)
def test_a_curve_is_plotted_on_times_of_its_own(case, name):
    fit = case[0]
    ax = fit.plot(name)
    times = ax.lines[0].get_xdata()
    estimates = getattr(fit, name)(times)["estimate"].to_numpy().reshape(-1, len(times))
    drawn = np.asarray(ax.lines[0].get_ydata())
    if ax.lines[1:] and ax.lines[1].get_linestyle() == ":" and ax.lines[1].get_color() == ax.lines[0].get_color():
        drawn = np.where(np.isfinite(drawn), drawn, ax.lines[1].get_ydata())
    shown = np.isfinite(drawn)
    assert shown.mean() > 0.95
    np.testing.assert_allclose(drawn[shown], estimates[0, shown], rtol=1e-5)


def test_single_draws_are_plotted(plotted):
    (fit, whose), times = plotted, sorted(TIMES)
    densities = fit.draws("density", times).reshape(60, -1, 3)
    ax = fit.plot("realisations", times=times, count=60)
    assert_curves(ax, densities.reshape(-1, 3))
    trace = np.ravel(fit.plot("trace"))[0]
    assert_curves(trace, fit.draws("theta").reshape(2, 30, -1)[..., 0])
    options = {"cause": 2} if fit.causes else {}
    parts = fit.plot("components", draw=3, times=times, **whose, **options)
    large = fit.components(3, **whose, **options)
    assert sum(line.get_linestyle() == "--" for line in parts.lines) == len(large)
    assert ax.get_ylabel() and trace.get_ylabel() and parts.get_ylabel()


def test_contrasts_and_effects_are_plotted(plotted):
    fit, times = plotted[0], sorted(TIMES)
    if fit.groups:
        ratio, difference = fit.plot("hazard_ratio", times=times), fit.plot("difference", times=times)
        assert_bands(ratio, fit.contrast("hazard", times, kind="ratio"), 3)
        assert_curves(difference, fit.contrast("survival", times)["estimate"])
        assert ratio.get_ylabel() and difference.get_ylabel()
    if "hazard ratio  " in str(fit):
        options = {"cause": 2} if fit.causes else {}
        over_values, over_time = fit.plot("effect", term="dose", times=times, **options)
        assert_bands(over_time, fit.hazard_ratio("dose", times, **options), 3)
        assert over_values.lines and over_values.get_ylabel() and over_time.get_ylabel()
        # The forest has a number's ratio between its quartiles, which for the dose are 1 and 3.
        effects, shown = fit.effects(), fit.plot("effects").lines[0].get_xdata()
        np.testing.assert_allclose(shown, effects["estimate"] ** np.where(effects["term"] == "dose", 2, 1))


def test_the_check_passes_the_fitted_data_and_fails_others(case):
    result = case[0]._result
    table = case[0].check()
    assert table["p_value"].between(0.01, 1).all()
    assert table["nonparametric"].between(table["lower"], table["upper"]).mean() > 0.7
    times = np.minimum(3 * result.data.lower, result.data.follow_up)
    later = replace(result.data, lower=times, upper=np.where(result.data.right_censored, np.inf, times))
    assert predictive_check(replace(result, data=later))["p_value"].between(0, 0.01).any()


@pytest.mark.filterwarnings("ignore:Over 5%")
def test_every_check(case):
    fit, whose = case
    assert fit.diagnostics()["r_hat"].notna().any()
    assert fit.components(**whose, cause=fit.causes[0] if fit.causes else None)["weight"].between(0.01, 1 + 1e-9).all()
    assert fit.loo().pointwise.shape == (80,) and -8 < fit.loo().elpd_loo / 80 < -3
    assert fit.to_arviz().posterior["survival"].shape[:2] == (2, 30)
    assert (es.compare(fit, 150).table.eval(f"abs(estimate - {'aalen_johansen' if fit.causes else 'km'})") < 0.2).all()


@pytest.mark.slow
def test_every_report(case, tmp_path):
    assert case[0].report(tmp_path / "page.html").read_text("utf-8").count("<img") >= 3


def test_save_and_load(case, tmp_path):
    fit, whose = case
    for copy in (es.load(fit.save(tmp_path / "fit")), pickle.loads(pickle.dumps(fit))):
        assert (str(copy), copy.prior, copy.power) == (str(fit), fit.prior, fit.power)
        for options in ({}, whose):
            pd.testing.assert_frame_equal(
                copy.rmst([9, 9e3], **options), fit.rmst([9, 9e3], **options), check_exact=True
            )
