"""Cox and Kaplan-Meier beside lifelines', the adapter in lifelines' own calls, and no global state."""

import ast
import warnings
from concurrent.futures import ThreadPoolExecutor

import lifelines
import numpy as np
import pytest
from lifelines import utils
from lifelines.statistics import proportional_hazard_test

import erlangsurv as es
from erlangsurv._fronts.cox import maximise
from erlangsurv._input.reading import Layout, read_observations
from tests.support import ROOT, assert_same_fit, nodes_in, quick_fit

GASTRIC = es.datasets.load_gastric()[["time", "event", "group"]]


@pytest.mark.parametrize("copies", [1, 20])
def test_counts_give_the_answers_of_the_rows_that_they_stand_for(copies):
    rows = GASTRIC.loc[GASTRIC.index.repeat(copies)].reset_index(drop=True).eval("time = time // 182 + 1")
    ours = es.compare(quick_fit(rows.value_counts().reset_index(), group="group", weights="count"), [0.5, 2, 5])
    cox = lifelines.CoxPHFitter().fit(rows, "time", "event", formula="group")
    expected = cox.summary.iloc[0][["exp(coef)", "exp(coef) lower 95%", "exp(coef) upper 95%", "p"]].tolist()
    expected.append(proportional_hazard_test(cox, rows, time_transform="km").p_value[0])
    np.testing.assert_allclose(ours.cox.iloc[0, 1:].astype(float), expected, rtol=2e-3)
    first = rows[rows["group"] == ours.table["group"][0]]
    km = lifelines.KaplanMeierFitter().fit(first["time"], first["event"])
    np.testing.assert_allclose(ours.table[["km_lower", "km_upper"]][:3], km.confidence_interval_.loc[[0, 2, 5]])


def test_cox_with_strata_and_entry(patients):
    rows = patients.query("time > 1").eval("entry = time / 3")[["time", "event", "entry", "age", "sex"]]
    data = read_observations(rows, Layout(covariates="age", strata="sex", entry="entry"))
    slopes, fitted = maximise(data, rows[["age"]].to_numpy(float), data.group)
    cox = lifelines.CoxTimeVaryingFitter().fit(rows, "event", "entry", "time", strata=["sex"])
    assert slopes[0] == pytest.approx(cox.params_.iloc[0], rel=1e-3)
    assert fitted.information[0, 0] ** -0.5 == pytest.approx(cox.standard_errors_.iloc[0], rel=1e-3)


@pytest.mark.slow
def test_threads_leave_the_warning_filters_alone(gastric):
    before = list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda _: es.compare(gastric), range(6)))
    assert warnings.filters == before
    # Only the two fronts that own their process's warnings may touch the filters.
    for path in (ROOT / "erlangsurv").rglob("*.py"):
        used = {node.attr for node in nodes_in(path) if isinstance(node, ast.Attribute)}
        assert path.name == "cli.py" or path.parent.name == "r" or not used & {"catch_warnings", "simplefilter"}, path


@pytest.mark.filterwarnings("ignore:Estimated shape")
def test_loo_is_arvizs_on_the_log_scale_whatever_its_setting(gastric):
    arviz = pytest.importorskip("arviz")
    if not arviz.__version__.startswith("0."):
        pytest.skip("later versions have no scale")
    expected = arviz.loo(gastric.to_arviz(), scale="log").elpd_loo
    with arviz.rc_context({"stats.ic_scale": "deviance"}):
        assert gastric.loo().elpd_loo == pytest.approx(expected, abs=0.01)


def test_the_fitter_works_in_lifelines_calls():
    fitter = es.ErlangMixtureFitter(seed=1).fit(GASTRIC["time"], GASTRIC["event"])
    assert utils.median_survival_times(fitter) == fitter.fit_.quantile()["estimate"][0]
    assert utils.restricted_mean_survival_time(fitter, 900) == pytest.approx(fitter.fit_.rmst(900)["estimate"][0])
    assert not fitter.subtract(fitter).to_numpy().any() and (fitter.conditional_time_to_event_.iloc[0] > 300).all()
    ax = fitter.plot(figsize=(5, 3), logx=True, grid=True, ylim=(0, 2), lw=3, ci_force_lines=True)
    assert (ax.get_xscale(), ax.get_ylim(), ax.figure.get_figwidth(), len(ax.lines)) == ("log", (0, 2), 5, 3)
    with pytest.raises(es.DataError, match="no option 'rot'"):
        fitter.plot(rot=45)
    with pytest.warns(es.FitWarning, match="extrapolated"):
        assert fitter.percentile(0.03) > GASTRIC["time"].max()


@pytest.mark.filterwarnings("ignore::erlangsurv.ConvergenceWarning")
def test_the_fitter_takes_intervals_and_left_censoring():
    fitter = es.ErlangMixtureFitter(iterations=100, chains=2, seed=1, power=1)
    lower, upper = GASTRIC["time"] * GASTRIC["event"], GASTRIC["time"]
    expected = quick_fit({"time": lower, "upper": upper}, time_upper="upper")
    assert_same_fit(expected, fitter.fit_interval_censoring(lower, upper, GASTRIC["event"]).fit_)
    assert_same_fit(expected, fitter.fit_left_censoring(upper, GASTRIC["event"]).fit_)
