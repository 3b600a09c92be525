"""An averaged curve is the mean of the subjects' own curves, draw by draw."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._fronts import storage
from erlangsurv._kinds import pooling
from tests.support import quick_fit, quick_regress, slow_but_for

AGES = np.arange(111)
TABLE = es.Background({"age": AGES, "hazard": np.exp(-9.5 + 0.095 * AGES)}, age="age")
CAUSES = {"event": "why", "censored": "none"}
SMOOTH = {"baseline": "smooth", "power": "auto", "scales": "auto"}
WANING = {"reference": "A", "wane": (7, 10)}
# The function, its arguments, and those of a projection.
KINDS = {
    "hazards": (quick_regress, {"formula": "x", "strata": "site"}, None),
    "smooth hazards": (quick_regress, {"formula": "x", "background": TABLE, **SMOOTH}, None),
    "hazards, life table": (quick_regress, {"formula": "x", "background": TABLE}, None),
    "hazards, causes": (quick_regress, {"formula": "x", **CAUSES}, None),
    "hazards, projected": (quick_regress, {"formula": "x * arm", "group": "arm", "background": TABLE}, WANING),
    "linear DDP": (quick_fit, {"covariates": "x"}, None),
    "linear DDP, causes": (quick_fit, {"covariates": "x", **CAUSES}, None),
    "linear DDP, projected": (quick_fit, {"covariates": "x", "group": "arm"}, WANING),
}
TIMES = [2.5, 4, 6, 8, 14]


def patients(entry, n=60):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"x": rng.normal(size=n), "age": rng.integers(50, 90, n), "entry": entry})
    time = entry + rng.exponential(4 * np.exp(-frame["x"]))
    frame = frame.assign(time=np.minimum(time, 6.0), event=time < 6, arm=np.resize(["A", "B"], n))
    why = np.where(frame["event"], rng.choice(["p", "q"], n), "none")
    return frame.assign(why=why, site=rng.choice(["u", "v"], n))


@cache
def fitted(kind, entry, n=60, draws=10):
    function, options, projection = KINDS[kind]
    fit = function(patients(entry, n), entry="entry", draws=draws, **options)
    return fit.project(**projection) if projection else fit


def both(fit, rows, quantity, **options):
    """The last group's averaged draws, and its subjects' own, as (chain, draw, subject, time)."""
    own = fit.draws(quantity, TIMES, newdata=rows.assign(arm="B"), **options)
    return fit.draws(quantity, TIMES, **options)[:, :, -1], own


@pytest.mark.parametrize("entry", slow_but_for([2.0], [0.0, 2.0]))
@pytest.mark.parametrize("kind", slow_but_for([kind for kind in KINDS if "projected" not in kind], KINDS))
def test_an_average_is_the_mean_of_the_subjects_curves(kind, entry):
    fit = fitted(kind, entry)
    averaged, own = both(fit, patients(entry), "survival")
    np.testing.assert_allclose(averaged, own.mean(axis=2), atol=1e-3)
    if fit.causes:
        averaged, own = both(fit, patients(entry), "incidence", cause="q")
        np.testing.assert_allclose(averaged, own.mean(axis=2), atol=2e-3)


@pytest.mark.parametrize("kind", ["hazards, life table", "linear DDP"])
def test_given_is_about_those_of_the_subjects_who_get_there(kind):
    fit, rows = fitted(kind, 2.0), patients(2.0)
    own = both(fit, rows, "survival")[1].mean(axis=2)
    later = fit.draws("survival", TIMES[2:], given=TIMES[1])[:, :, 0]
    np.testing.assert_allclose(later, own[..., 2:] / own[..., [1]], atol=2e-3)
    averaged, own = both(fit, rows, "survival", given=0)
    np.testing.assert_allclose(averaged, own.mean(axis=2), atol=1e-3)


def test_a_group_with_a_life_table_counts_its_late_entrants_alike():
    rows = patients(2.0)
    fit = quick_fit(rows, entry="entry", background=TABLE, draws=10)
    yearly = np.exp(-9.5 + 0.095 * (rows["age"].to_numpy()[:, None] + [2, 3, 4]))
    ratio = fit.draws("survival", 5) / fit.draws("survival", 5, part="excess")
    np.testing.assert_allclose(ratio, np.exp(-yearly.sum(axis=1)).mean(), rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["hazards, projected", "linear DDP"])
def test_a_few_subjects_can_stand_for_many(kind, monkeypatch):
    """Also in the draws that they were not chosen by, the error is small beside the posterior's spread."""
    monkeypatch.setattr(pooling, "_AFFORDABLE", 0)
    averaged, own = both(fitted(kind, 2.0, 200, 50), patients(2.0, 200), "survival")
    assert (np.abs(averaged - own.mean(axis=2)) < 0.15 * averaged.std(axis=(0, 1))).all()


def test_a_fit_from_an_earlier_format_keeps_its_average_when_saved_again():
    result = fitted("hazards", 2.0)._result
    old = es.Fit(storage.from_bytes(storage.to_bytes(replace(result, data=replace(result.data, from_format_2=True)))))
    own = old.draws("survival", [2, 5], newdata=patients(2.0), given=0).mean(axis=2)
    np.testing.assert_allclose(old.draws("survival", 5)[:, :, 0, 0], own[..., 1] / own[..., 0], atol=1e-3)
