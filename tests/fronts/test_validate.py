"""Validation on new rows, and residuals. The R package's tests compare with riskRegression."""

import numpy as np
import pandas as pd
import pytest
from sksurv import metrics
from sksurv.util import Surv

import erlangsurv as es
from erlangsurv._input.observations import Observations
from erlangsurv._posterior.accuracy import Outcomes
from erlangsurv._posterior.predictions import risks
from tests.support import ROOT, quick_fit, quick_regress, r_data


def patients(count, seed):
    rng = np.random.default_rng(seed)
    x, arm = rng.normal(size=count).round(1), rng.choice(["a", "b"], count)
    time, last = rng.exponential(np.exp(-x)), rng.uniform(0, 4, count)
    fate = np.where(time < last, rng.choice(["relapse", "death"], count), "alive")
    return pd.DataFrame({"years": np.minimum(time, last), "fate": fate, "x": x, "arm": arm, "n": 1})


NEW = patients(150, 2)


@pytest.fixture(scope="module")
def fit():
    return quick_regress(patients(200, 1), "x", "years", "fate", event_value=["relapse", "death"], weights="n")


@pytest.mark.slow
def test_rotterdam_tried_on_gbsg_agrees_with_scikit_survival():
    old, new = r_data("rotterdam"), r_data("gbsg")
    old = old.assign(rfstime=old["rtime"].where(old["recur"] == 1, old["dtime"]), status=old["recur"] | old["death"])
    fit = quick_regress(old, "age + log(1 + nodes) + C(hormon)", "rfstime", "status", draws=20, iterations=20)
    times = [730.5, 1826.5]
    found, outcome = fit.validate(new, times), Surv.from_arrays(new["status"] == 1, new["rfstime"])
    alive = fit.survival(times, newdata=new)["estimate"].to_numpy().reshape(-1, 2)
    # Where an event and a censoring tie, scikit-survival takes the censoring curve just after it, and R just before.
    np.testing.assert_allclose(found.table["brier"], metrics.brier_score(outcome, outcome, alive, times)[1], rtol=1e-3)
    auc = metrics.cumulative_dynamic_auc(outcome, outcome, 1 - alive, times)[0]
    np.testing.assert_allclose(found.table["auc"], auc, rtol=1e-3)
    harrell = metrics.concordance_index_censored(outcome["event"], outcome["time"], 1 - alive[:, 1])[0]
    assert found.concordance == pytest.approx(harrell, abs=1e-5)


@pytest.mark.parametrize("cause", [None, 0])
def test_censoring_and_late_entry_leave_the_scores_of_the_complete_data(cause):
    rng, count = np.random.default_rng(1), 40_000
    x = rng.normal(size=count)
    own, other = rng.exponential(np.exp(-x)), rng.exponential(2, count)
    time, kind = np.minimum(own, other), (other < own) * 1
    risk = (1 - np.exp(-np.exp(x) - 0.5)) * (1 if cause is None else np.exp(x) / (np.exp(x) + 0.5))

    def scores(entry, last):
        seen, end = entry < np.minimum(time, last), np.minimum(time, last)
        columns = [end, np.where(time < last, end, np.inf), entry, np.ones(count), np.zeros(count, int)]
        data = Observations(*(c[seen] for c in columns), cause=np.where(time < last, kind, -1)[seen], causes=(0, 1))
        return Outcomes(data, cause), risk[seen]

    happened = (time <= 1) & ((kind == 0) | (cause is None))
    auc = pd.Series(risk).rank()[happened].mean() - (happened.sum() + 1) / 2
    truth = {"brier": np.mean((happened - risk) ** 2), "brier_km": happened.var(), "auc": auc / (~happened).sum()}
    outcomes, kept = scores(np.zeros(count), np.full(count, np.inf))
    assert outcomes.scores(kept, 1.0) == pytest.approx(truth)
    outcomes, kept = scores(np.maximum(rng.uniform(-1, 1, count), 0), rng.uniform(0, 3, count))
    assert outcomes.scores(kept, 1.0) == pytest.approx(truth, abs=0.008)
    groups = pd.DataFrame(outcomes.calibration(kept, 1.0))
    assert len(groups) == 10 and (groups["observed"] - groups["predicted"]).abs().max() < 0.04


def test_the_concordance_counts_every_pair_with_ties_weights_and_entry():
    rng = np.random.default_rng(1)
    time, risk, weight = (rng.integers(1, top, 80) * 1.0 for top in (9, 6, 4))
    entry, event = np.floor(time * rng.random(80)), rng.random(80) < 0.6
    later = (time > time[:, None]) | ((time == time[:, None]) & ~event)
    pairs = (event[:, None] & later & (entry < time[:, None])) * np.outer(weight, weight)
    data = Observations(time, np.where(event, time, np.inf), entry, weight, np.zeros(80, int))
    expected = (pairs * (1 + np.sign(risk[:, None] - risk))).sum() / 2 / pairs.sum()
    assert Outcomes(data).concordance(risk) == pytest.approx(expected)


def test_equal_rows_get_equal_risks_to_the_last_digit(fit):
    rows = pd.DataFrame({"x": np.arange(333) % 29 / 10})
    assert np.unique(risks(fit._result, rows, 1.0)).size == 29


def test_new_rows_are_read_as_the_fitted_ones_were(fit, tmp_path):
    found = fit.validate(NEW, [0.5, 1])
    NEW.drop(columns="n").assign(fate=NEW["fate"].str.upper()).to_csv(tmp_path / "new.csv", index=False)
    again = es.load(fit.save(tmp_path / "fit")).validate(tmp_path / "new.csv", [0.5, 1])
    pd.testing.assert_frame_equal(again.table, found.table)
    assert list(found.table) == ["time", "brier", "brier_km", "auc"] and f"{found.concordance:.3f}" in str(found)
    counted = NEW.assign(n=np.arange(150) % 3)
    weighted, repeated = (fit.validate(x, 1) for x in (counted, NEW.loc[NEW.index.repeat(counted["n"])]))
    pd.testing.assert_frame_equal(weighted.table, repeated.table)
    pd.testing.assert_frame_equal(weighted.calibration, repeated.calibration)
    assert weighted.concordance == pytest.approx(repeated.concordance) and len(fit.validate(NEW).table) == 3


@pytest.mark.parametrize(
    ("new", "times", "message"),
    [
        (NEW.replace({"alive": "lost"}), 1, "has not seen.*'alive' meant censored"),
        (NEW.assign(years=NEW["years"].mask(NEW.index == 3)), 1, "missing values in row 3"),
        (NEW.assign(x=NEW["x"].mask(NEW.index == 3), n=NEW.index > 0), 1, "'x' has missing values"),
        (NEW.drop(columns="fate"), 1, "no column 'fate'"),
        (NEW, 365, "cannot be scored"),
    ],
)
def test_what_cannot_be_scored_is_refused(fit, new, times, message):
    with pytest.raises(es.DataError, match=message):
        fit.validate(new, times)


def test_a_model_of_states_is_refused():
    wide = NEW.assign(ill=NEW["fate"] == "relapse", died=NEW["fate"] != "alive")
    wide["last"] = wide["years"] + wide["ill"] * np.linspace(0.1, 2, 150)
    rows = es.illness_death(wide, illness=("years", "ill"), death=("last", "died"))
    fit = quick_fit(rows, entry="entry", id="id", state="state", censored="censored", iterations=10)
    with pytest.raises(es.DataError, match="several states cannot be validated"):
        fit.validate(rows, 1)


def test_each_cause_and_each_group_is_scored_and_drawn():
    fit = quick_fit(patients(200, 1), "years", "fate", censored="alive", group="arm")
    found, one = fit.validate(NEW, [0.5, 1]), fit.validate(NEW, 1, cause="relapse")
    assert found.table["cause"].tolist() == ["death"] * 2 + ["relapse"] * 2
    assert found.concordance["relapse"] == one.concordance
    np.testing.assert_allclose(one.calibration["predicted"], np.sort(fit.incidence(1, cause="relapse")["estimate"]))
    line = found.plot(time=0.5).lines[1]
    np.testing.assert_allclose(line.get_ydata(), found.calibration.query("time == 0.5 and cause == 'death'").observed)


def test_a_fit_of_an_old_format_is_validated_by_its_own_coding():
    fit = es.load(ROOT / "tests" / "saved" / "v1-groups.erlangsurv")
    rows = pd.DataFrame({"time": [50, 200, 300], "event": [1, 1, 0], "group": fit.groups[0]})
    with pytest.raises(es.DataError, match="Call that column 'entry'"):
        fit.validate(rows, 100)
    alive = fit.survival(100)["estimate"][0]
    brier = fit.validate(rows.assign(entry=0), 100).table["brier"][0]
    assert brier == pytest.approx((alive**2 + 2 * (1 - alive) ** 2) / 3)


def test_residuals_are_the_events_less_each_rows_own_cumulative_hazard(fit):
    rows = patients(200, 1).head(4)
    expected = np.diag(fit.cumulative_hazard(rows["years"], newdata=rows)["estimate"].to_numpy().reshape(4, 4))
    seen = (rows["fate"] != "alive").to_numpy() * 1.0
    np.testing.assert_allclose(fit.residuals()[:4], seen - expected)
    deviance = 2 * (expected - seen - seen * np.log(expected))
    np.testing.assert_allclose(fit.residuals("deviance")[:4], np.sign(seen - expected) * np.sqrt(deviance))


def test_residuals_of_intervals_with_entry_and_of_causes():
    data = pd.DataFrame({"time": [1.0, 2, 1.5, 3, 0.5], "to": [2, 4, 1.5, np.inf, 1], "entry": [0.5, 0, 0, 1, 0]})
    fit = quick_fit(data, time_upper="to", entry="entry", resolution=0)
    low, high = fit.draws("survival", [1, 2], given=0.5).reshape(-1, 2).T
    assert fit.residuals()[0] == pytest.approx(np.mean((low * np.log(low) - high * np.log(high)) / (low - high)))
    causes = quick_fit(patients(200, 1), "years", "fate", censored="alive")
    each = [causes.residuals(cause=cause) for cause in causes.causes]
    np.testing.assert_allclose(sum(each), causes.residuals(), atol=1e-9)
    assert abs(each[0].sum()) < 5
