"""With covariates that change, the summary and the check are about the real cohort, and curves say they are not."""

import numpy as np
import pandas as pd
import pytest

from erlangsurv._posterior.cohorts.observed import as_observed
from erlangsurv._posterior.populations import population
from tests.support import fact, quick_fit, quick_regress

OPTIONS = {"entry": "start", "id": "id", "draws": 100}


def relapses(n=500):
    """Death is four times as likely after a relapse. Returns the rows, and each subject's time and cause of death."""
    rng = np.random.default_rng(1)
    relapse, before, age = rng.exponential(3, n), rng.exponential(10, n), rng.normal(size=n).round(1)
    later, why = relapse < before, rng.choice(["p", "q"], n, p=[0.7, 0.3])
    death = np.where(later, relapse + rng.exponential(2.5, n), before)
    both = pd.DataFrame({"id": range(n), "age": age, "arm": np.resize(["A", "B"], n)})
    first = both.assign(start=0.0, time=np.minimum(relapse, before), why=np.where(later, "no", why), relapsed=0)
    rows = pd.concat([first, both.assign(start=relapse, time=death, why=why, relapsed=1)[later]], ignore_index=True)
    return rows.assign(event=rows["why"] != "no"), death, why


@pytest.fixture(scope="module")
def fit():
    return quick_regress(relapses()[0], "relapsed + age", iterations=300, **OPTIONS)


def test_the_summary_has_the_median_of_the_cohort(fit):
    assert fact(fit, "median")[0] == pytest.approx(np.median(relapses()[1]), rel=0.08)
    assert fit.quantile()["estimate"][0] > 1.4 * np.median(relapses()[1])
    assert "as observed" in str(fit) and "relapsed changed" in str(fit)


def test_the_check_passes_a_right_model(fit):
    check = fit.check()
    assert check["p_value"][0] > 0.05 and check["gap"].abs().max() < 0.04


def test_the_cohorts_hazard_is_the_mean_of_those_at_risk(fit):
    rows, result, times = relapses()[0], fit._result, np.linspace(1.0125, 2.9875, 80)
    hazards = fit.draws("hazard", times, newdata=rows[rows["start"] < 3]).mean(axis=(0, 1))
    at_risk = ((rows[["start"]].to_numpy() < times) & (rows[["time"]].to_numpy() >= times))[rows["start"] < 3]
    found = -np.diff(as_observed(result, population(result, {})).lifetimes.log_survival(np.array([1.0, 3.0])))
    assert found.mean() == pytest.approx(2 * np.average(hazards, axis=0, weights=at_risk).mean(), rel=0.01)


@pytest.mark.slow
def test_groups_and_causes_are_as_observed_too():
    rows, death, why = relapses()
    table = quick_regress(rows, "relapsed", group="arm", event="why", censored="no", **OPTIONS).summary()
    for g, row in enumerate(table.query("quantity == 'incidence of p'").itertuples()):
        assert row.estimate == pytest.approx(np.mean(why[g::2] == "p"), abs=0.06)
    for g, median in enumerate(table.query("quantity == 'median'")["estimate"]):
        assert median == pytest.approx(np.median(death[g::2]), rel=0.15)


def test_so_is_the_linear_ddp():
    rows, death, _ = relapses()
    assert fact(quick_fit(rows, covariates="relapsed", **OPTIONS), "median")[0] == pytest.approx(
        np.median(death), rel=0.1
    )


def test_a_median_past_the_data_is_not_made_up():
    rows = relapses()[0].query("start < 2")
    rows = rows.assign(event=rows["event"] & (rows["time"] < 2), time=rows["time"].clip(upper=2))
    median = quick_regress(rows, "relapsed", **OPTIONS).summary().set_index("quantity").loc["median"]
    assert median["estimate"] == np.inf and "not reached" in median["note"]
