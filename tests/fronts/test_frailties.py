"""Fits with a frailty: their curves, clusters and scores, against the formulas and against integrals."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import erlangsurv as es
from erlangsurv._posterior.frailties import Members
from erlangsurv._posterior.populations import population_of
from erlangsurv._posterior.protocols import Subjects
from tests.support import quick_fit, quick_regress, warnings_of

TIMES = np.array([0.5, 2.0])


def centres(count=12, size=15, seed=0):
    rng = np.random.default_rng(seed)
    frailty, centre = rng.gamma(1.0, 1.0, count), np.repeat(np.arange(count), size)
    x, arm = rng.normal(size=centre.size), np.arange(centre.size) % 2
    times = rng.exponential(size=centre.size) / (frailty[centre] * np.exp(0.5 * x - 0.7 * arm))
    rows = {"time": np.minimum(times, 3), "event": times < 3, "x": x, "arm": arm, "true": frailty[centre]}
    return pd.DataFrame(rows | {"centre": centre + 100})


DATA = centres()


@pytest.fixture(scope="module")
def fit():
    return quick_regress(DATA, "x + arm", frailty="centre", iterations=300)


def typical_hazard(fit, row, times):
    """(draw, time): one fitted row's cumulative hazard at a frailty of 1."""
    result = fit._result
    design = result.cohort.terms().design[[row]] if result.cohort.variables else np.zeros((1, 0))
    who = Subjects(result.data.group[[row]], design, np.ones(1), frailty=np.ones((1, 1)))
    return -population_of(result, who).lifetimes.log_survival(np.asarray(times, dtype=float))


def test_a_new_clusters_curve_is_the_gammas_laplace_transform(fit):
    v = fit.draws("frailty_variance").reshape(-1, 1)
    each = np.array([(1 + v * typical_hazard(fit, i, TIMES)) ** (-1 / v) for i in range(len(DATA))])
    for count in (2, 30):
        found = fit.draws("survival", TIMES, newdata=DATA[["x", "arm"]][:count]).reshape(-1, count, 2)
        np.testing.assert_allclose(found.transpose(1, 0, 2), each[:count], atol=3e-4)
    np.testing.assert_allclose(fit.draws("survival", TIMES).reshape(-1, 2), each.mean(axis=0), atol=1e-3)
    rates = fit.draws("hazard", np.linspace(0.5, 2, 301)).reshape(len(v), -1)
    drop = np.log(each[..., 0].mean(axis=0) / each[..., 1].mean(axis=0))
    np.testing.assert_allclose(integrate.trapezoid(rates, dx=0.005), drop, rtol=5e-3)


def test_frailties_follow_the_truth_and_their_gamma(fit):
    table, v = fit.frailties(), fit.draws("frailty_variance").ravel()
    assert table["cluster"].tolist() == list(range(100, 112)) and (table["n"] == 15).all()
    assert np.corrcoef(np.log(table["estimate"]), np.log(DATA["true"][::15]))[0, 1] > 0.85
    exposure = sum(typical_hazard(fit, i, [DATA["time"][i]])[:, 0] for i in range(15))
    mean = (1 / v + DATA["event"][:15].sum()) / (1 / v + exposure)
    assert table["estimate"][0] == pytest.approx(mean.mean(), abs=4 * table["sd"][0] / np.sqrt(v.size))


def test_newdata_may_name_a_cluster(fit):
    row, table = DATA[["x", "arm"]].iloc[0].to_dict(), fit.frailties()
    named = fit.draws("cumulative_hazard", TIMES, newdata=row | {"centre": [103, "103", 103.0, 7, None]})[:, :, :, 1]
    frailty = named[..., 0].ravel() / typical_hazard(fit, 0, TIMES)[:, 1]
    assert frailty.mean() == pytest.approx(table["estimate"][3], abs=5 * table["sd"][3] / np.sqrt(frailty.size))
    new = fit.draws("cumulative_hazard", TIMES, newdata=row)[..., 0, 1]
    for k, same in ((1, named[..., 0]), (2, named[..., 0]), (3, new), (4, new)):
        np.testing.assert_allclose(named[..., k], same)
    many, one = (fit.survival(1.0, newdata=rows)["estimate"][0] for rows in (DATA[:25], DATA[:1]))
    assert many == pytest.approx(one)


def test_a_fit_of_groups_names_clusters_too():
    fit = quick_fit(DATA, group="arm", frailty="centre")
    table = fit.survival(1.0, newdata={"arm": 1, "centre": list(range(100, 112))})
    assert fit.baseline == "smooth" and table["centre"].tolist() == list(range(100, 112))
    assert stats.spearmanr(table["estimate"], fit.frailties()["estimate"])[0] < -0.95
    with pytest.raises(es.DataError, match="needs rows with 'centre', 'arm'"):
        fit.survival(1.0, newdata={"centre": 100})


def test_a_cluster_with_intervals_and_late_entry_against_integrals():
    rows = DATA.assign(entry=0.2 * (DATA.index % 2), upper=np.where(DATA["event"], np.ceil(DATA["time"]), np.inf))
    rows = rows[rows["time"] > rows["entry"]].assign(time=lambda d: np.where(d["event"], d["upper"] - 1, d["time"]))
    rows = rows.assign(pair=np.arange(len(rows)) // 3).reset_index(drop=True)
    fit = quick_regress(rows, "x", event=None, time_upper="upper", entry="entry", frailty="pair", iterations=20)
    data, members = fit._result.fitted_data, Members(fit._result, np.arange(4))
    v, rng = fit.draws("frailty_variance").ravel()[0], np.random.default_rng(0)
    drawn = np.array([members.sample(rng)[0] for _ in range(400)])
    for c in range(4):
        bounds = ([data.entry[i], data.lower[i], data.last_seen[i]] for i in range(3 * c, 3 * c + 3))
        entry, lower, upper = np.array([typical_hazard(fit, 3 * c + i, t)[0] for i, t in enumerate(bounds)]).T

        def density(z, power=0, lower=lower, upper=upper):
            chances = np.exp(-z * lower) - np.exp(-z * upper) * (upper > lower)
            return z**power * chances.prod() * stats.gamma.pdf(z, 1 / v, scale=v)

        whole, first = (integrate.quad(density, 0, np.inf, args=(power,))[0] for power in (0, 1))
        expected = np.log(whole) + np.log1p(v * entry.sum()) / v
        assert members.log_likelihood()[0, c] == pytest.approx(expected, abs=2e-3)
        assert drawn[:, c].mean() == pytest.approx(first / whole, abs=4 * drawn[:, c].std() / 20)


@pytest.mark.filterwarnings("ignore::erlangsurv.FitWarning")
def test_loo_leaves_out_whole_clusters():
    rows = centres(60, 3)
    shared, without = quick_fit(rows, frailty="centre", iterations=400).loo(), quick_fit(rows, baseline="smooth").loo()
    assert shared.pointwise.size == 60 and without.elpd_loo < shared.elpd_loo < without.elpd_loo + 40


def test_the_output_says_whom_it_is_about_and_is_saved(fit, tmp_path):
    text = " ".join(str(fit).split())
    assert "within a cluster" in text and "among 12 clusters of 'centre'" in text
    assert fit.effects().attrs["ratios"] == "within a cluster" and "new cluster" in fit.survival(1).attrs["population"]
    v = np.median(fit.draws("frailty_variance"))
    pairs = np.random.default_rng(0).gamma(1 / v, v, (2, 100_000))
    said = float(text.split("typically has ")[1].split()[0])
    assert said == pytest.approx(np.median(pairs.max(axis=0) / pairs.min(axis=0)), rel=0.02)
    loaded = es.load(fit.save(tmp_path / "fit.erlangsurv"))
    assert str(loaded) == str(fit)
    pd.testing.assert_frame_equal(loaded.frailties(), fit.frailties())


def test_each_cause_has_its_own_frailties():
    rows = DATA.assign(event=np.where(DATA["event"], 1 + DATA.index % 3 // 2, 0))
    fit = quick_regress(rows, "x", censored=0, frailty="centre")
    assert fit.frailties()["cause"].tolist() == [1] * 12 + [2] * 12
    for newdata in (None, rows[:2]):
        total = fit.incidence(2, newdata=newdata)["estimate"].to_numpy().reshape(-1, 2).sum(axis=1)
        np.testing.assert_allclose(total + fit.survival(2, newdata=newdata)["estimate"], 1, atol=1e-6)
    mean = fit.incidence(2, newdata=rows[["x"]]).groupby("cause")["estimate"].mean()
    np.testing.assert_allclose(fit.incidence(2)["estimate"], mean, atol=2e-3)


@pytest.mark.parametrize(("centre", "reason"), [(0, "only 1 cluster"), (DATA.index, "more than one event")])
def test_a_caution_where_the_variance_cannot_be_seen(centre, reason):
    assert reason in warnings_of(es.fit, DATA.assign(centre=centre), frailty="centre", iterations=50)[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"baseline": "mixture"}, "frailty needs the smooth"), ({"cure": True}, "cure"), ({"covariates": "x"}, "regress")],
)
def test_models_without_frailties_refuse_them(options, message):
    with pytest.raises(es.DataError, match=message):
        es.fit(DATA, frailty="centre", **options)
