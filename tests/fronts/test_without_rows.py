"""A fit that is saved without its rows."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._model.lattice import counted, on_lattice
from tests.support import quick_fit, quick_regress

N, TIMES = 401, [0.3, 1.0, 2.5, 9.0]


def cohort(n=N):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"age": rng.normal(60, 10, n), "dose": rng.gamma(3, size=n), "arm": rng.choice(["a", "b"], n)})
    time, end = rng.exponential(np.exp(-0.05 * (rows["age"] - 60))), rng.uniform(1, 3, n)
    rows = rows.assign(time=np.minimum(time, end), event=time < end, site=rng.choice(["x", "y"], n))
    return rows.assign(
        cause=rows["event"] * rng.integers(1, 3, n),
        entry=rows["time"] * rng.uniform(0, 0.5, n) * (rows.index % 2),
        patient=[f"patient{i}" for i in range(n)],
        centre=[f"centre{i // 20}" for i in range(n)],
    )


ROWS = cohort()
NEW = ROWS[["age", "dose", "arm", "site"]][:25].assign(age=np.linspace(20, 80, 25))
TABLE = pd.DataFrame({"age": np.arange(111), "hazard": 1e-4 * np.exp(0.08 * np.arange(111))})
CASES = {
    "learnt terms": {
        "formula": "bs(age, df=4) + poly(dose, 2) + C(arm, contr.treatment('b')) + scale(age):center(dose)"
    },
    "strata": {"formula": "cr(dose, df=3) + age * arm", "strata": "site", "entry": "entry", "id": "patient"},
    "gaps": {"missing": "indicator", "data": ROWS.assign(age=ROWS["age"].mask(ROWS.index % 5 == 0))},
    "causes": {"event": "cause", "censored": 0},
    "frailty": {"frailty": "centre"},
    "life table": {"background": es.Background(TABLE, age="age"), "group": "arm"},
}


def fitted(**options):
    options = {"data": ROWS, "formula": "age + dose + arm", "baseline": "smooth", "iterations": 40} | options
    return quick_regress(**options)


def bare(fit, folder):
    return es.load(fit.save(folder / "bare", rows=False))


@pytest.mark.parametrize("case", CASES)
def test_it_gives_the_same_numbers_and_holds_no_row(case, tmp_path):
    fit = fitted(**CASES[case])
    small = bare(fit, tmp_path)
    for rows in (NEW[:2], NEW):
        for name in ("survival", "hazard", "rmst", *["incidence"] * bool(fit.causes)):
            ours, theirs = (getattr(each, name)(TIMES, newdata=rows) for each in (small, fit))
            pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
    pd.testing.assert_frame_equal(small.effects(), fit.effects(), check_exact=True)
    pd.testing.assert_frame_equal(small.hazard_ratio("age"), fit.hazard_ratio("age"), check_exact=True)
    pd.testing.assert_frame_equal(small.summary(), fit.summary(), check_exact=True)
    assert "saved without its rows" in str(small)

    archive = zipfile.ZipFile(small.save(tmp_path / "again"))
    text = archive.read("erlangsurv.json").decode()
    arrays = [np.load(io.BytesIO(archive.read(name))) for name in archive.namelist() if name.endswith(".npy")]
    assert "patient1" not in text and "centre1" not in text and not any(N in array.shape for array in arrays)
    numbers = np.concatenate([array.ravel() for array in arrays if array.dtype.kind == "f"])
    for column in ("age", "dose", "time"):
        # Only quantiles and knots may be somebody's value.
        assert sum(repr(value) in text or value in numbers for value in ROWS[column]) < N / 5


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    fit = fitted(group="arm")
    return fit, bare(fit, tmp_path_factory.mktemp("rows"))


@pytest.mark.parametrize(
    "ask",
    [
        lambda fit: fit.survival(1),
        lambda fit: fit.contrast("rmst", 1),
        lambda fit: fit.check(),
        lambda fit: fit.survival(1, within="arm"),
        lambda fit: fit.forecast([1]),
        lambda fit: fit.loo(),
        lambda fit: fit.residuals(),
        lambda fit: fit.to_arviz(),
        lambda fit: fit.plot(newdata=NEW[:1], at_risk=True),
        lambda fit: es.pool([fit, fit]),
    ],
)
def test_whatever_needs_the_rows_says_so(pair, ask):
    with pytest.raises(es.DataError, match="needs the fitted rows"):
        ask(pair[1])


def test_it_still_validates_compares_projects_and_plots(pair):
    one = {"age": 50, "dose": 2}
    for ask in (
        lambda fit: fit.validate(ROWS[:60], [1]).table,
        lambda fit: fit.contrast("rmst", 2, group=one | {"arm": "b"}, reference=one | {"arm": "a"}),
        lambda fit: fit.project("a", (4, 6)).survival(TIMES, newdata=NEW[:4]),
        lambda fit: fit.quantile(newdata=NEW[:2]),
        lambda fit: fit.contrast("survival", 1, over=ROWS[:30]),
        lambda fit: fit.forecast([1], newdata=NEW[:3], given=0.5),
    ):
        pd.testing.assert_frame_equal(ask(pair[1]), ask(pair[0]))
    small = pair[1]
    assert small.plot(newdata=NEW[:2]).lines and small.plot("effects").figure and len(small.plot("effect", term="age"))


def test_groups_keep_their_curves(tmp_path):
    fit = quick_fit(ROWS, group="arm", baseline="smooth")
    small = bare(fit, tmp_path)
    for ask in (lambda fit: fit.survival(), lambda fit: fit.contrast("median"), lambda fit: fit.summary()):
        pd.testing.assert_frame_equal(ask(small), ask(fit), check_exact=True)
    assert len(small.plot("curves")) == 3 and "observations" in str(small)


def test_states_keep_their_occupancy(tmp_path):
    ill = (ROWS.index % 2 == 0) & (ROWS["time"] > 0.1)
    rows = ROWS.drop(columns="entry").assign(ill=ill, onset=ROWS["time"].mask(ill, ROWS["time"] / 2))
    stays = es.illness_death(rows, illness=("onset", "ill"), death=("time", "event"))
    fit = fitted(data=stays, state="state", id="id", entry="entry", censored="censored", clock="reset")
    small = bare(fit, tmp_path)
    pd.testing.assert_frame_equal(small.occupancy(TIMES, newdata=NEW[:2]), fit.occupancy(TIMES, newdata=NEW[:2]))
    pd.testing.assert_frame_equal(small.effects(), fit.effects())
    assert "Transition" in str(small)


def test_a_named_cluster_is_not_taken_for_a_new_one(tmp_path):
    with pytest.raises(es.DataError, match="leave 'centre' out"):
        bare(fitted(frailty="centre"), tmp_path).survival(1, newdata=ROWS[:1])


def test_warnings_that_quote_rows_are_left_out(tmp_path):
    with pytest.warns(es.DataWarning, match="999"):
        fit = fitted(data=ROWS.assign(age=ROWS["age"].mask(ROWS.index == 317, 999)))
    assert "317" in str(fit) and "row 317" not in " ".join(str(bare(fit, tmp_path)).split())


def test_a_draw_takes_under_a_byte_for_each_number(tmp_path):
    """So 4,000 draws of the 450 numbers of a large model stay under 2 MB."""
    fit = fitted(iterations=1000)
    numbers = fit._result.model.coefficients.size + fit._result.model.baseline.values.size
    assert fit.save(tmp_path / "bare", rows=False).stat().st_size < numbers + 70_000


def test_the_lattice_keeps_every_spread_and_is_saved_exactly():
    rng = np.random.default_rng(0)
    draws = rng.normal(size=(4000, 3)) @ np.array([[1, 1, 0], [0, 1e-3, 0], [0, 0, 1e-6]]) + [5, 5, -3]
    rounded = on_lattice(draws, jointly=True)
    for contrast in ([1, 0, 0], [1, -1, 0], [0, 0, 1]):
        assert (rounded @ contrast).std() == pytest.approx((draws @ contrast).std(), rel=0.01)
    assert np.array_equal(counted(rounded).values(), rounded) and counted(draws) is None
