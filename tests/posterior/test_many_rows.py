"""Many rows of newdata are tabulated together. Each must get the answer that it gets alone."""

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._posterior import many_rows
from erlangsurv._posterior.many_rows import MANY_ROWS, row_draws
from erlangsurv._posterior.questions import Question
from tests.support import quick_regress

RNG = np.random.default_rng(3)
DATA = pd.DataFrame({"x": RNG.normal(size=240), "site": np.arange(240) % 2, "age": RNG.uniform(50, 80, 240)})
TIME = RNG.weibull(np.exp(0.3 * DATA["x"])) * 4 * np.exp(-0.4 * DATA["x"])
DATA = DATA.assign(time=np.minimum(TIME, 8), event=TIME < 8, status=(TIME < 8) * RNG.integers(1, 3, 240))
TABLE = es.Background({"age": np.arange(111), "hazard": np.exp(0.09 * np.arange(111) - 10)}, age="age")
CASES = {
    "smooth": (DATA, {"baseline": "smooth", "strata": "site"}),
    "mixture": (DATA, {"cure": True}),
    "late entry and a life table": (DATA.query("time > 1").assign(e=1.0), {"entry": "e", "background": TABLE}),
    "whole periods": (DATA.assign(time=np.ceil(DATA["time"])), {"baseline": "smooth", "rounding": "up"}),
    "causes": (DATA, {"baseline": "smooth", "event": "status", "censored": 0}),
}
NEW = DATA.head(MANY_ROWS + 1).assign(x=np.linspace(-2, 4, MANY_ROWS + 1))
SOME, TIMES = [0, 9, MANY_ROWS], [3.0, 0.0, 0.4, 7.5, 30.0]
QUESTIONS = [
    ("survival", TIMES, {}),
    ("survival", TIMES, {"given": 2.2}),
    ("cumulative_hazard", TIMES, {}),
    ("rmst", TIMES, {"discount": 0.03}),
    ("rmst", TIMES, {"given": 2.2}),
    ("quantile", [0.5, 0.05, 0.9], {}),
    ("quantile", [0.3], {"given": 2.2}),
    ("mean_residual_life", TIMES[:3], {}),
]


@pytest.fixture(scope="module", params=CASES)
def fit(request):
    data, options = CASES[request.param]
    return quick_regress(data, "x", draws=25, **options)


def assert_as_alone(ask, points, **options):
    many, few = ask(points, newdata=NEW, **options), ask(points, newdata=NEW.iloc[SOME], **options)
    many = many[many["x"].isin(few["x"])].reset_index(drop=True)
    pd.testing.assert_frame_equal(many.drop(columns="sd"), few.drop(columns="sd"), rtol=3e-3, atol=2e-5)


@pytest.mark.parametrize(("name", "points", "options"), QUESTIONS)
def test_a_row_among_many_has_its_own_answer(fit, name, points, options):
    assert_as_alone(getattr(fit, name), points, **options)


def test_causes_and_the_excess_hazard(fit):
    if fit.causes:
        assert_as_alone(fit.incidence, TIMES, given=1.0)
        assert_as_alone(fit.cumulative_hazard, TIMES, cause=2)
    part = "overall" if fit._result.data.people is None else "excess"
    many, few = (fit.draws("survival", TIMES, newdata=rows, part=part) for rows in (NEW, NEW.iloc[SOME]))
    np.testing.assert_allclose(many[:, :, SOME], few, atol=1e-9)


def test_each_row_may_have_its_own_origin(fit):
    result, origins = fit._result, np.linspace(1, 9, len(NEW))
    found = row_draws(result, Question.read(result, "survival", TIMES, 1.0), list(result.cohort.read(NEW)[1]), origins)
    for i in SOME:
        alone = fit.draws("survival", TIMES, newdata=NEW.iloc[[i]], given=origins[i])
        gaps = found[:, i] - alone.reshape(-1, len(TIMES))
        assert np.abs(gaps).max() < 5e-3 and np.abs(gaps.mean(axis=0)).max() < 3e-4


def test_a_first_look_flags_the_residual_lives_that_all_the_draws_do(monkeypatch):
    fit, new = quick_regress(DATA, "x", draws=100, baseline="smooth"), pd.DataFrame({"x": np.linspace(-2, 2, 400)})
    flags = fit.mean_residual_life([0, 2], newdata=new)["extrapolated"]
    monkeypatch.setattr(many_rows, "_SURE", 1e100)
    assert flags.any() and not flags.all()
    assert flags.equals(fit.mean_residual_life([0, 2], newdata=new)["extrapolated"])


def test_without_a_level_there_are_only_estimates(fit):
    for ask, options in ((fit.survival, {"newdata": NEW}), (fit.rmst, {}), (fit.hazard, {"newdata": NEW.head(2)})):
        quick, whole = ask([2, 5], level=None, **options), ask([2, 5], **options)
        pd.testing.assert_frame_equal(quick, whole.assign(sd=np.nan, lower=np.nan, upper=np.nan))
