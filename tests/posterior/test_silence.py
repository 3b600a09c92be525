"""Where the data are silent, and where one row would speak for all."""

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._input.reading import Layout, read_observations
from erlangsurv._posterior.cohorts.by_covariates import ByCovariates
from erlangsurv._posterior.risk_sets import nobody_at_risk
from tests.support import assert_same_fit, need_r, quick_fit

MODELS = pytest.mark.parametrize("model", [{}, {"covariates": "age"}], ids=["groups", "regression"])


def arm(name, start, end, n=60, seed=0):
    """Everyone enters at `start`, and a third are still there at `end`."""
    rng = np.random.default_rng(seed)
    time = start + rng.exponential(end - start, n)
    age = np.linspace(40, 80, n)
    return pd.DataFrame({"entry": start, "time": np.minimum(time, end), "event": time < end, "arm": name, "age": age})


def flags(table):
    return "".join("x" if flag else "." for flag in table["extrapolated"])


@MODELS
def test_a_gap_silences_the_hazard_in_it_and_survival_after_it(model):
    fit = quick_fit(pd.concat([arm("a", 0, 10), arm("a", 20, 30)], ignore_index=True), entry="entry", **model)
    times = [0, 5, 15, 25, 35]
    assert flags(fit.hazard(times)) == "..x.x"
    for curve in (fit.survival, fit.density, fit.rmst, fit.cumulative_hazard):
        assert flags(curve(times)) == "..xxx"
    assert flags(fit.survival([25, 35], given=20)) == ".x" and flags(fit.quantile([0.2, 0.8])) == ".x"
    assert flags(fit.mean_residual_life(5)) == "x"
    assert "nobody was at risk" in str(fit) and "given=20." in str(fit)
    assert fit.check()["z"].abs().max() < 3
    dotted = next(line for line in fit.plot("hazard", times=np.arange(1, 30)).lines if line.get_linestyle() == ":")
    assert dotted.get_xdata()[np.isfinite(dotted.get_ydata())].tolist() == list(range(10, 21))


@MODELS
def test_short_and_late_arms(model):
    data = pd.concat([arm("a", 0, 30), arm("b", 0, 6), arm("c", 10, 30)], ignore_index=True)
    fit = quick_fit(data, entry="entry", group="arm", **model)
    assert flags(fit.survival([3, 20])) == "...xxx" and flags(fit.hazard([3, 20])) == "...xx."
    assert flags(fit.contrast("rmst", [3, 20], group="b", reference="a")) == ".x"
    assert flags(fit.survival(20, given=10)) == ".x." and "given=10." in str(fit)


def test_covariates_out_of_range_and_a_short_level():
    data = pd.concat([arm(0, 0, 30), arm(1, 0, 6)], ignore_index=True)
    fit = quick_fit(data, covariates="age + arm")
    assert flags(fit.survival([3, 20], newdata={"age": [40, 81, 39, 60], "arm": [0, 0, 0, 1]})) == "..xxxx.x"
    assert flags(fit.contrast("survival", 3, group={"age": 600}, reference={"age": 60})) == "x"
    assert flags(fit.quantile(0.1, newdata={"age": [60, 600], "arm": 0})) == ".x"


def test_each_stratum_speaks_for_itself():
    data = pd.concat([arm("a", 0, 30), arm("b", 0, 6)], ignore_index=True)
    cohort = ByCovariates(read_observations(data, Layout(covariates="age", strata="arm")))
    labels, everyone = cohort.read({"age": [50, 50], "arm": ["b", "a"]})
    everyone = [*everyone, cohort.choose({"arm": "a"}), cohort.choose({})]
    assert [nobody_at_risk(cohort.risk_sets(who), 0, np.array([20]))[0] for who in everyone] == [
        True,
        False,
        False,
        True,
    ]
    assert labels["arm"].tolist() == ["b", "a"]
    with pytest.raises(es.DataError, match="strata column 'arm'"):
        cohort.read({"age": 50})


def test_ordinary_delayed_entry_is_neither_flagged_nor_warned_of():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        rows = pd.DataFrame({"entry": rng.uniform(0, 3, 150), "time": rng.exponential(5, 150)}).query("time > entry")
        fit = quick_fit(rows, event=None, entry="entry")
        assert "given" not in str(fit) and not fit.survival()["extrapolated"].any()


def test_the_men_of_channing_get_a_caution_that_names_given():
    need_r()
    rows = es.rbridge.load_dataset("channing", "KMsurv").query("age > ageentry")
    text = " ".join(str(quick_fit(rows, "age", "death", entry="ageentry", group="gender")).split())
    assert "at risk in group 1" in text and 790 < float(text.split("given=")[1].split(".")[0]) < 860


@MODELS
@pytest.mark.parametrize("far", [[9999], [999, 9999, 9999]])
def test_far_censored_times_are_cut_back(model, far, tmp_path):
    near = arm("a", 0, 30)
    rows = np.flatnonzero(~near["event"])[: len(far)]
    data = near.copy()
    data.loc[rows, "time"] = far
    fit = quick_fit(data, **model)
    assert_same_fit(fit, quick_fit(near, **model))
    assert "9,999 lies far" in str(es.load(fit.save(tmp_path / "fit"))) and flags(fit.survival([30, 31])) == ".x"


def test_a_far_event_gets_a_caution_and_a_plateau_gets_none():
    data = arm("a", 0, 30)
    assert "far beyond" not in str(quick_fit(data.assign(time=data["time"].where(data["event"], 900))))
    data.loc[0, ["time", "event"]] = [9999, True]
    assert "far beyond" in str(quick_fit(data))


def test_a_level_with_one_patient_has_no_certain_effect():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"time": rng.exponential(10, 200), "event": 1, "site": rng.choice(["a", "b"], 200)})
    data.loc[0] = [12.0, 0, "c"]
    fit = quick_fit(data, covariates="site", iterations=1500)
    row = fit.summary().set_index("quantity").loc["site: c vs a"]
    assert row["lower"] < 0.8 and 1 < row["upper"] < 1000 and "site = 'c' has no events" not in str(fit)
    assert "site = 'c' has only 1 subject" in str(fit)
    assert "group 'c' has only 1 subject" in str(quick_fit(data.assign(event=1), group="site"))
    assert "site = 'b' has no events" in " ".join(
        str(quick_fit(data.eval("event = site == 'a'"), covariates="site")).split()
    )
