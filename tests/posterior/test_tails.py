"""The assumption past the data: setting it, changing it, and what is reported of it."""

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from tests.support import quick_fit


def trial(n=400, seed=0, end=24):
    """Means of 12 and 24."""
    arm = np.arange(n) % 2
    time = np.random.default_rng(seed).exponential(12 * (1 + arm))
    return pd.DataFrame({"time": np.minimum(time, end), "event": time < end, "arm": arm, "age": 62})


@pytest.fixture(scope="module")
def fit():
    return quick_fit(trial(), group="arm", iterations=1000)


def test_early_waning_is_applied_and_said(fit, tmp_path):
    waned = es.load(fit.project(0, wane=(6, 12)).save(tmp_path / "fit"))
    np.testing.assert_allclose(waned.contrast("hazard", [12.5, 18, 40], kind="ratio")["estimate"], 1)
    assert waned.contrast("hazard", 9, kind="ratio")["estimate"][0] == pytest.approx(0.5**0.5, abs=0.15)
    np.testing.assert_allclose(waned.draws("survival", 6), fit.draws("survival", 6))
    assert "takes the place of those data" in " ".join(str(waned).split())
    assert "takes the place" not in " ".join(str(fit.project(0, wane=(24, 36))).split())


def test_a_yearly_discount_on_months_is_warned_of(fit):
    table = es.Background({"age": [0, 60, 80], "qx": [0.002, 0.01, 0.1]}, age="age", unit="months")
    in_months = quick_fit(trial(), background=table)
    with pytest.warns(es.DataWarning, match=r"34% a year.*discount=0\.00287"):
        in_months.rmst(24, discount=0.035)
    with pytest.warns(es.DataWarning, match="divide it by 12"):
        fit.contrast("rmst", 480, discount=0.035)
    assert in_months.rmst(480, discount=0.00287)["estimate"][0] < in_months.rmst(480)["estimate"][0]
