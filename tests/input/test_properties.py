"""Row order, the time unit and equivalent encodings change nothing, and curves are always curves."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import erlangsurv as es
from tests.support import assert_same_fit, quick_fit

COLUMNS = {"time_upper": "upper", "entry": "entry", "weights": "weight", "group": "group"}


@st.composite
def samples(draw):
    """Every kind of observation, mixed."""
    rng, n = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(1, 40))
    times = rng.lognormal(0, draw(st.sampled_from([0.1, 0.7, 2.0])), n)
    times = np.ceil(times * 4) / 4 if draw(st.booleans()) else times
    kind = rng.choice(draw(st.lists(st.integers(0, 3), min_size=1, max_size=4)), n)
    upper = np.choose(kind, [times, np.inf, times * rng.uniform(1.01, 2, n), times])
    entry = times * rng.random(n) * (rng.random(n) < draw(st.sampled_from([0, 0.5, 1])))
    group = rng.integers(draw(st.integers(1, 3)), size=n)
    return pd.DataFrame(
        {"time": times * (kind != 3), "upper": upper, "entry": entry, "weight": rng.integers(1, 4, n), "group": group}
    )


def fit(data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", es.DataWarning)
        return quick_fit(data, **COLUMNS | {"power": "auto", "iterations": 20} | options)


@pytest.mark.slow
@given(samples(), st.randoms())
def test_row_order(data, random):
    assert_same_fit(fit(data), fit(data.sample(frac=1, random_state=random.randrange(1000))))


@pytest.mark.slow
@given(samples(), st.sampled_from([1e-6, 1 / 365.25, 7, 1e9]))
def test_time_unit(data, unit):
    scaled = data.assign(**{name: data[name] * unit for name in ("time", "upper", "entry")})
    assert_same_fit(fit(data), fit(scaled), unit)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_time_unit_without_events(unit):
    data = pd.DataFrame({"time": [1.01, 0.98, 1.07], "upper": np.inf, "entry": 0.0, "weight": 3, "group": [0, 1, 1]})
    assert_same_fit(fit(data), fit(data.assign(time=data["time"] * unit)), unit)


@pytest.mark.slow
@given(samples())
def test_weights_are_repeated_rows(data):
    assert_same_fit(fit(data), fit(data.loc[data.index.repeat(data["weight"])], weights=None))


@pytest.mark.slow
@given(samples(), st.sampled_from([0.25, 1, 3]), st.sampled_from([1, 4]))
def test_survival_falls_from_one_and_nothing_is_nan(data, power, scales):
    fitted, times = fit(data, power=power, scales=scales), np.append(0, np.geomspace(1e-9, 1e9, 60))
    survival = fitted.draws("survival", times)
    assert (survival[..., 0] == 1).all() and (np.diff(survival) <= 1e-12).all() and (survival >= 0).all()
    for name in ("hazard", "density", "cumulative_hazard", "rmst", "mean_residual_life"):
        assert (getattr(fitted, name)(times)[["estimate", "sd", "lower", "upper"]] >= 0).all().all(), name
    assert "nan" not in str(fitted)
