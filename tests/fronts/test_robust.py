"""Robust intervals and recurrent events, against coxph and against what is known without a model."""

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from tests import cluster_cases, cluster_truth
from tests.support import fact, quick_fit, quick_regress, r_data, r_numbers, slow_but_for, warnings_of

ROWS = cluster_truth.population_rows(np.full(100, 2), 0.5, np.random.default_rng(0))
LAYOUT = {"entry": "entry", "id": "id", "censored": "none", "recurrent": "flare"}
FLARES = cluster_truth.recurrent_rows(200, 0.7, 0.2, np.random.default_rng(0))
PLAIN = {"varying": False, "smooth": False, "iterations": 1000}


@pytest.mark.parametrize(
    "name", slow_but_for(["kidney, frailty", "cgd, robust", "rotterdam, weighted"], cluster_cases.CASES)
)
def test_against_coxph(name):
    case = cluster_cases.CASES[name]
    (estimates, errors), fit = case.by_coxph(), case.fit(case.rows(), varying=False, smooth=False)
    logs = cluster_cases.log_ratios(fit)
    assert fit.converged and (np.abs(logs.mean(axis=0) - estimates) < 0.5 * errors).all()
    np.testing.assert_allclose(logs.std(axis=0), errors, rtol=0.15)


def test_robust_curves_lie_where_the_plain_ones_do_on_a_rough_baseline():
    eyes, options = r_data("retinopathy"), {"group": "trt", "baseline": "smooth", "iterations": 1000}
    plain, robust = (
        quick_fit(eyes, "futime", "status", cluster=cluster, **options).survival([20, 40, 60])
        for cluster in (None, "id")
    )
    assert (np.abs(robust["estimate"] - plain["estimate"]) < 0.3 * plain["sd"]).all()


def test_copies_of_a_row_in_one_cluster_add_nothing():
    rows = ROWS.assign(row=ROWS.index)
    once, four = (quick_regress(data, "x", cluster="row", **PLAIN) for data in (rows, pd.concat([rows] * 4)))
    first, second = (cluster_cases.log_ratios(fit).std() for fit in (once, four))
    assert second == pytest.approx(first, rel=0.1)
    np.testing.assert_allclose(four.survival([1, 3])["sd"], once.survival([1, 3])["sd"], rtol=0.12)


def test_many_clusters_are_summed_without_changing_the_variance():
    rows = cluster_truth.population_rows(np.ones(2500, dtype=int), 0.0, np.random.default_rng(1))
    alone = quick_regress(rows, "x + arm", baseline="smooth", **PLAIN)
    twice = quick_regress(pd.concat([rows] * 2), "x + arm", cluster="centre", **PLAIN)
    np.testing.assert_allclose(*(cluster_cases.log_ratios(fit).std(axis=0) for fit in (twice, alone)), rtol=0.12)


def test_sampling_weights_have_no_scale(tmp_path):
    weight = 0.2 + ROWS.index % 5
    small, large = (quick_regress(ROWS.assign(w=weight * k), "x", sampling_weights="w") for k in (1, 1000))
    np.testing.assert_array_equal(small.draws("survival", 2), large.draws("survival", 2))
    assert fact(small, "n") == [200] and fact(small, "events") == [ROWS["event"].sum()]
    assert "for the population" in str(small) and str(es.load(small.save(tmp_path / "fit"))) == str(small)


def test_a_level_without_events_keeps_a_wide_interval():
    rows = ROWS.assign(rare=(ROWS.index % 10 == 0) & ~ROWS["event"] | (ROWS.index % 2 == 0) & ~ROWS["event"])
    robust, plain = (
        quick_regress(rows, "rare", **PLAIN, **how) for how in ({"cluster": "centre"}, {"baseline": "smooth"})
    )
    assert cluster_cases.log_ratios(robust).std() > 0.6 * cluster_cases.log_ratios(plain).std()


@pytest.mark.parametrize(
    ("centre", "arm", "caution"),
    [(0, 0, "only 1 cluster"), (ROWS.index % 4, 0, "only 4 clusters"), (ROWS.index // 10, 20, "arm = 1 is in only 2")],
)
def test_few_clusters_get_a_caution(centre, arm, caution):
    rows = ROWS.assign(centre=centre, arm=(ROWS.index < arm) * 1 if arm else ROWS["arm"])
    fit, said = warnings_of(es.regress, rows, "x + arm", cluster="centre")
    assert caution in said and (cluster_cases.log_ratios(fit).std(axis=0) > 0.05).all()


def test_fine_and_grays_rows():
    rows = """d <- transform(mgus2, etime = ifelse(pstat == 1, ptime, futime),
    how = factor(ifelse(pstat == 1, 1, 2 * death), 0:2))[1:500, ]
    g <- finegray(Surv(etime, how) ~ ., d, etype = 2);"""
    columns = r_numbers(rows + "data.matrix(g[c('id', 'age', 'fgstart', 'fgstop', 'fgstatus', 'fgwt')])").reshape(6, -1)
    data = pd.DataFrame(dict(zip(["id", "age", "entry", "time", "event", "w"], columns, strict=True)))
    cox = "f <- coxph(Surv(fgstart, fgstop, fgstatus) ~ age, g, weights = fgwt, id = id); c(coef(f), sqrt(vcov(f)))"
    (estimate, error), fit = (
        r_numbers(rows + cox),
        quick_regress(data, "age", entry="entry", id="id", sampling_weights="w", **PLAIN),
    )
    logs = cluster_cases.log_ratios(fit)
    assert logs.mean() == pytest.approx(estimate, abs=0.5 * error) and logs.std() == pytest.approx(error, rel=0.15)


@pytest.mark.parametrize(
    ("name", "columns"), [("cgd", ("tstart", "tstop", "status")), ("bladder2", ("start", "stop", "event"))]
)
def test_the_mean_count_is_nelson_aalens_with_its_robust_error(name, columns):
    data, (entry, time, event) = r_data(name), columns
    at = tuple(data[time].quantile([0.2, 0.4, 0.6, 0.7, 0.8]).round())
    curve = f"summary(survfit(Surv({', '.join(columns)}) ~ 1, {name}, id = id, robust = TRUE), times = c{at})"
    count, error = r_numbers(f"s <- {curve}; c(s$cumhaz, s$std.chaz)").reshape(2, -1)
    fit = quick_fit(data, time, event, entry=entry, id="id", recurrent=True, iterations=1000)
    found = fit.mean_count(at)
    # The steps wander about any smooth curve, so the gaps are judged together.
    assert np.sqrt((((found["estimate"] - count) / error) ** 2).mean()) < 0.6
    assert (found["sd"] / error).mean() == pytest.approx(1, abs=0.2)
    for refused in (fit.survival, fit.quantile, fit.check, lambda: fit.sample(1), lambda: fit.transitions(1, 2)):
        with pytest.raises(es.DataError, match="these events repeat"):
            refused()


@pytest.fixture(scope="module")
def flares():
    return quick_regress(FLARES, group="arm", **LAYOUT, iterations=400)


def test_death_stops_the_count(flares):
    table, true = flares.mean_count(3.0), cluster_truth.true_mean_count(np.arange(2), 0.2, 3.0)
    assert (np.abs(table["estimate"] - true) < 3 * table["sd"]).all()
    assert (table["estimate"] < 0.9 * flares.cumulative_hazard(3.0, cause="flare")["estimate"]).all()
    alive = flares.survival(3.0)
    assert (np.abs(alive["estimate"] - np.exp(-0.6 * np.exp(np.arange(2) / 2))) < 3 * alive["sd"]).all()
    assert flares.incidence(3.0)["cause"].tolist() == ["death"] * 2
    assert flares.contrast("mean_count", 3.0)["estimate"][0] == pytest.approx(np.diff(table["estimate"])[0])
    assert "rate ratio" in str(flares) and "Ghosh-Lin" in str(flares)


def test_without_censoring_ghosh_and_lins_estimate_is_the_plain_mean():
    rows = FLARES[FLARES["entry"] < 1.9].assign(event=lambda d: d["event"].where(d["time"] < 1.9, "none"))
    rows = rows.assign(time=rows["time"].clip(upper=1.9))
    note = quick_fit(rows, **LAYOUT).summary().query("quantity == 'mean count of flare'")["note"].item()
    assert float(note.split()[-1]) == pytest.approx((rows["event"] == "flare").sum() / 200, rel=1e-3)


@pytest.mark.parametrize("how", [{}, {"frailty": "id"}])
def test_an_averaged_count_is_the_mean_of_the_subjects_own(how):
    rows = FLARES.assign(x=FLARES["id"] % 5 + FLARES.groupby("id")["id"].transform("size").clip(upper=4))
    fit, first = quick_regress(rows, "x + arm", **LAYOUT, **how, iterations=20), rows.drop_duplicates("id")
    kinds = first.groupby(["x", "arm"], as_index=False).size()
    own = fit.draws("mean_count", [1, 3], newdata=kinds)
    np.testing.assert_allclose(fit.draws("mean_count", [1, 3])[:, :, 0], np.average(own, 2, kinds["size"]), rtol=4e-3)


def test_counts_in_whole_periods_keep_their_mean():
    rng = np.random.default_rng(0)
    counts = rng.poisson(0.8, (150, 4))
    rows = [(i, t + (k > 0), t + 1, n > 0) for (i, t), n in np.ndenumerate(counts) for k in range(max(n, 1))]
    data = pd.DataFrame(rows, columns=["id", "entry", "time", "event"])
    fit = quick_fit(data, entry="entry", id="id", recurrent=True, iterations=400)
    assert fit.resolution == 1
    np.testing.assert_allclose(
        fit.mean_count([2, 4])["estimate"], counts.cumsum(axis=1).mean(axis=0)[[1, 3]], rtol=0.04
    )


def test_causes_share_their_clusters_draws():
    """Two kinds of event that always come together have one rate, so their draws must agree."""
    once = FLARES.assign(event=FLARES["event"].replace("death", "none"))
    twin = once[once["event"] == "flare"].assign(entry=lambda d: d["time"], event="twin")
    fit = quick_fit(pd.concat([once, twin]), **LAYOUT | {"recurrent": True}, iterations=300)
    first, second = (fit.draws("mean_count", 3.0, cause=cause).ravel() for cause in fit.causes)
    assert np.corrcoef(first, second)[0, 1] > 0.9
    np.testing.assert_allclose(fit.draws("mean_count", 3.0).ravel(), first + second)
