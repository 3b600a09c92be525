"""Whom an answer is about: `within`, `over`, a time for each row, and paths."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad

import erlangsurv as es
from benchmarks.forecasts import covered_for_whom
from tests.support import quick_fit, quick_regress, r_data, r_numbers

TIMES = [0.3, 1.0, 2.0]
TREATED, CONTROL = {"arm": 1}, {"arm": 0}
SMOOTH = {"baseline": "smooth", "power": "auto", "scales": "auto"}


def rate(rows):
    return 0.5 * np.exp(0.4 * rows["x"] - rows["arm"] * np.where(rows["sex"] == "f", 1.0, 0.0))


def trial(n, seed):
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame({"x": rng.normal(size=n), "sex": rng.choice(["f", "m"], n), "site": rng.choice([*"abc"], n)})
    rows["arm"] = (rng.random(n) < 1 / (1 + np.exp(-rows["x"]))) * 1
    time, end = rng.exponential(1 / rate(rows)), rng.uniform(1, 5, n)
    return rows.assign(time=np.minimum(time, end), event=(time < end) * 1, cause=(time < end) * rng.integers(1, 3, n))


DATA = trial(300, 1)
NEW = DATA.head(3)
PATH = pd.DataFrame({"entry": [0, 0.5], "time": [0.5, 3], "arm": [0, 1], "sex": "f", "x": 0.2})


@pytest.fixture(scope="module")
def fit():
    return quick_regress(DATA, "arm * sex + x", **SMOOTH)


@pytest.fixture(scope="module")
def causes():
    return quick_regress(DATA, "arm * sex + x", event="cause", censored=0, **SMOOTH)


@pytest.fixture(scope="module")
def groups():
    return quick_fit(DATA, group="sex", **SMOOTH)


def axes():
    return Figure().subplots()


@pytest.mark.parametrize("quantity", ["survival", "hazard", "rmst", "mean_residual_life"])
def test_over_the_datas_own_rows_is_the_default_draw_by_draw(fit, quantity):
    assert_allclose(fit.draws(quantity, TIMES, over=DATA[::-1]), fit.draws(quantity, TIMES), rtol=1e-10)


def test_over_reads_weights_and_each_subjects_first_row():
    first = DATA.assign(id=DATA.index, entry=0.0, n=DATA.index % 3 + 1)
    rows = pd.concat([first.assign(entry=first["time"] / 2, arm=1), first.assign(time=first["time"] / 2, event=0)])
    split = quick_regress(rows, "arm + x", entry="entry", id="id", weights="n", **SMOOTH)
    assert_allclose(split.draws("survival", TIMES, over=rows), split.draws("survival", TIMES), rtol=1e-10)


def test_a_subgroups_curve_is_the_mean_of_its_members_own(fit):
    own = fit.draws("survival", TIMES, newdata=DATA)
    means = [own[:, :, DATA["sex"] == sex].mean(axis=2) for sex in "fm"]
    assert_allclose(fit.draws("survival", TIMES, within="sex"), np.stack(means, axis=2), atol=1e-3)
    table = fit.survival(TIMES, within="sex")
    assert list(table)[:2] == ["sex", "time"] and table["sex"].tolist() == [*"fffmmm"]


def test_any_column_of_over_can_divide_it(fit):
    table = fit.quantile(0.3, over=DATA, within=["site", "arm"])
    alone = fit.quantile(0.3, over=DATA.query("site == 'b' and arm == 1"))
    assert len(table) == 6 and table.query("site == 'b' and arm == 1")["estimate"].item() == alone["estimate"].item()


def test_the_effect_on_the_treated(fit):
    treated = DATA.query("arm == 1")
    sides = [fit.draws("rmst", 2, newdata=treated.assign(arm=arm)).mean() for arm in (1, 0)]
    over = fit.contrast("rmst", 2, group=TREATED, reference=CONTROL, over=treated)
    within = fit.contrast("rmst", 2, group=TREATED, reference=CONTROL, within="arm")
    assert_allclose([over["estimate"][0], within["estimate"][1]], sides[0] - sides[1], atol=1e-3)
    assert over.attrs["population"].startswith(f"adjusted: averaged over the {len(treated)} subjects given")


@pytest.mark.slow
def test_each_group_is_set_within_each_subgroup_and_can_be_projected():
    armed = quick_regress(DATA, "arm * sex + x", group="arm", **SMOOTH).project(0)
    table = armed.survival([1, 9], within="sex")
    assert table[["group", "sex"]].drop_duplicates().to_numpy().tolist() == [[0, "f"], [0, "m"], [1, "f"], [1, "m"]]
    women = DATA.query("sex == 'f'")
    own = armed.survival([1, 9], newdata=women.assign(arm=1)).groupby("time")["estimate"].mean()
    assert_allclose(table["estimate"][4:6], own, atol=2e-3)
    assert_allclose(armed.survival([1, 9], over=women[::-1])["estimate"][2:], own, atol=2e-3)
    assert list(armed.survival(1, within="arm"))[:2] == ["arm", "time"]


def test_subgroups_of_causes_and_states(causes):
    incidence, occupancy = causes.incidence(1, within="sex"), causes.occupancy(1, within="sex")
    assert list(incidence)[:3] == ["sex", "cause", "time"]
    assert_allclose(incidence["estimate"], occupancy.query("state != 'event-free'")["estimate"], atol=1e-3)
    assert_allclose(causes.incidence(1, over=DATA.query("sex == 'm'"))["estimate"], incidence["estimate"][2:])
    assert causes.effects(within="sex").query("term == 'arm'")["cause"].tolist() == [1, 1, 2, 2]


def test_subgroups_and_paths_of_a_mean_count():
    first = DATA.assign(id=DATA.index, entry=0.0)
    rows = pd.concat([first, first.assign(entry=first["time"], time=first["time"] + 1, event=0)])
    counted = quick_regress(rows, "arm + sex + x", entry="entry", id="id", recurrent=True, **SMOOTH)
    own = counted.mean_count(1, newdata=DATA.query("sex == 'm'")[::10])["estimate"].mean()
    assert counted.mean_count(1, over=DATA.query("sex == 'm'")[::10])["estimate"][0] == pytest.approx(own, rel=2e-3)
    assert_allclose(
        counted.mean_count(1, within="sex")["estimate"], counted.mean_count(1, over=DATA, within="sex")["estimate"]
    )
    before, after = counted.mean_count([0.5, 2], newdata=PATH)["estimate"].to_numpy().reshape(2, 2)
    assert counted.mean_count(2, path=PATH)["estimate"][0] == pytest.approx(before[0] + after[1] - after[0])


def test_subgroups_of_a_fit_with_states():
    wide = DATA[:120].assign(end=DATA["time"] + 0.5 * DATA["x"] ** 2, dead=DATA.index[:120] % 2).drop(columns="cause")
    wide = wide.rename(columns={"time": "onset", "event": "ill"})
    rows = es.illness_death(wide, illness=("onset", "ill"), death=("end", "dead"))
    fitted = quick_regress(rows, "arm * sex", entry="entry", id="id", state="state", censored="censored", **SMOOTH)
    women = wide.query("sex == 'f'")
    own = fitted.time_in_state(1, newdata={"arm": [0, 1], "sex": "f"}, state="ill")["estimate"]
    mean = own[0] + women["arm"].mean() * (own[1] - own[0])
    assert fitted.time_in_state(1, within="sex", state="ill")["estimate"][0] == pytest.approx(mean)
    assert fitted.time_in_state(1, over=women, state="ill")["estimate"][0] == pytest.approx(mean)
    assert_allclose(fitted.effects(within="sex")["estimate"], fitted.effects().query("term == 'arm'")["estimate"])


def test_a_fit_without_its_rows_answers_for_rows_that_are_given(fit, tmp_path):
    bare = es.load(fit.save(tmp_path / "bare", rows=False))
    for ask in (
        lambda own: own.survival(TIMES, over=DATA, within="site"),
        lambda own: own.survival(TIMES, path=PATH),
        lambda own: own.forecast(1, newdata=NEW, given="time"),
    ):
        assert_allclose(ask(bare)["estimate"], ask(fit)["estimate"], rtol=1e-3)


def test_pooled_imputations_have_subgroups_and_forecasts():
    fits = [
        quick_regress(DATA.assign(x=DATA["x"] + k * (DATA.index < 30)), "arm * sex + x", seed=k + 1, **SMOOTH)
        for k in (0, 1)
    ]
    pooled = es.pool(fits)
    for ask in (
        lambda own: own.survival(1, within="sex"),
        lambda own: own.survival(1, over=NEW),
        lambda own: own.survival(1, path=PATH),
        lambda own: own.forecast(1),
    ):
        assert_allclose(ask(pooled)["estimate"], np.mean([ask(own)["estimate"] for own in fits], axis=0), rtol=5e-3)
    assert pooled.draws("hazard_ratio", term="arm", within="sex").shape[2:] == (2,)


def test_a_fit_of_groups_is_divided_by_its_groups_alone(groups):
    assert groups.survival(TIMES, within="sex").equals(groups.survival(TIMES).rename(columns={"group": "sex"}))


def test_subgroup_ratios_are_the_mean_of_the_members_log_ratios(fit):
    plain, within = (fit.effects(within=name).query("term == 'arm'") for name in (None, "sex"))
    assert_allclose(within["estimate"], plain["estimate"])
    share, each = (DATA["sex"] == "f").mean(), fit._result.effects_of("arm")
    overall = np.median(np.exp(share * each[0].mean + (1 - share) * each[1].mean))
    assert fit.effects(over=DATA)["estimate"][0] == pytest.approx(overall)
    assert_allclose(fit.hazard_ratio("arm", TIMES, within="sex")["upper"], fit.hazard_ratio("arm", TIMES)["upper"])
    gap = each[0].mean - each[1].mean
    assert within["prob_differ"].iloc[0] == pytest.approx((np.abs(gap - gap.mean()) < abs(gap.mean())).mean())
    assert fit.effects(within="sex").query("term == 'x'")["prob_differ"].isna().all()


def test_subgroups_that_the_model_makes_equal_get_a_warning(fit):
    with pytest.warns(es.FitWarning, match=r"same hazard ratio whatever 'sex' is.*x \* sex"):
        fit.hazard_ratio("x", TIMES, within="sex")


def test_the_subgroup_forest(fit):
    ax = fit.plot("effects", axes(), within="sex")
    assert [label.get_text().strip() for label in ax.get_yticklabels()] == ["arm: 1 vs 0", "sex = f", "sex = m"]
    counts = DATA.query("sex == 'f'").groupby("arm")["event"].agg(["sum", "size"]).to_numpy()
    texts = [text.get_text() for text in ax.texts]
    assert "{}/{} vs {}/{}".format(*counts[1], *counts[0]) in texts and "P(effects differ)" in texts


@pytest.mark.parametrize("count", [3, 30])
@pytest.mark.parametrize(("quantity", "points"), [("survival", TIMES), ("rmst", np.inf), ("quantile", 0.2)])
def test_each_row_has_its_own_given_time(fit, count, quantity, points):
    rows, ask = DATA.head(count), getattr(fit.project(tail="constant"), quantity)
    table = ask(points, newdata=rows, given="time")
    alone = pd.concat([ask(points, newdata=rows.iloc[[i]], given=rows["time"][i]) for i in range(3)])
    assert_allclose(table[["estimate", "lower"]][: len(alone)], alone[["estimate", "lower"]], rtol=2e-3)
    assert table.equals(ask(points, newdata=rows, given=rows["time"].to_numpy()))


def test_rows_of_a_fit_without_covariates_have_their_own_times_too(groups):
    table = groups.survival(4, newdata=DATA.head(40), given="time")
    alone = [groups.survival(4, given=row.time).set_index("group")["estimate"][row.sex] for row in NEW.itertuples()]
    assert_allclose(table["estimate"][:3], alone, rtol=1e-3)


@pytest.mark.parametrize("quantity", ["survival", "hazard", "rmst", "mean_residual_life"])
def test_a_path_that_never_changes_is_newdata_draw_by_draw(fit, quantity):
    steady = PATH.assign(arm=1)
    assert_array_equal(fit.draws(quantity, TIMES, path=steady), fit.draws(quantity, TIMES, newdata=steady[:1]))


def test_a_path_has_the_hazard_of_the_row_that_holds(fit):
    before, after = np.moveaxis(fit.draws("survival", [0.3, 0.5, 4], newdata=PATH), (2, 3), (0, 1))
    found = fit.draws("survival", [0.3, 4], path=PATH[::-1])[:, :, 0]
    assert_allclose(found, np.stack([before[0], before[1] * after[2] / after[1]], axis=-1))
    hazards = fit.draws("hazard", [0.5, 0.6], newdata=PATH)
    assert_allclose(fit.draws("hazard", [0.5, 0.6], path=PATH)[:, :, 0], hazards[:, :, [0, 1], [0, 1]])
    area = quad(lambda t: fit.draws("survival", t, path=PATH).mean(), 0, 2, points=[0.5], epsabs=1e-4)[0]
    assert fit.rmst(2, path=PATH)["estimate"][0] == pytest.approx(area, rel=1e-4)
    assert fit.survival([2, 40], path=PATH)["extrapolated"].tolist() == [False, True]


def test_several_paths_and_their_contrasts(fit, causes):
    paths = pd.concat([PATH.assign(id="never", arm=0), PATH.assign(id="late"), PATH[1:].assign(id="joins")])
    table = fit.survival(2, path=paths).set_index("id")["estimate"]
    assert table["joins"] == fit.survival(2, newdata=PATH[1:], given=0.5)["estimate"][0]
    assert fit.contrast("survival", 2, path=paths[:4])["estimate"][0] == pytest.approx(table["late"] - table["never"])
    men = fit.survival(2, path=PATH.assign(sex="m"))["estimate"][0]
    by_sex = fit.contrast("survival", 2, path=PATH, group={"sex": "m"}, reference={"sex": "f"})
    assert by_sex["estimate"][0] == pytest.approx(men - table["late"])
    total = causes.incidence(2, path=PATH)["estimate"].sum() + causes.survival(2, path=PATH)["estimate"][0]
    assert total == pytest.approx(1)


def test_a_path_keeps_one_unknown_frailty():
    frail = quick_regress(DATA.assign(ward=DATA.index % 15), "arm * sex + x", frailty="ward", **SMOOTH)
    variance = frail.draws("frailty_variance")[..., None, None]
    typical = (frail.draws("survival", [0.5, 2], newdata=PATH) ** -variance - 1) / variance
    total = typical[..., :1, :1] + np.diff(typical[..., 1:, :])
    assert_allclose(frail.draws("survival", 2, path=PATH), (1 + variance * total) ** (-1 / variance), rtol=1e-6)
    slope = np.diff(frail.draws("cumulative_hazard", [1, 1.001], path=PATH)) / 0.001
    assert_allclose(frail.draws("hazard", 1.0005, path=PATH), slope, rtol=0.02)


@pytest.mark.parametrize(
    ("kind", "options", "entries"),
    [
        ("survival", {"within": "sex", "overlay": True, "at_risk": True}, ["sex = f", "sex = m", "Kaplan-Meier"]),
        ("hazard", {"path": pd.concat([PATH.assign(id=1), PATH.assign(id=2)])}, ["id = 1", "id = 2"]),
        ("survival", {"newdata": PATH, "given": [0, 1]}, ["arm = 0, given = 0", "arm = 1, given = 1"]),
        ("hazard_ratio", {"within": "sex", "group": TREATED, "reference": CONTROL}, ["sex = f", "sex = m"]),
        ("difference", {"within": "sex", "group": TREATED, "reference": CONTROL}, ["sex = f", "sex = m"]),
    ],
)
def test_plots_name_whom_they_show(fit, kind, options, entries):
    assert [text.get_text() for text in fit.plot(kind, axes(), **options).get_legend().texts] == entries


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"within": "sx"}, "no variable 'sx'. Did you mean 'sex'"),
        ({"within": "x"}, "300 values, too many"),
        ({"within": 1}, "name of a column"),
        ({"within": "sex", "newdata": NEW}, "newdata or within, not both"),
        ({"over": DATA.drop(columns="x")}, "no column 'x'"),
        ({"over": DATA.assign(site=None), "within": "site"}, "missing values"),
        ({"given": [1, 2]}, "single time, unless"),
        ({"given": [1, 2], "newdata": NEW}, "2 times for 3 rows"),
        ({"given": "x", "newdata": DATA}, "negative times"),
        ({"path": PATH.assign(entry=[0, 0.7])}, "gaps or overlaps in row 1"),
        ({"path": PATH.drop(columns="entry")}, "no column 'entry'"),
        ({"path": PATH.assign(time=[0.5, 0.4])}, "entry at or after exit"),
    ],
)
def test_mistakes_are_named(fit, options, message):
    with pytest.raises(es.DataError, match=message):
        fit.survival(1, **options)


def test_a_population_outside_the_data_gets_a_warning(fit):
    with pytest.warns(es.DataWarning, match="'x' lies outside the fitted range"):
        fit.survival(1, over=DATA.assign(x=DATA["x"] + 3))


@pytest.mark.slow
def test_intervals_cover_a_simulated_truth():
    covered = pd.DataFrame([covered_for_whom(seed, draws=100) for seed in range(25)])
    # Each fit has several intervals of each kind. The allowance is twice the standard error over the fits.
    assert (covered.mean() + 2 * covered.sem() >= 0.92).all() and covered.mean().mean() >= 0.92


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sex", "node4"])
def test_colon_subgroups_agree_with_coxph(name):
    colon = r_data("colon").query("etype == 2")
    fitted = es.regress(colon, f"rx * {name} + age", event="status", seed=1, progress=False)
    ours = np.log(fitted.effects(within=name).query("term == 'rx'")["estimate"].to_numpy())
    cox = f"coxph(Surv(time, status) ~ factor({name}) / rx + age, colon, subset = etype == 2)"
    theirs, errors = r_numbers(f"summary({cox})$coefficients[3:6, c(1, 3)]").reshape(2, 4)
    assert (np.abs(ours - theirs) < errors / 2).all()


@pytest.mark.slow
def test_a_transplant_at_day_100_follows_survfit():
    heart, times = r_data("heart"), [50, 100, 200, 400, 800]
    fitted = es.regress(heart, "transplant + age", time="stop", entry="start", id="id", seed=1, progress=False)
    path = pd.DataFrame({"start": [0, 100], "stop": [100, 1000], "transplant": ["0", "1"], "age": 0.0})
    theirs, errors = r_numbers(
        """cox <- coxph(Surv(start, stop, event) ~ transplant + age, heart)
        path <- data.frame(start = c(0, 100), stop = c(100, 1000), event = 0, transplant = factor(0:1), age = 0, id = 1)
        found <- summary(survfit(cox, path, id = id), c(50, 100, 200, 400, 800))
        c(found$surv, found$std.err)"""
    ).reshape(2, -1)
    assert (np.abs(fitted.survival(times, path=path)["estimate"] - theirs) < errors).all()
