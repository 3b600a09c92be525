"""`regress`, as analysts call it."""

import inspect

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from benchmarks.hazard_coverage import TERMS, simulate
from erlangsurv._fronts import cli
from tests.support import quick_regress, r_data, r_numbers, warnings_of

DATA = simulate("proportional", 200, np.random.default_rng(1)).assign(site=np.arange(200) % 2)
# The formula, the columns, and coxph's left side.
COX = {
    "lung": ("age + sex", {"event": "status", "event_value": 2}, "time, status"),
    "veteran": ("trt + karno + age + celltype", {"event": "status"}, "time, status"),
    "rotterdam": ("age + meno + grade + nodes + hormon + size", {"time": "dtime", "event": "death"}, "dtime, death"),
    "heart": (
        "age + year + surgery + transplant",
        {"time": "stop", "entry": "start", "id": "id"},
        "start, stop, event",
    ),
}


@pytest.mark.parametrize("name", COX)
def test_with_nothing_free_it_is_cox(name):
    formula, columns, left = COX[name]
    effects = es.regress(r_data(name), formula, varying=False, smooth=False, seed=1, **columns).effects()
    cox = f"fit <- coxph(Surv({left}) ~ {formula}, survival::{name}); c(coef(fit), sqrt(diag(vcov(fit))))"
    logs, errors = r_numbers(cox).reshape(2, -1)
    assert np.abs((np.log(effects["estimate"]) - logs) / errors).max() < 0.5
    np.testing.assert_allclose(np.log(effects["upper"] / effects["lower"]), 2 * 1.96 * errors, rtol=0.15)
    assert not effects[["varies", "bends"]].any(axis=None)


@pytest.mark.parametrize(
    ("scenario", "flagged", "words"),
    [("reversing", ("arm", "varies"), "arm (1 vs 0) changes over time"), ("U-shaped", ("x", "bends"), "of x bends")],
)
def test_it_says_which_effect_changes_or_bends(scenario, flagged, words):
    fit = es.regress(simulate(scenario, 700, np.random.default_rng(3)), TERMS, seed=1)
    flags = fit.effects().set_index("term")[["varies", "bends"]].stack()
    assert fit.converged and list(flags.index[flags]) == [flagged] and words in str(fit)
    early, late = fit.hazard_ratio("arm", [0.3, 2.5]).itertuples()
    assert early.lower > 1 > late.upper if scenario == "reversing" else max(early.upper, late.upper) < 1


def test_a_hazard_ratio_is_the_ratio_of_two_subjects_hazards():
    fit, times = quick_regress(DATA, "arm + x", strata="site"), [0.2, 1.0, 3.0]
    hazards = fit.draws("hazard", times, newdata={"arm": [0, 1], "x": 0.3, "site": 1}).reshape(-1, 2, 3)
    ratios = np.median(hazards[:, 1] / hazards[:, 0], axis=0)
    np.testing.assert_allclose(fit.hazard_ratio("arm", times)["estimate"], ratios, rtol=1e-3)


def test_each_stratum_has_its_own_baseline():
    data = DATA.assign(time=DATA["time"] * (1 + 9 * DATA["site"]))
    fit = quick_regress(data, "arm + x", strata="site", iterations=300)
    medians = fit.quantile(newdata={"arm": 0, "x": 0, "site": [0, 1]})["estimate"]
    assert 6 < medians[1] / medians[0] < 16


def test_each_row_of_new_data_has_its_curve_whatever_the_others_are():
    fit, new = quick_regress(DATA, "C(arm) + scale(x)", strata="site"), DATA.iloc[[3, 0, 3, 8]]
    alone = [fit.survival(1, newdata=row)["estimate"].item() for _, row in new.iterrows()]
    np.testing.assert_allclose(fit.survival(1, newdata=new)["estimate"], alone)


def test_rows_of_one_subject_count_once_in_any_order():
    first = DATA.assign(entry=0.0, time=DATA["time"] / 2, event=0)
    split = pd.concat([first, DATA.assign(entry=first["time"])]).rename_axis("who").reset_index()
    whole = quick_regress(DATA, "arm + x")
    for rows in (split, split[::-1]):
        fit = quick_regress(rows, "arm + x", entry="entry", id="who")
        assert "200 subjects" in str(fit) and fit.loo().pointwise.shape == (200,)
        np.testing.assert_allclose(fit.effects()["estimate"], whole.effects()["estimate"], rtol=0.06)
    with pytest.raises(es.DataError, match=r"(?s)overlap.*7|7.*overlap"):
        quick_regress(split.assign(entry=split["entry"].mask(split["who"] == 7, 0.0)), "x", entry="entry", id="who")


def test_a_weight_of_two_is_two_rows():
    doubled = quick_regress(pd.concat([DATA, DATA]), "arm + x", iterations=1000, resolution=0).effects()
    weighted = quick_regress(DATA.assign(w=2), "arm + x", weights="w", iterations=1000, resolution=0).effects()
    np.testing.assert_allclose(weighted[["lower", "upper"]], doubled[["lower", "upper"]], rtol=0.04)


@pytest.mark.parametrize(
    ("data", "formula", "words"),
    [
        (DATA.assign(leak=DATA["event"]), "leak + x", "'leak' separates"),
        (DATA.assign(twin=DATA["x"] + 1e-4 * DATA["z"]), "x + twin", "'x' and 'twin'"),
        (pd.DataFrame(np.random.default_rng(0).normal(size=(12, 15))).add_prefix("v"), None, "15 columns"),
    ],
    ids=["separation", "twins", "wide"],
)
def test_what_the_data_cannot_settle_is_finite_and_named(data, formula, words):
    terms = formula or list(data.columns)
    fit, said = warnings_of(es.regress, data.assign(time=DATA["time"], event=DATA["event"]), terms)
    assert words in said and np.isfinite(np.log(fit.effects()[["lower", "upper"]])).all(axis=None)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("x + x:time", {}, "varying"),
        ("tt(x)", {}, "varying"),
        ("x + cluster(site)", {}, "cluster="),
        ("x + offset(z)", {}, "offset"),
        ("x", {"varying": ["y"]}, "not a variable"),
        ("C(arm)", {"smooth": ["arm"]}, "cannot bend"),
        ("x", {"duration_col": "time"}, "time"),
        ("x", {"cluster_col": "site"}, "'cluster'"),
        ("x", {"bhazard": "z"}, "background"),
        ("x", {"ratetable": None}, "background"),
        (None, {}, "needs a formula"),
    ],
)
def test_refusals_say_the_way_out(formula, options, message):
    with pytest.raises((es.DataError, TypeError), match=message):
        es.regress(DATA, formula, **options)


def test_too_many_columns_are_refused_before_they_are_built():
    with pytest.raises(es.DataError, match="250 levels; the limit is 201"):
        es.regress(pd.concat([DATA] * 5).assign(code=np.arange(1000) % 250), "C(code)")


def test_the_command_line(tmp_path, capsys):
    DATA.to_csv(tmp_path / "rows.csv", index=False)
    flags = ["--strata", "site", "--varying", "arm", "--smooth", "none", "--seed", "1", "--out", str(tmp_path / "out")]
    assert cli.main(["regress", str(tmp_path / "rows.csv"), "arm + x", *flags]) == 0
    fit = es.regress(tmp_path / "rows.csv", "arm + x", strata="site", varying=["arm"], smooth=False, seed=1)
    assert capsys.readouterr().out.startswith(str(fit))
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out" / "effects.csv"), fit.effects())
    names = set(inspect.signature(es.regress).parameters) - {"data", "unknown"}
    assert {f"--{name.replace('_', '-')}" for name in names} <= set(cli._flags())
