"""A pooled fit's draws must be exactly those of its fits, each with its own covariates."""

import pickle

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from tests.support import quick_fit, quick_regress

TIMES = [0.3, 1.0, 5.0]
NEW = pd.DataFrame({"age": np.linspace(45, 75, 24), "arm": ["a", "b"] * 12, "site": ["x", "x", "y"] * 8})


def imputations(count=3, n=90):
    """They differ on purpose in their means and spreads, and so in their knots and standardisation."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"age": rng.normal(60, 10, n), "arm": rng.choice(["a", "b"], n), "site": ["x", "y"] * (n // 2)})
    time = rng.exponential(np.exp(-0.05 * (rows["age"] - 60)))
    rows = rows.assign(time=np.minimum(time, 2), event=time < 2, gap=np.arange(n) % 3 == 0)
    rows["cause"] = rows["event"] * rng.integers(1, 3, n)
    return [
        rows.assign(
            age=rows["age"].mask(rows["gap"], rng.normal(50 + 10 * k, 5 + 3 * k, n)),
            arm=rows["arm"].mask(rows["gap"], rng.choice(["a", "b"], n)),
        )
        for k in range(count)
    ]


def smooth(rows, formula="age + arm", **options):
    return quick_regress(rows, formula, **{"baseline": "smooth", "iterations": 20} | options)


def assert_joined(pooled, fits, *args, **options):
    each = [fit.draws(*args, **options) for fit in fits]
    np.testing.assert_allclose(pooled.draws(*args, **options), np.concatenate(each), rtol=1e-6, atol=1e-9)


@pytest.fixture(scope="module")
def fits():
    return [smooth(rows, "bs(age, df=4) + arm", group="arm", strata="site") for rows in imputations()]


@pytest.fixture(scope="module")
def pooled(fits):
    return es.pool(fits)


@pytest.mark.parametrize("newdata", [None, NEW[:2], NEW], ids=["averaged", "few rows", "many rows"])
@pytest.mark.parametrize("name", ["survival", "hazard", "rmst"])
def test_each_draw_has_its_own_imputations_covariates(pooled, fits, name, newdata):
    assert_joined(pooled, fits, name, TIMES, newdata=newdata)


@pytest.mark.filterwarnings("ignore:The model gives")
@pytest.mark.parametrize("whom", [{"within": "arm"}, {"within": "site"}, {"over": NEW[8:16]}])
def test_a_subgroup_has_each_imputations_own_members(pooled, fits, whom):
    assert_joined(pooled, fits, "survival", TIMES, **whom)
    assert_joined(pooled, fits, "hazard_ratio", term="arm", **whom)


def test_a_path_and_a_forecast_are_joined(pooled, fits):
    assert_joined(pooled, fits, "survival", TIMES, path=NEW[:2].assign(entry=[0, 0.5], time=[0.5, 9]))
    each = [fit.forecast([0.5])["estimate"] for fit in fits]
    np.testing.assert_allclose(pooled.forecast([0.5])["estimate"], np.mean(each, axis=0), rtol=0.02)
    with pytest.raises(es.DataError, match="was imputed"):
        pooled.forecast([0.5], within="arm")


def test_quantiles_contrasts_and_projections_are_joined(pooled, fits):
    assert_joined(pooled, fits, "quantile", [0.3], newdata=NEW[:1])
    pair = {"group": {"age": 70}, "reference": {"age": 50}}
    each = [fit.contrast("survival", 1, **pair)["estimate"] for fit in fits]
    np.testing.assert_allclose(pooled.contrast("survival", 1, **pair)["estimate"], np.mean(each, axis=0))
    projected = [fit.project("a", (3, 4), tail="constant") for fit in (pooled, *fits)]
    assert_joined(pickle.loads(pickle.dumps(projected[0])), projected[1:], "survival", TIMES, newdata=NEW[:2])


def test_effects_make_one_comparison_in_every_imputation(pooled, fits):
    assert_joined(pooled, fits, "hazard_ratio", term="arm")
    values = imputations()[0]["age"].quantile([0.25, 0.75], interpolation="lower").to_numpy()
    straight = es.pool(smooth(rows, "bs(age, df=4)", varying=False) for rows in imputations())
    low, high = straight._result.cohort.quartiles("age")[::2]
    assert low == pytest.approx(values[0], abs=1) and high == pytest.approx(values[1], abs=1)
    hazards = straight.draws("hazard", 1, newdata={"age": [low, high]})[..., 0]
    ratios = (hazards[..., 1] / hazards[..., 0]) ** (1 / (high - low))
    np.testing.assert_allclose(straight.draws("hazard_ratio")[..., 0], ratios, rtol=1e-6)


def test_it_saves_prints_checks_and_plots(pooled, fits, tmp_path):
    assert_joined(es.load(pooled.save(tmp_path / "fit")), fits, "survival", TIMES)
    assert_joined(es.load(pooled.save(tmp_path / "fit", rows=False)), fits, "survival", TIMES, newdata=NEW)
    assert "pooled over 3 imputations" in str(pooled) and len(pooled.sample(50, 1)) == 100 and len(pooled.check())
    np.testing.assert_allclose(pooled.residuals(), np.mean([fit.residuals() for fit in fits], axis=0), atol=1e-9)
    assert pooled.plot("effects").figure and len(pooled.plot("effect", term="age")) == 2


def test_a_few_draws_keep_their_imputation(pooled):
    result, chosen = pooled._result, np.array([119, 0, 3, 90])
    who = result.cohort.choose("b")
    expected = result.model.lifetimes(who).log_survival(np.ones(1))[chosen]
    np.testing.assert_allclose(result.model.take(chosen).lifetimes(who).log_survival(np.ones(1)), expected)


def test_a_longer_run_counts_no_more():
    rows = imputations(2)
    short, long = smooth(rows[0]), smooth(rows[1], iterations=60, chains=3)
    draws = es.pool([short, long]).draws("level")
    assert np.array_equal(draws, np.concatenate([short.draws("level"), long.draws("level")[:2, ::3]]))


def test_groups_may_be_imputed(tmp_path):
    fits = [quick_fit(rows, group="arm", baseline="smooth", iterations=20) for rows in imputations()]
    pooled = es.load(es.pool(fits).save(tmp_path / "fit"))
    assert_joined(pooled, fits, "survival", TIMES)
    each = [fit.to_arviz().log_likelihood["event_time"] for fit in (pooled, *fits)]
    np.testing.assert_allclose(each[0], np.concatenate(each[1:]))


def test_causes_are_pooled():
    fits = [smooth(rows, event="cause", censored=0) for rows in imputations()]
    for newdata in (None, NEW):
        assert_joined(es.pool(fits), fits, "incidence", TIMES, cause=2, newdata=newdata)
    assert_joined(es.pool(fits), fits, "hazard_ratio", term="arm")


def test_states_are_pooled():
    def stays(rows):
        ill = (rows.index % 2 == 0) & (rows["time"] > 0.1)
        rows = rows.assign(ill=ill, onset=rows["time"].mask(ill, rows["time"] / 2))
        return es.illness_death(rows, illness=("onset", "ill"), death=("time", "event"))

    fits = [smooth(stays(rows), state="state", id="id", entry="entry", censored="censored") for rows in imputations(2)]
    assert_joined(es.pool(fits), fits, "occupancy", TIMES)
    assert_joined(es.pool(fits), fits, "survival", TIMES, newdata=NEW[:1])


def test_frailties_are_pooled():
    fits = [smooth(rows.assign(centre=rows.index // 9), frailty="centre") for rows in imputations(2)]
    pooled = es.pool(fits)
    assert_joined(pooled, fits, "survival", TIMES)
    each = [fit.frailties() for fit in fits]
    error = np.abs(pooled.frailties()["estimate"] - np.mean([own["estimate"] for own in each], axis=0))
    assert (error < 0.3 * each[0]["sd"]).all()
    assert len(pooled.survival(1, newdata=NEW[:1].assign(centre=3))) == 1


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda rows: rows[1:], {}, "number of rows"),
        (lambda rows: rows.assign(time=rows["time"] * 2), {}, "outcomes"),
        (lambda rows: rows[::-1], {}, "outcomes"),
        (lambda rows: rows, {"formula": "age"}, "their model"),
        (lambda rows: rows, {"varying": False}, "their terms"),
        (lambda rows: rows, {"tail": "constant"}, "tail"),
        (lambda rows: rows, {"effect_prior": {"arm": (0, 1)}}, "effect_prior"),
        (lambda rows: rows.assign(arm=rows["arm"].str.upper()), {}, "levels of 'arm'"),
    ],
)
def test_other_models_and_outcomes_are_refused(change, options, message):
    first, second = imputations(2)
    with pytest.raises(es.DataError, match=f"Fits 1 and 2 cannot be pooled.*{message}"):
        es.pool([smooth(first), smooth(change(second), **options)])


def test_only_several_plain_fits_are_pooled(fits, pooled):
    for given in (fits[0], fits[:1], [fits[0], None]):
        with pytest.raises(es.DataError, match="a list of 2"):
            es.pool(given)
    with pytest.raises(es.DataError, match="already pooled"):
        es.pool([pooled, fits[0]])
    with pytest.warns(es.DataWarning, match="the same values"):
        es.pool([fits[0], fits[0]])
