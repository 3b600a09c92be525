"""Competing causes."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import cumulative_simpson

import erlangsurv as es
from erlangsurv._fronts import cli
from tests.support import quick_fit, quick_regress, r_data, r_numbers, warnings_of


def simulate(n=200, shape=1.0, seed=1):
    """With `shape` 1 the hazards are 0.3 e^x and 0.2."""
    rng = np.random.default_rng(seed)
    x = np.arange(n) % 2
    times = np.array([rng.uniform(2, 6, n), rng.weibull(shape, n) / 0.3 / np.exp(x), rng.exponential(5, n)])
    return pd.DataFrame({"time": times.min(axis=0), "event": times.argmin(axis=0), "x": x})


DATA = simulate()
MGUS = """m <- transform(mgus2, t = ifelse(pstat == 1, ptime, futime), s = factor(ifelse(pstat == 1, 1, 2 * death)))
s <- summary(survfit(Surv(t, s) ~ sex, m), times = seq(24, 312, 24)); c(s$pstate[, 2:3], s$std.err[, 2:3])"""


@pytest.mark.slow
def test_mgus2_agrees_with_survfit():
    data = r_data("mgus2")
    data = data.assign(time=data["ptime"].where(data["pstat"] == 1, data["futime"]))
    data = data.assign(event=np.where(data["pstat"] == 1, 1, 2 * data["death"]))
    fit = es.fit(data, censored=0, group="sex", seed=1)
    theirs, errors = r_numbers(MGUS).reshape(2, 2, 2, -1).transpose(0, 2, 1, 3).reshape(2, -1)
    table = es.compare(fit, np.arange(24, 313, 24)).table
    assert fit.converged and np.abs((table["estimate"] - theirs) / errors).max() < 2
    assert table.columns[:3].tolist() == ["group", "cause", "time"]
    exact = es.compare(quick_fit(data, censored=0, group="sex", resolution=0), np.arange(24, 313, 24)).table
    np.testing.assert_allclose(exact["aalen_johansen"], theirs, atol=1e-10)
    np.testing.assert_allclose(exact["aalen_johansen_se"], errors, rtol=0.03)


@pytest.mark.parametrize(
    ("function", "options"),
    [(quick_fit, {"group": "x"}), (quick_regress, {"formula": "x"}), (quick_fit, {"covariates": "x"})],
)
def test_the_states_sum_to_one_with_a_hazard_that_is_infinite_at_zero(function, options):
    fit, times = function(simulate(shape=0.4), censored=0, power=0.3, draws=20, **options), [0, 1e-9, 0.01, 1, 5, 60]
    assert np.isinf(fit.draws("hazard", 0, cause=1)).any()
    for given in (None, 0.5):
        total = fit.draws("survival", times, given=given)
        total += sum(fit.draws("incidence", times, cause=cause, given=given) for cause in fit.causes)
        np.testing.assert_allclose(total, 1, atol=1e-9)
    lost = sum(fit.draws("time_lost", times, cause=cause) for cause in fit.causes)
    np.testing.assert_allclose(lost + fit.draws("rmst", times), np.add(times, 0 * lost), rtol=1e-4, atol=1e-9)


def test_incidence_is_the_integral_of_hazard_times_survival():
    fit, times = quick_regress(DATA, "x", censored=0, draws=10), np.linspace(0, 9, 1801)
    for whose in ({}, {"newdata": {"x": [1]}}):
        flow = fit.draws("hazard", times, cause=2, **whose) * fit.draws("survival", times, **whose)
        incidence = cumulative_simpson(flow, x=times, initial=0)
        np.testing.assert_allclose(fit.draws("incidence", [1, 9], cause=2, **whose), incidence[..., [200, -1]], 1e-3)
        lost = cumulative_simpson(incidence, x=times)[..., -1:]
        np.testing.assert_allclose(fit.draws("time_lost", 9, cause=2, **whose), lost, 1e-3)


def test_a_regression_finds_each_causes_effect():
    fit = es.regress(simulate(800), "x", censored=0, seed=1)
    first, second = fit.effects().itertuples()
    assert first.lower < np.e < first.upper and second.lower < 1 < second.upper < first.lower
    table, rates = fit.incidence(3, newdata={"x": [1]}), np.array([0.3 * np.e, 0.2])
    assert (np.abs(table["estimate"] - rates / rates.sum() * -np.expm1(-3 * rates.sum())) < 3 * table["sd"]).all()


def test_entry_weights_and_whole_periods():
    data = simulate(3000).assign(entry=np.random.default_rng(0).integers(0, 2, 3000)).query("x == 0 and time > entry")
    counts = data.assign(time=np.ceil(data["time"] * 4) / 4).value_counts().reset_index()
    fit = quick_fit(counts, censored=0, entry="entry", weights="count", rounding="up", iterations=1000)
    table = fit.incidence(3)
    assert (np.abs(table["estimate"] - np.array([0.6, 0.4]) * -np.expm1(-1.5)) < 3 * table["sd"]).all()


def test_labels_and_the_order_of_tied_rows_do_not_matter():
    data = DATA.assign(time=DATA["time"].round(1) + 0.1)
    words = data.assign(event=data["event"].map({0: "alive", 1: "a relapse", 2: "death"}))[::-1]
    numbers, named = quick_fit(data, censored=0), quick_fit(words, censored="alive")
    assert (numbers.causes, named.causes) == ((1, 2), ("a relapse", "death"))
    np.testing.assert_allclose(named.incidence(2)["estimate"], numbers.incidence(2)["estimate"])


def test_a_cause_that_is_absent_from_a_group_gets_rows_and_a_caution():
    fit, said = warnings_of(es.fit, DATA.query("not (x == 1 and event == 2)"), censored=0, group="x")
    table = fit.incidence(2)
    assert "Cause 2 has no events in group 1" in said and len(table) == 4 and table["estimate"].iloc[-1] < 0.03


def test_the_two_ways_to_read_three_values():
    with pytest.raises(es.DataError, match=r"(?s)event_value.*censored=|censored=.*event_value"):
        es.fit(DATA)
    text = " ".join(str(quick_fit(DATA, event_value=1)).split())
    assert "0, 2 counted as censored" in text and "censored=" in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cure": True}, "with cure"),
        ({"background": es.Background({"time": [0], "hazard": [0.01]})}, "death="),
        ({"external": {"start": [6], "stop": [7], "n": [9], "survivors": [8]}}, "which cause"),
        ({"time_upper": "later"}, "need exact or right-censored times"),
    ],
)
def test_what_cannot_work_is_refused(options, message):
    with pytest.raises(es.DataError, match=message):
        quick_fit(DATA.assign(later=(DATA["time"] + 1).where(DATA["event"] > 0)), censored=0, **options)


def test_questions_that_need_a_cause_or_have_none():
    fit = quick_fit(DATA, censored=0)
    for ask, message in (
        (lambda: fit.draws("incidence", 1), "Say which cause"),
        (lambda: fit.draws("survival", 1, cause=1), "all causes together"),
        (lambda: fit.hazard(1, cause=3), "1.* 2"),
    ):
        with pytest.raises(es.DataError, match=message):
            ask()


def test_the_command_line(tmp_path):
    DATA.to_csv(tmp_path / "rows.csv", index=False)
    flags = ["--censored", "0", "--times", "2", "--cycle", "1", "--horizon", "2", "--out", str(tmp_path / "out")]
    assert cli.main(["fit", str(tmp_path / "rows.csv"), "--seed", "1", *flags]) == 0
    curves = pd.read_csv(tmp_path / "out" / "curves.csv").query("quantity == 'incidence'")
    np.testing.assert_allclose(curves["estimate"], es.fit(DATA, censored=0, seed=1).incidence(2)["estimate"])
    cycles = pd.read_csv(tmp_path / "out" / "transitions.csv")
    np.testing.assert_allclose(cycles["probability_1"] + cycles["probability_2"], cycles["probability"])
