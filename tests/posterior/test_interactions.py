"""An effect that interacts is given for each subgroup, and says which."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from tests.support import quick_fit, quick_regress

COX = {"varying": False, "smooth": False, "iterations": 300}


def trial(n=600):
    """The drug's log hazard ratio is -0.8 at site A and 0.8 at B, and that of x is 0.5 and -0.5."""
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"site": np.resize(["A", "B"], n), "drug": rng.choice(["no", "yes"], n)})
    sign, frame["x"] = np.where(frame["site"] == "A", -1, 1), rng.normal(size=n)
    time = rng.exponential(10 / np.exp(sign * (0.8 * (frame["drug"] == "yes") - 0.5 * frame["x"])))
    return frame.assign(time=np.minimum(time, 15), event=time < 15)


@pytest.fixture(scope="module")
def fit():
    return quick_regress(trial(), "(drug + x) * site", **COX)


def covers(table, logs):
    half = (np.log(table["upper"]) - np.log(table["lower"])) / 2
    return (np.abs(np.log(table["estimate"]) - logs) < 1.5 * half).all() and (half < 0.5).all()


def test_each_level_of_the_other_factor_gets_a_row(fit):
    drug = fit.effects().query("term == 'drug'")
    assert drug["comparison"].tolist() == ["yes vs no, at site = A", "yes vs no, at site = B"]
    assert covers(drug, [-0.8, 0.8])
    assert "yes vs no, at site = B" in str(fit)
    assert "drug: yes vs no, at site = A" in [label.get_text() for label in fit.plot("effects").get_yticklabels()]


def test_a_number_is_held_at_its_quartiles_and_the_ratio_is_that_of_such_subjects(fit):
    low, high = np.quantile(trial()["x"], [0.25, 0.75], method="inverted_cdf")
    site = fit.effects().query("term == 'site'")
    assert len(site) == 4 and site["comparison"].iloc[3] == f"B vs A, at drug = yes, x = {high:.4g}"
    hazards = fit.draws("hazard", 5, newdata={"site": ["A", "B"], "drug": "no", "x": low})
    assert site["estimate"].iloc[0] == pytest.approx(np.median(hazards[:, :, 1] / hazards[:, :, 0]), rel=1e-3)


def test_the_plot_of_one_effect_has_a_curve_for_each_subgroup(fit):
    lines = {line.get_label(): line.get_ydata() for line in fit.plot("effect", term="x")[0].lines}
    assert lines["site = A"][-1] > 1 > lines["site = B"][-1]


def test_a_fit_from_an_earlier_format_keeps_its_one_row_and_says_whose(fit):
    result = fit._result
    old = es.Fit(replace(result, data=replace(result.data, from_format_2=True))).effects().query("term == 'drug'")
    assert old["comparison"].tolist() == ["yes vs no, at site = A"]


def test_the_linear_ddp_gives_its_time_ratios_by_subgroup():
    rows = quick_fit(trial(300), covariates="drug * site", draws=50).summary().set_index("quantity")["estimate"]
    assert rows["drug: yes vs no, at site = A"] > 1 > rows["drug: yes vs no, at site = B"]


def test_a_bend_is_not_measured_against_itself():
    rng = np.random.default_rng(1)
    nodes = rng.geometric(0.15, 800) * (rng.random(800) < 0.45)
    data = {"nodes": nodes, "time": rng.exponential(np.exp(-np.minimum(nodes, 4) / 2))}
    text = " ".join(str(quick_regress(data, "nodes", event=None, varying=False)).split())
    assert "bends: against 0" in text and "1 (1 to 1)" not in text


@pytest.mark.parametrize("formula", ["x:site", "x * site", "x * C(site)"])
def test_each_stratum_can_have_an_effect_of_its_own(formula):
    data = trial(300)
    fit = quick_regress(data, formula, strata="site", draws=50, **COX)
    assert fit.effects()["term"].tolist() == ["x", "x"] and covers(fit.effects(), [0.5, -0.5])
    # Setting the site sets the baseline and the effect together.
    gap = fit.contrast("survival", 5, group={"site": "B"}, reference={"site": "A"})["estimate"][0]
    a, b = (fit.survival(5, newdata=data.assign(site=site))["estimate"].mean() for site in "AB")
    assert gap == pytest.approx(b - a, abs=1e-3)
