"""Forecasts, against sums of the fit's own curves and against simulation from them."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import erlangsurv as es
from erlangsurv._posterior.forecasts import moments
from erlangsurv._posterior.forecasts.counts import chance_of_at_most
from erlangsurv._posterior.forecasts.history import forecast_figure
from tests.support import quick_fit, quick_regress

SMOOTH = {"baseline": "smooth", "power": "auto", "scales": "auto"}


def trial(n, seed):
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame({"x": rng.normal(size=n), "arm": rng.choice(["a", "b"], n), "enrolled": rng.uniform(0, 3, n)})
    time, end = rng.exponential(3 * np.exp(-0.5 * rows["x"] + 0.5 * (rows["arm"] == "b"))), 3 - rows["enrolled"]
    return rows.assign(time=np.minimum(time, end), event=(time < end) * 1, cause=(time < end) * rng.integers(1, 3, n))


DATA = trial(120, 1)
OPEN = DATA.query("event == 0").reset_index(drop=True)
KINDS = {
    "groups": lambda: quick_fit(DATA, group="arm"),
    "regression": lambda: quick_regress(DATA, "arm + x", **SMOOTH),
    "linear DDP": lambda: quick_fit(DATA, covariates="arm + x"),
    "projected": lambda: quick_regress(DATA, "x", group="arm", **SMOOTH).project("a", wane=(1, 3)),
    "causes": lambda: quick_regress(DATA, "arm + x", event="cause", censored=0, **SMOOTH),
    "frailty": lambda: quick_regress(DATA.assign(ward=DATA.index % 6), "x", frailty="ward", **SMOOTH),
}


@pytest.fixture(scope="module")
def fit():
    return KINDS["regression"]()


def chances(fit, rows, further, quantity="survival", **options):
    """(draw, row, time), from one subject at a time."""
    each = [
        fit.draws(quantity, time + np.array(further), newdata=rows.iloc[[i, i]], given=[time, time], **options)
        for i, time in enumerate(rows["time"])
    ]
    values = np.stack([own[:, :, 0].reshape(-1, len(further)) for own in each], axis=1)
    return 1 - values if quantity == "survival" else values


@pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=pytest.mark.slow) for kind in KINDS if kind != "regression"] + ["regression"]
)
def test_the_forecast_sums_each_censored_subjects_chance(kind):
    fitted, rows = KINDS[kind](), DATA.assign(ward=DATA.index % 6).query("event == 0")
    each, table = chances(fitted, rows, [0.2, 2]), fitted.forecast([0.2, 2])
    assert list(table) == ["time", "estimate", "sd", "lower", "upper", "extrapolated"]
    assert_allclose(table["estimate"], each.sum(axis=1).mean(axis=0), rtol=2e-3)
    variance = (each * (1 - each)).sum(axis=1).mean(axis=0) + each.sum(axis=1).var(axis=0)
    assert_allclose(table["sd"], np.sqrt(variance), rtol=3e-3)
    assert_allclose(fitted.forecast([0.2, 2], newdata=rows, given="time")["estimate"], table["estimate"], rtol=1e-6)


@pytest.mark.slow
def test_intervals_are_those_of_simulated_events(fit):
    further, rng = np.append(0, np.geomspace(0.01, 12, 150)), np.random.default_rng(1)
    each = np.tile(chances(fit, OPEN, further), (50, 1, 1))
    counts = (rng.random((*each.shape[:2], 1)) < each).sum(axis=1)
    table = fit.forecast(further[[40, 80, 120]])
    simulated = np.quantile(counts[:, [40, 80, 120]], [0.025, 0.975], axis=0, method="inverted_cdf").T
    assert_allclose(table[["lower", "upper"]], simulated, atol=1)
    for row in fit.forecast(counts=[1, 10, 30]).itertuples():
        reached = np.interp([row.lower, row.estimate, row.upper], further, (counts >= row.count).mean(axis=0))
        shares = np.array([0.025, 0.5, 0.975])
        assert (
            np.abs(reached - shares) < 4 * np.sqrt(shares * (1 - shares) / len(counts)) + 0.02 * (row.count == 1)
        ).all()


@pytest.mark.parametrize("law", [stats.binom(12, 0.2), stats.binom(12, 0.95), stats.poisson(3), stats.nbinom(2, 0.3)])
def test_the_count_is_exact_for_like_subjects(law):
    counts = np.arange(13.0)
    mean, variance = (np.full((13, 1), moment) for moment in law.stats())
    assert_allclose(chance_of_at_most(counts, mean, variance, law.support()[1]), law.cdf(counts), atol=1e-5)


def test_late_joiners_and_dropout(fit):
    row, grid = OPEN[:1].drop(columns="time"), np.linspace(0, 1.5, 1501)
    seen = -np.diff(fit.survival(grid, newdata=row)["estimate"]) @ np.exp(-0.4 * (grid[1:] - 0.0005))
    table = fit.forecast([0.4, 2], newdata=pd.concat([row] * 10), given=-0.5, dropout=0.4)
    assert_allclose(table["estimate"], [0, 10 * seen], rtol=2e-3)
    assert table["upper"][0] == 0 and "10 who join later" in table.attrs["population"]
    until = fit.forecast(counts=[1, 10, 11], newdata=pd.concat([row] * 10), given=-0.5, dropout=0.4)
    assert 0.5 < until["lower"][0] < until["upper"][0] < np.inf and np.isinf(until["estimate"][1:]).all()


def test_subgroups_and_causes_add_up():
    fitted = KINDS["causes"]()
    parts = pd.concat([fitted.forecast(1, within="arm", cause=cause, dropout=0.1) for cause in fitted.causes])
    assert list(parts)[:3] == ["arm", "cause", "time"]
    assert parts["estimate"].sum() == pytest.approx(fitted.forecast(1, dropout=0.1)["estimate"][0], rel=2e-3)
    own = chances(fitted, OPEN[:5], [1], "incidence", cause=2).sum(axis=1).mean()
    assert fitted.forecast(1, newdata=OPEN[:5], given="time", cause=2)["estimate"][0] == pytest.approx(own, rel=2e-3)


def test_weights_and_split_rows_count_subjects():
    first = DATA.assign(id=DATA.index, entry=0.0, n=2)
    rows = pd.concat([first.assign(entry=first["time"] / 2), first.assign(time=first["time"] / 2, event=0, x=0.0)])
    fitted = quick_regress(rows, "x", entry="entry", id="id", weights="n", **SMOOTH)
    twice = fitted.forecast([0.5, 1], newdata=pd.concat([OPEN, OPEN]), given="time")
    pd.testing.assert_frame_equal(fitted.forecast([0.5, 1]), twice, check_flags=False)


def test_a_sample_of_many_subjects_stands_for_them_all(fit, monkeypatch):
    rows = trial(3000, 2)
    sampled = fit.forecast([0.1, 1], newdata=rows, given="time")
    monkeypatch.setattr(moments, "_SAMPLE", len(rows))
    whole = fit.forecast([0.1, 1], newdata=rows, given="time")
    for name in ("estimate", "sd", "upper"):
        assert (np.abs(sampled[name] - whole[name]) < 0.05 * whole["sd"] + (name == "upper")).all()


def test_what_rests_on_the_tail_is_marked(fit):
    assert fit.forecast([0.02, 5])["extrapolated"].tolist() == [False, True]
    assert fit.forecast(counts=[1, 70])["extrapolated"].tolist() == [False, True]


def test_recurrent_events_are_counted_with_their_frailty():
    rng, ids = np.random.default_rng(3), np.arange(60)
    ends = [np.append(np.sort(rng.uniform(0, 2, rng.poisson(2 * rng.gamma(2, 0.5)))), 2) for _ in ids]
    rows = pd.concat(
        pd.DataFrame({"id": i, "entry": np.append(0, end[:-1]), "time": end, "event": (end < 2) * 1})
        for i, end in zip(ids, ends, strict=True)
    )
    fitted = quick_fit(rows, entry="entry", id="id", recurrent=True, frailty="id", **SMOOTH)
    mean, variance = fitted.draws("mean_count", 1.5).ravel(), fitted.draws("frailty_variance").ravel()
    table = fitted.forecast(1.5, given=np.zeros(10))
    assert table["estimate"][0] == pytest.approx(10 * mean.mean(), rel=1e-6)
    assert table["sd"][0] ** 2 == pytest.approx(10 * (mean + variance * mean**2).mean() + 100 * mean.var(), rel=1e-6)
    own = fitted.mean_count(2.5, newdata={"id": ids}, given=2)["estimate"].sum()
    assert fitted.forecast(0.5)["estimate"][0] == pytest.approx(own, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("clock", ["forward", "reset"])
def test_with_states_deaths_come_from_each_subjects_own_state(clock):
    rng, n = np.random.default_rng(4), 80
    ill, end = rng.exponential(2, n), rng.uniform(1, 3, n)
    death = np.minimum(rng.exponential(5, n), ill + rng.exponential(1.5, n))
    last = np.minimum(death, end)
    wide = pd.DataFrame({"ti": np.minimum(ill, last), "ill": (ill < last) * 1, "td": last, "dead": (death < end) * 1})
    rows = es.illness_death(wide, illness=("ti", "ill"), death=("td", "dead"))
    fitted = quick_fit(rows, entry="entry", id="id", state="state", censored="censored", clock=clock, **SMOOTH)
    expected = 0.0
    for row in wide.query("dead == 0").itertuples():
        if row.ill and clock == "reset":
            hazard = fitted.draws("cumulative_hazard", row.td - row.ti + np.array([0, 1]), transition=("ill", "dead"))
            expected -= np.expm1(-np.diff(hazard)).mean()
        else:
            start = ["well", "ill"][row.ill]
            expected += fitted.draws("occupancy", row.td + 1, given=row.td, start=start, state="dead").mean()
    assert fitted.forecast(1)["estimate"][0] == pytest.approx(expected, rel=3e-3)
    ways = [fitted.forecast(1, transition=(state, "dead"))["estimate"][0] for state in ("well", "ill")]
    assert sum(ways) == pytest.approx(expected, rel=3e-3)


def test_the_count_so_far_is_dated_or_estimated(fit):
    dated, estimated = (forecast_figure(fit._result, 1, enrolled) for enrolled in (DATA["enrolled"], None))
    happened = (DATA["enrolled"] + DATA["time"] - 3)[DATA["event"] == 1].to_numpy()
    for figure, slack in ((dated, 0.01), (estimated, 2 * np.sqrt(happened.size / 4))):
        truth = (happened <= figure["past"]["time"].to_numpy()[:, None]).sum(axis=1)
        assert np.abs(figure["past"]["count"] - truth).max() < slack
        assert figure["future"]["estimate"][1] == pytest.approx(happened.size + fit.forecast(1)["estimate"][0])
    legend = fit.plot("forecast", Figure().subplots(), within="arm").get_legend()
    assert [text.get_text() for text in legend.texts][:3] == ["arm = a", "arm = b", "So far (dates estimated)"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": 1, "counts": 1}, "not both"),
        ({"counts": 1.5}, "whole numbers"),
        ({"times": -1}, "none negative"),
        ({"dropout": -1}, "at least 0"),
        ({"given": 1}, "each row of newdata"),
        ({"newdata": OPEN, "given": [1, 2]}, "2 times for"),
        ({"within": "site"}, "pass rows that have it with newdata="),
    ],
)
def test_mistakes_are_named(fit, options, message):
    with pytest.raises(es.DataError, match=message):
        fit.forecast(**options)


def test_a_time_column_that_is_not_used_gets_a_warning(fit):
    with pytest.warns(es.DataWarning, match="pass given='time'"):
        fit.forecast(1, newdata=OPEN)


def test_dates_beside_times_in_another_unit_get_a_warning(fit):
    with pytest.warns(es.DataWarning, match="not in days"):
        forecast_figure(fit._result, 1, pd.Timestamp("2020-01-01") + pd.to_timedelta(365 * DATA["enrolled"], "D"))
