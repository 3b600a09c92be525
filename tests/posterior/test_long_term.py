"""Past the follow-up: the tail, cure, registries, life tables, and what cost-effectiveness models need."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import simpson

import erlangsurv as es
from erlangsurv._fronts import cli
from tests.support import ROOT, quick_fit, quick_regress, shared_file, slow_but_for, warnings_of

MODELS = pytest.mark.parametrize("function", [es.fit, es.regress], ids=["groups", "regression"])
ONE_QUICK_MODEL = pytest.mark.parametrize("function", slow_but_for([es.fit], [es.fit, es.regress]))


def trial(n=400, end=4.0, cured=0.0, background=0.0, seed=1):
    """Hazards of 0.3 in arm a and 0.15 in arm b, among the uncured."""
    rng = np.random.default_rng(seed)
    times = np.where(rng.random(n) < cured, np.inf, rng.exponential(size=n) / np.tile([0.3, 0.15], n // 2))
    times = np.minimum(times, rng.exponential(size=n) / (background + 1e-12))
    return pd.DataFrame({"time": np.minimum(times, end), "event": times < end, "arm": ["a", "b"] * (n // 2)})


def within(table, truth, errors=3):
    return (np.abs(table["estimate"] - truth) < errors * table["sd"]).all()


@pytest.fixture(scope="module")
def fit():
    return quick_fit(trial(), group="arm", iterations=1000, draws=200)


def test_the_tail_changes_nothing_within_the_data_and_joins_without_a_jump(fit):
    paper = quick_fit(trial(), group="arm", iterations=1000, draws=200, tail="mixture")
    assert (fit.tail, paper.tail) == ("trend", "mixture")
    for name in ("survival", "hazard", "rmst"):
        np.testing.assert_array_equal(fit.draws(name, [1, 4]), paper.draws(name, [1, 4]))
    np.testing.assert_allclose(fit.draws("hazard", 4 + 1e-9), fit.draws("hazard", 4), rtol=1e-6)
    table = fit.survival(12)
    assert table["lower"].lt(np.exp([-3.6, -1.8])).all() and table["upper"].gt(np.exp([-3.6, -1.8])).all()
    assert table["extrapolated"].all() and "Past the data, the hazard goes on" in str(fit)


def test_the_tails_hazard_survival_and_mean_agree(fit):
    times = np.geomspace(4, 2000, 4001)
    hazard, total, survival = (fit.draws(name, times)[0, :20] for name in ("hazard", "cumulative_hazard", "survival"))
    np.testing.assert_allclose(simpson(hazard, x=times), total[..., -1] - total[..., 0], rtol=1e-5)
    area = np.diff(fit.draws("rmst", [4, np.inf])[0, :20])[..., 0]
    np.testing.assert_allclose(area, simpson(survival, x=times), rtol=1e-4)


def test_the_papers_tail_stays_where_it_was_asked_for():
    assert quick_fit(trial(40), prior=es.Prior(support=(8, 20))).tail == "mixture"
    assert quick_fit(trial(40), sampler="urn").tail == "mixture"
    assert es.load(ROOT / "tests" / "saved" / "v1-groups.erlangsurv").tail == "mixture"


def test_discounting(fit):
    times = np.linspace(0, 20, 2001)
    area = simpson(fit.draws("survival", times) * np.exp(-0.035 * times), x=times)
    np.testing.assert_allclose(fit.draws("rmst", 20, discount=0.035)[..., 0], area, rtol=1e-5)
    assert fit.contrast("rmst", 20, discount=0.035)["estimate"].item() == pytest.approx(np.diff(area).mean(), 1e-4)


def test_a_projection_keeps_the_late_ratio_and_lets_it_wane(fit):
    def log_ratios(projected, times):
        return np.diff(np.log(projected.draws("hazard", times)), axis=2)[:, :, 0]

    late = np.diff(np.log(np.diff(fit.draws("cumulative_hazard", [2, 4]))), axis=2)[:, :, 0]
    np.testing.assert_allclose(log_ratios(fit.project("a"), [5, 30]), late * [1, 1], atol=1e-9)
    waning = fit.project("a", wane=(6, 10))
    np.testing.assert_allclose(log_ratios(waning, [5, 6, 9, 10, 30]), late * [1, 1, 0.25, 0, 0], atol=1e-9)
    np.testing.assert_allclose(waning.draws("survival", 3), fit.draws("survival", 3))
    np.testing.assert_allclose(waning.draws("survival", 30)[:, :, 0], fit.draws("survival", 30)[:, :, 0])


def test_transitions_multiply_to_survival_with_a_short_last_cycle(fit):
    table = fit.transitions(3, 10, draws=400)
    assert table.columns.tolist() == ["draw", "group", "time", "survival", "probability"]
    assert table["time"][:5].tolist() == [3, 6, 9, 10, 3]
    products = (1 - table["probability"]).groupby([table["draw"], table["group"]]).prod()
    np.testing.assert_allclose(products, fit.draws("survival", 10).ravel(), atol=1e-12)


@MODELS
def test_a_plateau_gives_the_cure_fraction(function):
    fit, said = warnings_of(function, trial(end=40, cured=0.3), group="arm", cure=True, iterations=1500)
    assert within(fit.cure_fraction(), 0.3) and fit.cure_fraction()["sd"].max() < 0.05 and "flattened" not in said
    np.testing.assert_allclose(fit.draws("survival", 1e7), fit.draws("cure_fraction"), atol=1e-6)
    assert np.isinf(fit.quantile(0.95)["estimate"]).all() and within(fit.contrast("cure_fraction"), 0)
    with pytest.raises(es.DataError, match="mean is infinite"):
        fit.rmst(np.inf)


@MODELS
def test_without_a_plateau_it_says_so(function):
    fit, said = warnings_of(function, trial(), group="arm", cure=True)
    assert "has not flattened" in said and fit.cure_fraction()["extrapolated"].all()


@pytest.mark.slow
def test_e1684_holds_smcures_fractions():
    table = es.fit(shared_file("e1684.csv"), "FAILTIME", "FAILCENS", group="TRT", cure=True, seed=1).cure_fraction()
    assert (table["lower"] < [0.215, 0.327]).all() and (table["upper"] > [0.215, 0.327]).all()


@ONE_QUICK_MODEL
def test_a_background_is_taken_out_and_put_back(function):
    background = es.Background({"time": [0, 10], "hazard": [0.2, 0.9]})
    fit, said = warnings_of(function, trial(2000, background=0.2), group="arm", background=background, iterations=600)
    assert within(fit.survival(3, part="excess"), np.exp([-0.9, -0.45])) and not said
    gap = fit.draws("hazard", [1, 9, 11, 80]) - fit.draws("hazard", [1, 9, 11, 80], part="excess")
    np.testing.assert_allclose(gap, np.add([0.2, 0.2, 0.9, 0.9], 0 * gap), rtol=1e-3)


def test_expected_survival_follows_each_subject_through_the_table():
    table = pd.DataFrame({"age": [0, 60] * 4, "sex": list("MMFF") * 2, "year": np.repeat([1990, 2000], 4)})
    table["hazard"] = [0.01, 0.04, 0.005, 0.02, 0.008, 0.03, 0.004, 0.015]
    data = trial(40).assign(age=[58, 40] * 20, sex=["male", "female"] * 20, entered=pd.Timestamp("1997-01-01"))
    background = es.Background(table, age="age", sex="sex", year="entered", unit="months")
    fit = quick_fit(data, group="arm", background=background)
    ratio = np.exp(fit.draws("cumulative_hazard", 60, part="excess") - fit.draws("cumulative_hazard", 60))
    expected = np.exp([-2 * 0.01 - 0.04 - 2 * 0.03, -3 * 0.005 - 2 * 0.004])
    np.testing.assert_allclose(ratio[..., 0], expected + 0 * ratio[..., 0])


def counts(rate, start):
    years = np.arange(start, 12)
    return {"start": years, "stop": years + 1, "n": 900, "survivors": round(900 * np.exp(-rate)), "arm": "a"}


@MODELS
def test_a_registry_decides_the_years_after_the_trial(function):
    fit, said = warnings_of(function, trial(), group="arm", external=pd.DataFrame(counts(0.1, 5)), iterations=1000)
    table = fit.survival(11, given=6)
    assert within(table[:1], np.exp(-0.5)) and table["sd"][0] < 0.02 and not table["extrapolated"][0]
    assert "conflict" not in said and "200 observations" in str(fit)


@pytest.mark.slow
@pytest.mark.parametrize(("rate", "conflict"), [(0.3, False), (0.1, True)])
def test_a_registry_that_overlaps_the_trial_is_checked(rate, conflict):
    said = warnings_of(es.fit, trial(), group="arm", external=pd.DataFrame(counts(rate, 1)))[1]
    assert ("conflict with the trial in group 'a'" in said) == conflict


@pytest.mark.parametrize("options", [{"covariates": "arm"}, {"sampler": "urn"}])
def test_what_cannot_take_a_cure_says_why(options):
    with pytest.raises(es.DataError, match="cure"):
        quick_fit(trial(40), cure=True, **options)


def test_the_command_line(tmp_path):
    data, table = trial().assign(age=60), pd.DataFrame({"age": [0, 65], "qx": [0.01, 0.03]})
    external, paths = pd.DataFrame(counts(0.1, 5)), [str(tmp_path / f"{name}.csv") for name in "dte"]
    for frame, path in zip((data, table, external), paths, strict=True):
        frame.to_csv(path, index=False)
    flags = "--group arm --age age --cure --project a --wane 5 9 --discount 0.03 --times 20 --seed 1 --iterations 100"
    files = [paths[0], "--background", paths[1], "--external", paths[2], "--out", str(tmp_path / "out")]
    assert cli.main(["regress", *files, *flags.split(), "--chains", "2", "--power", "1"]) == 0
    fit = quick_regress(paths[0], group="arm", cure=True, background=es.Background(table, "age"), external=external)
    curves = pd.read_csv(tmp_path / "out" / "curves.csv").query("quantity == 'discounted_rmst'")
    np.testing.assert_allclose(curves["estimate"], fit.project("a", (5, 9)).rmst(20, discount=0.03)["estimate"])
