import io

import lifelines
import matplotlib
import numpy as np
import pytest
from lifelines.plotting import add_at_risk_counts
from lifelines.statistics import proportional_hazard_test
from matplotlib import pyplot

import erlangsurv as es
from tests.support import quick_fit

GASTRIC = es.datasets.load_gastric()


def line(ax, label):
    return next(item for item in ax.lines if item.get_label().startswith(label))


@pytest.mark.parametrize("kind", ["survival", "hazard", "density", "cumulative_hazard", "rmst", "mean_residual_life"])
def test_curves_are_drawn_on_the_users_axes(gastric, kind):
    ax, settings = pyplot.subplots()[1], dict(matplotlib.rcParams)
    assert gastric.plot(kind, ax, times=[100, 300]) is ax and dict(matplotlib.rcParams) == settings
    drawn = np.concatenate([item.get_ydata() for item in ax.lines if len(item.get_xdata()) == 2])
    np.testing.assert_allclose(drawn[~np.isnan(drawn)], getattr(gastric, kind)([100, 300])["estimate"])


def test_numbers_at_risk(liver):
    ax, times = liver.plot(at_risk=True), es.datasets.load_liver()["time"]
    assert [text.get_text() for text in ax.texts[2:5]] == [str((times >= t).sum()) for t in ax.get_xticks()[:3]]


def test_the_hazard_ratio_has_coxs_constant(gastric):
    cox = lifelines.CoxPHFitter().fit(GASTRIC, "time", "event", formula="group")
    assert line(gastric.plot("hazard_ratio"), "Cox").get_ydata()[0] == pytest.approx(
        cox.hazard_ratios_.iloc[0], rel=1e-4
    )


def test_components_add_up(liver):
    *parts, whole = (item.get_ydata() for item in liver.plot("components", draw=3).lines)
    np.testing.assert_allclose(np.sum(parts, axis=0), whole, atol=0.1 * whole.max())


def test_other_kinds(gastric, regression, patients):
    *violins, intervals = gastric.plot("difference", times=[100, 300, 500]).collections
    ends = gastric.contrast("survival", [100, 300, 500])[["lower", "upper"]]
    np.testing.assert_allclose(np.array(intervals.get_segments())[..., 1], ends)
    assert len(violins) == 3
    assert np.array_equal(gastric.plot("trace")[1].lines[2].get_ydata(), gastric.draws("theta")[2, :, 1])
    prior = es.sample_prior(data=GASTRIC, draws=4, seed=1)
    drawn = [item.get_ydata() for item in prior.plot(count=4, times=[100, 300]).lines]
    np.testing.assert_allclose(drawn, prior.draws("density", [100, 300]).reshape(4, 2))
    assert [ax.get_ylabel() for ax in regression.plot("curves")] == ["Density", "Survival", "Hazard"]
    subjects = {"age": [50, 70], "sex": "m", "pt": 1}
    older = line(regression.plot(newdata=subjects, times=[5, 20]), "age = 70")
    np.testing.assert_allclose(older.get_ydata(), regression.survival([5, 20], newdata=subjects)["estimate"][2:])
    with pytest.raises(es.DataError, match="Did you mean 'at_risk'"):
        gastric.plot(atrisk=True)


def test_users_text_stays_text():
    labels = {"Chemotherapy": "_low $\\bad$", "Chemotherapy+Radiation": "$5 to $10"}
    fit = quick_fit(
        GASTRIC.assign(group=GASTRIC["group"].map(labels)).rename(columns={"time": "$t^$"}), "$t^$", group="group"
    )
    for kind, options in [("survival", {"at_risk": True}), ("hazard_ratio", {}), ("difference", {})]:
        buffer = io.StringIO()
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            fit.plot(kind, **options).figure.savefig(buffer, format="svg")
        assert all(text in buffer.getvalue() for text in [*labels.values(), "$t^$"])


def test_compare_holds_lifelines_numbers(gastric):
    comparison, rows = es.compare(gastric, [200, 600]), GASTRIC[GASTRIC["group"] == "Chemotherapy"]
    cox = lifelines.CoxPHFitter().fit(GASTRIC, "time", "event", formula="group")
    np.testing.assert_allclose(
        comparison.table["km"][:2], lifelines.KaplanMeierFitter().fit(rows["time"], rows["event"]).predict([200, 600])
    )
    curve = cox.predict_survival_function(rows.head(1)).iloc[:, 0]
    np.testing.assert_allclose(comparison.table["cox"][:2], [curve.loc[:t].iloc[-1] for t in (200, 600)], rtol=1e-4)
    test = proportional_hazard_test(cox, GASTRIC, time_transform="km")
    assert comparison.cox["schoenfeld_p"][0] == pytest.approx(test.p_value[0], rel=1e-3)
    _, beside_cox, ratio = comparison.plot()
    assert line(ratio, "Cox").get_ydata()[0] == pytest.approx(cox.hazard_ratios_.iloc[0], rel=1e-4)
    steps = next(item for item in beside_cox.lines if item.get_drawstyle() == "steps-post")
    assert steps.get_ydata()[100] == pytest.approx(curve.loc[: steps.get_xdata()[100]].iloc[-1], rel=1e-4)
    assert "not proportional" in " ".join(str(comparison).split())


def test_compare_with_covariates_and_with_one_sample(regression, patients, liver):
    cox = lifelines.CoxPHFitter().fit(patients, "time", "event", formula="sex + age + C(pt)")
    np.testing.assert_allclose(es.compare(regression).cox["hazard_ratio"], cox.hazard_ratios_, rtol=1e-3)
    (panel,) = es.compare(liver).plot()
    curve = line(panel, "Erlang mixture")
    assert curve.get_ydata()[20] == pytest.approx(liver.survival(curve.get_xdata()[20])["estimate"][0])
    assert es.compare(liver).cox.empty


def test_compare_with_intervals_and_with_a_risk_set_that_empties():
    late = GASTRIC.assign(entry=GASTRIC["time"] * np.where(GASTRIC["time"] < 50, 0, 0.5) + 50 * (GASTRIC["time"] > 100))
    comparison = es.compare(quick_fit(late, group="group", entry="entry"), [60])
    assert comparison.table["km"].min() < 0.7 and comparison.cox["schoenfeld_p"].isna().all()
    comparison = es.compare(
        quick_fit(GASTRIC.assign(u=GASTRIC["time"] + 30), event=None, group="group", time_upper="u"), [300]
    )
    assert comparison.table["km"].between(0.4, 0.9).all() and "does not take intervals" in str(comparison)


def test_the_fitter_stands_in_for_kaplan_meier():
    fitter = es.ErlangMixtureFitter(seed=1).fit(GASTRIC["time"], GASTRIC["event"], label="all")
    km = lifelines.KaplanMeierFitter().fit(GASTRIC["time"], GASTRIC["event"], label="all")
    for name in ("survival_function_", "confidence_interval_", "cumulative_density_"):
        ours, theirs = getattr(fitter, name), getattr(km, name)
        assert list(ours.columns) == list(theirs.columns) and ours.index.equals(theirs.index)
        np.testing.assert_allclose(ours, theirs, atol=0.09)
    assert fitter.event_table.equals(km.event_table)
    assert (
        fitter.predict(300)
        == fitter.survival_function_at_times([300]).iloc[0]
        == fitter.fit_.survival(300)["estimate"][0]
    )
    assert fitter.predict(fitter.median_survival_time_) == pytest.approx(0.5, abs=0.01)
    assert fitter.hazard_.iloc[5, 0] == pytest.approx(fitter.hazard_at_times(fitter.timeline[5]).iloc[0])
    ax = fitter.plot_survival_function(show_censors=True, color="red")
    add_at_risk_counts(fitter, km, ax=ax)
    assert line(ax, "all").get_color() == "red" and len(ax.figure.axes) == 2


def test_the_fitter_passes_entry_weights_and_timeline():
    columns = {"entry": GASTRIC["time"] / 50, "weights": 1 + GASTRIC.index % 2}
    fitter = es.ErlangMixtureFitter(alpha=0.2, seed=1).fit(
        GASTRIC["time"], GASTRIC["event"], timeline=[300, 100], **columns
    )
    fit = es.fit(GASTRIC.assign(**columns), entry="entry", weights="weights", seed=1)
    np.testing.assert_allclose(fitter.confidence_interval_, fit.survival([100, 300], level=0.8)[["lower", "upper"]])


@pytest.mark.parametrize(("kind", "start"), [("survival", 1), ("cumulative_hazard", 0), ("rmst", 0)])
def test_curves_are_drawn_from_their_start(regression, kind, start):
    assert regression.plot(kind).lines[0].get_xydata()[0].tolist() == [0, start]


def test_the_fitter_counts_those_at_risk_without_lifelines_plotting(monkeypatch):
    monkeypatch.delattr("lifelines.plotting.add_at_risk_counts")
    data = es.datasets.load_gastric()
    fitter = es.ErlangMixtureFitter(seed=1, power=1, scales=1).fit(data["time"], data["event"])
    ax = fitter.plot(at_risk_counts=True)
    table = ax.figure.axes[1]
    assert len(table.get_xticks()) > 3 and pyplot.gca() is ax
    for tick, text in zip(table.get_xticks(), table.get_xticklabels(), strict=True):
        ended = data["event"][data["time"] <= tick]
        assert list(map(int, text.get_text().split())) == [90 - len(ended), (ended == 0).sum(), ended.sum()]
