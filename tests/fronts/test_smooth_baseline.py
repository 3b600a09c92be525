"""The smooth baseline as users meet it: when it is chosen, what it finds, and what old programs still get."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from lifelines.datasets import load_dd

import erlangsurv as es
from erlangsurv._fronts import cli
from tests.support import quick_fit, warnings_of

LIVER = es.datasets.load_liver().head(150)
SHORT = {"iterations": 20, "power": "auto", "scales": "auto"}


def regress(data=LIVER, **options):
    return quick_fit(data, "age", function=es.regress, **SHORT | options)


@pytest.mark.parametrize(
    "options", [{"prior": es.Prior(alpha=(3, 1))}, {"power": 1}, {"scales": 1}, {"cure": True}, {"tail": "mixture"}]
)
def test_an_argument_of_the_mixture_chooses_it(options):
    assert (regress().baseline, regress(**options).baseline) == ("smooth", "mixture")


def test_fit_stays_the_papers_and_names_the_other_when_it_has_not_converged():
    with pytest.warns(es.ConvergenceWarning, match="baseline='smooth'"):
        assert es.fit(LIVER, iterations=8, seed=1).baseline == "mixture"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cure": True}, "cure that was given is for the mixture"),
        ({"power": 0.5}, "power that was given"),
        ({"prior": es.Prior(alpha=(3, 1))}, "prior that was given"),
        ({"sampler": "urn"}, "sampler that was given"),
        ({"covariates": "age"}, r"use regress\(\)"),
        ({"baseline": "spline"}, "baseline must be"),
    ],
)
def test_what_only_the_mixture_takes_is_refused(options, words):
    with pytest.raises(es.DataError, match=words):
        es.fit(LIVER, **{"baseline": "smooth"} | options)


@pytest.mark.parametrize("strata", [None, "sex"])
def test_the_mixtures_names_answer_in_their_old_shapes(strata):
    smooth, mixture = regress(strata=strata), regress(strata=strata, power=1, scales=1)
    limits = {"theta": 0, "alpha": np.inf, "M": 2**53}
    for name in [*limits, "mu" if strata else "zeta"]:
        with pytest.warns(es.FitWarning, match="baseline='mixture'"):
            values = smooth.draws(name)
        assert (values.shape, values.dtype) == (mixture.draws(name).shape, mixture.draws(name).dtype)
        assert name not in limits or (values == limits[name]).all()
    assert smooth.draws("coefficients").shape == mixture.draws("coefficients").shape
    assert set(mixture.to_arviz().posterior) <= set(smooth.to_arviz().posterior)
    whose = {"newdata": LIVER.head(1)}
    with pytest.warns(es.FitWarning, match="baseline='mixture'"):
        components = smooth.components([3], threshold=0, **whose)
    assert list(components) == list(mixture.components(**whose)) and components["weight"].sum() == pytest.approx(1)


def test_its_choices_passed_back_give_the_same_fit():
    fit = regress()
    chosen = pickle.loads(pickle.dumps({"prior": fit.prior, "power": fit.power, "scales": fit.scales}))
    np.testing.assert_array_equal(regress(**chosen).draws("coefficients"), fit.draws("coefficients"))
    assert regress(prior=dataclasses.replace(fit.prior, alpha=(3, 1))).baseline == "mixture"


def test_the_draws_depend_on_neither_the_threads_nor_the_unit_of_time():
    fit, single = regress(iterations=40), regress(iterations=40, threads=1)
    np.testing.assert_array_equal(fit.draws("coefficients"), single.draws("coefficients"))
    fits = [es.fit(LIVER.eval(f"time = time * {unit}"), baseline="smooth", seed=1) for unit in (1, 1e9)]
    months, seconds = (fit.survival(np.array([6, 30]) * unit) for fit, unit in zip(fits, (1, 1e9), strict=True))
    np.testing.assert_allclose(months["estimate"], seconds["estimate"], atol=0.15 * months["sd"].max())


def test_a_renewal_date_is_a_spike():
    rng, months = np.random.default_rng(1), np.arange(1, 31)
    hazard = 0.04 * np.where(months % 12, 1, 4)
    time = np.searchsorted(np.cumsum(hazard), rng.exponential(size=6000)) + 1
    data = {"time": np.minimum(time, 30), "event": time <= 30}
    fit = es.fit(data, baseline="smooth", rounding="up", censored_at="end", seed=1)
    table = fit.hazard(months - 0.5)
    assert fit.converged and (np.abs(table["estimate"] - hazard) < 3.5 * table["sd"]).all()
    assert table["sd"][10] < 0.05 * hazard[10]


def test_a_busy_first_period_is_as_sure_as_kaplan_meier():
    """The data say nothing of the hazard's shape within it, which must not leak into its total."""
    fit = es.fit(load_dd(), "duration", "observed", baseline="smooth", seed=1)
    row, km = fit.survival(1).iloc[0], es.compare(fit, [1]).table["km"][0]
    error = np.sqrt(km * (1 - km) / len(load_dd()))
    assert row["estimate"] == pytest.approx(km, abs=0.3 * error) and row["sd"] == pytest.approx(error, rel=0.1)


def test_a_gompertz_hazard_in_a_large_sample():
    rng, times = np.random.default_rng(2), np.linspace(0.3, 4, 12)
    time = np.log1p(rng.exponential(size=50_000) / 0.06) / 0.9
    table = es.fit({"time": time}, event=None, baseline="smooth", seed=1).hazard(times)
    np.testing.assert_allclose(table["estimate"], 0.054 * np.exp(0.9 * times), rtol=0.04)


@pytest.mark.parametrize(
    "data",
    [
        {"time": [3.0], "event": [1]},
        {"time": [2.0] * 9, "event": [1] * 9},
        {"time": [1.0, 2, 3, 4], "event": [0] * 4},
        {"time": [0.0, 0, 1.5, 4.1, 7.3], "event": [1, 0, 1, 1, 0]},
        {"time": np.geomspace(1e-7, 1e5, 60), "event": [1] * 60},
    ],
    ids=["one row", "equal times", "no events", "times of 0", "twelve orders of magnitude"],
)
def test_awkward_samples_converge_near_their_data(data):
    fit = warnings_of(es.fit, data, baseline="smooth", iterations=None, chains=4)[0]
    table, time = fit.survival([0.5 * np.median(data["time"]), 1.001 * np.max(data["time"])]), np.array(data["time"])
    seen = [1 - np.mean((time <= t) & np.array(data["event"], dtype=bool)) for t in table["time"]]
    assert fit.converged and (np.abs(table["estimate"] - seen) < 3 * table["sd"] + 0.05).all()


def test_many_small_strata_share_their_shape():
    rng = np.random.default_rng(3)
    data = pd.DataFrame({"site": np.arange(480) % 12, "x": rng.normal(size=480)})
    data["time"] = rng.weibull(2, 480) * np.exp(-0.25 * data["x"])
    fit = es.regress(data, "x", event=None, strata="site", varying=False, smooth=False, seed=1)
    early, late = (fit.draws("hazard", [0.4, 1.2], newdata={"x": 0, "site": range(12)})[..., k] for k in (0, 1))
    assert fit.converged and fit.effects()["estimate"][0] == pytest.approx(np.exp(0.5), rel=0.15)
    np.testing.assert_allclose(np.median(late / early, axis=(0, 1)), 3, rtol=0.25)


def test_the_command_line(tmp_path, capsys):
    LIVER.to_csv(tmp_path / "liver.csv", index=False)
    assert cli.main(["fit", str(tmp_path / "liver.csv"), "--baseline", "smooth", "--seed", "1"]) == 0
    assert capsys.readouterr().out.strip() == str(es.fit(tmp_path / "liver.csv", baseline="smooth", seed=1))
